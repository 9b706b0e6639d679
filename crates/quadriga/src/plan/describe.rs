//! A plan in one plain line, for logs and messages.

use std::fmt;

use quadriga_gpu::GpuMask;

use crate::Plan;

/// One line that leaves out the settings that have no effect or are as usual. It is meant for
/// people, and its wording may change.
impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let properties = self.properties();
        write!(f, "{}", self.strategy())?;
        if properties.uses_tiling {
            write!(f, " ({})", self.tiling)?;
        }
        match (self.gpus, self.primary) {
            (_, Some(primary)) if properties.primary_draws_alone => write!(f, " on GPU {primary}")?,
            _ if properties.primary_draws_alone => write!(f, " on one GPU")?,
            (Some(gpus), _) => write!(f, " on {}", GpuList(gpus))?,
            (None, _) => write!(f, " on all GPUs")?,
        }
        if let Some(primary) = self.primary.filter(|_| properties.merges_on_primary) {
            write!(f, ", merged on GPU {primary}")?;
        }
        if let Some(shares) = &self.shares {
            let total: f64 = shares.iter().sum();
            let percentages = shares.iter().map(|share| format!("{:.0}%", 100.0 * share / total));
            write!(f, ", with fixed shares of {}", list(percentages))?;
        }
        if !self.offloads.is_empty() {
            write!(f, ", offloading {}", list(self.offloads.iter()))?;
            if let (Some(gpus), true) = (self.gpus, properties.primary_draws_alone) {
                let helpers: GpuMask =
                    gpus.iter().filter(|&gpu| Some(gpu) != self.primary).collect();
                if !helpers.is_empty() {
                    write!(f, " to {}", GpuList(helpers))?;
                }
            }
        }
        if self.samples > 1 {
            write!(f, ", {} samples per pixel", self.samples)?;
        }
        if self.stereo {
            write!(f, ", in stereo")?;
        }
        if self.wall != [1, 1] {
            write!(f, ", for a wall of {}×{} displays", self.wall[0], self.wall[1])?;
        }
        Ok(())
    }
}

/// Displays as `GPU 1` or `GPUs 0, 1 and 2`.
pub(crate) struct GpuList(pub GpuMask);

impl fmt::Display for GpuList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.len() {
            0 => write!(f, "no GPU"),
            1 => write!(f, "GPU {}", list(self.0.iter())),
            _ => write!(f, "GPUs {}", list(self.0.iter())),
        }
    }
}

/// Joins items as `a, b and c`.
fn list(items: impl Iterator<Item = impl ToString>) -> String {
    let items: Vec<String> = items.map(|item| item.to_string()).collect();
    match items.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => items.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Offload, Split};

    #[test]
    fn a_plan_names_what_has_an_effect() {
        let line = |plan: Plan| plan.resolved(GpuMask::first(3)).unwrap().to_string();
        assert_eq!(Plan::default().to_string(), "auto on all GPUs");
        assert_eq!(line(Plan::default()), "sort-first (bands) on GPUs 0, 1 and 2");
        assert_eq!(line(Plan::new(Split::Single)), "single on GPU 0");
        assert_eq!(
            line(Plan::new(Split::Single).offload(Offload::new("post"))),
            "single on GPU 0, offloading post to GPUs 1 and 2"
        );
        let shares = Some(vec![2.0, 1.0, 1.0]);
        assert_eq!(
            line(Plan { shares, primary: Some(1), samples: 4, ..Plan::new(Split::SortLast) }),
            "sort-last on GPUs 0, 1 and 2, merged on GPU 1, with fixed shares of 50%, 25% and 25%, \
             4 samples per pixel"
        );
    }
}
