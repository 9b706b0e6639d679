//! The GPUs at work on one renderer's frames.

mod adoption;
mod recovery;
mod steering;
mod strips;

use std::collections::{HashMap, VecDeque};
use std::time::{Duration, Instant};

use quadriga_gpu::{GpuMask, Gpus, LinkChoice, Rect, Swapchain};
use quadriga_graph::{Executor, Graph, ReadbackId};

use crate::balance::Load;
use crate::composite::Compositor;
use crate::division::{Division, Orders};
use crate::memory::{Restart, Room};
use crate::pacing::Pacer;
use crate::plan::check_size;
use crate::planner::{Goal, Pilot, Testimony};
use crate::renderer::all_tasks;
use crate::split::guessed_speeds;
use crate::{Duty, Error, Frame, Plan, Portion, Renderer, Result, Split, Window};

pub use strips::Strip;

/// Draws a renderer's frames on several GPUs.
///
/// [`render`](Self::render) draws one frame. [`frames`](Self::frames) draws a sequence, which is
/// faster because the stages of successive frames overlap; [`submit`](Self::submit) and
/// [`next_frame`](Self::next_frame) do the same by hand.
///
/// When a GPU is lost or stops answering, the others take over its work and draw the frames in
/// flight again; [`take_warnings`](Self::take_warnings) tells of it. When one runs out of memory,
/// fewer frames overlap, and then the [data](Renderer::memory) is divided anew.
pub struct Team<R: Renderer> {
    gpus: Gpus,
    renderer: R,
    executor: Executor,
    compositor: Compositor,
    size: [u32; 2],
    /// What the frames that are tiles show, by their numbers.
    windows: HashMap<u64, Window>,
    /// Whether a shortage is left to whoever draws in tiles, since smaller ones cure it best.
    tiles_can_shrink: bool,
    frames_in_flight: Option<usize>,
    /// The plan as the user gave it.
    wish: Plan,
    room: Room,
    /// The last that each GPU was prepared for.
    duties: Vec<Duty>,
    /// Whether the renderer is ready for the plan in force, and that is still thought to fit.
    is_prepared: bool,
    /// The plan in force first, then earlier ones with what their balancers have learnt.
    plans: Vec<Division>,
    underway: VecDeque<Underway<R::View>>,
    /// Frames that [`Team::render`] had to wait for, and that nobody has taken yet.
    finished: VecDeque<Frame>,
    submitted: u64,
    pacer: Pacer,
    pilot: Pilot,
    /// The lost GPUs that a warning has named.
    reported: GpuMask,
    /// An error that comes after the finished frames.
    failure: Option<Error>,
}

struct Underway<V> {
    number: u64,
    size: [u32; 2],
    plan: Plan,
    /// `None` for a frame that stays on the GPUs, which cannot be drawn again.
    view: Option<V>,
    orders: Orders,
    seen: Testimony,
    picture: Option<ReadbackId>,
}

/// The options for a [`Team`].
#[must_use]
pub struct TeamBuilder<R> {
    gpus: Gpus,
    renderer: R,
    plan: Plan,
    size: [u32; 2],
    link: LinkChoice,
    frames_in_flight: Option<usize>,
    goal: Goal,
}

impl<R: Renderer> TeamBuilder<R> {
    /// Sets the whole plan.
    pub fn plan(self, plan: Plan) -> Self {
        Self { plan, ..self }
    }

    /// Sets the plan's split.
    pub fn split(mut self, split: Split) -> Self {
        self.plan.split = split;
        self
    }

    /// Sets the picture's size. The default is 1024×768.
    pub fn size(self, width: u32, height: u32) -> Self {
        Self { size: [width, height], ..self }
    }

    /// Chooses how bytes move between GPUs and to the host.
    pub fn link(self, link: LinkChoice) -> Self {
        Self { link, ..self }
    }

    /// Limits how many frames overlap. 1 gives the least latency. The default is the fewest that
    /// keep every GPU busy: 3, or more where GPUs take turns.
    pub fn frames_in_flight(self, frames: usize) -> Self {
        Self { frames_in_flight: Some(frames), ..self }
    }

    /// Says what [`Split::Auto`] strives for. [`Goal::Latency`] also keeps only 2 frames in flight
    /// by default, unless the GPUs take turns.
    pub fn goal(self, goal: Goal) -> Self {
        Self { goal, ..self }
    }

    /// Checks the settings, opens the links and lets the renderer prepare.
    pub fn build(self) -> Result<Team<R>> {
        if self.frames_in_flight == Some(0) {
            return Err(Error::Setting("at least 1 frame must be in flight".into()));
        }
        let mut team = Team {
            executor: Executor::new(&self.gpus, self.link)?,
            compositor: Compositor::default(),
            pilot: Pilot::new(&self.gpus, self.goal, self.frames_in_flight),
            room: Room::new(&self.gpus),
            wish: self.plan.clone(),
            duties: Vec::new(),
            is_prepared: false,
            gpus: self.gpus,
            renderer: self.renderer,
            size: self.size,
            frames_in_flight: self.frames_in_flight,
            windows: HashMap::new(),
            tiles_can_shrink: false,
            plans: Vec::new(),
            underway: VecDeque::new(),
            finished: VecDeque::new(),
            submitted: 0,
            pacer: Pacer::default(),
            reported: GpuMask::NONE,
            failure: None,
        };
        team.resize(self.size[0], self.size[1])?;
        team.set_plan(self.plan)?;
        Ok(team)
    }
}

