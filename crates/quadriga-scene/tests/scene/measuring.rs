//! Area and bounds of many instances of a large mesh, which cannot all be visited.

use quadriga_scene::glam::{DAffine3, DQuat, DVec3, dvec3};
use quadriga_scene::{Bounds, Material, MeshData, Node, Scene, Topology};

use crate::support::*;

/// A bumpy unit square of `2 * side * side` triangles, placed by each of `transforms`.
fn field(side: u32, transforms: impl Iterator<Item = DAffine3>) -> Scene {
    let position = |nth: u32| {
        let [x, y] = [nth % (side + 1), nth / (side + 1)].map(|it| f64::from(it) / f64::from(side));
        dvec3(x, y, 0.1 * (9.0 * x + 7.0 * y).sin())
    };
    let cells = (0..side * side).map(|nth| nth + nth / side);
    let indices = cells.flat_map(|at| [0, 1, side + 2, 0, side + 2, side + 1].map(|it| at + it));
    let mut scene = Scene::default();
    let material = scene.add_material(Material::default());
    let positions = (0..(side + 1).pow(2)).map(position).collect();
    let mesh = scene.add_mesh(MeshData::new(positions, indices.collect(), material)).unwrap();
    scene.nodes.extend(transforms.map(|transform| Node::new("", mesh, transform)));
    scene
}

fn turned(nth: u32, scale: DVec3) -> DAffine3 {
    let rotation = DQuat::from_scaled_axis(dvec3(1.0, 2.0, 3.0) * f64::from(nth));
    let place = dvec3((nth % 300).into(), (nth / 300).into(), 0.0);
    DAffine3::from_scale_rotation_translation(scale, rotation, place)
}

#[test]
fn bounds_are_those_of_all_vertices() {
    for count in [1, 40, 100] {
        let scene = field(100, (0..count).map(|nth| turned(nth, dvec3(30.0, 20.0, 10.0))));
        let instances = scene.instances();
        let points = instances.iter().flat_map(|instance| {
            let vertices = scene.meshes[0].chunks.iter().flat_map(|chunk| &chunk.vertices);
            vertices
                .map(|it| instance.transform.transform_point3(it.position.map(f64::from).into()))
        });
        let boxes = points.map(|point| Bounds { min: point, max: point });
        assert_eq!(scene.bounds(), boxes.reduce(Bounds::union));
    }
}

#[test]
fn billions_of_rotated_triangles_are_measured() {
    let one = field(300, [DAffine3::IDENTITY].into_iter()).summary();
    let many = field(300, (0..90_000).map(|nth| turned(nth, DVec3::splat(-2.0)))).summary();
    assert_eq!(many.triangles, 90_000 * one.triangles);
    assert!((many.area / (90_000.0 * 4.0 * one.area) - 1.0).abs() < 1e-9);
    assert!((299.0..306.0).contains(&many.bounds.unwrap().size().x));
}

#[test]
fn the_area_of_billions_of_stretched_triangles_is_estimated_closely() {
    let stretched = |nth| turned(nth, dvec3(1.0, 2.0, 5.0));
    let one = field(300, (0..1).map(stretched)).summary();
    assert_near(field(300, (0..90_000).map(stretched)).summary().area, 90_000.0 * one.area);
}

#[test]
fn shares_of_overlapping_instances_do_not_copy_their_mesh() {
    let overlapping = |nth| DAffine3 { translation: DVec3::ZERO, ..turned(nth, DVec3::ONE) };
    let whole = field(400, (0..3000).map(overlapping));
    let chunks = |scene: &Scene| scene.meshes.iter().map(|mesh| mesh.chunks.len()).sum::<usize>();
    let shares = [0.0..0.5, 0.5..1.0].map(|range| {
        let mut share = whole.clone();
        share.keep_share(range);
        assert!(chunks(&share) <= chunks(&whole));
        share
    });
    let [first, second] = shares.each_ref().map(Scene::summary);
    assert_eq!(first.triangles + second.triangles, whole.count(Topology::Triangles));
    assert_near(first.area + second.area, whole.summary().area);
}
