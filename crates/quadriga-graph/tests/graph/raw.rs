//! Passes that are recorded, or submitted, with Vulkan itself.
#![allow(unsafe_code)]

use std::sync::Arc;

use quadriga_gpu::raw::ash::vk;
use quadriga_gpu::raw::{RawAdapter, RawImage};
use quadriga_gpu::{
    Access, Error, Fault, Gpus, LinkChoice, QueueKind, Rect, Selection, ValidationLog,
};
use quadriga_graph::{Executor, Graph, ImageId, PassBuilder, RawPass, Result};
use quadriga_testing::{LAVAPIPE, on_devices};

use crate::support::{NUMBERS, PIXELS, Passes, THREE, TWO, WIDTH};

const MARKED: Rect = Rect::new(3, 2, 20, 9);

/// Sets `MARKED` to 7 in a render pass of its own.
fn mark(pass: &mut RawPass<'_>, image: ImageId) -> Result<()> {
    let commands = pass.raw_command_buffer()?;
    let device = pass.gpu().raw_device();
    let &RawImage { view, layout, format, .. } = pass.image(image)?;
    assert_eq!(format, vk::Format::R32_UINT);
    let targets = [vk::RenderingAttachmentInfo::default().image_view(view).image_layout(layout)];
    let info = vk::RenderingInfo::default().render_area(pass.area().into()).layer_count(1);
    let seven = vk::ClearAttachment::default()
        .aspect_mask(vk::ImageAspectFlags::COLOR)
        .clear_value(vk::ClearValue { color: vk::ClearColorValue { uint32: [7; 4] } });
    let place = vk::ClearRect::default().rect(MARKED.into()).layer_count(1);
    // SAFETY: the target is declared and in this layout, and the render pass is ended.
    unsafe {
        device.cmd_begin_rendering(commands, &info.color_attachments(&targets));
        device.cmd_clear_attachments(commands, &[seven], &[place]);
        device.cmd_end_rendering(commands);
    }
    Ok(())
}

fn marked(under: impl Fn(u32) -> u32) -> Vec<u32> {
    let is_marked = |at| MARKED.contains(Rect::new(at % WIDTH, at / WIDTH, 1, 1));
    (0..PIXELS).map(|at| if is_marked(at) { 7 } else { under(at) }).collect()
}

fn words(gpus: &Gpus, build: impl FnOnce(&mut Graph, ImageId) -> ImageId) -> Result<Vec<u32>> {
    let mut executor = Executor::new(gpus, LinkChoice::Auto)?;
    let mut graph = Graph::new();
    let image = graph.image("numbers", NUMBERS);
    let result = build(&mut graph, image);
    let readback = graph.read_back(result);
    executor.submit(graph)?;
    let bytes = executor.wait()?.and_then(|mut finished| finished.take(readback)).unwrap();
    Ok(bytemuck::pod_collect_to_vec(&bytes))
}

#[test]
fn a_raw_pass_draws_over_the_clear_value_or_another_gpus_work_for_a_third() {
    on_devices(THREE, |gpus| {
        let passes = Passes::new(gpus).unwrap();
        for is_drawn in [false, true] {
            let found = words(gpus, |graph, image| {
                graph.clear_to(image, [5.0; 4]);
                if is_drawn {
                    passes.number(graph.pass("number").on(0), image, 100);
                }
                graph.pass("raw").on(1).draw_to(image).record_raw(move |pass| mark(pass, image));
                let copy = graph.image("copy", NUMBERS);
                passes.add(graph.pass("copy").on(2).read(image), image, copy, 0);
                copy
            });
            assert_eq!(found.unwrap(), marked(|at| if is_drawn { 100 + at } else { 5 }));
        }
    });
}

