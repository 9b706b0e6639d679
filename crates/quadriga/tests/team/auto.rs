//! Teams that choose their own plan. What they choose depends on timings, so no test says.

use quadriga::gpu::{Fault, Gpus};
use quadriga::planner::Probe;
use quadriga::{Goal, Plan, Split, Team};
use quadriga_testing::{LAVAPIPE, SWIFTSHADER, on_devices};

use crate::{Columns, assert_painted};

fn auto_team(gpus: &Gpus, goal: Goal) -> Team<Columns> {
    Team::builder(gpus, Columns::new(gpus)).size(70, 66).goal(goal).build().unwrap()
}

/// Checks each frame until the team has settled. Returns the frames' shares.
fn settle(team: &mut Team<Columns>, mut before_each: impl FnMut(u64)) -> Vec<Vec<f64>> {
    let mut next = team.render(&0).unwrap().number() + 1;
    let mut shares = Vec::new();
    let first = next;
    loop {
        while !team.is_settled() && team.has_room() {
            before_each(next - first);
            team.submit(&(next as u32 % 256)).unwrap();
            next += 1;
        }
        let Some(frame) = team.next_frame().unwrap() else { return shares };
        assert_eq!(frame.number(), first + shares.len() as u64);
        assert_painted(&frame, frame.number() as u32 % 256, 255, "auto");
        shares.push(frame.shares().to_vec());
        assert!(shares.len() < 100_000, "it never settles");
    }
}

#[test]
fn every_frame_of_a_search_is_right_and_what_it_learns_is_kept() {
    on_devices(&[LAVAPIPE, SWIFTSHADER], |gpus| {
        let mut team = auto_team(gpus, Goal::Latency);
        assert_eq!((team.plan().split, team.frames_in_flight()), (Split::SortFirst, 2));
        let shares = settle(&mut team, |_| {});
        assert!(shares[..8].iter().all(|shares| !shares.contains(&1.0)));
        assert!(shares.iter().any(|shares| shares.contains(&1.0)), "no GPU was tried alone");

        team.render(&0).unwrap();
        let chosen = team.plan().clone();
        team.set_plan(Plan::new(Split::Hybrid)).unwrap();
        assert_painted(&team.render(&9).unwrap(), 9, 255, "between");
        team.set_plan(Plan::default()).unwrap();
        assert!(team.is_settled() && *team.plan() == chosen);

        team.resize(90, 40).unwrap();
        assert!(settle(&mut team, |_| {}).len() > 8, "a new size starts no search");
    });
}

#[test]
fn a_gpu_that_is_lost_during_a_search_is_not_chosen() {
    on_devices(&[LAVAPIPE; 3], |gpus| {
        let mut team = auto_team(gpus, Goal::Throughput);
        let shares = settle(&mut team, |frame| {
            if frame == 12 {
                gpus[0].inject_fault(Fault::Loss, 0);
            }
        });
        assert!(gpus[0].is_lost() && shares.last().unwrap()[0] == 0.0);
        assert!(!team.plan().gpus.unwrap().contains(0));
    });
}

#[test]
fn a_probe_sees_the_links_and_how_much_half_the_data_covers() {
    on_devices(&[LAVAPIPE, SWIFTSHADER], |gpus| {
        let probe = Probe::new(128, 64).rounds(1);
        let planner = probe.measure(gpus, &mut Columns::new(gpus), |frame| frame as u32).unwrap();
        let staged: Vec<bool> = planner.rig().gpus.iter().map(|gpu| gpu.rates.staged).collect();
        assert_eq!((staged, planner.workload().covered), (vec![false, true], 0.5));
        assert!(planner.predict(&Plan::new(Split::SortLast)).unwrap().busy[1] > 0.0);
    });
}
