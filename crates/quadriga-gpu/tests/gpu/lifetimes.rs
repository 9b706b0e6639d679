use std::any::Any;
use std::sync::mpsc;
use std::time::Duration;

use quadriga_gpu::{
    Access, Barrier, Binding, Direction, Format, Gpus, ImageCopy, ImageDesc, QueueKind, Result,
    SamplerDesc, Selection, Shader, ValidationLog,
};
use quadriga_testing::{LAVAPIPE, SWIFTSHADER, on_devices};

use crate::support::{COVER, GREEN, begin, on_each_driver, target, to_rgba, upload};

#[test]
fn handles_can_be_dropped_in_any_order_while_the_gpu_uses_them() {
    let source = format!(
        "{COVER}
        @group(0) @binding(0) var image: texture_2d<f32>;
        @group(0) @binding(1) var filtering: sampler;
        @group(0) @binding(2) var<uniform> at: vec2f;
        @fragment fn paint() -> @location(0) vec4f {{ return textureSample(image, filtering, at); }}"
    );
    on_each_driver(|gpu| {
        let shader = Shader::wgsl("textured", &source)?;
        let mut first_bytes = None;
        for round in 0..10 {
            let mut uploader = gpu.uploader()?;
            let texture =
                uploader.texture("green", ImageDesc::new(Format::Rgba8Unorm, 1, 1), &GREEN)?;
            uploader.finish()?;
            let image = target(gpu, 256)?;
            let at = upload(gpu, &[0; 8], Access::UNIFORM)?;
            let sampler = gpu.sampler(SamplerDesc::default())?;
            let pipeline = gpu.graphics_pipeline(&to_rgba(&shader, "cover", "paint"))?;
            let host = gpu.host_buffer("host", image.desc().bytes(), Direction::Download)?;

            let mut commands = begin(gpu, &image)?;
            commands.set_pipeline(&pipeline)?;
            commands.bind(
                0,
                &[Binding::Image(&texture), Binding::Sampler(&sampler), Binding::Buffer(&at)],
            )?;
            commands.draw(0..3, 0..4)?;
            commands.end_drawing()?;
            commands
                .image_barrier(&image, Barrier::new(Access::COLOR_TARGET, Access::COPY_SOURCE))?;
            commands.copy_image_to_buffer(
                &image,
                &host,
                &[ImageCopy::packed(image.desc().rect(), 0)],
            )?;
            commands
                .buffer_barrier(&host, Barrier::new(Access::COPY_DESTINATION, Access::HOST_READ))?;

            let mut handles: Vec<Box<dyn Any>> = vec![
                Box::new(texture),
                Box::new(image),
                Box::new(at),
                Box::new(sampler),
                Box::new(pipeline),
            ];
            handles.rotate_left(round % 5);
            // Some go before the submission, and the rest while it runs.
            handles.truncate(round / 2);
            drop(commands.submit(&[])?);
            drop(handles);
            gpu.wait_idle();
            assert!(host.read(|bytes| bytes.chunks(4).all(|pixel| pixel == GREEN))?);
            let bytes = gpu.memory_usage().bytes;
            assert_eq!(bytes, *first_bytes.get_or_insert(bytes), "round {round} leaks");
        }
        Ok(())
    });
}

#[test]
fn resources_and_submissions_outlive_their_gpus() {
    for driver in [LAVAPIPE, SWIFTSHADER] {
        let log = ValidationLog::new();
        let run = || -> Result<()> {
            let gpus = Gpus::builder(Selection::named([driver])).validation(&log).open()?;
            let host = gpus[0].host_buffer("host", 8 << 20, Direction::Download)?;
            let mut commands = gpus[0].commands(QueueKind::Transfer)?;
            drop(gpus);
            commands.fill_buffer(&host, 0x0505_0505)?;
            commands
                .buffer_barrier(&host, Barrier::new(Access::COPY_DESTINATION, Access::HOST_READ))?;
            commands.submit(&[])?.wait()?;
            assert!(host.read(|bytes| bytes.iter().all(|&byte| byte == 5))?);
            Ok(())
        };
        run().unwrap();
        assert_eq!(log.take(), [""; 0]);
    }
}

#[test]
fn unsubmitted_commands_free_what_they_hold() {
    on_each_driver(|gpu| {
        let before = gpu.memory_usage().bytes;
        let commands = begin(gpu, &target(gpu, 64)?)?;
        assert!(gpu.memory_usage().bytes > before);
        drop(commands);
        assert_eq!(gpu.memory_usage().bytes, before);
        Ok(())
    });
}

#[test]
fn a_callback_that_panics_does_not_stop_its_queue() {
    on_devices(&[LAVAPIPE], |gpus| -> Result<()> {
        let (sender, receiver) = mpsc::channel();
        gpus[0].commands(QueueKind::Graphics)?.submit_then(&[], |_| panic!("on purpose"))?;
        let commands = gpus[0].commands(QueueKind::Graphics)?;
        commands.submit_then(&[], move |outcome| sender.send(outcome.is_ok()).unwrap())?;
        assert_eq!(receiver.recv_timeout(Duration::from_secs(10)), Ok(true));
        Ok(())
    })
    .unwrap();
}
