use anyhow::{Result, anyhow, bail};
use clap::Args;
use quadriga::gpu::{DeviceGroups, Error, Gpu, Gpus, Selection, ValidationLog, adapters};

use super::values;
use crate::console;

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
pub struct Opened {
    pub gpus: Gpus,
    log: ValidationLog,
}

impl GpuArgs {
    fn selection(&self, purpose: Purpose) -> Result<Selection, Error> {
        let needs_only_one = purpose == Purpose::DrawAlone;
        let (count, named) = (self.count.map(usize::from), self.gpus.len());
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
    pub fn open(&self, purpose: Purpose) -> Result<Opened> {
        self.open_share(purpose, (0, 1))
    }

    /// Lets threads start before the GPUs are opened, which reports any fault of the options.
    #[cfg(feature = "mpi")]
    pub fn prepare_drivers(&self, purpose: Purpose) {
        let selection = self.selection(purpose).unwrap_or_default();
        Gpus::builder(selection).prepare_drivers();
    }

    /// Opens the GPUs of the `nth` of `count` processes that divide those of the options.
    pub fn open_share(&self, purpose: Purpose, (nth, count): (usize, usize)) -> Result<Opened> {
        let log = ValidationLog::new();
        let opened = self.selection(purpose).and_then(|selection| {
            let builder = Gpus::builder(selection)
                .share(nth, count)
                .memory_budget(self.memory_budget.unwrap_or(u64::MAX));
            let builder = match purpose {
                // Of a linked group only the first can present, and any GPU may have to.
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
            let (driver, devices) = (gpus[0].adapter().short_name(), gpus.len());
            let opened_as =
                if devices > 1 { format!(" as {devices} devices") } else { String::new() };
            console::note(format!(
                "no hardware GPU was found, so {driver} draws on the CPU{opened_as}"
            ));
        }
        Ok(Opened { gpus, log })
    }
}

impl Opened {
    /// Fails if the validation layer has said anything so far.
    pub fn check(&self) -> Result<()> {
        check(&self.log)
    }

    /// Closes the GPUs, which nothing else may hold, and checks what the layer said to that.
    pub fn close(self) -> Result<()> {
        drop(self.gpus);
        check(&self.log)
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

fn check(log: &ValidationLog) -> Result<()> {
    let messages = log.take();
    if !messages.is_empty() {
        bail!("Vulkan validation failed; please report this:\n{}", messages.join("\n"));
    }
    Ok(())
}
