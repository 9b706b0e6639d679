use std::ops::Deref;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ash::vk;
use tracing::{debug, info};

use crate::device::Device;
use crate::discovery::{
    Instance, PhysicalDevice, ProcessShare, choose, prepare_software_drivers, reason_for_opening,
    reasons_for_passing_over, software_device_count, software_threads,
};
use crate::logical_device::{DeviceIndex, LogicalDevice, plan_devices};
use crate::memory::budget_of;
use crate::raw::{Extend, RawAdapter};
use crate::{Adapter, DeviceGroups, Error, Gpu, GpuMask, Result, Selection, ValidationLog};

/// A set of devices: the GPUs that work together, as a slice of [`Gpu`].
///
/// The one at index 0 is the primary. They need not be of one vendor, or in a Vulkan device group.
#[doc(alias("device group", "multi-GPU", "mGPU"))]
#[derive(Clone, Debug)]
pub struct Gpus(Arc<[Gpu]>);

/// The options for opening [`Gpus`].
#[derive(Clone, Debug)]
#[must_use]
pub struct GpusBuilder {
    selection: Selection,
    validation: Option<ValidationLog>,
    presenting: bool,
    memory_budget: Option<u64>,
    hang_timeout: Option<Duration>,
    device_groups: DeviceGroups,
    share: ProcessShare,
}

impl Gpus {
    /// Opens the selected GPUs.
    ///
    /// Software drivers are set up through the environment, which is safe only while a process
    /// has one thread. So call this before starting threads: it then divides the cores among
    /// lavapipe's devices (unless `LP_NUM_THREADS` is set) and finds a browser's SwiftShader.
    pub fn open(selection: Selection) -> Result<Self> {
        Self::builder(selection).open()
    }

    /// Starts to open the selected GPUs with options.
    pub fn builder(selection: Selection) -> GpusBuilder {
        GpusBuilder {
            selection,
            validation: None,
            presenting: false,
            memory_budget: None,
            hang_timeout: None,
            device_groups: DeviceGroups::default(),
            share: ProcessShare::WHOLE,
        }
    }

    /// The largest width or height of an image that all of them can hold.
    pub fn image_side(&self) -> u32 {
        self.iter().map(|gpu| gpu.limits().image_side).fold(u32::MAX, u32::min)
    }

    /// The set of all of them.
    pub fn mask(&self) -> GpuMask {
        GpuMask::first(self.len())
    }

    /// The set of those that are not [lost](Gpu::is_lost).
    pub fn working(&self) -> GpuMask {
        self.iter().filter(|gpu| !gpu.is_lost()).map(Gpu::index).collect()
    }
}

impl Deref for Gpus {
    type Target = [Gpu];
    fn deref(&self) -> &[Gpu] {
        &self.0
    }
}

impl GpusBuilder {
    /// Turns on the validation layer, with its messages going to `log`.
    pub fn validation(mut self, log: &ValidationLog) -> Self {
        self.validation = Some(log.clone());
        self
    }

    /// Lets the GPUs present to windows. It is off by default, since drivers then connect to the
    /// display as they start.
    pub fn presenting(self) -> Self {
        Self { presenting: true, ..self }
    }

    /// Limits the [memory](crate::MemoryUsage) that each GPU may hold. It can only lower the
    /// default: what the driver offers as the GPU opens, or else seven eighths of its memory.
    pub fn memory_budget(self, bytes: u64) -> Self {
        Self { memory_budget: Some(bytes), ..self }
    }

    /// Sets the hang timeout: how long a GPU that has work may finish none of it before it counts
    /// as [lost](Gpu::is_lost). The default is 10 seconds, and 10 minutes for a software driver.
    ///
    /// Such a GPU may still be running, so nothing of it is ever freed.
    #[doc(alias("timeout", "watchdog", "TDR"))]
    pub fn patience(self, patience: Duration) -> Self {
        Self { hang_timeout: Some(patience), ..self }
    }

    /// Chooses what is done with GPUs that their driver links.
    pub fn device_groups(self, device_groups: DeviceGroups) -> Self {
        Self { device_groups, ..self }
    }

    /// Divides the selected GPUs among `count` processes, and takes those of the `nth`, counted
    /// from 0. Where there are fewer GPUs than processes, those on one divide its memory.
    pub fn share(self, nth: usize, count: usize) -> Self {
        Self { share: ProcessShare { nth, count }, ..self }
    }

    /// Sets up the software drivers as [`Gpus::open`] would, for a program that has to start
    /// threads before it opens the GPUs.
    pub fn prepare_drivers(&self) {
        prepare_software_drivers(Some(
            self.selection.count().unwrap_or_else(software_device_count),
        ));
    }

    /// Opens the GPUs, as [`Gpus::open`] describes.
    pub fn open(self) -> Result<Gpus> {
        self.open_with(&mut |_, _| Ok(()))
    }

