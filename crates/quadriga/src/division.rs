//! A plan at work: its split and its offloads, with what their balancers have learnt.

use std::ops::Range;
use std::sync::Arc;

use quadriga_graph::Timings;

use crate::balance::{Errands, Load, task_seconds};
use crate::framing::Framing;
use crate::offload::Placements;
use crate::split::{Deal, Dealer, dealer_for};
use crate::{Plan, Result, Split, Task, Window};

pub(crate) struct Division {
    pub plan: Plan,
    /// By GPU index, the data that each has room for, unless each has room for all.
    pub held: Option<Vec<Range<f64>>>,
    pub dealer: Box<dyn Dealer>,
    errands: Errands,
}

/// Who does what in one frame.
pub(crate) struct Orders {
    pub frame: u64,
    pub deal: Deal,
    pub placed: Arc<Placements>,
    pub framing: Arc<Framing>,
}

impl Orders {
    /// The same for a frame that shows only this window, if it has one.
    pub fn through(self, window: Option<&Window>) -> Self {
        let Some(&window) = window else { return self };
        Self { framing: Arc::new(Framing::new(window, self.framing.is_stereo)), ..self }
    }
}

impl Division {
    /// `plan` is settled, and `guesses` are the GPUs' speeds by index.
    pub fn new(plan: Plan, guesses: &[f64]) -> Self {
        Self::confined(plan, guesses, None)
    }

    pub fn confined(plan: Plan, guesses: &[f64], held: Option<Vec<Range<f64>>>) -> Self {
        let members = plan.members().into_iter().map(|gpu| (gpu, guesses[gpu])).collect();
        let errands = Errands::new(&plan.offloads, members, plan.split == Split::Single);
        Self { dealer: dealer_for(&plan, guesses, held.as_deref()), errands, held, plan }
    }

    /// The links that are worth opening ahead: from a GPU to another, or to the host.
    pub fn links(&self) -> Vec<(usize, Option<usize>)> {
        let (mut links, members) = (self.dealer.links(), self.plan.members());
        for &helper in members[1..].iter().filter(|_| !self.plan.offloads.is_empty()) {
            links.extend([(helper, Some(members[0])), (members[0], Some(helper)), (helper, None)]);
        }
        links
    }

    /// All the data that a member may have to draw.
    pub fn data(&self, gpu: usize) -> Range<f64> {
        let draws = self.plan.split != Split::Single || self.plan.primary == Some(gpu);
        if draws { self.dealer.data(gpu) } else { 0.0..0.0 }
    }

    pub fn deal(&mut self, frame: u64, size: [u32; 2], tasks: &[Task]) -> Result<Orders> {
        let placed = Arc::new(self.errands.deal(tasks)?);
        let size = self.plan.eye_size(size);
        let framing = Arc::new(Framing::new(Window::whole(size), self.plan.stereo));
        Ok(Orders { frame, deal: self.dealer.deal(size), placed, framing })
    }

    /// Takes in what a frame cost. `loads` are by GPU index.
    pub fn learn(&mut self, orders: &Orders, timings: &Timings, loads: &[Load]) {
        self.dealer.learn(&orders.deal, loads);
        let drawing = loads[self.plan.primary_gpu()].work;
        self.errands.learn(&orders.placed, |task, gpu| task_seconds(timings, task, gpu), drawing);
    }
}
