//! The program as the ranks of an MPI job on this machine, against one process.

#[allow(dead_code)]
#[path = "cli/support.rs"]
mod support;

use std::fmt::Write;
use std::process::Command;

use serde_json::Value;
use support::{Folder, succeed, text};

const PROGRAM: &str = env!("CARGO_BIN_EXE_quadriga");
const VIEW: &str = "-r 200x150 --camera-position 4,5,9 --camera-focal-point 1,0,0";

/// A job whose ranks run the same line. After a `:` comes the line of one more rank.
fn job(folder: &Folder, ranks: usize, lines: &str) -> Command {
    let mut command = quadriga_testing::mpirun(ranks);
    for (nth, line) in lines.split(" : ").enumerate() {
        command.args(if nth > 0 { &[":", "-n", "1"][..] } else { &[] });
        command.args([PROGRAM, "render"]).args(line.split_whitespace());
    }
    command.current_dir(folder.path(""));
    command
}

/// Checks every frame against one process's, and returns the report.
#[track_caller]
fn assert_like_one_process(folder: &Folder, ranks: usize, cluster: &str, options: &str) -> Value {
    folder.run(&format!("render -s single -o one%d.png {options}"));
    let line = format!("{cluster} --validate -o all%d.png --report all.json {options}");
    succeed(&mut job(folder, ranks, &line));
    let report = folder.json("all.json");
    for frame in 0..report["frames"].as_u64().unwrap() {
        let [one, all] = ["one", "all"].map(|it| folder.picture(&format!("{it}{frame}.png")));
        assert!(one.fraction(|pixel| pixel != one.at(0, 0)) > 0.05, "{options} shows nothing");
        all.assert_near(&one, 2, 0.0005, &format!("{ranks} ranks {cluster} {options} {frame}"));
        std::fs::remove_file(folder.path(&format!("all{frame}.png"))).unwrap();
    }
    assert!(!folder.names().iter().any(|name| name.starts_with("all") && name.ends_with("png")));
    report
}

#[track_caller]
fn assert_fails(folder: &Folder, ranks: usize, lines: &str, status: i32, words: &[&str]) {
    let output = job(folder, ranks, lines).output().unwrap();
    let said = text(&output.stderr);
    assert_eq!(output.status.code(), Some(status), "{lines}: {said}");
    let errors: Vec<_> = said.lines().filter(|line| line.starts_with("error:")).collect();
    assert_eq!(errors.len(), 1, "{lines}: {said}");
    assert!(words.iter().all(|word| errors[0].contains(word)), "{lines}: {said}");
}

/// A coloured wavy sheet of 2n² triangles, which cuts through its neighbours.
fn sheet(nth: usize, n: usize, offset: f64) -> String {
    let mut obj = String::new();
    for (x, z) in (0..=n).flat_map(|z| (0..=n).map(move |x| (x as f64, z as f64))) {
        let x = 3.0 * x / n as f64 + nth as f64 - 1.5;
        let z = 3.0 * z / n as f64 - 1.5;
        let y = 0.5 * (2.0 * x + 2.1 * nth as f64).sin() * (1.5 * z).cos();
        let [r, g, b] = [0, 1, 2].map(|channel| if channel == nth % 3 { 0.9 } else { 0.3 });
        writeln!(obj, "v {:.4} {y:.4} {z:.4} {r} {g} {b}", x + offset).unwrap();
    }
    for at in (0..n).flat_map(|z| (1..=n).map(move |x| z * (n + 1) + x)) {
        writeln!(obj, "f {at} {} {} {}", at + n + 1, at + n + 2, at + 1).unwrap();
    }
    obj
}

fn with_tiles(count: usize, n: usize, offset: f64) -> Folder {
    let folder = Folder::new();
    (0..count).for_each(|nth| folder.write(&format!("tiles/{nth}.obj"), sheet(nth, n, offset)));
    folder
}

fn of_each_rank(report: &Value, field: &str) -> Vec<Value> {
    report["cluster"]["ranks"].as_array().unwrap().iter().map(|it| it[field].clone()).collect()
}

#[test]
fn any_number_of_ranks_divides_the_files_and_draws_one_processs_picture() {
    // Survey coordinates, and a camera that only the bounds of all can give.
    let folder = with_tiles(3, 130, 4e6);
    for ranks in [1, 2, 3, 5] {
        let report = assert_like_one_process(&folder, ranks, "--cluster", "tiles -z -r 200x150");
        assert_eq!(report["cluster"]["dealing"], "data");
        let held = of_each_rank(&report, "primitives");
        let (held, total): (Vec<u64>, u64) =
            (held.iter().flat_map(Value::as_u64).collect(), 3 * 2 * 130 * 130);
        assert_eq!((held.len(), held.iter().sum()), (ranks, total));
        assert!(held.iter().all(|own| own.abs_diff(total / ranks as u64) < 8192), "{held:?}");
    }
}

#[test]
fn ranks_with_nothing_to_draw_change_nothing() {
    let folder = with_tiles(2, 8, 0.0);
    let options = format!("tiles {VIEW} --no-background --post fxaa");
    let report = assert_like_one_process(&folder, 5, "--cluster", &options);
    assert_eq!(of_each_rank(&report, "primitives").iter().filter(|&it| it == 0).count(), 3);
}

