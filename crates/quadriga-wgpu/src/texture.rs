//! A pass's images as wgpu textures.

use quadriga::gpu::raw::RawImage;
use quadriga::gpu::{Access, Error, Format, Result};
use wgpu::hal::vulkan::{Api as Vulkan, TextureMemory};
use wgpu::{TextureFormat, TextureUsages as Usage, TextureUses as State};

/// An image that wgpu has for one pass. Dropping it makes every clone of the texture invalid.
pub(crate) struct ImportedTexture {
    pub texture: wgpu::Texture,
    /// Vulkan allows no view of an image that is only copied.
    pub view: Option<wgpu::TextureView>,
    /// What wgpu calls the layout in which the graph has the image.
    pub state: State,
}

impl ImportedTexture {
    /// # Safety
    /// The image is the device's. For all that wgpu is given until this is dropped, it is in its
    /// layout at first, and the queue has it to itself.
    pub unsafe fn new(device: &wgpu::Device, image: &RawImage) -> Result<Self> {
        let refuse =
            || Error::Misuse(format!("wgpu cannot take {:?} for {:?}", image.owner, image.access));
        let format = format(image.owner.desc().format).ok_or_else(refuse)?;
        let (usage, state) = uses(image.access, format).ok_or_else(refuse)?;
        let width = image.extent.width;
        let height = image.extent.height;
        let size = wgpu::Extent3d { width, height, depth_or_array_layers: 1 };
        let desc = wgpu::TextureDescriptor {
            label: None,
            size,
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage,
            view_formats: &[],
            texture_binding_view_dimension: None,
        };
        let for_hal = wgpu::hal::TextureDescriptor {
            label: None,
            size,
            mip_level_count: 1,
            sample_count: 1,
            dimension: desc.dimension,
            format,
            usage: state,
            memory_flags: wgpu::hal::MemoryFlags::empty(),
            view_formats: Vec::new(),
            texture_binding_view_dimension: None,
        };
        let owner = image.owner.clone();
        let release: wgpu::hal::DropCallback = Box::new(|| drop(owner));
        // SAFETY: the image has this shape and use, and the callback keeps it until wgpu has done.
        // What it holds is the graph's to decide, so wgpu is told not to clear it.
        let texture = unsafe {
            let hal = device.as_hal::<Vulkan>().ok_or_else(refuse)?;
            let raw =
                hal.texture_from_raw(image.image, &for_hal, Some(release), TextureMemory::External);
            device.create_texture_from_hal::<Vulkan>(raw, &desc, state, true)
        };
        let only_copied = (Usage::COPY_SRC | Usage::COPY_DST).contains(usage);
        let view = (!only_copied).then(|| texture.create_view(&Default::default()));
        Ok(Self { texture, view, state })
    }
}

impl Drop for ImportedTexture {
    fn drop(&mut self) {
        self.texture.destroy();
    }
}

/// The usage that an access allows, and the state in which wgpu expects the access's layout.
fn uses(access: Access, format: TextureFormat) -> Option<(Usage, State)> {
    Some(match access {
        Access::COLOR_TARGET => (Usage::RENDER_ATTACHMENT, State::COLOR_TARGET),
        Access::DEPTH_TARGET => {
            (Usage::RENDER_ATTACHMENT, State::DEPTH_WRITE | State::STENCIL_WRITE)
        }
        // wgpu samples depth in another layout than the graph does.
        Access::SAMPLED if !format.has_depth_aspect() => (Usage::TEXTURE_BINDING, State::RESOURCE),
        Access::STORAGE_READ => (Usage::STORAGE_BINDING, State::STORAGE_READ_ONLY),
        Access::STORAGE_WRITE => (Usage::STORAGE_BINDING, State::STORAGE_READ_WRITE),
        Access::COPY_SOURCE => (Usage::COPY_SRC, State::COPY_SRC),
        Access::COPY_DESTINATION => (Usage::COPY_DST, State::COPY_DST),
        _ => return None,
    })
}

fn format(format: Format) -> Option<TextureFormat> {
    Some(match format {
        Format::R8Unorm => TextureFormat::R8Unorm,
        Format::Rgba8Unorm => TextureFormat::Rgba8Unorm,
        Format::Rgba8Srgb => TextureFormat::Rgba8UnormSrgb,
        Format::Rgba16Float => TextureFormat::Rgba16Float,
        Format::R32Float => TextureFormat::R32Float,
        Format::R32Uint => TextureFormat::R32Uint,
        Format::Rgba32Float => TextureFormat::Rgba32Float,
        Format::Rgba32Uint => TextureFormat::Rgba32Uint,
        Format::Depth32Float => TextureFormat::Depth32Float,
        _ => return None,
    })
}
