//! Models, their warnings, and options that cannot work.

use quadriga::gpu::GpuMask;
use quadriga_session::render::Shading;
use quadriga_session::scene::{BuiltIn, Scene, TextureRef};
use quadriga_session::{DVec3, Error, Event, Input, Options, Session, TileMode};
use quadriga_testing::on_devices;

use crate::support::*;

#[test]
fn a_model_is_framed_and_stays_when_the_next_fails_to_load() {
    let folder = tempfile::tempdir().unwrap();
    let square = write(folder.path(), "square.obj", SQUARE);
    let broken = write(folder.path(), "broken.obj", "v 0 0 0\nf 1 2 3\n");
    on_devices(&PAIR, |gpus| {
        let mut session = Session::with_gpus(gpus, small()).unwrap();
        assert!(session.view().unwrap_err().to_string().contains("no model"));
        let events = Events::of(&mut session);
        session.load(&Input::files([&square])).unwrap();
        let bytes = SQUARE.len() as u64;
        let all_read = Event::Reading { done: bytes, total: bytes };
        assert!(events.take().ends_with(&[all_read, Event::ReadingEnded]));

        let view = session.view().unwrap();
        let before = pixels_of(session.render(&view));
        assert!(
            is_red(before.at(75, 50)) && !is_red(before.at(75, 0)) && !is_red(before.at(0, 50))
        );
        let error = session.load(&Input::files([&broken])).unwrap_err();
        assert!(matches!(error, Error::Scene(_)) && error.to_string().contains("broken.obj"));
        pixels_of(session.render(&view)).assert_same(&before, "after a failed load");
    });
}

#[test]
fn a_warning_is_an_event_or_with_strict_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let input = Input::files([write(folder.path(), "a.obj", format!("mtllib gone.mtl\n{SQUARE}"))]);
    on_devices(&PAIR, |gpus| {
        let mut session = Session::with_gpus(gpus, small()).unwrap();
        let events = Events::of(&mut session);
        session.load(&input).unwrap();
        let names_it = |event: &&Event| matches!(event, Event::InputWarning(text) if text.contains("gone.mtl"));
        assert_eq!(events.take().iter().filter(names_it).count(), 1);

        let mut options = small();
        options.strict = true;
        let error = Session::with_gpus(gpus, options).unwrap().load(&input).unwrap_err();
        assert!(matches!(error, Error::Strict(_)) && error.to_string().contains("gone.mtl"));
    });
}

#[test]
fn a_fork_loads_on_another_thread_and_leaves_the_first_model_alone() {
    let folder = tempfile::tempdir().unwrap();
    let input = Input::files([write(folder.path(), "square.obj", SQUARE)]);
    on_devices(&PAIR, |gpus| {
        let mut session = with_scan(gpus, small());
        let view = session.view().unwrap();
        let scan = pixels_of(session.render(&view));
        let mut fork = session.fork();
        pixels_of(fork.render(&view)).assert_same(&scan, "a fork's model");

        let loader = std::thread::spawn(move || fork.load(&input).map(|()| fork));
        let mut fork = loader.join().unwrap().unwrap();
        assert!(is_red(pixels_of(fork.render(&fork.view().unwrap())).at(75, 50)));
        pixels_of(session.render(&view)).assert_same(&scan, "the first model");
    });
}

#[test]
fn an_unloaded_model_frees_its_memory_and_comes_back_with_the_next_frame() {
    on_devices(&PAIR, |gpus| {
        let mut session = with_scan(gpus, small());
        let view = session.view().unwrap();
        let before = pixels_of(session.render(&view));
        let held = gpus[0].memory_usage().bytes;
        session.unload();
        assert!(gpus[0].memory_usage().bytes < held);
        pixels_of(session.render(&view)).assert_same(&before, "uploaded again");
    });
}