#[test]
fn each_rank_divides_its_share_among_its_own_gpus() {
    let folder = with_tiles(2, 100, 0.0);
    for split in ["sort-first --tiles checker", "sort-last", "alternate"] {
        let cluster = format!("--cluster=data --simulate-mgpu -c 4 -s {split}");
        let options = format!("tiles {VIEW} --frames 4 --orbit 20");
        let report = assert_like_one_process(&folder, 2, &cluster, &options);
        let gpus = of_each_rank(&report, "gpus");
        assert!(gpus.iter().all(|gpus| gpus.as_array().unwrap().len() == 2), "{gpus:?}");
    }
}

#[test]
fn transparency_and_effects_are_right_across_ranks() {
    let folder = Folder::new();
    let glass = "--scene glass --shadows off -r 200x150";
    let sequence = format!("{glass} --frames 3 --orbit 40");
    for (ranks, gpus, options) in [
        (3, "", sequence.clone()),
        (2, "--simulate-mgpu -c 4 -s sort-last", format!("{glass} --no-background")),
        (
            2,
            "--simulate-mgpu -c 4 -s sort-first",
            format!("{sequence} --post bloom,dof,outline,fxaa"),
        ),
        (5, "", "--scale 0.1 --shadows off -r 200x150 --post bloom --pipeline deferred".into()),
    ] {
        let report =
            assert_like_one_process(&folder, ranks, &format!("--cluster=data {gpus}"), &options);
        assert!(of_each_rank(&report, "primitives").iter().all(|held| held != 0), "{report}");
    }
}

#[test]
fn an_opaque_surface_hides_another_ranks_deeper_layers() {
    // Eight panes in one file, with a wall from another between the sixth and the seventh.
    let folder = Folder::new();
    let square =
        |z: f64| format!("v -1 -1 {z}\nv 1 -1 {z}\nv 1 1 {z}\nv -1 1 {z}\nf -4 -3 -2 -1\n");
    let pane = |nth| {
        format!(
            "usemtl {}\n{}",
            if nth < 6 { "red" } else { "blue" },
            square(-0.1 * f64::from(nth))
        )
    };
    let panes = format!("mtllib m.mtl\n{}", (0..8).map(pane).collect::<String>());
    folder.write("both/m.mtl", "newmtl red\nKd 1 0 0\nd 0.1\nnewmtl blue\nKd 0 0 1\nd 0.9\n");
    folder.write("both/wall.obj", format!("{:1$}\n", square(-0.55), panes.len()));
    folder.write("both/panes.obj", panes);
    let report = assert_like_one_process(&folder, 2, "--cluster", "both -r 120x90");
    assert_eq!(of_each_rank(&report, "primitives"), [16, 2]);
}

#[test]
fn one_files_lights_cameras_and_metal_reach_every_rank() {
    let folder = with_tiles(2, 20, 0.0);
    let gltf = r#"{"asset":{"version":"2.0"},"extensionsUsed":["KHR_lights_punctual"],
        "extensions":{"KHR_lights_punctual":{"lights":[{"type":"point","intensity":60}]}},
        "cameras":[{"type":"perspective","perspective":{"yfov":0.9,"znear":0.1}}],
        "nodes":[{"mesh":0},{"camera":0,"translation":[0.5,1.5,5]},
            {"translation":[1,4,2],"extensions":{"KHR_lights_punctual":{"light":0}}}],
        "scenes":[{"nodes":NODES}],"materials":[{}],
        "meshes":[{"primitives":[{"attributes":{"POSITION":0},"material":0}]}],
        "accessors":[{"bufferView":0,"componentType":5126,"count":3,"type":"VEC3"}],
        "bufferViews":[{"buffer":0,"byteLength":36}],"buffers":[{"byteLength":36,"uri":"t.bin"}]}"#;
    let corners = [0f32, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 2.0, 0.0];
    folder.write("tiles/t.bin", bytemuck::bytes_of(&corners));
    for nodes in ["[0,1]", "[0,1,2]"] {
        folder.write("tiles/z.gltf", gltf.replace("NODES", nodes));
        assert_like_one_process(
            &folder,
            3,
            "--cluster=data",
            "tiles --camera-index 0 --shadows off -r 200x150",
        );
    }
}

#[test]
fn a_sequence_is_divided_by_frames_if_every_rank_can_hold_the_scene() {
    let folder = Folder::new();
    let options = "--scene lights --shadow-size 256 --samples 2 -r 96x64 --frames 7";
    let report = assert_like_one_process(&folder, 3, "--cluster", options);
    assert_eq!((&report["cluster"]["dealing"], &report["frames"]), (&"frames".into(), &7.into()));

    let terrain = "--scene terrain --scale 0.25 --shadows off -r 96x64 --frames 3 --orbit 9";
    let report = assert_like_one_process(&folder, 3, "--cluster --memory-budget 48MiB", terrain);
    assert_eq!(report["cluster"]["dealing"], "data");
}

