//! Measures a renderer's frames, each on a single GPU.
//!
//! Every GPU draws whole frames. The fastest also draws frames in two halves, of the screen and of
//! the data, one after the other; what those take beyond a whole frame is what a split repeats.

use std::time::Instant;

use quadriga_gpu::{Gpus, LinkChoice};
use quadriga_graph::{Executor, Graph};

use super::{FrameProfile, Planner, Rig, Sample, fit};
use crate::composite::Compositor;
use crate::division::Division;
use crate::memory::{Fitting, Room, Sizing, refusal};
use crate::plan::check_size;
use crate::{Plan, Portion, Renderer, Result, Split, Tiling};

/// A frame in two halves takes about as much memory as so many plain ones.
const FRAMES_OF_ROOM: u64 = 4;

/// The options for measuring a [`Planner`]'s machine and workload.
#[derive(Clone, Debug)]
#[must_use]
pub struct Probe {
    size: [u32; 2],
    link: LinkChoice,
    tilings: Vec<Tiling>,
    frames_in_flight: Option<usize>,
    rounds: usize,
}

struct Bench<'a, R, V> {
    size: [u32; 2],
    gpus: usize,
    executor: Executor,
    compositor: Compositor,
    renderer: &'a mut R,
    view: V,
    origin: Instant,
    frames: u64,
    /// The part of the data that stands for all of it.
    share: f64,
}

impl Probe {
    /// For pictures of this size.
    pub fn new(width: u32, height: u32) -> Self {
        let (link, tilings) = (LinkChoice::Auto, vec![Tiling::default()]);
        Self { size: [width, height], link, tilings, frames_in_flight: None, rounds: 3 }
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
        let (whole, by_data) = (Plan::new(Split::Single), Plan::new(Split::SortLast));
        let (room, speeds) = (&Room::new(gpus), vec![1.0; gpus.len()]);
        let fitting = Fitting { gpus, renderer, room, size: self.size, speeds };
        let share = fitting.common_share(FRAMES_OF_ROOM);
        if share == 0.0 && fitting.fit(&Plan::default().settled(gpus.mask())?).is_none() {
            let sizing = Sizing::new(gpus, Plan::new(Split::SortFirst), self.size);
            return Err(refusal(&sizing, fitting.renderer, None));
        }
        let share = if share > 0.0 { share } else { 1.0 };
        let all_data = renderer.memory(&fitting.duty(&whole, 0, 0.0..1.0));
        let duties: Vec<_> =
            (0..gpus.len()).map(|gpu| fitting.duty(&whole, gpu, 0.0..share)).collect();
        renderer.prepare(&duties)?;
        let resident = gpus.iter().map(|gpu| gpu.memory_usage().bytes).min().unwrap_or(0);
        let mut bench = Bench {
            size: self.size,
            gpus: gpus.len(),
            executor: Executor::new(gpus, self.link)?,
            compositor: Compositor::default(),
            renderer,
            view,
            origin: Instant::now(),
            frames: 0,
            share,
        };
        let rig = Rig { frames_in_flight: self.frames_in_flight, ..Rig::of(gpus) };

        let mut samples = Vec::new();
        for gpu in 0..gpus.len() {
            // Drivers compile shaders and map memory during the first frame.
            bench.draw(&whole, gpu)?;
            samples.push(bench.draw(&whole, gpu)?);
        }
        let speeds = fit(&rig, &samples).rig.speeds();
        let fastest =
            (0..gpus.len()).rev().max_by(|&a, &b| speeds[a].total_cmp(&speeds[b])).unwrap_or(0);
        bench.draw(&by_data, fastest)?;
        let by_screen =
            self.tilings.iter().map(|&tiling| Plan { tiling, ..Plan::new(Split::SortFirst) });
        let splits: Vec<Plan> = by_screen.chain([by_data]).collect();
        for _ in 0..self.rounds {
            for gpu in (0..gpus.len()).filter(|&gpu| gpu != fastest).chain([fastest]) {
                samples.push(bench.draw(&whole, gpu)?);
            }
            for split in &splits {
                samples.extend([bench.draw(split, fastest)?, bench.draw(&whole, fastest)?]);
            }
        }
        let Planner { rig, mut workload, .. } = fit(&rig, &samples);
        workload.data_bytes = if all_data > 0 { all_data } else { resident };
        workload.multiply_data(share.recip());
        Planner::new(rig, workload)
    }
}

impl<R: Renderer, V: FnMut(u64) -> R::View> Bench<'_, R, V> {
    /// Has one GPU draw all that a plan would deal to two.
    fn draw(&mut self, plan: &Plan, gpu: usize) -> Result<Sample> {
        let pair = plan.clone().settled(quadriga_gpu::GpuMask::first(2))?;
        let (view, size, number) = ((self.view)(self.frames), self.size, self.frames);
        let (mut seen, mut graph, tasks) =
            (FrameProfile::begin(size), Graph::new(), self.renderer.tasks(&view));
        let mut orders = Division::new(pair, &[1.0; 2]).deal(number, size, &tasks)?;
        let samples = orders.deal.screens.iter_mut().flat_map(|screen| &mut screen.samples);
        samples.flatten().for_each(|piece| {
            (piece.gpu, piece.data) =
                (gpu, piece.data.start * self.share..piece.data.end * self.share);
        });

        let mut profiler = seen.watch(self.renderer, &tasks);
        let portions = self.compositor.assemble(&mut graph, &orders, size, &mut profiler, &view)?;
        Portion::download(&mut graph, &portions, size);
        self.executor.submit(graph)?;
        let seen = seen.end(1, false);
        let finished = self.executor.wait()?.expect("a frame has just been submitted");
        self.frames += 1;
        let mut sample = seen.sample(number, plan, &finished.timings, self.gpus, self.origin);
        sample.pieces.iter_mut().for_each(|piece| piece.data /= self.share);
        Ok(sample)
    }
}
