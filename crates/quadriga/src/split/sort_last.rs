//! By data (Molnar et al., "A Sorting Classification of Parallel Rendering", 1994). Each GPU sends
//! the tiles that it drew on to the primary, which merges them by depth.

use std::ops::Range;

use super::{Crew, Deal, Dealer, Piece, Screen, length};
use crate::balance::{Load, Shares};

pub(super) struct SortLast {
    pub crew: Crew,
    shares: Shares,
}

impl SortLast {
    pub fn new(crew: Crew) -> Self {
        let mut shares = Shares::new(&crew.speeds);
        if let Some(held) = &crew.held {
            shares.confine(crew.gpus.iter().map(|&gpu| held[gpu].clone()).collect());
        }
        Self { shares, crew }
    }

    pub fn samples(&self) -> Vec<Vec<Piece>> {
        let pieces = self.crew.gpus.iter().zip(self.shares.ranges());
        let pieces = pieces.map(|(&gpu, data)| Piece { gpu, data: data.clone() });
        vec![pieces.collect(); self.crew.samples]
    }

    pub fn learn_from(&mut self, screen: &Screen, loads: &[Load]) {
        let drawn: Vec<_> = screen.samples[0].iter().map(|piece| piece.data.clone()).collect();
        self.shares.learn(&drawn, &self.crew.loads(loads));
    }
}

impl Dealer for SortLast {
    fn deal(&mut self, size: [u32; 2]) -> Deal {
        let shares = self.crew.by_index(self.shares.ranges().iter().map(length));
        Deal { screens: vec![Screen::whole(size, self.samples())], shares }
    }

    fn learn(&mut self, deal: &Deal, loads: &[Load]) {
        self.learn_from(&deal.screens[0], loads);
    }

    fn links(&self) -> Vec<(usize, Option<usize>)> {
        let primary = self.crew.gpus[0];
        self.crew.gpus.iter().map(|&gpu| (gpu, (gpu != primary).then_some(primary))).collect()
    }

    fn data(&self, gpu: usize) -> Range<f64> {
        let position = self.crew.gpus.iter().position(|&member| member == gpu);
        position.map_or(0.0..0.0, |position| self.shares.reach(position))
    }
}
