//! The hierarchy, poses, cameras and lights.

use std::f64::consts::FRAC_1_SQRT_2;

use quadriga_scene::glam::{DVec3, Mat4, Vec3};
use quadriga_scene::{LightKind, Scene};
use serde_json::{Value, json};

use crate::support::gltf::*;
use crate::support::*;

fn moved_square(by: impl Fn([f32; 3]) -> [f32; 3]) -> Scene {
    Gltf::indexed(&SQUARE.map(by), &SQUARE_INDICES).load()
}

fn with_nodes(nodes: Value) -> Gltf {
    let mut gltf = Gltf::square();
    gltf.json["nodes"] = nodes;
    gltf
}

#[test]
fn transforms_nest_as_parts_or_matrices() {
    let clean = moved_square(|[x, y, z]| [5. - y, 2. * x, z + 1.]);
    let parts =
        json!({"mesh": 0, "scale": [2, 1, 1], "rotation": [0, 0, 1, 1], "translation": [0, 0, 1]});
    let matrix = json!({"mesh": 0, "matrix": [0, 2, 0, 0, -1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 1, 1]});
    for child in [parts, matrix] {
        assert_same(
            &with_nodes(json!([{"translation": [5, 0, 0], "children": [1]}, child])).load(),
            &clean,
        );
    }
}

#[test]
fn a_negative_scale_reaches_the_instance() {
    let scene = with_nodes(json!([{"mesh": 0, "scale": [1, 1, -1]}])).load();
    assert_eq!(scene.instances()[0].transform.matrix3.determinant(), -1.0);
    assert_eq!(corners(&scene)[0].normal, [0, 0, -100]);
}

#[test]
fn the_default_scene_or_the_next_best() {
    let mut gltf = with_nodes(json!([{"mesh": 0}, {"mesh": 0, "translation": [0, 0, 1]}]));
    gltf.json["scenes"] = json!([{"nodes": [0]}, {"nodes": [1]}]);
    assert_same(&gltf.load(), &moved_square(|point| point));
    gltf.json["scene"] = 1.into();
    assert_same(&gltf.load(), &moved_square(|[x, y, _]| [x, y, 1.]));
    for (missing, instances) in [("scenes", 2), ("nodes", 1)] {
        gltf.json[missing] = json!([]);
        assert_eq!(gltf.load().instances().len(), instances);
    }
}

#[test]
fn nodes_share_a_mesh_and_may_be_hidden() {
    let hidden =
        json!({"children": [1], "extensions": {"KHR_node_visibility": {"visible": false}}});
    let scene = with_nodes(json!([{"mesh": 0, "children": [1, 2]}, {"mesh": 0}, hidden])).load();
    assert_eq!((scene.meshes.len(), scene.summary().triangles), (1, 4));
}

#[test]
fn gpu_instances_lie_within_their_node() {
    let mut gltf = with_nodes(json!([{"mesh": 0, "scale": [1, 1, 2]}]));
    let attributes = json!({
        "TRANSLATION": gltf.accessor(&[[0f32, 0., 1.], [0., 0., 2.]]),
        "SCALE": gltf.accessor(&[[1f32; 3], [3.; 3]]),
        "ROTATION": gltf.accessor(&[[0f32, 0., 0., 1.], [0., 0., 1., 0.]]),
    });
    gltf.json["nodes"][0]["extensions"]["EXT_mesh_gpu_instancing"]["attributes"] = attributes;
    let clean = with_nodes(json!([
        {"children": [1, 2]},
        {"mesh": 0, "translation": [0, 0, 2]},
        {"mesh": 0, "translation": [0, 0, 4], "scale": [-3, -3, 1]},
    ]));
    assert_same(&gltf.load(), &clean.load());
}

#[test]
fn morph_targets_at_the_weights_of_the_mesh_or_node() {
    let mut gltf = Gltf::square();
    let up = gltf.accessor(&[[0f32, 4., 0.]; 4]);
    let forward = gltf.accessor(&[[0f32, 0., 2.]; 4]);
    gltf.primitive()["targets"] = json!([{"POSITION": up}, {"POSITION": forward}]);
    assert_same(&gltf.load(), &moved_square(|point| point));
    gltf.json["meshes"][0]["weights"] = [0.5, 1.0].into();
    assert_same(&gltf.load(), &moved_square(|[x, y, _]| [x, y + 2., 2.]));
    gltf.json["nodes"][0]["weights"] = [0, -1].into();
    assert_same(&gltf.load(), &moved_square(|[x, y, _]| [x, y, -2.]));
}

