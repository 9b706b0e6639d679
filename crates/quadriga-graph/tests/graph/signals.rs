use std::sync::{Arc, Mutex, mpsc};

use quadriga_gpu::{Access, BufferCopy, Direction, GpuMask, QueueKind};
use quadriga_graph::Graph;

use crate::support::{THREE, TWO, next, over_both_links, run, words};

#[test]
fn a_pass_sees_what_its_signal_wrote_outside_the_graph_whichever_was_declared_first() {
    over_both_links(TWO, |gpus, mut executor, _, _| {
        let outside = gpus.buffer("outside", 1, &[0; 4], Access::COPY_SOURCE)?;
        let mut graph = Graph::new();
        let written = graph.signal("written", 1);
        let copy = graph.buffer("copy", 4);
        let source = outside.clone();
        let pass = graph.pass("read").on(1).queue(QueueKind::Transfer).wait(&written);
        pass.write_as(copy, Access::COPY_DESTINATION).record(move |pass| {
            let from = source.on(pass.gpu())?;
            let to = pass.buffer(copy)?;
            Ok(pass.copy_buffer(from, to, &[BufferCopy { from: 0, to: 0, bytes: 4 }])?)
        });
        graph.pass("write").on(1).queue(QueueKind::Compute).signal(&written).record(move |pass| {
            let buffer = outside.on(pass.gpu())?;
            Ok(pass.fill_buffer(buffer, 5)?)
        });
        let result = graph.read_back(copy);
        assert_eq!(words(&mut run(&mut executor, graph)?, result), [5]);
        Ok(())
    });
}

#[test]
fn a_gpu_waits_for_every_gpu_that_signals_and_a_poll_does_not() {
    over_both_links(THREE, |gpus, mut executor, _, _| {
        let mut graph = Graph::new();
        let givers = GpuMask::from_iter([1, 2]);
        let signal = graph.signal("go", givers);
        let (release, released) = mpsc::channel::<()>();
        let released = Arc::new(Mutex::new(released));
        graph.pass("give").on(givers).signal(&signal).record(move |pass| {
            if pass.gpu().index() == 2 {
                let _ = released.lock().unwrap().recv();
            }
            Ok(())
        });
        let flag = gpus[0].host_buffer("flag", 4, Direction::Download)?;
        let raised = flag.clone();
        graph.pass("wait").wait(&signal).always().record(move |pass| {
            pass.update_buffer(&raised, 0, &[1; 4])?;
            Ok(())
        });
        let listed = graph.compile(&quadriga_graph::Machine::of(gpus))?.to_string();
        assert_eq!(listed.matches("receive go").count(), 2, "{listed}");
        executor.submit(graph)?;
        assert!(executor.try_wait()?.is_none() && flag.read(|bytes| bytes == [0; 4])?);
        drop(release);
        next(&mut executor)?;
        assert!(flag.read(|bytes| bytes == [1; 4])?);
        Ok(())
    });
}
