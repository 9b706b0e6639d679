use std::fmt;
use std::sync::Arc;

use ash::vk;
use parking_lot::Mutex;

use crate::device::{Device, Sharing};
use crate::error::require;
use crate::memory::{Allocation, Allocator, Tiling};
use crate::tracking::{Tracked, UseHistory};
use crate::{Access, Format, Gpu, Rect, Result};

/// The shape of a two-dimensional image or a cube map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct ImageDesc {
    /// How a pixel is stored.
    pub format: Format,
    /// The number of columns.
    pub width: u32,
    /// The number of rows.
    pub height: u32,
    /// The number of levels, each half the size of the one before.
    pub mip_levels: u32,
    /// Whether it is six square faces, which can only be uploaded and sampled.
    pub is_cube: bool,
}

impl ImageDesc {
    /// An image of one level.
    pub const fn new(format: Format, width: u32, height: u32) -> Self {
        Self { format, width, height, mip_levels: 1, is_cube: false }
    }

    /// A cube map of one level. Its faces are in the order +X, -X, +Y, -Y, +Z, -Z.
    pub const fn cube(format: Format, side: u32) -> Self {
        Self { is_cube: true, ..Self::new(format, side, side) }
    }

    pub(crate) const fn faces(self) -> u32 {
        if self.is_cube { 6 } else { 1 }
    }

    /// One level as an image of its own.
    pub(crate) fn level(self, level: u32) -> Self {
        let [width, height] = [self.width, self.height].map(|side| (side >> level).max(1));
        Self { width, height, mip_levels: 1, ..self }
    }

    fn flags(self) -> vk::ImageCreateFlags {
        if self.is_cube { vk::ImageCreateFlags::CUBE_COMPATIBLE } else { Default::default() }
    }

    /// This shape with every mip level, down to one pixel.
    pub fn with_mipmaps(self) -> Self {
        Self { mip_levels: u32::BITS - self.width.max(self.height).leading_zeros(), ..self }
    }

    /// All pixels of the first level.
    pub const fn rect(self) -> Rect {
        Rect::sized(self.width, self.height)
    }

    /// The size of the first level, tightly packed.
    pub const fn bytes(self) -> u64 {
        let side = self.format.block_side();
        let blocks = Rect::sized(self.width.div_ceil(side), self.height.div_ceil(side));
        blocks.area().saturating_mul(self.format.bytes_per_pixel() * self.faces() as u64)
    }
}

/// Pixels in one GPU's memory. Clones are handles to the same image.
///
/// An image that only uploads and sampling touch can be used on every queue. Any other belongs to
/// one queue at a time, and moves by a [`Handover`](crate::Handover).
#[derive(Clone)]
#[doc(alias("texture", "render target"))]
pub struct Image(pub(crate) Arc<Inner>);

pub(crate) struct Inner {
    pub raw: vk::Image,
    /// A view of all levels. It is null if the image is only ever copied.
    pub view: vk::ImageView,
    pub name: String,
    pub access: Access,
    /// Whether all queue families may use it without a handover.
    pub concurrent: bool,
    desc: ImageDesc,
    history: Mutex<UseHistory>,
    allocation: Option<Allocation>,
    pub device: Arc<Device>,
}

impl Gpu {
    /// Creates an image whose contents are undefined.
    pub fn image(&self, name: &str, desc: ImageDesc, access: Access) -> Result<Image> {
        Image::new(self.allocator(), name, desc, access, false)
    }

    /// How much of the budget an uploaded texture of this shape would take, with all its levels.
    /// Nothing is allocated. An image to draw to takes about as much, and the unused parts of
    /// shared blocks add a few percent to a sum of these.
    pub fn image_bytes(&self, desc: ImageDesc) -> Result<u64> {
        let device = self.device();
        let mut found = vk::MemoryRequirements2::default();
        check_support(device, "to be measured", desc, Image::TEXTURE)?;
        let info = describe(desc, Image::TEXTURE, device.sharing());
        let info = vk::DeviceImageMemoryRequirements::default().create_info(&info);
        // SAFETY: the device has Vulkan 1.3, and such an image could be created.
        unsafe { device.raw.get_device_image_memory_requirements(&info, &mut found) };
        Ok(Allocation::cost(found.memory_requirements, self.memory_usage().budget_bytes))
    }
}

