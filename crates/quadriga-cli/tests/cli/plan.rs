//! `quadriga plan`, rig files, and the verdicts on published machines.

use serde_json::Value;

use crate::support::*;

const RIGS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../rigs");

const PAIR: &str = "\
version = 1
[[gpu]]
count = 2
[[workload]]
width = 640
height = 480
fill_ms = 20
";

/// The workloads of a shipped rig, ranked with no driver to be found.
fn ranked(rig: &str, options: &str) -> Vec<Value> {
    let mut command = Folder::new().command(&format!("plan --json {options} --rig"));
    command.arg(format!("{RIGS}/{rig}.toml")).current_dir(RIGS).env("VK_DRIVER_FILES", "none");
    printed_json(&succeed(&mut command))["workloads"].as_array().unwrap().clone()
}

#[track_caller]
fn row<'a>(workload: &'a Value, name: &str) -> &'a Value {
    let plans = workload["plans"].as_array().unwrap();
    plans.iter().find(|plan| plan["name"] == name).unwrap_or_else(|| panic!("no {name}"))
}

#[track_caller]
fn speed_up(workload: &Value, name: &str) -> f64 {
    row(workload, name)["speed_up"].as_f64().unwrap()
}

/// Every one of these plans lost for James. docs/benchmarks.md reports those that the model lets win.
#[test]
fn the_model_disagrees_with_james_on_one_light_at_1080p_and_on_nothing_else() {
    let mut winners = Vec::new();
    let choices = ["single on 0, shadows=1 on 1", "single on 0"];
    for (workload, choice) in ranked("james", "").into_iter().zip(choices) {
        assert_eq!(workload["choice"], choice);
        for lights in 1..=4 {
            let plans = [
                format!("single on 0, shadows={lights} on 1"),
                format!("single on 0, async-shadows={lights} on 1"),
                format!("sort-first on 0,1, shadows={lights}"),
            ];
            let winning = plans.into_iter().filter(|name| speed_up(&workload, name) >= 1.0);
            winners.extend(winning.map(|name| format!("{}: {name}", workload["height"])));
        }
    }
    let expected = [
        "1080: single on 0, shadows=1 on 1",
        "1080: single on 0, async-shadows=1 on 1",
        "1080: sort-first on 0,1, shadows=1",
    ];
    assert_eq!(winners, expected);
    // Of the five split frames, only that with one light's shadows at 1080p and 95% wins.
    for (shares, losers) in [("50,50", [5, 5]), ("95,5", [4, 5])] {
        for (workload, losers) in
            ranked("james", &format!("--shares {shares}")).into_iter().zip(losers)
        {
            let plans = workload["plans"].as_array().unwrap();
            let split = plans.iter().filter(|plan| plan["strategy"] == "sort-first");
            assert_eq!(split.filter(|plan| plan["speed_up"].as_f64() < Some(1.0)).count(), losers);
            assert!(speed_up(&workload, "sort-first on 0,1") < 1.0, "{shares}");
        }
    }
}

#[test]
fn leis_offloads_win_and_lose_as_they_did() {
    for (rig, wins) in [("lei-2070", [false, true, false]), ("lei-1050", [false, true, true])] {
        let workloads = ranked(rig, "");
        assert_eq!(workloads.len(), 4);
        let time = |at: usize, name: &str| row(&workloads[at], name)["frame_ms"].as_f64().unwrap();
        // The last workload is the first with the discrete GPU presenting, as it did alone.
        for (at, (task, alone)) in
            [("post", 3), ("compute", 1), ("compute", 2)].into_iter().enumerate()
        {
            let name = format!("single on 0, {task} on 1");
            assert_eq!(time(at, &name) < time(alone, "single on 0"), wins[at], "{rig}: {name}");
            let reason = row(&workloads[at], &name)["reason"].as_str().unwrap();
            assert_eq!(reason.starts_with("saves"), wins[at], "{reason}");
            assert!(wins[at] || reason.starts_with("the second GPU would finish"), "{reason}");
        }
    }
}

#[test]
fn the_server_scales_and_pools_its_memory() {
    let workloads = ranked("server", "--goal latency");
    assert!(speed_up(&workloads[0], "sort-first on 0-7") > 7.5);
    assert_eq!(row(&workloads[2], "sort-first on 0-7")["fits"], false);
    assert_eq!(row(&workloads[2], "sort-last on 0-7, merged on 0")["fits"], true);
    let choice = row(&workloads[2], workloads[2]["choice"].as_str().unwrap());
    assert!(choice["fits"] == true && choice["speed_up"].as_f64() > Some(4.0), "{choice}");
    for count in 3..=8 {
        let turns = speed_up(&ranked("server", "")[1], &format!("alternate on 0-{}", count - 1));
        assert!((turns - f64::from(count)).abs() < 0.05, "{turns} on {count}");
    }
    assert_eq!(
        row(&ranked("laptop", "")[0], "single on 0, async-shadows=1 on 1")["changes_picture"],
        true
    );
}

