//! From what frames cost to the rig and the workload that explain it.

mod costs;
mod median;
mod overheads;
mod repetition;

use super::cost::Cost;
use super::rig::Rig;
use super::sample::FrameSample;
use super::shorthand::describe_by_name;
use super::task_load::TaskLoad;
use super::workload::Workload;
use crate::offload::Task;

/// A machine and a workload, as they were measured.
pub(super) struct Fit {
    pub rig: Rig,
    pub workload: Workload,
}

/// `samples` are in the order of their frames, and the last had these tasks. `rig` says what they
/// do not.
pub(super) fn fit(rig: &Rig, tasks: &[Task], samples: &[FrameSample]) -> Fit {
    let mut rig = rig.clone();
    let mut workload = samples.last().map_or_else(Workload::default, |last| last.shape.clone());
    // Post-processing has a field of its own, and a plan can name only the first task of a name.
    for task in tasks.iter().filter(|task| task.name != Task::POST) {
        if workload.tasks.iter().all(|known| known.task.name != task.name) {
            let mut task = task.clone();
            describe_by_name(&mut task);
            workload.tasks.push(TaskLoad::new(task, Cost::default()));
        }
    }
    repetition::fit_repetition(&mut workload, samples);
    overheads::fit_host(&mut workload, samples);
    overheads::fit_links(&mut rig, samples);
    costs::fit_speeds(&mut rig, &workload, samples);
    costs::fit_costs(&mut workload, &rig, samples);
    Fit { rig, workload }
}
