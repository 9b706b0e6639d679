//! By screen between groups of GPUs, and by data within each. Of n GPUs, a group has about √n, so
//! that no GPU merges more than that many layers or draws more than that share of the screen.

use std::ops::Range;

use super::sort_last::SortLast;
use super::tiling::Cutter;
use super::{Crew, Deal, Dealer, Screen, length};
use crate::Tiling;
use crate::balance::{Load, Shares, Speeds};

pub(super) struct Hybrid {
    groups: Vec<SortLast>,
    shares: Shares,
    cutter: Cutter,
}

pub(super) fn group_size(gpus: usize) -> usize {
    (gpus as f64).sqrt().ceil() as usize
}

impl Hybrid {
    pub fn new(crew: &Crew, tiling: Tiling) -> Self {
        let (size, fixed) = (group_size(crew.gpus.len()), crew.speeds.fixed);
        let (mut groups, mut totals) = (Vec::new(), Vec::new());
        for (gpus, weights) in crew.gpus.chunks(size).zip(crew.speeds.weights.chunks(size)) {
            let total: f64 = weights.iter().sum();
            if total > 0.0 {
                let speeds = Speeds { weights: weights.to_vec(), fixed };
                groups.push(SortLast::new(Crew {
                    gpus: gpus.to_vec(),
                    speeds,
                    samples: crew.samples,
                    held: crew.held.clone(),
                }));
                totals.push(total);
            }
        }
        let shares = Shares::new(&Speeds { weights: totals, fixed });
        Self { groups, shares, cutter: Cutter::new(tiling) }
    }
}

impl Dealer for Hybrid {
    fn deal(&mut self, size: [u32; 2]) -> Deal {
        let mut deal = Deal { screens: Vec::new(), shares: Vec::new() };
        for (group, range) in self.groups.iter().zip(self.shares.ranges()) {
            let ((region, extent), samples) = (self.cutter.cut(size, range), group.samples());
            for piece in &samples[0] {
                deal.shares.resize(deal.shares.len().max(piece.gpu + 1), 0.0);
                deal.shares[piece.gpu] = length(range) * length(&piece.data);
            }
            deal.screens.push(Screen { region, eye: None, extent, samples });
        }
        deal
    }

    fn learn(&mut self, deal: &Deal, loads: &[Load]) {
        let (mut drawn, mut group_loads) = (Vec::new(), Vec::new());
        for (group, screen) in self.groups.iter_mut().zip(&deal.screens) {
            group.learn_from(screen, loads);
            drawn.push(screen.extent.clone());
            group_loads.push(together(screen, loads));
        }
        self.shares.learn(&drawn, &group_loads);
    }

    fn links(&self) -> Vec<(usize, Option<usize>)> {
        self.groups.iter().flat_map(Dealer::links).collect()
    }

    fn data(&self, gpu: usize) -> Range<f64> {
        let group = self.groups.iter().find(|group| group.crew.gpus.contains(&gpu));
        group.map_or(0.0..0.0, |group| group.data(gpu))
    }
}

/// The load that a group would have had with its own shares balanced.
fn together(screen: &Screen, loads: &[Load]) -> Load {
    let members = || screen.samples[0].iter().map(|piece| (length(&piece.data), loads[piece.gpu]));
    let working = members().filter(|(_, load)| load.work > 0.0);
    let rate: f64 = working.map(|(share, load)| share / load.work).sum();
    Load {
        work: if rate > 0.0 { rate.recip() } else { 0.0 },
        fixed: members().map(|(share, load)| share * load.fixed).sum(),
        lag: members().map(|(share, load)| share * load.lag).sum(),
    }
}
