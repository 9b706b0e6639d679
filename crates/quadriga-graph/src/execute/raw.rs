//! Passes that are recorded with Vulkan itself.

use std::ops::{Deref, DerefMut};

use quadriga_gpu::raw::RawImage;
use quadriga_gpu::raw::ash::vk;
use quadriga_gpu::{Attachment, Commands, Load, Rect};

use super::pool::Memory;
use super::record::{Pass, memory_of};
use crate::pass::Action;
use crate::{BufferId, Error, ImageId, PassBuilder, Resource, ResourceId, Result};

pub(crate) type RecordRaw = Box<dyn Fn(&mut RawPass<'_>) -> Result<()> + Send + Sync>;

/// What a [raw pass](PassBuilder::record_raw) records with: the [`Commands`] of one GPU, and
/// Vulkan's handles of the resources that the pass declared.
pub struct RawPass<'a> {
    commands: &'a mut Commands,
    images: Vec<(ImageId, RawImage)>,
    buffers: Vec<(BufferId, vk::Buffer)>,
    area: Rect,
}

impl PassBuilder<'_> {
    /// Adds the pass to its graph, to be recorded with Vulkan's own commands. `record` is called
    /// as that of [`record`](Self::record) is.
    ///
    /// It finds that:
    ///
    /// - The [command buffer](Commands::raw_command_buffer) is recording, outside any render pass.
    /// - Each declared image is in its [`RawImage::layout`] and belongs to this queue. Barriers
    ///   before and after the pass order it against all other work.
    /// - Within the [area](RawPass::area), each target of [`draw_to`](Self::draw_to) holds what
    ///   earlier passes drew, or else its clear value. So load it, and store it.
    ///
    /// Besides the [rules](quadriga_gpu::raw) for raw handles, it must:
    ///
    /// - Leave the command buffer so, with every query and label ended and each image in the
    ///   layout in which it was found.
    /// - Use the declared resources only as declared, and their handles only in this call. Later
    ///   frames get other images.
    /// - Place the barriers between its own commands.
    pub fn record_raw(
        self,
        record: impl Fn(&mut RawPass<'_>) -> Result<()> + Send + Sync + 'static,
    ) {
        self.finish(Action::RecordRaw(Box::new(record)));
    }
}

impl RawPass<'_> {
    /// The images that the pass declared, in that order.
    pub fn images(&self) -> impl Iterator<Item = (ImageId, &RawImage)> {
        self.images.iter().map(|(id, image)| (*id, image))
    }

    /// An image that the pass declared.
    pub fn image(&self, image: ImageId) -> Result<&RawImage> {
        self.images().find(|(id, _)| *id == image).map(|found| found.1).ok_or(Error::Undeclared)
    }

    /// A buffer that the pass declared.
    pub fn buffer(&self, buffer: BufferId) -> Result<vk::Buffer> {
        let found = self.buffers.iter().find(|(id, _)| *id == buffer);
        found.map(|found| found.1).ok_or(Error::Undeclared)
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
pub(super) fn record_raw(
    Pass { commands, frame, declared, step }: Pass<'_>,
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

    let (mut images, mut buffers) = (Vec::new(), Vec::new());
    for (index, used) in step.uses.iter().enumerate() {
        let id: ResourceId = declared.uses[index].resource;
        match memory_of(frame, step, index) {
            Memory::Image(image) => {
                images.push((ImageId::from_id(id), commands.raw_image(image, used.access)?));
            }
            Memory::Buffer(buffer) => {
                buffers.push((BufferId::from_id(id), commands.raw_buffer(buffer, used.access)?));
            }
        }
    }
    record(&mut RawPass { commands, images, buffers, area })?;
    Ok(commands.barrier_for_all()?)
}
