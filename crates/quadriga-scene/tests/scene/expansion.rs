//! Small files that name the same thing many times, in formats other than glTF.

use std::fmt::Write;

use image::{GrayImage, ImageFormat};
use quadriga_scene::{Environment, find_models, read_list};

use crate::support::gltf::Gltf;
use crate::support::*;

#[test]
fn a_model_that_is_listed_again_shares_its_mesh() {
    let folder = Folder::new();
    folder.write("a.glb", Gltf::square().glb());
    folder.write("sub/b.obj", TRIANGLE);
    let list = folder.write("list.txt", "a.glb\nsub/b.obj\nsub/../a.glb\n".repeat(1000));
    let scene = load_files(&read_list(&list).unwrap(), |_| {}).unwrap();
    assert_eq!((scene.meshes.len(), scene.summary().triangles), (2, 5000));
    let parents: Vec<_> = scene.nodes[..5].iter().map(|node| node.parent).collect();
    assert_eq!(parents, [None, Some(0), None, None, Some(3)]);
}

#[test]
fn repeated_models_and_folders_are_limited() {
    let folder = Folder::new();
    let mut gltf = Gltf::square();
    gltf.json["nodes"] = vec![gltf.json["nodes"][0].clone(); 1000].into();
    gltf.json["scenes"] = serde_json::json!([]);
    let files = vec![folder.write("a.glb", gltf.glb()); 2000];
    let error = load_files(&files, |_| {}).unwrap_err().to_string();
    assert!(
        error.contains("a.glb: it is named 2000 times") && error.contains("2097152"),
        "{error}"
    );

    (0..100).for_each(|nth| _ = folder.write(&format!("{nth}.obj"), ""));
    assert_eq!(find_models(&vec![folder.path().into(); 3]).unwrap().len(), 303);
    let error = find_models(&vec![folder.path().into(); 3000]).unwrap_err().to_string();
    assert!(error.contains("named again") && error.contains("the limit is 262144"), "{error}");
}

#[test]
fn a_library_that_is_named_often_is_searched_once_for_many_materials() {
    const COUNT: usize = 50_000;
    let folder = Folder::new();
    folder.write("a.mtl", "newmtl other\nKd faulty\n");
    let mut obj = format!("mtllib {}\n{TRIANGLE}", "a.mtl ".repeat(10 * COUNT));
    (0..COUNT).for_each(|nth| _ = writeln!(obj, "usemtl {nth}\nf 1 2 3"));
    let warnings = folder.try_load("a.obj", obj).unwrap().warnings;
    assert_eq!(warnings.len(), 1001);
    assert!(warnings[1000].ends_with("warnings after the first 1000: 49001"), "{}", warnings[1000]);
}

#[test]
fn the_first_library_to_define_a_material_wins() {
    let folder = Folder::new();
    folder.write("a.mtl", "newmtl m\nKd 1 0 0\nnewmtl x\nnewmtl y\n");
    folder.write("b.mtl", "newmtl m\nKd 0 1 0\n");
    for (libraries, color) in [("a.mtl b.mtl", [1., 0., 0., 1.]), ("b.mtl a.mtl", [0., 1., 0., 1.])]
    {
        let scene = folder.load("a.obj", format!("mtllib {libraries}\n{TEXTURED}"));
        assert_eq!(scene.materials[0].base_color, color);
    }
}

#[test]
fn a_long_material_name_is_not_read_again_for_each_run() {
    let runs = "s 1\nf 1 2 3\ns 2\nf 1 2 3\n".repeat(100_000);
    let obj = format!("usemtl {}\n{TRIANGLE}{runs}", "m".repeat(8 << 20));
    assert_eq!(load_warned("a.obj", obj, "not defined").summary().triangles, 200_001);
}

#[test]
fn pairs_of_maps_are_limited_by_the_images_that_they_mix() {
    let folder = Folder::new();
    let image = encode(GrayImage::new(2048, 2048), ImageFormat::Png);
    (0..12).for_each(|nth| _ = folder.write(&format!("{nth}.png"), &image));
    let model = |pairs: usize| {
        let mut mtl = String::new();
        let mut obj = format!("mtllib a.mtl\n{TRIANGLE}");
        for nth in 0..pairs {
            _ = writeln!(mtl, "newmtl {nth}\nmap_Pr {}.png\nmap_Pm {}.png", nth / 12, nth % 12);
            _ = writeln!(obj, "usemtl {nth}\nf 1 2 3");
        }
        folder.write("a.mtl", mtl);
        obj
    };
    assert_eq!(folder.load("a.obj", model(128)).textures.len(), 128);
    let words = "603979776 pixels of textures that materials compute; the limit is 536870912";
    folder.assert_refused("a.obj", model(144), words);
}

#[test]
fn a_panorama_that_claims_more_than_it_holds_is_refused() {
    let folder = Folder::new();
    let path = folder.write("a.hdr", "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 8192 +X 16384\n");
    let error = Environment::load(&path).unwrap_err().to_string();
    assert!(error.contains("cannot hold 16384×8192 pixels"), "{error}");
}
