//! Geometry as files hold it.

use std::ops::Range;

use glam::{DVec3, Vec3};

use super::Positions;
use crate::Topology;

/// The most indices or vertices in a mesh. Splitting vertices at creases can add one for each
/// index, and the sum must fit in 32 bits.
pub(crate) const MAX_INDICES: usize = i32::MAX as usize;

/// The attribute index of a corner that has no value.
pub(crate) const NO_VALUE: u32 = u32::MAX;

/// The input of the builder. A *corner* is an offset into `indices`.
///
/// Whoever fills it checks that `indices` are in range and that `runs` cover them.
#[derive(Default)]
pub(crate) struct RawMesh {
    pub positions: Positions,
    pub normals: Attribute<Vec3>,
    pub uvs: Attribute<[f32; 2]>,
    /// These are always per vertex.
    pub second_uvs: Attribute<[f32; 2]>,
    /// These are always per vertex.
    pub tangents: Attribute<[i16; 4]>,
    pub colors: Attribute<[u8; 4]>,
    /// The position of each corner.
    pub indices: Vec<u32>,
    pub runs: Vec<Run>,
    /// The faces with more than three sides, which `indices` holds as fans.
    pub polygons: Vec<Polygon>,
    /// Whether the format repeats vertices that are better shared.
    pub repeats_vertices: bool,
}

impl RawMesh {
    /// Gives `style` to the corners from the end of the last run up to `end`.
    #[inline]
    pub fn end_run(&mut self, end: usize, style: Style) {
        let start = self.runs.last().map_or(0, |run| run.corners.end);
        match self.runs.last_mut() {
            Some(last) if last.style == style => last.corners.end = end,
            _ if start < end => self.runs.push(Run { corners: start..end, style }),
            _ => {}
        }
    }

    /// Appends a face of at least three vertices.
    pub fn push_face(&mut self, sides: usize, vertex: impl Fn(usize) -> u32) {
        if sides > 3 {
            self.polygons
                .push(Polygon { first_corner: self.indices.len() as u32, sides: sides as u32 });
        }
        self.indices.extend(Polygon::fan(sides).map(vertex));
    }

    /// Makes a point of every position.
    pub fn make_point_cloud(&mut self, material: usize) {
        self.indices = (0..self.positions.len() as u32).collect();
        let style = Style { topology: Topology::Points, material, shading: Shading::Creased };
        self.end_run(self.indices.len(), style);
    }

    /// Fails once the mesh has outgrown 32-bit indices.
    pub fn check_size(&self) -> Result<(), String> {
        let sizes = [
            self.indices.len(),
            self.positions.len(),
            self.normals.values.len(),
            self.uvs.values.len(),
        ];
        if sizes.into_iter().any(|size| size > MAX_INDICES) {
            return Err(format!(
                "more than {MAX_INDICES} vertices or corners; split the model into several files"
            ));
        }
        Ok(())
    }

    #[inline]
    pub fn position(&self, corner: usize) -> Vec3 {
        self.positions.stored[self.indices[corner] as usize]
    }

    /// Whether the file gives this corner a usable normal.
    pub fn has_normal(&self, corner: usize) -> bool {
        let normal = self.normals.get(corner, self.indices[corner]);
        normal.is_some_and(|normal| normal.abs().element_sum().is_normal())
    }
}

/// Consecutive primitives of one style.
pub(crate) struct Run {
    pub corners: Range<usize>,
    pub style: Style,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Style {
    pub topology: Topology,
    pub material: usize,
    pub shading: Shading,
}

/// Where triangles get their normals.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shading {
    /// From their faces, whatever the file gives.
    Flat,
    /// From the file, or else smooth except across sharp edges.
    Creased,
    /// From the file, or else smooth with all neighbours in the same smoothing group.
    Group(u32),
}

/// A face stored as the fan of triangles `(0, 1, 2), (0, 2, 3), …`.
#[derive(Clone, Copy)]
pub(crate) struct Polygon {
    pub first_corner: u32,
    pub sides: u32,
}

impl Polygon {
    /// Which of a face's vertices each corner of its fan is.
    pub fn fan(sides: usize) -> impl Iterator<Item = usize> {
        (2..sides).flat_map(|nth| [0, nth - 1, nth])
    }
}

/// Values that vertices or corners may have.
#[derive(Default)]
pub(crate) struct Attribute<T> {
    pub values: Vec<T>,
    /// The value of each corner, or [`NO_VALUE`]; it may stop after the last corner that has one.
    /// If this is empty, `values` are indexed like the positions.
    pub indices: Vec<u32>,
}

impl<T: Copy> Attribute<T> {
    pub fn per_vertex(values: Vec<T>) -> Self {
        Self { values, indices: Vec::new() }
    }

    pub fn is_per_vertex(&self) -> bool {
        self.indices.is_empty()
    }

    #[inline]
    pub fn get(&self, corner: usize, vertex: u32) -> Option<T> {
        let index = if self.is_per_vertex() { vertex } else { *self.indices.get(corner)? };
        self.values.get(index as usize).copied()
    }

    /// Follows the positions when copies of the vertices `originals` are appended to them.
    pub fn copy_vertices(&mut self, originals: &[u32]) {
        if self.is_per_vertex() && !self.values.is_empty() {
            for &original in originals {
                self.values.push(self.values[original as usize]);
            }
        }
    }
}

/// The counter-clockwise normal, as long as twice the area. In f64 it neither overflows nor
/// underflows for any f32 triangle.
#[inline]
pub(super) fn face_normal([a, b, c]: [Vec3; 3]) -> DVec3 {
    let a = a.as_dvec3();
    (b.as_dvec3() - a).cross(c.as_dvec3() - a)
}
