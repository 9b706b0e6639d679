//! Finds how much of the drawing a split repeats.
//!
//! A split frame, measured in whole frames of the same GPUs just before and after it, adds up to
//! more than 1 by what the split repeats.

use super::median::median;
use crate::offload::DivisionAxis;
use crate::planner::sample::{DrawnPart, FrameSample, PassClass};
use crate::planner::workload::{Workload, growth_of_coverage};

/// A GPU that was spared less of a frame than this cannot show what it repeats.
const LEAST_SPARED: f64 = 0.1;
/// Until it is measured, dividing the data is taken to repeat nothing and to send little. It then
/// ranks high enough to get measured.
const UNMEASURED_REPETITION: f64 = 0.0;
const UNMEASURED_COVERAGE: f64 = 0.2;

/// What some passes of a split frame took, in whole frames' worth of them.
struct Excess {
    /// Beyond the shares that were assigned.
    found: f64,
    /// What that would be if every part repeated all of the drawing.
    most: f64,
}

pub(super) fn fit_repetition(work: &mut Workload, samples: &[FrameSample]) {
    fit_by_screen(work, samples);
    fit_by_data(work, samples);
    let border_cost = median_fraction(samples, |index| {
        let border = samples[index].border;
        let excess = excess(samples, index, &[PassClass::Post])?;
        (border > 0.0).then(|| excess.found / border)
    });
    if let (Some(post), Some(border_cost)) = (&mut work.post, border_cost) {
        post.border_cost = border_cost;
    }
}

fn fit_by_screen(work: &mut Workload, samples: &[FrameSample]) {
    let mut classes = vec![PassClass::Draw, PassClass::Shade];
    classes.extend(tasks_dividing_by(work, DivisionAxis::Screen));
    classes.extend(work.tasks.iter().map(|it| PassClass::TaskScreen(it.task.name.as_str().into())));

    let by_screen = |sample: &FrameSample| sample.divides_screen() && !sample.divides_data();
    for tiling in samples.iter().filter(|sample| by_screen(sample)).map(|sample| sample.tiling) {
        if work.by_tiling.iter().all(|&(known, _)| known != tiling) {
            let found = repeated(samples, &classes, |it| by_screen(it) && it.tiling == tiling);
            work.by_tiling.extend(found.map(|repeated| (tiling, repeated)));
        }
    }
    if let Some(&(_, repeated)) = work.by_tiling.first() {
        work.repeated_by_screen = repeated;
    }
}

fn fit_by_data(work: &mut Workload, samples: &[FrameSample]) {
    let mut classes = vec![PassClass::Draw];
    classes.extend(tasks_dividing_by(work, DivisionAxis::Data));
    work.repeated_by_data =
        repeated(samples, &classes, FrameSample::divides_data).unwrap_or(UNMEASURED_REPETITION);

    let sent = samples.iter().flat_map(|sample| &sample.parts).filter(|part| part.data < 1.0);
    let covered = sent.filter_map(|part| Some(part.covered? / growth_of_coverage(part.data)));
    work.covered = median(covered).unwrap_or(UNMEASURED_COVERAGE).min(1.0);
}

fn tasks_dividing_by(work: &Workload, divisor: DivisionAxis) -> impl Iterator<Item = PassClass> {
    let loads = work.tasks.iter().filter(move |load| load.divides_by() == divisor);
    loads.map(|load| PassClass::Task(load.task.name.as_str().into()))
}

/// The fraction of the drawing that each part of the chosen frames repeats in these passes.
fn repeated(
    samples: &[FrameSample],
    classes: &[PassClass],
    is_chosen: impl Fn(&FrameSample) -> bool,
) -> Option<f64> {
    median_fraction(samples, |index| {
        if !is_chosen(&samples[index]) {
            return None;
        }
        excess(samples, index, classes).map(|excess| excess.found / excess.most)
    })
}

/// The median, from 0 to 1, of what `estimate` gives for the index of each sample.
fn median_fraction(
    samples: &[FrameSample],
    estimate: impl Fn(usize) -> Option<f64>,
) -> Option<f64> {
    median((0..samples.len()).filter_map(estimate)).map(|fraction| fraction.clamp(0.0, 1.0))
}

fn excess(samples: &[FrameSample], index: usize, classes: &[PassClass]) -> Option<Excess> {
    let time = |sample: &FrameSample, gpu: usize, classes: &[PassClass]| -> f64 {
        classes.iter().map(|class| sample.time(gpu, class)).sum()
    };
    let time_of_whole_frame = |gpu: usize, classes: &[PassClass]| {
        let is_whole = |sample: &&FrameSample| sample.is_whole_on(gpu);
        let before = samples[..index].iter().rfind(is_whole);
        let after = samples[index..].iter().find(is_whole);
        median(before.into_iter().chain(after).map(|sample| time(sample, gpu, classes)))
    };
    let sample = &samples[index];
    let mut excess = Excess { found: 0.0, most: 0.0 };
    let mut spared = 0.0;
    for gpu in (0..sample.gpus.len()).filter(|&gpu| sample.parts_on(gpu).count() > 0) {
        let Some(whole) = time_of_whole_frame(gpu, classes).filter(|&seconds| seconds > 0.0) else {
            continue;
        };
        let parts = sample.parts_on(gpu).count() as f64 / sample.samples_per_pixel;
        let assigned =
            sample.parts_on(gpu).map(DrawnPart::share).sum::<f64>() / sample.samples_per_pixel;
        excess.found += time(sample, gpu, classes) / whole - assigned;
        excess.most += (parts - assigned) * time_of_whole_frame(gpu, &[PassClass::Draw])? / whole;
        spared += parts - assigned;
    }
    (spared > LEAST_SPARED && excess.most > 0.0).then_some(excess)
}
