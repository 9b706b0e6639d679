//! The session: the one type that clients use. The work is done by the parts that it holds.

use std::path::{Path, PathBuf};
use std::time::Instant;

use quadriga::gpu::Gpus;
use quadriga::graph::Graph;
use quadriga::planner::{Planner, Probe};
use quadriga::{Frame, Plan, Portion, Task, Team, all_tasks};
use quadriga_render::{SceneRenderer, View};
use quadriga_scene::Scene;

use crate::context::Context;
use crate::event::Listener;
use crate::files::SequenceFiles;
use crate::lighting::LightingFiles;
use crate::model::{Model, Origin, warn_of_input};
use crate::output::{Destination, Outputs, write_file};
use crate::prepared::{PictureRequest, Prepared};
use crate::report::FrameLog;
use crate::sequence::Sequence;
use crate::timeline::{Slice, Timeline, write_trace};
use crate::{Error, Event, Input, Models, Options, Picture, Report, Result, TileMode, ViewPath};

/// Renders one model at a time on a machine's GPUs.
///
/// 1. Make one with [`new`](Self::new), and [`load`](Self::load) a model.
/// 2. Take its [`view`](Self::view), or a [`view_path`](Self::view_path), and change what you like.
/// 3. Render to memory with [`render`](Self::render) or [`render_many`](Self::render_many), or to
///    files with [`save`](Self::save) or [`save_sequence`](Self::save_sequence). An interactive
///    program uses [`submit`](Self::submit) and [`next_frame`](Self::next_frame) instead.
///
/// The model is uploaded with the first frame. When a GPU is lost, the others draw its frames
/// again, and an [`Event`] tells of it.
pub struct Session {
    /// `None` until the model is on the GPUs.
    prepared: Option<Prepared>,
    model: Option<Model>,
    gpus: Gpus,
    options: Options,
    listener: Listener,
    timeline: Timeline,
}

/// Opening a session, and its options.
impl Session {
    /// Opens the GPUs that the options select. Call it before starting a thread, as [`Gpus::open`]
    /// explains.
    pub fn new(options: Options) -> Result<Self> {
        Self::with_gpus(&options.open_gpus()?, options)
    }

    /// Uses GPUs that are open already, whatever [`Options::gpus`] and [`Options::memory_budget`] say.
    pub fn with_gpus(gpus: &Gpus, options: Options) -> Result<Self> {
        options.check(gpus)?;
        Ok(Self {
            prepared: None,
            model: None,
            gpus: gpus.clone(),
            listener: Listener::default(),
            timeline: Timeline::new(options.trace),
            options,
        })
    }

    /// Another session with the same GPUs, options, listener and model, and frames of its own.
    ///
    /// The two share the model's memory, on the host and on the GPUs, until one loads another. So
    /// a fork can compare two plans, or load a model on another thread while this session draws. If
    /// the GPUs have no room for the shares of both plans, each uploads its own when its turn comes.
    pub fn fork(&self) -> Self {
        Self {
            prepared: None,
            model: self.model.clone(),
            gpus: self.gpus.clone(),
            options: self.options.clone(),
            listener: self.listener.clone(),
            timeline: Timeline::new(self.options.trace),
        }
    }

    /// Sends all later progress and warnings to `listen`. Until then, warnings go to the log.
    pub fn on_event(&mut self, listen: impl Fn(Event) + Send + Sync + 'static) {
        self.listener = Listener::new(listen);
    }

    /// The GPUs.
    pub fn gpus(&self) -> &Gpus {
        &self.gpus
    }

    /// The options, with the size and the plan that were set last.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// Changes the size of the pictures from now on. Views that were framed earlier keep their camera.
    pub fn resize(&mut self, width: u32, height: u32) -> Result<()> {
        let size = [width, height];
        if size == self.options.size {
            return Ok(());
        }
        self.options.check_size(&self.gpus, size)?;
        if let Some(prepared) = &mut self.prepared {
            prepared.set_frame_size(self.options.tile_mode.frame_sizes(&self.gpus, size)[0])?;
        }
        self.options.size = size;
        Ok(())
    }

    /// The plan in force. Once the model is on the GPUs, it holds the session's choice for
    /// whatever the options left open.
    pub fn plan(&self) -> &Plan {
        self.team().map_or(&self.options.plan, Team::plan)
    }

