//! Measures a renderer's frames, each on a single GPU.
//!
//! Every GPU draws whole frames. The fastest also draws frames in two halves, of the screen and of
//! the data, one after the other; what those take beyond a whole frame is what a split repeats.

use std::time::Instant;

use quadriga_gpu::{GpuMask, Gpus, LinkChoice};
use quadriga_graph::{Executor, Graph};

use super::fit::{Fit, fit};
use super::predictor::Planner;
use super::profiler::FrameProfile;
use super::rig::Rig;
use super::sample::FrameSample;
use crate::active_plan::ActivePlan;
use crate::assembly::assemble;
use crate::balance::ALL_DATA;
use crate::composite::Compositor;
use crate::memory::{Fitter, MemoryBudget, Sizing, out_of_memory};
use crate::plan::check_size;
use crate::{Plan, Portion, Renderer, Result, Split, Task, Tiling};

/// A frame in two halves takes about as much memory as so many plain ones.
const FRAMES_OF_ROOM: u64 = 4;

/// A calibration run: the options for measuring a [`Planner`]'s machine and workload.
#[derive(Clone, Debug)]
#[doc(alias("calibration", "profiler"))]
#[must_use]
pub struct Probe {
    size: [u32; 2],
    link: LinkChoice,
    tilings: Vec<Tiling>,
    frames_in_flight: Option<usize>,
    rounds: usize,
}

/// Draws and times frames one at a time.
struct FrameTimer<'a, R, V> {
    size: [u32; 2],
    gpus: usize,
    executor: Executor,
    compositor: Compositor,
    renderer: &'a mut R,
    view: V,
    origin: Instant,
    frames: u64,
    /// The fraction of the data that stands for all of it.
    share: f64,
    /// The tasks of the latest frame.
    tasks: Vec<Task>,
}

impl Probe {
    /// For pictures of this size.
    pub fn new(width: u32, height: u32) -> Self {
        Self {
            size: [width, height],
            link: LinkChoice::Auto,
            tilings: vec![Tiling::default()],
            frames_in_flight: None,
            rounds: 3,
        }
    }

    /// As [`TeamBuilder::link`](crate::TeamBuilder::link).
    pub fn link(self, link: LinkChoice) -> Self {
        Self { link, ..self }
    }

    /// As [`TeamBuilder::frames_in_flight`](crate::TeamBuilder::frames_in_flight).
    pub fn frames_in_flight(self, frames: usize) -> Self {
        Self { frames_in_flight: Some(frames), ..self }
    }

    /// Measures what these tilings repeat. Others are taken to be like the first.
    pub fn tilings(self, tilings: &[Tiling]) -> Self {
        Self { tilings: tilings.to_vec(), ..self }
    }

    /// How often each kind of frame is timed. The default is 3.
    pub fn rounds(self, rounds: usize) -> Self {
        Self { rounds: rounds.max(1), ..self }
    }

    /// Draws some frames, which `view` gives by their number. Of a scene that a GPU cannot
    /// hold, as much as fits is drawn, and the rest is taken to be like it.
    pub fn measure<R: Renderer>(
        &self,
        gpus: &Gpus,
        renderer: &mut R,
        view: impl FnMut(u64) -> R::View,
    ) -> Result<Planner> {
        check_size(gpus, self.size[0], self.size[1])?;
        let loaded = self.load(gpus, renderer)?;
        let mut timer = FrameTimer {
            size: self.size,
            gpus: gpus.len(),
            executor: Executor::new(gpus, self.link)?,
            compositor: Compositor::default(),
            renderer,
            view,
            origin: Instant::now(),
            frames: 0,
            share: loaded.share,
            tasks: Vec::new(),
        };
        let rig = Rig { frames_in_flight: self.frames_in_flight, ..Rig::of(gpus) };
        let samples = self.take_samples(&mut timer, &rig)?;

        let Fit { rig, mut workload } = fit(&rig, &timer.tasks, &samples);
        workload.data_bytes = loaded.bytes_of_all;
        workload.multiply_data(loaded.share.recip());
        workload.abbreviate_tasks();
        Planner::new(rig, workload)
    }

