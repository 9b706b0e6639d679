//! The files that a scene says it came from.

use std::path::PathBuf;

use quadriga_scene::Scene;
use serde_json::json;

use crate::support::gltf::Gltf;
use crate::support::*;

const TEXTURED_PLY: &str = "ply\nformat ascii 1.0\ncomment TextureFile ply.png\nelement vertex 1\n\
    property float x\nproperty float y\nproperty float z\nproperty float s\nproperty float t\n\
    end_header\n0 0 0 0 0\n";

/// Writes a model of each format that has side files. Returns the models, and all files sorted.
fn models_with_side_files(folder: &Folder) -> (Vec<PathBuf>, Vec<PathBuf>) {
    let mut gltf = Gltf::square();
    gltf.push("images", json!({"uri": "GLTF.png"}));
    let models = vec![
        folder.write("a.obj", format!("mtllib library.mtl gone.mtl\n{TEXTURED}")),
        folder.write("b.ply", TEXTURED_PLY),
        folder.write("c.gltf", gltf.text_with("c.bin")),
    ];
    let mut files = vec![
        folder.write("library.mtl", "newmtl m\nmap_Kd obj.png\n"),
        folder.write("textures/obj.png", png(RED)),
        folder.write("ply.png", png(RED)),
        folder.write("gltf.png", png(RED)),
        folder.write("c.bin", &gltf.buffer),
    ];
    folder.write("unrelated.png", png(RED));
    files.extend(models.clone());
    files.sort();
    (models, files)
}

#[test]
fn models_and_side_files_are_listed_with_or_without_materials() {
    let folder = Folder::new();
    let (models, files) = models_with_side_files(&folder);
    for materials in [true, false] {
        let scene = load_files(&models, |options| options.materials = materials).unwrap();
        assert_eq!(scene.source_files, files, "materials: {materials}");
    }
}

#[test]
fn a_namesake_library_and_images_beside_each_model_are_listed_without_materials() {
    let folder = Folder::new();
    let library = "newmtl m\nmap_Kd skin.png\n";
    let sharing = format!("mtllib ../shared.mtl\n{TEXTURED}");
    let models = vec![
        folder.write("a/a.obj", &sharing),
        folder.write("b/b.obj", &sharing),
        folder.write("c/c.obj", TEXTURED),
    ];
    folder.write("shared.mtl", library);
    let mut files = vec![folder.write("c/c.mtl", library)];
    files.extend(["a", "b", "c"].map(|it| folder.write(&format!("{it}/skin.png"), png(RED))));
    let scene = load_files(&models, |options| options.materials = false).unwrap();
    assert!(files.iter().all(|file| scene.source_files.contains(file)), "{:?}", scene.source_files);
}

#[test]
fn a_skipped_model_and_what_it_opened_are_listed() {
    let folder = Folder::new();
    let files = [
        folder.write("a.obj", TRIANGLE),
        folder.write("b.mtl", "newmtl m\nmap_Kd empty.png\n"),
        folder.write("b.obj", TEXTURED),
        folder.write("empty.png", ""),
    ];
    let models = [files[0].clone(), files[2].clone()];
    let scene = load_files(&models, |options| options.keep_going = true).unwrap();
    assert!(scene.warnings[0].starts_with("skipped"), "{:?}", scene.warnings);
    assert_eq!(scene.source_files, files);
}

#[test]
fn a_share_lists_every_model_and_once_joined_every_file() {
    let folder = Folder::new();
    let (models, files) = models_with_side_files(&folder);
    let mut shares =
        [0, 1, 2].map(|nth| load_files(&models, |options| options.share = (nth, 3)).unwrap());
    let last = &shares[2].source_files;
    assert!(models.iter().all(|model| last.contains(model)) && last.len() < files.len());
    let outlines = serde_json::to_vec(&shares.each_ref().map(Scene::outline)).unwrap();
    shares[2].join(serde_json::from_slice::<Vec<_>>(&outlines).unwrap());
    assert_eq!(shares[2].source_files, files);
}
