use std::sync::mpsc;
use std::time::{Duration, Instant};

use quadriga_gpu::{
    Access, Attachment, Barrier, Binding, Gpu, Handover, Load, QueueKind, Result, Shader,
};
use quadriga_testing::{LAVAPIPE, SWIFTSHADER, validated};

use crate::support::{COVER, RED, begin, on_each_driver, read_image, target, to_rgba};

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

/// Draws to an image and copies it, with a barrier that names the drawing or one that does not.
fn draw_and_copy(gpu: &Gpu, barrier_between: bool) -> Result<()> {
    let image = target(gpu, 8)?;
    let mut commands = begin(gpu, &image)?;
    commands.end_drawing()?;
    let last = if barrier_between { Access::COLOR_TARGET } else { Access::empty() };
    read_image(commands, &image, last).map(drop)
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
    for (case, work) in [draw_twice, draw_and_copy, dispatch_twice].into_iter().enumerate() {
        for driver in [LAVAPIPE, SWIFTSHADER] {
            let said = |barrier| validated(&[driver], |gpus| work(&gpus[0], barrier).unwrap()).1;
            assert_eq!(said(true), [""; 0]);
            let messages = said(false);
            let is_hazard = |message: &String| message.starts_with("SYNC-HAZARD");
            assert!(messages.iter().any(is_hazard), "case {case} on {driver}: {messages:?}");
        }
    }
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
