//! The virtual resources of a graph: their handles and declarations, and how a pass uses one.

use std::sync::Arc;

use quadriga_gpu::{Access, ImageDesc};

use crate::Region;

/// A handle to an image or a buffer of one [`Graph`](crate::Graph). It means nothing to another
/// graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(alias = "virtual resource")]
pub struct ResourceId {
    pub(crate) graph: u32,
    pub(crate) index: usize,
}

/// A handle to an image of one [`Graph`](crate::Graph). It means nothing to another graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ImageId(pub(crate) ResourceId);

/// A handle to a buffer of one [`Graph`](crate::Graph). It means nothing to another graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BufferId(pub(crate) ResourceId);

/// A readback: host memory that one [`Graph`](crate::Graph) fills, to be taken from its
/// [`Finished`](crate::Finished).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ReadbackId(pub(crate) ResourceId);

impl From<ImageId> for ResourceId {
    fn from(image: ImageId) -> Self {
        image.0
    }
}

impl From<BufferId> for ResourceId {
    fn from(buffer: BufferId) -> Self {
        buffer.0
    }
}

/// An [`ImageId`] or a [`BufferId`].
pub trait Resource: Copy + Into<ResourceId> {
    #[doc(hidden)]
    fn from_id(id: ResourceId) -> Self;
}

impl Resource for ImageId {
    fn from_id(id: ResourceId) -> Self {
        Self(id)
    }
}

impl Resource for BufferId {
    fn from_id(id: ResourceId) -> Self {
        Self(id)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Shape {
    Image(ImageDesc),
    /// A buffer of so many bytes.
    Buffer(u64),
}

impl Shape {
    pub fn is_image(self) -> bool {
        matches!(self, Self::Image(_))
    }

    pub fn bytes(self) -> u64 {
        match self {
            Self::Image(desc) => desc.bytes(),
            Self::Buffer(bytes) => bytes,
        }
    }

    /// All the ways in which later frames may read a kept resource.
    pub fn reads_when_kept(self) -> Access {
        let of_buffers =
            Access::STORAGE_READ | Access::UNIFORM | Access::GEOMETRY | Access::INDIRECT;
        Access::COPY_SOURCE | if self.is_image() { Access::SAMPLED } else { of_buffers }
    }
}

pub(crate) struct ResourceDecl {
    pub name: Arc<str>,
    pub shape: Shape,
    pub clear: [f32; 4],
    /// The pixels that matter. Empty for a buffer.
    pub region: Region,
}

/// One pass's use of one resource.
pub(crate) struct Use {
    pub resource: ResourceId,
    pub access: Access,
    pub effect: UseKind,
    /// The pixels that are read, if not all that matter.
    pub region: Option<Region>,
}

/// What a use does to a resource's contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum UseKind {
    Read,
    /// Writes without needing what was there.
    Replace,
    /// Writes over what an earlier pass wrote.
    Modify,
    /// Draws over what an earlier pass wrote, or over the clear value if none did.
    Draw,
}
