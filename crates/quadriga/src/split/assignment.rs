//! Who draws what in one frame, and the trait of those who decide it.

use std::ops::Range;

use quadriga_gpu::Rect;
use quadriga_graph::Region;

use crate::Eye;
use crate::balance::{ALL_DATA, Load};

/// One frame to draw, one to composite and deliver, and one ready to take a GPU that comes free.
pub(super) const USUAL_FRAMES_IN_FLIGHT: usize = 3;

/// A split at work: it assigns each frame to GPUs, and learns from what the frames cost.
///
/// A team starts a new one whenever the participants change, as they do when a GPU is lost.
pub trait Assigner: Send {
    /// Divides the next frame. `size` is that of the picture; in stereo, of one eye's.
    ///
    /// The team checks the result, and fails the frame with
    /// [`Error::Assignment`](crate::Error::Assignment) if it would not give the whole picture.
    fn assign(&mut self, size: [u32; 2]) -> Assignment;

    /// Notes what an earlier frame cost. `loads` has an entry for every open GPU, by index.
    ///
    /// Frames overlap, so later ones have usually been assigned by then. A frame that fails is never
    /// reported, and one that is reported may have come from another assigner of the same plan.
    fn learn(&mut self, assignment: &Assignment, loads: &[Load]) {
        let _ = (assignment, loads);
    }

    /// The routes that its frames will use. The team opens their links ahead, to spare the first
    /// frame that time. Any other link is opened when a frame needs it.
    fn routes(&self) -> Vec<Route> {
        Vec::new()
    }

    /// All the data that it may ever assign to a GPU, which that GPU therefore holds.
    fn data(&self, gpu: usize) -> Range<f64> {
        let _ = gpu;
        ALL_DATA
    }

    /// How many frames must overlap to keep all GPUs busy.
    fn frames_in_flight(&self) -> usize {
        USUAL_FRAMES_IN_FLIGHT
    }
}

/// Who draws what in one frame.
#[derive(Clone, Debug)]
pub struct Assignment {
    regions: Vec<RegionAssignment>,
    shares: Vec<f64>,
}

impl Assignment {
    /// `regions` must cover each pixel of each eye exactly once. `shares` are the fractions of the
    /// work that the GPUs have, by GPU index, for [`Frame::shares`](crate::Frame::shares).
    pub fn new(regions: Vec<RegionAssignment>, shares: Vec<f64>) -> Self {
        Self { regions, shares }
    }

    /// The regions that make up the picture. Some may be empty.
    pub fn regions(&self) -> &[RegionAssignment] {
        &self.regions
    }

    pub(crate) fn regions_mut(&mut self) -> &mut [RegionAssignment] {
        &mut self.regions
    }

    /// Each GPU's share of the work, by GPU index. GPUs beyond its end have none.
    pub fn shares(&self) -> &[f64] {
        &self.shares
    }

    /// The [extent](RegionAssignment::extent) of each region, as a balancer wants them.
    pub fn extents(&self) -> Vec<Range<f64>> {
        self.regions().iter().map(|region| region.extent.clone()).collect()
    }
}

/// Who draws one region of the picture.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RegionAssignment {
    /// The pixels.
    pub region: Region,
    /// The only eye that it is for, or `None` for every eye.
    pub eye: Option<Eye>,
    /// The range of a balancer that it stands for. It is only kept for [`Assigner::learn`].
    pub extent: Range<f64>,
    /// For each of the plan's samples, the GPUs that draw it. Their data must add up to all of it.
    /// Their layers are merged by depth on the first, and the samples are then averaged.
    pub samples: Vec<Vec<DataShare>>,
}

impl RegionAssignment {
    /// A region of every eye, with these [samples](Self::samples).
    pub fn new(region: Region, samples: Vec<Vec<DataShare>>) -> Self {
        Self { region, eye: None, extent: 0.0..1.0, samples }
    }

    /// A region of which one GPU draws all the data, in each of so many samples.
    pub fn on_gpu(region: Region, gpu: usize, samples: usize) -> Self {
        Self::new(region, vec![vec![DataShare::all(gpu)]; samples])
    }

    /// Sets the [extent](Self::extent).
    #[must_use]
    pub fn with_extent(self, extent: Range<f64>) -> Self {
        Self { extent, ..self }
    }

    /// The GPU on which its first sample ends up.
    pub(super) fn first_gpu(&self) -> usize {
        self.samples[0][0].gpu
    }
}

/// All pixels of a picture of this size.
pub(super) fn whole_picture([width, height]: [u32; 2]) -> Region {
    Rect::sized(width, height).into()
}

/// The data that one GPU draws for one sample of one region.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DataShare {
    /// The index of the GPU.
    pub gpu: usize,
    /// What becomes the [`Part::data`](crate::Part::data): a range within `0.0..1.0`.
    pub data: Range<f64>,
}

impl DataShare {
    /// This range of the data, which needs a split that [divides it](super::Properties::divides_data).
    pub fn new(gpu: usize, data: Range<f64>) -> Self {
        Self { gpu, data }
    }

    /// All of the data.
    pub fn all(gpu: usize) -> Self {
        Self::new(gpu, ALL_DATA)
    }
}

/// A way that pixels travel: from a GPU to another, or to the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Route {
    pub(crate) from: usize,
    /// `None` for the host.
    pub(crate) to: Option<usize>,
}

impl Route {
    /// From one GPU to another.
    pub fn between(from: usize, to: usize) -> Self {
        Self { from, to: Some(to) }
    }

    /// From a GPU to host memory.
    pub fn to_host(from: usize) -> Self {
        Self { from, to: None }
    }
}
