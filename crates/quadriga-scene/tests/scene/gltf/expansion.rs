//! Small documents that name their data so often that it would fill the memory or take hours.

use serde_json::{Value, json};

use super::data::draco_square;
use crate::support::gltf::*;
use crate::support::*;

fn repeated(value: &Value, times: usize) -> Value {
    vec![value.clone(); times].into()
}

fn repeat_primitive(gltf: &mut Gltf, times: usize) {
    gltf.json["meshes"][0]["primitives"] = repeated(gltf.primitive(), times);
}

/// Makes all of these nodes roots.
fn set_nodes(gltf: &mut Gltf, count: usize, node: impl Fn(usize) -> Value) {
    gltf.json["nodes"] = (0..count).map(node).collect();
    gltf.json["scenes"] = json!([]);
}

/// A mesh of 10,000 triangles.
fn large() -> Gltf {
    Gltf::indexed(&SQUARE, &SQUARE_INDICES.repeat(5000))
}

fn instanced(mut gltf: Gltf, nodes: usize, instances: usize) -> Gltf {
    let places: Vec<[f32; 3]> = (0..instances).map(|nth| [nth as f32, 0.0, 0.0]).collect();
    let attributes = json!({"attributes": {"TRANSLATION": gltf.accessor(&places)}});
    let node = json!({"mesh": 0, "extensions": {"EXT_mesh_gpu_instancing": attributes}});
    set_nodes(&mut gltf, nodes, |_| node.clone());
    gltf
}

/// Gives the mesh a primitive for each of many materials that differ only in roughness.
fn with_materials(mut gltf: Gltf, count: usize, material: impl Fn(f32) -> Value) -> Gltf {
    repeat_primitive(&mut gltf, count);
    for nth in 0..count {
        gltf.push("materials", material((nth + 1) as f32 / count as f32));
        gltf.json["meshes"][0]["primitives"][nth]["material"] = nth.into();
    }
    gltf
}

fn rough(roughness: f32) -> Value {
    json!({"pbrMetallicRoughness": {"roughnessFactor": roughness}})
}

#[track_caller]
fn assert_exceeds_limit(gltf: &Gltf, words: &str) {
    assert_refused("a.glb", gltf.glb(), words);
}

#[test]
fn accessors_with_no_data_are_limited_together() {
    let mut gltf = Gltf::empty();
    gltf.push("accessors", json!({"componentType": 5126, "count": 65535, "type": "VEC3"}));
    gltf.primitive()["attributes"]["POSITION"] = 0.into();
    assert_eq!(gltf.load().summary().triangles, 21_845);
    repeat_primitive(&mut gltf, 7000);
    assert_exceeds_limit(&gltf, "458745000 vertices or indices with no data; the limit is 1048576");
}

#[test]
fn shared_accessors_are_limited_by_the_size_of_the_file() {
    let mut gltf = large();
    repeat_primitive(&mut gltf, 10);
    assert_eq!(gltf.load().summary().triangles, 100_000);
    repeat_primitive(&mut gltf, 5000);
    assert_exceeds_limit(&gltf, "150180000 vertices and indices; the limit is 33554432");

    let mut posed = large();
    set_nodes(&mut posed, 5000, |nth| json!({"mesh": 0, "weights": [nth]}));
    assert_exceeds_limit(&posed, "150180000 vertices and indices");
}

#[test]
fn a_shape_that_is_written_once_for_each_of_its_colours_loads() {
    assert_eq!(with_materials(large(), 300, rough).load().summary().triangles, 3_000_000);
}

#[test]
fn poses_times_empty_primitives_are_limited() {
    let mut gltf = Gltf::empty();
    repeat_primitive(&mut gltf, 20_000);
    set_nodes(&mut gltf, 20_000, |nth| json!({"mesh": 0, "weights": [nth]}));
    assert_exceeds_limit(&gltf, "vertices and indices");
}

