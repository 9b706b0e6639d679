//! By screen (Molnar et al., "A Sorting Classification of Parallel Rendering", 1994). Each GPU
//! sends its pixels straight to the host, so nothing passes between GPUs.

use super::tiling::Cutter;
use super::{Crew, Deal, Dealer, Piece, Screen, length};
use crate::Tiling;
use crate::balance::{Load, Shares};

pub(super) struct SortFirst {
    crew: Crew,
    shares: Shares,
    cutter: Cutter,
}

impl SortFirst {
    pub fn new(crew: Crew, tiling: Tiling) -> Self {
        Self { shares: Shares::new(&crew.speeds), cutter: Cutter::new(tiling), crew }
    }
}

impl Dealer for SortFirst {
    fn deal(&mut self, size: [u32; 2]) -> Deal {
        let screens = (self.crew.gpus.iter().zip(self.shares.ranges())).map(|(&gpu, range)| {
            let (region, extent) = self.cutter.cut(size, range);
            Screen {
                region,
                eye: None,
                extent,
                samples: vec![Piece::alone(gpu); self.crew.samples],
            }
        });
        let shares = self.crew.by_index(self.shares.ranges().iter().map(length));
        Deal { screens: screens.collect(), shares }
    }

    fn learn(&mut self, deal: &Deal, loads: &[Load]) {
        let drawn: Vec<_> = deal.screens.iter().map(|screen| screen.extent.clone()).collect();
        self.shares.learn(&drawn, &self.crew.loads(loads));
    }

    fn links(&self) -> Vec<(usize, Option<usize>)> {
        self.crew.links_to_host()
    }
}
