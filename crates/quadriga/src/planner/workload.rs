//! A frame's work, described. Times are in seconds.

use super::cost::Cost;
use super::shorthand::{Compute, Shadows, describe_by_name, has_short_form};
use super::task_load::TaskLoad;
use crate::offload::{DivisionAxis, Task};
use crate::{Error, Result, Tiling};

/// More items than this are a mistake, and would take long to place.
const MOST_ITEMS: usize = 1 << 20;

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
    /// The task `shadows`, in short.
    pub shadows: Option<Shadows>,
    /// [Post-processing](crate::Renderer::post), which a plan moves as [`Task::POST`].
    pub post: Option<Post>,
    /// The task `compute`, in short.
    pub compute: Option<Compute>,
    /// Any other tasks, each with a name of its own.
    pub tasks: Vec<TaskLoad>,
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
            tasks: Vec::new(),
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

impl Workload {
    /// The same work for a picture of another size.
    #[must_use]
    pub fn resized(mut self, size: [u32; 2]) -> Self {
        let growth = area(size) / self.pixels();
        self.pixel_costs().for_each(|cost| cost.multiply(growth));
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

    /// Every task but post-processing, in the long form. The cost model reads only this.
    pub(super) fn task_loads(&self) -> Vec<TaskLoad> {
        let mut loads = self.tasks.clone();
        loads.iter_mut().for_each(|load| describe_by_name(&mut load.task));
        let is_needed = |short: &TaskLoad| {
            short.task.items > 0 || self.tasks.iter().all(|long| long.task.name != short.task.name)
        };
        let short =
            [Shadows::expand(self.shadows.as_ref()), Compute::expand(self.compute.as_ref())];
        short.into_iter().filter(is_needed).chain(loads).collect()
    }

    /// Moves the tasks that have a short form to their own fields, which stay `None` for no items.
    pub(super) fn abbreviate_tasks(&mut self) {
        for load in std::mem::take(&mut self.tasks) {
            if let Some(shadows) = Shadows::abbreviate(&load) {
                self.shadows = Some(shadows);
            } else if let Some(compute) = Compute::abbreviate(&load) {
                self.compute = Some(compute);
            } else if load.task.items > 0 || !has_short_form(&load.task) {
                self.tasks.push(load);
            }
        }
    }

    pub(super) fn pixels(&self) -> f64 {
        area(self.size)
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
        self.geometry.multiply(factor);
        self.shadows.iter_mut().for_each(|shadows| shadows.map.multiply(factor));
        for load in self.tasks.iter_mut().filter(|load| load.divides_by() == DivisionAxis::Data) {
            load.cost.multiply(factor);
        }
    }

    /// The fraction of the drawing that each GPU repeats when the screen is cut in this way.
    pub(super) fn repeated_with(&self, tiling: Tiling) -> f64 {
        let measured = self.by_tiling.iter().find(|(known, _)| *known == tiling);
        measured.map_or(self.repeated_by_screen, |&(_, repeated)| repeated)
    }

    /// How much of a whole frame's drawing it takes to draw these shares of the screen and the data.
    pub(super) fn drawn_fraction(&self, tiling: Tiling, area: f64, data: f64) -> f64 {
        let fraction = |repeated: f64, share: f64| repeated + (1.0 - repeated) * share;
        fraction(self.repeated_with(tiling), area) * fraction(self.repeated_by_data, data)
    }

    /// The costs that grow with the picture.
    fn pixel_costs(&mut self) -> impl Iterator<Item = &mut Cost> {
        let of_tasks = self.tasks.iter_mut().flat_map(|load| {
            let divides_by_screen = load.divides_by() == DivisionAxis::Screen;
            divides_by_screen.then_some(&mut load.cost).into_iter().chain([&mut load.screen_cost])
        });
        [&mut self.fill, &mut self.shading]
            .into_iter()
            .chain(&mut self.merge)
            .chain(self.shadows.as_mut().map(|shadows| &mut shadows.mask))
            .chain(self.post.as_mut().map(|post| &mut post.cost))
            .chain(of_tasks)
    }

    fn costs(&mut self) -> impl Iterator<Item = &mut Cost> {
        [&mut self.geometry, &mut self.fill, &mut self.shading, &mut self.fixed, &mut self.showing]
            .into_iter()
            .chain(&mut self.merge)
            .chain(self.shadows.iter_mut().flat_map(|all| [&mut all.map, &mut all.mask]))
            .chain(self.post.as_mut().map(|post| &mut post.cost))
            .chain(self.compute.as_mut().map(|compute| &mut compute.cost))
            .chain(self.tasks.iter_mut().flat_map(|load| [&mut load.cost, &mut load.screen_cost]))
    }

    /// Checks that it makes sense on a rig of so many GPUs.
    pub(super) fn check(&mut self, gpus: usize) -> Result<()> {
        let require = |holds: bool, rule: &str| match holds {
            true => Ok(()),
            false => Err(Error::Setting(format!("a workload's {rule}"))),
        };
        require(
            self.costs().all(|cost| !matches!(cost, Cost::Measured(all) if all.len() != gpus)),
            "measured costs need one time for each GPU",
        )?;
        let is_time = |seconds: &f64| (0.0..=1e6).contains(seconds);
        require(
            self.costs().all(|cost| cost.values().iter().all(is_time))
                && [self.build, self.build_per_part, self.record].iter().all(is_time),
            "times must be from 0 to a million seconds",
        )?;
        let border_cost = self.post.as_ref().map_or(0.0, |post| post.border_cost);
        let fractions = [self.repeated_by_screen, self.repeated_by_data, self.covered, border_cost];
        require(
            fractions.iter().all(|fraction| (0.0..=1.0).contains(fraction)),
            "fractions must be 0 to 1",
        )?;
        require(
            self.size.iter().all(|side| (1..=1 << 16).contains(side)),
            "sides must be from 1 to 65536 pixels",
        )?;
        require(
            [4, 8, 16].contains(&self.layer_bytes),
            "layers must have 4, 8 or 16 bytes a pixel",
        )?;
        require(
            self.shadows.as_ref().is_none_or(Shadows::is_valid),
            "shadows must have from 1 to 256 lights, with 1 to 32 bits each",
        )?;
        require(
            self.post.as_ref().is_none_or(|post| (1..=256).contains(&post.input_bytes)),
            "post-processing must read from 1 to 256 bytes a pixel",
        )?;
        require(
            self.shown_on.is_none_or(|gpu| gpu < gpus),
            "picture must be shown on one of the GPUs",
        )?;
        let mut names = vec![Task::POST.to_owned()];
        for TaskLoad { task, .. } in self.task_loads() {
            let name = task.name;
            require(!names.contains(&name), &format!("task \"{name}\" needs a name of its own"))?;
            require(
                task.items <= MOST_ITEMS,
                &format!("task \"{name}\" must have at most {MOST_ITEMS} items"),
            )?;
            names.push(name);
        }
        Ok(())
    }
}

/// The screen that a share of the data covers, against half of it. A compact piece of a surface
/// covers in proportion, and one of a volume by the power of two thirds; this lies between them.
pub(super) fn growth_of_coverage(data: f64) -> f64 {
    (2.0 * data).powf(0.75)
}

fn area([width, height]: [u32; 2]) -> f64 {
    f64::from(width) * f64::from(height)
}
