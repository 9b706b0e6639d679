//! A frame's work, described. Times are in seconds.

use super::{Rig, RigGpu};
use crate::{Error, Result, Tiling};

/// How long some work takes for one whole frame.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cost {
    /// On a GPU of speed 1.
    Scaled(f64),
    /// On each GPU of the rig, whatever its speed is said to be.
    Measured(Vec<f64>),
}

impl Default for Cost {
    fn default() -> Self {
        Self::Scaled(0.0)
    }
}

/// One sample of each pixel of a frame, and the tasks beside that.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Workload {
    /// The picture's width and height.
    pub size: [u32; 2],
    /// Drawing that does not grow with the picture. It divides by screen and by data.
    pub geometry: Cost,
    /// Drawing that grows with the picture. It divides by screen and by data.
    pub fill: Cost,
    /// Work on each pixel once the layers are merged. It divides by screen alone.
    pub shading: Cost,
    /// Work that each GPU which draws does in full.
    pub fixed: Cost,
    /// The fraction of the drawing that each GPU does however little of the screen it has.
    pub repeated_by_screen: f64,
    /// The fraction of the drawing that each GPU does however little of the data it has.
    pub repeated_by_data: f64,
    /// The fraction of the screen that half of the data covers.
    pub covered: f64,
    /// The bytes in a pixel of a layer's colour, beside 4 of depth: 4, 8 or 16.
    pub layer_bytes: u32,
    /// Merging a layer of the whole picture, or `None` to go by the rate of the GPU's memory.
    pub merge: Option<Cost>,
    /// The task `shadows`.
    pub shadows: Option<Shadows>,
    /// The task `post`.
    pub post: Option<Post>,
    /// The task `compute`.
    pub compute: Option<Compute>,
    /// The CPU declaring a frame of one part.
    pub build: f64,
    /// What each further part adds to that.
    pub build_per_part: f64,
    /// The CPU recording the drawing of a whole frame.
    pub record: f64,
    /// The bytes of geometry and textures, which divide by data.
    pub data_bytes: u64,
    /// The GPU that shows the picture, or `None` if that goes to host memory.
    pub shown_on: Option<usize>,
    /// What that GPU adds to show it, such as an overlay.
    pub showing: Cost,
    /// Takes the place of `repeated_by_screen` for the tilings that were measured.
    pub(crate) by_tiling: Vec<(Tiling, f64)>,
}

/// Lights, each with a map of the scene from which a mask of the screen is made.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shadows {
    /// How many there are.
    pub lights: usize,
    /// One light's map, which divides neither by screen nor by data.
    pub map: Cost,
    /// One light's mask, which divides by screen. Its input is the picture's depth.
    pub mask: Cost,
    /// The bits in a pixel of one light's mask.
    pub mask_bits: u32,
}

/// Work on the shaded picture.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Post {
    /// It divides by screen.
    pub cost: Cost,
    /// The bytes in a pixel of its input.
    pub input_bytes: u32,
    /// How far from a pixel it reads.
    pub reach: u32,
    /// What a pixel within that reach of a region costs, against one of the region's own.
    pub border_cost: f64,
}

/// Work whose result the next frame draws.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Compute {
    /// It divides neither by screen nor by data.
    pub cost: Cost,
    /// The bytes of its result.
    pub output_bytes: u64,
}

impl Default for Shadows {
    fn default() -> Self {
        Self { lights: 1, map: Cost::default(), mask: Cost::default(), mask_bits: 4 }
    }
}

impl Default for Post {
    fn default() -> Self {
        Self { cost: Cost::default(), input_bytes: 8, reach: 0, border_cost: 0.25 }
    }
}

impl Default for Workload {
    fn default() -> Self {
        Self {
            size: [1920, 1080],
            geometry: Cost::default(),
            fill: Cost::default(),
            shading: Cost::default(),
            fixed: Cost::default(),
            repeated_by_screen: 0.05,
            repeated_by_data: 0.1,
            covered: 0.5,
            layer_bytes: 4,
            merge: None,
            shadows: None,
            post: None,
            compute: None,
            build: 0.2e-3,
            build_per_part: 0.05e-3,
            record: 0.2e-3,
            data_bytes: 0,
            shown_on: None,
            showing: Cost::default(),
            by_tiling: Vec::new(),
        }
    }
}

/// Which of a GPU's speeds some work goes by.
#[derive(Clone, Copy)]
pub(super) enum Unit {
    Geometry,
    Pixels,
    Compute,
}

impl Cost {
    pub(super) fn on(&self, rig: &Rig, gpu: usize, unit: Unit) -> f64 {
        let RigGpu { geometry, pixels, compute, .. } = rig.gpus[gpu];
        match self {
            Self::Scaled(seconds) => seconds / [geometry, pixels, compute][unit as usize],
            Self::Measured(seconds) => seconds[gpu],
        }
    }

