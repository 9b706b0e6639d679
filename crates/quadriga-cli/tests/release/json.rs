//! Every released JSON field and CSV column is still there, with its type.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use crate::baseline::{self, Facts, assert_unbroken, lost};
use crate::rig_file::EVERY_KEY;
use crate::support::{Folder, printed_json};

/// The objects whose keys are data, such as the names of passes.
const MAPS: [&str; 3] = ["passes_ms", "tasks_ms", "task_shares"];
/// The "type" of a field that some objects have and others in the same place do not.
const ABSENT: &str = "absent";

fn type_of(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.is_f64() => "float",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
    }
}

/// The types that these documents have at each path, such as `$.gpus[].name`.
fn shape(documents: &[Value]) -> Facts {
    let mut facts = Facts::new();
    add_shape("$", &Vec::from_iter(documents), &mut facts);
    facts
}

fn add_shape(path: &str, values: &[&Value], facts: &mut Facts) {
    if values.is_empty() {
        return;
    }
    facts.entry(path.to_owned()).or_default().extend(values.iter().map(|it| type_of(it).into()));
    let elements = values.iter().filter_map(|value| value.as_array()).flatten();
    add_shape(&format!("{path}[]"), &Vec::from_iter(elements), facts);

    let objects = Vec::from_iter(values.iter().filter_map(|value| value.as_object()));
    if MAPS.iter().any(|map| path.ends_with(map)) {
        let entries = objects.iter().flat_map(|object| object.values());
        return add_shape(&format!("{path}.*"), &Vec::from_iter(entries), facts);
    }
    for key in BTreeSet::from_iter(objects.iter().flat_map(|object| object.keys())) {
        let path = format!("{path}.{key}");
        let fields = Vec::from_iter(objects.iter().filter_map(|object| object.get(key)));
        if fields.len() < objects.len() {
            facts.entry(path.clone()).or_default().insert(ABSENT.to_owned());
        }
        add_shape(&path, &fields, facts);
    }
}

/// A released field must keep its type and gain no other, but need not be null or absent again.
fn breaks(released: &Facts, current: &Facts) -> Vec<String> {
    let mut needed = released.clone();
    needed.values_mut().for_each(|types| types.retain(|it| it != "null" && it != ABSENT));
    let mut messages = lost(&needed, current);
    for (path, types) in released {
        let gained = current.get(path).into_iter().flat_map(|now| now.difference(types));
        messages.extend(gained.map(|it| format!("{path} can now be {it}")));
    }
    messages
}

#[track_caller]
fn assert_kept(name: &str, current: &Facts) {
    let name = format!("json/{name}.txt");
    assert_unbroken(&name, &breaks(&baseline::released(&name, current), current));
}

fn printed(folder: &Folder, line: &str) -> Value {
    printed_json(&folder.run(&format!("{line} --json")))
}

/// A trace with its events sorted by their phase, which decides what fields they have.
fn by_phase(mut trace: Value) -> Value {
    let mut phases: BTreeMap<String, Vec<Value>> = BTreeMap::new();
    for event in trace["traceEvents"].as_array().expect("a trace has events") {
        let phase = event["ph"].as_str().expect("an event has a phase");
        phases.entry(format!("(ph={phase})")).or_default().push(event.clone());
    }
    trace["traceEvents"] = json!(phases);
    trace
}

