//! The handles of a GPU that exist before its device is created.

use std::ffi::CStr;

use ash::vk;

use crate::discovery::Instance;
use crate::{Adapter, Result};

/// A GPU's instance and physical device. Each device has an instance of its own.
#[derive(Clone)]
#[non_exhaustive]
pub struct RawAdapter<'a> {
    /// What its driver says of it.
    pub described: &'a Adapter,
    /// The loader.
    pub entry: &'static ash::Entry,
    /// The instance, which is for Vulkan 1.3.
    pub instance: &'a ash::Instance,
    /// The extensions that the instance was created with.
    pub instance_extensions: &'a [&'static CStr],
    /// The physical device.
    pub physical_device: vk::PhysicalDevice,
}

/// Opens a device with more than this crate needs; see
/// [`GpusBuilder::open_extended`](crate::GpusBuilder::open_extended).
pub(crate) type Extend<'a> =
    dyn FnMut(&RawAdapter<'_>, &mut dyn FnMut(vk::DeviceCreateInfo<'_>)) -> Result<()> + 'a;

impl<'a> RawAdapter<'a> {
    pub(crate) fn new(
        instance: &'a Instance,
        physical_device: vk::PhysicalDevice,
        described: &'a Adapter,
    ) -> Self {
        let Instance { entry, raw: instance, extensions: instance_extensions, .. } = instance;
        Self { described, entry, instance, instance_extensions, physical_device }
    }
}
