//! Runs the schedules of hardware that has compute and transfer queues on drivers that have
//! neither. All reaches their one queue, but through the same packing, handovers and waits.

use quadriga_gpu::{Access, Format, ImageCopy, ImageDesc, LinkChoice, QueueKind, Rect};
use quadriga_testing::{LAVAPIPE, SWIFTSHADER, on_devices};

use crate::{Executor, Graph, Machine, ReadbackId, Result};

const DESC: ImageDesc = ImageDesc::new(Format::R32Uint, 9, 7);
const TILES: [Rect; 2] = [Rect::new(0, 0, 4, 7), Rect::new(4, 0, 5, 7)];

/// Each GPU clears an image on its graphics queue and copies it on its compute queue. The other
/// draws nothing over the copy, and downloads its own tile of it.
fn exchange(frame: u32) -> (Graph, ReadbackId) {
    let mut graph = Graph::new();
    let picture = graph.host_image(DESC);
    for (gpu, tile) in TILES.into_iter().enumerate() {
        let [cleared, copy] = ["cleared", "copy"].map(|name| graph.image(name, DESC));
        let flat = graph.buffer("flat", DESC.bytes());
        let all = [ImageCopy::packed(DESC.rect(), 0)];
        graph.clear_to(cleared, [(frame * 2 + gpu as u32) as f32; 4]);
        graph.restrict(copy, &tile.into());
        graph.pass("clear").on(gpu).draw_to(cleared).record(|_| Ok(()));
        (graph.pass("flatten").on(gpu).queue(QueueKind::Compute))
            .read_as(cleared, Access::COPY_SOURCE)
            .write_as(flat, Access::COPY_DESTINATION)
            .record(move |pass| {
                let from = pass.image(cleared)?;
                let to = pass.buffer(flat)?;
                Ok(pass.copy_image_to_buffer(from, to, &all)?)
            });
        (graph.pass("unflatten").on(gpu).queue(QueueKind::Compute))
            .read_as(flat, Access::COPY_SOURCE)
            .write_as(copy, Access::COPY_DESTINATION)
            .record(move |pass| {
                let from = pass.buffer(flat)?;
                let to = pass.image(copy)?;
                Ok(pass.copy_buffer_to_image(from, to, &all)?)
            });
        graph.pass("draw over").on(1 - gpu).draw_to(copy).record(|_| Ok(()));
        graph.download(copy, picture);
    }
    (graph, picture)
}

#[test]
fn frames_cross_separate_compute_and_transfer_queues() -> Result<()> {
    on_devices(&[LAVAPIPE, SWIFTSHADER], |gpus| {
        for links in [LinkChoice::Shared, LinkChoice::Staged] {
            let mut executor = Executor::new(gpus, links)?;
            executor.machine =
                Machine::default().with_gpu(&QueueKind::ALL).with_gpu(&QueueKind::ALL);
            for first in [0, 4, 8] {
                let mut pictures = Vec::new();
                for (graph, picture) in (first..first + 4).map(exchange) {
                    executor.submit(graph)?;
                    pictures.push(picture);
                }
                for (picture, frame) in pictures.into_iter().zip(first..) {
                    let mut finished = executor.wait()?.unwrap();
                    let expected: Vec<u32> =
                        (0..63).map(|at| frame * 2 + u32::from(at % 9 >= 4)).collect();
                    assert_eq!(
                        bytemuck::cast_slice::<u8, u32>(&finished.take(picture).unwrap()),
                        expected
                    );
                    for kind in QueueKind::ALL {
                        assert!(finished.timings.spans.iter().any(|span| span.queue == Some(kind)));
                    }
                }
            }
        }
        Ok(())
    })
}
