//! Clusters and their partition.

use std::collections::{HashSet, VecDeque};

use proptest::prelude::*;
use quadriga_scene::glam::{DAffine3, DVec3};
use quadriga_scene::{Bounds, BuiltIn, Chunk, Cone, Material, MeshData, Node, Scene};

use crate::support::*;

/// A single-sided, gently curved unit square, with its triangles in no useful order.
fn sheet(cells: u32) -> Scene {
    let row = cells + 1;
    let position = |nth: u32| {
        let x = f64::from(nth % row) / f64::from(cells);
        let y = f64::from(nth / row) / f64::from(cells);
        DVec3::new(x, y, 0.1 * (3.0 * x).sin() * (2.0 * y).cos())
    };
    let mut triangles: Vec<[u32; 3]> = (0..cells * cells)
        .map(|cell| cell / cells * row + cell % cells)
        .flat_map(|at| [[at, at + 1, at + row + 1], [at, at + row + 1, at + row]])
        .collect();
    triangles.sort_by_key(|[a, b, _]| (a + 7 * b).wrapping_mul(0x9e37_79b9));

    let mut scene = Scene::default();
    let mut material = Material::default();
    material.double_sided = false;
    let material = scene.add_material(material);
    let data = MeshData::new((0..row * row).map(position).collect(), triangles.concat(), material);
    let mesh = scene.add_mesh(data).unwrap();
    scene.add_node(Node::new("sheet", mesh, DAffine3::IDENTITY)).unwrap();
    scene
}

/// The vertices shaded by a GPU that remembers the last `size`.
fn cache_misses(chunk: &Chunk, size: usize) -> usize {
    let mut cache = VecDeque::new();
    let mut misses = |index: &&u16| {
        let is_new = !cache.contains(*index);
        if is_new {
            cache.push_front(**index);
            cache.truncate(size);
        }
        is_new
    };
    chunk.indices.iter().filter(&mut misses).count()
}

#[test]
fn clusters_are_compact_and_reuse_vertices() {
    let scene = sheet(200);
    assert_valid(&scene);
    let chunks = &scene.meshes[0].chunks;
    let clusters = || chunks.iter().flat_map(|chunk| &chunk.clusters);
    let sides = clusters().map(|cluster| cluster.bounds.max - cluster.bounds.min);
    let covered: f32 = sides.map(|side| side.x * side.y).sum();
    assert!(covered < 1.4, "the boxes cover the square {covered} times");
    assert!(clusters().all(|cluster| cluster.cone != Cone::NONE && cluster.cone.cutoff > 0.99));

    let misses: usize = chunks.iter().map(|chunk| cache_misses(chunk, 32)).sum();
    let per_triangle = misses as f64 / scene.summary().triangles as f64;
    assert!(per_triangle < 0.68, "{per_triangle} vertices are shaded for each triangle");
}

#[test]
fn the_number_of_threads_does_not_change_a_mesh() {
    let build = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| BuiltIn::Scan.build(0.03).unwrap().meshes)
    };
    assert!(build(1) == build(8));
}

#[test]
fn each_half_of_a_partition_is_compact() {
    let scene = sheet(256);
    let partition = scene.partition();
    for share in [0.0..0.5, 0.5..1.0] {
        let boxes = partition.slice(share).flat_map(|(piece, range)| {
            let chunk = &scene.meshes[0].chunks[partition.pieces()[piece].chunk as usize];
            range.map(|nth| chunk.clusters[nth as usize].bounds.transformed(&DAffine3::IDENTITY))
        });
        let size = boxes.reduce(Bounds::union).unwrap().size();
        assert!(size.x * size.y < 0.55, "{size}");
    }
}

#[test]
fn built_in_scenes_are_valid_and_repeatable() {
    for built_in in BuiltIn::ALL {
        let scene = built_in.build(0.02).unwrap();
        assert_valid(&scene);
        assert!(scene.backdrop.is_some() || scene.summary().triangles > 0);
        assert!(scene.meshes == built_in.build(0.02).unwrap().meshes, "{built_in}");
        assert_eq!(built_in.name().parse::<BuiltIn>().unwrap(), built_in);
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn clusters_keep_every_triangle_and_its_winding(mesh in polygons(600)) {
        let mut material = Material::default();
        material.double_sided = false;
        let scene = mesh.scene(material);
        assert_valid(&scene);
        let position = |index: u32| mesh.positions[index as usize].map(|value| (value * 1e3) as i64);
        let mut expected: Vec<_> = mesh.triangles().iter().map(|triangle| {
            let corners = triangle.map(position);
            [0, 1, 2].map(|first| [0, 1, 2].map(|nth| corners[(first + nth) % 3])).into_iter().min().unwrap()
        }).collect();
        let mut actual: Vec<_> =
            drawing(&scene).iter().map(|corners| [0, 1, 2].map(|nth| corners[nth].position)).collect();
        expected.sort_unstable();
        actual.sort_unstable();
        prop_assert_eq!(actual, expected);
    }

    #[test]
    fn shares_hold_each_cluster_once_and_their_part_of_the_load(
        cells in 1..90u32,
        copies in 0..4u32,
        mut cuts in prop::collection::vec(0.0..=1.0f64, 0..8),
    ) {
        let mut scene = sheet(cells);
        for copy in 0..copies {
            let transform = DAffine3::from_translation(DVec3::X * f64::from(copy));
            scene.add_node(Node::new("copy", 0, transform)).unwrap();
        }
        cuts.extend([0.0, 1.0]);
        cuts.sort_by(f64::total_cmp);
        let partition = scene.partition();
        let total = scene.summary().triangles;
        let mut seen = HashSet::new();
        let mut drawn = 0;
        for share in cuts.windows(2) {
            for (piece, range) in partition.slice(share[0]..share[1]) {
                let piece = partition.pieces()[piece];
                for nth in range {
                    prop_assert!(seen.insert((piece, nth)));
                    let cluster = scene.meshes[0].chunks[piece.chunk as usize].clusters[nth as usize];
                    drawn += u64::from(cluster.index_count / 3);
                }
            }
            prop_assert!((drawn as f64 - share[1] * total as f64).abs() <= 128.0);
        }
        prop_assert_eq!(drawn, total);
    }
}