    /// Changes the plan from now on. After an error the old one stays.
    pub fn set_plan(&mut self, plan: Plan) -> Result<()> {
        self.options.check_plan(&self.gpus, &plan)?;
        if let Some(context) = self.context_if_prepared(self.options.tile_mode) {
            context.prepared.set_plan(context.request, &plan)?;
            // The plan may have put the model on a GPU that did not hold it before.
            self.model()?.send_new_warnings(&self.listener);
        }
        self.options.plan = plan;
        Ok(())
    }

    fn team(&self) -> Option<&Team<SceneRenderer>> {
        self.prepared.as_ref().map(|prepared| &prepared.team)
    }
}

/// The model.
impl Session {
    /// Reads and lights a model, in place of the one before, whose frames in flight are given up.
    /// After an error that model stays.
    pub fn load(&mut self, input: &Input) -> Result<()> {
        self.load_with(input, |_| Ok(()))
    }

    /// Like [`load`](Self::load), but `edit` may change or refuse the scene before it is lit.
    pub fn load_with<E: From<Error>>(
        &mut self,
        input: &Input,
        edit: impl FnOnce(&mut Scene) -> Result<(), E>,
    ) -> Result<(), E> {
        let start = Instant::now();
        // These files are read first, so that a mistake in them shows before a long load.
        let lighting_files = self.options.lighting.read_files()?;
        let scene = input.read(&|done, total| self.listener.send(Event::Reading { done, total }));
        self.listener.send(Event::ReadingEnded);
        let mut scene = scene?;
        edit(&mut scene)?;
        let origin = Origin {
            is_built_in: matches!(input.models, Models::BuiltIn { .. }),
            paths: input.paths().to_vec(),
            ..Origin::default()
        };
        Ok(self.replace_model(scene, lighting_files, origin, start)?)
    }

    /// Like [`load`](Self::load), for a scene that is in memory already.
    pub fn set_scene(&mut self, scene: Scene) -> Result<()> {
        let start = Instant::now();
        let lighting_files = self.options.lighting.read_files()?;
        self.replace_model(scene, lighting_files, Origin::default(), start)
    }

    fn replace_model(
        &mut self,
        scene: Scene,
        lighting_files: LightingFiles,
        origin: Origin,
        start: Instant,
    ) -> Result<()> {
        warn_of_input(&scene.warnings, &self.options, &self.listener)?;
        let mut model = Model::new(&self.gpus, &self.options, scene, lighting_files, origin)?;
        model.origin.read_time = start.elapsed();
        tracing::debug!("The scene was read and lit in {:.2?}.", model.origin.read_time);
        self.timeline.add(start, "load", None);
        self.prepared = None;
        self.model = Some(model);
        Ok(())
    }

    fn model(&self) -> Result<&Model> {
        self.model.as_ref().ok_or_else(|| Error::usage("the session has no model; load one first"))
    }

    /// The model's scene, with the lights that the options add.
    pub fn scene(&self) -> Result<&Scene> {
        Ok(self.renderer()?.scene())
    }

    /// The model's renderer, for a [`Team`] of your own.
    pub fn renderer(&self) -> Result<&SceneRenderer> {
        Ok(&self.model()?.renderer)
    }

    /// The view from the camera that the options place. By default it shows the whole model.
    pub fn view(&self) -> Result<View> {
        Ok(self.view_path(0.0)?.first)
    }

    /// The views of a sequence that starts from [`view`](Self::view), in which the camera turns
    /// about its focal point by so many degrees in each frame.
    pub fn view_path(&self, degrees_per_frame: f64) -> Result<ViewPath> {
        self.model()?.view_path(&self.options, degrees_per_frame)
    }

    /// The tasks that have work to do in `view`, and that a plan could therefore offload.
    pub fn tasks(&self, view: &View) -> Result<Vec<Task>> {
        let mut tasks = all_tasks(self.renderer()?, view, self.options.size);
        tasks.retain(|task| task.items > 0);
        Ok(tasks)
    }

    /// Uploads the model now, and not with the first frame. `view` should be like those that are
    /// going to be drawn, since the remedies for a lack of memory are worked out for it.
    pub fn prepare(&mut self, view: &View) -> Result<()> {
        self.context(view, self.options.tile_mode).map(drop)
    }

    /// Gives up the frames in flight and frees what the model holds on the GPUs, for its forks too.
    /// The next frame of any of them uploads it again.
    pub fn unload(&mut self) {
        self.prepared = None;
        if let Some(model) = &mut self.model {
            model.renderer.unload();
        }
    }

