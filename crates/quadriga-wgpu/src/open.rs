//! Opening GPUs with what wgpu needs, and handing their devices to it.

use std::ffi::CStr;
use std::ops::Deref;
use std::sync::Arc;

use quadriga::gpu::raw::RawAdapter;
use quadriga::gpu::raw::ash::{google, khr, vk};
use quadriga::gpu::{DeviceGroups, Error, Gpu, Gpus, GpusBuilder, QueueKind, Result};
use wgpu::hal::vulkan::{Api as Vulkan, Instance};
use wgpu::hal::{DropCallback, ExposedAdapter};

use crate::shared_queue::SharedQueue;

/// wgpu asks for these only to present, which Quadriga does. They need an instance with surfaces.
const FOR_PRESENTING: [&CStr; 4] = [
    khr::swapchain::NAME,
    khr::swapchain_mutable_format::NAME,
    khr::incremental_present::NAME,
    google::display_timing::NAME,
];

/// Quadriga opens one queue of each family.
const QUEUE_INDEX: u32 = 0;

/// GPUs that wgpu can draw on, as a slice of [`Wgpu`] by GPU index. Clones are handles to the same.
#[derive(Clone, Debug)]
pub struct Wgpus {
    gpus: Gpus,
    each: Arc<[Wgpu]>,
}

/// One GPU as wgpu sees it. The device and the queue can be cloned, used on any thread at any
/// time, and dropped in any order.
///
/// What wgpu allocates is not counted in the GPU's [budget](quadriga::gpu::MemoryUsage).
#[derive(Debug)]
#[non_exhaustive]
pub struct Wgpu {
    /// The GPU.
    pub gpu: Gpu,
    /// Its Vulkan device.
    pub device: wgpu::Device,
    /// Its graphics queue.
    pub queue: wgpu::Queue,
}

impl Wgpus {
    /// Opens GPUs as [`GpusBuilder::open`] does, each with the features and limits of `desc`.
    /// wgpu knows no device groups, so GPUs stay [apart](DeviceGroups::Apart).
    pub fn open(gpus: GpusBuilder, desc: &wgpu::DeviceDescriptor<'_>) -> Result<Self> {
        let extend = |raw: &RawAdapter<'_>, create: &mut dyn FnMut(vk::DeviceCreateInfo<'_>)| {
            // SAFETY: what this returns is dropped within the call that lends the instance.
            let (_instance, exposed) = unsafe { expose(raw, Box::new(|| ())) }?;
            check_support(raw, &exposed, desc)?;
            let extensions = extensions(&exposed, desc);
            let mut features =
                exposed.adapter.physical_device_features(&extensions, desc.required_features);
            let names: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();
            let info = vk::DeviceCreateInfo::default().enabled_extension_names(&names);
            create(features.add_to_device_create(info));
            Ok(())
        };
        // SAFETY: wgpu builds a valid chain, of what it has found the GPU to offer.
        let gpus = unsafe { gpus.device_groups(DeviceGroups::Apart).open_extended(extend) }?;
        // SAFETY: each has just been opened for `desc`.
        let each = gpus.iter().map(|gpu| unsafe { Wgpu::wrap(gpu, desc) });
        Ok(Self { each: each.collect::<Result<_>>()?, gpus })
    }

    /// The same GPUs as Quadriga sees them, for a [`Team`](quadriga::Team).
    pub fn gpus(&self) -> &Gpus {
        &self.gpus
    }
}

impl Deref for Wgpus {
    type Target = [Wgpu];
    fn deref(&self) -> &[Wgpu] {
        &self.each
    }
}