    fn values(&mut self) -> &mut [f64] {
        match self {
            Self::Scaled(seconds) => std::slice::from_mut(seconds),
            Self::Measured(seconds) => seconds,
        }
    }
}

impl Workload {
    /// The same work for a picture of another size.
    #[must_use]
    pub fn resized(mut self, size: [u32; 2]) -> Self {
        let area = |[width, height]: [u32; 2]| f64::from(width) * f64::from(height);
        let growth = area(size) / area(self.size);
        self.pixel_costs().flat_map(Cost::values).for_each(|seconds| *seconds *= growth);
        Self { size, ..self }
    }

    /// The same work for another rig, on whose GPU of speed 1 it takes `factor` times as long as
    /// it was measured to take on the GPU at this index.
    #[must_use]
    pub fn scaled_from(mut self, gpu: usize, factor: f64) -> Self {
        for cost in self.costs() {
            let values = cost.values();
            let seconds = values.get(gpu).or(values.first()).copied().unwrap_or(0.0);
            *cost = Cost::Scaled(seconds * factor);
        }
        self
    }

    /// Multiplies the measured costs of one GPU.
    pub(super) fn slow_down(&mut self, gpu: usize, factor: f64) {
        for cost in self.costs() {
            if let Cost::Measured(seconds) = cost {
                seconds[gpu] *= factor;
            }
        }
    }

    /// Multiplies the costs that grow with the data.
    pub(super) fn multiply_data(&mut self, factor: f64) {
        let costs = self.shadows.iter_mut().map(|all| &mut all.map).chain([&mut self.geometry]);
        costs.flat_map(Cost::values).for_each(|seconds| *seconds *= factor);
    }

    pub(super) fn repeated_with(&self, tiling: Tiling) -> f64 {
        let measured = self.by_tiling.iter().find(|(known, _)| *known == tiling);
        measured.map_or(self.repeated_by_screen, |&(_, repeated)| repeated)
    }

    fn pixel_costs(&mut self) -> impl Iterator<Item = &mut Cost> {
        [&mut self.fill, &mut self.shading]
            .into_iter()
            .chain(&mut self.merge)
            .chain(self.shadows.as_mut().map(|shadows| &mut shadows.mask))
            .chain(self.post.as_mut().map(|post| &mut post.cost))
    }

    fn costs(&mut self) -> impl Iterator<Item = &mut Cost> {
        [&mut self.geometry, &mut self.fill, &mut self.shading, &mut self.fixed, &mut self.showing]
            .into_iter()
            .chain(&mut self.merge)
            .chain(self.shadows.iter_mut().flat_map(|all| [&mut all.map, &mut all.mask]))
            .chain(self.post.as_mut().map(|post| &mut post.cost))
            .chain(self.compute.as_mut().map(|compute| &mut compute.cost))
    }

    pub(super) fn check(&mut self, gpus: usize) -> Result<()> {
        let is_time = |seconds: &f64| (0.0..=1e6).contains(seconds);
        let are_listed =
            self.costs().all(|cost| !matches!(cost, Cost::Measured(all) if all.len() != gpus));
        let are_times = self.costs().all(|cost| cost.values().iter().all(is_time));
        let border_cost = self.post.as_ref().map_or(0.0, |post| post.border_cost);
        let fractions = [self.repeated_by_screen, self.repeated_by_data, self.covered, border_cost];
        let rules = [
            (are_listed, "measured costs need one time for each GPU"),
            (
                are_times && [self.build, self.build_per_part, self.record].iter().all(is_time),
                "times must be from 0 to a million seconds",
            ),
            (fractions.iter().all(|part| (0.0..=1.0).contains(part)), "fractions must be 0 to 1"),
            (
                self.size.iter().all(|side| (1..=1 << 16).contains(side)),
                "sides must be from 1 to 65536 pixels",
            ),
            ([4, 8, 16].contains(&self.layer_bytes), "layers must have 4, 8 or 16 bytes a pixel"),
            (
                self.shadows.as_ref().is_none_or(|shadows| {
                    (1..=256).contains(&shadows.lights) && (1..=32).contains(&shadows.mask_bits)
                }),
                "shadows must have from 1 to 256 lights, with 1 to 32 bits each",
            ),
            (
                self.post.as_ref().is_none_or(|post| (1..=256).contains(&post.input_bytes)),
                "post-processing must read from 1 to 256 bytes a pixel",
            ),
            (
                self.shown_on.is_none_or(|gpu| gpu < gpus),
                "picture must be shown on one of the GPUs",
            ),
        ];
        match rules.iter().find(|(holds, _)| !holds) {
            Some((_, rule)) => Err(Error::Setting(format!("a workload's {rule}"))),
            None => Ok(()),
        }
    }
}
