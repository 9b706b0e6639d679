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

#[test]
fn the_self_test_tries_every_link_and_split_and_can_fail() {
    let folder = Folder::new();
    let check = "devices --check --seconds 0";
    let result = printed_json(&folder.run(&format!("{check} --json --validate")));
    let checks = result["checks"].as_array().unwrap();
    assert!(result["passed"] == true && checks.iter().all(|check| check["passed"] == true));
    for name in [
        "link from GPU 1 to GPU 0",
        "sort-first",
        "sort-last",
        "alternate",
        "hybrid",
        "subpixel",
        "views",
    ] {
        assert!(checks.iter().any(|check| check["name"] == name), "{name}");
    }
    assert_eq!(checks[1]["detail"], "shared and staged");

    let line = format!("{check} --gpus llvmpipe,swiftshader --memory-budget 2MiB");
    let output = folder.command(&line).output().unwrap();
    let printed = text(&output.stdout);
    assert_eq!(output.status.code(), Some(1), "{printed}");
    assert!(
        printed.contains("GPU 1: SwiftShader") && printed.contains("FAILED sort-last "),
        "{printed}"
    );
    assert_refused(&folder, &mut folder.command("devices --gpus 0"), 2, &["--check"]);
}

#[test]
fn the_manual_and_completions_have_the_options() {
    let folder = Folder::new();
    folder.run("manual man");
    assert!(folder.read("man/quadriga.1").contains(r"quadriga\-render(1)"));
    assert!(folder.read("man/quadriga-render.1").contains(r"\-\-strategy"));
    for shell in ["bash", "zsh", "fish"] {
        assert!(text(&folder.run(&format!("completions {shell}")).stdout).contains("sort-last"));
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn without_mpi_cluster_says_how_to_get_it() {
    let folder = Folder::new();
    let mut command = folder.command("render --cluster square.obj -o x.png");
    assert_refused(&folder, &mut command, 2, &["--features mpi"]);
}