#[test]
fn info_keeps_its_fields() {
    let folder = Folder::new();
    folder.write("warns.obj", "mtllib missing.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
    let documents = ["info warns.obj", "info --scene pixels"].map(|line| printed(&folder, line));
    assert_kept("info", &shape(&documents));
}

#[test]
fn devices_keeps_its_fields() {
    let mut current = shape(&[printed(&Folder::new(), "devices")]);
    // Whether these are null depends on the machine's drivers.
    for (path, kind) in [("$.gpus[].budget_bytes", "integer"), ("$.gpus[].reason", "string")] {
        if let Some(types) = current.get_mut(path) {
            types.extend([kind, "null"].map(str::to_owned));
        }
    }
    assert_kept("devices", &current);
}

#[test]
fn the_self_test_keeps_its_fields() {
    let line = "devices --check --seconds 0 --gpus llvmpipe,llvmpipe";
    assert_kept("devices-check", &shape(&[printed(&Folder::new(), line)]));
}

#[test]
fn plan_keeps_its_fields() {
    let folder = Folder::new();
    folder.write("rig.toml", EVERY_KEY);
    let nothing_fits = "version = 1\n[[gpu]]\nmemory_gib = 1\n\
                        [[workload]]\nwidth = 64\nheight = 48\ndata_gib = 2\n";
    folder.write("small.toml", nothing_fits);
    let lines = [
        "plan --rig rig.toml",
        "plan --rig small.toml",
        "plan square.obj --gpus llvmpipe,llvmpipe -r 32x32",
    ];
    assert_kept("plan", &shape(&lines.map(|line| printed(&folder, line))));
}

/// A scene with two tasks, so that no list or map in the output is empty.
const WITH_TASKS: &str = "square.obj --gpus llvmpipe,llvmpipe -r 32x32 \
                          --light 0,0,1 --light-orbit 1 --shadow-size 64 --post fxaa";

#[test]
fn render_keeps_the_fields_of_its_report_and_trace() {
    let folder = Folder::new();
    let outputs = "-o a.png --report report.json --trace trace.json";
    folder.run(&format!("render {WITH_TASKS} -s sort-first --offload post --frames 3 {outputs}"));
    assert_kept("render-report", &shape(&[folder.json("report.json")]));
    assert_kept("render-trace", &shape(&[by_phase(folder.json("trace.json"))]));
}

#[test]
fn bench_keeps_its_fields_and_columns() {
    let folder = Folder::new();
    let bench = format!("bench {WITH_TASKS} --rounds 1 --frames 4");
    let documents = [
        "-s auto,sort-first --rematch 1",
        "-s sort-first --offload post --csv cases.csv --trace trace.json",
    ];
    let documents = documents.map(|options| printed(&folder, &format!("{bench} {options}")));
    assert_kept("bench", &shape(&documents));
    assert_kept("bench-trace", &shape(&[by_phase(folder.json("trace.json"))]));

    let current = columns(&folder.read("cases.csv"));
    let released = baseline::released("bench-csv.txt", &current);
    assert_unbroken("bench-csv.txt", &lost(&released, &current));
}

/// Scripts find a column by its name or by its position, so both must stay.
fn columns(csv: &str) -> Facts {
    let mut reader = csv::Reader::from_reader(csv.as_bytes());
    let names = reader.headers().unwrap().clone();
    let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
    let column = |(index, name): (usize, &str)| {
        let is_number = rows.iter().all(|row| row[index].parse::<f64>().is_ok());
        let kind = if is_number { "number" } else { "text" };
        (name.to_owned(), [format!("column {}", index + 1), kind.to_owned()].into())
    };
    names.iter().enumerate().map(column).collect()
}

#[test]
fn planted_breaks_are_found_and_additions_pass() {
    let released = json!({
        "frames": 3,
        "rematch": null,
        "gpus": [{"share": 0.5, "passes_ms": {"draw": 1.5}}, {"share": 0.5, "passes_ms": {}}],
    });
    let breaks_after = |pointer: &str, value: Value| {
        let mut current = released.clone();
        *current.pointer_mut(pointer).unwrap() = value;
        breaks(&shape(std::slice::from_ref(&released)), &shape(&[current]))
    };
    for (pointer, value, expected) in [
        ("", json!({"gpus": released["gpus"], "frames": 3}), "$.rematch is gone"),
        ("/frames", json!("3"), "$.frames lost `integer`"),
        ("/frames", json!(3.0), "$.frames can now be float"),
        ("/gpus", json!([]), "$.gpus[].share is gone"),
        ("/gpus/1/share", json!(null), "$.gpus[].share can now be null"),
        ("/gpus/1", json!({"passes_ms": {}}), "$.gpus[].share can now be absent"),
        ("/gpus/0/passes_ms/draw", json!([1.5]), "$.gpus[].passes_ms.* lost `float`"),
    ] {
        let found = breaks_after(pointer, value);
        assert!(found.iter().any(|it| it == expected), "{expected}: {found:?}");
    }
    let extended = json!({"share": 0.1, "passes_ms": {"cull": 0.2}, "new": [true]});
    assert_eq!(breaks_after("/gpus/0", extended), [""; 0]);

    let breaks_in = |csv: &str| lost(&columns("case,width\nauto,64\n"), &columns(csv));
    assert_eq!(breaks_in("case\nauto\n"), ["width is gone"]);
    assert_eq!(breaks_in("case,new,width\nauto,1,64\n"), ["width lost `column 2`"]);
    assert_eq!(breaks_in("case,width\nauto,64px\n"), ["width lost `number`"]);
    assert_eq!(breaks_in("case,width,new\nauto,64,1\n"), [""; 0]);
}
