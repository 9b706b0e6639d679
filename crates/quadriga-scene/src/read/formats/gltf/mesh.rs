//! Gathers the primitives of a mesh, in one pose, for the builder.

use std::collections::{BTreeSet, HashMap};

use glam::{DMat4, DVec3};

use super::accessor::AccessorReader;
use super::buffers::Buffers;
use super::draco::DracoSurplus;
use super::material::Materials;
use super::pose;
use super::posed_meshes::PosedMesh;
use super::primitive::{POSITION, PrimitiveReader};
use super::schema::{Integer, Mesh};
use crate::Topology;
use crate::build::{Attribute, RawMesh, Shading, Style};
use crate::color::{self, WHITE};
use crate::mesh::encode_tangent;
use crate::read::error::ReadError;

/// The builder takes these coordinates as absent.
const NO_UV: [f32; 2] = [f32::NAN; 2];

/// What the meshes of a file are gathered from.
pub(super) struct MeshInputs<'a> {
    pub buffers: &'a Buffers<'a>,
    pub materials: &'a Materials,
    /// The [joints](pose::joints) of each skin that is used.
    pub skins: &'a HashMap<Integer, Vec<DMat4>>,
    pub draco_surplus: &'a DracoSurplus,
}

pub(super) struct GatheredMesh {
    pub raw: RawMesh,
    pub warnings: BTreeSet<String>,
}

impl GatheredMesh {
    pub fn new(posed: &PosedMesh, inputs: &MeshInputs) -> Result<Self, ReadError> {
        let MeshInputs { buffers, draco_surplus, .. } = inputs;
        let mut gathered = Self { raw: RawMesh::default(), warnings: BTreeSet::new() };
        for primitive in &buffers.document.get::<Mesh>(posed.mesh)?.primitives {
            match PrimitiveReader::new(primitive, posed.mesh, buffers, draco_surplus)? {
                Some((primitive, positions)) => {
                    gathered.add(primitive, &positions, posed, inputs)?
                }
                None => gathered.warn("a primitive with no positions was left out"),
            }
            gathered.raw.check_size().map_err(ReadError::file)?;
        }
        gathered.pad_attributes(gathered.raw.positions.len());
        Ok(gathered)
    }

    fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.insert(warning.into());
    }

    fn add(
        &mut self,
        mut primitive: PrimitiveReader,
        positions: &AccessorReader,
        posed: &PosedMesh,
        inputs: &MeshInputs,
    ) -> Result<(), ReadError> {
        if primitive.has_leftovers {
            self.warn("indices after the last whole triangle or line were left out");
        }
        let first = self.raw.positions.len();
        let topology = primitive.topology;
        let material = inputs.materials.get(primitive.primitive.material);
        let joints = posed.skin.map(|skin| &inputs.skins[&skin][..]);
        let has_normals = self.add_shape(
            &mut primitive,
            positions,
            posed.weights,
            joints,
            material.has_normal_map,
        )?;

        for (nth, set) in material.uv_sets.iter().enumerate() {
            let name = format!("TEXCOORD_{}", set.0);
            let Some(values) = primitive.attribute(&name, 2)? else {
                self.warn(format!("a material has a texture, but its primitive has no {name}"));
                continue;
            };
            let uvs = if nth == 0 { &mut self.raw.uvs } else { &mut self.raw.second_uvs };
            append(
                uvs,
                first,
                NO_UV,
                primitive.read(&values).map(|uv| uv.map(|value| value as f32)),
            );
        }
        if let Some(values) = primitive.attribute("COLOR_0", 3)?.map(AccessorReader::normalized) {
            let colors = primitive.read(&values).map(|[r, g, b, alpha]| {
                color::encode(
                    [r, g, b, if values.width < 4 { 1.0 } else { alpha }].map(|value| value as f32),
                )
            });
            append(&mut self.raw.colors, first, WHITE, colors);
        }

        primitive.corners.iter_mut().for_each(|corner| *corner += first as u32);
        if self.raw.indices.is_empty() {
            self.raw.indices = primitive.corners;
        } else {
            self.raw.indices.extend(primitive.corners);
        }
        let shading = if has_normals { Shading::Creased } else { Shading::Flat };
        self.raw
            .end_run(self.raw.indices.len(), Style { topology, material: material.index, shading });
        Ok(())
    }

    /// Adds what the pose changes, and returns whether there are normals.
    fn add_shape(
        &mut self,
        primitive: &mut PrimitiveReader,
        positions: &AccessorReader,
        weights: &[f64],
        joints: Option<&[DMat4]>,
        wants_tangents: bool,
    ) -> Result<bool, ReadError> {
        let normals = primitive.attribute("NORMAL", 3)?;
        let tangents = if wants_tangents && normals.is_some() {
            primitive.attribute("TANGENT", 4)?
        } else {
            None
        };
        let vectors = |name, values: Option<&AccessorReader>| {
            values.map_or(Ok(Vec::new()), |values| pose::morphed(primitive, name, values, weights))
        };
        let mut points = vectors(POSITION, Some(positions))?;
        let mut posed_normals = vectors("NORMAL", normals.as_ref())?;
        let mut posed_tangents = vectors("TANGENT", tangents.as_ref())?;

        let mut handedness = 1.0;
        if let Some(joints) = joints {
            for (nth, blend) in pose::blends(primitive, joints)?.into_iter().enumerate() {
                points[nth] = blend.transform_point3(points[nth]);
                if let Some(normal) = posed_normals.get_mut(nth) {
                    *normal = blend.matrix3.inverse().transpose() * *normal;
                }
                if let Some(tangent) = posed_tangents.get_mut(nth) {
                    *tangent = blend.matrix3 * *tangent;
                }
            }
            // No node is left to say that the mesh is mirrored.
            if joints.first().is_some_and(|joint| joint.determinant() < 0.0) {
                handedness = -1.0;
                if primitive.topology == Topology::Triangles {
                    primitive.corners.chunks_mut(3).for_each(<[u32]>::reverse);
                }
            }
        }

        let first = self.raw.positions.len();
        self.raw.positions.extend(points);
        if normals.is_some() {
            let normals = posed_normals.into_iter().map(DVec3::as_vec3);
            append(&mut self.raw.normals, first, Default::default(), normals);
        }
        if let Some(values) = &tangents {
            let signs = primitive.read(values).map(|[_, _, _, sign]| handedness * sign as f32);
            let tangents = posed_tangents.into_iter().map(DVec3::as_vec3).zip(signs);
            let tangents = tangents.map(|(tangent, sign)| encode_tangent(tangent, sign));
            append(&mut self.raw.tangents, first, [0; 4], tangents);
        }
        Ok(normals.is_some())
    }

    /// Gives every vertex a value of each attribute that some vertex has.
    fn pad_attributes(&mut self, vertices: usize) {
        fn pad<T: Copy>(attribute: &mut Attribute<T>, vertices: usize, absent: T) {
            if !attribute.values.is_empty() {
                attribute.values.resize(vertices, absent);
            }
        }
        pad(&mut self.raw.normals, vertices, Default::default());
        pad(&mut self.raw.tangents, vertices, [0; 4]);
        pad(&mut self.raw.uvs, vertices, NO_UV);
        pad(&mut self.raw.second_uvs, vertices, NO_UV);
        pad(&mut self.raw.colors, vertices, WHITE);
    }
}

/// Adds the values of the vertices from `first` on; earlier ones that have none get `absent`.
fn append<T: Copy>(
    attribute: &mut Attribute<T>,
    first: usize,
    absent: T,
    values: impl Iterator<Item = T>,
) {
    attribute.values.resize(first, absent);
    attribute.values.extend(values);
}