    /// Opens the GPUs with more extensions and features, for [raw](crate::raw) commands.
    ///
    /// `extend` is called before each device is created. It looks at the GPU and, if it needs
    /// more, calls its second argument once with the extensions, features and `p_next` chain.
    /// What this crate needs is added, and may be written to that chain. The queues are always
    /// this crate's. It may return an error instead, which ends the opening.
    ///
    /// # Safety
    /// What `extend` passes is valid for `vkCreateDevice` on that GPU, and its chain is writable.
    pub unsafe fn open_extended(
        self,
        mut extend: impl FnMut(&RawAdapter<'_>, &mut dyn FnMut(vk::DeviceCreateInfo<'_>)) -> Result<()>,
    ) -> Result<Gpus> {
        self.open_with(&mut extend)
    }

    fn open_with(self, extend: &mut Extend<'_>) -> Result<Gpus> {
        let start = Instant::now();
        let software_devices = software_device_count();
        self.prepare_drivers();

        let new_instance = || Instance::new(self.validation.as_ref(), self.presenting);
        let first = new_instance()?;
        let listed: Vec<Adapter> =
            first.adapters()?.into_iter().map(|device| device.adapter).collect();
        let selected = choose(&listed, &self.selection, software_devices)?;
        let divided = self.share.divide(&selected)?;

        let mut instances = std::iter::once(Ok(first)).chain(std::iter::repeat_with(new_instance));
        let mut gpus: Vec<Gpu> = Vec::new();
        let plans = plan_devices(&listed, &divided.own, self.device_groups);
        for (plan, instance) in plans.iter().zip(&mut instances) {
            let instance = instance?;
            let members = find_again(&instance, plan.adapters.iter().map(|&index| &listed[index]))?;
            let is_group = plan.gpus[0].is_some();
            let logical =
                LogicalDevice::new(instance, &members, is_group, self.hang_timeout, extend)?;
            for &index_in_group in &plan.gpus {
                let member = members[index_in_group.map_or(0, |at| at.index as usize)].clone();
                let is_same = |other: &Adapter| other.shares_hardware_with(&member.adapter);
                let reopened = gpus.iter().any(|gpu| {
                    is_same(gpu.adapter()) || Arc::ptr_eq(&gpu.device().logical, &logical)
                });
                let all_opened = divided.of_all_processes.iter();
                let openings = all_opened.filter(|&&other| is_same(&listed[other])).count();
                let budget = budget_of(&member.adapter, openings, self.memory_budget);
                let device = Device::new(&logical, member, index_in_group, gpus.len(), budget);
                gpus.push(Gpu::open(device, reopened)?);
            }
        }
        self.log_choice(&gpus, &listed, &selected);
        gpus.iter().for_each(log_details);
        debug!("opening the GPUs took {:.1?}", start.elapsed());
        Ok(Gpus(gpus.into()))
    }

    fn log_choice(&self, gpus: &[Gpu], listed: &[Adapter], selected: &[usize]) {
        let names: Vec<String> = gpus.iter().map(Gpu::to_string).collect();
        let reason = reason_for_opening(listed, &self.selection, selected);
        info!("Opened {}, because {reason}.", names.join(", "));
        if let ProcessShare { nth, count: count @ 2.. } = self.share {
            info!("{count} processes divide this machine's GPUs, and this is number {nth}.");
        }
        if gpus.iter().any(|gpu| gpu.adapter().driver_id == vk::DriverId::MESA_LLVMPIPE) {
            let threads = software_threads();
            let plural = if threads == 1 { "" } else { "s" };
            info!("Each llvmpipe device draws on {threads} CPU thread{plural}.");
        }
        for (adapter, reason) in reasons_for_passing_over(listed, &self.selection, selected) {
            info!("Passed over {}, because {reason}.", adapter.short_name());
        }
    }
}

fn log_details(gpu: &Gpu) {
    let Adapter { kind, driver, vulkan_version: [major, minor, patch], workarounds, .. } =
        gpu.adapter();
    debug!("{gpu}: {kind:?}, driver {driver}, Vulkan {major}.{minor}.{patch}");
    let queues = gpu.workers().iter().map(|worker| worker.queue().kind.name());
    debug!("{gpu}: queues: {}", queues.collect::<Vec<_>>().join(", "));
    debug!("{gpu}: a memory budget of {} MiB", gpu.memory_usage().budget_bytes >> 20);
    if let Some(DeviceIndex { index, count }) = gpu.device().index_in_group {
        debug!("{gpu}: device {index} in a group of {count}");
    }
    for workaround in workarounds.in_force() {
        debug!("{gpu}: workaround: {workaround}");
    }
}

/// What `instance` lists for the adapters of one device, which another instance has listed.
fn find_again<'a>(
    instance: &Instance,
    wanted: impl Iterator<Item = &'a Adapter>,
) -> Result<Vec<PhysicalDevice>> {
    let listed = instance.adapters()?;
    let mut found: Vec<PhysicalDevice> = Vec::new();
    for wanted in wanted {
        let is_linked = |adapter: &Adapter| {
            found.first().is_none_or(|PhysicalDevice { adapter: first, .. }| {
                first.group.is_some() && first.group == adapter.group
            })
        };
        let again = (listed.iter())
            .find(|device| device.adapter.is_same(wanted) && is_linked(&device.adapter));
        found.push(again.cloned().ok_or_else(|| Error::DeviceLost(wanted.name.clone()))?);
    }
    Ok(found)
}
