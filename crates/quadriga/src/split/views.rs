//! By view: each eye, and each display of a wall, goes whole to one GPU. Where the views do not
//! divide evenly, the GPUs take turns at the odd ones from frame to frame.

use quadriga_gpu::Rect;

use super::{Crew, Deal, Dealer, Piece, Screen, length};
use crate::balance::{Load, Rota};
use crate::{Eye, Plan};

pub(super) struct Views {
    crew: Crew,
    rota: Rota,
    eyes: &'static [Option<Eye>],
    wall: [u32; 2],
}

impl Views {
    pub fn new(crew: Crew, plan: &Plan) -> Self {
        Self { rota: Rota::new(&crew.speeds), crew, eyes: Eye::all(plan.stereo), wall: plan.wall }
    }

    fn count(&self) -> usize {
        self.eyes.len() * (self.wall[0] * self.wall[1]) as usize
    }
}

impl Dealer for Views {
    /// A GPU's views are neighbours, so that few of them move and their borders are short.
    fn deal(&mut self, size: [u32; 2]) -> Deal {
        let (displays, count) = (Vec::from_iter(displays(size, self.wall)), self.count());
        let mut takers: Vec<usize> = (0..count).map(|_| self.rota.next()).collect();
        takers.sort_unstable();
        let (mut screens, mut dealt) = (Vec::new(), 0);
        for (&eye, takers) in self.eyes.iter().zip(takers.chunks(displays.len())) {
            for run in takers.chunk_by(|a, b| a == b) {
                let own = &displays[dealt % displays.len()..][..run.len()];
                screens.push(Screen {
                    eye,
                    region: own.iter().copied().collect(),
                    extent: dealt as f64 / count as f64..(dealt + run.len()) as f64 / count as f64,
                    samples: vec![Piece::alone(self.crew.gpus[run[0]]); self.crew.samples],
                });
                dealt += run.len();
            }
        }
        Deal { screens, shares: self.crew.by_index(self.rota.shares()) }
    }

    fn learn(&mut self, deal: &Deal, loads: &[Load]) {
        for (position, &gpu) in self.crew.gpus.iter().enumerate() {
            let own = deal.screens.iter().filter(|screen| screen.samples[0][0].gpu == gpu);
            let views = own.map(|screen| length(&screen.extent)).sum::<f64>() * self.count() as f64;
            self.rota.learn(position, views.round() as usize, loads[gpu].work + loads[gpu].fixed);
        }
    }

    fn links(&self) -> Vec<(usize, Option<usize>)> {
        self.crew.links_to_host()
    }

    fn frames_in_flight(&self) -> usize {
        self.rota.items_in_flight().div_ceil(self.count()).max(3)
    }
}

/// The displays of a wall that shows a picture of this size, row by row.
fn displays(size: [u32; 2], wall: [u32; 2]) -> impl Iterator<Item = Rect> {
    (0..wall[0] * wall[1]).map(move |index| {
        let edge = |axis: usize, nth: u32| {
            (u64::from(size[axis]) * u64::from(nth) / u64::from(wall[axis])) as u32
        };
        let (column, row) = (index % wall[0], index / wall[0]);
        let (x, y) = (edge(0, column), edge(1, row));
        Rect::new(x, y, edge(0, column + 1) - x, edge(1, row + 1) - y)
    })
}

impl Plan {
    /// The size of what one eye sees in a frame of this size: all of it, or in
    /// [stereo](Self::stereo) half. An odd width leaves out the right eye's last column.
    pub fn eye_size(&self, [width, height]: [u32; 2]) -> [u32; 2] {
        [if self.stereo { width.div_ceil(2) } else { width }, height]
    }

    /// Where each view lies in a frame of this size: eye by eye, and the wall's rows from the top.
    pub fn views(&self, size: [u32; 2]) -> Vec<Rect> {
        let (eye, frame) = (self.eye_size(size), Rect::sized(size[0], size[1]));
        let wall = self.wall.map(|side| side.min(Self::MAX_WALL_SIDE));
        let lefts = (0..Eye::all(self.stereo).len() as u32).map(|nth| nth * eye[0]);
        let of_eye = |left| displays(eye, wall).map(move |rect| Rect { x: rect.x + left, ..rect });
        lefts.flat_map(of_eye).map(|rect| rect.intersection(frame)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Split;
    use crate::balance::Speeds;

    #[test]
    fn a_gpu_that_proves_three_times_as_fast_gets_three_of_four_views() {
        let plan = Plan { stereo: true, wall: [2, 2], ..Plan::new(Split::Views) };
        let speeds = Speeds { weights: vec![1.0; 2], fixed: false };
        let mut views =
            Views::new(Crew { held: None, gpus: vec![0, 1], speeds, samples: 1 }, &plan);
        let mut drawn = Vec::new();
        for _ in 0..30 {
            let (deal, mut pixels) = (views.deal([100, 60]), [0; 2]);
            deal.screens.iter().for_each(|it| pixels[it.samples[0][0].gpu] += it.region.area());
            let load = |work: u64| Load { work: work as f64 * 1e-6, ..Load::default() };
            views.learn(&deal, &[load(3 * pixels[0]), load(pixels[1])]);
            drawn.push(pixels);
        }
        assert_eq!([drawn[0], drawn[29]], [[6000, 6000], [3000, 9000]]);
    }

    #[test]
    fn the_views_make_up_the_frame() {
        let plan = Plan { stereo: true, wall: [1, 2], ..Plan::default() };
        let expected = [(0, 0, 4, 2), (0, 2, 4, 3), (4, 0, 3, 2), (4, 2, 3, 3)];
        assert_eq!(plan.views([7, 5]), expected.map(|(x, y, w, h)| Rect::new(x, y, w, h)));
    }
}