    /// Prepares the renderer on every GPU, with as much of its data as each has room for.
    fn load<R: Renderer>(&self, gpus: &Gpus, renderer: &mut R) -> Result<LoadedData> {
        let whole = Plan::new(Split::Single);
        let budget = MemoryBudget::new(gpus);
        let speeds = vec![1.0; gpus.len()];
        let fitter = Fitter::new(gpus, &*renderer, &budget, self.size, speeds);
        let mut share = fitter.common_share(FRAMES_OF_ROOM);
        if share == 0.0 {
            if fitter.fit(&Plan::default().resolved(gpus.mask())?).is_none() {
                let sizing = Sizing::new(gpus, Plan::new(Split::SortFirst), self.size);
                return Err(out_of_memory(&sizing, &*renderer, None));
            }
            share = 1.0;
        }
        let declared = renderer.memory(&fitter.duty(&whole, 0, ALL_DATA));
        let duties: Vec<_> =
            (0..gpus.len()).map(|gpu| fitter.duty(&whole, gpu, 0.0..share)).collect();
        renderer.prepare(&duties)?;
        // A renderer need not declare its memory. What it has allocated then stands for that.
        let resident = gpus.iter().map(|gpu| gpu.memory_usage().bytes).min().unwrap_or(0);
        Ok(LoadedData { share, bytes_of_all: if declared > 0 { declared } else { resident } })
    }

    fn take_samples<R: Renderer, V: FnMut(u64) -> R::View>(
        &self,
        timer: &mut FrameTimer<'_, R, V>,
        rig: &Rig,
    ) -> Result<Vec<FrameSample>> {
        // These plans only make halves of the screen and of the data, from which the model
        // predicts every split.
        let whole = Plan::new(Split::Single);
        let by_screen = |&tiling: &Tiling| Plan { tiling, ..Plan::new(Split::SortFirst) };
        let by_data = Plan::new(Split::SortLast);

        let gpus = 0..rig.gpus.len();
        let mut samples = Vec::new();
        for gpu in gpus.clone() {
            // Drivers compile shaders and map memory during the first frame.
            timer.draw(&whole, gpu)?;
            samples.push(timer.draw(&whole, gpu)?);
        }
        let speeds = fit(rig, &timer.tasks, &samples).rig.speeds();
        let fastest =
            gpus.clone().rev().max_by(|&a, &b| speeds[a].total_cmp(&speeds[b])).unwrap_or(0);
        // The first merge builds its pipeline.
        timer.draw(&by_data, fastest)?;

        let halved: Vec<Plan> = self.tilings.iter().map(by_screen).chain([by_data]).collect();
        for _ in 0..self.rounds {
            for gpu in gpus.clone().filter(|&gpu| gpu != fastest).chain([fastest]) {
                samples.push(timer.draw(&whole, gpu)?);
            }
            for plan in &halved {
                samples.push(timer.draw(plan, fastest)?);
                samples.push(timer.draw(&whole, fastest)?);
            }
        }
        Ok(samples)
    }
}

/// The renderer's data as a probe has loaded it.
struct LoadedData {
    /// The fraction of it that is on each GPU.
    share: f64,
    bytes_of_all: u64,
}

impl<R: Renderer, V: FnMut(u64) -> R::View> FrameTimer<'_, R, V> {
    /// Has one GPU draw all that a plan would assign to two.
    fn draw(&mut self, plan: &Plan, gpu: usize) -> Result<FrameSample> {
        let number = self.frames;
        let view = (self.view)(number);
        let mut profile = FrameProfile::begin(self.size);
        self.tasks = self.renderer.tasks(&view);

        let mut on_two = ActivePlan::new(plan.clone().resolved(GpuMask::first(2))?, &[1.0; 2]);
        let mut assignment = on_two.assign(number, self.size, &self.tasks)?;
        for region in assignment.drawing_mut().regions_mut() {
            for share in region.samples.iter_mut().flatten() {
                share.gpu = gpu;
                share.data = share.data.start * self.share..share.data.end * self.share;
            }
        }

        let mut graph = Graph::new();
        let mut renderer = profile.profiler(self.renderer, self.tasks.clone());
        let portions =
            assemble(&mut graph, &self.compositor, &assignment, self.size, &mut renderer, &view)?;
        Portion::download(&mut graph, &portions, self.size);
        self.executor.submit(graph)?;
        let profile = profile.end(1, false);
        let finished = self.executor.wait()?.expect("a frame has just been submitted");
        self.frames += 1;

        let mut sample = profile.sample(number, plan, &finished.timings, self.gpus, self.origin);
        sample.parts.iter_mut().for_each(|part| part.data /= self.share);
        Ok(sample)
    }
}