fn describe(desc: ImageDesc, access: Access, sharing: Sharing<'_>) -> vk::ImageCreateInfo<'_> {
    vk::ImageCreateInfo::default()
        .image_type(vk::ImageType::TYPE_2D)
        .format(desc.format.to_vk())
        .extent(vk::Extent3D { width: desc.width, height: desc.height, depth: 1 })
        .mip_levels(desc.mip_levels)
        .flags(desc.flags())
        .array_layers(desc.faces())
        .samples(vk::SampleCountFlags::TYPE_1)
        .usage(access.image_usage())
        .sharing_mode(sharing.mode)
        .queue_family_indices(sharing.families)
}

impl Image {
    /// The uses of what is uploaded and sampled.
    pub(crate) const TEXTURE: Access =
        Access::SAMPLED.union(Access::COPY_SOURCE).union(Access::COPY_DESTINATION);

    pub(crate) fn new(
        allocator: &Allocator,
        name: &str,
        desc: ImageDesc,
        access: Access,
        on_all_queues: bool,
    ) -> Result<Self> {
        let device = allocator.device();
        check_support(device, name, desc, access)?;
        let sharing = if on_all_queues { device.sharing() } else { Sharing::EXCLUSIVE };
        let info = describe(desc, access, sharing);
        // SAFETY: `check_support` has found this image possible.
        let raw =
            device.call("vkCreateImage", || unsafe { device.raw.create_image(&info, None) })?;
        device.set_name(raw, name);
        let mut inner = Inner {
            raw,
            view: vk::ImageView::null(),
            name: name.to_owned(),
            access,
            concurrent: sharing.mode == vk::SharingMode::CONCURRENT,
            desc,
            history: Mutex::default(),
            allocation: None,
            device: device.clone(),
        };

        // SAFETY: the image was just created on this device.
        let requirements = unsafe { device.raw.get_image_memory_requirements(raw) };
        let allocation =
            inner.allocation.insert(allocator.allocate(name, requirements, Tiling::Optimal)?);
        // SAFETY: the memory meets the image's requirements and lives as long as it.
        unsafe { allocation.memory().bind_image(raw, allocation.offset()) }?;

        let copies = vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST;
        if !copies.contains(info.usage) {
            let info = vk::ImageViewCreateInfo::default()
                .image(raw)
                .view_type(if desc.is_cube {
                    vk::ImageViewType::CUBE
                } else {
                    vk::ImageViewType::TYPE_2D
                })
                .format(info.format)
                .subresource_range(levels(desc, 0..desc.mip_levels));
            // SAFETY: the image is bound, and has a usage that allows views.
            let call = || unsafe { device.raw.create_image_view(&info, None) };
            inner.view = device.call("vkCreateImageView", call)?;
        }
        Ok(Self(Arc::new(inner)))
    }

    /// Its shape.
    pub fn desc(&self) -> ImageDesc {
        self.0.desc
    }
}

pub(crate) fn levels(desc: ImageDesc, levels: std::ops::Range<u32>) -> vk::ImageSubresourceRange {
    vk::ImageSubresourceRange::default()
        .aspect_mask(desc.format.aspect())
        .base_mip_level(levels.start)
        .level_count(levels.end - levels.start)
        .layer_count(desc.faces())
}

pub(crate) fn level(desc: ImageDesc, level: u32) -> vk::ImageSubresourceLayers {
    vk::ImageSubresourceLayers::default()
        .aspect_mask(desc.format.aspect())
        .mip_level(level)
        .layer_count(1)
}

fn check_support(device: &Device, name: &str, desc: ImageDesc, access: Access) -> Result<()> {
    let ImageDesc { format, width, height, mip_levels, is_cube } = desc;
    require!(
        !is_cube || width == height && Image::TEXTURE.contains(access),
        "cube map {name} must be square, and can only be uploaded and sampled"
    );
    require!(width > 0 && height > 0, "image {name} has a size of {width}×{height}");
    let most_levels = desc.with_mipmaps().mip_levels;
    require!(
        (1..=most_levels).contains(&mip_levels),
        "image {name} cannot have {mip_levels} levels"
    );
    require!(!access.image_usage().is_empty(), "image {name} has no use that an image can have");
    if format.is_compressed() && !device.adapter.limits.block_compression {
        return Err(device.unsupported(format!("compressed textures ({name})")));
    }
    let side = device.adapter.limits.image_side;
    if width.max(height) > side {
        let what =
            format!("an image of {width}×{height} ({name}); its limit is {side} pixels a side");
        return Err(device.unsupported(what));
    }
    // SAFETY: the physical device belongs to the instance, and the usage is not empty.
    let limits = unsafe {
        device.instance.raw.get_physical_device_image_format_properties(
            device.physical,
            format.to_vk(),
            vk::ImageType::TYPE_2D,
            vk::ImageTiling::OPTIMAL,
            access.image_usage(),
            desc.flags(),
        )
    };
    let fits = |limits: vk::ImageFormatProperties| {
        width <= limits.max_extent.width
            && height <= limits.max_extent.height
            && mip_levels <= limits.max_mip_levels
            && desc.bytes() <= limits.max_resource_size.min(device.adapter.limits.allocation_bytes)
    };
    if !limits.is_ok_and(fits) {
        return Err(device
            .unsupported(format!("a {width}×{height} {format:?} image for {access:?} ({name})")));
    }
    Ok(())
}

impl Tracked for Inner {
    fn name(&self) -> &str {
        &self.name
    }

    fn history(&self) -> &Mutex<UseHistory> {
        &self.history
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        let Some(device) = self.device.if_responsive() else { return };
        // SAFETY: commands hold the image until they have finished. A null view is allowed.
        unsafe {
            device.destroy_image_view(self.view, None);
            device.destroy_image(self.raw, None);
        }
    }
}

impl fmt::Debug for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "image {} on {}", self.0.name, self.0.device.label)
    }
}