#[test]
fn meshes_that_are_written_alike_are_built_once() {
    let mut gltf = large();
    gltf.json["meshes"] = repeated(&gltf.json["meshes"][0], 5000);
    set_nodes(&mut gltf, 5000, |nth| json!({"mesh": nth}));
    let scene = gltf.load();
    assert_eq!((scene.meshes.len(), scene.summary().triangles), (1, 50_000_000));
}

#[test]
fn instances_are_limited_by_the_size_of_the_file() {
    assert_eq!(instanced(Gltf::square(), 10, 4096).load().summary().area, 40_960.0);
    let reused = instanced(Gltf::square(), 5000, 4096);
    assert_exceeds_limit(&reused, "20485001 nodes and instances; the limit is 1048576");

    let stored = Folder::new();
    let files = [stored.write("a.glb", instanced(Gltf::square(), 1, 1_100_000).glb())];
    let scene = quadriga_scene::load(&files, &Default::default(), &|_, _| {}).unwrap();
    assert_eq!(scene.summary().triangles, 2_200_000);
}

#[test]
fn instances_times_chunks_or_clusters_are_limited() {
    let many_chunks = with_materials(Gltf::square(), 1000, rough);
    assert_exceeds_limit(&instanced(many_chunks, 1, 4096), "4096000 placed chunks");
    assert_exceeds_limit(&instanced(large(), 100, 4096), "32358400 placed clusters");
}

#[test]
fn morph_targets_joints_and_sparse_values_are_limited() {
    const WORDS: &str = "reads of morph targets, joints and sparse values";
    let mut morphed = Gltf::unindexed(&SQUARE.repeat(3000));
    morphed.primitive()["targets"] = repeated(&json!({"POSITION": 0}), 20_000);
    morphed.json["meshes"][0]["weights"] = repeated(&json!(0), 20_000);
    assert_eq!(morphed.load().summary().triangles, 4000);
    morphed.json["meshes"][0]["weights"] = repeated(&json!(1), 20_000);
    assert_exceeds_limit(&morphed, WORDS);

    let mut skinned = Gltf::unindexed(&SQUARE.repeat(3000));
    let influences = skinned.accessor(&[[0u8; 4]; 12_000]);
    for name in (0..5000).flat_map(|set| [format!("JOINTS_{set}"), format!("WEIGHTS_{set}")]) {
        skinned.primitive()["attributes"][name] = influences.into();
    }
    skinned.json["nodes"][0]["skin"] = skinned.push("skins", json!({"joints": [0]})).into();
    let folder = Folder::new();
    let error = load_files(&[folder.write("a.glb", skinned.glb())], |it| it.skins = true);
    assert!(error.unwrap_err().to_string().contains(WORDS));

    let mut sparse = Gltf::square();
    let zeros = sparse.view(&[0; 12 * 20_000]);
    sparse.json["accessors"][0]["sparse"] = json!({"count": 20_000,
        "indices": {"bufferView": zeros, "componentType": 5121}, "values": {"bufferView": zeros}});
    repeat_primitive(&mut sparse, 5000);
    assert_exceeds_limit(&sparse, WORDS);
}

#[test]
fn a_name_is_limited_when_many_paths_reach_its_node() {
    let mut gltf = Gltf::square();
    gltf.json["nodes"] =
        json!([{"children": vec![1; 100_000]}, {"mesh": 0, "name": "n".repeat(100_000)}]);
    assert_exceeds_limit(&gltf, "10000000000 bytes of node names");
}

#[test]
fn a_file_that_many_buffers_name_is_read_and_counted_once() {
    let folder = Folder::new();
    let mut gltf = large();
    folder.write("a.bin", &gltf.buffer);
    let spelling = |nth: usize| json!({"uri": format!("{}a.bin", "./".repeat(nth % 3))});
    gltf.json["buffers"] = (0..5000).map(spelling).collect();
    gltf.json["bufferViews"][1]["buffer"] = 4999.into();
    assert_eq!(folder.load("a.gltf", gltf.json.to_string()).summary().triangles, 10_000);
    repeat_primitive(&mut gltf, 2000);
    folder.assert_refused("a.gltf", gltf.json.to_string(), "the limit is 33554432");
}

