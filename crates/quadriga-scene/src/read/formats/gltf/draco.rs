//! Primitives packed by `KHR_draco_mesh_compression`.

use std::sync::atomic::{AtomicUsize, Ordering};

use draco_core::{DecodeLimits, DecoderBuffer, Mesh, MeshDecoder};

use super::accessor::AccessorReader;
use super::buffers::Buffers;
use super::schema::{Accessor, Attributes, BufferView, Draco, Entry, Integer};
use crate::guard::catch_panic;
use crate::read::error::ReadError;

/// How much more a file's Draco data unpacks to than its accessors count. Its limits were checked
/// against those counts, and only the decoder can tell whether they are true.
pub(super) struct DracoSurplus {
    found: AtomicUsize,
    limit: usize,
}

impl DracoSurplus {
    /// Starts the count for a file whose accessors count this many indices or vertices.
    pub fn new(declared: usize) -> Self {
        const MIN_LIMIT: usize = 1 << 21;
        Self { found: AtomicUsize::new(0), limit: declared.max(MIN_LIMIT) }
    }

    /// Adds what `mesh` has beyond the `expected` corners, and fails if that is too much.
    fn add(&self, mesh: &Mesh, expected: usize) -> Result<(), ReadError> {
        let surplus = (3 * mesh.faces().len()).max(mesh.num_points()).saturating_sub(expected);
        if self.found.fetch_add(surplus, Ordering::Relaxed) + surplus > self.limit {
            return Err(ReadError::file(format!(
                "its Draco data exceeds the counts of its accessors by more than the limit of {} \
                 vertices and indices",
                self.limit
            )));
        }
        Ok(())
    }
}

pub(super) struct DecodedDraco<'a> {
    mesh: Mesh,
    packed: &'a Draco,
}

impl<'a> DecodedDraco<'a> {
    /// Decodes a primitive whose accessors count `elements` indices or vertices.
    /// They amount to `corners` corners, and what it has beyond those is added to `surplus`.
    pub fn new(
        packed: &'a Draco,
        elements: usize,
        corners: usize,
        surplus: &DracoSurplus,
        buffers: &Buffers,
    ) -> Result<Self, ReadError> {
        let bytes = buffers.view(packed.buffer_view)?;
        // The limit is generous, because encoders split vertices and some exporters count before they do.
        let most = (4 * elements as u64).max(1 << 16);
        let most_corners = (corners + surplus.limit) as u64;
        let most_points = most.min(most_corners);
        let limits = DecodeLimits::default()
            .with_max_points(most_points)
            .with_max_faces(most.min(most_corners / 3))
            .with_max_decoded_bytes(most_points * 256);
        let decoded = catch_panic(|| {
            let mut mesh = Mesh::new();
            let mut input = DecoderBuffer::new(bytes).with_limits(limits);
            MeshDecoder::new().decode(&mut input, &mut mesh).map(|()| mesh)
        });
        let cause = match decoded {
            Some(Ok(mesh)) if mesh.num_points() as u64 <= most_points => {
                surplus.add(&mesh, corners)?;
                return Ok(Self { mesh, packed });
            }
            Some(Err(error)) => format!("its Draco data is damaged: {error}"),
            _ => "its Draco data is damaged".into(),
        };
        Err(BufferView::error(packed.buffer_view, cause))
    }

    /// The corners of the triangles, or `None` for a point cloud.
    pub fn indices(&self) -> Option<Vec<u32>> {
        let corners = self.mesh.faces().as_flattened();
        (!corners.is_empty()).then(|| corners.iter().map(|point| point.0).collect())
    }

    /// The attribute called `name`, unless it is stored outside the Draco data.
    pub fn attribute(
        &self,
        name: &str,
        accessors: &Attributes,
        buffers: &Buffers,
    ) -> Result<Option<AccessorReader<'static>>, ReadError> {
        let Some(&Integer(id)) = self.packed.attributes.get(name) else { return Ok(None) };
        let Some(&index) = accessors.get(name) else { return Ok(None) };
        let attribute = u32::try_from(id).ok().and_then(|id| self.mesh.attribute_by_unique_id(id));
        let attribute = attribute.ok_or_else(|| {
            BufferView::error(
                self.packed.buffer_view,
                format!("its Draco data has no attribute {id}"),
            )
        })?;
        let accessor: &Accessor = buffers.document.get(index)?;
        let is_integer = attribute.data_type().is_integral();
        let read = |width| attribute.read_f32s(self.mesh.num_points(), width);
        AccessorReader::decoded(index, accessor, is_integer, read).map(Some)
    }
}
