//! Whatever a user can hold, dropped while frames are in flight.

use quadriga::gpu::{Access, BufferCopy, Gpus, LinkChoice, Selection};
use quadriga::graph::{CommandList, Graph, SortedCommands};
use quadriga::{Plan, Split};
use quadriga_testing::{LAVAPIPE, SWIFTSHADER, drop_in_many_orders};

use crate::{assert_painted, team};

/// A frame that checks its pixels when it is dropped, since they must still be there.
struct Checked(quadriga::Frame);

impl Drop for Checked {
    fn drop(&mut self) {
        assert_painted(&self.0, 5, 255, "a frame that outlived other things");
    }
}

#[test]
fn everything_can_be_dropped_in_any_order_and_on_any_thread() {
    drop_in_many_orders(14, |log| {
        let selection = Selection::named([LAVAPIPE, LAVAPIPE, SWIFTSHADER]);
        let gpus = Gpus::builder(selection).validation(log).open().unwrap();
        let mut team = team(&gpus, LinkChoice::Auto);
        team.set_plan(Plan::new(Split::SortLast)).unwrap();
        let frame = Checked(team.render(&5).unwrap());

        let [from, to] = ["from", "to"]
            .map(|name| gpus.buffer(name, gpus.mask(), &[1; 64], Access::COPY_SOURCE).unwrap());
        let mut list = CommandList::new();
        list.copy_buffer(0, &from, to, BufferCopy { from: 0, to: 0, bytes: 64 });
        let commands = SortedCommands::new([list]);
        let mut kept = None;
        team.submit_with(&6, |graph, portions| {
            graph.pass("copy").on(gpus.mask()).always().broadcast(commands.clone());
            kept = Some(graph.keep(portions[0].color, 2));
            Ok(())
        })
        .unwrap();
        let kept = kept.unwrap();
        let mut unsubmitted = Graph::new();
        unsubmitted.recall(&kept);
        team.submit_with(&7, |graph, _| {
            let earlier = graph.recall(&kept);
            graph.pass("use").on(1).read(earlier).always().record(|_| Ok(()));
            Ok(())
        })
        .unwrap();
        team.submit(&8).unwrap();
        vec![
            Box::new(gpus),
            Box::new(team),
            Box::new(frame),
            Box::new(from),
            Box::new(commands),
            Box::new(kept),
            Box::new(unsubmitted),
        ]
    });
}
