//! Lost GPUs, and memory that is too small.

use quadriga::gpu::Fault;
use quadriga::{Plan, Split};
use quadriga_session::scene::BuiltIn;
use quadriga_session::{Error, Event, Input, Remedy, Session, TileMode, View};
use quadriga_testing::{LAVAPIPE, Picture, on_devices, on_devices_with};

use crate::support::*;

#[test]
fn a_lost_gpu_changes_no_picture_and_is_told_of_once() {
    on_devices(&PAIR, |gpus| {
        let mut options = small();
        options.plan = Plan::new(Split::SortFirst);
        let mut session = with_scan(gpus, options);
        let path = session.view_path(50.0).unwrap();
        let views: Vec<View> = (0..6).map(|frame| path.at(frame.into())).collect();
        let expected: Vec<Picture> =
            session.render_many(views.clone()).unwrap().map(pixels_of).collect();

        let events = Events::of(&mut session);
        let mut pictures = session.render_many(views).unwrap().map(pixels_of);
        for (number, expected) in expected.iter().enumerate() {
            pictures.next().unwrap().assert_same(expected, "around a loss");
            if number == 0 {
                gpus[1].inject_fault(Fault::Loss, 0);
            }
        }
        drop(pictures);
        session.unload();
        session.render(&path.first).unwrap();
        let events = events.take();
        assert!(
            matches!(&events[..], [Event::GpuWarning(text)] if text.contains("GPU 1")),
            "{events:?}"
        );
    });
}

#[test]
fn a_picture_too_large_for_the_memory_comes_in_tiles_unless_those_are_ruled_out() {
    let render = |budget: u64, tiles: TileMode| {
        on_devices_with(
            &[LAVAPIPE],
            |gpus| gpus.memory_budget(budget),
            |gpus| {
                let mut options = small();
                options.size = [1600, 1200];
                options.tile_mode = tiles;
                let mut session = with_scan(gpus, options);
                session.render(&session.view()?).map(|picture| pixels_of(Ok(picture)))
            },
        )
    };
    let whole = render(u64::MAX, TileMode::Never).unwrap();
    render(12 << 20, TileMode::WhenNeeded).unwrap().assert_near(&whole, 3, 0.001, "in tiles");
    let error = render(12 << 20, TileMode::Never).err().unwrap();
    assert!(matches!(error, Error::Memory(_)) && error.is_out_of_memory(), "{error}");
}

#[test]
fn a_refusal_names_a_remedy_that_works() {
    on_devices_with(
        &[LAVAPIPE],
        |gpus| gpus.memory_budget(20 << 20),
        |gpus| {
            let render = |compress_textures: bool| {
                let mut options = small();
                options.compress_textures = compress_textures;
                let mut session = Session::with_gpus(gpus, options)?;
                session.load(&Input::built_in(BuiltIn::Terrain, 0.18))?;
                session.render(&session.view()?)
            };
            let Err(Error::Memory(refusal)) = render(false) else { panic!("it was not refused") };
            assert!(matches!(refusal.remedies[..], [Remedy::CompressTextures { .. }]), "{refusal}");
            assert!(refusal.to_string().contains("; or compressed textures"), "{refusal}");
            assert_eq!(render(true).unwrap().size(), SIZE);
        },
    );
}

/// About 47 MiB of scene on three GPUs of 20 MiB, which hold it only between them.
fn with_divided_terrain(test: impl FnOnce(Session)) {
    on_devices_with(
        &[LAVAPIPE; 3],
        |gpus| gpus.memory_budget(20 << 20),
        |gpus| {
            let mut session = Session::with_gpus(gpus, small()).unwrap();
            session.load(&Input::built_in(BuiltIn::Terrain, 0.18)).unwrap();
            test(session);
        },
    );
}

#[test]
fn a_session_uploads_again_what_a_measurement_or_a_fork_has_taken_away() {
    with_divided_terrain(|mut session| {
        let path = session.view_path(1.0).unwrap();
        let before = pixels_of(session.render(&path.first));
        session.free_spare_memory();
        session.measure(&path).unwrap();
        pixels_of(session.render(&path.first)).assert_near(&before, 3, 0.001, "after measuring");
        session.fork().unload();
        session.submit(&path.first).unwrap();
        let frame = session.next_frame().unwrap().unwrap();
        Picture::new(SIZE, frame.pixels()).assert_near(&before, 3, 0.001, "after an unload");
    });
}

#[test]
fn a_plan_may_change_while_tiles_are_needed_and_a_whole_frame_is_refused_as_one() {
    on_devices_with(
        &[LAVAPIPE],
        |gpus| gpus.memory_budget(12 << 20),
        |gpus| {
            let mut session = with_scan(gpus, small());
            let view = session.view().unwrap();
            session.render(&view).unwrap();
            session.resize(1600, 1200).unwrap();
            session.set_plan(Plan::new(Split::SortFirst)).unwrap();
            assert_eq!(session.render(&view).unwrap().size(), [1600, 1200]);

            let outcome = session.submit(&view).and_then(|()| session.next_frame());
            let message = outcome.unwrap_err().to_string();
            assert!(message.contains("a frame of 1600×1200"), "{message}");
            assert!(message.contains("MiB on each GPU"), "{message}");
            assert_eq!(session.render(&view).unwrap().size(), [1600, 1200]);
        },
    );
}
