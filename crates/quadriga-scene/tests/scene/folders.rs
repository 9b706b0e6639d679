//! Folders, list files and progress.

use std::sync::Mutex;

use quadriga_scene::{LoadOptions, find_models, read_list};

use crate::support::write::text_forms;
use crate::support::*;

#[test]
fn folders_are_searched_in_sorted_order() {
    let folder = Folder::new();
    let models = ["a.STL", "b/a.ply", "b/c/a.obj", "c.obj"].map(|name| folder.write(name, ""));
    for other in ["a.mtl", "._c.obj", ".git/a.obj", "notes/a.txt"] {
        folder.write(other, "");
    }
    #[cfg(unix)]
    std::os::unix::fs::symlink(folder.path(), folder.path().join("b/loop")).unwrap();
    assert_eq!(find_models(&[folder.path().into()]).unwrap(), models);
    let error = find_models(&[folder.path().join("notes")]).unwrap_err();
    assert!(error.to_string().contains("notes holds no"));
}

#[test]
fn lists_in_any_form() {
    let folder = Folder::new();
    let models = ["a.obj", "parts/b.obj", "c.obj"].map(|name| folder.write(name, TRIANGLE));
    let text = "# the plant\na.obj # first\nPARTS\\b.obj \"c.obj\"\n";
    for (form, content) in text_forms(text) {
        assert_eq!(read_list(&folder.write("list.txt", content)).unwrap(), models, "{form}");
    }
}

#[test]
fn a_line_is_one_path_before_it_is_several() {
    let folder = Folder::new();
    let [spaced, hashed, plain] = ["my a.obj", "part #2.obj", "a.obj"].map(|n| folder.write(n, ""));
    let list = folder.write("list.txt", "my a.obj\npart #2.obj\n'my a.obj' a.obj\ngone too.obj\n");
    let missing = folder.path().join("gone too.obj");
    assert_eq!(read_list(&list).unwrap(), [spaced.clone(), hashed, spaced, plain, missing]);
}

#[test]
fn a_list_falls_back_on_the_working_directory() {
    let folder = Folder::new();
    let found = read_list(&folder.write("list.txt", "Cargo.toml")).unwrap();
    assert_eq!(found, [std::path::Path::new("Cargo.toml")]);
    assert!(read_list(&folder.write("list.txt", "# nothing\n")).is_err());
}

#[test]
fn many_files_keep_their_order_and_report_progress() {
    let folder = Folder::new();
    let names: Vec<String> = (0..300).map(|nth| format!("{nth:03}")).collect();
    let files: Vec<_> =
        names.iter().map(|name| folder.write(&format!("{name}.obj"), TRIANGLE)).collect();
    let reports = Mutex::new(Vec::new());
    let progress = |done, total| reports.lock().unwrap().push((done, total));
    let scene = quadriga_scene::load(&files, &LoadOptions::default(), &progress).unwrap();
    assert!(scene.nodes.iter().map(|node| &node.name).eq(&names));

    let reports = reports.into_inner().unwrap();
    let total = 300 * TRIANGLE.len() as u64;
    assert!(reports.is_sorted() && reports.len() >= 300);
    assert_eq!(reports.last(), Some(&(total, total)));
}