#[test]
fn a_raw_pass_gets_its_buffers_and_no_others_and_keeps_what_it_asks_to() {
    on_devices(&[LAVAPIPE], |gpus| {
        let objects = Arc::new(());
        let mut executor = Executor::new(gpus, LinkChoice::Auto).unwrap();
        let mut graph = Graph::new();
        let [buffer, other] = [8, 8].map(|bytes| graph.buffer("words", bytes));
        let held = objects.clone();
        graph.pass("fill").write_as(buffer, Access::COPY_DESTINATION).record_raw(move |pass| {
            assert!(pass.buffer(other).is_err());
            let commands = pass.raw_command_buffer()?;
            let raw = pass.buffer(buffer)?;
            // SAFETY: the buffer is declared for this, and has 8 bytes.
            unsafe { pass.gpu().raw_device().cmd_fill_buffer(commands, raw, 0, 8, 0x0909_0909) };
            pass.keep_alive(&held);
            assert_eq!(Arc::strong_count(&held), 3);
            Ok(())
        });
        let readback = graph.read_back(buffer);
        executor.submit(graph).unwrap();
        assert_eq!(executor.wait().unwrap().unwrap().take(readback).unwrap()[..8], [9; 8]);
        drop(executor);
        assert_eq!(Arc::strong_count(&objects), 1);
    });
}

#[test]
fn a_failure_in_or_after_an_interlude_fails_the_frame_and_frees_nothing_early() {
    fn with(pass: PassBuilder<'_>, interlude: fn(&quadriga_gpu::Gpu) -> quadriga_gpu::Result<()>) {
        pass.record_raw(move |pass| {
            let gpu = pass.gpu().clone();
            Ok(pass.interlude(move || interlude(&gpu))?)
        });
    }
    on_devices(TWO, |gpus| {
        let run = |gpu: usize, interlude| {
            let outcome = words(gpus, |graph, image| {
                with(graph.pass("guest").on(gpu).draw_to(image), interlude);
                image
            });
            outcome.map(drop).map_err(|error| error.to_string())
        };
        assert_eq!(run(0, |_| Err(Error::Misuse("refused".into()))), Err("refused".into()));
        assert!(run(0, |_| panic!("as planned")).unwrap_err().contains("panicked"));
        let lose = |gpu: &quadriga_gpu::Gpu| {
            gpu.inject_fault(Fault::Loss, 0);
            Ok(())
        };
        assert!(run(1, lose).unwrap_err().contains("was lost"));
        let take_queue =
            |gpu: &quadriga_gpu::Gpu| gpu.with_raw_queue(QueueKind::Graphics, |_| Ok(()));
        assert_eq!(run(0, take_queue), Ok(()));
    });
}

#[test]
fn a_device_gets_the_features_of_both_its_user_and_the_library() {
    let log = ValidationLog::new();
    let extend = |_: &RawAdapter<'_>, create: &mut dyn FnMut(vk::DeviceCreateInfo<'_>)| {
        let mut all = vk::PhysicalDeviceFeatures2::default();
        let mut v12 = vk::PhysicalDeviceVulkan12Features::default();
        let mut v13 = vk::PhysicalDeviceVulkan13Features::default().private_data(true);
        let info = vk::DeviceCreateInfo::default();
        create(info.push_next(&mut all).push_next(&mut v12).push_next(&mut v13));
        Ok(())
    };
    let builder = Gpus::builder(Selection::named([LAVAPIPE])).validation(&log);
    // SAFETY: every device of Vulkan 1.3 has private data.
    let gpus = unsafe { builder.open_extended(extend) }.unwrap();
    let device = gpus[0].raw_device();
    // SAFETY: the feature was asked for, and the slot is never used.
    unsafe {
        let slot = device.create_private_data_slot(&Default::default(), None).unwrap();
        device.destroy_private_data_slot(slot, None);
    }
    let found = words(&gpus, |graph, image| {
        graph.pass("raw").draw_to(image).record_raw(move |pass| mark(pass, image));
        image
    });
    assert_eq!(found.unwrap(), marked(|_| 0));
    drop(gpus);
    assert_eq!(log.take(), Vec::<String>::new());
}
