//! Meshes made in code.

use glam::{DVec3, Vec3};

use crate::build::{self, Attribute, BuiltMesh, MAX_INDICES, Positions, RawMesh, Shading, Style};
use crate::partition::WHOLE_SHARE;
use crate::{Error, Material, Mesh, Result, Topology};

/// Indexed geometry for [`Scene::add_mesh`](crate::Scene::add_mesh).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MeshData {
    /// The vertices.
    pub positions: Vec<DVec3>,
    /// [`Topology::corners`] indices per primitive.
    pub indices: Vec<u32>,
    /// An index into [`Scene::materials`](crate::Scene::materials).
    pub material: usize,
    /// What the indices describe.
    pub topology: Topology,
    /// Empty, or one per vertex. Triangles get computed normals where these are missing or zero.
    pub normals: Vec<Vec3>,
    /// Empty, or one per vertex. (0, 0) is the top left of the image.
    pub uvs: Vec<[f32; 2]>,
    /// Empty, or one per vertex: sRGB with linear alpha.
    pub colors: Vec<[u8; 4]>,
    /// Whether triangles are shaded with their face normals, ignoring `normals`.
    pub flat: bool,
}

impl MeshData {
    /// Triangles with computed normals and no other attributes. Set the fields for anything else.
    pub fn new(positions: Vec<DVec3>, indices: Vec<u32>, material: usize) -> Self {
        Self {
            positions,
            indices,
            material,
            topology: Topology::Triangles,
            normals: Vec::new(),
            uvs: Vec::new(),
            colors: Vec::new(),
            flat: false,
        }
    }

    pub(crate) fn build(self, materials: &[Material]) -> Result<Mesh> {
        self.check(materials.len()).map_err(Error::InvalidScene)?;
        let shading = if self.flat { Shading::Flat } else { Shading::Creased };
        let mut raw = RawMesh {
            positions: Positions::from_iter(self.positions),
            normals: Attribute::per_vertex(self.normals),
            uvs: Attribute::per_vertex(self.uvs),
            colors: Attribute::per_vertex(self.colors),
            indices: self.indices,
            ..RawMesh::default()
        };
        let style = Style { topology: self.topology, material: self.material, shading };
        raw.end_run(raw.indices.len(), style);
        match build::mesh(raw, materials, WHOLE_SHARE) {
            BuiltMesh { mesh, dropped: 0 } => Ok(mesh),
            _ => Err(Error::InvalidScene("a mesh has positions that are not finite".into())),
        }
    }

    fn check(&self, materials: usize) -> Result<(), String> {
        let vertices = self.positions.len();
        let indices = self.indices.len();
        if self.material >= materials {
            return Err(format!("a mesh names material {} of {materials}", self.material));
        }
        if !indices.is_multiple_of(self.topology.corners()) {
            return Err(format!("{indices} indices do not make whole {:?}", self.topology));
        }
        if indices.max(vertices) > MAX_INDICES {
            return Err(format!("a mesh has more than {MAX_INDICES} indices or vertices"));
        }
        if let Some(index) = self.indices.iter().find(|&&index| index as usize >= vertices) {
            return Err(format!("a mesh of {vertices} vertices has the index {index}"));
        }
        let attributes = [
            ("normals", self.normals.len()),
            ("uvs", self.uvs.len()),
            ("colors", self.colors.len()),
        ];
        match attributes.into_iter().find(|&(_, count)| count != 0 && count != vertices) {
            Some((name, count)) => Err(format!("a mesh of {vertices} vertices has {count} {name}")),
            None => Ok(()),
        }
    }
}
