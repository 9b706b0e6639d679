//! What a benchmark reports. How fast anything is, is no test's business.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::Value;

use crate::support::*;

const SHORT: &str = "--rounds 2 --frames 4 --validate";

#[test]
fn every_case_has_its_figures_at_every_resolution() {
    let line = format!(
        "bench --scene scan --scale 0.002 --gpus llvmpipe,llvmpipe,llvmpipe --samples 2 -r 96x64,65x33 {SHORT} --seconds 2 --json"
    );
    let results = printed_json(&Folder::new().run(&line));
    let runs = results["runs"].as_array().unwrap();
    assert_eq!(runs.iter().map(|run| run["width"].as_u64().unwrap()).collect::<Vec<_>>(), [96, 65]);
    let cases = runs[0]["cases"].as_array().unwrap();
    let names: Vec<&str> = cases.iter().map(|case| case["name"].as_str().unwrap()).collect();
    let plans = [
        "sort-first bands",
        "sort-first grid",
        "sort-first checker",
        "sort-last",
        "alternate",
        "hybrid bands",
        "subpixel",
        "auto",
    ];
    assert_eq!(
        names,
        [&["GPU 0 alone", "GPU 1 alone", "GPU 2 alone", "all at once"][..], &plans].concat()
    );

    for case in cases {
        for figure in [
            "frame_ms/p99",
            "latency_ms/median",
            "speed_up/min",
            "utilisation/max",
            "efficiency/median",
            "bytes_moved_per_frame",
        ] {
            assert!(
                case.pointer(&format!("/{figure}")).unwrap().as_f64().unwrap() > 0.0,
                "{figure} of {case}"
            );
        }
        assert!(case["differing_pixels"].as_f64().unwrap() < 0.001, "{case}");
        assert!(
            case["gpus"]
                .as_array()
                .unwrap()
                .iter()
                .any(|gpu| gpu["passes_ms"]["forward"].as_f64() > Some(0.0))
        );
    }
    assert_eq!(cases[3]["efficiency"]["median"], 1.0);
    assert!(
        cases
            .iter()
            .all(|case| (case["predicted_ms"].as_f64() > Some(0.0))
                == (case["kind"] != "all-at-once"))
    );
    assert!(cases[11]["chose"][1].as_str().unwrap().contains(" on "));
    assert_eq!(cases[4]["bytes_moved_per_frame"], 96 * 64 * 4);
    assert_eq!(results["links"].as_array().unwrap().len(), 5);
    assert!(results["memory_copy_gb_per_s"].as_f64() > Some(0.0));
}

#[test]
fn a_scenes_tasks_are_offloaded_and_their_shares_reported() {
    let line =
        "bench square.obj --light 0,0,1 --light-orbit 1 --shadow-size 64 --post fxaa -r 32x32";
    let options = format!("--simulate-mgpu --tiles bands {SHORT} --seconds 1 --json");
    let run = &printed_json(&Folder::new().run(&format!("{line} {options}")))["runs"][0];
    for name in ["single + async-shadows", "sort-first bands + shadows", "single + post"] {
        let case = run["cases"].as_array().unwrap().iter().find(|case| case["name"] == name);
        assert!(case.unwrap()["bytes_between_gpus_per_frame"].as_u64() > Some(0), "{name}");
    }
    let [shadows, post] =
        ["shadows", "post"].map(|task| run["task_shares"][task].as_f64().unwrap());
    assert!(shadows > 0.0 && post > 0.0 && shadows + post < 1.0, "{shadows} {post}");
}

#[test]
fn auto_meets_the_best_other_case_again() {
    let folder = Folder::new();
    let line = format!("bench square.obj -r 32x32 {SHORT} --rematch 3");
    let options = "--simulate-mgpu -s auto,alternate,sort-last --seconds 1 --json";
    let run = &printed_json(&folder.run(&format!("{line} {options}")))["runs"][0];
    let cases = run["cases"].as_array().unwrap().iter();
    let rivals = cases.filter(|case| case["name"] != "auto" && case["name"] != "all at once");
    let speed_up = |case: &Value| case["speed_up"]["median"].as_f64().unwrap();
    let best = rivals.max_by(|a, b| speed_up(a).total_cmp(&speed_up(b))).unwrap();
    assert_eq!((&run["rematch"]["rival"], &run["rematch"]["rounds"]), (&best["name"], &3.into()));
    assert!(run["rematch"]["ratio"]["min"].as_f64() > Some(0.0));
    assert_refused(
        &folder,
        &mut folder.command(&format!("{line} -s sort-last")),
        2,
        &["--rematch"],
    );
}

