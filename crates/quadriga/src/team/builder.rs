//! The options with which a team is built.

use quadriga_gpu::{Gpus, LinkChoice};
use quadriga_graph::Executor;

use super::Team;
use super::engine::Engine;
use super::residency::Residency;
use crate::plan::check_size;
use crate::planner::{AutoTuner, Goal};
use crate::split::Strategy;
use crate::{Error, Plan, Renderer, Result, Split};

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
    /// The user's own splits that `auto` may choose.
    strategies: Vec<&'static dyn Strategy>,
    finds_remedies: bool,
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

    /// Lets [`Split::Auto`] weigh a [split of your own](crate::split) against the built-in ones. To
    /// use that split whatever it costs, give a [plan](Plan::from_strategy) of it instead.
    pub fn consider(mut self, strategy: &'static dyn Strategy) -> Self {
        self.strategies.push(strategy);
        self
    }

    /// Says whether an [`Error::Memory`] lists remedies beside its cause, as it does by default. On a
    /// large scene the search for them is slow. It is public for `quadriga-session` alone, which
    /// finds its own.
    #[doc(hidden)]
    pub fn finds_remedies(self, finds_remedies: bool) -> Self {
        Self { finds_remedies, ..self }
    }

    /// Checks the settings, opens the links and lets the renderer prepare.
    pub fn build(self) -> Result<Team<R>> {
        if self.frames_in_flight == Some(0) {
            return Err(Error::Setting("at least 1 frame must be in flight".into()));
        }
        let Self {
            gpus,
            renderer,
            plan,
            size,
            link,
            frames_in_flight,
            goal,
            strategies,
            finds_remedies,
        } = self;
        let executor = Executor::new(&gpus, link)?;
        check_size(&gpus, size[0], size[1])?;
        let mut tuner = AutoTuner::new(&gpus, goal, frames_in_flight);
        strategies.into_iter().for_each(|strategy| tuner.consider(strategy));
        let residency = Residency::new(&gpus, finds_remedies);
        let engine =
            Engine::new(gpus, renderer, executor, residency, tuner, size, frames_in_flight);
        Team::new(engine, plan)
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
            strategies: Vec::new(),
            finds_remedies: true,
        }
    }
}
