//! `quadriga render`

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use clap::{Args, value_parser};
use quadriga::{Goal, Team};
use quadriga_render::SceneRenderer;

use crate::args::{
    CameraPath, FrameArgs, GpuArgs, InputArgs, Opened, PlanArgs, Purpose, Strategy, ViewArgs,
    values,
};
use crate::console::{self, Progress};
use crate::output::{self, Destination};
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
    /// Write a JSON summary of times, shares and memory
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Write a timeline that Perfetto opens
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    view: ViewArgs,
    #[command(flatten)]
    gpus: GpuArgs,
    #[command(flatten)]
    plan: PlanArgs,
}

impl Render {
    pub fn run(self) -> Result<()> {
        let destination = Destination::new(&self.output, self.view.no_background)?;
        output::check_all(
            [&destination.first_path()].into_iter().chain(&self.report).chain(&self.trace),
        )?;
        let opening = Instant::now();
        let opened = self.gpus.open(
            if self.frame.strategy == Strategy::Single && self.plan.offload.is_empty() {
                Purpose::DrawAlone
            } else {
                Purpose::Draw
            },
        )?;
        self.run_on(&opened, destination, vec![Slice::since(opening, MAIN, "open GPUs", None)])?;
        opened.close()
    }

    fn run_on(
        &self,
        opened: &Opened,
        destination: Destination,
        mut slices: Vec<Slice>,
    ) -> Result<()> {
        let (gpus, plan) = (&opened.gpus, self.plan.plan(self.frame.strategy, self.frame.tiles));
        PlanArgs::check(gpus, &plan, self.frame.resolution)?;
        if self.frame.strategy == Strategy::Subpixel && self.plan.samples == 1 {
            console::note("with one sample per pixel the GPUs take turns; see --samples");
        }

        let loading = Instant::now();
        let (rigging, scene) = (self.view.rigging()?, self.input.load()?);
        let path =
            self.view.path(&scene, self.input.is_built_in(), self.frame.resolution, self.orbit)?;
        slices.push(Slice::since(loading, MAIN, "load", None));
        let (uploading, renderer) = (Instant::now(), rigging.renderer(gpus, scene)?);
        self.plan.note_idle_offloads(&renderer, &path.first);
        let mut team =
            self.plan.team(gpus, renderer, plan, self.frame.resolution, Goal::Throughput)?;
        self.input.warn(&team.renderer().warnings())?;
        slices.push(Slice::since(uploading, MAIN, "upload", None));

        let mut report = Report::new(gpus.len(), loading.elapsed());
        let (every_frame, mut writer) = (destination.takes_every_frame(), destination.start()?);
        let progress = Progress::of_steps("Rendering");
        let mut submitted = 0;
        for number in 0..self.frames {
            let mut work = self.top_up(&mut team, &path, &mut submitted)?;
            let waiting = Instant::now();
            let Some(frame) = team.next_frame()? else { break };
            opened.check()?;
            report.add(&frame);
            if self.trace.is_some() {
                work.push(Slice::since(waiting, MAIN, "wait", Some(number)));
                slices.extend(work.into_iter().chain(Slice::of(&frame)));
            }
            if every_frame || number + 1 == self.frames {
                writer.write(frame)?;
            }
            progress.set(number + 1, self.frames);
        }
        slices.extend(writer.finish()?);
        drop(progress);

        if let Some(path) = &self.report {
            output::write(path, |to| writeln!(to, "{:#}", report.to_json(gpus, team.plan())))?;
        }
        self.trace
            .as_ref()
            .map_or(Ok(()), |path| output::write(path, |to| timeline::write_trace(&slices, to)))
    }

    /// Submits frames until the team has no more room, and returns the time spent on each.
    fn top_up(
        &self,
        team: &mut Team<SceneRenderer>,
        path: &CameraPath,
        submitted: &mut u64,
    ) -> Result<Vec<Slice>> {
        let mut work = Vec::new();
        while *submitted < self.frames && team.has_room() {
            let start = Instant::now();
            team.submit(&path.at(*submitted as f64))?;
            work.push(Slice::since(start, MAIN, "build frame", Some(*submitted)));
            *submitted += 1;
        }
        Ok(work)
    }
}
