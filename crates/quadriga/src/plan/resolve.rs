//! Checks the plan that a user requests, and resolves it into one that leaves nothing open.

use quadriga_gpu::{GpuMask, Gpus};

use crate::split::starting_split;
use crate::{Error, Offload, Plan, Result, Split};

impl Plan {
    /// Checks that a team of these GPUs would accept the plan and the size, which is worth knowing
    /// before a long load.
    pub fn check(&self, gpus: &Gpus, width: u32, height: u32) -> Result<()> {
        self.clone().resolved(gpus.mask())?;
        check_size(gpus, width, height)
    }

    /// The plan with its GPUs, its primary and its split named, for a machine with these GPUs.
    pub(crate) fn resolved(mut self, available: GpuMask) -> Result<Self> {
        let gpus = self.gpus.unwrap_or(available);
        let members: Vec<usize> = gpus.iter().collect();
        if members.is_empty() || gpus & available != gpus {
            let open = available.len();
            return refuse(format!("the plan names GPUs {members:?}, but {open} are open"));
        }
        self.check_settings()?;
        self.check_shares(members.len())?;
        let primary = self.primary.unwrap_or(members[0]);
        if !gpus.contains(primary) {
            return refuse(format!("the primary, GPU {primary}, is not among {members:?}"));
        }
        self.check_offloads()?;

        self.gpus = Some(gpus);
        self.primary = Some(primary);
        if self.is_auto() {
            self.split = starting_split(members.len());
        }
        if self.properties().primary_draws_alone {
            self.shares = None;
            if self.offloads.is_empty() {
                self.gpus = Some(primary.into());
            }
        }
        Ok(self)
    }

    /// A resolved plan on those of its GPUs that work, or on the others if none of its own does.
    /// The result must be resolved again, since it may have lost its primary.
    pub(crate) fn restricted_to(&self, working: GpuMask) -> Self {
        let members = self.gpus.unwrap_or(working);
        let survivors = members & working;
        if survivors == members {
            return self.clone();
        }
        let gpus = if survivors.is_empty() { working } else { survivors };
        let shares = self.shares.as_ref().map(|shares| {
            let left = members.iter().zip(shares).filter(|&(gpu, _)| gpus.contains(gpu));
            let left: Vec<f64> = left.map(|(_, &share)| share).collect();
            if left.iter().sum::<f64>().is_normal() { left } else { vec![1.0; gpus.len()] }
        });
        Self {
            gpus: Some(gpus),
            primary: self.primary.filter(|&primary| gpus.contains(primary)),
            offloads: if gpus.len() > 1 { self.offloads.clone() } else { Vec::new() },
            shares,
            ..self.clone()
        }
    }

    /// A requested plan resolved for the `available` GPUs, less those that are not `working`.
    pub(crate) fn resolved_on(self, available: GpuMask, working: GpuMask) -> Result<Self> {
        self.resolved(available)?.restricted_to(working).resolved(available)
    }

    fn check_settings(&self) -> Result<()> {
        if self.split == Split::Custom && self.custom.is_none() {
            return refuse("Split::Custom needs a strategy; use Plan::from_strategy".into());
        }
        if !(1..=Self::MAX_SAMPLES).contains(&self.samples) {
            return refuse(format!(
                "{} samples were asked for; choose from 1 to {}",
                self.samples,
                Self::MAX_SAMPLES
            ));
        }
        if !self.wall.iter().all(|side| (1..=Self::MAX_WALL_SIDE).contains(side)) {
            return refuse(format!("a wall has from 1 to {} displays a side", Self::MAX_WALL_SIDE));
        }
        Ok(())
    }

    fn check_shares(&self, gpus: usize) -> Result<()> {
        let Some(shares) = &self.shares else { return Ok(()) };
        if shares.len() != gpus {
            let given = shares.len();
            return refuse(format!("give one share for each of the {gpus} GPUs, not {given}"));
        }
        let total: f64 = shares.iter().sum();
        if shares.iter().any(|&share| share < 0.0) || !total.is_normal() {
            return refuse("shares must be finite, not negative, and not all zero".into());
        }
        Ok(())
    }

    fn check_offloads(&self) -> Result<()> {
        for (index, Offload { task, count, .. }) in self.offloads.iter().enumerate() {
            if self.offloads[..index].iter().any(|earlier| earlier.task == *task) {
                return refuse(format!("{task} is offloaded twice; name it once"));
            }
            if *count == Some(0) {
                return refuse(format!("an offload of {task} needs a count of at least 1"));
            }
        }
        Ok(())
    }
}

/// Checks that each of the GPUs can make an image of this size.
pub(crate) fn check_size(gpus: &Gpus, width: u32, height: u32) -> Result<()> {
    let most = gpus.image_side();
    if width.min(height) == 0 || width.max(height) > most {
        return refuse(format!(
            "a picture of {width}×{height} cannot be drawn; on these GPUs each side must be \
             from 1 to {most} pixels"
        ));
    }
    Ok(())
}

fn refuse<T>(cause: String) -> Result<T> {
    Err(Error::Setting(cause))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lost_gpu_takes_its_share_and_its_roles_with_it() {
        let shares = Some(vec![0.0, 2.0, 3.0]);
        let plan = Plan { shares, primary: Some(1), ..Plan::new(Split::SortLast) }
            .offload(Offload::new("post"));
        let on = |plan: &Plan, bits| {
            let resolved = |plan: Plan| plan.resolved(GpuMask::first(3)).unwrap();
            let plan = resolved(resolved(plan.clone()).restricted_to(GpuMask::from_bits(bits)));
            (plan.members(), plan.shares, plan.offloads.len())
        };
        assert_eq!(on(&plan, 0b110), (vec![1, 2], Some(vec![2.0, 3.0]), 1));
        assert_eq!(on(&plan, 0b101), (vec![0, 2], Some(vec![0.0, 3.0]), 1));
        assert_eq!(on(&plan, 0b001), (vec![0], Some(vec![1.0]), 0));
        assert_eq!(on(&Plan::new(Split::Single), 0b110), (vec![1], None, 0));
    }

    #[test]
    fn faulty_plans_are_refused_with_their_cause() {
        let refusal = |plan: Plan| plan.resolved(GpuMask::first(2)).unwrap_err().to_string();
        let shares = |shares: &[f64]| Plan { shares: Some(shares.to_vec()), ..Plan::default() };
        assert_eq!(refusal(shares(&[1.0; 3])), "give one share for each of the 2 GPUs, not 3");
        for faulty in [[0.0, 0.0], [2.0, -1.0], [1.0, f64::NAN], [1.0, f64::INFINITY]] {
            assert!(refusal(shares(&faulty)).starts_with("shares must be"));
        }
        assert!(refusal(Plan { primary: Some(2), ..Plan::default() }).contains("not among [0, 1]"));
        let post = Plan::default().offload(Offload::new("post"));
        assert!(refusal(post.offload(Offload::new("post").late())).contains("twice"));
        assert!(refusal(Plan { samples: 0, ..Plan::default() }).contains("from 1 to 64"));
        assert!(refusal(Plan { gpus: Some(2.into()), ..Plan::default() }).contains("2 are open"));
        assert!(refusal(Plan::new(Split::Custom)).contains("Plan::from_strategy"));
    }
}
