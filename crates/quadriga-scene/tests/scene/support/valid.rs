//! What the documentation promises of every scene. The fuzz targets check it too.

use quadriga_scene::glam::Vec3;
use quadriga_scene::{Aabb, Chunk, Cluster, Cone, Scene, Topology};

pub fn assert_valid(scene: &Scene) {
    for (index, node) in scene.nodes.iter().enumerate() {
        assert!(node.parent.is_none_or(|parent| parent < index));
    }
    assert!(scene.instances().iter().all(|instance| instance.transform.is_finite()));
    assert!(scene.cameras.iter().all(|camera| camera.validate().is_ok()));
    for material in &scene.materials {
        assert!(
            material.textures().all(|used| used.texture < scene.textures.len() && used.uv_set < 2)
        );
        let factors = [material.metallic, material.roughness, material.occlusion_strength];
        assert!(
            factors.iter().chain(&material.base_color).all(|value| (0.0..=1.0).contains(value))
        );
        assert!(Vec3::from(material.emissive).is_finite() && material.normal_scale.is_finite());
    }
    for chunk in scene.meshes.iter().flat_map(|mesh| &mesh.chunks) {
        assert!(chunk.material < scene.materials.len());
        assert_valid_vertices(chunk);
        assert_valid_clusters(chunk);
    }
}

fn assert_valid_vertices(chunk: &Chunk) {
    let count = chunk.vertices.len();
    assert!(
        [chunk.uvs.len(), chunk.second_uvs.len(), chunk.tangents.len(), chunk.colors.len()]
            .iter()
            .all(|&len| len == 0 || len == count)
    );
    assert!(chunk.vertices.iter().all(|vertex| Vec3::from(vertex.position).is_finite()));
    assert!(chunk.uvs.as_flattened().iter().all(|value| value.is_finite()));
    let mut seen = 0;
    for &index in &chunk.indices {
        assert!(usize::from(index) <= seen, "vertices are in order of first use");
        seen = seen.max(usize::from(index) + 1);
    }
    assert_eq!(seen, count);
}

fn assert_valid_clusters(chunk: &Chunk) {
    assert!((1..=Chunk::MAX_CLUSTERS).contains(&chunk.clusters.len()));
    assert!(chunk.indices.len().is_multiple_of(chunk.topology.corners()));
    assert_eq!(chunk.bounds, tight_bounds(chunk, &chunk.indices));
    let full = Cluster::MAX_PRIMITIVES * chunk.topology.corners();
    assert_eq!(chunk.clusters.len(), chunk.indices.len().div_ceil(full));
    for (nth, (cluster, indices)) in
        chunk.clusters.iter().zip(chunk.indices.chunks(full)).enumerate()
    {
        assert_eq!(cluster.indices(), nth * full..nth * full + indices.len());
        assert_eq!(cluster.bounds, tight_bounds(chunk, indices));
        if cluster.cone == Cone::NONE {
            continue;
        }
        assert!(chunk.topology == Topology::Triangles && cluster.cone.cutoff > 0.0);
        for triangle in indices.as_chunks::<3>().0 {
            let [a, b, c] = triangle.map(|index| position(chunk, index).as_dvec3());
            if let Some(normal) = (b - a).cross(c - a).try_normalize() {
                assert!(normal.dot(cluster.cone.axis.as_dvec3()) >= f64::from(cluster.cone.cutoff));
            }
        }
    }
}

fn position(chunk: &Chunk, index: u16) -> Vec3 {
    chunk.vertices[usize::from(index)].position.into()
}

fn tight_bounds(chunk: &Chunk, indices: &[u16]) -> Aabb {
    let positions = indices.iter().map(|&index| position(chunk, index));
    Aabb {
        min: positions.clone().fold(Vec3::INFINITY, Vec3::min),
        max: positions.fold(Vec3::NEG_INFINITY, Vec3::max),
    }
}
