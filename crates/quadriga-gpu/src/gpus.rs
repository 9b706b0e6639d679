use std::ops::Deref;
use std::sync::Arc;

use crate::discovery::{Instance, choose, prepare_software_drivers, software_device_count};
use crate::{Adapter, Error, Gpu, GpuMask, Result, Selection, ValidationLog};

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
        GpusBuilder { selection, validation: None, presenting: false }
    }

    /// The largest width or height of an image that all of them can hold.
    pub fn image_side(&self) -> u32 {
        self.iter().map(|gpu| gpu.limits().image_side).fold(u32::MAX, u32::min)
    }

    /// The set of all of them.
    pub fn mask(&self) -> GpuMask {
        GpuMask::first(self.len())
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

    /// Opens the GPUs, as [`Gpus::open`] describes.
    pub fn open(self) -> Result<Gpus> {
        let software_devices = software_device_count();
        prepare_software_drivers(Some(self.selection.count().unwrap_or(software_devices)));

        let new_instance = || Instance::new(self.validation.as_ref(), self.presenting);
        let first = new_instance()?;
        let listed: Vec<Adapter> = first.adapters()?.into_iter().map(|(_, a)| a).collect();
        let chosen = choose(&listed, &self.selection, software_devices)?;

        let mut instances = std::iter::once(Ok(first)).chain(std::iter::repeat_with(new_instance));
        let mut gpus: Vec<Gpu> = Vec::new();
        for (wanted, instance) in chosen.iter().map(|&index| &listed[index]).zip(&mut instances) {
            let instance = instance?;
            let (physical, adapter) = (instance.adapters()?.into_iter())
                .find(|(_, adapter)| adapter.is_same(wanted))
                .ok_or_else(|| Error::DeviceLost(wanted.name.clone()))?;
            let reopened = gpus.iter().any(|gpu| gpu.adapter().shares_hardware_with(&adapter));
            gpus.push(Gpu::open(instance, physical, adapter, gpus.len(), reopened)?);
        }
        Ok(Gpus(gpus.into()))
    }
}
