//! Pictures in memory.

use std::cell::Cell;

use quadriga::{Plan, Split};
use quadriga_session::{Error, Session, TileMode, View};
use quadriga_testing::{Picture, on_devices};

use crate::support::*;

fn one_by_one(session: &mut Session, views: &[View]) -> Vec<Picture> {
    views.iter().map(|view| pixels_of(session.render(view))).collect()
}

#[test]
fn many_views_give_one_gpus_pictures_in_order_whole_or_in_tiles() {
    on_devices(&PAIR, |gpus| {
        let mut alone = with_scan(gpus, small());
        alone.set_plan(Plan::new(Split::Single)).unwrap();
        let path = alone.view_path(50.0).unwrap();
        let views: Vec<View> = (0..5).map(|frame| path.at(frame.into())).collect();
        let expected = one_by_one(&mut alone, &views);
        assert!(expected[0].fraction_apart(&expected[1], 3) > 0.05);

        for (split, tiles, levels) in [
            (Split::SortFirst, TileMode::Never, 0),
            (Split::Alternate, TileMode::WhenNeeded, 0),
            (Split::SortFirst, TileMode::AtMost(64), 3),
        ] {
            let mut options = small();
            options.plan = Plan::new(split);
            options.tile_mode = tiles;
            let mut session = with_scan(gpus, options);
            let pictures = session.render_many(views.clone()).unwrap().map(pixels_of);
            let pictures: Vec<Picture> = pictures.collect();
            assert_eq!(pictures.len(), expected.len());
            for (picture, expected) in pictures.iter().zip(&expected) {
                let allowed = if levels == 0 { 0.0 } else { 0.005 };
                picture.assert_near(expected, levels, allowed, &format!("{split} {tiles:?}"));
            }
            assert_eq!(session.plan().split, split);
        }
    });
}

#[test]
fn views_are_taken_as_needed_and_an_abandoned_sequence_leaves_nothing_behind() {
    on_devices(&PAIR, |gpus| {
        let mut session = with_scan(gpus, small());
        let path = session.view_path(50.0).unwrap();
        let taken = Cell::new(0);
        let endless = (0..).inspect(|_| taken.set(taken.get() + 1)).map(|n| path.at(n.into()));
        let first = session.render_many(endless).unwrap().take(2).map(pixels_of).next().unwrap();
        assert!(taken.get() <= session.frames_in_flight() + 1, "{} views", taken.get());
        assert_eq!(session.in_flight(), 0);
        pixels_of(session.render(&path.at(0.0))).assert_same(&first, "after an abandoned sequence");
        assert_eq!(session.render_many([]).unwrap().count(), 0);
    });
}

#[test]
fn a_faulty_view_ends_a_sequence_after_the_pictures_before_it() {
    on_devices(&PAIR, |gpus| {
        let mut session = with_scan(gpus, small());
        let good = session.view().unwrap();
        let mut faulty = good;
        faulty.exposure = f32::NAN;
        let outcomes = session.render_many([good, good, faulty, good]).unwrap();
        assert_eq!(
            outcomes.map(|outcome| outcome.is_ok()).collect::<Vec<_>>(),
            [true, true, false]
        );
        assert!(session.render(&good).is_ok());
    });
}

#[test]
fn submitted_frames_wait_for_next_frame_and_a_new_size_holds_for_later_ones() {
    on_devices(&PAIR, |gpus| {
        let mut session = with_scan(gpus, small());
        let view = session.view().unwrap();
        assert!(session.next_frame().unwrap().is_none());
        session.submit(&view).unwrap();
        session.resize(40, 30).unwrap();
        assert!(matches!(session.render_many([view]).err(), Some(Error::Usage(_))));
        assert_eq!(session.render(&view).unwrap().size(), [40, 30]);
        assert_eq!(session.next_frame().unwrap().unwrap().size(), SIZE);
        assert!(session.next_frame().unwrap().is_none());

        // No GPU has images this wide, so the picture needs tiles, and the one after it does not.
        let wide = gpus.image_side() + 1;
        for size in [[wide, 2], [20, 10]] {
            session.resize(size[0], size[1]).unwrap();
            assert_eq!(pixels_of(session.render(&view)).pixels.len(), (size[0] * size[1]) as usize);
        }
    });
}

#[test]
fn a_refused_plan_leaves_the_old_one_and_a_measured_model_ranks_the_plans() {
    on_devices(&PAIR, |gpus| {
        let mut session = with_scan(gpus, small());
        session.set_plan(Plan::new(Split::SortLast)).unwrap();
        session.prepare(&session.view().unwrap()).unwrap();
        let mut faulty = Plan::new(Split::SortFirst);
        faulty.shares = Some(vec![1.0; 3]);
        assert!(matches!(session.set_plan(faulty), Err(Error::Usage(_))));
        assert_eq!([session.plan().split, session.options().plan.split], [Split::SortLast; 2]);

        let planner = session.measure(&session.view_path(1.0).unwrap()).unwrap();
        let ranked = planner.rank(&Plan::default(), session.options().goal).unwrap();
        for split in [Split::Single, Split::SortFirst, Split::SortLast] {
            assert!(
                ranked.iter().any(|it| it.plan.split == split && it.frame_time > 0.0),
                "{split}"
            );
        }
    });
}
