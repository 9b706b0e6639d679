//! One primitive's indices and attributes, wherever they are stored.

use super::accessor::Values;
use super::buffers::Buffers;
use super::draco::{Surplus, Unpacked};
use super::schema::{Accessor, Document, Entry, Mesh, Primitive, Whole};
use crate::Topology;
use crate::read::error::ReadError;

pub(super) const POSITION: &str = "POSITION";

/// A primitive with its strips, loops and fans taken apart.
pub(super) struct Opened<'a> {
    pub topology: Topology,
    /// Indices into `vertices`.
    pub corners: Vec<u32>,
    /// The elements of the attributes that are read. Many primitives may share one large accessor.
    pub vertices: Vec<u32>,
    /// Whether some indices were left over after the last whole primitive.
    pub has_leftovers: bool,
    pub primitive: &'a Primitive,
    buffers: &'a Buffers<'a>,
    draco: Option<Unpacked<'a>>,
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
    match primitive.mode.map_or(4, |mode| mode.0) {
        4..=6 if has_uncounted_faces => CORNERS_PER_VERTEX * size,
        2 | 3 => 2 * size,
        5 | 6 => 3 * size,
        _ => size,
    }
}

impl<'a> Opened<'a> {
    /// Returns the primitive of `mesh` with its positions, or `None` if it has none.
    pub fn new(
        primitive: &'a Primitive,
        mesh: Whole,
        buffers: &'a Buffers,
        draco_surplus: &Surplus,
    ) -> Result<Option<(Self, Values<'a>)>, ReadError> {
        let size = declared_size(primitive, buffers.document)?;
        let corners = expected_corners(primitive, size);
        let unpack = |packed| Unpacked::new(packed, size, corners, draco_surplus, buffers);
        let mut opened = Self {
            topology: Topology::Triangles,
            corners: Vec::new(),
            vertices: Vec::new(),
            has_leftovers: false,
            primitive,
            buffers,
            draco: primitive.extensions.draco.as_ref().map(unpack).transpose()?,
            element_count: 0,
        };
        let Some(positions) = opened.attribute(POSITION, 3)? else { return Ok(None) };
        opened.element_count = positions.count;

        let mode = primitive.mode.map_or(4, |mode| mode.0);
        let (indices, mode) =
            match (opened.draco.as_ref().and_then(Unpacked::indices), primitive.indices) {
                (Some(triangles), _) => (triangles, 4),
                (None, Some(index)) => (Values::open(index, 1, buffers)?.to_indices()?, mode),
                (None, None) => ((0..positions.backed_count()? as u32).collect(), mode),
            };
        if let Some(index) =
            indices.iter().max().filter(|&&index| index as usize >= positions.count)
        {
            let cause = format!(
                "the index {index} is out of range: there are {} vertices",
                positions.count
            );
            return Err(Accessor::fault(primitive.indices.unwrap_or(positions.index), cause));
        }
        (opened.topology, opened.corners) = separate(mode, indices)
            .ok_or_else(|| Mesh::fault(mesh, format!("{mode} is not a primitive mode")))?;
        let leftovers = opened.corners.len() % opened.topology.corners();
        opened.corners.truncate(opened.corners.len() - leftovers);
        opened.has_leftovers = leftovers > 0;
        opened.choose_vertices();
        Ok(Some((opened, positions)))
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
    pub fn attribute(&self, name: &str, width: usize) -> Result<Option<Values<'a>>, ReadError> {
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
    pub fn per_vertex(&self, index: Whole, width: usize) -> Result<Values<'a>, ReadError> {
        let values = Values::open(index, width, self.buffers)?;
        values.require_count(self.element_count)?;
        Ok(values)
    }

    /// The value of each of `vertices`.
    pub fn read<const N: usize>(&self, values: &Values) -> impl Iterator<Item = [f64; N]> {
        self.vertices.iter().map(|&vertex| values.get(vertex as usize))
    }
}

/// The corners of separate primitives, or `None` if there is no such mode.
fn separate(mode: usize, mut indices: Vec<u32>) -> Option<(Topology, Vec<u32>)> {
    Some(match mode {
        0 => (Topology::Points, indices),
        1 => (Topology::Lines, indices),
        2 | 3 => {
            if mode == 2 && indices.len() > 1 {
                indices.push(indices[0]);
            }
            (Topology::Lines, indices.array_windows::<2>().flatten().copied().collect())
        }
        4 => (Topology::Triangles, indices),
        5 => {
            let triangle = |(nth, &[a, b, c]): (usize, &[u32; 3])| {
                if nth % 2 == 0 { [a, b, c] } else { [a, c, b] }
            };
            (Topology::Triangles, indices.array_windows().enumerate().flat_map(triangle).collect())
        }
        6 => {
            let rim = indices.array_windows().skip(1);
            (Topology::Triangles, rim.flat_map(|&[b, c]| [indices[0], b, c]).collect())
        }
        _ => return None,
    })
}