impl<R: Renderer> Team<R> {
    /// Starts to build a team of these GPUs.
    pub fn builder(gpus: &Gpus, renderer: R) -> TeamBuilder<R> {
        TeamBuilder {
            gpus: gpus.clone(),
            renderer,
            plan: Plan::default(),
            size: [1024, 768],
            link: LinkChoice::Auto,
            frames_in_flight: None,
            goal: Goal::default(),
        }
    }

    /// The renderer.
    pub fn renderer(&mut self) -> &mut R {
        &mut self.renderer
    }

    /// The plan in force, with the team's choice in place of [`Split::Auto`].
    pub fn plan(&self) -> &Plan {
        &self.plans[0].plan
    }

    /// Changes the plan for the frames submitted from now on. After an error the old one stays.
    /// One that does not fit the GPUs' memory is [refused](Error::Memory) before any upload.
    /// Lost GPUs are left out of it. [`Split::Auto`] goes on from what it last learnt.
    pub fn set_plan(&mut self, plan: Plan) -> Result<()> {
        let first = plan.clone().settled(self.gpus.mask())?;
        let earlier = (std::mem::replace(&mut self.wish, plan.clone()), self.room.clone());
        let outcome = self.adopt_or_adapt(&self.pilot.last_choice(&plan).unwrap_or(first));
        match outcome {
            Ok(()) => self.pilot.engage(plan, &self.plans[0].plan, self.submitted),
            Err(_) => (self.wish, self.room) = earlier,
        }
        outcome
    }

    /// Changes the size of the frames submitted from now on.
    pub fn resize(&mut self, width: u32, height: u32) -> Result<()> {
        check_size(&self.gpus, width, height)?;
        if std::mem::replace(&mut self.size, [width, height]) != self.size {
            self.room = Room::new(&self.gpus);
        }
        Ok(())
    }

    /// Frees the memory that is held for later frames to reuse, to make room for something else.
    /// It is public for the `quadriga` program alone.
    #[doc(hidden)]
    pub fn free_spare_memory(&mut self) {
        self.executor.free_spare_memory();
    }

    /// Draws one frame and waits for it. Frames submitted earlier stay for
    /// [`next_frame`](Self::next_frame).
    pub fn render(&mut self, view: &R::View) -> Result<Frame> {
        self.finish_all()?;
        self.submit(view)?;
        self.finish_all()?;
        Ok(self.finished.pop_back().expect("a frame has just been submitted"))
    }

    /// Draws a frame of each view, several at a time, and gives them in order.
    pub fn frames<V: IntoIterator<Item = R::View>>(
        &mut self,
        views: V,
    ) -> impl Iterator<Item = Result<Frame>> {
        let mut views = views.into_iter().fuse();
        std::iter::from_fn(move || {
            while self.has_room()
                && self.failure.is_none()
                && let Some(view) = views.next()
            {
                match self.submit(&view) {
                    Err(error) if error.is_loss() || error.is_out_of_memory() => {
                        self.failure = Some(self.finish_all().err().unwrap_or(error));
                    }
                    Err(error) => return Some(Err(error)),
                    Ok(()) => {}
                }
            }
            self.next_frame().transpose()
        })
    }

    /// How many frames may overlap under the plan in force.
    pub fn frames_in_flight(&self) -> usize {
        let usual = || self.pilot.goal.frames_in_flight(&self.plans[0]);
        self.frames_in_flight.unwrap_or_else(usual).min(self.room.frames.unwrap_or(usize::MAX))
    }

    /// Whether another frame can be submitted within [`frames_in_flight`](Self::frames_in_flight).
    pub fn has_room(&self) -> bool {
        self.underway.len() < self.frames_in_flight()
    }

    /// Starts a frame. Without [room](Self::has_room) for it, this first waits for the oldest.
    pub fn submit(&mut self, view: &R::View) -> Result<()> {
        self.make_room()?;
        let odd = self.steer()?;
        let plan = odd.as_ref().map_or(self.plan(), |odd| &odd.plan).clone();
        let outcome = self.start_for_host(self.submitted, self.size, view, odd);
        self.count_or_recover(outcome, plan, Some(view))
    }

    fn start_for_host(
        &mut self,
        number: u64,
        size: [u32; 2],
        view: &R::View,
        odd: Option<Division>,
    ) -> Result<()> {
        self.start(number, size, view, odd, |graph, portions| {
            Ok(Some(Portion::download(graph, portions, size)))
        })
    }

