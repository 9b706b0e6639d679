//! What a scene draws, in a form that does not depend on how it was cut up or ordered.

use quadriga_scene::glam::{DVec3, Vec3};
use quadriga_scene::{Chunk, Instance, Normals, Scene};

/// A corner of a primitive in world space. Values are in thousandths, normals in hundredths.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Corner {
    pub position: [i64; 3],
    pub normal: [i64; 3],
    pub uv: [i64; 2],
    pub color: [u8; 4],
    pub material: String,
}

/// The primitives in sorted order, each starting at its least corner.
pub fn drawing(scene: &Scene) -> Vec<Vec<Corner>> {
    let mut primitives = Vec::new();
    for instance in scene.instances() {
        for chunk in &scene.meshes[instance.mesh].chunks {
            let material = describe_material(scene, chunk.material);
            for indices in chunk.indices.chunks(chunk.topology.corners()) {
                let mut corners = primitive(&instance, chunk, indices, &material);
                let least = (0..corners.len()).min_by_key(|&nth| &corners[nth]).unwrap();
                corners.rotate_left(least);
                primitives.push(corners);
            }
        }
    }
    primitives.sort();
    primitives
}

/// Every distinct corner, sorted.
pub fn corners(scene: &Scene) -> Vec<Corner> {
    let mut corners = drawing(scene).concat();
    corners.sort();
    corners.dedup();
    corners
}

#[track_caller]
pub fn assert_same(actual: &Scene, expected: &Scene) {
    let actual = drawing(actual);
    let expected = drawing(expected);
    assert_eq!(actual.len(), expected.len(), "the number of primitives");
    for (actual, expected) in actual.iter().zip(&expected) {
        assert_eq!(actual, expected);
    }
}

fn primitive(instance: &Instance, chunk: &Chunk, indices: &[u16], material: &str) -> Vec<Corner> {
    let vertex = |index: u16| chunk.vertices[usize::from(index)];
    let local = |index: u16| Vec3::from(vertex(index).position).as_dvec3();
    let corner = |&index: &u16| {
        let normal = match chunk.normals {
            Normals::Vertex => vertex(index).unit_normal().as_dvec3(),
            Normals::Flat => {
                let [a, b, c] = [0, 1, 2].map(|nth| local(indices[nth]));
                (b - a).cross(c - a)
            }
            Normals::None => DVec3::ZERO,
        };
        let normal =
            (instance.transform.matrix3.inverse().transpose() * normal).normalize_or_zero();
        let position = instance.transform.transform_point3(local(index));
        let uv = chunk.uvs.get(usize::from(index)).copied().unwrap_or_default();
        Corner {
            position: position.to_array().map(|value| (value * 1e3).round() as i64),
            normal: normal.to_array().map(|value| (value * 1e2).round() as i64),
            uv: uv.map(|value| (value * 1e3).round() as i64),
            color: chunk.colors.get(usize::from(index)).copied().unwrap_or([255; 4]),
            material: material.to_owned(),
        }
    };
    indices.iter().map(corner).collect()
}

/// Everything but the name, with the colour texture's pixels.
fn describe_material(scene: &Scene, index: usize) -> String {
    let mut material = scene.materials[index].clone();
    material.name.clear();
    let pixels =
        material.base_color_texture.map(|used| scene.textures[used.texture].decode(2).ok());
    format!("{material:?} {pixels:?}")
}