#[test]
fn the_options_place_the_camera_and_the_lights() {
    let folder = tempfile::tempdir().unwrap();
    let input = Input::files([write(folder.path(), "square.obj", SQUARE)]);
    on_devices(&PAIR, |gpus| {
        let mut options = small();
        options.camera.position = Some(DVec3::new(0.0, 0.0, 20.0));
        options.lighting.point_lights = vec![DVec3::new(0.0, 0.0, 3.0)];
        let mut session = Session::with_gpus(gpus, options).unwrap();
        session.load(&input).unwrap();
        assert_eq!(session.scene().unwrap().lights.len(), 1);
        let mut view = session.view().unwrap();
        view.shading = Shading::Unlit;
        // From 20 away and with 30° in view, the square's side is 18.7 of the 100 rows.
        let red = pixels_of(session.render(&view)).fraction(is_red);
        assert!(((red * 150.0 * 100.0).sqrt() - 18.7).abs() < 1.0, "{red}");
        let tasks = session.tasks(&session.view().unwrap()).unwrap();
        assert_eq!(tasks.iter().map(|task| &*task.name).collect::<Vec<_>>(), ["shadows"]);
    });
}

#[test]
fn options_that_cannot_work_are_refused_with_their_cause() {
    type Change = fn(&mut Options);
    let cases: [(Change, &str); 9] = [
        (|options| options.size = [0, 10], "0×10"),
        (|options| options.tile_mode = TileMode::AtMost(63), "64 pixels"),
        (|options| options.plan.samples = 0, "0 samples"),
        (|options| options.plan.gpus = Some(GpuMask::first(3)), "2 are open"),
        (|options| options.frames_in_flight = Some(0), "in flight"),
        (|options| options.up = Some(DVec3::ZERO), "up direction"),
        (|options| options.lighting.point_lights = vec![DVec3::NAN], "finite"),
        (|options| options.lighting.material = Some("gone.wgsl".into()), "cannot read gone.wgsl"),
        (|options| options.camera.index = Some(9), "no camera 9"),
    ];
    on_devices(&PAIR, |gpus| {
        for (change, cause) in cases {
            let mut options = small();
            change(&mut options);
            let outcome = Session::with_gpus(gpus, options).and_then(|mut session| {
                session.load(&Input::built_in(BuiltIn::Scan, 0.005))?;
                session.view()
            });
            let message = outcome.unwrap_err().to_string();
            assert!(message.contains(cause), "{cause}: {message}");
        }
        let mut session = Session::with_gpus(gpus, small()).unwrap();
        assert!(session.load(&Input::files([""; 0])).is_err());
    });
}

#[test]
fn a_scene_whose_indices_lead_nowhere_is_refused() {
    type Damage = fn(&mut Scene);
    let cases: [(Damage, &str); 4] = [
        (|scene| scene.meshes.clear(), "names a mesh"),
        (|scene| scene.nodes[0].parent = Some(0), "names a parent"),
        (|scene| scene.materials.clear(), "names a material"),
        (|scene| scene.materials[0].normal_texture = Some(TextureRef::new(99)), "names a texture"),
    ];
    on_devices(&PAIR, |gpus| {
        for (damage, cause) in cases {
            let mut scene = BuiltIn::Scan.build(0.005).unwrap();
            damage(&mut scene);
            let error = Session::with_gpus(gpus, small()).unwrap().set_scene(scene).unwrap_err();
            assert!(error.to_string().contains(cause), "{error}");
        }
    });
}

#[test]
fn a_path_starts_from_the_camera_and_the_time_of_its_first_view() {
    on_devices(&PAIR, |gpus| {
        let mut session = Session::with_gpus(gpus, small()).unwrap();
        session.load(&Input::built_in(BuiltIn::Lights, 0.1)).unwrap();
        let mut path = session.view_path(0.0).unwrap();
        assert_ne!(path.at(60.0).camera, path.first.camera, "this scene has a flight");
        path.first.camera.view_angle = 11.0;
        path.first.time = 2.0;
        assert_eq!((path.at(60.0).camera.view_angle, path.at(60.0).time), (11.0, 3.0));
    });
}
