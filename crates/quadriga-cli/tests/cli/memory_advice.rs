//! Whatever a refusal for lack of memory suggests works when it is followed.

use std::collections::BTreeSet;

use crate::support::*;

/// `line` with `option` set to `value`, or without the option if there is none.
fn with_option(line: &str, option: &str, value: Option<&str>) -> String {
    let mut words: Vec<&str> = line.split_whitespace().collect();
    if let Some(at) = words.iter().position(|&word| word == option) {
        words.drain(at..at + 2);
    }
    words.extend(value.into_iter().flat_map(|value| [option, value]));
    words.join(" ")
}

/// The kind of a remedy, and the options of a user who follows it.
fn followed(line: &str, remedy: &str) -> (&'static str, String) {
    let set = |option, value: &str| with_option(line, option, Some(value));
    let divided = || with_option(&set("-s", "sort-last"), "--shares", None);
    match remedy.split(' ').collect::<Vec<_>>()[..] {
        [mib, "MiB", "on", "each", "GPU"] => {
            ("budget", set("--memory-budget", &format!("{mib}MiB")))
        }
        [count, "such", "GPUs"] => ("more GPUs", set("-c", count)),
        ["sort-last", _, _, _, "on", "all", ..] => ("sort-last", divided()),
        ["sort-last", _, _, _, "on", count, ..] => {
            ("sort-last on more GPUs", with_option(&divided(), "-c", Some(count)))
        }
        ["a", "picture", "of", size] => ("smaller picture", set("-r", &size.replace('×', "x"))),
        ["--compress-textures,", ..] => ("compression", format!("{line} --compress-textures")),
        ["--shadow-size", side] => ("smaller shadows", set("--shadow-size", side)),
        ["--shadows", "off"] => ("no shadows", set("--shadows", "off")),
        ["leaving", "out", "--post"] => ("no effects", with_option(line, "--post", None)),
        _ => panic!("nobody could follow `{remedy}`"),
    }
}

/// Follows each remedy of the refusal of `options`, and returns their kinds.
#[track_caller]
fn follow_advice(folder: &Folder, options: &str) -> BTreeSet<&'static str> {
    let render =
        |options: &str| folder.command(&format!("render --simulate-mgpu -o a.png {options}"));
    let refusal = render(options).output().unwrap();
    let message = text(&refusal.stderr);
    assert_eq!(refusal.status.code(), Some(1), "{options}: {message}");
    let (_, advice) = message.trim_end().split_once("What would help: ").expect(&message);
    let follow = |remedy| {
        let (kind, options) = followed(options, remedy);
        succeed(&mut render(&options));
        kind
    };
    advice.split("; or ").map(follow).collect()
}

#[test]
fn advice_counts_shadow_maps_g_buffers_and_transparent_layers() {
    let folder = Folder::new();
    let mut kinds = BTreeSet::new();
    for options in [
        "--scene glass --scale 0.1 -c 2 --memory-budget 4MiB -r 160x120",
        "--scene glass --scale 0.1 -c 3 -s sort-last --samples 2 --memory-budget 24MiB -r 160x120",
        "--scene lights --scale 0.05 -c 2 --offload async-shadows --frames 3 --memory-budget 12MiB -r 96x64",
        "--scale 0.05 -c 3 -s alternate --stereo --inject-loss 0@1 --frames 2 --memory-budget 14MiB -r 160x60",
        "square.obj --light 0,0,1 --light-orbit 40 --frames 5 -c 1 --memory-budget 3MiB -r 256x256",
    ] {
        kinds.extend(follow_advice(&folder, options));
    }
    assert!(kinds.is_superset(&["budget", "smaller shadows", "no shadows"].into()), "{kinds:?}");
}

#[test]
fn advice_counts_effects_and_how_far_they_keep_tiles_from_shrinking() {
    let options = "square.obj --post bloom,dof -c 1 --memory-budget 3MiB -r 1200x1200";
    let kinds = follow_advice(&Folder::new(), options);
    assert_eq!(kinds, ["budget", "no effects", "smaller picture"].into());
}

#[test]
fn advice_divides_a_scene_only_where_its_textures_can_be_divided() {
    let folder = Folder::new();
    let mut kinds = BTreeSet::new();
    for options in ["-c 1", "-c 2 -s sort-first", "-c 5 -s alternate"] {
        let terrain = "--scene terrain --scale 0.08 --memory-budget 8MiB -r 160x120";
        kinds.extend(follow_advice(&folder, &format!("{terrain} {options}")));
    }
    let expected = ["budget", "compression", "more GPUs", "sort-last", "sort-last on more GPUs"];
    assert_eq!(kinds, expected.into());

    // One texture covers this model, so every GPU that draws any of it holds all of that.
    folder.write(
        "m.obj",
        "mtllib m.mtl\nusemtl a\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nf 1/1 2/1 3/1\n",
    );
    folder.write("m.mtl", "newmtl a\nmap_Kd m.png\n");
    image::RgbImage::new(1500, 1500).save(folder.path("m.png")).unwrap();
    let advice =
        |mib| follow_advice(&folder, &format!("m.obj -c 2 -r 160x120 --memory-budget {mib}MiB"));
    assert_eq!([advice(2), advice(6)], [["budget"].into(), ["budget", "compression"].into()]);
}

#[test]
fn a_loss_and_a_shortage_together_end_in_tiles_whichever_shows_first() {
    let folder = Folder::new();
    let scene = "--scene glass --scale 0.2 -r 400x300 --frames 3 --orbit 9 --shadow-size 256";
    let expected = folder.render(scene);
    for loss in ["0@0", "1@1"] {
        let gpus = format!("--simulate-mgpu -c 3 -s alternate --inject-loss {loss}");
        let picture = folder.render(&format!("{scene} {gpus} --memory-budget 8MiB"));
        picture.assert_near(&expected, 3, 0.001, loss);
    }
}

#[test]
fn bench_and_plan_say_what_they_need_and_promise_nothing() {
    let folder = Folder::new();
    for command in ["bench --seconds 1", "plan"] {
        let line = format!("{command} --scene terrain --scale 0.08 -c 2 --memory-budget 4MiB");
        let output = folder.command(&line).output().unwrap();
        let message = text(&output.stderr);
        assert_eq!(output.status.code(), Some(1));
        assert!(
            message.contains("needs room on each GPU") && !message.contains("help"),
            "{message}"
        );
    }
}
