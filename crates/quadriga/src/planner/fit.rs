//! From what frames cost to the workload that explains it.
//!
//! Whole frames give each GPU's costs. A split frame, measured in whole frames of the same GPUs
//! just before and after it, adds up to more than 1 by what the split repeats.

use super::sample::{Sample, Stage};
use super::synthetic::{drawn_fraction, growth_of_coverage};
use super::{Cost, Planner, Rig, Workload};

fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
    values.sort_by(f64::total_cmp);
    let last = values.len().checked_sub(1)?;
    Some((values[last / 2] + values[last.div_ceil(2)]) / 2.0)
}

/// `samples` are in the order of their frames. `rig` says what they do not.
pub(super) fn fit(rig: &Rig, samples: &[Sample]) -> Planner {
    let mut work = samples.last().map_or_else(Workload::default, |last| last.outline.clone());
    let mut rig = rig.clone();
    fit_repetition(&mut work, samples);
    fit_host(&mut work, samples);
    fit_links(&mut rig, samples);

    let costs: Vec<_> = (0..rig.gpus.len()).map(|gpu| stage_costs(&work, samples, gpu)).collect();
    fit_speeds(&mut rig, &costs);
    let cost = |stage: Stage| {
        let on = |gpu: usize| Some(costs[gpu][stage as usize]? * rig.gpus[gpu].geometry);
        let typical = median((0..costs.len()).filter_map(on))?;
        let each = (0..costs.len()).map(|gpu| on(gpu).unwrap_or(typical) / rig.gpus[gpu].geometry);
        Some(Cost::Measured(each.collect()))
    };
    let or_none = |stage| cost(stage).unwrap_or_default();
    (work.geometry, work.shading) = (or_none(Stage::Draw), or_none(Stage::Shade));
    (work.merge, work.showing) = (cost(Stage::Merge), or_none(Stage::Show));
    if let Some(shadows) = &mut work.shadows {
        (shadows.map, shadows.mask) = (or_none(Stage::Maps), or_none(Stage::Masks));
    }
    work.post.iter_mut().for_each(|post| post.cost = or_none(Stage::Post));
    work.compute.iter_mut().for_each(|compute| compute.cost = or_none(Stage::Compute));
    Planner { rig, workload: work, overlap: None }
}

/// What some stages of a split frame took, in whole frames' worth of them.
struct Excess {
    /// Beyond the shares that were dealt.
    found: f64,
    /// What that would be if every piece repeated all of the drawing.
    most: f64,
}

fn excess(samples: &[Sample], index: usize, stages: &[Stage]) -> Option<Excess> {
    let spent = |sample: &Sample, gpu: usize, stages: &[Stage]| -> f64 {
        stages.iter().map(|&stage| sample.gpus[gpu].stages[stage as usize]).sum()
    };
    let whole = |gpu: usize, stages: &[Stage]| {
        let is_whole = |sample: &&Sample| sample.is_whole_on(gpu);
        let neighbours =
            [samples[..index].iter().rfind(is_whole), samples[index..].iter().find(is_whole)];
        median(neighbours.into_iter().flatten().map(|sample| spent(sample, gpu, stages)))
    };
    let (sample, mut excess) = (&samples[index], Excess { found: 0.0, most: 0.0 });
    let mut spared = 0.0;
    for gpu in (0..sample.gpus.len()).filter(|&gpu| sample.pieces_on(gpu).count() > 0) {
        let Some(all) = whole(gpu, stages).filter(|&seconds| seconds > 0.0) else { continue };
        let pieces = sample.pieces_on(gpu).count() as f64 / sample.samples;
        let dealt = sample.pieces_on(gpu).map(|piece| piece.share()).sum::<f64>() / sample.samples;
        excess.found += spent(sample, gpu, stages) / all - dealt;
        spared += pieces - dealt;
        excess.most += (pieces - dealt) * whole(gpu, &[Stage::Draw])? / all;
    }
    // A GPU that was spared next to nothing cannot show what it repeats.
    (spared > 0.1 && excess.most > 0.0).then_some(excess)
}

fn fit_repetition(work: &mut Workload, samples: &[Sample]) {
    let typical = |of: &dyn Fn(usize) -> Option<f64>| {
        Some(median((0..samples.len()).filter_map(of))?.clamp(0.0, 1.0))
    };
    let repeated = |is_chosen: &dyn Fn(&Sample) -> bool, stages: &[Stage]| {
        typical(&|index| {
            let excess = is_chosen(&samples[index]).then(|| excess(samples, index, stages))??;
            Some(excess.found / excess.most)
        })
    };
    let by_screen = |sample: &Sample| sample.divides_screen() && !sample.divides_data();
    for tiling in samples.iter().filter(|sample| by_screen(sample)).map(|sample| sample.tiling) {
        if work.by_tiling.iter().all(|&(known, _)| known != tiling) {
            let is_chosen = |sample: &Sample| by_screen(sample) && sample.tiling == tiling;
            let found = repeated(&is_chosen, &[Stage::Draw, Stage::Shade, Stage::Masks]);
            work.by_tiling.extend(found.map(|repeated| (tiling, repeated)));
        }
    }
    if let Some(&(_, repeated)) = work.by_tiling.first() {
        work.repeated_by_screen = repeated;
    }
    let border_cost = typical(&|index| {
        let border = Some(samples[index].border).filter(|&border| border > 0.0)?;
        Some(excess(samples, index, &[Stage::Post])?.found / border)
    });
    if let Some((post, border_cost)) = work.post.as_mut().zip(border_cost) {
        post.border_cost = border_cost;
    }

    // What has not been measured is given the benefit of the doubt, so that it gets measured.
    work.repeated_by_data =
        repeated(&Sample::divides_data, &[Stage::Draw, Stage::Maps]).unwrap_or(0.0);
    let sent = samples.iter().flat_map(|sample| &sample.pieces).filter(|piece| piece.data < 1.0);
    let covered = sent.filter_map(|piece| Some(piece.covered? / growth_of_coverage(piece.data)));
    work.covered = median(covered).unwrap_or(0.2).min(1.0);
}

