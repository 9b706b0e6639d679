use glam::DVec3;
use quadriga::gpu::{GpuMask, Gpus};
use quadriga::{Offload, Plan, Split, Task, Tiling};
use quadriga_render::View;
use quadriga_scene::Camera;

use super::Viewer;
use super::screens::Screens;
use crate::args::Switch;

/// What the overlay and the keys can change while the viewer runs.
#[derive(Clone, PartialEq)]
pub struct Settings {
    pub split: Split,
    pub tiling: Tiling,
    pub samples: u32,
    stereo: bool,
    wall: [u32; 2],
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
        let mut plan = options.plan();
        if screens.are_many() && options.session.plan.has_views() {
            (plan.split, plan.shares) = (Split::Views, plan.shares.or(Some(vec![1.0; gpus.len()])));
        } else if screens.are_many() {
            (plan.split, plan.tiling) = (Split::SortFirst, Tiling::Columns);
            plan.shares = Some(screens.widths().map(f64::from).collect());
        }
        let mut view = View::new(Camera::new(DVec3::Z, DVec3::ZERO, DVec3::Y, 30.0));
        options.session.view.apply(&mut view);
        Self {
            split: plan.split,
            tiling: plan.tiling,
            samples: plan.samples,
            stereo: plan.stereo,
            wall: plan.wall,
            in_use: vec![true; gpus.len()],
            shares: plan.shares,
            is_plan_fixed: screens.are_many(),
            offloads: plan.offloads,
            view,
            is_paused: false,
            vsync: options.vsync == Switch::On,
        }
    }

    /// Those that there is a choice of.
    pub fn splits(&self) -> &'static [Split] {
        let has_views = self.stereo || self.wall != [1, 1];
        Split::ALL.strip_suffix(&[Split::Views]).filter(|_| !has_views).unwrap_or(Split::ALL)
    }

    pub fn take_split_after(&mut self, last: Split) {
        let splits = self.splits();
        let current = splits.iter().position(|&split| split == last).unwrap_or(0);
        if !self.is_plan_fixed {
            self.split = splits[(current + 1) % splits.len()];
        }
    }

    /// Takes the other GPUs out of use, and all of these into use if that would leave none.
    pub fn keep_to(&mut self, working: GpuMask) {
        let any_left = working.iter().any(|gpu| self.in_use[gpu]);
        for (gpu, in_use) in self.in_use.iter_mut().enumerate() {
            *in_use = working.contains(gpu) && (*in_use || !any_left);
        }
    }

    pub fn plan(&self) -> Plan {
        let used = || (0..self.in_use.len()).filter(|&gpu| self.in_use[gpu]);
        let shares =
            self.shares.as_ref().map(|shares| used().map(|gpu| shares[gpu]).collect::<Vec<_>>());
        let mut plan = Plan::new(self.split);
        (plan.tiling, plan.samples, plan.gpus) =
            (self.tiling, self.samples, self.in_use.contains(&false).then(|| used().collect()));
        (plan.stereo, plan.wall) = (self.stereo, self.wall);
        plan.shares = shares.filter(|shares| shares.iter().any(|&share| share > 0.0));
        // Each window shows what its own GPU finished.
        let is_possible = |offload: &&Offload| !self.is_plan_fixed || offload.task != Task::POST;
        plan.offloads = self.offloads.iter().filter(is_possible).cloned().collect();
        plan
    }
}
