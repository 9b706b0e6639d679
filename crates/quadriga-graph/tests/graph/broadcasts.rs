use std::sync::Mutex;
use std::thread;

use quadriga_gpu::{
    Access, Blend, BufferCopy, Compare, DrawIndexed, Format, GpuMask, Gpus, GraphicsDesc,
    ImageDesc, IndexType, LinkChoice, QueueKind, Shader, VertexFormat,
};
use quadriga_graph::{Bindings, CommandList, Executor, Graph, Input, Result, SortedCommands};
use quadriga_testing::on_devices;

use crate::support::{NUMBERS, THREE, TWO, numbered_from, over_both_links, run, words};

const SOURCE: &str = "
    var<immediate> given: vec2u;
    @group(0) @binding(0) var<uniform> own: u32;
    @group(1) @binding(0) var<uniform> extra: u32;
    @group(0) @binding(1) var<storage, read_write> total: u32;

    // Covers the pixel `given.x` of a row of 64.
    @vertex fn column(@location(0) corner: vec2f) -> @builtin(position) vec4f {
        return vec4f((f32(given.x) + corner.x) / 32 - 1, corner.y, 0.5, 1);
    }
    @fragment fn paint() -> @location(0) u32 { return own + extra + given.y; }
    @compute @workgroup_size(1) fn step() { total = total * 10 + own + given.x; }";

struct ListedDraw {
    key: u64,
    thread: usize,
    column: u32,
}

fn with_executor(devices: &[&str], test: impl Fn(&Gpus, Executor, &Shader) -> Result<()>) {
    on_devices(devices, |gpus| {
        test(gpus, Executor::new(gpus, LinkChoice::Auto)?, &Shader::wgsl("lists", SOURCE)?)
    })
    .unwrap();
}

fn word(value: u32) -> Input {
    Input::value(&value)
}

#[test]
fn draws_from_many_threads_run_in_key_order_on_each_gpu_with_its_own_contents() {
    const DRAWS: u32 = 3300;
    with_executor(THREE, |gpus, mut executor, shader| {
        let desc = GraphicsDesc::new(shader, "column")
            .fragment(shader, "paint")
            .vertex_buffer(&[(0, VertexFormat::Float2)])
            .color(Format::R32Uint, Blend::Replace)
            .depth(Compare::Always);
        let mask = GpuMask::first(2);
        let pipeline = gpus.graphics_pipeline(mask, &desc)?;
        let corners: [[f32; 2]; 3] = [[0.0, -1.0], [1.0, -1.0], [0.5, 3.0]];
        let corners =
            gpus.buffer("corners", mask, bytemuck::bytes_of(&corners), Access::GEOMETRY)?;
        let indices = gpus.buffer("indices", mask, &[0, 0, 1, 0, 2, 0], Access::GEOMETRY)?;
        let own = gpus.buffer("own", mask, &[0; 4], Access::UNIFORM)?;
        own.update(1, 0, &1_000_000u32.to_ne_bytes())?;

        // Keys repeat, within a list and across them.
        let mut random = fastrand::Rng::with_seed(2);
        let listed: Vec<ListedDraw> = (0..DRAWS)
            .map(|_| ListedDraw {
                key: random.u64(..900) << 54,
                thread: random.usize(..4),
                column: random.u32(..64),
            })
            .collect();
        let list = |thread: usize| {
            let mut list = CommandList::new();
            list.set_pipeline(&pipeline);
            list.bind(1, &Bindings::new([word(thread as u32 * 10_000)]));
            list.bind(0, &Bindings::new([Input::from(&own)]));
            list.set_vertex_buffers([(Input::from(&corners), 0)]);
            list.set_index_buffer(&indices, 0, IndexType::U16);
            for (&ListedDraw { key, column, .. }, at) in
                listed.iter().zip(0u32..).filter(|(draw, _)| draw.thread == thread)
            {
                list.push(&[column, at]);
                match at % 2 {
                    0 => list.draw(key, 0..3, 0..1),
                    _ => list.draw_indexed(
                        key,
                        DrawIndexed { index_count: 3, instance_count: 1, ..Default::default() },
                    ),
                }
            }
            if thread.is_multiple_of(2) {
                list.sort();
            }
            list
        };
        let mut expected = [(None, 0); 64];
        for (&ListedDraw { key, thread, column }, at) in listed.iter().zip(0u32..) {
            let pixel = &mut expected[column as usize];
            *pixel = (*pixel).max((Some((key, thread, at)), thread as u32 * 10_000 + at));
        }
        let sorted = SortedCommands::new(thread::scope(|scope| {
            [0, 1, 2, 3]
                .map(|thread| scope.spawn(move || list(thread)))
                .map(|thread| thread.join().unwrap())
        }));

        for (gpu, threads) in [(0, 1), (0, 3), (1, 1), (1, 3), (2, 3)] {
            let mut graph = Graph::new();
            let row = graph.image("row", ImageDesc::new(Format::R32Uint, 64, 1));
            let depth = graph.image("depth", ImageDesc::new(Format::Depth32Float, 64, 1));
            let pass =
                graph.pass("draw").on(GpuMask::single(gpu) | 1.into()).draw_to(row).draw_to(depth);
            pass.always().broadcast(sorted.clone().threads(threads));
            let result = graph.read_back(row);
            match run(&mut executor, graph) {
                Ok(mut frame) => {
                    let own = gpu as u32 * 1_000_000;
                    assert_eq!(words(&mut frame, result), expected.map(|(_, value)| own + value));
                }
                Err(error) => assert_eq!(
                    (gpu, error.to_string()),
                    (2, "pass \"draw\" on GPU 2: paint does not exist on GPU 2 (llvmpipe); it was made on GPUs {0, 1}".into())
                ),
            }
        }
        Ok(())
    });
}

