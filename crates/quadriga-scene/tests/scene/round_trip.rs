//! Random meshes read back as written, however the file is cut into blocks or cut short.

use proptest::prelude::*;
use quadriga_scene::{Material, Scene};

use crate::support::write::text_forms;
use crate::support::*;

fn load_in_blocks(folder: &Folder, name: &str, content: &[u8], block_size: usize) -> Scene {
    let scene = load_files(&[folder.write(name, content)], |options| {
        options.block_size = block_size;
        options.face_normals = true;
        options.materials = false;
    });
    let scene = scene.unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(scene.warnings, [""; 0]);
    scene
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn every_format_reads_back(mesh in polygons(150), block_size in 1..400usize) {
        let folder = Folder::new();
        let expected = mesh.scene(Material::default());
        for (name, content) in mesh.files() {
            for block_size in [block_size, 1 << 20] {
                assert_same(&load_in_blocks(&folder, name, &content, block_size), &expected);
            }
        }
    }

    #[test]
    fn every_form_of_text_reads_back(mesh in polygons(8), block_size in 1..100usize) {
        let folder = Folder::new();
        let expected = mesh.scene(Material::default());
        for (name, text) in mesh.texts() {
            // A blank line ends a continued one.
            let applies = |form: &str| (name, form) != ("continued.obj", "blank lines");
            for (_, content) in text_forms(&text).iter().filter(|(form, _)| applies(form)) {
                assert_same(&load_in_blocks(&folder, name, content, block_size), &expected);
            }
        }
    }

    #[test]
    fn a_fault_has_the_same_line_in_any_blocks(mesh in polygons(30), block_size in 1..200usize) {
        let folder = Folder::new();
        let [(name, text), ..] = mesh.texts();
        let place = format!("line {}: ", text.lines().count() + 1);
        for fault in ["f 1 2 999", "f 1 2 -999", "v 1 x 3"] {
            for end in ["\n", "\r\n", "\r"] {
                let path = folder.write(name, format!("{text}{fault}\n{text}").replace('\n', end));
                let error = load_files(&[path], |options| options.block_size = block_size);
                prop_assert!(error.unwrap_err().to_string().contains(&place));
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(2))]

    #[test]
    fn every_prefix_is_refused_or_valid(mesh in polygons(4), block_size in 1..200usize) {
        let folder = Folder::new();
        let triangles = mesh.triangles().len() as u64;
        for (name, content) in mesh.files() {
            for length in 0..content.len() {
                let path = folder.write(name, &content[..length]);
                match load_files(&[path], |options| options.block_size = block_size) {
                    // Only OBJ has no way to tell that it is incomplete.
                    Ok(scene) if name.ends_with(".obj") || !scene.warnings.is_empty() => {
                        prop_assert!(scene.summary().triangles <= triangles);
                    }
                    Ok(scene) => prop_assert_eq!(scene.summary().triangles, triangles),
                    Err(error) => prop_assert!(error.to_string().contains(name)),
                }
            }
        }
    }
}
