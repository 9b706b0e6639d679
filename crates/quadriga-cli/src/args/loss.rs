//! `--inject-loss`

use anyhow::Result;
use clap::Args;
use quadriga::gpu::Gpus;
use quadriga_session::internal::{InjectedLoss, InjectedLosses};

use crate::errors::usage;

#[derive(Args)]
#[command(next_help_heading = "GPUs")]
pub struct LossArgs {
    /// Lose the GPU at that position in --gpus at that frame, both from 0, to try the recovery
    #[arg(long, value_name = "GPU@FRAME", value_delimiter = ',', value_parser = parse_loss)]
    inject_loss: Vec<InjectedLoss>,
}

fn parse_loss(text: &str) -> Result<InjectedLoss, String> {
    let loss = text.split_once('@').and_then(|(gpu, frame)| {
        Some(InjectedLoss { gpu: gpu.trim().parse().ok()?, frame: frame.trim().parse().ok()? })
    });
    loss.ok_or_else(|| "give a GPU's position and a frame's number, such as 1@30".into())
}

impl LossArgs {
    /// The losses of a run of so many frames. One that would never happen is refused.
    pub fn losses(&self, gpus: &Gpus, frames: u64) -> Result<InjectedLosses> {
        for &InjectedLoss { gpu, frame } in &self.inject_loss {
            let refusal = |last: String| {
                Err(usage(format!("--inject-loss {gpu}@{frame} cannot happen: the last {last}")))
            };
            if gpu >= gpus.len() {
                return refusal(format!("GPU is {}", gpus.len() - 1));
            } else if frame >= frames {
                return refusal(format!("frame is {}", frames - 1));
            }
        }
        Ok(InjectedLosses(self.inject_loss.clone()))
    }
}
