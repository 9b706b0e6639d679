//! What the tests share: scratch folders, and ways to compare scenes.

mod drawing;
pub mod gltf;
mod random;
mod valid;
pub mod write;

use std::io::Cursor;
use std::path::{Path, PathBuf};

use image::{DynamicImage, ImageFormat, Rgba, RgbaImage};
use quadriga_scene::{LoadOptions, Result, Scene};
use tempfile::TempDir;

pub use drawing::{assert_same, corners, drawing};
pub use random::{Polygons, polygons, seeded};
pub use valid::assert_valid;

pub const TRIANGLE: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n";
/// A triangle with texture coordinates that uses the material `m`.
pub const TEXTURED: &str =
    "v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 0 1\nusemtl m\nf 1/1 2/2 3/3\n";
pub const RED: [u8; 4] = [255, 0, 0, 255];
pub const GREEN: [u8; 4] = [0, 255, 0, 255];
pub const BLUE: [u8; 4] = [0, 0, 255, 255];

/// A scratch folder.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        // Truncating a file in place makes some file systems flush it.
        _ = std::fs::remove_file(&path);
        std::fs::write(&path, content).unwrap();
        path
    }

    pub fn try_load(&self, name: &str, content: impl AsRef<[u8]>) -> Result<Scene> {
        load_files(&[self.write(name, content)], |_| {})
    }

    /// Loads a file that must give no warning.
    #[track_caller]
    pub fn load(&self, name: &str, content: impl AsRef<[u8]>) -> Scene {
        let scene = self.try_load(name, content).unwrap();
        assert_eq!(scene.warnings, [""; 0]);
        scene
    }

    /// Loads a file that must give one warning, which holds `words`.
    #[track_caller]
    pub fn load_warned(&self, name: &str, content: impl AsRef<[u8]>, words: &str) -> Scene {
        let scene = self.try_load(name, content).unwrap();
        assert!(
            matches!(&scene.warnings[..], [one] if one.contains(words)),
            "{:?}",
            scene.warnings
        );
        scene
    }

    /// Checks that the file is refused in one line that names it and holds `words`.
    #[track_caller]
    pub fn assert_refused(&self, name: &str, content: impl AsRef<[u8]>, words: &str) {
        let message = match self.try_load(name, content) {
            Ok(scene) => panic!("loaded {:?} in place of `{words}`", scene.summary()),
            Err(error) => error.to_string(),
        };
        assert!(message.contains(name) && message.contains(words), "{message}");
        assert_eq!(message.lines().count(), 1, "{message}");
    }
}

/// Loads with options changed by `set`, and checks the scene's invariants.
pub fn load_files(files: &[PathBuf], set: impl FnOnce(&mut LoadOptions)) -> Result<Scene> {
    let mut options = LoadOptions::default();
    set(&mut options);
    quadriga_scene::load(files, &options, &|_, _| {}).inspect(assert_valid)
}

#[track_caller]
pub fn load(name: &str, content: impl AsRef<[u8]>) -> Scene {
    Folder::new().load(name, content)
}

#[track_caller]
pub fn load_warned(name: &str, content: impl AsRef<[u8]>, words: &str) -> Scene {
    Folder::new().load_warned(name, content, words)
}

#[track_caller]
pub fn assert_refused(name: &str, content: impl AsRef<[u8]>, words: &str) {
    Folder::new().assert_refused(name, content, words);
}

/// Checks that two files of one kind draw the same.
#[track_caller]
pub fn assert_twins(name: &str, unusual: impl AsRef<[u8]>, clean: impl AsRef<[u8]>) {
    assert_same(&load(name, unusual), &load(name, clean));
}

#[track_caller]
pub fn assert_near<T: Into<f64>>(actual: T, expected: f64) {
    let actual = actual.into();
    assert!((actual - expected).abs() <= 1e-4 * expected.abs().max(1e-2), "{actual} ≠ {expected}");
}

pub fn encode(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    image.into().write_to(&mut file, format).unwrap();
    file.into_inner()
}

/// A small image of one colour.
pub fn png(color: [u8; 4]) -> Vec<u8> {
    encode(RgbaImage::from_pixel(2, 2, Rgba(color)), ImageFormat::Png)
}

/// The top left pixel of a texture.
pub fn first_pixel(scene: &Scene, texture: usize) -> [u8; 4] {
    *scene.textures[texture].decode(u32::MAX).unwrap().rgba.first_chunk().unwrap()
}
