use std::sync::mpsc;
use std::time::{Duration, Instant};

use quadriga_gpu::{
    Access, Attachment, Barrier, Binding, Direction, Gpu, Handover, Load, QueueKind, Result, Shader,
};
use quadriga_testing::{LAVAPIPE, SWIFTSHADER, validated};

use crate::support::{
    COVER, RED, assert_fails, begin, on_each_driver, read_buffer, read_image, target, to_rgba,
    upload, whole,
};

/// Draws to an image twice.
fn draw_twice(gpu: &Gpu, barrier_between: bool) -> Result<()> {
    let image = target(gpu, 8)?;
    let mut commands = begin(gpu, &image)?;
    commands.end_drawing()?;
    if barrier_between {
        commands.image_barrier(&image, Barrier::new(Access::COLOR_TARGET, Access::COLOR_TARGET))?;
    }
    commands.begin_drawing(&[Attachment::new(&image, Load::Keep)], image.desc().rect())?;
    commands.end_drawing()?;
    commands.submit(&[])?.wait()
}

/// Fills a buffer twice with raw commands, whose hazards are not checked.
#[allow(unsafe_code)]
fn fill_twice(gpu: &Gpu, barrier_between: bool) -> Result<()> {
    let buffer = gpu.buffer("filled", 4, Access::COPY_DESTINATION)?;
    let mut commands = gpu.commands(QueueKind::Transfer)?;
    let raw = commands.raw_buffer(&buffer, Access::COPY_DESTINATION)?;
    for word in [1, 2] {
        // SAFETY: the commands are recording and hold the buffer, which nothing reads.
        unsafe {
            gpu.raw_device().cmd_fill_buffer(commands.raw_command_buffer()?, raw, 0, 4, word)
        };
        if barrier_between {
            commands.barrier_for_all()?;
        }
    }
    commands.submit(&[])?.wait()
}

/// Has a shader write a buffer twice.
fn dispatch_twice(gpu: &Gpu, barrier_between: bool) -> Result<()> {
    let source = "
        @group(0) @binding(0) var<storage, read_write> count: u32;
        @compute @workgroup_size(1) fn main() { count += 1; }";
    let buffer = gpu.buffer("count", 4, Access::STORAGE_WRITE)?;
    let mut commands = gpu.commands(QueueKind::Compute)?;
    commands.set_pipeline(&gpu.compute_pipeline(&Shader::wgsl("count", source)?, "main")?)?;
    commands.bind(0, &[Binding::Buffer(&buffer)])?;
    commands.dispatch(1, 1, 1)?;
    if barrier_between {
        commands
            .buffer_barrier(&buffer, Barrier::new(Access::STORAGE_WRITE, Access::STORAGE_WRITE))?;
    }
    commands.dispatch(1, 1, 1)?;
    commands.submit(&[])?.wait()
}

/// Every other test relies on the layer's silence, which means something only if this holds.
#[test]
fn validation_reports_a_missing_barrier() {
    for driver in [LAVAPIPE, SWIFTSHADER] {
        let said = |barrier| validated(&[driver], |gpus| fill_twice(&gpus[0], barrier).unwrap()).1;
        assert_eq!(said(true), [""; 0]);
        let messages = said(false);
        assert!(messages.iter().any(|message| message.starts_with("SYNC-HAZARD")), "{messages:?}");
    }
}

#[test]
fn a_missing_barrier_is_refused_and_one_that_names_too_little_is_widened() {
    on_each_driver(|gpu| {
        draw_twice(gpu, true)?;
        dispatch_twice(gpu, true)?;
        assert_fails(draw_twice(gpu, false), "target needs a barrier from Access(COLOR_TARGET)");
        assert_fails(
            dispatch_twice(gpu, false),
            "count needs a barrier from Access(STORAGE_WRITE)",
        );
        let image = target(gpu, 8)?;
        let mut commands = begin(gpu, &image)?;
        commands.end_drawing()?;
        read_image(commands, &image, Access::empty()).map(drop)
    });
}

