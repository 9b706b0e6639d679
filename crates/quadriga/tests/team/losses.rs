//! Teams that lose GPUs.

use quadriga::gpu::{Fault, Gpus, LinkChoice};
use quadriga::graph::Graph;
use quadriga::{Duty, Error, Layer, Part, Plan, Renderer, Result, Split, Team};
use quadriga_testing::{LAVAPIPE, on_devices};

use crate::{Columns, SPLITS, assert_painted, plan};

fn small_team<R: Renderer>(gpus: &Gpus, renderer: R, link: LinkChoice) -> Team<R> {
    Team::builder(gpus, renderer).size(70, 66).link(link).build().unwrap()
}

#[test]
fn losing_any_gpu_in_any_split_at_any_moment_gives_all_frames_right_and_in_order() {
    let mut random = fastrand::Rng::with_seed(7);
    for (split, round) in SPLITS.into_iter().zip(0..) {
        // Three at a time take part, and the first, second and third of them are lost in turn.
        on_devices(&[LAVAPIPE; 5], |gpus| {
            let link = [LinkChoice::Shared, LinkChoice::Staged][round % 2];
            let mut team = small_team(gpus, Columns::new(gpus), link);
            let mut count = 0;
            for place in 0..3 {
                let members: Vec<usize> = gpus.working().iter().take(3).collect();
                let victim = &gpus[members[if split == Split::Single { 0 } else { place }]];
                let (samples, blue) = if split == Split::Subpixel { (3, 156) } else { (1, 255) };
                team.set_plan(plan(split, |plan| {
                    plan.gpus = Some(members.iter().copied().collect());
                    plan.samples = samples;
                    plan.shares = Some(vec![1.0; 3]);
                }))
                .unwrap();
                let fault = [Fault::Loss, Fault::Hang][(round / 2 + place) % 2];
                let moment = random.u32(0..40);
                victim.inject_fault(fault, moment);
                let what = format!("{split} with {fault:?} of {victim} after {moment} calls");
                let views = (0..200).take_while(|&number| number < 6 || !victim.is_lost());
                for (frame, number) in team.frames(views).zip(0..) {
                    let frame = frame.unwrap_or_else(|error| panic!("{what}: {error}"));
                    assert_eq!(frame.number(), count, "{what}");
                    assert_painted(&frame, number, blue, &what);
                    count += 1;
                }
                assert_eq!(team.render(&0).unwrap().number(), count, "{what}");
                count += 1;
                let warnings = team.take_warnings();
                assert!(warnings.len() == 1 && warnings[0].starts_with(&victim.to_string()));
                assert_eq!(warnings[0].contains("stopped answering"), fault == Fault::Hang);
                assert!(!team.plan().gpus.unwrap().contains(victim.index()), "{what}");
            }
        });
    }
}

#[test]
fn each_frame_is_redone_with_its_own_size_and_samples_and_one_on_the_gpus_is_dropped() {
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let builder = Team::builder(gpus, Columns::new(gpus)).size(70, 66).frames_in_flight(4);
        let mut team = builder.build().unwrap();
        gpus[0].inject_fault(Fault::Hang, 0);
        team.submit(&0).unwrap();
        team.submit_with(&1, |graph, portions| {
            portions.iter().for_each(|portion| _ = graph.read_back(portion.color));
            Ok(())
        })
        .unwrap();
        team.resize(33, 70).unwrap();
        team.set_plan(plan(Split::SortLast, |plan| plan.samples = 4)).unwrap();
        team.submit(&2).unwrap();
        let [first, second, third] = [(); 3].map(|()| team.next_frame().unwrap().unwrap());
        assert_painted(&first, 0, 255, "first");
        assert_painted(&third, 2, 137, "third");
        assert_eq!([first.size(), third.size()], [[70, 66], [33, 70]]);
        assert!(!first.is_dropped() && second.number() == 1);
        // Unless the loss was known by then, so that it never touched that GPU.
        assert!(second.is_dropped() || second.shares() == [0.0, 1.0]);

        team.set_plan(Plan::new(Split::Alternate)).unwrap();
        assert_eq!((team.plan().gpus, team.plan().primary), (Some(1.into()), Some(1)));
    });
}

/// Needs two GPUs.
struct Large(Columns);

impl Renderer for Large {
    type View = u32;

    fn prepare(&mut self, duties: &[Duty]) -> Result<()> {
        if duties.len() < 2 { Err(Error::renderer("the scene is too large")) } else { Ok(()) }
    }

    fn draw(&mut self, graph: &mut Graph, part: &Part, number: &u32) -> Result<Layer> {
        self.0.draw(graph, part, number)
    }
}

#[test]
fn if_the_rest_cannot_take_over_the_finished_frames_come_before_a_clear_error() {
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let spare = Columns::new(gpus);
        let mut team = small_team(gpus, Large(Columns::new(gpus)), LinkChoice::Auto);
        team.submit(&5).unwrap();
        team.render(&6).unwrap();
        gpus[1].inject_fault(Fault::Loss, 0);
        let mut frames = team.frames(7..20);
        assert_painted(&frames.next().unwrap().unwrap(), 5, 255, "finished before");
        let error = frames.next().unwrap().unwrap_err();
        let words = "GPU 1 (llvmpipe) was lost: its driver stopped or reset it, and the other GPUs \
                     cannot take over: the scene is too large";
        assert!(error.is_loss() && error.to_string() == words, "{error}");

        let mut team = small_team(gpus, spare, LinkChoice::Auto);
        assert_painted(&team.render(&1).unwrap(), 1, 255, "on the last GPU");
        gpus[0].inject_fault(Fault::Hang, 0);
        for _ in 0..2 {
            let error = team.render(&2).unwrap_err();
            assert!(error.is_loss() && error.to_string().ends_with("no GPU is left"), "{error}");
        }
    });
}
