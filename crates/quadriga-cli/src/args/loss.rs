//! `--inject-loss`

use anyhow::Result;
use clap::Args;
use quadriga::gpu::{Fault, Gpu, GpuMask, Gpus, SamplerDesc};

use super::usage;

#[derive(Args)]
#[command(next_help_heading = "GPUs")]
pub struct LossArgs {
    /// Lose the GPU at that position in --gpus at that frame, both from 0, to try the recovery
    #[arg(long, value_name = "GPU@FRAME", value_delimiter = ',', value_parser = loss)]
    inject_loss: Vec<(usize, u64)>,
}

fn loss(text: &str) -> Result<(usize, u64), String> {
    let numbers = text
        .split_once('@')
        .and_then(|(gpu, frame)| Some((gpu.trim().parse().ok()?, frame.trim().parse().ok()?)));
    numbers.ok_or_else(|| "give a GPU's position and a frame's number, such as 1@30".into())
}

impl LossArgs {
    /// Refuses a loss that would never happen in so many frames.
    pub fn check(&self, gpus: &Gpus, frames: u64) -> Result<()> {
        self.inject_loss.iter().try_for_each(|&(gpu, frame)| {
            let last = match (gpu < gpus.len(), frame < frames) {
                (false, _) => format!("GPU is {}", gpus.len() - 1),
                (_, false) => format!("frame is {}", frames - 1),
                _ => return Ok(()),
            };
            Err(usage(format!("--inject-loss {gpu}@{frame} cannot happen: the last {last}")))
        })
    }

    /// The GPUs that are lost at each stage of a run: none at first, and more after each loss.
    pub fn stages(&self) -> Vec<GpuMask> {
        let mut frames: Vec<u64> = self.inject_loss.iter().map(|&(_, frame)| frame).collect();
        frames.sort_unstable();
        let lost_by = |frame: u64| {
            self.inject_loss.iter().filter(|&&(_, at)| at <= frame).map(|&(gpu, _)| gpu).collect()
        };
        [GpuMask::NONE].into_iter().chain(frames.into_iter().map(lost_by)).collect()
    }

    pub fn is_due(&self, frame: u64) -> bool {
        self.inject_loss.iter().any(|&(_, at)| at == frame)
    }

    /// Call it just before the frame is submitted. The team finds out as it would of a real loss.
    pub fn strike(&self, gpus: &Gpus, frame: u64) {
        self.victims(gpus, frame).for_each(|gpu| gpu.inject_fault(Fault::Loss, 0));
    }

    /// Call it afterwards: a GPU that had no part in the frame has not been heard from yet.
    pub fn reveal(&self, gpus: &Gpus, frame: u64) {
        self.victims(gpus, frame).for_each(|gpu| drop(gpu.sampler(SamplerDesc::default())));
    }

    fn victims<'a>(&'a self, gpus: &'a Gpus, frame: u64) -> impl Iterator<Item = &'a Gpu> {
        let due = self.inject_loss.iter().filter(move |&&(_, at)| at == frame);
        due.filter_map(|&(gpu, _)| gpus.get(gpu))
    }
}
