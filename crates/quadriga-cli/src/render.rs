//! `quadriga render`

#[cfg(feature = "mpi")]
mod cluster;
mod tiles;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use clap::{Args, ValueEnum, value_parser};
use quadriga::gpu::Gpus;
use quadriga::{Error, Goal, Plan, Sizing, Strip, Team};
use quadriga_render::{SceneRenderer, View};

use crate::args::{
    CameraPath, FrameArgs, GpuArgs, InputArgs, LossArgs, Opened, PlanArgs, Purpose, Strategy,
    ViewArgs, named_files, values,
};
use crate::console::{self, Progress};
use crate::memory_advice::Demand;
use crate::output::{self, Destination, Outputs};
use crate::report::Report;
use crate::timeline::{self, MAIN, Slice};

#[derive(Args)]
pub struct Render {
    /// A PNG, JPEG or EXR file. f%04d.png writes every frame, a plain name the last, - a PNG stream
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    frame: FrameArgs,
    /// Render N frames; a scene that moves advances 1/60 s in each
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u64).range(1..))]
    frames: u64,
    /// Turn the camera by so many degrees in each frame
    #[arg(long, value_name = "DEG", default_value_t = 0.0, value_parser = values::number, allow_negative_numbers = true)]
    orbit: f64,
    /// Draw in tiles of at most N pixels a side [default: only a picture too large to draw whole]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(i64::from(tiles::SMALLEST_TILE)..))]
    tile_size: Option<u32>,
    /// Write a JSON summary of times, shares and memory
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Write a timeline that Perfetto opens
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Work with the other ranks of an MPI job, and say how they divide the work
    #[arg(long, value_name = "BY", num_args = 0..=1, require_equals = true, default_missing_value = "auto", ignore_case = true)]
    cluster: Option<Dealing>,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    view: ViewArgs,
    #[command(flatten)]
    gpus: GpuArgs,
    #[command(flatten)]
    loss: LossArgs,
    #[command(flatten)]
    plan: PlanArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Dealing {
    /// By frames for a sequence whose scene fits every rank, and otherwise by data
    Auto,
    /// Each rank loads and draws a share of the scene
    Data,
    /// Each rank loads all of it and draws whole frames
    Frames,
}

/// A render that is under way.
struct Run<'a> {
    opened: &'a Opened,
    team: Team<SceneRenderer>,
    path: CameraPath,
    destination: Destination,
    report: Report,
    slices: Vec<Slice>,
}

impl Run<'_> {
    fn warn(&mut self) {
        self.team.take_warnings().into_iter().for_each(console::warning);
    }
}

impl Render {
    pub fn run(mut self) -> Result<()> {
        if let Some(dealing) = self.cluster {
            return self.run_in_cluster(dealing);
        }
        let destination = self.check()?;
        self.check_outputs(&destination)?;
        let opening = Instant::now();
        let opened = self.gpus.open(self.purpose())?;
        self.run_on(&opened, destination, vec![Slice::since(opening, MAIN, "open GPUs", None)])?;
        opened.close()
    }

    #[cfg(not(feature = "mpi"))]
    fn run_in_cluster(self, _: Dealing) -> Result<()> {
        Err(crate::args::usage(
            "this program was built without MPI, which --cluster needs; install an MPI library and \
             libclang (on Debian, libopenmpi-dev and libclang-dev), and then quadriga-cli with \
             `cargo install --features mpi`",
        ))
    }

    /// Settles the strategy, and refuses options that cannot work on any machine.
    fn check(&mut self) -> Result<Destination> {
        self.plan.check_strategies(&[self.frame.strategy])?;
        self.frame.strategy = self.plan.strategy(self.frame.strategy);
        Strip::check_size(self.frame.resolution)?;
        Destination::new(&self.output, self.frame.resolution, self.view.no_background)
    }

    fn outputs(&self, destination: &Destination) -> Outputs {
        destination.outputs(self.frames, self.report.iter().chain(&self.trace))
    }

    fn check_outputs(&self, destination: &Destination) -> Result<()> {
        self.outputs(destination).check(&named_files(&self.input, &self.view))
    }

    fn purpose(&self) -> Purpose {
        let is_single = self.frame.strategy == Strategy::Single && self.plan.offload.is_empty();
        // Ranks that each use one GPU must not all take the first.
        if is_single && self.cluster.is_none() { Purpose::DrawAlone } else { Purpose::Draw }
    }

