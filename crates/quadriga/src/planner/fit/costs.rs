//! Finds each GPU's speed, and what each class of passes costs it.

use super::median::median;
use crate::offload::DivisionAxis;
use crate::planner::cost::Cost;
use crate::planner::rig::Rig;
use crate::planner::sample::{FrameSample, PassClass};
use crate::planner::workload::Workload;

/// No GPU is taken to be more than so many times as fast, or as slow, as another.
const MOST_SPEED_RATIO: f64 = 1e4;

/// Gives the fastest GPU that has drawn a speed of 1.
pub(super) fn fit_speeds(rig: &mut Rig, work: &Workload, samples: &[FrameSample]) {
    let time = |gpu: usize| {
        let drawing = estimate(work, samples, gpu, &PassClass::Draw)?;
        Some(drawing + estimate(work, samples, gpu, &PassClass::Shade).unwrap_or(0.0))
    };
    let timed = (0..rig.gpus.len()).filter_map(|gpu| Some((gpu, time(gpu)?)));
    let Some((fastest, least)) = timed.min_by(|(_, a), (_, b)| a.total_cmp(b)) else { return };
    let speed_of_fastest = rig.gpus[fastest].geometry;
    for (index, gpu) in rig.gpus.iter_mut().enumerate() {
        let speed = time(index).map_or(gpu.geometry / speed_of_fastest, |time| least / time);
        gpu.set_speed(speed.clamp(MOST_SPEED_RATIO.recip(), MOST_SPEED_RATIO));
    }
}

/// Fills in the workload's costs. The rig's speeds have been fitted.
pub(super) fn fit_costs(work: &mut Workload, rig: &Rig, samples: &[FrameSample]) {
    let shape = work.clone();
    let cost = |class: PassClass| measured_cost(&shape, rig, samples, &class);
    work.geometry = cost(PassClass::Draw).unwrap_or_default();
    work.shading = cost(PassClass::Shade).unwrap_or_default();
    work.merge = cost(PassClass::Merge);
    work.showing = cost(PassClass::Show).unwrap_or_default();
    if let Some(post) = &mut work.post {
        post.cost = cost(PassClass::Post).unwrap_or_default();
    }
    for load in &mut work.tasks {
        let name = load.task.name.as_str();
        load.cost = cost(PassClass::Task(name.into())).unwrap_or_default();
        load.screen_cost = cost(PassClass::TaskScreen(name.into())).unwrap_or_default();
    }
}

/// A GPU that has run no such pass is taken to be like the others, at its own speed.
fn measured_cost(
    work: &Workload,
    rig: &Rig,
    samples: &[FrameSample],
    class: &PassClass,
) -> Option<Cost> {
    let speeds = rig.speeds();
    let at_speed_one = |gpu: usize| Some(estimate(work, samples, gpu, class)? * speeds[gpu]);
    let typical = median((0..speeds.len()).filter_map(at_speed_one))?;
    let times = (0..speeds.len()).map(|gpu| at_speed_one(gpu).unwrap_or(typical) / speeds[gpu]);
    Some(Cost::Measured(times.collect()))
}

/// What a whole frame's passes of one class would take a GPU, if it has run any. For a task it is
/// what one item would take.
fn estimate(
    work: &Workload,
    samples: &[FrameSample],
    gpu: usize,
    class: &PassClass,
) -> Option<f64> {
    let divisor = task_passes(work, class).map(|task| task.divisor);
    let has_whole_frames = samples.iter().any(|sample| sample.is_whole_on(gpu));
    // Whole frames show a cost best. But they merge nothing, and work that divides by nothing may
    // trail, and is then reported with a later frame, whichever that is.
    let uses_all_frames =
        !has_whole_frames || *class == PassClass::Merge || divisor == Some(DivisionAxis::Nothing);
    // What a task draws of the data may last for many frames, as a still light's map does. It then
    // costs nothing.
    let may_be_free = divisor == Some(DivisionAxis::Data) && has_whole_frames;

    let telling = samples.iter().filter(|sample| uses_all_frames || sample.is_whole_on(gpu));
    median(telling.filter_map(|sample| {
        let seconds = sample.time(gpu, class);
        let amount = amount_done(work, sample, gpu, class);
        (amount > 0.0 && (seconds > 0.0 || may_be_free)).then(|| seconds / amount)
    }))
}

/// How many whole frames' worth of a class of passes, or how many items, a GPU did in one frame.
fn amount_done(work: &Workload, sample: &FrameSample, gpu: usize, class: &PassClass) -> f64 {
    let unmerged = sample.parts_on(gpu).filter(|part| part.covered.is_none());
    let own_area: f64 = unmerged.map(|part| part.area).sum();
    // A helper has no region of its own, and does its task for the whole picture.
    let area = if own_area > 0.0 { own_area } else { sample.samples_per_pixel };
    match class {
        PassClass::Draw => {
            let parts = sample.parts_on(gpu);
            parts.map(|part| work.drawn_fraction(sample.tiling, part.area, part.data)).sum()
        }
        PassClass::Merge => {
            sample.parts.iter().filter_map(|part| Some(part.covered? * part.area)).sum()
        }
        PassClass::Shade => area,
        PassClass::Post => area / sample.samples_per_pixel,
        PassClass::Show => 1.0,
        PassClass::Task(_) | PassClass::TaskScreen(_) => match task_passes(work, class) {
            Some(TaskPasses { divisor: DivisionAxis::Screen, items }) => area * items,
            Some(TaskPasses { items, .. }) => items,
            None => 0.0,
        },
    }
}

struct TaskPasses {
    divisor: DivisionAxis,
    items: f64,
}

/// What a class of passes divides by and how many items it has, if it is a task's.
fn task_passes(work: &Workload, class: &PassClass) -> Option<TaskPasses> {
    let (PassClass::Task(name) | PassClass::TaskScreen(name)) = class else { return None };
    let load = work.tasks.iter().find(|load| load.task.name == **name)?;
    let divisor = match class {
        PassClass::TaskScreen(_) => DivisionAxis::Screen,
        _ => load.divides_by(),
    };
    Some(TaskPasses { divisor, items: load.task.items as f64 })
}
