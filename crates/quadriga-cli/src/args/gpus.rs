//! The options that choose the GPUs.

use anyhow::{Result, anyhow};
use clap::Args;
use quadriga::gpu::{DeviceGroups, Error, Gpu, Gpus, Selection, ValidationLog, adapters};
use quadriga_session::internal::check_validation;

use super::values;
use crate::console;

/// SwiftShader reads this file of the working directory when it is opened.
pub const SWIFTSHADER_SETTINGS: &str = "SwiftShader.ini";

#[derive(Args)]
#[command(next_help_heading = "GPUs")]
pub struct GpuArgs {
    /// Indices or parts of names; the first is primary, and a repeat opens a GPU again
    #[arg(long, value_name = "A,B,…", value_delimiter = ',')]
    gpus: Vec<String>,
    /// Use N GPUs
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=32))]
    count: Option<u8>,
    /// Open GPUs again to reach the count, or 2
    #[arg(long)]
    simulate_mgpu: bool,
    /// The most memory to use on each GPU, such as 512MiB [default: what its driver offers]
    #[arg(long, value_name = "SIZE", value_parser = values::bytes)]
    memory_budget: Option<u64>,
    /// Turn on Vulkan's validation layer; any message fails the run
    #[arg(long)]
    validate: bool,
}

/// What the GPUs are opened for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// By default one GPU is opened, and a software driver gives it every core.
    DrawAlone,
    Draw,
    Present,
    /// By default a lone GPU is opened twice, so that there is something to divide.
    Test,
}

/// The GPUs of a run.
pub struct OpenGpus {
    pub gpus: Gpus,
    pub(super) validation: ValidationLog,
}

/// The `nth` of `count` processes that divide a machine's GPUs among them.
#[derive(Clone, Copy)]
pub struct GpuShare {
    pub nth: usize,
    pub count: usize,
}

impl GpuArgs {
    fn selection(&self, purpose: Purpose) -> Result<Selection, Error> {
        let needs_only_one = purpose == Purpose::DrawAlone;
        let count = self.count.map(usize::from);
        let named = self.gpus.len();
        let wanted = count.unwrap_or(if self.simulate_mgpu { named.max(2) } else { named });
        Ok(match (named, self.simulate_mgpu) {
            (0, true) => Selection::Simulated(wanted),
            (0, false) if wanted > 0 || needs_only_one => Selection::Count(wanted.max(1)),
            (0, false) if purpose == Purpose::Test && has_one_gpu()? => Selection::Simulated(2),
            (0, false) => Selection::All,
            (_, false) if wanted > named => return Err(Error::TooFewGpus { wanted, found: named }),
            _ => Selection::named(self.gpus.iter().cycle().take(wanted)),
        })
    }

    /// Whether the options leave the choice of GPUs to the program.
    pub fn is_default(&self) -> bool {
        self.gpus.is_empty() && self.count.is_none() && !self.simulate_mgpu
    }

    /// Whether `--gpus` may stand for a GPU with this lower-case name.
    pub fn may_name(&self, name: &str) -> bool {
        let may_be =
            |part: &String| part.parse::<u8>().is_ok() || name.contains(&part.to_lowercase());
        self.gpus.iter().any(may_be)
    }

    /// Call this before starting a thread, as [`Gpus::open`] explains.
    pub fn open(&self, purpose: Purpose) -> Result<OpenGpus> {
        self.open_share(purpose, GpuShare { nth: 0, count: 1 })
    }

    /// Sets up the drivers now, so that threads may start before the GPUs are opened. Any fault of
    /// the options is left for the opening to report.
    #[cfg(feature = "mpi")]
    pub fn prepare_drivers(&self, purpose: Purpose) {
        let selection = self.selection(purpose).unwrap_or_default();
        Gpus::builder(selection).prepare_drivers();
    }

    /// Opens one process's share of the GPUs that the options choose.
    pub fn open_share(&self, purpose: Purpose, share: GpuShare) -> Result<OpenGpus> {
        let log = ValidationLog::new();
        let opened = self.selection(purpose).and_then(|selection| {
            let builder = Gpus::builder(selection)
                .share(share.nth, share.count)
                .memory_budget(self.memory_budget.unwrap_or(u64::MAX));
            let builder = match purpose {
                // In a linked device group only the first GPU can present, and here any may have to.
                Purpose::Present => builder.presenting().device_groups(DeviceGroups::Apart),
                _ => builder,
            };
            if self.validate { builder.validation(&log) } else { builder }.open()
        });
        let gpus = opened.map_err(|error| match error {
            Error::TooFewGpus { .. } => {
                anyhow!("{error}; lower --count, or add --simulate-mgpu to open GPUs again")
            }
            other => other.into(),
        })?;
        if self.gpus.is_empty() && gpus[0].adapter().is_software() {
            let driver = gpus[0].adapter().short_name();
            let devices = gpus.len();
            let opened_as =
                if devices > 1 { format!(" as {devices} devices") } else { String::new() };
            console::note(format!(
                "no hardware GPU was found, so {driver} draws on the CPU{opened_as}"
            ));
        }
        Ok(OpenGpus { gpus, validation: log })
    }
}

impl OpenGpus {
    /// Fails if the validation layer has said anything so far.
    pub fn check_validation(&self) -> Result<()> {
        Ok(check_validation(&self.validation)?)
    }

    /// Closes the GPUs, which nothing else may hold, and checks what the layer said to that.
    pub fn close(self) -> Result<()> {
        drop(self.gpus);
        Ok(check_validation(&self.validation)?)
    }
}

/// What `--gpus` calls each of these: its index among the machine's.
pub fn gpu_indices(gpus: &Gpus) -> Result<Vec<String>> {
    let listed = adapters()?;
    let index = |gpu: &Gpu| {
        let own = gpu.adapter();
        let position = listed.iter().position(|it| it.uuid() == own.uuid() && it.name == own.name);
        position.map(|index| index.to_string()).ok_or_else(|| anyhow!("{gpu} is no longer listed"))
    };
    gpus.iter().map(index).collect()
}

fn has_one_gpu() -> Result<bool, Error> {
    Ok(adapters()?.iter().filter(|it| it.unusable.is_none() && !it.is_software()).count() == 1)
}
