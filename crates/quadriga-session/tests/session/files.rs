//! Pictures, reports and traces in files.

use quadriga_session::{Error, Event, Input, Session, TileMode};
use quadriga_testing::on_devices;

use crate::support::*;

#[test]
fn a_sequence_writes_each_frame_and_tells_of_its_progress() {
    let folder = tempfile::tempdir().unwrap();
    on_devices(&PAIR, |gpus| {
        for (tiles, last_event) in [
            (TileMode::WhenNeeded, Event::Frames { done: 3, total: 3 }),
            (TileMode::AtMost(64), Event::Rows { done: 300, total: 300 }),
        ] {
            let mut options = small();
            options.tile_mode = tiles;
            let mut session = with_scan(gpus, options);
            let path = session.view_path(50.0).unwrap();
            let view_of = |frame: u64| path.at(frame as f64);
            let events = Events::of(&mut session);
            let report =
                session.save_sequence(folder.path().join("f%02d.png"), 3, view_of).unwrap();
            assert_eq!(events.take().last(), Some(&last_event));
            assert_eq!((report.frames, report.gpus.len()), (3, 2));
            for frame in 0..3 {
                let file = read_picture(folder.path().join(format!("f0{frame}.png")));
                file.assert_same(&pixels_of(session.render(&view_of(frame))), "a frame's file");
            }
            session.save_sequence(folder.path().join("last.png"), 3, view_of).unwrap();
            let [last, third] =
                ["last.png", "f02.png"].map(|it| read_picture(folder.path().join(it)));
            last.assert_same(&third, "a plain name takes the last frame");
        }
    });
}

#[test]
fn an_output_that_would_lose_something_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let texture = folder.path().join("paint.png");
    image::RgbImage::from_pixel(2, 2, [255, 0, 0].into()).save(&texture).unwrap();
    let original = std::fs::read(&texture).unwrap();
    write(folder.path(), "a.mtl", "newmtl paint\nmap_Kd paint.png\n");
    let obj = "mtllib a.mtl\nusemtl paint\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nf 1/1 2/1 3/1\n";
    let model = write(folder.path(), "a.obj", obj);
    on_devices(&PAIR, |gpus| {
        let mut session = Session::with_gpus(gpus, small()).unwrap();
        session.load(&Input::files([model])).unwrap();
        let mut view = session.view().unwrap();
        assert!(session.save(&view, &texture).unwrap_err().to_string().contains("would destroy"));
        assert_eq!(std::fs::read(&texture).unwrap(), original);

        let jpeg = folder.path().join("a.jpg");
        view.background = None;
        assert!(matches!(session.save(&view, &jpeg), Err(Error::TransparentJpeg)));
        let picture = session.render(&view).unwrap();
        assert!(matches!(picture.save(&jpeg), Err(Error::TransparentJpeg)) && !jpeg.exists());
        picture.save(folder.path().join("a.png")).unwrap();
        read_picture(folder.path().join("a.png")).assert_same(&pixels_of(Ok(picture)), "saved");
    });
}

#[test]
fn a_trace_holds_the_load_and_the_frames_if_it_was_asked_for() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("trace.json");
    on_devices(&PAIR, |gpus| {
        assert!(matches!(with_scan(gpus, small()).save_trace(&file), Err(Error::Usage(_))));
        let mut options = small();
        options.trace = true;
        let mut session = with_scan(gpus, options);
        session.render(&session.view().unwrap()).unwrap();
        session.save_trace(&file).unwrap();
    });
    let trace: serde_json::Value = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
    let events = trace["traceEvents"].as_array().unwrap();
    for name in ["load", "upload", "build frame"] {
        assert!(events.iter().any(|event| event["name"] == name), "{name}");
    }
    assert!(events.iter().any(|event| event["args"]["name"] == "GPU 1 graphics"));
}