#[test]
fn what_ranks_cannot_do_is_refused_by_name() {
    let folder = with_tiles(2, 8, 0.0);
    for (options, name) in [
        ("--cluster=data tiles --light 1,5,1", "shadows"),
        ("--cluster=data tiles --samples 4", "--samples"),
        ("--cluster=data tiles --stereo", "--stereo"),
        ("--cluster=data --scene pixels", "backdrop"),
        ("--cluster tiles --tile-size 64", "tiles"),
        ("--cluster tiles --trace t.json", "--trace"),
    ] {
        assert_fails(&folder, 2, &format!("{options} -o x.png"), 2, &[name]);
    }
    let large = "--cluster --scene terrain --scale 0.25 --samples 2 --memory-budget 48MiB -o x.png";
    assert_fails(&folder, 2, large, 1, &["not enough GPU memory"]);
    assert!(!folder.path("x.png").exists());
}

#[test]
fn shadows_are_drawn_by_frames_though_the_shares_together_would_not_fit() {
    // Every share has the one large texture.
    let folder = Folder::new();
    image::RgbImage::new(2048, 2048).save(folder.path("t.png")).unwrap();
    folder.write("m.mtl", "newmtl m\nKe 0.5 0 0\nmap_Kd t.png\n");
    for nth in 0..4 {
        let corners = format!("v {nth} 0 0\nv {} 0 0\nv {nth} 3 0\nvt 0 0\n", nth + 1);
        folder.write(
            &format!("all/{nth}.obj"),
            format!("mtllib ../m.mtl\nusemtl m\n{corners}f 1/1 2/1 3/1\n"),
        );
    }
    let options = "all --light 1,1,4 --shadow-size 64 -r 96x64";
    let report = assert_like_one_process(&folder, 4, "--cluster --memory-budget 64MiB", options);
    assert_eq!(report["cluster"]["dealing"], "frames");
}

#[test]
fn an_error_on_one_rank_ends_the_job_with_its_message() {
    let folder = with_tiles(3, 20, 0.0);
    let line = format!("--cluster=data tiles {VIEW} --frames 30 -o f%d.png");
    let lost = ["rank 2", "no GPU is left"];
    assert_fails(&folder, 2, &format!("{line} : {line} --inject-loss 0@9"), 1, &lost);
    assert!(folder.path("f0.png").exists() && !folder.path("f9.png").exists());
    let by_frames = line.replace("=data", "=frames");
    assert_fails(&folder, 2, &format!("{by_frames} : {by_frames} --inject-loss 0@9"), 1, &lost);
    for other in
        [line.clone() + " --sky studio", line.clone() + " --cull off", line.replace("png", "jpg")]
    {
        assert_fails(&folder, 2, &format!("{line} : {other}"), 1, &["rank 2", "options"]);
    }
    assert_fails(&folder, 2, &format!("{line} : {line} --max 1"), 1, &["rank 2", "models"]);
    assert_fails(&folder, 3, "--cluster tiles -o no/x.png", 1, &["rank 0", "no folder"]);

    folder.write("tiles/2.obj", sheet(2, 20, 0.0) + "f 1 2 99999\n");
    assert_fails(&folder, 3, &line, 1, &["rank 2", "2.obj"]);
    assert_like_one_process(&folder, 3, "--cluster", &format!("tiles {VIEW} --keep-going"));
    assert_fails(&folder, 3, "--cluster tiles/2.obj --keep-going -o x.png", 1, &["no file"]);
}

#[test]
fn a_rank_that_loses_one_of_its_gpus_goes_on() {
    let cluster = "--cluster=data --simulate-mgpu -c 4 -s sort-last --inject-loss 0@2";
    let options = "--scene glass --shadows off -r 120x90 --frames 6 --orbit 10";
    let report = assert_like_one_process(&Folder::new(), 2, cluster, options);
    assert!(of_each_rank(&report, "gpus").iter().all(|gpus| gpus[0]["lost"] == true));
}

#[test]
fn a_ranks_peak_memory_falls_with_its_share() {
    let folder = Folder::new();
    let tile = sheet(0, 200, 0.0);
    (0..32).for_each(|nth| folder.write(&format!("tiles/{nth}.obj"), &tile));
    let peak = |ranks: usize, model: &str| {
        // On standard error `time` writes a letter at a time, and the ranks' letters would mix.
        folder.write("peaks", "");
        let mut command = quadriga_testing::mpirun(ranks);
        command.args("time --append --output peaks --format %M".split(' ')).arg(PROGRAM);
        command.args("render --cluster --gpus llvmpipe -r 64x48 -o x.png".split(' ')).arg(model);
        succeed(command.current_dir(folder.path("")));
        let peaks: Vec<f64> = folder.read("peaks").lines().map(|it| it.parse().unwrap()).collect();
        assert_eq!(peaks.len(), ranks);
        peaks.into_iter().fold(0.0, f64::max)
    };
    let idle = peak(1, "square.obj");
    let [one, two, four] = [1, 2, 4].map(|ranks| peak(ranks, "tiles") - idle);
    assert!(two < 0.7 * one && four < 0.45 * one, "{one}, {two} and {four} KiB over {idle}");
}
