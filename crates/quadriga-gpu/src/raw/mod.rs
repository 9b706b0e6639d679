//! Vulkan's own handles, for a renderer that is written with [`ash`] or another library.
//!
//! Getting a handle is safe. Whoever uses one follows Vulkan's rules and these:
//!
//! - Destroy nothing that this crate created, and destroy all that you create before the last
//!   handle to the [`Gpu`] is dropped. Holding a clone of it ensures that.
//! - Keep your objects until the GPU has finished with them, as
//!   [`Commands::keep_alive`](crate::Commands::keep_alive) does.
//! - Use a queue only within [`Gpu::with_raw_queue`], and never wait for the whole device.
//! - Give [`Gpu::raw_device_mask`] to what you submit yourself, or every GPU of a
//!   [linked group](crate::DeviceGroups) runs it.
//! - Use only Vulkan 1.3's dynamic rendering, synchronization2 and timeline semaphores, and what
//!   you asked for in [`GpusBuilder::open_extended`](crate::GpusBuilder::open_extended).
//!
//! Memory that you allocate is not counted in the GPU's [budget](crate::MemoryUsage).

mod adapter;
mod request;

pub(crate) use adapter::Extend;
pub use adapter::RawAdapter;
pub use ash;
use ash::vk;
pub(crate) use request::Request;

use crate::logical_device::DeviceIndex;
use crate::{Access, Gpu, Image, QueueKind, Rect};

/// An image as commands find it, with one layer and one sample.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RawImage {
    /// The image that the handles belong to. They are valid while a clone of it lives.
    pub owner: Image,
    /// How the commands may use it.
    pub access: Access,
    /// Its handle.
    pub image: vk::Image,
    /// A view of all of it. Null if it is only ever copied.
    pub view: vk::ImageView,
    /// Its format.
    pub format: vk::Format,
    /// Its size.
    pub extent: vk::Extent2D,
    /// The layout that it is in, and must be left in.
    pub layout: vk::ImageLayout,
}

impl RawImage {
    pub(crate) fn new(owner: &Image, access: Access) -> Self {
        let desc = owner.desc();
        Self {
            owner: owner.clone(),
            access,
            image: owner.0.raw,
            view: owner.0.view,
            format: desc.format.to_vk(),
            extent: vk::Extent2D { width: desc.width, height: desc.height },
            layout: access.layout(),
        }
    }
}

impl From<Rect> for vk::Rect2D {
    fn from(rect: Rect) -> Self {
        rect.intersection(Rect::sized(i32::MAX as u32, i32::MAX as u32)).to_vk()
    }
}

impl Gpu {
    /// Its instance and physical device, under the [rules](self) for raw handles.
    pub fn raw_adapter(&self) -> RawAdapter<'_> {
        RawAdapter::new(&self.device().instance, self.device().physical, self.adapter())
    }

    /// Its device, under the [rules](self) for raw handles. GPUs that are
    /// [linked](crate::DeviceGroups) have the same one.
    pub fn raw_device(&self) -> &ash::Device {
        &self.device().raw
    }

    /// Its bit among the physical devices of its [`raw_device`](Self::raw_device).
    pub fn raw_device_mask(&self) -> u32 {
        self.device().index_in_group.map_or(1, DeviceIndex::mask)
    }

    /// The family of the queue that does work of this kind. That queue's index in it is 0.
    pub fn raw_queue_family(&self, kind: QueueKind) -> u32 {
        self.device().family(kind)
    }

    /// Gives `call` the queue that does work of this kind, to which nothing else is submitted
    /// meanwhile. `call` must not use this GPU in any other way.
    pub fn with_raw_queue<T>(&self, kind: QueueKind, call: impl FnOnce(vk::Queue) -> T) -> T {
        self.worker(kind).queue().exclusively(call)
    }
}
