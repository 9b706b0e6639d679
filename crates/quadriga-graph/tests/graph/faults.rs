use quadriga_gpu::{Fault, Gpus, LinkChoice};
use quadriga_graph::{Executor, Graph, ImageId, Kept, ReadbackId};
use quadriga_testing::{LAVAPIPE, on_devices};

use crate::support::{NUMBERS, Passes, TWO, numbered_from, over_both_links, run, words};

/// Numbers an image from `first` on one GPU, adds 1 on the other, and keeps that on the first.
fn exchange(passes: &Passes, gpus: [usize; 2], first: u32) -> (Graph, ReadbackId, Kept<ImageId>) {
    let mut graph = Graph::new();
    let [numbers, sums] = ["numbers", "sums"].map(|name| graph.image(name, NUMBERS));
    passes.number(graph.pass("number").on(gpus[0]), numbers, first);
    passes.add(graph.pass("add").on(gpus[1]).read(numbers), numbers, sums, 1);
    let result = graph.read_back(sums);
    let kept = graph.keep(sums, gpus[0]);
    (graph, result, kept)
}

/// Runs frames between GPU 0 and `victim`, among frames of GPU 0 alone, until the victim is lost.
fn run_until_lost(gpus: &Gpus, executor: &mut Executor, passes: &Passes, victim: usize) {
    let mut last: Option<Kept<ImageId>> = None;
    for round in 0..40 {
        let mut submitted = Vec::new();
        for pair in [[victim, 0], [0, 0], [0, victim], [victim, 0], [0, 0]] {
            let (mut graph, result, kept) = exchange(passes, pair, round);
            if let Some(last) = last.as_ref().filter(|_| pair == [0, victim]) {
                let recalled = graph.recall(last);
                graph.read_back(recalled);
            }
            match executor.submit(graph) {
                Ok(()) => submitted.push((pair, result)),
                Err(error) => assert!(pair != [0, 0] && gpus[victim].is_lost(), "{error}"),
            }
            if pair[0] == victim {
                last = Some(kept);
            }
        }
        for (pair, result) in submitted {
            match executor.wait().map(Option::unwrap) {
                Ok(mut frame) => assert_eq!(words(&mut frame, result), numbered_from(round + 1)),
                Err(error) => assert!(pair != [0, 0] && error.is_loss(), "{pair:?}: {error}"),
            }
        }
        if gpus[victim].is_lost() {
            assert!(last.is_some_and(|kept| kept.is_lost() && !kept.is_ready()));
            let refused = executor.submit(exchange(passes, [0, victim], 0).0);
            return assert!(refused.is_err_and(|error| error.is_loss()));
        }
    }
    panic!("the fault never struck");
}

#[test]
fn a_loss_at_any_moment_fails_only_the_frames_that_need_the_gpu() {
    let mut random = fastrand::Rng::with_seed(11);
    for (links, offset) in [(LinkChoice::Shared, 0), (LinkChoice::Staged, 1)] {
        on_devices(&[LAVAPIPE; 9], |gpus| {
            let passes = Passes::new(gpus).unwrap();
            let mut executor = Executor::new(gpus, links).unwrap();
            for victim in 1..gpus.len() {
                // The first hundred calls or so are the links' self-tests.
                let after_calls = (victim as u32 - 1) * 35 + random.u32(0..35);
                let fault = [Fault::Loss, Fault::Hang][(victim + offset) % 2];
                gpus[victim].inject_fault(fault, after_calls);
                run_until_lost(gpus, &mut executor, &passes, victim);
            }
        });
    }
}

#[test]
fn recalling_what_a_lost_gpu_never_finished_names_the_loss() {
    on_devices(TWO, |gpus| {
        let passes = Passes::new(gpus).unwrap();
        let mut executor = Executor::new(gpus, LinkChoice::Shared).unwrap();
        let mut graph = Graph::new();
        let numbers = graph.image("numbers", NUMBERS);
        graph.pass("doomed").on(1).draw_to(numbers).record(|pass| {
            pass.gpu().inject_fault(Fault::Loss, 0);
            Ok(())
        });
        graph.read_back(numbers);
        let kept = graph.keep(numbers, 0);
        assert!(run(&mut executor, graph).is_err_and(|error| error.is_loss()));

        let (mut graph, ..) = exchange(&passes, [0, 0], 0);
        let recalled = graph.recall(&kept);
        graph.read_back(recalled);
        assert!(run(&mut executor, graph).is_err_and(|error| error.is_loss()));
    });
}

#[test]
fn the_pool_frees_what_a_lost_gpu_held() {
    on_devices(TWO, |gpus| {
        let passes = Passes::new(gpus).unwrap();
        let mut executor = Executor::new(gpus, LinkChoice::Shared).unwrap();
        run(&mut executor, passes.relay(0).0).unwrap();
        let held = gpus[1].memory_usage().bytes;
        gpus[1].inject_fault(Fault::Loss, 0);
        // This frame takes nothing from the pool, and follows the last through both threads.
        let mut graph = Graph::new();
        graph.pass("idle").on(gpus.mask()).always().record(|_| Ok(()));
        assert!(run(&mut executor, graph).is_err_and(|error| error.is_loss()));
        assert!(gpus[1].memory_usage().bytes < held / 10);
    });
}

#[test]
fn a_failed_allocation_costs_at_most_its_own_frame() {
    over_both_links(TWO, |gpus, mut executor, passes, _| {
        for after_calls in 0..3 {
            gpus[1].inject_fault(Fault::OutOfMemory, after_calls);
            for attempt in 0..5 {
                executor.free_spare_memory();
                let (graph, result) = passes.relay(attempt);
                match run(&mut executor, graph) {
                    Ok(mut frame) => {
                        assert_eq!(words(&mut frame, result), numbered_from(attempt + 1))
                    }
                    Err(error) => assert!(error.is_out_of_memory() && attempt < 4, "{error}"),
                }
            }
        }
        let mut graph = Graph::new();
        graph.pass("greedy").always().record(|pass| {
            pass.gpu().inject_fault(Fault::OutOfMemory, 0);
            Ok(pass.gpu().uploader().map(drop)?)
        });
        assert!(run(&mut executor, graph).is_err_and(|error| error.is_out_of_memory()));
        Ok(())
    });
}
