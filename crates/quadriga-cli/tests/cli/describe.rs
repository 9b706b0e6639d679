use serde_json::json;

use crate::support::*;

#[test]
fn info_sums_the_models() {
    let folder = Folder::new();
    folder.write("wire.obj", "v 0 0 5\nv 3 0 5\nv 3 1 5\nl 1 2 3\np 1\n");
    let info = printed_json(&folder.run("info square.obj wire.obj --json"));
    let expected = json!({
        "triangles": 2, "lines": 2, "points": 1, "area": 4.0, "textures": 0, "warnings": [],
        "bounds": {"min": [-1.0, -1.0, 0.0], "max": [3.0, 1.0, 5.0]},
    });
    expected
        .as_object()
        .unwrap()
        .iter()
        .for_each(|(key, value)| assert_eq!(&info[key], value, "{key}"));
    let printed = text(&folder.run("info square.obj").stdout);
    assert!(
        printed.contains("Triangles  2\n") && printed.contains("Size       2, 2, 0"),
        "{printed}"
    );
}

#[test]
fn devices_lists_both_drivers_with_their_links() {
    let folder = Folder::new();
    let listed = printed_json(&folder.run("devices --json"));
    for name in ["llvmpipe", "SwiftShader"] {
        let gpus = listed["gpus"].as_array().unwrap();
        let gpu =
            gpus.iter().find(|gpu| gpu["name"].as_str().unwrap().starts_with(name)).expect(name);
        assert_eq!((&gpu["usable"], &gpu["kind"]), (&json!(true), &json!("software")));
        assert_eq!(gpu["queues"][0]["kind"], "graphics");
        assert!(gpu["links"].as_array().unwrap().len() >= 2);
    }
    assert!(text(&folder.run("devices").stdout).contains("to the host shared"));
}
