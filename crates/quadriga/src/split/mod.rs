//! The splits. Each only says who draws what; the compositor turns that into passes.

mod alternate;
mod hybrid;
mod sort_first;
mod sort_last;
mod subpixel;
mod tiling;
mod views;

use std::ops::Range;

use quadriga_gpu::{AdapterKind, Gpu, Gpus, Rect};
use quadriga_graph::Region;

use crate::balance::{Load, Speeds};
use crate::{Eye, Plan, Split};

/// Who draws what in one frame.
pub(crate) struct Deal {
    /// Their regions make up the picture.
    pub screens: Vec<Screen>,
    /// Each GPU's share of the work, by GPU index; missing ones are 0.
    pub shares: Vec<f64>,
}

/// A region of the picture: the average of its samples.
pub(crate) struct Screen {
    pub region: Region,
    /// The only eye that it is of, or `None` for every eye.
    pub eye: Option<Eye>,
    /// Where the region lies in its tiling's order.
    pub extent: Range<f64>,
    /// Each is merged by depth from its pieces, on the GPU of the first.
    pub samples: Vec<Vec<Piece>>,
}

#[derive(Clone)]
pub(crate) struct Piece {
    pub gpu: usize,
    pub data: Range<f64>,
}

/// A split at work: it deals frames, and learns from what they cost.
pub(crate) trait Dealer: Send {
    fn deal(&mut self, size: [u32; 2]) -> Deal;

    /// `loads` are by GPU index.
    fn learn(&mut self, deal: &Deal, loads: &[Load]);

    /// The links that it needs: from a GPU to another, or to the host.
    fn links(&self) -> Vec<(usize, Option<usize>)>;

    /// All the data that it may deal to a GPU.
    fn data(&self, _gpu: usize) -> Range<f64> {
        0.0..1.0
    }

    /// One frame to draw, one to composite and deliver, and one ready to take a free GPU.
    fn frames_in_flight(&self) -> usize {
        3
    }
}

/// The GPUs that take part in a plan, with what all splits need of it.
pub(crate) struct Crew {
    /// Their indices, the primary first.
    pub gpus: Vec<usize>,
    pub speeds: Speeds,
    pub samples: usize,
    /// By GPU index, the data that each has room for, unless each has room for all.
    pub held: Option<Vec<Range<f64>>>,
}

/// The dealer of a settled plan. `guesses` are the GPUs' speeds, by index.
pub(crate) fn dealer_for(
    plan: &Plan,
    guesses: &[f64],
    held: Option<&[Range<f64>]>,
) -> Box<dyn Dealer> {
    let mut members = plan.members();
    if plan.split == Split::Single {
        members.truncate(1);
    }
    let weight = |&gpu: &usize| match &plan.shares {
        Some(shares) => shares[members.iter().filter(|&&other| other < gpu).count()],
        None => guesses[gpu],
    };
    let speeds =
        Speeds { weights: members.iter().map(weight).collect(), fixed: plan.shares.is_some() };
    let crew = Crew {
        gpus: members,
        speeds,
        samples: plan.samples as usize,
        held: held.map(<[_]>::to_vec),
    };
    match plan.split {
        // A single GPU's one band is the whole picture.
        Split::Auto | Split::Single | Split::SortFirst => {
            Box::new(sort_first::SortFirst::new(crew, plan.tiling))
        }
        Split::SortLast => Box::new(sort_last::SortLast::new(crew)),
        Split::Alternate => Box::new(alternate::Alternate::new(crew)),
        Split::Hybrid => Box::new(hybrid::Hybrid::new(&crew, plan.tiling)),
        Split::Subpixel => Box::new(subpixel::Subpixel::new(crew)),
        Split::Views => Box::new(views::Views::new(crew, plan)),
    }
}

/// The sets of GPUs that divide the data among them, each with the one that merges first.
pub(crate) fn groups(plan: &Plan) -> Vec<Vec<usize>> {
    let members = plan.members();
    let size = match plan.split {
        Split::SortLast => members.len(),
        Split::Hybrid => hybrid::group_size(members.len()),
        _ => return Vec::new(),
    };
    members.chunks(size).map(<[_]>::to_vec).collect()
}

/// All that is known of the GPUs' speeds before the first frame, which for a still picture is
/// the only one.
pub(crate) fn guessed_speeds(gpus: &Gpus) -> Vec<f64> {
    gpus.iter().map(guessed_speed).collect()
}

pub(crate) fn guessed_speed(gpu: &Gpu) -> f64 {
    match gpu.adapter().kind {
        AdapterKind::Discrete => 1.0,
        AdapterKind::Software => 0.005,
        _ => 0.15,
    }
}

impl Crew {
    /// Spreads a value for each member over the GPU indices.
    fn by_index(&self, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut spread = vec![0.0; self.gpus.iter().max().map_or(0, |last| last + 1)];
        self.gpus.iter().zip(values).for_each(|(&gpu, value)| spread[gpu] = value);
        spread
    }

    /// Picks the members' loads from those of all GPUs.
    fn loads(&self, all: &[Load]) -> Vec<Load> {
        self.gpus.iter().map(|&gpu| all[gpu]).collect()
    }

    fn links_to_host(&self) -> Vec<(usize, Option<usize>)> {
        self.gpus.iter().map(|&gpu| (gpu, None)).collect()
    }
}

impl Screen {
    fn whole([width, height]: [u32; 2], samples: Vec<Vec<Piece>>) -> Self {
        Self { region: Rect::sized(width, height).into(), eye: None, extent: 0.0..1.0, samples }
    }
}

impl Piece {
    /// A sample that one GPU draws alone.
    fn alone(gpu: usize) -> Vec<Self> {
        vec![Self { gpu, data: 0.0..1.0 }]
    }
}

fn length(range: &Range<f64>) -> f64 {
    range.end - range.start
}
