//! Geometry as a GPU wants it: meshes of chunks of clusters.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use glam::{DVec3, Vec2, Vec3};

use crate::Aabb;

/// Geometry that nodes place in the world.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    /// What the stored positions are relative to, so that survey coordinates keep their precision.
    pub origin: DVec3,
    /// The geometry. No chunk is empty.
    pub chunks: Vec<Chunk>,
}

impl Mesh {
    pub(crate) fn primitive_count(&self, topology: Topology) -> u64 {
        let chunks = self.chunks.iter().filter(|chunk| chunk.topology == topology);
        chunks.map(|chunk| chunk.primitive_count() as u64).sum()
    }
}

/// A submesh, which is the unit of upload and draw. It is spatially compact, and has one material
/// and one topology.
#[doc(alias = "submesh")]
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Chunk {
    /// What the indices describe.
    pub topology: Topology,
    /// An index into [`Scene::materials`](crate::Scene::materials); always valid.
    pub material: usize,
    /// The vertices, in order of first use.
    pub vertices: Vec<Vertex>,
    /// Where shading normals come from.
    pub normals: Normals,
    /// Empty, or one per vertex. (0, 0) is the top left of the image.
    ///
    /// Empty when the material has no texture, or the model no texture coordinates.
    pub uvs: Vec<[f32; 2]>,
    /// Like `uvs`, for the textures whose [`uv_set`](crate::TextureRef::uv_set) is 1.
    pub second_uvs: Vec<[f32; 2]>,
    /// Empty, or one per vertex, as signed normalised integers: a unit vector that points right in
    /// the normal map, and the sign that makes `cross(normal, tangent)` point up in it.
    ///
    /// Empty unless the material has a normal map and the model gives tangents. A vertex that has
    /// none among others that do has all zeros.
    pub tangents: Vec<[i16; 4]>,
    /// Empty, or one per vertex: sRGB with linear alpha, multiplying the base colour.
    pub colors: Vec<[u8; 4]>,
    /// [`Topology::corners`] indices per primitive.
    pub indices: Vec<u16>,
    /// Consecutive ranges of `indices`, in spatial order. All but the last are full.
    pub clusters: Vec<Cluster>,
    /// The box around `vertices`.
    pub bounds: Aabb,
}

impl Chunk {
    /// The most clusters in a chunk.
    pub const MAX_CLUSTERS: usize = 64;
    /// The most primitives in a chunk.
    pub const MAX_PRIMITIVES: usize = Self::MAX_CLUSTERS * Cluster::MAX_PRIMITIVES;

    /// The number of triangles, lines or points.
    pub fn primitive_count(&self) -> usize {
        self.indices.len() / self.topology.corners()
    }
}

/// The kind of primitive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Topology {
    /// Separate triangles, counter-clockwise from the front.
    Triangles,
    /// Separate line segments.
    Lines,
    /// Points.
    Points,
}

impl Topology {
    /// The number of indices per primitive.
    pub const fn corners(self) -> usize {
        match self {
            Self::Triangles => 3,
            Self::Lines => 2,
            Self::Points => 1,
        }
    }
}

/// Where a chunk's shading normals come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Normals {
    /// From [`Vertex::normal`].
    Vertex,
    /// The renderer derives each face's normal, so vertices are shared across sharp edges.
    Flat,
    /// There are none: these lines or points are drawn unlit.
    None,
}

/// A vertex as it is uploaded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Vertex {
    /// The position, relative to [`Mesh::origin`].
    pub position: [f32; 3],
    /// A unit vector in octahedral encoding, as signed normalised integers.
    pub normal: [i16; 2],
}

impl Vertex {
    /// Decodes the normal.
    pub fn unit_normal(&self) -> Vec3 {
        let point = Vec2::from(self.normal.map(f32::from)) / f32::from(i16::MAX);
        let z = 1.0 - point.abs().element_sum();
        (if z < 0.0 { fold(point) } else { point }).extend(z).normalize()
    }
}

/// Encodes a direction of any length, or returns `None` if it is zero or not finite.
///
/// Cigolle et al., "A Survey of Efficient Representations for Independent Unit Vectors", 2014.
pub(crate) fn encode_normal(direction: Vec3) -> Option<[i16; 2]> {
    let length = direction.abs().element_sum();
    length.is_normal().then(|| {
        let point = direction.truncate() / length;
        let point = if direction.z < 0.0 { fold(point) } else { point };
        point.to_array().map(to_signed_short)
    })
}

/// Encodes a tangent of any length with its sign, as zeros if it has no direction.
pub(crate) fn encode_tangent(direction: Vec3, sign: f32) -> [i16; 4] {
    let encode = |unit: Vec3| unit.extend(1.0f32.copysign(sign)).to_array().map(to_signed_short);
    direction.try_normalize().map(encode).unwrap_or_default()
}

fn to_signed_short(value: f32) -> i16 {
    (value * f32::from(i16::MAX) + 0.5f32.copysign(value)) as i16
}

/// Maps the octahedron's lower half to the corners of the square, and back.
fn fold(point: Vec2) -> Vec2 {
    let sign = Vec2::select(point.cmpge(Vec2::ZERO), Vec2::ONE, Vec2::NEG_ONE);
    (1.0 - Vec2::new(point.y, point.x).abs()) * sign
}

/// A meshlet: a few neighbouring primitives, which are the unit of culling and balancing.
#[doc(alias = "meshlet")]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cluster {
    /// Where it starts in [`Chunk::indices`].
    pub first_index: u32,
    /// How many indices it has.
    pub index_count: u32,
    /// The box around its vertices.
    pub bounds: Aabb,
    /// Where its triangles face. Only single-sided materials have a cone.
    pub cone: Cone,
}

impl Cluster {
    /// The most primitives in a cluster.
    pub const MAX_PRIMITIVES: usize = 128;

    /// Its range of [`Chunk::indices`].
    pub fn indices(&self) -> Range<usize> {
        self.first_index as usize..(self.first_index + self.index_count) as usize
    }
}

/// A normal cone: every counter-clockwise unit face normal `n` has `n.dot(axis) >= cutoff`.
#[doc(alias = "normal cone")]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cone {
    /// A unit vector.
    pub axis: Vec3,
    /// The cosine of the half angle: positive, or -1 when there is no cone.
    pub cutoff: f32,
}

impl Cone {
    /// The cone that holds every direction.
    pub const NONE: Self = Self { axis: Vec3::Z, cutoff: -1.0 };
}