#[test]
fn dispatches_and_copies_follow_each_other_on_their_queues() {
    with_executor(TWO, |gpus, mut executor, shader| {
        let pipeline = gpus.compute_pipeline(gpus.mask(), shader, "step")?;
        let start = gpus.buffer("start", gpus.mask(), &7u32.to_ne_bytes(), Access::COPY_SOURCE)?;
        let mut graph = Graph::new();
        let total = graph.buffer("total", 4);
        let mut list = CommandList::new();
        list.copy_buffer(0, &start, total, BufferCopy { from: 0, to: 0, bytes: 4 });
        let pass = graph.pass("start").on(gpus.mask()).queue(QueueKind::Transfer);
        pass.write_as(total, Access::COPY_DESTINATION).broadcast(list);

        let mut list = CommandList::new();
        list.set_pipeline(&pipeline);
        list.bind(0, &Bindings::new([word(1), total.into()]));
        for digit in [3u32, 0, 2, 1] {
            list.push(&[digit, 0]);
            list.dispatch(digit.into(), 1, 1, 1);
        }
        graph.pass("steps").on(gpus.mask()).queue(QueueKind::Compute).modify(total).broadcast(list);
        let result = graph.read_back(total);
        assert_eq!(words(&mut run(&mut executor, graph)?, result), [71234]);

        // A list gets nothing that only another has set.
        let lists = [true, false].map(|binds| {
            let mut list = CommandList::new();
            list.set_pipeline(&pipeline);
            list.push(&[0u32; 2]);
            if binds {
                let spare = gpus.buffer("spare", 0, &[0; 4], Access::STORAGE_WRITE).unwrap();
                list.bind(0, &Bindings::new([word(1), spare.into()]));
            }
            list.dispatch(0, 1, 1, 1);
            list
        });
        let mut graph = Graph::new();
        graph.pass("steps").always().broadcast(SortedCommands::new(lists));
        assert!(run(&mut executor, graph).unwrap_err().to_string().ends_with("is not bound"));
        Ok(())
    });
}

#[test]
fn each_gpus_own_result_of_one_pass_can_be_read_back() {
    with_executor(THREE, |gpus, mut executor, _| {
        let mask = GpuMask::from_iter([1, 2]);
        let own = gpus.buffer("own", mask, &1u32.to_ne_bytes(), Access::COPY_SOURCE)?;
        own.update(2, 0, &2u32.to_ne_bytes())?;
        let mut graph = Graph::new();
        let mut list = CommandList::new();
        let copy = graph.buffer("copy", 4);
        list.copy_buffer(0, &own, copy, BufferCopy { from: 0, to: 0, bytes: 4 });
        graph.pass("copy").on(mask).write_as(copy, Access::COPY_DESTINATION).broadcast(list);
        let results = [0, 1, 2].map(|gpu| graph.read_back_from(copy, gpu));
        let mut frame = run(&mut executor, graph)?;
        assert_eq!(results.map(|result| words(&mut frame, result)[0]), [1, 1, 2]);
        Ok(())
    });
}

#[test]
fn keys_fix_the_order_of_passes_that_threads_declare() {
    over_both_links(TWO, |_, mut executor, passes, _| {
        let mut graph = Graph::new();
        let image = graph.image("numbers", NUMBERS);
        let graph = Mutex::new(graph);
        for key in [3, 9, 1, 4] {
            let declare =
                || passes.number(graph.lock().unwrap().pass("number").key(key), image, key as u32);
            thread::scope(|scope| drop(scope.spawn(declare)));
        }
        let mut graph = graph.into_inner().unwrap();
        let result = graph.read_back(image);
        assert_eq!(words(&mut run(&mut executor, graph)?, result), numbered_from(9));
        Ok(())
    });
}