#[test]
fn it_ends_with_the_fastest_case_and_every_cases_options_select_it() {
    let folder = Folder::new();
    let scene = "square.obj --light 0,0,1 --shadow-size 64 -r 32x32";
    let line = format!("bench {scene} --simulate-mgpu --link staged {SHORT} --seconds 1");
    let table = text(&folder.run(&line).stdout);
    let answer: Vec<&str> = table.rsplit("\n\n").next().unwrap().lines().collect();
    assert!(answer[0].starts_with("Fastest at 32×32: ") && answer[1].contains("sure"), "{table}");
    assert!(answer[answer.len() - 1].starts_with("To use it, give render or view: --gpus "));

    let run = &printed_json(&folder.run(&format!("{line} --json")))["runs"][0];
    let cases = run["cases"].as_array().unwrap();
    let named = |name: &Value| cases.iter().find(|case| case["name"] == *name).unwrap();
    let verdict = &run["verdict"];
    let speed_up = |case: &Value| case["speed_up"]["median"].as_f64();
    let fastest = named(&verdict["fastest"]);
    assert_eq!(
        (&verdict["options"], &verdict["speed_up"]),
        (&fastest["options"], &fastest["speed_up"])
    );
    assert_eq!(speed_up(named(&verdict["best_single"])), Some(1.0));

    for case in cases.iter().filter(|case| case["kind"] != "all-at-once") {
        let is_late = case["name"].as_str().unwrap().contains("async");
        assert!(case["kind"] == "alone" || is_late || speed_up(case) <= speed_up(fastest));
        folder.render(&format!("{scene} {} --report r.json", case["options"].as_str().unwrap()));
        let report = folder.json("r.json");
        assert!(case["strategy"] == "auto" || report["strategy"] == case["strategy"], "{case}");
        assert_eq!(report["offloads"], case["offloads"]);
        assert_eq!(
            report["gpus"].as_array().unwrap().len(),
            1 + usize::from(case["kind"] == "plan")
        );
    }
}

#[test]
fn options_that_need_more_time_than_it_has_are_named_before_it_measures() {
    // No machine draws ten million frames in a second, so the run is ended once it has spoken.
    let folder = Folder::new();
    let line = "bench square.obj --gpus llvmpipe -r 32x32 --seconds 1 --frames 100000 --rounds 100";
    let mut bench = folder.command(line).stderr(Stdio::piped()).spawn().unwrap();
    let mut note = String::new();
    BufReader::new(bench.stderr.take().unwrap()).read_line(&mut note).unwrap();
    bench.kill().unwrap();
    bench.wait().unwrap();
    let cause =
        "longer than --seconds 1, since it needs --frames 100000 for each case with --rounds 100";
    assert!(note.starts_with("note: this will take about") && note.contains(cause), "{note}");
}

#[test]
fn with_time_to_spare_it_has_five_rounds_and_its_options_include_the_samples() {
    let line = "bench square.obj --simulate-mgpu -s subpixel --samples 4 -r 32x32 --frames 1";
    let results = printed_json(&Folder::new().run(&format!("{line} --seconds 10000 --json")));
    let run = &results["runs"][0];
    assert_eq!(run["rounds"], 5);
    assert!(run["verdict"]["options"].as_str().unwrap().contains("--samples 4"), "{run}");
}

#[test]
fn a_picture_that_differs_is_reported() {
    let line = format!(
        "bench square.obj --gpus llvmpipe,swiftshader -s sort-first --shares 1,1 --tint-gpus -r 64x64 {SHORT} --json"
    );
    let results = printed_json(&Folder::new().run(&line));
    assert!(results["runs"][0]["cases"][3]["differing_pixels"].as_f64() > Some(0.2));
}

#[test]
fn a_files_name_stays_text_in_the_table_the_csv_and_the_page() {
    let folder = Folder::new();
    let name = "=1+1,\"x\"<script>\u{1b}&.obj";
    folder.write(name, SQUARE);
    let line =
        format!("bench -s sort-last -r 32x32 {SHORT} --csv a.csv --html a.html --trace a.json");
    let table = text(&succeed(folder.command(&line).arg(name)).stdout);
    assert!(
        table.contains("<script>") && table.contains("Efficiency") && !table.contains('\u{1b}')
    );

    let mut csv = csv::Reader::from_path(folder.path("a.csv")).unwrap();
    let rows: Vec<_> = csv.records().map(Result::unwrap).collect();
    assert!(rows.len() >= 3 && rows.iter().all(|row| row[0].starts_with("'=1+1,\"x\"<script>")));

    let page = folder.read("a.html");
    assert!(page.contains("&quot;x&quot;&lt;script&gt;") && page.contains("<svg"));
    assert!(["<script", "src=", "href=", "url("].iter().all(|outside| !page.contains(outside)));
    assert!(folder.json("a.json")["traceEvents"].as_array().unwrap().len() > 20);
}
