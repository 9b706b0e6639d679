use std::collections::VecDeque;
use std::sync::{Mutex, mpsc};
use std::time::Duration;

use quadriga_gpu::QueueKind;
use quadriga_graph::{Error, Graph, ImageId, Kept};

use crate::support::{
    NUMBERS, PIXELS, Passes, THREE, TWO, next, numbered_from, over_both_links, run, words,
};

fn first(passes: &Passes, gpu: usize) -> (Graph, Kept<ImageId>) {
    let mut graph = Graph::new();
    let image = graph.image("numbers", NUMBERS);
    passes.number(graph.pass("number").on(gpu), image, 0);
    let kept = graph.keep(image, gpu);
    (graph, kept)
}

#[test]
fn each_frame_builds_on_the_last_whichever_gpu_drew_it_and_memory_stays_flat() {
    over_both_links(THREE, |gpus, mut executor, passes, _| {
        let (graph, mut last) = first(passes, 2);
        run(&mut executor, graph)?;
        let mut results = VecDeque::new();
        let mut held = Vec::new();
        for frame in 1..=80 {
            let mut graph = Graph::new();
            let gpu = [0, 1, 1, 2, 0][frame as usize % 5];
            let before = graph.recall(&last);
            let after = graph.image("numbers", NUMBERS);
            passes.add(graph.pass("add").on(gpu).read(before), before, after, 1);
            results.push_back((frame, graph.read_back(after)));
            last = graph.keep(after, gpu);
            executor.submit(graph)?;
            if executor.in_flight() > 3 {
                let (frame, result) = results.pop_front().unwrap();
                assert_eq!(words(&mut next(&mut executor)?, result), numbered_from(frame));
            }
            held.push(gpus.iter().map(|gpu| gpu.memory_usage().bytes).sum::<u64>());
        }
        assert!(held[79] < held[39] + 20 * NUMBERS.bytes(), "{held:?}");
        Ok(())
    });
}

#[test]
fn a_buffer_from_the_compute_queue_is_read_by_many_frames_on_any_gpu() {
    over_both_links(TWO, |_, mut executor, passes, _| {
        let (mut graph, numbers) = first(passes, 1);
        let image = graph.recall(&numbers);
        let buffer = graph.buffer("words", u64::from(PIXELS) * 4);
        passes.flatten(graph.pass("flatten").on(1).queue(QueueKind::Compute), image, buffer);
        let copies = [graph.keep(buffer, 0), graph.keep(buffer, 1)];
        executor.submit(graph)?;
        let mut results = Vec::new();
        for kept in copies.iter().cycle().take(4) {
            let mut graph = Graph::new();
            let buffer = graph.recall(kept);
            assert_eq!(graph.recall(kept), buffer);
            results.push(graph.read_back(buffer));
            executor.submit(graph)?;
        }
        next(&mut executor)?;
        for result in results {
            assert_eq!(words(&mut next(&mut executor)?, result), numbered_from(0));
        }
        Ok(())
    });
}

#[test]
fn a_frame_is_delivered_while_its_background_work_is_held_up() {
    over_both_links(TWO, |_, mut executor, passes, _| {
        let mut graph = Graph::new();
        let (release, released) = mpsc::channel::<()>();
        let slow = graph.image("slow", NUMBERS);
        let released = Mutex::new(released);
        graph.clear_to(slow, [7.0; 4]);
        graph.in_task("later", |graph| {
            graph.pass("slow").on(1).draw_to(slow).record(move |_| {
                let _ = released.lock().unwrap().recv();
                Ok(())
            });
        });
        let kept = graph.keep(slow, 1);
        let picture = graph.image("picture", NUMBERS);
        passes.number(graph.pass("number"), picture, 5);
        let result = graph.read_back(picture);
        assert_eq!(words(&mut run(&mut executor, graph)?, result), numbered_from(5));
        assert!(!kept.is_ready() && !kept.is_lost());

        drop(release);
        let mut graph = Graph::new();
        let slow = graph.recall(&kept);
        let result = graph.read_back(slow);
        let mut finished = run(&mut executor, graph)?;
        assert_eq!(words(&mut finished, result), [7; PIXELS as usize]);
        assert!(kept.is_ready());
        assert!(finished.timings.spans.iter().any(|span| span.task.as_deref() == Some("later")));
        Ok(())
    });
}

#[test]
fn frames_in_order_pass_a_result_that_is_still_on_its_way_to_their_gpu() {
    over_both_links(TWO, |_, mut executor, passes, _| {
        let mut graph = Graph::new();
        let (release, released) = mpsc::channel::<()>();
        let slow = graph.image("slow", NUMBERS);
        let released = Mutex::new(released);
        graph.clear_to(slow, [7.0; 4]);
        graph.pass("slow").on(1).draw_to(slow).record(move |_| {
            // Only a frame that wrongly waits for this pass lets the time run out.
            let _ = released.lock().unwrap().recv_timeout(Duration::from_secs(60));
            Ok(())
        });
        let kept = graph.keep(slow, 0);
        run(&mut executor, graph)?;
        for frame in 0..4 {
            let mut graph = Graph::new();
            let picture = graph.image("picture", NUMBERS);
            passes.number(graph.pass("number").in_order(), picture, frame);
            let result = graph.read_back(picture);
            assert_eq!(words(&mut run(&mut executor, graph)?, result), numbered_from(frame));
            assert!(!kept.is_ready() && !kept.is_lost());
        }

        drop(release);
        let mut graph = Graph::new();
        let slow = graph.recall(&kept);
        let result = graph.read_back(slow);
        assert_eq!(words(&mut run(&mut executor, graph)?, result), [7; PIXELS as usize]);
        Ok(())
    });
}

#[test]
fn what_was_never_made_cannot_be_recalled_and_what_is_kept_cannot_be_changed() {
    over_both_links(TWO, |_, mut executor, passes, _| {
        let recalling = |kept: &Kept<ImageId>| {
            let mut graph = Graph::new();
            let image = graph.recall(kept);
            graph.read_back(image);
            (graph, image)
        };
        let (_, unsubmitted) = first(passes, 0);
        assert!(unsubmitted.is_lost());
        assert!(matches!(executor.submit(recalling(&unsubmitted).0), Err(Error::NotKept(_))));

        let mut graph = Graph::new();
        let image = graph.image("numbers", NUMBERS);
        graph.pass("faulty").on(1).draw_to(image).record(|_| Err(Error::custom("on purpose")));
        let failed = graph.keep(image, 1);
        executor.submit(graph)?;
        executor.submit(recalling(&failed).0)?;
        let errors: Vec<String> =
            (0..2).filter_map(|_| Some(executor.wait().err()?.to_string())).collect();
        assert!(failed.is_lost());
        assert_eq!(errors[0], "pass \"faulty\" on GPU 1: on purpose");

        let (graph, kept) = first(passes, 0);
        run(&mut executor, graph)?;
        let (mut graph, image) = recalling(&kept);
        passes.number(graph.pass("again"), image, 1);
        let refusal = executor.submit(graph).unwrap_err().to_string();
        assert_eq!(refusal, "pass \"again\" writes \"numbers\", which is kept");
        Ok(())
    });
}
