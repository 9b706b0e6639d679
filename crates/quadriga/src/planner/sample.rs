//! What one real frame was, and what it cost, as plain data. Times are in seconds.

use super::Workload;
use crate::Tiling;

/// The sorts of passes that the model tells apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    Draw,
    Merge,
    Maps,
    Masks,
    Shade,
    Post,
    Compute,
    Show,
}

impl Stage {
    pub const COUNT: usize = 8;
    pub const ALL: [Self; Self::COUNT] = [
        Self::Draw,
        Self::Merge,
        Self::Maps,
        Self::Masks,
        Self::Shade,
        Self::Post,
        Self::Compute,
        Self::Show,
    ];

    pub fn name(self) -> &'static str {
        ["draw", "merge", "maps", "masks", "shade", "post", "compute", "show"][self as usize]
    }
}

#[derive(Clone, Debug)]
pub(super) struct Sample {
    pub number: u64,
    /// Its size and its tasks, without any costs.
    pub outline: Workload,
    pub tiling: Tiling,
    /// The samples per pixel.
    pub samples: f64,
    /// When the CPU began to declare it, and when it was whole, from any fixed moment.
    pub began: f64,
    pub finished: f64,
    /// Declaring and compiling it.
    pub build: f64,
    /// The frames in flight once it was submitted.
    pub overlap: usize,
    pub pieces: Vec<Piece>,
    /// The borders that post-processing read around its regions, as a fraction of the picture.
    pub border: f64,
    /// By GPU index.
    pub gpus: Vec<Spent>,
}

/// A part that was drawn.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    pub gpu: usize,
    /// Its shares of the screen and of the data.
    pub area: f64,
    pub data: f64,
    /// If it was merged into another, the fraction of its region that it covered.
    pub covered: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Spent {
    pub busy: f64,
    pub stages: [f64; Stage::COUNT],
    pub record: f64,
    /// The bytes that it sent and received, and the time for that.
    pub moved: (f64, f64),
    /// The same for what the CPU copied for it.
    pub staged: (f64, f64),
}

impl Piece {
    pub fn share(&self) -> f64 {
        self.area * self.data
    }
}

impl Sample {
    pub fn pieces_on(&self, gpu: usize) -> impl Iterator<Item = &Piece> {
        self.pieces.iter().filter(move |piece| piece.gpu == gpu)
    }

    pub fn is_whole_on(&self, gpu: usize) -> bool {
        self.pieces.iter().all(|piece| piece.gpu == gpu && piece.share() == 1.0)
    }

    pub fn divides_screen(&self) -> bool {
        self.pieces.iter().any(|piece| piece.area < 1.0)
    }

    pub fn divides_data(&self) -> bool {
        self.pieces.iter().any(|piece| piece.data < 1.0)
    }
}
