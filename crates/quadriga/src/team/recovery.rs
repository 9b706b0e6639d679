//! Going on without a GPU that is lost.
//!
//! A loss shows as a frame that fails. That frame and all after it are then drawn again, one by
//! one, each with its own size and plan less the lost GPUs.

use quadriga_gpu::GpuMask;
use quadriga_graph::Timings;

use super::{Team, Underway};
use crate::{Error, Frame, Plan, Renderer, Result};

/// A frame that is owed to the caller.
struct Owed<V> {
    number: u64,
    size: [u32; 2],
    plan: Plan,
    view: Option<V>,
}

impl<V> From<Underway<V>> for Owed<V> {
    fn from(Underway { number, size, plan, view, .. }: Underway<V>) -> Self {
        Self { number, size, plan, view }
    }
}

impl<R: Renderer> Team<R> {
    /// A sentence for each GPU that has been lost since the last call, which names it. There is
    /// none for the last GPU, whose loss is an error.
    pub fn take_warnings(&mut self) -> Vec<String> {
        let (mut warnings, any_left) = (Vec::new(), !self.gpus.working().is_empty());
        for gpu in self.gpus.iter().filter(|_| any_left) {
            if let (Err(loss), false) = (gpu.check(), self.reported.contains(gpu.index())) {
                self.reported = self.reported | gpu.index().into();
                warnings.push(format!("{loss}; going on without it"));
            }
        }
        warnings
    }

    /// Puts a settled plan in force, less the GPUs that are lost before or meanwhile.
    pub(super) fn adopt_without_lost(&mut self, plan: &Plan) -> Result<()> {
        loop {
            let working = self.gpus.working();
            if let Some(loss) = self.loss_among(self.gpus.mask()).filter(|_| working.is_empty()) {
                return Err(Error::NoGpuLeft(loss));
            }
            let loss = plan.gpus.and_then(|members| self.loss_among(members));
            if loss.is_some() {
                // The others are about to hold more.
                self.executor.free_spare_memory();
            }
            match (self.adopt(plan.within(working).settled(self.gpus.mask())?), loss) {
                _ if self.gpus.working() != working => {}
                (Err(cause), Some(loss)) => {
                    return Err(Error::Takeover { loss, cause: Box::new(cause) });
                }
                (outcome, _) => return outcome,
            }
        }
    }

    /// Waits until another frame can start under a plan whose GPUs all work.
    pub(super) fn make_room(&mut self) -> Result<()> {
        while !self.has_room() {
            self.finish_oldest()?;
        }
        if self.has_lost_member(self.plan()) { self.recover(None, None) } else { Ok(()) }
    }

    pub(super) fn finish_all(&mut self) -> Result<()> {
        while !self.underway.is_empty() {
            self.finish_oldest()?;
        }
        Ok(())
    }

    /// Moves the oldest frame underway to those that are finished, and after a loss all of them.
    pub(super) fn finish_oldest(&mut self) -> Result<()> {
        let Some(oldest) = self.underway.pop_front() else { return Ok(()) };
        match self.wait(&oldest) {
            Ok(frame) => self.finished.push_back(frame),
            Err(error) if error.is_loss() || self.has_lost_member(&oldest.plan) => {
                self.recover(Some(oldest.into()), None)?;
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Takes in the `outcome` of starting the next frame, which can be drawn again from `view`.
    pub(super) fn count_or_recover(
        &mut self,
        outcome: Result<()>,
        view: Option<&R::View>,
    ) -> Result<()> {
        if outcome.is_err() && self.has_lost_member(self.plan()) {
            let (number, size, plan) = (self.submitted, self.size, self.plan().clone());
            self.recover(None, Some(Owed { number, size, plan, view: view.cloned() }))?;
        } else {
            outcome?;
        }
        self.submitted += 1;
        Ok(())
    }

    /// Finishes every frame underway, between one that has `failed` and one that is `unstarted`.
    /// After an error, the frames that it had not reached are given up.
    fn recover(
        &mut self,
        failed: Option<Owed<R::View>>,
        unstarted: Option<Owed<R::View>>,
    ) -> Result<()> {
        let mut owed = Vec::from_iter(failed);
        while let Some(oldest) = self.underway.pop_front() {
            // A later frame may build on one that failed, so it goes even if it has finished.
            match self.wait(&oldest) {
                Ok(frame) if owed.is_empty() => self.finished.push_back(frame),
                _ => owed.push(oldest.into()),
            }
        }
        let in_force = self.plan().clone();
        for frame in owed.into_iter().chain(unstarted) {
            let frame = self.redo(frame)?;
            self.finished.push_back(frame);
        }
        self.return_to(&in_force)
    }

    fn redo(&mut self, Owed { number, size, plan, view }: Owed<R::View>) -> Result<Frame> {
        let Some(view) = view else {
            let (shares, timings) = (vec![0.0; self.gpus.len()], Timings::default());
            return Ok(Frame { number, size, pixels: None, shares, timings, is_dropped: true });
        };
        loop {
            self.return_to(&plan)?;
            let outcome = self.start_for_host(number, size, &view, None).and_then(|()| {
                let again = self.underway.pop_front().expect("a frame has just been started");
                self.wait(&again)
            });
            if outcome.is_ok() || !self.has_lost_member(self.plan()) {
                return outcome;
            }
        }
    }

    /// Like [`adopt_without_lost`](Self::adopt_without_lost), but does nothing if that is so.
    fn return_to(&mut self, plan: &Plan) -> Result<()> {
        let wanted = plan.within(self.gpus.working()).settled(self.gpus.mask());
        match wanted.is_ok_and(|wanted| wanted == *self.plan()) {
            true => Ok(()),
            false => self.adopt_without_lost(plan),
        }
    }

    fn has_lost_member(&self, plan: &Plan) -> bool {
        plan.gpus.and_then(|members| self.loss_among(members)).is_some()
    }

    fn loss_among(&self, gpus: GpuMask) -> Option<quadriga_gpu::Error> {
        gpus.iter().find_map(|gpu| self.gpus[gpu].check().err())
    }
}

impl Plan {
    /// A settled plan on those of its GPUs that work, or on the others if none of its own does.
    fn within(&self, working: GpuMask) -> Self {
        let members = self.gpus.unwrap_or(working);
        if members & working == members {
            return self.clone();
        }
        let gpus = Some(members & working).filter(|left| !left.is_empty()).unwrap_or(working);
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
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Offload, Split};

    #[test]
    fn a_lost_gpu_takes_its_share_and_its_offices_with_it() {
        let (shares, primary) = (Some(vec![0.0, 2.0, 3.0]), Some(1));
        let plan =
            Plan { shares, primary, ..Plan::new(Split::SortLast) }.offload(Offload::new("post"));
        let on = |plan: &Plan, bits| {
            let settled = |plan: Plan| plan.settled(GpuMask::first(3)).unwrap();
            let plan = settled(settled(plan.clone()).within(GpuMask::from_bits(bits)));
            (plan.members(), plan.shares, plan.offloads.len())
        };
        assert_eq!(on(&plan, 0b110), (vec![1, 2], Some(vec![2.0, 3.0]), 1));
        assert_eq!(on(&plan, 0b101), (vec![0, 2], Some(vec![0.0, 3.0]), 1));
        assert_eq!(on(&plan, 0b001), (vec![0], Some(vec![1.0]), 0));
        assert_eq!(on(&Plan::new(Split::Single), 0b110), (vec![1], None, 0));
    }
}
