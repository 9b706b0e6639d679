//! What a pass's closure is given while it is recorded.

use std::ops::{Deref, DerefMut};

use quadriga_gpu::{Buffer, Commands, Image};

use crate::physical::{AllocatedSlot, PhysicalResource};
use crate::resource::Use;
use crate::schedule::Step;
use crate::{BufferId, Error, ImageId, ResourceId, Result};

/// The resources that a pass declared, as they exist on one GPU in one frame.
#[derive(Clone, Copy)]
pub(crate) struct PassResources<'a> {
    pub uses: &'a [Use],
    /// The pass's step on this GPU, which names a slot for each use.
    pub step: &'a Step,
    pub slots: &'a [AllocatedSlot],
}

impl<'a> PassResources<'a> {
    /// The image or buffer of the use with this index.
    pub fn physical(self, index: usize) -> &'a PhysicalResource {
        &self.slots[self.step.uses[index].slot].physical
    }

    fn find(self, resource: ResourceId) -> Result<&'a PhysicalResource> {
        let index = self.uses.iter().position(|used| used.resource == resource);
        Ok(self.physical(index.ok_or(Error::Undeclared)?))
    }
}

/// A pass context, which a pass's closure records with.
///
/// It offers the [`Commands`] of one GPU, and the resources that the pass declared as they exist
/// there. Their barriers are in place.
#[doc(alias = "pass context")]
pub struct Pass<'a> {
    pub(crate) commands: &'a mut Commands,
    pub(crate) resources: PassResources<'a>,
}

impl<'a> Pass<'a> {
    /// An image that the pass declared. It is this pass's only until the closure returns.
    pub fn image(&self, image: ImageId) -> Result<&'a Image> {
        self.resources.find(image.into())?.image()
    }

    /// A buffer that the pass declared. It is this pass's only until the closure returns.
    pub fn buffer(&self, buffer: BufferId) -> Result<&'a Buffer> {
        self.resources.find(buffer.into())?.buffer()
    }

    /// Records `pieces` of its drawing on so many `threads`.
    pub(crate) fn in_parallel(
        &mut self,
        pieces: usize,
        threads: usize,
        draw: impl Fn(usize, &mut Pass<'_>) -> Result<()> + Sync,
    ) -> Result<()> {
        let resources = self.resources;
        self.commands.draw_in_parallel(pieces, threads, |piece, commands| {
            draw(piece, &mut Pass { commands, resources })
        })
    }
}

impl Deref for Pass<'_> {
    type Target = Commands;
    fn deref(&self) -> &Commands {
        self.commands
    }
}

impl DerefMut for Pass<'_> {
    fn deref_mut(&mut self) -> &mut Commands {
        self.commands
    }
}