/// A square drawn with many materials, each of which has an image in the view that `view` makes.
fn with_images(file: &[u8], count: usize, view: impl Fn(Value, usize) -> Value) -> Gltf {
    let mut gltf = Gltf::square();
    gltf.attribute("TEXCOORD_0", &[[0f32; 2]; 4]);
    let whole = gltf.view(file);
    let mut gltf = with_materials(gltf, count, rough);
    for nth in 0..count {
        let view = gltf.push("bufferViews", view(gltf.json["bufferViews"][whole].clone(), nth));
        let source = gltf.push("images", json!({"bufferView": view}));
        let index = gltf.push("textures", json!({"source": source}));
        gltf.json["materials"][nth]["emissiveTexture"] = json!({"index": index});
    }
    gltf
}

#[test]
fn images_in_the_same_bytes_are_shared_and_overlapping_ones_limited() {
    let shortened = |mut view: Value, nth: usize| {
        view["byteLength"] = (view["byteLength"].as_u64().unwrap() - nth as u64).into();
        view
    };
    let padded = [png(RED), vec![0; 500_000]].concat();
    assert_eq!(with_images(&padded, 500, |view, _| view).load().textures.len(), 1);
    assert_exceeds_limit(&with_images(&padded, 500, shortened), "bytes of embedded images");

    // A TGA header, which claims 4096 pixels a side.
    let mut claim = vec![0, 0, 10, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 16, 0, 16, 24, 0];
    claim.resize(200, 0);
    assert_exceeds_limit(&with_images(&claim, 100, shortened), "1677721600 pixels of images");
}

#[test]
fn textures_that_each_material_computes_are_limited() {
    let mut gltf = Gltf::square();
    let index = gltf.texture(&encode(image::GrayImage::new(1024, 1024), image::ImageFormat::Png));
    let glass = |factor: f32| {
        let glass = json!({"transmissionFactor": factor, "transmissionTexture": {"index": index}});
        json!({"pbrMetallicRoughness": {"metallicFactor": 0},
            "extensions": {"KHR_materials_transmission": glass}})
    };
    assert_exceeds_limit(&with_materials(gltf, 1000, glass), "1048576000 pixels of textures");
}

#[test]
fn packed_data_that_is_named_often_is_limited() {
    let mut draco = draco_square(include_bytes!("../data/square.drc"));
    repeat_primitive(&mut draco, 1000);
    assert_eq!(draco.load().summary().triangles, 2000);
    draco.json["accessors"][2]["count"] = 60_000.into();
    assert_exceeds_limit(&draco, "vertices and indices; the limit is 33554432");

    let mut meshopt = Gltf::square();
    meshopt.view(&[0; 10_000]);
    let packed = json!({"buffer": 0, "byteLength": 10_000, "byteStride": 4, "count": 1_000_000,
        "mode": "ATTRIBUTES"});
    let view = json!({"buffer": 1, "byteLength": 4_000_000,
        "extensions": {"EXT_meshopt_compression": packed}});
    (0..100).for_each(|_| _ = meshopt.push("bufferViews", view.clone()));
    assert_exceeds_limit(&meshopt, "400000000 bytes of unpacked meshopt data");
}

#[test]
fn materials_that_differ_in_one_factor_stay_apart_and_equal_ones_are_shared() {
    let folder = Folder::new();
    let glb = with_materials(Gltf::square(), 1000, rough).glb();
    let files = ["a.glb", "b.glb"].map(|name| folder.write(name, &glb));
    assert_eq!(load_files(&files, |_| {}).unwrap().materials.len(), 1000);
}
