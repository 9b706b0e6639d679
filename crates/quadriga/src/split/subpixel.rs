//! By sample: each GPU draws the whole picture at some of the sample positions. Where the samples
//! do not divide evenly, the GPUs take turns at the odd ones from frame to frame.

use super::{Crew, Deal, Dealer, Piece, Screen};
use crate::balance::{Load, Rota};

pub(super) struct Subpixel {
    crew: Crew,
    rota: Rota,
}

impl Subpixel {
    pub fn new(crew: Crew) -> Self {
        Self { rota: Rota::new(&crew.speeds), crew }
    }
}

impl Dealer for Subpixel {
    fn deal(&mut self, size: [u32; 2]) -> Deal {
        let samples =
            (0..self.crew.samples).map(|_| Piece::alone(self.crew.gpus[self.rota.next()]));
        let screens = vec![Screen::whole(size, samples.collect())];
        Deal { screens, shares: self.crew.by_index(self.rota.shares()) }
    }

    fn learn(&mut self, deal: &Deal, loads: &[Load]) {
        for (position, &gpu) in self.crew.gpus.iter().enumerate() {
            let drawn = deal.screens[0].samples.iter().filter(|sample| sample[0].gpu == gpu);
            self.rota.learn(position, drawn.count(), loads[gpu].work + loads[gpu].fixed);
        }
    }

    /// The first GPU with a sample gathers the others'. That is nearly always the primary.
    fn links(&self) -> Vec<(usize, Option<usize>)> {
        let (primary, others) = (self.crew.gpus[0], &self.crew.gpus[1..]);
        let gathering = others.iter().filter(|_| self.crew.samples > 1);
        gathering.map(|&gpu| (gpu, Some(primary))).chain(self.crew.links_to_host()).collect()
    }

    fn frames_in_flight(&self) -> usize {
        self.rota.items_in_flight().div_ceil(self.crew.samples).max(3)
    }
}
