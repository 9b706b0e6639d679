//! A rig file of version 1 is still read, and means what it meant.

use serde_json::Value;

use crate::support::{Folder, printed_json};

pub const EVERY_KEY: &str = include_str!("rig_v1.toml");

/// The planner's answer. It measures nothing, so equal rigs give equal answers.
fn answer(rig: &str) -> Value {
    let folder = Folder::new();
    folder.write("rig.toml", rig);
    printed_json(&folder.run("plan --json --rig rig.toml"))
}

#[test]
fn every_key_takes_effect() {
    let original = answer(EVERY_KEY);
    assert_eq!(original, answer(EVERY_KEY), "answers vary, so a change would prove nothing");
    let lines: Vec<&str> = EVERY_KEY.lines().collect();
    let mut ignored = Vec::new();
    for (index, line) in lines.iter().enumerate() {
        let Some((key, values)) = line.split_once(" = ").filter(|it| it.0 != "version") else {
            continue;
        };
        let (_, other) = values.split_once(" # or ").expect("each key has another value");
        let changed = format!("{key} = {other}");
        if answer(&[&lines[..index], &[&changed], &lines[index + 1..]].concat().join("\n"))
            == original
        {
            ignored.push(format!("line {}: {line}", index + 1));
        }
    }
    assert!(ignored.is_empty(), "these change nothing:\n{}", ignored.join("\n"));
}

#[test]
fn every_default_remains() {
    // The lines that start with `+` give the defaults.
    const RIG: &str = r#"
        version = 1
        + name = "rig.toml"
        [host]
        + cores = 8
        + copy_gb_per_s = 10
        [[gpu]]
        + name = "GPU"
        + count = 1
        + speed = 1
        + memory_gb_per_s = 100
        + bus_gb_per_s = 12
        + latency_ms = 0.05
        + link = "shared"
        + queues = ["compute", "transfer"]
        + cores = 0
        [[gpu]]
        link = "staged"
        cores = 12
        [[workload]]
        width = 1280
        height = 720
        geometry_ms = 6
        fill_ms = 4
        + shading_ms = 0
        + fixed_ms = 0
        + repeated_by_screen = 0.05
        + repeated_by_data = 0.1
        + covered = 0.5
        + layer_bytes = 4
        + build_ms = 0.2
        + record_ms = 0.2
        + data_gib = 0
        [workload.shadows]
        lights = 1
        map_ms = 2
        + mask_bits = 4
        [workload.post]
        ms = 2
        + input_bytes = 8
        + reach = 0
        [workload.compute]
        ms = 3
        + output_bytes = 0
    "#;
    assert_eq!(answer(&RIG.replace('+', "#")), answer(&RIG.replace('+', "")));
}

#[test]
fn times_are_milliseconds_at_speed_1_or_one_for_each_gpu() {
    let workload =
        |times: &str| format!("[[workload]]\nwidth = 8\nheight = 8\nfill_ms = {times}\n");
    let gpus = "version = 1\n[[gpu]]\n[[gpu]]\nspeed = 4\n";
    let answer = answer(&[gpus, &workload("800"), &workload("[300, 500]")].concat());
    for (workload, gpu, expected) in [(0, 0, 800.0), (0, 1, 200.0), (1, 0, 300.0), (1, 1, 500.0)] {
        let plans = answer["workloads"][workload]["plans"].as_array().unwrap();
        let is_alone = |plan: &&Value| plan["strategy"] == "single" && plan["primary"] == gpu;
        let predicted = plans.iter().find(is_alone).unwrap()["frame_ms"].as_f64().unwrap();
        assert!((predicted / expected - 1.0).abs() < 0.02, "{predicted} ms, not {expected}");
    }
}
