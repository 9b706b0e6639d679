use std::collections::BTreeSet;

use crate::support::*;

const RED: [u8; 4] = [255, 0, 0, 255];
const TWO: &str = "--gpus llvmpipe,llvmpipe";
const FLAT: &str = "-r 100x100 --shading unlit --no-background";

#[test]
fn with_no_arguments_but_the_output_it_draws_the_demo_and_prints_nothing() {
    let folder = Folder::new();
    let output = folder.run("render -o demo.png");
    assert!(
        output.stdout.is_empty()
            && text(&output.stderr).lines().all(|line| line.starts_with("note: "))
    );
    let demo = folder.picture("demo.png");
    let [red, _, blue, alpha] = demo.at(0, 0);
    assert!(demo.size == [1024, 768] && blue > red + 30 && alpha == 255, "no sky");
    assert!(demo.pixels.iter().collect::<BTreeSet<_>>().len() > 5000);
}

#[test]
fn two_vendors_draw_one_picture_and_the_report_says_how() {
    let folder = Folder::new();
    let scan = "--scene scan --scale 0.02 -r 333,211 --frames 3";
    let single = folder.render(&format!("{scan} --gpus llvmpipe"));
    let mixed =
        format!("{scan} --gpus LLVMpipe,swiftshader -s sort-last --shares 60,40 --report r.json");
    folder.render(&mixed).assert_near(&single, 24, 0.02, "two vendors");

    let report = folder.json("r.json");
    assert_eq!(
        (report["strategy"].as_str(), report["frames"].as_u64()),
        (Some("sort-last"), Some(3))
    );
    for figure in
        ["/load_seconds", "/frame_ms/median", "/frame_ms/p99", "/transfer_bytes_per_frame"]
    {
        assert!(report.pointer(figure).unwrap().as_f64().unwrap() > 0.0, "{figure}");
    }
    for (gpu, (name, share)) in
        report["gpus"].as_array().unwrap().iter().zip([("llvmpipe", 0.6), ("SwiftShader", 0.4)])
    {
        assert_eq!(
            (&gpu["name"], &gpu["share"], &gpu["lost"]),
            (&name.into(), &share.into(), &false.into())
        );
        assert!(
            gpu["busy"].as_f64().unwrap() > 0.0
                && gpu["resident_bytes"].as_u64().unwrap() > 100_000
        );
    }
}

#[test]
fn the_camera_options_are_in_the_files_coordinates() {
    let folder = Folder::new();
    let camera = "--camera-position -1,-1,4 --camera-focal-point -1,-1,0 --camera-view-angle 90";
    let covers = |options: &str, columns: std::ops::Range<u32>, rows: std::ops::Range<u32>| {
        let picture = folder.render(&format!("square.obj {FLAT} {TWO} {camera} {options}"));
        let inside = |at: u32| columns.contains(&(at % 100)) && rows.contains(&(at / 100));
        assert!(
            (0..10_000).all(|at| (picture.pixels[at as usize] == RED) == inside(at)),
            "{options}"
        );
    };
    covers("", 50..75, 25..50);
    covers("--camera-view-up 0,-1,0", 25..50, 50..75);
}

#[test]
fn by_default_the_whole_model_is_in_view_whichever_axis_is_up() {
    let folder = Folder::new();
    folder.write(
        "upright.obj",
        "v -1 0 -1 1 0 0\nv 1 0 -1 1 0 0\nv 1 0 1 1 0 0\nv -1 0 1 1 0 0\nf 1 2 3 4\n",
    );
    let framed = folder.render(&format!("square.obj {FLAT}"));
    assert!(framed.fraction(|pixel| pixel == RED) > 0.4);
    assert!((0..100).all(|along| [framed.at(0, along), framed.at(along, 99)] == [[0; 4]; 2]));
    for up in ["-z", "--up +Z", "--up -z"] {
        folder.render(&format!("upright.obj {FLAT} {up}")).assert_same(&framed, up);
    }
    assert!(
        folder.render(&format!("upright.obj {FLAT}")).fraction(|pixel| pixel == RED) > 0.2,
        "seen edge on"
    );
    let from_above = folder.render(&format!("upright.obj {FLAT} --camera-position 0,9,0"));
    assert_eq!(from_above.at(50, 50), RED);
}

