//! The files that a document and its buffers come in.

use crate::support::gltf::*;
use crate::support::write::text_forms;
use crate::support::*;

#[test]
fn buffers_in_files_and_in_uris() {
    let folder = Folder::new();
    let gltf = Gltf::square();
    folder.write("Data/my büffer.bin", &gltf.buffer);
    let escaped: String = gltf.buffer.iter().map(|byte| format!("%{byte:02x}")).collect();
    let uris = [
        "Data/my%20b%C3%BCffer.bin".into(),
        "C:\\export\\data\\my büffer.bin".into(),
        data_uri(&gltf.buffer),
        data_uri(&[&gltf.buffer[..], &[0]].concat()).replace('=', "").replace("AAAA", "AA\r\nAA"),
        format!("data:,{escaped}"),
    ];
    for uri in &uris {
        assert_same(&folder.load("a.gltf", gltf.text_with(uri)), &gltf.load());
    }
}

#[test]
fn text_in_any_form() {
    let mut gltf = Gltf::square();
    gltf.json["nodes"][0]["name"] = "Würfel".into();
    let latin1 = ("Latin-1", gltf.text().chars().map(|letter| letter as u8).collect());
    for (form, content) in text_forms(&gltf.text()).into_iter().chain([latin1]) {
        let scene = load("A.GLTF", content);
        assert_same(&scene, &gltf.load());
        assert_eq!(scene.nodes[1].name, "Würfel", "{form}");
    }
}

#[test]
fn numbers_as_scripts_write_them() {
    let mut gltf = Gltf::square();
    gltf.json["nodes"][0]["name"] = "+1. \"\\".into();
    gltf.json["nodes"][0]["scale"] = [0.5, 2.0, 3.0].into();
    gltf.json["accessors"][0]["min"] = ["least"].into();
    let spellings = [
        ("0.5,", ".5,"),
        ("2.0,", "+2,"),
        ("3.0\n", "3.\n"),
        ("\"least\"", "NaN"),
        (": 6,", ": 6.0,"),
    ];
    for (clean, unusual) in spellings {
        assert!(gltf.text().contains(clean));
        let scene = load("a.gltf", gltf.text().replace(clean, unusual));
        assert_same(&scene, &gltf.load());
        assert_eq!(scene.nodes[1].name, "+1. \"\\");
    }
}

#[test]
fn a_binary_file_with_other_chunks_or_another_name() {
    let gltf = Gltf::square();
    let mut glb = gltf.glb();
    assert_same(&load("a.gltf", [&glb[..], b"trailer"].concat()), &gltf.load());
    let binary_chunk = glb.len() - gltf.buffer.len() - 8;
    glb.splice(binary_chunk..binary_chunk, *b"\x04\0\0\0NOTEtext");
    let total = (glb.len() as u32).to_le_bytes();
    glb[8..12].copy_from_slice(&total);
    assert_same(&load("a.glb", glb), &gltf.load());
}