#[test]
fn a_scene_is_measured_for_this_machine_or_for_a_rig() {
    let folder = Folder::new();
    let table =
        text(&folder.run("plan square.obj -r 64x48 --gpus llvmpipe,swiftshader --validate").stdout);
    for part in
        ["GPU 1: SwiftShader", "square.obj, 64×48", "sort-first on 0,1", "fastest alone", "Best: "]
    {
        assert!(table.contains(part), "no {part} in {table}");
    }
    // The larger picture's copy to the host takes a good part of its drawing's time.
    for size in ["64x48", "1024x768"] {
        let mut command =
            folder.command(&format!("plan square.obj -r {size} --frame-ms 500 --json --rig"));
        let advice = printed_json(&succeed(command.arg(format!("{RIGS}/workstation.toml"))));
        let time = row(&advice["workloads"][0], "single on 0")["frame_ms"].as_f64().unwrap();
        assert!((time - 500.0).abs() < 5.0 && advice["gpus"][1] == "old card", "{advice}");
    }
}

#[test]
fn a_rig_reads_the_same_from_windows_and_scales_with_the_resolution() {
    let folder = Folder::new();
    folder.write("a.toml", PAIR);
    let plain = folder.run("plan --rig a.toml").stdout;
    folder.write("a.toml", format!("\u{feff}{}", PAIR.replace('\n', "\r\n")));
    assert_eq!(text(&folder.run("plan --rig a.toml").stdout), text(&plain));
    let larger = printed_json(&folder.run("plan --rig a.toml -r 1280x960 --json"));
    assert_eq!(
        row(&larger["workloads"][0], "single on 0")["frame_ms"].as_f64().unwrap().round(),
        80.0
    );
}

#[test]
fn a_faulty_rig_is_refused_with_its_line() {
    let with = |old: &str, new: &str| PAIR.replace(old, new).into_bytes();
    let faults = [
        (with("version = 1", ""), "1: a rig file must begin with `version = 1`"),
        (with("version = 1", "\nversion = 2\nnew = 1"), "2: this is version 2"),
        (with("[[gpu]]", "[gpu]"), "2: write [[gpu]]"),
        (with("count", "cuont"), "3: unknown field `cuont`"),
        (with("count = 2", "count = 0"), "3: 0 is not a whole number from 1 to 32"),
        (with("count = 2", "count = 33"), "3: 33 is not a whole number from 1 to 32"),
        (with("count = 2", "[[gpu]]\ncount = 32"), "4: a rig can have at most 32 GPUs"),
        (with("count = 2", &"[[gpu]]\n".repeat(32)), "34: a rig can have at most 32 GPUs"),
        (with("[[gpu]]\ncount = 2", ""), "1: a rig needs at least one [[gpu]]"),
        (with("count = 2", "speed = 0"), "3: 0.0 is not a number from 0.000001"),
        (with("count = 2", "link = \"fast\""), "3: unknown variant `fast`"),
        (with("= 20", "= nan"), "7: NaN is not a number from 0"),
        (with("= 20", "= [1, -2]"), "7: -2.0 is not a number from 0"),
        (with("= 20", "= [1]"), "7: a list needs one time for each of the 2 GPUs, not 1"),
        (with("= 20", "= \"20\""), "7: invalid type: string"),
        (with("= 20", "= 2,5"), "7: "),
        (with("fill_ms = 20", "shown_on = 2"), "7: the rig's GPUs are numbered from 0 to 1"),
        (with("width = 640\n", ""), "4: missing field `width`"),
        ([PAIR.as_bytes(), b"name = \"\xe9\""].concat(), "8: this is not UTF-8"),
    ];
    let folder = Folder::new();
    for (content, expected) in faults {
        folder.write("a.toml", content);
        let output = folder.command("plan --rig a.toml").output().unwrap();
        let message = text(&output.stderr);
        assert!(message.starts_with(&format!("error: a.toml:{expected}")), "{expected}: {message}");
        assert_eq!((output.status.code(), output.stdout.len()), (Some(1), 0));
    }
}
