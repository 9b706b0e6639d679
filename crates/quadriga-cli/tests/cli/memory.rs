//! Budgets, and scenes that are larger than one.

use crate::support::*;

/// About 47 MiB.
const TERRAIN: &str = "--scene terrain --scale 0.18 -r 160x120";

#[test]
fn a_scene_that_cannot_fit_is_refused_with_what_would_help() {
    let folder = Folder::new();
    let refused = |options: &str, words: &[&str]| {
        let line = format!("render {TERRAIN} --memory-budget 20MiB -o a.png {options}");
        assert_refused(&folder, &mut folder.command(&line), 1, words);
    };
    refused("-c 1", &["scene needs 4", "GPU 0 has 20.0 MiB", "3 such GPUs", "--compress-textures"]);
    refused("-c 3 --simulate-mgpu -s alternate", &["alternate does not divide", "sort-last"]);
    assert_refused(
        &folder,
        &mut folder.command("render --memory-budget 512 -o a.png"),
        2,
        &["512MiB"],
    );
}

#[test]
fn each_remedy_works_within_the_budget() {
    let folder = Folder::new();
    let expected = folder.render(&format!("{TERRAIN} -s single"));
    let refusal =
        folder.command(&format!("render {TERRAIN} -c 1 --memory-budget 20MiB -o a.png")).output();
    let refusal = text(&refusal.unwrap().stderr);
    let named = refusal.split(" MiB on each").next().unwrap().rsplit(' ').next().unwrap();
    for (budget, options, strategy, (levels, fraction)) in [
        (20, "-c 3 --simulate-mgpu", "sort-last", (3, 0.001)),
        (20, "-c 1 --compress-textures", "single", (32, 0.03)),
        (named.parse().unwrap(), "-c 1", "single", (0, 0.0)),
    ] {
        let line = format!("{TERRAIN} {options} --memory-budget {budget}MiB --report r.json");
        folder.render(&line).assert_near(&expected, levels, fraction, options);
        let report = folder.json("r.json");
        assert_eq!(report["strategy"], strategy);
        for gpu in report["gpus"].as_array().unwrap() {
            assert!((1 << 20..=budget << 20).contains(&gpu["resident_bytes"].as_u64().unwrap()));
        }
    }
}

#[test]
fn plan_measures_a_scene_that_no_gpu_holds() {
    let line = format!("plan {TERRAIN} -c 3 --simulate-mgpu --memory-budget 20MiB --json");
    let advice = printed_json(&Folder::new().run(&line));
    let plans = advice["workloads"][0]["plans"].as_array().unwrap();
    let fitting: Vec<_> = plans.iter().filter(|plan| plan["fits"] == true).collect();
    assert!(
        !fitting.is_empty() && fitting.iter().all(|plan| plan["strategy"] == "sort-last"),
        "{advice}"
    );
}
