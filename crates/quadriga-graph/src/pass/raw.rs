//! Passes that are recorded with Vulkan itself.

use std::ops::{Deref, DerefMut};

use quadriga_gpu::raw::RawImage;
use quadriga_gpu::raw::ash::vk;
use quadriga_gpu::{Attachment, Commands, Load, Rect};

use super::Pass;
use crate::physical::PhysicalResource;
use crate::{BufferId, Error, ImageId, Resource, Result};

pub(crate) type RecordRaw = Box<dyn Fn(&mut RawPass<'_>) -> Result<()> + Send + Sync>;

/// What a [raw pass](crate::PassBuilder::record_raw) records with: the [`Commands`] of one GPU, and
/// Vulkan's handles of the resources that the pass declared.
pub struct RawPass<'a> {
    commands: &'a mut Commands,
    images: Vec<(ImageId, RawImage)>,
    buffers: Vec<(BufferId, vk::Buffer)>,
    area: Rect,
}

impl RawPass<'_> {
    /// The images that the pass declared, in that order.
    pub fn images(&self) -> impl Iterator<Item = (ImageId, &RawImage)> {
        self.images.iter().map(|(id, image)| (*id, image))
    }

    /// An image that the pass declared.
    pub fn image(&self, image: ImageId) -> Result<&RawImage> {
        self.images().find(|(id, _)| *id == image).map(|(_, raw)| raw).ok_or(Error::Undeclared)
    }

    /// A buffer that the pass declared.
    pub fn buffer(&self, buffer: BufferId) -> Result<vk::Buffer> {
        let found = self.buffers.iter().find(|(id, _)| *id == buffer);
        found.map(|&(_, raw)| raw).ok_or(Error::Undeclared)
    }

    /// The bounds of the targets' pixels that matter: the render area and the scissor. The
    /// viewport is the whole of a target. Empty if the pass has no targets.
    pub fn area(&self) -> Rect {
        self.area
    }
}

impl Deref for RawPass<'_> {
    type Target = Commands;
    fn deref(&self) -> &Commands {
        self.commands
    }
}

impl DerefMut for RawPass<'_> {
    fn deref_mut(&mut self) -> &mut Commands {
        self.commands
    }
}

/// Clears those of the `targets` that need it, and calls `record` between two barriers.
pub(crate) fn record_raw(
    Pass { commands, resources }: Pass<'_>,
    targets: &[Attachment<'_>],
    area: Rect,
    record: &RecordRaw,
) -> Result<()> {
    let to_clear: Vec<_> = (targets.iter())
        .filter(|target| matches!(target.load, Load::Clear(_)))
        .map(|target| Attachment::new(target.image, target.load))
        .collect();
    if !to_clear.is_empty() {
        commands.begin_drawing(&to_clear, area)?;
        commands.end_drawing()?;
    }
    commands.barrier_for_all()?;

    let mut images = Vec::new();
    let mut buffers = Vec::new();
    for (index, used) in resources.uses.iter().enumerate() {
        let id = used.resource;
        match resources.physical(index) {
            PhysicalResource::Image(image) => {
                images.push((ImageId::from_id(id), commands.raw_image(image, used.access)?));
            }
            PhysicalResource::Buffer(buffer) => {
                buffers.push((BufferId::from_id(id), commands.raw_buffer(buffer, used.access)?));
            }
        }
    }
    record(&mut RawPass { commands, images, buffers, area })?;
    Ok(commands.barrier_for_all()?)
}