    /// What drawing needs. The model is uploaded first, if it is not on the GPUs yet.
    fn context(&mut self, view: &View, tiles: TileMode) -> Result<Context<'_>> {
        if self.prepared.is_none() {
            let start = Instant::now();
            let model = self.model()?;
            let request = PictureRequest { gpus: &self.gpus, options: &self.options, tiles };
            let prepared = Prepared::new(request, &model.renderer, view)?;
            model.warn_of_upload(&self.options, &self.listener)?;
            self.timeline.add(start, "upload", None);
            self.prepared = Some(prepared);
        }
        Ok(self.context_if_prepared(tiles).expect("the model has been uploaded"))
    }

    fn context_if_prepared(&mut self, tiles: TileMode) -> Option<Context<'_>> {
        let Self { prepared, gpus, options, listener, timeline, .. } = self;
        let request = PictureRequest { gpus, options, tiles };
        Some(Context { request, prepared: prepared.as_mut()?, listener, timeline })
    }
}

/// Rendering to memory and to files.
impl Session {
    /// Draws one picture. Frames that were submitted earlier stay for [`next_frame`](Self::next_frame),
    /// and while there are any, the picture cannot be drawn in tiles.
    pub fn render(&mut self, view: &View) -> Result<Picture> {
        if self.in_flight() > 0 {
            let frame = self.draw_whole(view, |team| team.render(view))?;
            self.context(view, TileMode::Never)?.note_frame(&frame)?;
            return Ok(Picture::of_frame(frame));
        }
        self.render_many([*view])?.next().expect("each view gives a picture or an error")
    }

    /// Draws a picture of each view, and gives them in order. It is faster than
    /// [`render`](Self::render) in a loop, because several frames overlap.
    ///
    /// Views are taken only as they are needed, so there may be any number. The iterator ends after
    /// an error, and dropping it gives up the frames in flight.
    pub fn render_many(
        &mut self,
        views: impl IntoIterator<Item = View>,
    ) -> Result<impl Iterator<Item = Result<Picture>>> {
        let mut views = views.into_iter().peekable();
        let mut sequence = match views.peek().copied() {
            Some(first) => {
                Some(Sequence::new(self.context(&first, self.options.tile_mode)?, views, None)?)
            }
            None => None,
        };
        Ok(std::iter::from_fn(move || {
            let picture = sequence.as_mut()?.next_picture().transpose();
            sequence.take_if(|_| !matches!(picture, Some(Ok(_))));
            picture
        }))
    }

    /// Draws one picture to a PNG, JPEG or EXR file, as [`save_sequence`](Self::save_sequence) does.
    pub fn save(&mut self, view: &View, path: impl AsRef<Path>) -> Result<()> {
        self.save_sequence(path, 1, |_| *view).map(drop)
    }

    /// Draws so many frames to PNG, JPEG or EXR files. `view_of` gives each one's view.
    ///
    /// A name such as `frame%04d.png` writes every frame, a plain name only the last, and `-` a
    /// stream of PNG pictures on standard output. A file appears whole or not at all, and one that
    /// the model was read from is refused. So is a JPEG file, if the first view has a transparent
    /// background. A picture in tiles is never in memory whole.
    pub fn save_sequence(
        &mut self,
        path: impl AsRef<Path>,
        frames: u64,
        mut view_of: impl FnMut(u64) -> View,
    ) -> Result<Report> {
        if frames == 0 {
            return Err(Error::usage("a sequence needs at least 1 frame"));
        }
        let first = view_of(0);
        let is_transparent = first.background.is_none();
        let destination = Destination::new(path.as_ref(), self.options.size, is_transparent)?;
        destination.outputs(frames, []).check(&self.input_files())?;

        let read_time = self.model()?.origin.read_time;
        let context = self.context(&first, self.options.tile_mode)?;
        let files = SequenceFiles { destination: &destination, frames, listener: context.listener };
        let log =
            FrameLog::new(context.request.gpus.len(), read_time + context.prepared.upload_time);
        let views = [first].into_iter().chain((1..frames).map(view_of));
        let mut sequence = Sequence::new(context, views, Some(log))?;
        files.write(&mut sequence)?;
        Ok(sequence.report().expect("the sequence has a log"))
    }

    /// Writes what each GPU and thread has done, as a timeline that Perfetto opens. It needs
    /// [`Options::trace`].
    pub fn save_trace(&self, path: impl AsRef<Path>) -> Result<()> {
        if !self.options.trace {
            return Err(Error::usage("the session has kept no trace; set `trace` in its options"));
        }
        let path = path.as_ref().to_owned();
        Outputs::new([&path]).check(&self.input_files())?;
        write_file(&path, |to| write_trace(self.timeline.slices(), to))
    }

