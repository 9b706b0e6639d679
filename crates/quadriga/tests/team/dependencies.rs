//! What a user of the library has to build.

use std::process::Command;

/// Crates for windows, the command line and file formats. The program needs each of them.
const PROGRAM_ONLY: [&str; 12] = [
    "winit",
    "egui",
    "wayland-client",
    "x11rb",
    "clap",
    "indicatif",
    "quadriga-scene",
    "draco-core",
    "meshopt",
    "ktx2",
    "image",
    "serde_json",
];

fn built_for(package: &str) -> Vec<String> {
    let output = Command::new(env!("CARGO"))
        .args(["tree", "--frozen", "--edges=normal,build", "--prefix=none", "--package", package])
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let listed = String::from_utf8(output.stdout).unwrap();
    listed.lines().filter_map(|line| line.split(' ').next()).map(str::to_owned).collect()
}

#[test]
fn the_library_pulls_in_nothing_for_windows_command_lines_or_models() {
    let [library, program] = ["quadriga", "quadriga-cli"].map(built_for);
    for name in PROGRAM_ONLY.map(str::to_owned) {
        assert!(program.contains(&name), "the program no longer uses {name}; name its successor");
        assert!(!library.contains(&name), "the library pulls in {name}");
    }
    assert!(!library.iter().any(|name| name.starts_with("wgpu")), "{library:?}");
}
