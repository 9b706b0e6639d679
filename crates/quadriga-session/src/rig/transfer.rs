//! Carrying a workload that was measured on this machine over to a described one.

use quadriga::planner::{Planner, Rig, RigGpu, Workload};
use quadriga::{Plan, Split};

use super::RigFile;
use crate::{Error, Result};

impl RigFile {
    /// A planner for the described machine, with the workload that was
    /// [measured](crate::Session::measure) on this one.
    ///
    /// A described GPU of speed 1 takes `frame_seconds` to draw a frame. By default it is as fast
    /// as the fastest GPU that was measured.
    pub fn planner_for(&self, measured: &Planner, frame_seconds: Option<f64>) -> Result<Planner> {
        let fastest = fastest_gpu(measured)?;
        let scaled = |factor| measured.workload().clone().scaled_from(fastest, factor);
        // Transfers take what the rig's bus says, so only the time beyond them is scaled.
        let drawing_time = (busy_time(scaled(1.0))? - busy_time(scaled(0.0))?).max(1e-9);
        let factor = frame_seconds.map_or(1.0, |seconds| seconds / drawing_time);
        Planner::new(self.rig.clone(), scaled(factor)).map_err(Error::usage)
    }
}

fn fastest_gpu(planner: &Planner) -> Result<usize> {
    let mut times = Vec::new();
    for gpu in 0..planner.rig().gpus.len() {
        let mut plan = Plan::new(Split::Single);
        plan.primary = Some(gpu);
        times.push(planner.predict(&plan)?.busy[gpu]);
    }
    Ok((0..times.len()).min_by(|&a, &b| times[a].total_cmp(&times[b])).unwrap_or(0))
}

/// How long a frame keeps one GPU of speed 1 busy. The GPU has a single queue, on which the time of
/// copies simply adds to that of drawing.
fn busy_time(workload: Workload) -> Result<f64> {
    let mut gpu = RigGpu::default();
    gpu.rates.queues.clear();
    let mut rig = Rig::default();
    rig.gpus.push(gpu);
    Ok(Planner::new(rig, workload)?.predict(&Plan::default())?.busy[0])
}
