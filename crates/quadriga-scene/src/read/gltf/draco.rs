//! Primitives packed by `KHR_draco_mesh_compression`.

use draco_core::{DecodeLimits, DecoderBuffer, Mesh, MeshDecoder};

use super::accessor::Values;
use super::buffers::Buffers;
use super::schema::{Accessor, Attributes, Draco, Entry, View, Whole};
use crate::guard::guarded;
use crate::read::input::Fault;

pub(super) struct Unpacked<'a> {
    mesh: Mesh,
    packed: &'a Draco,
}

impl<'a> Unpacked<'a> {
    /// Decodes a primitive whose accessors count `elements` indices or vertices.
    pub fn new(packed: &'a Draco, elements: usize, buffers: &Buffers) -> Result<Self, Fault> {
        let bytes = buffers.view(packed.buffer_view)?;
        // Generous, because encoders split vertices and some exporters count before they do.
        let most = (4 * elements as u64).max(1 << 16);
        let limits = (DecodeLimits::default().with_max_points(most).with_max_faces(most))
            .with_max_decoded_bytes(most * 256);
        let decoded = guarded(|| {
            let (mut mesh, mut input) =
                (Mesh::new(), DecoderBuffer::new(bytes).with_limits(limits));
            MeshDecoder::new().decode(&mut input, &mut mesh).map(|()| mesh)
        });
        let cause = match decoded {
            Some(Ok(mesh)) if mesh.num_points() as u64 <= most => return Ok(Self { mesh, packed }),
            Some(Err(error)) => format!("its Draco data is damaged: {error}"),
            _ => "its Draco data is damaged".into(),
        };
        Err(View::fault(packed.buffer_view, cause))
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
    ) -> Result<Option<Values<'static>>, Fault> {
        let (Some(&Whole(id)), Some(&index)) =
            (self.packed.attributes.get(name), accessors.get(name))
        else {
            return Ok(None);
        };
        let attribute = u32::try_from(id).ok().and_then(|id| self.mesh.attribute_by_unique_id(id));
        let attribute = attribute.ok_or_else(|| {
            View::fault(self.packed.buffer_view, format!("its Draco data has no attribute {id}"))
        })?;
        let accessor: &Accessor = buffers.document.get(index)?;
        let is_integer = attribute.data_type().is_integral();
        let read = |width| attribute.read_f32s(self.mesh.num_points(), width);
        Values::decoded(index, accessor, is_integer, read).map(Some)
    }
}