#[test]
fn an_image_in_another_layout_than_its_commands_expect_is_refused() {
    on_each_driver(|gpu| {
        let image = target(gpu, 8)?;
        let fresh = || gpu.commands(QueueKind::Graphics);
        assert_fails(read_image(fresh()?, &image, Access::COLOR_TARGET), "layout is UNDEFINED");
        let mut commands = begin(gpu, &image)?;
        commands.end_drawing()?;
        let mistaken = Barrier::new(Access::COPY_SOURCE, Access::COLOR_TARGET);
        assert_fails(commands.image_barrier(&image, mistaken), "layout is COLOR_ATTACHMENT");

        // Commands that were right when they were recorded, but are overtaken.
        let mut late = fresh()?;
        late.begin_drawing(&[Attachment::new(&image, Load::Keep)], image.desc().rect())?;
        late.end_drawing()?;
        read_image(commands, &image, Access::COLOR_TARGET)?;
        assert_fails(late.submit(&[]), "target needs a barrier: its layout is TRANSFER_SRC");
        Ok(())
    });
}

#[test]
fn submissions_with_no_barrier_or_wait_between_them_still_take_turns() {
    const BYTES: u64 = 4 << 20;
    on_each_driver(|gpu| {
        let access = Access::COPY_SOURCE | Access::COPY_DESTINATION;
        let buffers = [gpu.buffer("a", BYTES, access)?, gpu.buffer("b", BYTES, access)?];
        let mut commands = gpu.commands(QueueKind::Transfer)?;
        commands.fill_buffer(&buffers[0], 9)?;
        let mut all = vec![commands];
        for (turn, queue) in QueueKind::ALL.into_iter().cycle().take(5).enumerate() {
            let mut commands = gpu.commands(queue)?;
            commands.copy_buffer(&buffers[turn % 2], &buffers[1 - turn % 2], &whole(BYTES))?;
            all.push(commands);
        }
        all.into_iter().try_for_each(|commands| commands.submit(&[]).map(drop))?;
        let bytes = read_buffer(gpu.commands(QueueKind::Compute)?, &buffers[1], Access::empty())?;
        assert!(bytes.as_chunks().0.iter().all(|&word| u32::from_ne_bytes(word) == 9));
        Ok(())
    });
}

#[test]
fn the_later_of_two_copies_to_the_same_bytes_wins_and_the_host_sees_it() {
    on_each_driver(|gpu| {
        let source = upload(gpu, &[7; 4], Access::COPY_SOURCE)?;
        let buffer = gpu.host_buffer("twice", 8, Direction::Download)?;
        for word in [u32::MAX, 0] {
            let mut commands = gpu.commands(QueueKind::Transfer)?;
            commands.fill_buffer(&buffer, word)?;
            commands.copy_buffer(&source, &buffer, &whole(4))?;
            commands.submit(&[])?;
        }
        gpu.wait_idle();
        buffer.read(|bytes| assert_eq!(bytes, [7, 7, 7, 7, 0, 0, 0, 0]))
    });
}

#[test]
fn an_object_that_panics_as_it_is_dropped_does_not_stop_the_queue() {
    struct Panics;
    impl Drop for Panics {
        fn drop(&mut self) {
            panic!("as the test asks");
        }
    }
    on_each_driver(|gpu| {
        let mut commands = gpu.commands(QueueKind::Graphics)?;
        commands.keep_alive(&std::sync::Arc::new(Panics));
        commands.submit(&[])?.wait()?;
        draw_twice(gpu, true)
    });
}

