//! Reading and uploading models on another thread, while the window stays responsive.
//!
//! A model is read first, and uploaded only when the model before it has left the GPUs, so there
//! need never be room for both. That earlier model waits in host memory until the new one has shown
//! a frame, and is uploaded again if the new one does not fit.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Instant;

use anyhow::{Result, bail};
use parking_lot::Mutex;
use quadriga_session::Session;

use super::model::Model;
use super::settings::ViewerSettings;
use super::trace::TraceGuard;
use crate::args::InputArgs;

pub struct Loader {
    /// A session with no model, which is forked for each model.
    empty_session: Session,
    /// The command line's options for reading, which apply to dropped files too.
    input: InputArgs,
    trace_guard: TraceGuard,
    job: Option<LoadJob>,
    /// Files that have been dropped on the window, and are not being read yet.
    dropped_files: Vec<PathBuf>,
    /// The model to go back to, until the one that replaces it has shown a frame.
    previous_model: Option<Model>,
}

/// The steps of loading, each of which is a job of its own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LoadStep {
    /// A new model is read into host memory.
    Read,
    /// A new model is put on the GPUs.
    Upload,
    /// The previous model is put on the GPUs again.
    Restore,
}

pub struct FinishedJob {
    pub step: LoadStep,
    pub outcome: Result<Model>,
}

/// What the overlay shows of a load.
#[derive(Clone, Copy)]
pub struct LoadProgress<'a> {
    pub name: &'a str,
    /// The fraction of the model's bytes that have been read.
    pub fraction_read: f32,
}

struct LoadJob {
    step: LoadStep,
    name: String,
    fraction_read: Arc<Mutex<f32>>,
    thread: JoinHandle<Result<Model>>,
}

impl Loader {
    pub fn new(empty_session: Session, input: InputArgs, trace_guard: TraceGuard) -> Self {
        Self {
            empty_session,
            input,
            trace_guard,
            job: None,
            dropped_files: Vec::new(),
            previous_model: None,
        }
    }

    /// Starts to read a model, whose camera is framed for a window of `size`. Any job under way is
    /// abandoned.
    pub fn start_reading(&mut self, input: InputArgs, size: [u32; 2]) -> Result<()> {
        let mut session = self.empty_session.fork();
        let guard = self.trace_guard.clone();
        let name = input.name();
        let fraction_read = Arc::new(Mutex::new(0.0));
        let shared_fraction = fraction_read.clone();
        self.spawn(LoadStep::Read, name, fraction_read, move || {
            resize(&mut session, size)?;
            guard.begin_read(&input.paths())?;
            Model::read(
                session,
                input,
                move |fraction| *shared_fraction.lock() = fraction,
                |scene| guard.end_read(&scene.source_files),
            )
        })
    }

    /// Takes the `current` model off the GPUs, and starts to upload `new` in its place.
    pub fn start_uploading(
        &mut self,
        new: Model,
        current: Option<Model>,
        settings: &ViewerSettings,
        size: [u32; 2],
    ) -> Result<()> {
        if let Some(mut current) = current {
            current.unload();
            // If a previous model is still held, the current one has never shown a frame, and so is
            // not known to fit.
            self.previous_model.get_or_insert(current);
        }
        self.spawn_upload(LoadStep::Upload, new, settings, size)
    }

    /// Starts to upload the previous model again, if there is one.
    pub fn start_restoring(&mut self, settings: &ViewerSettings, size: [u32; 2]) -> Result<()> {
        match self.previous_model.take() {
            Some(model) => self.spawn_upload(LoadStep::Restore, model, settings, size),
            None => Ok(()),
        }
    }

    pub fn has_previous_model(&self) -> bool {
        self.previous_model.is_some()
    }

    pub fn forget_previous_model(&mut self) {
        self.previous_model = None;
    }

    pub fn add_dropped_file(&mut self, path: PathBuf) {
        self.dropped_files.push(path);
    }

    /// The files that have been dropped, as one model. They wait while an upload is under way, since
    /// an abandoned upload would go on taking GPU memory.
    pub fn take_dropped_model(&mut self) -> Option<InputArgs> {
        let is_uploading = self.job.as_ref().is_some_and(|job| job.step != LoadStep::Read);
        if self.dropped_files.is_empty() || is_uploading {
            return None;
        }
        Some(self.input.with_models(std::mem::take(&mut self.dropped_files)))
    }

    /// Whether there is a job, running or finished, that has not been taken.
    pub fn is_busy(&self) -> bool {
        self.job.is_some()
    }

    pub fn has_finished_job(&self) -> bool {
        self.job.as_ref().is_some_and(|job| job.thread.is_finished())
    }

    pub fn take_finished_job(&mut self) -> Option<FinishedJob> {
        self.job.take_if(|job| job.thread.is_finished()).map(LoadJob::join)
    }

    pub fn progress(&self) -> Option<LoadProgress<'_>> {
        let job = self.job.as_ref()?;
        Some(LoadProgress { name: &job.name, fraction_read: *job.fraction_read.lock() })
    }

    /// Waits for the job under way, unless it is safe to end the process during it.
    pub fn shut_down(&mut self) {
        let Some(job) = self.job.take() else { return };
        // Reading can be abandoned, but what follows it calls the driver, which must not be at work
        // as the process ends.
        let may_call_driver = *job.fraction_read.lock() >= 1.0;
        // Only a finished read shows whether the trace would replace one of the model's files.
        if may_call_driver || self.trace_guard.would_replace_a_file() {
            job.join();
        }
    }

    fn spawn_upload(
        &mut self,
        step: LoadStep,
        mut model: Model,
        settings: &ViewerSettings,
        size: [u32; 2],
    ) -> Result<()> {
        let plan = settings.plan();
        let view = settings.view;
        self.spawn(step, model.input().name(), Arc::new(Mutex::new(1.0)), move || {
            let session = model.session_mut();
            resize(session, size)?;
            session.set_plan(plan)?;
            session.prepare(&view)?;
            Ok(model)
        })
    }

    fn spawn(
        &mut self,
        step: LoadStep,
        name: String,
        fraction_read: Arc<Mutex<f32>>,
        work: impl FnOnce() -> Result<Model> + Send + 'static,
    ) -> Result<()> {
        tracing::debug!(?step, model = name, "A step of loading starts.");
        let timed_work = move || {
            let start = Instant::now();
            let outcome = work();
            let verb = if outcome.is_ok() { "finished" } else { "failed" };
            tracing::debug!(?step, "A step of loading {verb} after {:.2?}.", start.elapsed());
            outcome
        };
        let thread = thread::Builder::new().name("loader".into()).spawn(timed_work)?;
        self.job = Some(LoadJob { step, name, fraction_read, thread });
        Ok(())
    }
}

impl LoadJob {
    fn join(self) -> FinishedJob {
        let outcome = self.thread.join().unwrap_or_else(|_| bail!("loading {} failed", self.name));
        FinishedJob { step: self.step, outcome }
    }
}

/// A minimised window has no pixels, but a session needs at least one.
fn resize(session: &mut Session, [width, height]: [u32; 2]) -> Result<()> {
    Ok(session.resize(width.max(1), height.max(1))?)
}
