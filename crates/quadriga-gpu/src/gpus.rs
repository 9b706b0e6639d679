use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use ash::vk;

use crate::device::Device;
use crate::discovery::{Instance, choose, divide, prepare_software_drivers, software_device_count};
use crate::group::{Group, openings};
use crate::memory::budget_of;
use crate::raw::{Extend, RawAdapter};
use crate::{Adapter, DeviceGroups, Error, Gpu, GpuMask, Result, Selection, ValidationLog};

/// The GPUs that work together, as a slice of [`Gpu`]. The one at index 0 is the primary.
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
    patience: Option<Duration>,
    device_groups: DeviceGroups,
    share: (usize, usize),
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
            patience: None,
            device_groups: DeviceGroups::default(),
            share: (0, 1),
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

    /// Sets how long a GPU that has work may finish none of it before it counts as
    /// [lost](Gpu::is_lost). The default is 10 seconds, and 10 minutes for a software driver.
    ///
    /// Such a GPU may still be running, so nothing of it is ever freed.
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience: Some(patience), ..self }
    }

    /// Chooses what is done with GPUs that their driver links.
    pub fn device_groups(self, device_groups: DeviceGroups) -> Self {
        Self { device_groups, ..self }
    }

    /// Divides the selected GPUs among `count` processes, and takes those of the `nth`, counted
    /// from 0. Where there are fewer GPUs than processes, those on one divide its memory.
    pub fn share(self, nth: usize, count: usize) -> Self {
        Self { share: (nth, count), ..self }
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

    /// The same with more extensions and features, for [raw](crate::raw) commands.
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
        let software_devices = software_device_count();
        self.prepare_drivers();

        let new_instance = || Instance::new(self.validation.as_ref(), self.presenting);
        let first = new_instance()?;
        let listed: Vec<Adapter> = first.adapters()?.into_iter().map(|(_, a)| a).collect();
        let selected = choose(&listed, &self.selection, software_devices)?;
        let (chosen, all_opened) = divide(&selected, self.share)?;

        let mut instances = std::iter::once(Ok(first)).chain(std::iter::repeat_with(new_instance));
        let mut gpus: Vec<Gpu> = Vec::new();
        for (opening, instance) in
            openings(&listed, &chosen, self.device_groups).iter().zip(&mut instances)
        {
            let instance = instance?;
            let members =
                find_again(&instance, opening.adapters.iter().map(|&index| &listed[index]))?;
            let group =
                Group::new(instance, &members, opening.gpus[0].is_some(), self.patience, extend)?;
            for &seat in &opening.gpus {
                let member = members[seat.map_or(0, |seat| seat.index as usize)].clone();
                let is_same = |other: &Adapter| other.shares_hardware_with(&member.1);
                let reopened = (gpus.iter())
                    .any(|gpu| is_same(gpu.adapter()) || Arc::ptr_eq(&gpu.device().group, &group));
                let openings = all_opened.iter().filter(|&&other| is_same(&listed[other])).count();
                let budget = budget_of(&member.1, openings, self.memory_budget);
                gpus.push(Gpu::open(
                    Device::new(&group, member, seat, gpus.len(), budget),
                    reopened,
                )?);
            }
        }
        Ok(Gpus(gpus.into()))
    }
}

/// What `instance` lists for the adapters of one device, which another instance has listed.
fn find_again<'a>(
    instance: &Instance,
    wanted: impl Iterator<Item = &'a Adapter>,
) -> Result<Vec<(vk::PhysicalDevice, Adapter)>> {
    let (listed, mut found) = (instance.adapters()?, Vec::<(_, Adapter)>::new());
    for wanted in wanted {
        let is_linked = |adapter: &Adapter| {
            found
                .first()
                .is_none_or(|(_, first)| first.group.is_some() && first.group == adapter.group)
        };
        let again =
            listed.iter().find(|(_, adapter)| adapter.is_same(wanted) && is_linked(adapter));
        found.push(again.cloned().ok_or_else(|| Error::DeviceLost(wanted.name.clone()))?);
    }
    Ok(found)
}
