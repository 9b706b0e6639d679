//! The images and buffers that stand behind a graph's resources while a frame runs.

use quadriga_gpu::{Access, Buffer, Image};

use crate::resource::Shape;
use crate::{Error, Result};

#[derive(Clone)]
pub(crate) enum PhysicalResource {
    Image(Image),
    Buffer(Buffer),
}

/// What a pooled image or buffer was created as.
#[derive(Clone, Copy)]
pub(crate) struct SlotKey {
    pub gpu: usize,
    pub shape: Shape,
    pub access: Access,
}

/// The memory of one slot of a schedule.
pub(crate) struct AllocatedSlot {
    /// What it returns to the pool as, or `None` if it outlives the frame.
    pub key: Option<SlotKey>,
    pub physical: PhysicalResource,
}

impl PhysicalResource {
    pub fn image(&self) -> Result<&Image> {
        match self {
            Self::Image(image) => Ok(image),
            Self::Buffer(_) => Err(Error::Undeclared),
        }
    }

    pub fn buffer(&self) -> Result<&Buffer> {
        match self {
            Self::Buffer(buffer) => Ok(buffer),
            Self::Image(_) => Err(Error::Undeclared),
        }
    }
}
