//! What a pipeline expects at one binding.

use ash::vk;
use naga::ImageClass;

/// One binding that a pipeline uses.
#[derive(Clone, Debug, Default)]
pub(crate) struct BindingSlot {
    pub binding: u32,
    pub kind: vk::DescriptorType,
    /// The kind of texture, if it is one.
    pub image: Option<ImageClass>,
    pub is_cube: bool,
    /// The variable's name in the shader.
    pub name: String,
    pub stages: vk::ShaderStageFlags,
    pub writable_in: vk::ShaderStageFlags,
    /// Whether an entry point does write it.
    pub is_written: bool,
}

impl BindingSlot {
    pub fn is_writable(&self) -> bool {
        !self.writable_in.is_empty()
    }
}
