use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use quadriga_gpu::{Access, Gpus};
use quadriga_graph::{Executor, Graph, Result};

use crate::support::{FOUR, THREE, TWO, next, numbered_from, over_both_links, run, words};

fn bytes_held(gpus: &Gpus) -> Vec<[u64; 2]> {
    gpus.iter().map(|gpu| gpu.memory_usage()).map(|usage| [usage.bytes, usage.peak_bytes]).collect()
}

#[test]
fn each_frame_in_flight_holds_its_own_data() {
    over_both_links(FOUR, |_, mut executor, passes, _| {
        let mut results = VecDeque::new();
        let mut kept = Vec::new();
        for frame in 0..24 {
            let (graph, result) = passes.relay(frame * 1000);
            executor.submit(graph)?;
            results.push_back(result);
            while executor.in_flight() > if frame < 23 { 3 } else { 0 } {
                kept.push(next(&mut executor)?.take(results.pop_front().unwrap()).unwrap());
            }
        }
        assert!(executor.wait()?.is_none() && !executor.is_ready());
        assert_eq!(kept.len(), 24);
        // The frames are checked last, so that any reuse of memory that is still held would show.
        for (bytes, frame) in kept.iter().zip(0..) {
            assert_eq!(bytemuck::cast_slice::<u8, u32>(bytes), numbered_from(frame * 1000 + 3));
        }
        Ok(())
    });
}

#[test]
fn steady_frames_allocate_nothing() {
    over_both_links(THREE, |gpus, mut executor, passes, _| {
        let mut frame = |first| {
            let (graph, result) = passes.relay(first);
            let bytes = run(&mut executor, graph)?.take(result).unwrap();
            assert_eq!(bytemuck::cast_slice::<u8, u32>(&bytes), numbered_from(first + 2));
            Result::Ok((bytes.as_ptr(), bytes_held(gpus)))
        };
        let warm = frame(0)?;
        // This is more frames than the pool keeps unused memory for.
        for first in 1..80 {
            assert_eq!(frame(first)?, warm, "frame {first}");
        }
        Ok(())
    });
}

#[test]
fn memory_that_frames_stop_wanting_is_freed() {
    over_both_links(TWO, |gpus, mut executor, passes, _| {
        run(&mut executor, passes.relay(0).0)?;
        let busy = gpus[1].memory_usage().bytes;
        for _ in 0..70 {
            let mut graph = Graph::new();
            graph.pass("idle").on(gpus.mask()).always().record(|_| Ok(()));
            run(&mut executor, graph)?;
        }
        let idle = gpus[1].memory_usage().bytes;
        assert!(idle < busy, "{idle} of {busy} bytes are still held");
        Ok(())
    });
}

#[test]
fn a_reused_buffer_is_no_larger_than_a_binding_can_cover() {
    over_both_links(TWO, |gpus, mut executor, _, _| {
        let limit = gpus[0].limits().uniform_binding_bytes;
        for wanted in [4 * limit, limit] {
            let mut graph = Graph::new();
            let given = Arc::new(Mutex::new(0));
            let buffer = graph.buffer("table", wanted);
            let size = given.clone();
            graph.pass("fill").write_as(buffer, Access::COPY_DESTINATION).record(|_| Ok(()));
            graph.pass("look up").read_as(buffer, Access::UNIFORM).always().record(move |pass| {
                *size.lock().unwrap() = pass.buffer(buffer)?.size();
                Ok(())
            });
            run(&mut executor, graph)?;
            assert_eq!(*given.lock().unwrap(), wanted);
        }
        Ok(())
    });
}

#[test]
fn an_executor_can_be_dropped_with_frames_in_flight() {
    over_both_links(THREE, |gpus, mut executor, passes, links| {
        let token = Arc::new(());
        for waited in 0..6 {
            for frame in 0..6 {
                let mut graph = passes.relay(frame).0;
                let held = token.clone();
                graph.pass("hold").always().record(move |_| {
                    assert!(Arc::strong_count(&held) > 1);
                    Ok(())
                });
                executor.submit(graph)?;
            }
            (0..waited).try_for_each(|_| next(&mut executor).map(drop))?;
            executor = Executor::new(gpus, links)?;
            assert_eq!(Arc::strong_count(&token), 1, "a frame outlives its executor");
        }
        let (graph, result) = passes.relay(7);
        assert_eq!(words(&mut run(&mut executor, graph)?, result), numbered_from(9));
        Ok(())
    });
}