#[test]
fn an_image_is_handed_over_whether_or_not_its_queues_differ() {
    on_each_driver(|gpu| {
        let image = target(gpu, 2)?;
        let mut drawing = gpu.commands(QueueKind::Graphics)?;
        drawing.image_barrier(&image, Barrier::first(Access::COLOR_TARGET))?;
        let red = Attachment::new(&image, Load::Clear([1.0, 0.0, 0.0, 1.0]));
        drawing.begin_drawing(&[red], image.desc().rect())?;
        drawing.end_drawing()?;
        let barrier = Barrier::new(Access::COLOR_TARGET, Access::COPY_SOURCE);
        drawing.image_barrier(
            &image,
            barrier.with_handover(Handover::ReleaseTo(QueueKind::Compute)),
        )?;
        let drawn = drawing.submit(&[])?;

        let mut taking = gpu.commands(QueueKind::Compute)?;
        taking.image_barrier(
            &image,
            barrier.with_handover(Handover::AcquireFrom(QueueKind::Graphics)),
        )?;
        taking.submit(&[drawn])?;
        let pixels = read_image(gpu.commands(QueueKind::Compute)?, &image, Access::COPY_SOURCE)?;
        assert_eq!(pixels, RED.repeat(4));
        Ok(())
    });
}

#[test]
fn timestamps_bracket_the_work_between_them_on_every_reuse() {
    let source =
        format!("{COVER} @fragment fn paint() -> @location(0) vec4f {{ return vec4f(1); }}");
    on_each_driver(|gpu| {
        let shader = Shader::wgsl("white", &source)?;
        let pipeline = gpu.graphics_pipeline(&to_rgba(&shader, "cover", "paint"))?;
        let image = target(gpu, 1024)?;
        // More than one pool of queries, then fewer, then more again.
        for count in [70, 2, 130] {
            let start = Instant::now();
            let mut commands = gpu.commands(QueueKind::Graphics)?;
            for position in 0..count - 1 {
                assert_eq!(commands.timestamp()?, Some(position));
            }
            commands.image_barrier(&image, Barrier::first(Access::COLOR_TARGET))?;
            commands
                .begin_drawing(&[Attachment::new(&image, Load::Undefined)], image.desc().rect())?;
            commands.set_pipeline(&pipeline)?;
            commands.draw(0..3, 0..4)?;
            commands.end_drawing()?;
            commands.timestamp()?;
            let (sender, receiver) = mpsc::channel();
            commands.submit_then(&[], move |outcome| sender.send(outcome).unwrap())?;
            let completion = receiver.recv().unwrap()?;

            let times = &completion.timestamps;
            assert_eq!((times.len(), times[0]), (count, Duration::ZERO));
            assert!(
                times[count - 1] - times[count - 2] > Duration::from_micros(50),
                "{gpu}: {times:?}"
            );
            assert!(times[count - 1] <= completion.finished - start, "{gpu}: {times:?}");
        }
        Ok(())
    });
}

#[test]
fn a_dispatch_with_no_barrier_before_it_lies_between_its_timestamps() {
    // About 130 million dependent steps, which no CPU does in less than the time asserted below.
    let source = "
        @group(0) @binding(0) var<storage, read_write> words: array<u32>;
        @compute @workgroup_size(64) fn main(@builtin(global_invocation_id) at: vec3u) {
            var word = at.x;
            for (var step = 0; step < 2000; step++) { word = (word ^ (word >> 7)) * 2654435769; }
            words[at.x] = word;
        }";
    on_each_driver(|gpu| {
        let words = upload(gpu, &vec![0; 4 << 16], Access::STORAGE_WRITE)?;
        let mut commands = gpu.commands(QueueKind::Compute)?;
        commands.timestamp()?;
        commands.set_pipeline(&gpu.compute_pipeline(&Shader::wgsl("hash", source)?, "main")?)?;
        commands.bind(0, &[Binding::Buffer(&words)])?;
        commands.dispatch(1 << 10, 1, 1)?;
        commands.timestamp()?;
        let (sender, receiver) = mpsc::channel();
        commands.submit_then(&[], move |outcome| sender.send(outcome).unwrap())?;
        let times = receiver.recv().unwrap()?.timestamps;
        assert!(times[1] - times[0] > Duration::from_micros(200), "{gpu}: {times:?}");
        Ok(())
    });
}
