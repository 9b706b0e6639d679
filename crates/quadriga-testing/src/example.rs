//! Running the examples as their users do.

use std::io::Cursor;
use std::process::Command;

use crate::Picture;

/// Runs an example under synchronisation validation, with a path before these `arguments`.
/// Returns the picture that it saved there, and what it printed.
///
/// # Panics
/// If it fails, or the layer says anything.
pub fn run_example(name: &str, arguments: &[&str]) -> (Picture, String) {
    let test = std::env::current_exe().expect("a test has a path");
    let example = test.with_file_name("../examples").join(name);
    let folder = tempfile::tempdir().expect("the temporary folder is writable");
    let [path, log] = ["out.png", "validation.txt"].map(|file| folder.path().join(file));
    let output = (Command::new(&example).arg(&path).args(arguments))
        .env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation")
        .env("VK_LAYER_VALIDATE_SYNC", "1")
        .env("VK_LAYER_LOG_FILENAME", &log)
        .output()
        .unwrap_or_else(|error| panic!("{name}: {error}\n`cargo build --examples` builds it"));
    assert!(output.status.success(), "{name}: {}", String::from_utf8_lossy(&output.stderr));
    let said = std::fs::read_to_string(log).expect("the layer has made its log");
    assert!(said.is_empty(), "{name}, validation:\n{said}");

    let file = std::fs::read(path).expect("the example has saved a file");
    let mut reader = png::Decoder::new(Cursor::new(file)).read_info().expect("it is a PNG");
    let mut bytes = vec![0; reader.output_buffer_size().expect("it fits in memory")];
    let info = reader.next_frame(&mut bytes).expect("it is whole");
    let printed = String::from_utf8_lossy(&output.stdout);
    let own =
        printed.split_inclusive('\n').filter(|line| !line.starts_with("Validation Layer Info"));
    (Picture::new([info.width, info.height], &bytes), own.collect())
}
