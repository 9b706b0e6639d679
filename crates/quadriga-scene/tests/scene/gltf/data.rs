//! Accessors, primitive modes and compression.

use quadriga_scene::Normals;
use serde_json::json;

use crate::support::gltf::*;
use crate::support::*;

/// The square with a colour at each corner.
fn colored_square() -> Gltf {
    let mut gltf = Gltf::square();
    gltf.attribute("COLOR_0", &[[1f32, 0., 0.], [0., 1., 0.], [0., 0., 1.], [1., 1., 1.]]);
    gltf
}

#[test]
fn indices_of_any_size_or_none() {
    let twins = [
        Gltf::indexed(&SQUARE, &SQUARE_INDICES.map(|[index]| [index as u8])),
        Gltf::indexed(&SQUARE, &SQUARE_INDICES.map(|[index]| [u32::from(index)])),
        Gltf::unindexed(&SQUARE_INDICES.map(|[index]| SQUARE[usize::from(index)])),
        Gltf::indexed(
            &[&[[9.; 3]; 20], &SQUARE[..]].concat(),
            &SQUARE_INDICES.map(|[index]| [index + 20]),
        ),
    ];
    for twin in twins {
        assert_same(&twin.load(), &Gltf::square().load());
    }
}

#[test]
fn all_seven_modes() {
    let in_mode = |mode: u8, indices: &[u8]| {
        let mut gltf = Gltf::indexed(&SQUARE, indices.as_chunks().0);
        gltf.primitive()["mode"] = mode.into();
        gltf.load()
    };
    assert_eq!(in_mode(0, &[0, 1, 2]).summary().points, 3);
    assert_eq!(in_mode(1, &[0, 1, 2, 3]).summary().lines, 2);
    assert_same(&in_mode(2, &[0, 1, 2]), &in_mode(1, &[0, 1, 1, 2, 2, 0]));
    assert_same(&in_mode(3, &[0, 1, 2]), &in_mode(1, &[0, 1, 1, 2]));
    assert_same(&in_mode(5, &[1, 2, 0, 3]), &in_mode(4, &[0, 1, 2, 0, 2, 3]));
    assert_same(&in_mode(6, &[0, 1, 2, 3]), &in_mode(4, &[0, 1, 2, 0, 2, 3]));
}

#[test]
fn interleaved_and_quantised_attributes() {
    let mut clean = Gltf::square();
    clean.attribute("NORMAL", &[[-1f32, 0., 0.]; 4]);

    let mut gltf = Gltf::square();
    let vertices =
        SQUARE.map(|[x, y, _]| [x as i16 * 100, y as i16 * 100, 0, 7, i16::MIN, 0, 0, 7]);
    let view = gltf.view(bytemuck::cast_slice(&vertices));
    gltf.json["bufferViews"][view]["byteStride"] = 16.into();
    for (name, offset) in [("POSITION", 0), ("NORMAL", 8)] {
        let accessor = json!({"bufferView": view, "byteOffset": offset, "componentType": 5122,
            "normalized": name == "NORMAL", "count": 4, "type": "VEC3"});
        gltf.primitive()["attributes"][name] = gltf.push("accessors", accessor).into();
    }
    gltf.json["nodes"][0]["scale"] = [0.01; 3].into();
    gltf.json["extensionsRequired"] = ["KHR_mesh_quantization"].into();
    assert_same(&gltf.load(), &clean.load());
}

#[test]
fn sparse_accessors_with_and_without_a_view() {
    let mut gltf = Gltf::indexed(&[SQUARE[0], [9.; 3], [9.; 3], [9.; 3]], &SQUARE_INDICES);
    let places = gltf.view(&[1, 2, 3]);
    let values = gltf.view(bytemuck::cast_slice(&SQUARE[1..]));
    gltf.json["accessors"][0]["sparse"] = json!({"count": 3,
        "indices": {"bufferView": places, "componentType": 5121}, "values": {"bufferView": values}});
    assert_same(&gltf.load(), &Gltf::square().load());
    gltf.json["accessors"][0].as_object_mut().unwrap().remove("bufferView");
    assert_same(&gltf.load(), &Gltf::square().load());
}

