//! Checks that what a user's split assigns would give the whole picture.

use quadriga_gpu::Rect;

use super::{Assigner, Assignment, DataShare, Setup, Strategy};
use crate::balance::{ALL_DATA, is_within_all};
use crate::{Error, Eye, Result};

/// What is wrong, as the end of a sentence whose subject is the split.
type Checked = std::result::Result<(), String>;

/// The rules that the assignments of one plan must keep.
pub(crate) struct Validator {
    strategy: &'static dyn Strategy,
    gpus: Vec<usize>,
    samples: usize,
    stereo: bool,
}

impl Validator {
    pub fn new(strategy: &'static dyn Strategy, setup: &Setup) -> Self {
        let gpus = setup.participants.gpus().to_vec();
        Self { strategy, gpus, samples: setup.samples, stereo: setup.stereo }
    }

    /// Checks the routes and the data that an assigner asks for before its first frame.
    pub fn check_needs(&self, assigner: &dyn Assigner) -> Result<()> {
        self.needs(assigner).map_err(|problem| self.error(problem))
    }

    /// Checks what `assigner` has made of a picture of this size.
    pub fn check(
        &self,
        assigner: &dyn Assigner,
        assignment: &Assignment,
        size: [u32; 2],
    ) -> Result<()> {
        self.frame(assigner, assignment, size).map_err(|problem| self.error(problem))
    }

    fn error(&self, problem: String) -> Error {
        Error::Assignment { split: self.strategy.name(), problem }
    }

    fn needs(&self, assigner: &dyn Assigner) -> Checked {
        for route in assigner.routes() {
            self.takes_part(route.from)?;
            route.to.map_or(Ok(()), |to| self.takes_part(to))?;
            if route.to == Some(route.from) {
                return Err(format!("asked for a route from GPU {} to itself", route.from));
            }
        }
        for &gpu in &self.gpus {
            let data = assigner.data(gpu);
            if !is_within_all(&data) {
                return Err(format!("asked GPU {gpu} to hold data {data:?}, not within 0.0..1.0"));
            }
        }
        Ok(())
    }

    fn frame(&self, assigner: &dyn Assigner, assignment: &Assignment, size: [u32; 2]) -> Checked {
        for region in assignment.regions() {
            if region.eye.is_some() && !self.stereo {
                return Err("assigned a region to one eye, but the plan is not stereo".into());
            }
            if region.samples.len() != self.samples {
                return Err(format!(
                    "assigned {} samples of a region, but the plan has {}",
                    region.samples.len(),
                    self.samples
                ));
            }
            for sample in &region.samples {
                self.sample(assigner, sample)?;
            }
        }
        for &eye in Eye::all(self.stereo) {
            let regions = assignment.regions().iter();
            let seen = regions.filter(|region| region.eye.is_none() || region.eye == eye);
            covers_once(seen.flat_map(|region| region.region.rects()).copied().collect(), size)?;
        }
        for (gpu, &share) in assignment.shares().iter().enumerate() {
            // A sum of fractions may pass 1 by its rounding.
            if !(0.0..=1.0 + 1e-9).contains(&share) {
                return Err(format!("gave GPU {gpu} a share of {share}, not from 0 to 1"));
            }
            if share > 0.0 {
                self.takes_part(gpu)?;
            }
        }
        Ok(())
    }

    fn sample(&self, assigner: &dyn Assigner, shares: &[DataShare]) -> Checked {
        for DataShare { gpu, data } in shares {
            self.takes_part(*gpu)?;
            if *data != ALL_DATA && !self.strategy.properties().divides_data {
                return Err("divided the data, but its properties do not say so".into());
            }
            let held = assigner.data(*gpu);
            if !data.is_empty() && (data.start < held.start || data.end > held.end) {
                return Err(format!("assigned data {data:?} to GPU {gpu}, which holds {held:?}"));
            }
        }
        let mut ranges: Vec<_> = shares.iter().map(|share| share.data.clone()).collect();
        ranges.sort_by(|a, b| a.start.total_cmp(&b.start).then(a.end.total_cmp(&b.end)));
        let end = ranges.iter().try_fold(ALL_DATA.start, |reached, range| {
            (range.start == reached && range.end >= reached).then_some(range.end)
        });
        if end != Some(ALL_DATA.end) {
            return Err(format!("assigned data {ranges:?}, which does not cover 0.0..1.0 once"));
        }
        Ok(())
    }

    fn takes_part(&self, gpu: usize) -> Checked {
        if self.gpus.contains(&gpu) {
            return Ok(());
        }
        Err(format!("used GPU {gpu}, but only GPUs {:?} take part", self.gpus))
    }
}

/// Rectangles that lie within the picture, do not overlap and have its area cover it exactly.
fn covers_once(mut rects: Vec<Rect>, [width, height]: [u32; 2]) -> Checked {
    let is_inside = |rect: &Rect| {
        rect.x.saturating_add(rect.width) <= width && rect.y.saturating_add(rect.height) <= height
    };
    if !rects.iter().all(is_inside) {
        return Err(format!("assigned pixels outside the picture of {width}×{height}"));
    }

    // From the top down, each rectangle can only overlap those that have begun and not ended.
    rects.sort_unstable_by_key(|rect| rect.y);
    let mut open: Vec<Rect> = Vec::new();
    for &rect in &rects {
        open.retain(|earlier| earlier.bottom() > rect.y);
        let mut overlaps = open.iter().map(|earlier| earlier.intersection(rect));
        if let Some(Rect { x, y, .. }) = overlaps.find(|overlap| !overlap.is_empty()) {
            return Err(format!("assigned regions that overlap at pixel ({x}, {y})"));
        }
        open.push(rect);
    }

    let assigned: u64 = rects.iter().map(|rect| rect.area()).sum();
    match Rect::sized(width, height).area() - assigned {
        0 => Ok(()),
        missing => Err(format!("left {missing} pixels of {width}×{height} to no GPU")),
    }
}
