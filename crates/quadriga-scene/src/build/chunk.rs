//! Turns one cell of primitives into a chunk. All of this works within the cache.

use glam::Vec3A;

use super::raw::{Attribute, RawMesh};
use super::weld::Welder;
use super::{cone, vertex_cache};
use crate::color::WHITE;
use crate::mesh::encode_normal;
use crate::{Aabb, Chunk, Cluster, Cone, Material, Normals, Topology, Vertex, kd};

/// What primitives must have in common to share a chunk.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ChunkKind {
    pub material: usize,
    pub topology: Topology,
    pub normals: Normals,
}

/// Makes the chunks of one mesh.
pub(super) struct ChunkBuilder<'a> {
    pub raw: &'a RawMesh,
    /// There is one for each position, or none if the file's normals suffice.
    pub computed_normals: &'a [[i16; 2]],
    pub materials: &'a [Material],
}

/// An offset into the raw indices, and the vertex that is named there.
#[derive(Clone, Copy)]
struct Corner {
    offset: u32,
    vertex: u32,
}

impl Corner {
    #[inline]
    fn value<T: Copy>(self, attribute: &Attribute<T>) -> Option<T> {
        attribute.get(self.offset as usize, self.vertex)
    }

    fn uv(self, uvs: &Attribute<[f32; 2]>) -> Option<[f32; 2]> {
        self.value(uvs).filter(|uv| uv.iter().all(|value| value.is_finite()))
    }
}

impl ChunkBuilder<'_> {
    /// Builds the chunk of `primitives`, whose ids are their first corners.
    pub fn chunk(&self, kind: ChunkKind, primitives: &mut [kd::Point]) -> Chunk {
        let ChunkKind { material, topology, normals } = kind;
        kd::sort_along_path(primitives, Cluster::MAX_PRIMITIVES);

        // The corners are gathered in a loop of their own, so that the cache misses overlap.
        let mut corners = Vec::with_capacity(primitives.len() * topology.corners());
        for primitive in primitives {
            let offsets = primitive.id..primitive.id + topology.corners() as u32;
            corners.extend(
                offsets.map(|offset| Corner { offset, vertex: self.raw.indices[offset as usize] }),
            );
        }

        let RawMesh { normals: file_normals, uvs, colors, repeats_vertices, .. } = self.raw;
        let uses_set = |set| self.materials[material].textures().any(|used| used.uv_set == set);
        let textured = uses_set(0);
        let uses_second_set = uses_set(1);
        let uses_tangents =
            normals == Normals::Vertex && self.materials[material].normal_texture.is_some();
        let index_is_identity = !repeats_vertices
            && (normals != Normals::Vertex || file_normals.is_per_vertex())
            && (!textured || uvs.is_per_vertex())
            && colors.is_per_vertex();
        let (mut indices, mut distinct) = if index_is_identity {
            weld(&corners, |corner| [corner.vertex])
        } else if normals == Normals::Flat && !textured && colors.values.is_empty() {
            weld(&corners, |corner| self.position(corner).map(f32::to_bits))
        } else {
            weld(&corners, |corner| {
                let [x, y, z, normal] = bytemuck::cast(self.vertex(corner, normals));
                let [u, v] =
                    corner.uv(uvs).filter(|_| textured).unwrap_or_default().map(f32::to_bits);
                [x, y, z, normal, u, v, u32::from_ne_bytes(corner.value(colors).unwrap_or(WHITE))]
            })
        };

        if topology == Topology::Triangles {
            vertex_cache::reorder(&mut indices, &mut distinct);
        }

        let vertices: Vec<Vertex> =
            distinct.iter().map(|&corner| self.vertex(corner, normals)).collect();
        let has_cones = topology == Topology::Triangles && !self.materials[material].double_sided;
        let clusters = clusters(&vertices, &indices, topology, has_cones);
        let used_if = |is_used| if is_used { &distinct[..] } else { &[] };
        Chunk {
            topology,
            material,
            vertices,
            normals,
            uvs: gather(used_if(textured), [0.0; 2], |corner| corner.uv(uvs)),
            second_uvs: gather(used_if(uses_second_set), [0.0; 2], |corner| {
                corner.uv(&self.raw.second_uvs)
            }),
            tangents: gather(used_if(uses_tangents), [0; 4], |corner| {
                corner.value(&self.raw.tangents).filter(|&tangent| tangent != [0; 4])
            }),
            colors: gather(&distinct, WHITE, |corner| {
                corner.value(colors).filter(|&color| color != WHITE)
            }),
            indices,
            bounds: clusters.iter().map(|cluster| cluster.bounds).fold(Aabb::EMPTY, Aabb::union),
            clusters,
        }
    }

    fn position(&self, corner: Corner) -> [f32; 3] {
        self.raw.positions.stored[corner.vertex as usize].into()
    }

    #[inline]
    fn vertex(&self, corner: Corner, normals: Normals) -> Vertex {
        let normal = match normals {
            Normals::Vertex => corner
                .value(&self.raw.normals)
                .and_then(encode_normal)
                .or_else(|| self.computed_normals.get(corner.vertex as usize).copied()),
            Normals::Flat | Normals::None => None,
        };
        Vertex { position: self.position(corner), normal: normal.unwrap_or_default() }
    }
}

/// Returns an index for each corner, and the first corner with each distinct key.
fn weld<const N: usize>(
    corners: &[Corner],
    key: impl Fn(Corner) -> [u32; N],
) -> (Vec<u16>, Vec<Corner>) {
    let keys: Vec<[u32; N]> = corners.iter().map(|&corner| key(corner)).collect();
    let mut welder = Welder::new(corners.len());
    let mut distinct = Vec::with_capacity(corners.len());
    let indices = corners.iter().zip(keys).map(|(&corner, key)| {
        let (index, is_new) = welder.insert(key);
        if is_new {
            distinct.push(corner);
        }
        index
    });
    (indices.collect(), distinct)
}

/// One value per corner, or nothing if no corner has one.
fn gather<T: Copy>(corners: &[Corner], default: T, value: impl Fn(Corner) -> Option<T>) -> Vec<T> {
    if corners.iter().all(|&corner| value(corner).is_none()) {
        return Vec::new();
    }
    corners.iter().map(|&corner| value(corner).unwrap_or(default)).collect()
}

fn clusters(
    vertices: &[Vertex],
    indices: &[u16],
    topology: Topology,
    has_cones: bool,
) -> Vec<Cluster> {
    let size = Cluster::MAX_PRIMITIVES * topology.corners();
    let cluster = |(nth, indices): (usize, &[u16])| {
        let positions =
            indices.iter().map(|&index| Vec3A::from(vertices[usize::from(index)].position));
        let (min, max) = positions
            .fold((Vec3A::INFINITY, Vec3A::NEG_INFINITY), |(min, max), position| {
                (min.min(position), max.max(position))
            });
        Cluster {
            first_index: (nth * size) as u32,
            index_count: indices.len() as u32,
            bounds: Aabb { min: min.into(), max: max.into() },
            cone: if has_cones { cone::around(vertices, indices) } else { Cone::NONE },
        }
    };
    indices.chunks(size).enumerate().map(cluster).collect()
}