impl Wgpu {
    /// Offers an opened GPU to wgpu.
    ///
    /// # Safety
    /// The GPU's device is its own, and has the extensions and features that wgpu wants for `desc`.
    unsafe fn wrap(gpu: &Gpu, desc: &wgpu::DeviceDescriptor<'_>) -> Result<Self> {
        let raw = gpu.raw_adapter();
        let held = gpu.clone();
        // SAFETY: the instance lives as long as the GPU, which the callback holds.
        let (instance, exposed) = unsafe { expose(&raw, Box::new(|| drop(held))) }?;
        let (device, shared) = SharedQueue::share(gpu);
        // SAFETY: as the caller promises. The callback holds the GPU, and so its device.
        let opened = unsafe {
            exposed.adapter.device_from_raw(
                device,
                Some(Box::new(|| drop(shared))),
                &extensions(&exposed, desc),
                desc.required_features,
                &desc.required_limits,
                &desc.memory_hints,
                gpu.raw_queue_family(QueueKind::Graphics),
                QUEUE_INDEX,
            )
        };
        let opened = opened.map_err(|cause| driver_error(&raw, cause))?;
        // SAFETY: the device is the adapter's, which is the instance's, and was made for `desc`.
        let (device, queue) = unsafe {
            wgpu::Instance::from_hal::<Vulkan>(instance)
                .create_adapter_from_hal(exposed)
                .create_device_from_hal(opened, desc)
        }
        .map_err(|cause| driver_error(&raw, cause))?;
        Ok(Self { gpu: gpu.clone(), device, queue })
    }
}

impl Drop for Wgpu {
    fn drop(&mut self) {
        // wgpu waits without end for a queue that it drops, and then frees what that was using.
        if let Err(Error::Unresponsive { .. }) = self.gpu.check() {
            std::mem::forget(self.queue.clone());
        }
    }
}

/// wgpu's view of a GPU. It calls `release`, and destroys nothing, once it has done with it.
///
/// # Safety
/// The instance lives until then.
unsafe fn expose(
    raw: &RawAdapter<'_>,
    release: DropCallback,
) -> Result<(Instance, ExposedAdapter<Vulkan>)> {
    // The selection has decided which GPUs are fit for use, so wgpu must not refuse any.
    let flags = wgpu::InstanceFlags::VALIDATION_INDIRECT_CALL
        | wgpu::InstanceFlags::ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER;
    let android_sdk_version = 0;
    let debug_utils = None;
    let has_nv_optimus = false;
    // SAFETY: the instance is the loader's, with this version and these extensions. wgpu also wants
    // some for surfaces, but no caller gets the instance to make one with.
    let instance = unsafe {
        Instance::from_raw(
            raw.entry.clone(),
            raw.instance.clone(),
            vk::API_VERSION_1_3,
            android_sdk_version,
            debug_utils,
            raw.instance_extensions.to_vec(),
            flags,
            wgpu::MemoryBudgetThresholds::default(),
            has_nv_optimus,
            wgpu::VulkanSwapchainKind::Native,
            None,
            Some(release),
        )
    };
    let instance = instance.map_err(|cause| driver_error(raw, cause))?;
    let exposed = instance.expose_adapter(raw.physical_device);
    Ok((instance, exposed.ok_or_else(|| unsupported(raw, "wgpu".into()))?))
}

/// wgpu makes these checks only of the devices that it creates itself.
fn check_support(
    raw: &RawAdapter<'_>,
    exposed: &ExposedAdapter<Vulkan>,
    desc: &wgpu::DeviceDescriptor<'_>,
) -> Result<()> {
    let mut missing = desc.required_features - exposed.features;
    if !desc.experimental_features.is_enabled() {
        missing |= desc.required_features & wgpu::Features::all_experimental_mask();
    }
    let mut lacks = (!missing.is_empty()).then(|| format!("wgpu's features {missing}"));
    let note = |name, wanted, offered| {
        lacks.get_or_insert(format!("a wgpu {name} of {wanted}; its limit is {offered}"));
    };
    desc.required_limits.check_limits_with_fail_fn(&exposed.capabilities.limits, true, note);
    lacks.map_or(Ok(()), |what| Err(unsupported(raw, what)))
}

fn extensions(
    exposed: &ExposedAdapter<Vulkan>,
    desc: &wgpu::DeviceDescriptor<'_>,
) -> Vec<&'static CStr> {
    let mut extensions = exposed.adapter.required_device_extensions(desc.required_features);
    extensions.retain(|name| !FOR_PRESENTING.contains(name));
    extensions
}

fn unsupported(raw: &RawAdapter<'_>, what: String) -> Error {
    Error::Unsupported { gpu: raw.described.short_name().into(), what }
}

fn driver_error(raw: &RawAdapter<'_>, cause: impl ToString) -> Error {
    let gpu = raw.described.short_name().into();
    Error::Driver { gpu, call: "opening it for wgpu", cause: cause.to_string() }
}
