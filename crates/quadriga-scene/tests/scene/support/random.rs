//! Random meshes, the same on every run.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::subsequence;
use proptest::test_runner::RngSeed;
use quadriga_scene::glam::{DAffine3, DVec3};
use quadriga_scene::{Material, MeshData, Node, Scene};

pub fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(4);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// Faces over shared vertices.
#[derive(Clone, Debug)]
pub struct Polygons {
    pub positions: Vec<[f32; 3]>,
    pub faces: Vec<Vec<u32>>,
}

impl Polygons {
    pub fn triangles(&self) -> Vec<[u32; 3]> {
        let fan = |face: &Vec<u32>| -> Vec<[u32; 3]> {
            face[1..].windows(2).map(|side| [face[0], side[0], side[1]]).collect()
        };
        self.faces.iter().flat_map(fan).collect()
    }

    /// The flat-shaded scene that a file of these faces should give.
    pub fn scene(&self, material: Material) -> Scene {
        let mut scene = Scene::default();
        let positions = self.positions.iter().map(|point| DVec3::from(point.map(f64::from)));
        let material = scene.add_material(material);
        let mut data = MeshData::new(positions.collect(), self.triangles().concat(), material);
        data.flat = true;
        let mesh = scene.add_mesh(data).unwrap();
        scene.add_node(Node::new("", mesh, DAffine3::IDENTITY)).unwrap();
        scene
    }
}

/// Triangles and parallelograms with coordinates in eighths, which every format holds exactly.
pub fn polygons(most_faces: usize) -> impl Strategy<Value = Polygons> {
    let point = prop::array::uniform3((-800i16..800).prop_map(|eighths| f32::from(eighths) / 8.0));
    vec(point, 3..40).prop_flat_map(move |positions| {
        let all: Vec<u32> = (0..positions.len() as u32).collect();
        let face = (subsequence(all, 3).prop_shuffle(), any::<bool>());
        vec(face, 1..=most_faces).prop_map(move |triangles| {
            let mut mesh = Polygons { positions: positions.clone(), faces: Vec::new() };
            for (mut face, is_quad) in triangles {
                if is_quad {
                    let [a, b, c] = [0, 1, 2].map(|nth| positions[face[nth] as usize]);
                    face.push(mesh.positions.len() as u32);
                    mesh.positions.push([0, 1, 2].map(|axis| a[axis] - b[axis] + c[axis]));
                }
                mesh.faces.push(face);
            }
            mesh
        })
    })
}