    fn run_on(
        &self,
        opened: &Opened,
        destination: Destination,
        mut slices: Vec<Slice>,
    ) -> Result<()> {
        let (gpus, plan) = (&opened.gpus, self.plan.plan(self.frame.strategy, self.frame.tiles));
        let sizes = self.sizes_to_try(gpus);
        PlanArgs::check(gpus, &plan, sizes[0])?;
        self.loss.check(gpus, self.frames)?;
        if self.frame.strategy == Strategy::Subpixel && self.plan.samples == 1 {
            console::note("with one sample per pixel the GPUs take turns; see --samples");
        }

        let loading = Instant::now();
        let rigging = self.view.rigging()?;
        let scene = self.input.load(&self.outputs(&destination))?;
        let eye = self.plan.eye_size(self.frame.resolution);
        let path = self.view.path(&scene, self.input.is_built_in(), eye, self.orbit)?;
        slices.push(Slice::since(loading, MAIN, "load", None));
        let (uploading, renderer) = (Instant::now(), rigging.renderer(gpus, scene, &self.input)?);
        self.plan.note_idle_offloads(&renderer, &path.first);
        let mut demand = self.demand(gpus, &plan, &renderer, path.first);
        demand.sizing.tile_side = Some(tiles::MODEST_TILE);
        let (mut team, size) = self
            .team(gpus, &renderer, &plan, &sizes)
            .map_err(|error| demand.advise(error.into()))?;
        self.input.warn(&team.renderer().warnings())?;
        slices.push(Slice::since(uploading, MAIN, "upload", None));

        let report = Report::new(gpus.len(), loading.elapsed());
        let mut run = Run { opened, team, path, destination, report, slices };
        let is_whole = size == self.frame.resolution && !self.needs_tiles(gpus);
        let drawn = if is_whole { self.draw_whole(&mut run)? } else { 0 };
        self.draw_in_tiles(&mut run, drawn).map_err(|error| demand.advise(error))?;

        let Run { team, report, slices, .. } = run;
        if let Some(path) = &self.report {
            output::write(path, |to| writeln!(to, "{:#}", report.to_json(gpus, team.plan())))?;
        }
        self.trace
            .as_ref()
            .map_or(Ok(()), |path| output::write(path, |to| timeline::write_trace(&slices, to)))
    }

    /// What whole frames like `view` ask of the GPUs.
    fn demand(&self, gpus: &Gpus, plan: &Plan, renderer: &SceneRenderer, view: View) -> Demand {
        let mut sizing = Sizing::new(gpus, plan.clone(), self.frame.resolution);
        sizing.losses = self.loss.stages();
        Demand {
            sizing,
            renderer: renderer.clone(),
            view,
            compresses: self.input.compress_textures,
        }
    }

    /// A team for the first of `sizes` that the scene leaves room for, and that size.
    fn team(
        &self,
        gpus: &Gpus,
        renderer: &SceneRenderer,
        plan: &Plan,
        sizes: &[[u32; 2]],
    ) -> quadriga::Result<(Team<SceneRenderer>, [u32; 2])> {
        match self.plan.team(gpus, renderer, plan.clone(), sizes[0], Goal::Throughput) {
            Err(Error::Memory(_)) if sizes.len() > 1 => {
                self.team(gpus, renderer, plan, &sizes[1..])
            }
            team => Ok((team?, sizes[0])),
        }
    }

    /// Returns how many frames were drawn: all, unless the GPUs lack the memory for whole ones.
    fn draw_whole(&self, run: &mut Run<'_>) -> Result<u64> {
        let mut writer = run.destination.clone().start()?;
        let progress = Progress::of_steps("Rendering");
        let (mut submitted, mut number, mut failure) = (0, 0, None);
        loop {
            // After a failure, the frames before it are still written.
            if failure.is_none() {
                failure = self.top_up(run, &mut submitted).err();
            }
            let waiting = Instant::now();
            let frame = match run.team.next_frame() {
                Ok(Some(frame)) => frame,
                Ok(None) => break,
                Err(error) => {
                    failure = Some(error);
                    break;
                }
            };
            run.opened.check()?;
            run.report.add(&frame);
            if self.trace.is_some() {
                run.slices.push(Slice::since(waiting, MAIN, "wait", Some(number)));
                run.slices.extend(Slice::of(&frame));
            }
            self.loss.reveal(&run.opened.gpus, number);
            if failure.is_none() {
                run.warn();
            }
            if run.destination.takes(number, self.frames) {
                writer.write(frame.into())?;
            }
            number += 1;
            progress.set(number, self.frames);
        }
        let written = writer.finish();
        failure.filter(|error| !error.is_out_of_memory()).map_or(Ok(()), Err)?;
        run.slices.extend(written?);
        Ok(number)
    }

    /// Submits frames until the team has no more room.
    fn top_up(&self, run: &mut Run<'_>, submitted: &mut u64) -> quadriga::Result<()> {
        while *submitted < self.frames && run.team.has_room() {
            // An injected loss spares the frames before it, so that runs are alike.
            if self.loss.is_due(*submitted) && run.team.in_flight() > 0 {
                break;
            }
            self.loss.strike(&run.opened.gpus, *submitted);
            let start = Instant::now();
            run.team.submit(&run.path.at(*submitted as f64))?;
            if self.trace.is_some() {
                run.slices.push(Slice::since(start, MAIN, "build frame", Some(*submitted)));
            }
            *submitted += 1;
        }
        Ok(())
    }
}
