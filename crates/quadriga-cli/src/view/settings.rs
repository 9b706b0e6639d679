use glam::DVec3;
use quadriga::gpu::Gpus;
use quadriga::{Offload, Plan, Split, Task, Tiling};
use quadriga_render::View;
use quadriga_scene::Camera;

use super::Viewer;
use super::screens::Screens;
use crate::args::Switch;

pub const SPLITS: [Split; 7] = [
    Split::Auto,
    Split::Single,
    Split::SortFirst,
    Split::SortLast,
    Split::Alternate,
    Split::Hybrid,
    Split::Subpixel,
];

/// What the overlay and the keys can change while the viewer runs.
#[derive(Clone, PartialEq)]
pub struct Settings {
    pub split: Split,
    pub tiling: Tiling,
    pub samples: u32,
    /// By GPU; at least one is in use.
    pub in_use: Vec<bool>,
    /// By GPU, if they are not balanced.
    pub shares: Option<Vec<f64>>,
    /// With a window for each GPU, the windows decide the split and the shares.
    pub is_plan_fixed: bool,
    pub offloads: Vec<Offload>,
    /// The camera and the time are the model's.
    pub view: View,
    pub is_paused: bool,
    pub vsync: bool,
}

impl Settings {
    pub fn new(options: &Viewer, gpus: &Gpus, screens: &Screens) -> Self {
        let mut plan = options.plan.plan(options.frame.strategy, options.frame.tiles);
        if screens.are_many() {
            (plan.split, plan.tiling) = (Split::SortFirst, Tiling::Columns);
            plan.shares = Some(screens.widths().map(f64::from).collect());
        }
        Self {
            split: plan.split,
            tiling: plan.tiling,
            samples: plan.samples,
            in_use: vec![true; gpus.len()],
            shares: plan.shares,
            is_plan_fixed: screens.are_many(),
            offloads: plan.offloads,
            view: options.view.seen_from(Camera::new(DVec3::Z, DVec3::ZERO, DVec3::Y, 30.0)),
            is_paused: false,
            vsync: options.vsync == Switch::On,
        }
    }

    pub fn next_split(&mut self) {
        let current = SPLITS.iter().position(|&split| split == self.split).unwrap_or(0);
        if !self.is_plan_fixed {
            self.split = SPLITS[(current + 1) % SPLITS.len()];
        }
    }

    pub fn plan(&self) -> Plan {
        let used = || (0..self.in_use.len()).filter(|&gpu| self.in_use[gpu]);
        let shares =
            self.shares.as_ref().map(|shares| used().map(|gpu| shares[gpu]).collect::<Vec<_>>());
        let mut plan = Plan::new(self.split);
        (plan.tiling, plan.samples, plan.gpus) =
            (self.tiling, self.samples, self.in_use.contains(&false).then(|| used().collect()));
        plan.shares = shares.filter(|shares| shares.iter().any(|&share| share > 0.0));
        // Each window shows what its own GPU finished.
        let is_possible = |offload: &&Offload| !self.is_plan_fixed || offload.task != Task::POST;
        plan.offloads = self.offloads.iter().filter(is_possible).cloned().collect();
        plan
    }
}