#[test]
fn colours_are_linear_in_the_file_and_srgb_in_the_scene() {
    let mut gltf = Gltf::square();
    gltf.attribute("COLOR_0", &[[0.2158f32, 0., 1.]; 4]);
    assert_eq!(corners(&gltf.load())[0].color, [128, 0, 255, 255]);
    gltf.attribute("COLOR_0", &[[14146u16, 0, 65535, 13107]; 4])["normalized"] = true.into();
    assert_eq!(corners(&gltf.load())[0].color, [128, 0, 255, 51]);
}

#[test]
fn missing_normals_are_flat_and_zero_ones_computed() {
    let mut gltf = Gltf::square();
    assert_eq!(gltf.load().meshes[0].chunks[0].normals, Normals::Flat);
    gltf.attribute("NORMAL", &[[0f32; 3]; 4]);
    assert_same(&gltf.load(), &Gltf::square().load());
}

#[test]
fn primitives_with_different_attributes_share_a_mesh() {
    let mut gltf = colored_square();
    gltf.attribute("NORMAL", &[[1f32, 0., 0.]; 4]);
    let plain = Gltf::square().primitive().clone();
    let rich = gltf.primitive().clone();
    let mut expected = [drawing(&gltf.load()), drawing(&Gltf::square().load())].concat();
    expected.sort();
    for primitives in [[&plain, &rich], [&rich, &plain]] {
        gltf.json["meshes"][0]["primitives"] = json!(primitives);
        assert_eq!(drawing(&gltf.load()), expected);
    }
}

pub fn draco_square(packed: &[u8]) -> Gltf {
    let mut gltf = Gltf::empty();
    gltf.json["accessors"] = json!([
        {"componentType": 5126, "count": 4, "type": "VEC3"},
        {"componentType": 5121, "count": 4, "type": "VEC3", "normalized": true},
        {"componentType": 5123, "count": 6, "type": "SCALAR"},
    ]);
    let attributes = json!({"POSITION": 0, "COLOR_0": 1});
    let ids = json!({"POSITION": 1, "COLOR_0": 0});
    let draco = json!({"bufferView": gltf.view(packed), "attributes": ids});
    *gltf.primitive() = json!({"attributes": attributes, "indices": 2, "extensions": {"KHR_draco_mesh_compression": draco}});
    gltf.json["extensionsRequired"] = ["KHR_draco_mesh_compression"].into();
    gltf
}

#[test]
fn draco() {
    let folder = Folder::new();
    let packed = include_bytes!("../data/square.drc");
    assert_same(&draco_square(packed).load(), &colored_square().load());
    for length in 0..packed.len() {
        folder.assert_refused(
            "a.glb",
            draco_square(&packed[..length]).glb(),
            "Draco data is damaged",
        );
    }
}

#[test]
fn meshopt() {
    let exponents = meshopt::encode_filter_exp(&SQUARE, 12, meshopt::EncodeExpMode::Separate);
    let indices = SQUARE_INDICES.map(|[index]| u32::from(index));
    let index_forms = [
        ("TRIANGLES", meshopt::encode_index_buffer(&indices, 4).unwrap()),
        ("INDICES", meshopt::encode_index_sequence(&indices, 4).unwrap()),
    ];
    for (mode, packed_indices) in index_forms {
        let mut gltf = Gltf::square();
        gltf.buffer.clear();
        let views = [
            (
                meshopt::encode_vertex_buffer(&exponents).unwrap(),
                "ATTRIBUTES",
                "EXPONENTIAL",
                4,
                12,
            ),
            (packed_indices, mode, "NONE", 6, 2),
        ];
        for (nth, (packed, mode, filter, count, stride)) in views.into_iter().enumerate() {
            let start = gltf.buffer.len();
            gltf.view(&packed);
            gltf.json["bufferViews"][nth]["buffer"] = 1.into();
            gltf.json["bufferViews"][nth]["extensions"]["EXT_meshopt_compression"] = json!({
                "buffer": 0, "byteOffset": start, "byteLength": packed.len(),
                "byteStride": stride, "count": count, "mode": mode, "filter": filter});
        }
        assert_same(&gltf.load(), &Gltf::square().load());

        let faults = [
            ("count", 1 << 30, "cannot hold"),
            ("byteStride", 7, "no mode"),
            ("byteLength", 9, "damaged"),
        ];
        for (key, value, words) in faults {
            let mut gltf = gltf.clone();
            gltf.json["bufferViews"][0]["extensions"]["EXT_meshopt_compression"][key] =
                value.into();
            assert_refused("a.glb", gltf.glb(), words);
        }
    }
}
