//! What one real frame was, and what it cost, as plain data. Times are in seconds.

use std::sync::Arc;

use super::workload::Workload;
use crate::Tiling;

/// The classes of passes whose costs the model tells apart.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum PassClass {
    Draw,
    Merge,
    Shade,
    Post,
    /// What the program adds to show the picture on a GPU.
    Show,
    /// The passes of the task with this name, without its screen passes.
    Task(Arc<str>),
    /// The screen passes of the task with this name.
    TaskScreen(Arc<str>),
}

/// One measured frame.
#[derive(Clone, Debug)]
pub(super) struct FrameSample {
    pub number: u64,
    /// Its size, its formats and its post-processing, without costs or tasks.
    pub shape: Workload,
    pub tiling: Tiling,
    pub samples_per_pixel: f64,
    /// When the CPU began to declare it, from any fixed moment.
    pub began: f64,
    /// When it was whole, from the same moment.
    pub finished: f64,
    /// How long the CPU took to declare and compile it.
    pub build: f64,
    /// The frames in flight once it was submitted.
    pub in_flight: usize,
    pub parts: Vec<DrawnPart>,
    /// The borders that post-processing read around its regions, as a fraction of the picture.
    pub border: f64,
    /// By GPU index.
    pub gpus: Vec<GpuUsage>,
    /// One for each class of passes on each GPU that ran any.
    pub pass_times: Vec<PassTime>,
}

/// A part that was drawn.
#[derive(Clone, Copy, Debug)]
pub(super) struct DrawnPart {
    pub gpu: usize,
    /// Its share of the screen.
    pub area: f64,
    /// Its share of the data.
    pub data: f64,
    /// If it was merged into another, the fraction of its region that it covered.
    pub covered: Option<f64>,
}

/// What a frame asked of one GPU, apart from its passes.
#[derive(Clone, Debug, Default)]
pub(super) struct GpuUsage {
    /// How long its busiest queue worked.
    pub busy: f64,
    /// How long the CPU took to record its commands.
    pub record: f64,
    /// What it sent and received.
    pub transfers: Copies,
    /// What the CPU copied for it across staged links.
    pub staging: Copies,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Copies {
    pub bytes: f64,
    pub seconds: f64,
}

#[derive(Clone, Debug)]
pub(super) struct PassTime {
    pub gpu: usize,
    pub class: PassClass,
    pub seconds: f64,
}

impl DrawnPart {
    /// Its share of the frame.
    pub fn share(&self) -> f64 {
        self.area * self.data
    }
}

impl FrameSample {
    pub fn add_time(&mut self, gpu: usize, class: PassClass, seconds: f64) {
        match self.pass_times.iter_mut().find(|time| time.gpu == gpu && time.class == class) {
            Some(time) => time.seconds += seconds,
            None => self.pass_times.push(PassTime { gpu, class, seconds }),
        }
    }

    /// How long a GPU worked on one class of passes.
    pub fn time(&self, gpu: usize, class: &PassClass) -> f64 {
        let time = self.pass_times.iter().find(|time| time.gpu == gpu && time.class == *class);
        time.map_or(0.0, |time| time.seconds)
    }

    pub fn parts_on(&self, gpu: usize) -> impl Iterator<Item = &DrawnPart> {
        self.parts.iter().filter(move |part| part.gpu == gpu)
    }

    /// Whether this GPU drew all of the frame, undivided.
    pub fn is_whole_on(&self, gpu: usize) -> bool {
        self.parts.iter().all(|part| part.gpu == gpu && part.share() == 1.0)
    }

    pub fn divides_screen(&self) -> bool {
        self.parts.iter().any(|part| part.area < 1.0)
    }

    pub fn divides_data(&self) -> bool {
        self.parts.iter().any(|part| part.data < 1.0)
    }
}