    /// Starts a frame that goes to a window and not to host memory.
    pub fn present(&mut self, view: &R::View, swapchain: &Swapchain) -> Result<()> {
        let area = Rect::sized(self.size[0], self.size[1]);
        self.submit_with(view, |graph, portions| {
            let picture = Portion::gather(graph, portions, swapchain.gpu().index());
            picture.into_iter().for_each(|picture| graph.present(picture, area, swapchain));
            Ok(())
        })
    }

    /// Starts a frame whose pixels stay on the GPUs, for the passes that `deliver` adds.
    pub fn submit_with(
        &mut self,
        view: &R::View,
        deliver: impl FnOnce(&mut Graph, &[Portion]) -> Result<()>,
    ) -> Result<()> {
        self.make_room()?;
        let odd = self.steer()?;
        let plan = odd.as_ref().map_or(self.plan(), |odd| &odd.plan).clone();
        let outcome = self.start(self.submitted, self.size, view, odd, |graph, portions| {
            deliver(graph, portions).map(|()| None)
        });
        self.count_or_recover(outcome, plan, None)
    }

    /// How many frames have been submitted and not taken.
    pub fn in_flight(&self) -> usize {
        self.underway.len() + self.finished.len()
    }

    /// Whether the GPUs have finished the frame that [`next_frame`](Self::next_frame) would give.
    pub fn is_ready(&self) -> bool {
        !self.finished.is_empty() || self.executor.is_ready()
    }

    /// An `odd` division takes the place of that in force.
    fn start(
        &mut self,
        number: u64,
        size: [u32; 2],
        view: &R::View,
        mut odd: Option<Division>,
        deliver: impl FnOnce(&mut Graph, &[Portion]) -> Result<Option<ReadbackId>>,
    ) -> Result<()> {
        let is_clean =
            self.room.restart == Restart::Due && odd.is_none() && self.underway.is_empty();
        self.room.restart = if is_clean { Restart::Done } else { Restart::NotNeeded };
        if is_clean {
            let Division { plan, held, .. } = &self.plans[0];
            odd = Some(Division::confined(plan.clone(), &guessed_speeds(&self.gpus), held.clone()));
        }
        let mut seen = Testimony::begin(size);
        let mut graph = Graph::new();
        let tasks = all_tasks(&self.renderer, view, size);
        let division = odd.as_mut().unwrap_or(&mut self.plans[0]);
        let orders = division.deal(number, size, &tasks)?.through(self.windows.get(&number));
        let (plan, mut renderer) = (division.plan.clone(), seen.watch(&mut self.renderer, &tasks));
        let portions = self.compositor.assemble(&mut graph, &orders, size, &mut renderer, view)?;
        orders.framing.check_heeded()?;
        let picture = deliver(&mut graph, &portions)?;
        match is_clean {
            true => self.executor.submit_in_least_memory(graph)?,
            false => self.executor.submit(graph)?,
        }
        let view = picture.map(|_| view.clone());
        let seen = seen.end(self.underway.len() + 1, picture.is_none());
        self.underway.push_back(Underway { number, size, plan, view, orders, seen, picture });
        Ok(())
    }

    /// Waits for the oldest frame that has been submitted and not taken, if there is one.
    pub fn next_frame(&mut self) -> Result<Option<Frame>> {
        if self.finished.is_empty() && self.failure.is_none() {
            self.failure = self.finish_oldest().err();
        }
        match self.finished.pop_front() {
            None => self.failure.take().map_or(Ok(None), Err),
            frame => Ok(frame),
        }
    }

    /// Waits for the executor's oldest frame, which is this one.
    fn wait(&mut self, oldest: &Underway<R::View>) -> Result<Frame> {
        let &Underway { number, size, ref plan, ref orders, picture, .. } = oldest;
        let mut finished = self.executor.wait()?.expect("the executor has the team's frames");
        self.room.has_tried_safest = false;
        let pixels = picture.and_then(|picture| finished.take(picture));
        let (timings, overlapping) =
            (std::mem::take(&mut finished.timings), !self.underway.is_empty());

        let loads: Vec<Load> = (0..self.gpus.len())
            .map(|gpu| Load::of(&timings, &orders.placed, gpu, overlapping))
            .collect();
        if let Some(division) = self.plans.iter_mut().find(|known| known.plan == *plan) {
            division.learn(orders, &timings, &loads);
        }
        self.pilot.observe(number, plan, &oldest.seen, &timings);
        let deal = &orders.deal;
        if plan.split == Split::Alternate && overlapping {
            let interval = loads.iter().zip(&deal.shares).map(|(load, share)| load.work * share);
            let now = Instant::now();
            let due = self.pacer.delivery(now, Duration::from_secs_f64(interval.sum()));
            std::thread::sleep(due - now);
        }
        let mut shares = deal.shares.clone();
        shares.resize(self.gpus.len(), 0.0);
        Ok(Frame { number, size, pixels, shares, timings, readbacks: Some(finished) })
    }
}