fn fit_host(work: &mut Workload, samples: &[Sample]) {
    let parts = |sample: &Sample| sample.pieces.len() as f64;
    let fewest = samples.iter().map(parts).fold(f64::INFINITY, f64::min);
    let (simple, others): (Vec<_>, Vec<_>) = samples.iter().partition(|one| parts(one) == fewest);
    let Some(build) = median(simple.iter().map(|sample| sample.build)) else { return };
    let more = others.iter().map(|sample| (sample.build - build) / (parts(sample) - fewest));
    work.build_per_part = median(more).unwrap_or(build / fewest / 2.0).clamp(0.0, build / fewest);
    work.build = build - (fewest - 1.0) * work.build_per_part;
    let record =
        |sample: &&Sample| sample.gpus.iter().map(|gpu| gpu.record).sum::<f64>() / sample.samples;
    work.record = median(simple.iter().map(record)).unwrap_or(0.0);
}

fn fit_links(rig: &mut Rig, samples: &[Sample]) {
    /// The time of a smaller copy is mostly that of starting it.
    const LEAST_BYTES: f64 = 4096.0;
    let rate = |(bytes, seconds): (f64, f64)| (bytes >= LEAST_BYTES).then_some(bytes / seconds);
    for (index, gpu) in rig.gpus.iter_mut().enumerate() {
        let spent = || samples.iter().map(|sample| &sample.gpus[index]);
        if let Some(bus) = median(spent().filter_map(|spent| rate(spent.moved))) {
            gpu.rates.bus = bus;
            if gpu.rates.cores > 0.0 {
                gpu.rates.memory = bus;
            }
        }
        gpu.rates.staged |= spent().any(|spent| spent.staged.0 > 0.0);
    }
    let copies = samples.iter().flat_map(|sample| &sample.gpus).map(|spent| spent.staged);
    rig.host.copy = median(copies.filter_map(rate)).unwrap_or(rig.host.copy);
}

/// What all of each stage would take one GPU, where it has done any. A light counts as all.
fn stage_costs(work: &Workload, samples: &[Sample], gpu: usize) -> [Option<f64>; Stage::COUNT] {
    let has_whole = samples.iter().any(|sample| sample.is_whole_on(gpu));
    let lights = work.shadows.as_ref().map_or(1.0, |shadows| shadows.lights as f64);
    Stage::ALL.map(|stage| {
        let telling = |sample: &&Sample| {
            // Work that trails is reported with a later frame, whichever that is.
            matches!(stage, Stage::Merge | Stage::Compute) || !has_whole || sample.is_whole_on(gpu)
        };
        let estimate = |sample: &Sample| {
            let (seconds, pieces) =
                (sample.gpus[gpu].stages[stage as usize], sample.pieces_on(gpu));
            let area: f64 = sample
                .pieces_on(gpu)
                .filter(|piece| piece.covered.is_none())
                .map(|piece| piece.area)
                .sum();
            // A helper has no region of its own, and does its task for the whole picture.
            let area = if area > 0.0 { area } else { sample.samples };
            let done = match stage {
                Stage::Draw => pieces
                    .map(|piece| drawn_fraction(work, sample.tiling, piece.area, piece.data))
                    .sum(),
                Stage::Shade => area,
                Stage::Masks => area * lights,
                Stage::Post => area / sample.samples,
                Stage::Maps => lights,
                Stage::Merge => {
                    sample.pieces.iter().filter_map(|piece| Some(piece.covered? * piece.area)).sum()
                }
                Stage::Compute | Stage::Show => 1.0,
            };
            // Work that a GPU can skip in most frames, such as a still light's map, costs nothing.
            let may_skip = stage == Stage::Maps && has_whole;
            (done > 0.0 && (seconds > 0.0 || may_skip)).then(|| seconds / done)
        };
        median(samples.iter().filter(telling).filter_map(estimate))
    })
}

/// Gives the fastest GPU that has drawn a speed of 1.
fn fit_speeds(rig: &mut Rig, costs: &[[Option<f64>; Stage::COUNT]]) {
    let time = |gpu: usize| {
        let [draw, shade] = [Stage::Draw, Stage::Shade].map(|stage| costs[gpu][stage as usize]);
        Some(draw? + shade.unwrap_or(0.0))
    };
    let timed = (0..costs.len()).filter_map(|gpu| Some((gpu, time(gpu)?)));
    let Some((fastest, least)) = timed.min_by(|a, b| a.1.total_cmp(&b.1)) else { return };
    let before = rig.gpus[fastest].geometry;
    for (index, gpu) in rig.gpus.iter_mut().enumerate() {
        let speed = time(index).map_or(gpu.geometry / before, |time| least / time).clamp(1e-4, 1e4);
        (gpu.geometry, gpu.pixels, gpu.compute) = (speed, speed, speed);
    }
}