    /// Adds the caller's own work to the trace.
    #[doc(hidden)]
    pub fn add_to_trace(&mut self, slice: Slice) {
        self.timeline.extend([slice]);
    }

    fn input_files(&self) -> Vec<PathBuf> {
        self.model.as_ref().map(|model| model.files(&self.options)).unwrap_or_default()
    }
}

/// Frames one by one, for a program that must never wait. These are always drawn whole.
impl Session {
    /// Starts a frame. Without [room](Self::has_room) for it, this first waits for the oldest.
    pub fn submit(&mut self, view: &View) -> Result<()> {
        self.draw_whole(view, |team| team.submit(view))
    }

    /// Starts a frame whose pixels stay on the GPUs, for the passes that `deliver` adds. That is
    /// how a frame reaches a window; see [`Team::submit_with`].
    pub fn submit_with(
        &mut self,
        view: &View,
        deliver: impl FnOnce(&mut Graph, &[Portion]) -> quadriga::Result<()>,
    ) -> Result<()> {
        self.draw_whole(view, |team| team.submit_with(view, deliver))
    }

    /// Gives `draw` the team, with frames of the picture's size.
    fn draw_whole<T>(
        &mut self,
        view: &View,
        draw: impl FnOnce(&mut Team<SceneRenderer>) -> quadriga::Result<T>,
    ) -> Result<T> {
        let mut context = self.context(view, TileMode::Never)?;
        context.prepared.set_frame_size(context.request.options.size)?;
        context.team_for(view).and_then(draw).map_err(|error| context.explain(error))
    }

    /// Waits for the oldest frame that has been submitted and not taken, if there is one.
    pub fn next_frame(&mut self) -> Result<Option<Frame>> {
        let Some(mut context) = self.context_if_prepared(TileMode::Never) else { return Ok(None) };
        let frame = context.prepared.team.next_frame().map_err(|error| context.explain(error))?;
        if let Some(frame) = &frame {
            context.note_frame(frame)?;
            context.warn_of_losses();
        }
        Ok(frame)
    }

    /// Whether [`next_frame`](Self::next_frame) has a frame that it need not wait for.
    pub fn is_ready(&self) -> bool {
        self.team().is_some_and(Team::is_ready)
    }

    /// Whether another frame can be submitted without waiting.
    pub fn has_room(&self) -> bool {
        self.team().is_none_or(Team::has_room)
    }

    /// How many frames have been submitted and not taken.
    pub fn in_flight(&self) -> usize {
        self.team().map_or(0, Team::in_flight)
    }

    /// How many frames may overlap under the plan in force. It is 1 until the model is on the GPUs.
    pub fn frames_in_flight(&self) -> usize {
        self.team().map_or(1, Team::frames_in_flight)
    }

    /// Frees the memory that is held for later frames to reuse, to make room for something else.
    #[doc(hidden)]
    pub fn free_spare_memory(&mut self) {
        if let Some(prepared) = &mut self.prepared {
            prepared.team.free_spare_memory();
        }
    }
}

/// Choosing a plan.
impl Session {
    /// Whether the session has stopped trying other plans for now. It tries them only if the plan
    /// leaves the split to it.
    pub fn is_settled(&self) -> bool {
        self.team().is_some_and(Team::is_settled)
    }

    /// Times some frames of `path` on each GPU. The result predicts and [ranks](Planner::rank) the
    /// plans for this model and picture size.
    pub fn measure(&self, path: &ViewPath) -> Result<Planner> {
        self.measure_with(path, |probe| probe)
    }

    /// Like [`measure`](Self::measure), with the changes that `configure` makes to the probe.
    pub fn measure_with(
        &self,
        path: &ViewPath,
        configure: impl FnOnce(Probe) -> Probe,
    ) -> Result<Planner> {
        let Options { size: [width, height], link, ref plan, .. } = self.options;
        let mut probe = Probe::new(width, height).link(link).tilings(&[plan.tiling]);
        if let Some(frames) = self.options.frames_in_flight {
            probe = probe.frames_in_flight(frames);
        }
        let model = self.model()?;
        let view_of = |frame: u64| path.at(frame as f64);
        let planner = configure(probe).measure(&self.gpus, &mut model.renderer.clone(), view_of)?;
        model.warn_of_upload(&self.options, &self.listener)?;
        Ok(planner)
    }
}
