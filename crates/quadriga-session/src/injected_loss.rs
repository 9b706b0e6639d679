//! Losing a GPU on purpose, to try the recovery.

use quadriga::gpu::{Fault, Gpu, GpuMask, Gpus, SamplerDesc};

/// The GPU with this index is lost at this frame.
#[derive(Clone, Copy, Debug)]
pub struct InjectedLoss {
    /// The GPU's index.
    pub gpu: usize,
    /// The frame's number in its sequence.
    pub frame: u64,
}

/// All the losses of a run.
#[derive(Clone, Debug, Default)]
pub struct InjectedLosses(pub Vec<InjectedLoss>);

impl InjectedLosses {
    /// Loses the GPUs of this frame. Call it just before the frame is submitted, and the team finds
    /// out as it would of a real loss.
    pub fn inject(&self, gpus: &Gpus, frame: u64) {
        self.lost_at(gpus, frame).for_each(|gpu| gpu.inject_fault(Fault::Loss, 0));
    }

    /// Makes a call on the GPUs of this frame, so that the loss of one that had no part in the
    /// frame is noticed too. Call it after the frame.
    pub fn detect(&self, gpus: &Gpus, frame: u64) {
        self.lost_at(gpus, frame).for_each(|gpu| drop(gpu.sampler(SamplerDesc::default())));
    }

    pub(crate) fn is_due(&self, frame: u64) -> bool {
        self.0.iter().any(|loss| loss.frame == frame)
    }

    /// Each set of GPUs that the run has to do without: none at first, and more after each loss.
    pub(crate) fn lost_sets(&self) -> Vec<GpuMask> {
        let mut frames: Vec<u64> = self.0.iter().map(|loss| loss.frame).collect();
        frames.sort_unstable();
        let lost_by = |frame: u64| {
            self.0.iter().filter(|loss| loss.frame <= frame).map(|loss| loss.gpu).collect()
        };
        [GpuMask::NONE].into_iter().chain(frames.into_iter().map(lost_by)).collect()
    }

    fn lost_at<'a>(&'a self, gpus: &'a Gpus, frame: u64) -> impl Iterator<Item = &'a Gpu> {
        self.0.iter().filter(move |loss| loss.frame == frame).filter_map(|loss| gpus.get(loss.gpu))
    }
}
