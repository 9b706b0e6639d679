//! Finding the files that a model names.

use std::net::TcpListener;

use encoding_rs::{GBK, SHIFT_JIS, WINDOWS_1251};
use image::{ImageFormat, Rgba, RgbaImage};

use crate::support::*;

fn model_using(folder: &Folder, reference: &str) -> String {
    folder.write("a.mtl", format!("newmtl m\nmap_Kd {reference}\n"));
    format!("mtllib a.mtl\n{TEXTURED}")
}

#[test]
fn references_as_other_computers_spell_them() {
    let cases = [
        ("maps/skin.png", ".\\maps\\skin.png"),
        ("maps/skin.png", "maps\\\\skin.png"),
        ("my skin.png", "my skin.png"),
        ("my  skin.png", "my  skin.png"),
        ("skin #2.png", "skin #2.png"),
        ("skin.png", "skin.png # the skin"),
        ("my skin.png", "\"my skin.png\""),
        ("my skin.png", "my%20skin.png"),
        ("100%25.png", "100%25.png"),
        ("纹理/Кожа.png", "纹理/кожа.png"),
        ("gru\u{308}n.png", "Grün.png"),
        ("Maps/Skin.PNG", "maps/skin.png"),
        ("skin.png", "C:\\Users\\Ann\\My Models\\skin.png"),
        ("maps/skin.png", "/home/ann/project/maps/skin.png"),
        ("skin.png", "file:///C:/project/skin.png"),
        ("textures/skin.png", "skin.png"),
    ];
    for (file, reference) in cases {
        let folder = Folder::new();
        folder.write(file, png(RED));
        let scene = folder.load("a.obj", model_using(&folder, reference));
        assert_eq!(first_pixel(&scene, 0), RED, "{reference}");
    }
}

#[test]
fn references_in_the_code_pages_of_other_scripts() {
    let names = [(WINDOWS_1251, "кожа.png"), (GBK, "纹理.png"), (SHIFT_JIS, "はだ.png")];
    for (page, name) in names {
        let folder = Folder::new();
        let model = model_using(&folder, "");
        folder.write(name, png(RED));
        folder.write("a.mtl", page.encode(&format!("newmtl m\nmap_Kd {name}\n")).0);
        assert_eq!(first_pixel(&folder.load("a.obj", model), 0), RED);
    }
}

#[test]
fn an_extension_that_lies() {
    for format in [ImageFormat::Png, ImageFormat::Tga] {
        let folder = Folder::new();
        folder.write("skin.jpg", encode(RgbaImage::from_pixel(1, 1, Rgba(BLUE)), format));
        assert_eq!(first_pixel(&folder.load("a.obj", model_using(&folder, "skin.jpg")), 0), BLUE);
    }
}

#[test]
fn what_is_missing_or_no_regular_file_is_a_warning() {
    let folder = Folder::new();
    folder.write("folder.png/inside", "");
    for reference in ["gone.png", "folder.png", "/dev/zero"] {
        let scene = folder.load_warned("a.obj", model_using(&folder, reference), reference);
        assert_same(&scene, &load("a.obj", TRIANGLE));
    }
}

#[test]
fn an_address_is_never_opened() {
    let folder = Folder::new();
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    server.set_nonblocking(true).unwrap();
    let address = format!("http://{}/skin.png", server.local_addr().unwrap());
    folder.load_warned("a.obj", model_using(&folder, &address), "was not found");
    assert!(server.accept().is_err());
}

#[test]
fn files_share_their_textures_and_materials() {
    let folder = Folder::new();
    folder.write("skin.png", png(RED));
    folder.write("tile/a.mtl", "newmtl m\nmap_Kd ../SKIN.png\n");
    let model = model_using(&folder, "skin.png");
    let files = ["a.obj", "b.obj", "tile/c.obj"].map(|name| folder.write(name, &model));
    let summary = load_files(&files, |_| {}).unwrap().summary();
    assert_eq!((summary.triangles, summary.materials, summary.textures), (3, 1, 1));
}