#[test]
fn skins_deform_only_when_asked() {
    let mut gltf = with_nodes(json!([
        {"mesh": 0, "skin": 0, "translation": [0, 0, 7]},
        {"translation": [10, 0, 0], "children": [2]},
        {"translation": [0, 4, 0]},
    ]));
    let unbind = [Mat4::IDENTITY, Mat4::from_translation(Vec3::NEG_Y * 2.0)];
    let unbind = gltf.accessor(&unbind.map(|matrix| matrix.to_cols_array()));
    gltf.push("skins", json!({"joints": [1, 2], "inverseBindMatrices": unbind}));
    gltf.attribute("JOINTS_0", &[[0u8, 1, 9, 9]; 4]);
    gltf.attribute("WEIGHTS_0", &SQUARE.map(|[_, y, _]| [1. - y / 2., y / 2., 0., 0.]));
    assert_same(&gltf.load(), &moved_square(|[x, y, _]| [x, y, 7.]));

    let folder = Folder::new();
    let posed = |gltf: &Gltf| {
        load_files(&[folder.write("a.glb", gltf.glb())], |options| options.skins = true)
    };
    assert_same(&posed(&gltf).unwrap(), &moved_square(|[x, y, z]| [x + 10., 2. * y, z]));
    gltf.json["nodes"][1]["scale"] = [-1, 1, 1].into();
    assert_eq!(corners(&posed(&gltf).unwrap())[0].normal, [0, 0, 100]);
    gltf.attribute("JOINTS_0", &[[2u8; 4]; 4]);
    assert!(posed(&gltf).unwrap_err().to_string().contains("the joint 2 is out of range"));
}

#[test]
fn cameras_look_along_their_nodes_at_the_model() {
    let mut gltf = with_nodes(json!([
        {"mesh": 0, "children": [1, 2]},
        {"camera": 0, "translation": [4.5, 0, 0], "rotation": [0, FRAC_1_SQRT_2, 0, FRAC_1_SQRT_2]},
        {"camera": 1, "translation": [0, 0, 3]},
    ]));
    gltf.json["cameras"] = json!([{"perspective": {"yfov": 0.5}}, {"orthographic": {"ymag": 3}}]);
    let [side, front] = gltf.load().cameras[..] else { panic!("not two cameras") };
    assert!(
        side.focal_point.abs_diff_eq(DVec3::X / 2.0, 1e-9)
            && side.view_up.abs_diff_eq(DVec3::Y, 1e-9)
    );
    assert_near(side.view_angle, 0.5f64.to_degrees());
    assert_near(front.view_angle, 90.0);
    assert_eq!((side.orthographic, front.orthographic), (false, true));

    gltf.json["cameras"][0]["perspective"]["yfov"] = 0.into();
    assert_eq!(load_warned("a.glb", gltf.glb(), "cameras[0] was left out").cameras.len(), 1);
}

#[test]
fn punctual_lights_in_world_space() {
    let node = |light: u8| json!({"rotation": [1, 0, 0, 1], "extensions": {"KHR_lights_punctual": {"light": light}}});
    let mut gltf = with_nodes(
        json!([{"mesh": 0, "translation": [1, 2, 3], "children": [1, 2, 3]}, node(0), node(1), node(2)]),
    );
    gltf.json["extensions"]["KHR_lights_punctual"]["lights"] = json!([
        {"type": "directional"},
        {"type": "point", "color": [1, 0.5, 0], "intensity": 20, "range": 4},
        {"type": "spot", "spot": {"innerConeAngle": 0.25, "outerConeAngle": 0.5}},
    ]);
    let [sun, bulb, spot] = gltf.load().lights[..] else { panic!("not three lights") };
    assert_eq!((sun.kind, sun.intensity, sun.range), (LightKind::Directional, 1.0, None));
    assert!(sun.direction.abs_diff_eq(DVec3::Y, 1e-9));
    assert_eq!((bulb.kind, bulb.position), (LightKind::Point, DVec3::new(1.0, 2.0, 3.0)));
    assert_eq!((bulb.color, bulb.intensity, bulb.range), ([1.0, 0.5, 0.0], 20.0, Some(4.0)));
    assert_eq!(spot.kind, LightKind::Spot { inner: 0.25, outer: 0.5 });
}

#[test]
fn a_very_deep_hierarchy() {
    let mut nodes: Vec<Value> = (1..50_000).map(|child| json!({"children": [child]})).collect();
    nodes.push(json!({"mesh": 0}));
    assert_same(&with_nodes(nodes.into()).load(), &Gltf::square().load());
}
