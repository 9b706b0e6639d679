//! One primitive's indices and attributes, wherever they are stored.

use super::accessor::AccessorReader;
use super::buffers::Buffers;
use super::draco::{DecodedDraco, DracoSurplus};
use super::schema::{Accessor, Document, Entry, Integer, Mesh, Primitive};
use crate::Topology;
use crate::read::error::ReadError;

pub(super) const POSITION: &str = "POSITION";

// These are glTF's codes for the mode of a primitive.
const POINTS: usize = 0;
const LINES: usize = 1;
const LINE_LOOP: usize = 2;
const LINE_STRIP: usize = 3;
const TRIANGLES: usize = 4;
const TRIANGLE_STRIP: usize = 5;
const TRIANGLE_FAN: usize = 6;

/// A primitive with its strips, loops and fans taken apart.
pub(super) struct PrimitiveReader<'a> {
    pub topology: Topology,
    /// Indices into `vertices`.
    pub corners: Vec<u32>,
    /// The elements of the attributes that are read. Many primitives may share one large accessor.
    pub vertices: Vec<u32>,
    /// Whether some indices were left over after the last whole primitive.
    pub has_leftovers: bool,
    pub primitive: &'a Primitive,
    buffers: &'a Buffers<'a>,
    draco: Option<DecodedDraco<'a>>,
    /// How many elements every attribute must have.
    element_count: usize,
}

/// How many indices the primitive says it has, or vertices if it has no indices.
pub(super) fn declared_size(
    primitive: &Primitive,
    document: &Document,
) -> Result<usize, ReadError> {
    let accessor = primitive.indices.or_else(|| primitive.attributes.get(POSITION).copied());
    accessor.map_or(Ok(0), |index| Ok(document.get::<Accessor>(index)?.count.0))
}

/// About how many corners a primitive of this [declared size](declared_size) has as separate
/// triangles, lines or points.
pub(super) fn expected_corners(primitive: &Primitive, size: usize) -> usize {
    /// A closed surface has two triangles for each vertex.
    const CORNERS_PER_VERTEX: usize = 6;
    // Draco data has faces whether or not the primitive names indices.
    let has_uncounted_faces = primitive.extensions.draco.is_some() && primitive.indices.is_none();
    match primitive.mode.map_or(TRIANGLES, |mode| mode.0) {
        TRIANGLES | TRIANGLE_STRIP | TRIANGLE_FAN if has_uncounted_faces => {
            CORNERS_PER_VERTEX * size
        }
        LINE_LOOP | LINE_STRIP => 2 * size,
        TRIANGLE_STRIP | TRIANGLE_FAN => 3 * size,
        _ => size,
    }
}

impl<'a> PrimitiveReader<'a> {
    /// Returns the primitive of `mesh` with its positions, or `None` if it has none.
    pub fn new(
        primitive: &'a Primitive,
        mesh: Integer,
        buffers: &'a Buffers,
        draco_surplus: &DracoSurplus,
    ) -> Result<Option<(Self, AccessorReader<'a>)>, ReadError> {
        let size = declared_size(primitive, buffers.document)?;
        let corners = expected_corners(primitive, size);
        let unpack = |packed| DecodedDraco::new(packed, size, corners, draco_surplus, buffers);
        let mut reader = Self {
            topology: Topology::Triangles,
            corners: Vec::new(),
            vertices: Vec::new(),
            has_leftovers: false,
            primitive,
            buffers,
            draco: primitive.extensions.draco.as_ref().map(unpack).transpose()?,
            element_count: 0,
        };
        let Some(positions) = reader.attribute(POSITION, 3)? else { return Ok(None) };
        reader.element_count = positions.count;

        let mode = primitive.mode.map_or(TRIANGLES, |mode| mode.0);
        let (indices, mode) =
            match (reader.draco.as_ref().and_then(DecodedDraco::indices), primitive.indices) {
                (Some(triangles), _) => (triangles, TRIANGLES),
                (None, Some(index)) => {
                    (AccessorReader::open(index, 1, buffers)?.to_indices()?, mode)
                }
                (None, None) => ((0..positions.backed_count()? as u32).collect(), mode),
            };
        if let Some(index) =
            indices.iter().max().filter(|&&index| index as usize >= positions.count)
        {
            let cause = format!(
                "the index {index} is out of range: there are {} vertices",
                positions.count
            );
            return Err(Accessor::error(primitive.indices.unwrap_or(positions.index), cause));
        }
        (reader.topology, reader.corners) = separate(mode, indices)
            .ok_or_else(|| Mesh::error(mesh, format!("{mode} is not a primitive mode")))?;
        let leftovers = reader.corners.len() % reader.topology.corners();
        reader.corners.truncate(reader.corners.len() - leftovers);
        reader.has_leftovers = leftovers > 0;
        reader.choose_vertices();
        Ok(Some((reader, positions)))
    }

    /// Keeps the work in proportion to the indices, however many vertices go unused.
    fn choose_vertices(&mut self) {
        if self.element_count <= self.corners.len() {
            self.vertices = (0..self.element_count as u32).collect();
            return;
        }
        self.vertices = self.corners.clone();
        self.vertices.sort_unstable();
        self.vertices.dedup();
        for corner in &mut self.corners {
            *corner = self.vertices.partition_point(|vertex| vertex < corner) as u32;
        }
    }

    /// The attribute called `name`, which must have at least `width` components.
    pub fn attribute(
        &self,
        name: &str,
        width: usize,
    ) -> Result<Option<AccessorReader<'a>>, ReadError> {
        let accessors = &self.primitive.attributes;
        if let Some(draco) = &self.draco
            && let Some(values) = draco.attribute(name, accessors, self.buffers)?
        {
            values.require_width(width)?;
            values.require_count(self.element_count)?;
            return Ok(Some(values));
        }
        accessors.get(name).map(|&index| self.per_vertex(index, width)).transpose()
    }

    /// An accessor with an element for each vertex.
    pub fn per_vertex(
        &self,
        index: Integer,
        width: usize,
    ) -> Result<AccessorReader<'a>, ReadError> {
        let values = AccessorReader::open(index, width, self.buffers)?;
        values.require_count(self.element_count)?;
        Ok(values)
    }

    /// The value of each of `vertices`.
    pub fn read<const N: usize>(&self, values: &AccessorReader) -> impl Iterator<Item = [f64; N]> {
        self.vertices.iter().map(|&vertex| values.get(vertex as usize))
    }
}

/// The corners of separate primitives, or `None` if there is no such mode.
fn separate(mode: usize, mut indices: Vec<u32>) -> Option<(Topology, Vec<u32>)> {
    Some(match mode {
        POINTS => (Topology::Points, indices),
        LINES => (Topology::Lines, indices),
        LINE_LOOP | LINE_STRIP => {
            if mode == LINE_LOOP && indices.len() > 1 {
                indices.push(indices[0]);
            }
            (Topology::Lines, indices.array_windows::<2>().flatten().copied().collect())
        }
        TRIANGLES => (Topology::Triangles, indices),
        TRIANGLE_STRIP => {
            let triangle = |(nth, &[a, b, c]): (usize, &[u32; 3])| {
                if nth % 2 == 0 { [a, b, c] } else { [a, c, b] }
            };
            (Topology::Triangles, indices.array_windows().enumerate().flat_map(triangle).collect())
        }
        TRIANGLE_FAN => {
            let rim = indices.array_windows().skip(1);
            (Topology::Triangles, rim.flat_map(|&[b, c]| [indices[0], b, c]).collect())
        }
        _ => return None,
    })
}