#[test]
fn vmgpus_flags_choose_the_files_and_the_gpus() {
    let folder = Folder::new();
    folder.write("parts/a.obj", SQUARE);
    folder.write("parts/b.obj", SQUARE.replace(" 0 1 0 0", " 0.1 0 1 0"));
    folder.write("list.txt", "parts/a.obj parts/b.obj\n");
    for (options, middle, gpus) in [
        ("-p parts -d -s sort-last -c 3 --simulate-mgpu", [0, 255, 0, 255], 3),
        ("-p list.txt -l -s sort-first --simulate-mgpu -b -g", [0, 255, 0, 255], 2),
        ("--path parts --directory --max 1 -s single -c 1", RED, 1),
    ] {
        assert_eq!(folder.render(&format!("{options} {FLAT} --report r.json")).at(50, 50), middle);
        assert_eq!(folder.json("r.json")["gpus"].as_array().unwrap().len(), gpus, "{options}");
    }
}

#[test]
fn a_pattern_writes_every_frame_a_name_the_last_and_a_dash_a_stream() {
    let folder = Folder::new();
    let sequence = format!("render square.obj {FLAT} {TWO} -s alternate --frames 3 --orbit -30 -o");
    folder.run(&format!("{sequence} f%03d.png"));
    folder.run(&format!("{sequence} last.png"));
    assert_eq!(folder.names(), ["f000.png", "f001.png", "f002.png", "last.png", "square.obj"]);
    let files =
        [0, 1, 2].map(|frame| std::fs::read(folder.path(&format!("f00{frame}.png"))).unwrap());
    assert_eq!(folder.run(&format!("{sequence} -")).stdout, files.concat());
    folder.picture("last.png").assert_same(&folder.picture("f002.png"), "the last frame");
    let covered = ["f000.png", "f001.png", "f002.png"]
        .map(|name| folder.picture(name).fraction(|p| p == RED));
    assert!(covered[0] > covered[1] && covered[1] > covered[2]);
}

#[test]
fn jpeg_and_exr_hold_the_same_picture() {
    let folder = Folder::new();
    for name in ["a.JPG", "a.exr"] {
        folder.run(&format!(
            "render square.obj -r 64x64 --shading unlit --background-color 0.5,0.5,0.5 -o {name}"
        ));
    }
    let jpeg = folder.picture("a.JPG");
    assert!(jpeg.at(32, 32)[0] > 250 && jpeg.at(0, 0)[1].abs_diff(128) < 4);
    let exr = image::open(folder.path("a.exr")).unwrap().into_rgba32f();
    assert_eq!(exr[(32, 32)].0, [1.0, 0.0, 0.0, 1.0]);
    assert!((exr[(0, 0)][0] - 0.214).abs() < 0.003, "linear light");
}

#[test]
fn tints_show_each_gpus_share() {
    let picture = Folder::new().render(&format!(
        "square.obj {FLAT} {TWO} --tint-gpus --shares 3,1 --camera-position 0,0,1 --frames-in-flight 1"
    ));
    let [first, second] = [picture.at(0, 0), picture.at(0, 99)];
    assert_eq!([first, second].map(|tint| picture.fraction(|pixel| pixel == tint)), [0.75, 0.25]);
}

#[test]
fn a_trace_has_a_track_for_each_queue_and_thread_and_no_overlaps() {
    let folder = Folder::new();
    folder.render(&format!("--scale 0.05 -r 64x64 {TWO} -s sort-last --frames 5 --trace t.json"));
    let trace = folder.json("t.json");
    let events = trace["traceEvents"].as_array().unwrap();
    for name in ["GPU 0 graphics", "GPU 1 graphics", "recording for GPU 1", "main", "encoder 0"] {
        let track = &events.iter().find(|event| event["args"]["name"] == name).expect(name)["tid"];
        let slices = events.iter().filter(|event| event["ph"] == "X" && event["tid"] == *track);
        let times: Vec<_> =
            slices.map(|slice| ["ts", "dur"].map(|key| slice[key].as_f64().unwrap())).collect();
        assert!(
            !times.is_empty() && times.windows(2).all(|t| t[0][0] + t[0][1] <= t[1][0] + 1e-3),
            "{name}"
        );
    }
}
