//! Documents that contradict themselves or their data.

use serde_json::{Value, json};

use crate::support::gltf::*;
use crate::support::*;

/// The square with one value replaced, named by its path.
fn edited(path: &str, value: Value) -> Vec<u8> {
    let mut gltf = Gltf::square();
    *path.split('/').fold(&mut gltf.json, |parent, key| match key.parse::<usize>() {
        Ok(index) => &mut parent[index],
        Err(_) => &mut parent[key],
    }) = value;
    gltf.glb()
}

#[test]
fn each_fault_names_its_place_and_cause() {
    let no_data = json!({"componentType": 5125, "count": 2_000_000_000, "type": "SCALAR"});
    let sparse = json!({"count": 1, "indices": {"bufferView": 0, "byteOffset": 15, "componentType": 5121},
        "values": {"bufferView": 0}});
    let cases = [
        ("asset/version", json!("1.0"), "glTF 1"),
        ("extensionsRequired", json!(["ACME_holograms"]), "`ACME_holograms`"),
        ("scene", json!(3), "scenes[3]: it is used, but out of range"),
        ("nodes/0/mesh", json!(1), "meshes[1]"),
        ("nodes/0/mesh", json!(-1), "not a possible index"),
        ("nodes/0/children", json!([0]), "nodes[0]: its parents form a cycle"),
        ("nodes", json!([{"mesh": 0}, {"children": [2]}, {"children": [1]}]), "cycle"),
        ("nodes/0/scale", json!([1e300, 1, 1]), "nodes[0]: its transform is not finite"),
        ("nodes/0", json!({}), "no geometry"),
        ("meshes/0/primitives/0/mode", json!(7), "meshes[0]: 7 is not a primitive mode"),
        ("meshes/0/primitives/0/material", json!(0), "materials[0]"),
        ("meshes/0/primitives/0/attributes/NORMAL", json!(1), "accessors[1]: it has 1 components"),
        ("accessors/0/count", json!(3), "accessors[1]: the index 3 is out of range"),
        ("accessors/0/count", json!(2_000_000_000), "accessors[0]: its count of 2000000000"),
        ("accessors/0/sparse", sparse, "accessors[0]: the sparse index 63"),
        ("accessors/1/count", json!(1u64 << 40), "the limit is"),
        ("accessors/1", no_data, "accessors[1]: it has a count of 2000000000, but no data"),
        ("bufferViews/0/byteStride", json!(4), "stride of 4"),
        ("bufferViews/1/byteLength", json!(4_000_000_000u64), "bufferViews[1]: it ends at byte"),
    ];
    for (path, value, words) in cases {
        assert_refused("a.glb", edited(path, value), words);
    }
}

#[test]
fn what_is_left_out_is_a_warning() {
    let cases = [
        ("accessors/1/count", json!(5), "indices after the last whole triangle"),
        ("extensionsRequired", json!(["KHR_materials_sheen"]), "KHR_materials_sheen"),
        (
            "meshes/0/primitives",
            json!([{}, {"attributes": {"POSITION": 0}, "indices": 1}]),
            "no positions",
        ),
    ];
    for (path, value, words) in cases {
        assert!(load_warned("a.glb", edited(path, value), words).summary().triangles > 0);
    }
    let optional = load("a.glb", edited("extensionsUsed", json!(["ACME_holograms"])));
    assert_same(&optional, &Gltf::square().load());
}

#[test]
fn nodes_that_multiply_without_end() {
    let mut nodes: Vec<Value> = (1..64).map(|child| json!({"children": [child, child]})).collect();
    nodes.push(json!({"mesh": 0}));
    assert_refused("a.glb", edited("nodes", nodes.into()), "too many paths");
}

#[test]
fn faults_of_the_container() {
    let gltf = Gltf::square();
    assert_refused(
        "a.gltf",
        gltf.text_with("gone.bin"),
        "buffers[0]: the file `gone.bin` was not found",
    );
    assert_refused("a.gltf", gltf.text_with("data:;base64,@"), "base64");
    assert_refused("a.gltf", "{\n\"nodes\": [,]}", "line 2");
    assert_refused("a.gltf", r#"{"nodes": {"root": {}}, "asset": {"version": "1.0"}}"#, "glTF 1");
    let mut glb = gltf.glb();
    glb[12..16].fill(0xff);
    assert_refused("a.glb", glb, "cut short: its JSON chunk takes 4294967295 bytes");
}
