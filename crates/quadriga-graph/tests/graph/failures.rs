use quadriga_gpu::Error::Misuse;
use quadriga_graph::{Error, Graph, ImageId, Pass, Result};

use crate::support::{NUMBERS, THREE, TWO, next, numbered_from, over_both_links, run, words};

type Fault = fn(&mut Pass<'_>, ImageId) -> Result<()>;

#[test]
fn a_failing_pass_is_named_and_the_frames_around_it_still_run() {
    let faults: [(Fault, &str); 5] = [
        (|_, _| Err(Misuse("no luck".into()).into()), "no luck"),
        (|_, _| panic!("on purpose"), "it panicked: on purpose"),
        (|pass, other| pass.image(other).map(drop), "it uses a resource that it did not declare"),
        (|pass, _| Ok(pass.draw(0..3, 0..1)?), "no pipeline is set"),
        (|pass, _| Ok(pass.timestamp().map(drop)?), "the graph writes the timestamps"),
    ];
    over_both_links(THREE, |_, mut executor, passes, _| {
        for (fault, message) in faults {
            // One GPU feeds the faulty pass, and another waits for it.
            let mut faulty = Graph::new();
            let [input, middle, output] =
                ["in", "middle", "out"].map(|name| faulty.image(name, NUMBERS));
            passes.number(faulty.pass("number").on(2), input, 0);
            faulty
                .pass("faulty")
                .on(1)
                .read(input)
                .draw_to(middle)
                .record(move |pass| fault(pass, output));
            passes.add(faulty.pass("add").read(middle), middle, output, 0);
            faulty.read_back(output);

            let [(before, first), (after, second)] = [10, 20].map(|first| passes.relay(first));
            [before, faulty, after].into_iter().try_for_each(|graph| executor.submit(graph))?;
            assert_eq!(words(&mut next(&mut executor)?, first), numbered_from(12));
            let error = executor.wait().unwrap_err().to_string();
            assert_eq!(error, format!("pass \"faulty\" on GPU 1: {message}"));
            assert_eq!(words(&mut next(&mut executor)?, second), numbered_from(22));
        }
        Ok(())
    });
}

#[test]
fn a_graph_that_cannot_run_is_refused_and_leaves_nothing_in_flight() {
    over_both_links(TWO, |_, mut executor, passes, _| {
        let mut too_wide = NUMBERS;
        too_wide.width = 1 << 20;
        for (gpu, desc, message) in [
            (2, NUMBERS, "pass \"number\" runs on GPUs {2}, but the machine has 2"),
            (0, NUMBERS.with_mipmaps(), "a graph's images have one level"),
            (1, too_wide, "pixels a side"),
        ] {
            let mut graph = Graph::new();
            let image = graph.image("numbers", desc);
            passes.number(graph.pass("number").on(gpu).always(), image, 0);
            let error = executor.submit(graph).unwrap_err().to_string();
            assert!(error.contains(message), "{error}");
            assert_eq!(executor.in_flight(), 0);
        }
        assert!(matches!(executor.open_link(0, Some(5)), Err(Error::Gpu(Misuse(_)))));
        let (graph, result) = passes.relay(0);
        assert_eq!(words(&mut run(&mut executor, graph)?, result), numbered_from(1));
        Ok(())
    });
}

#[test]
fn a_closure_that_panics_as_it_is_dropped_stops_no_thread() {
    struct PanicsOnDrop;
    impl Drop for PanicsOnDrop {
        fn drop(&mut self) {
            panic!("on purpose");
        }
    }
    over_both_links(TWO, |_, mut executor, passes, _| {
        for first in 0..4 {
            let (mut graph, result) = passes.relay(first);
            let panics = PanicsOnDrop;
            graph.pass("panics").always().record(move |_| {
                let _held = &panics;
                Ok(())
            });
            assert_eq!(words(&mut run(&mut executor, graph)?, result), numbered_from(first + 1));
        }
        Ok(())
    });
}
