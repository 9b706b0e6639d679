use std::path::PathBuf;
use std::process::{Command, Output};

use quadriga_testing::Picture;
use serde_json::Value;
use tempfile::TempDir;

/// A red square at z = 0, from -1 to 1.
pub const SQUARE: &str =
    "v -1 -1 0 1 0 0\nv 1 -1 0 1 0 0\nv 1 1 0 1 0 0\nv -1 1 0 1 0 0\nf 1 2 3 4\n";

/// An empty working directory but for `square.obj`.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("square.obj", SQUARE);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = self.0.path().read_dir().unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The program with these arguments, split at spaces. It has to find SwiftShader by itself.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_quadriga"));
        command
            .args(line.split_whitespace())
            .current_dir(&self.0)
            .env_remove("RUST_LOG")
            .env_remove("VK_ADD_DRIVER_FILES");
        command
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> Output {
        succeed(&mut self.command(line))
    }

    /// Renders with validation on, and returns the picture.
    #[track_caller]
    pub fn render(&self, options: &str) -> Picture {
        self.run(&format!("render --validate -o picture.png {options}"));
        self.picture("picture.png")
    }

    pub fn picture(&self, name: &str) -> Picture {
        let image = image::open(self.path(name)).unwrap().into_rgba8();
        Picture::new(image.dimensions().into(), &image)
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }
}

#[track_caller]
pub fn succeed(command: &mut Command) -> Output {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", text(&output.stderr));
    output
}

#[track_caller]
pub fn assert_refused(folder: &Folder, command: &mut Command, status: i32, words: &[&str]) {
    let before = folder.names();
    let output = command.output().unwrap();
    let message = text(&output.stderr);
    assert_eq!(output.status.code(), Some(status), "{command:?}: {message}");
    assert_eq!(message.lines().filter(|line| line.starts_with("error:")).count(), 1, "{message}");
    assert!(words.iter().all(|word| message.contains(word)), "{command:?}: {message}");
    assert!(output.stdout.is_empty() && folder.names() == before, "{command:?} left something");
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

pub fn printed_json(output: &Output) -> Value {
    serde_json::from_slice(&output.stdout).unwrap()
}
