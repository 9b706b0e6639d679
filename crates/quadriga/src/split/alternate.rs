//! By time: each frame goes whole to one GPU, and faster GPUs get more of them. It raises the
//! frame rate and leaves the latency as it is.

use super::{Crew, Deal, Dealer, Piece, Screen};
use crate::balance::{Load, Rota};

pub(super) struct Alternate {
    crew: Crew,
    rota: Rota,
}

impl Alternate {
    pub fn new(crew: Crew) -> Self {
        Self { rota: Rota::new(&crew.speeds), crew }
    }
}

impl Dealer for Alternate {
    fn deal(&mut self, size: [u32; 2]) -> Deal {
        let samples = vec![Piece::alone(self.crew.gpus[self.rota.next()]); self.crew.samples];
        let shares = self.crew.by_index(self.rota.shares());
        Deal { screens: vec![Screen::whole(size, samples)], shares }
    }

    fn learn(&mut self, deal: &Deal, loads: &[Load]) {
        let drawer = deal.screens[0].samples[0][0].gpu;
        if let Some(position) = self.crew.gpus.iter().position(|&gpu| gpu == drawer) {
            self.rota.learn(position, 1, loads[drawer].work);
        }
    }

    fn links(&self) -> Vec<(usize, Option<usize>)> {
        self.crew.links_to_host()
    }

    fn frames_in_flight(&self) -> usize {
        self.rota.items_in_flight()
    }
}
