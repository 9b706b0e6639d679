//! What the keys and the overlay can change while the viewer runs.

use glam::DVec3;
use quadriga::gpu::GpuMask;
use quadriga::split::STRATEGIES;
use quadriga::{Offload, Plan, Task, Tiling};
use quadriga_render::View;
use quadriga_scene::Camera;

use crate::args::Strategy;

/// The user's choices. They are plain data, so that they can be compared and put back.
#[derive(Clone, Debug, PartialEq)]
pub struct ViewerSettings {
    pub strategy: Strategy,
    pub tiling: Tiling,
    pub samples: u32,
    /// Whether each GPU takes part. At least one does.
    pub gpu_enabled: Vec<bool>,
    /// A weight for every GPU, enabled or not, or `None` if the shares are balanced.
    pub shares: Option<Vec<f64>>,
    pub offloads: Vec<Offload>,
    /// The shading and the effects. Its camera and time are not used, since each model has its own.
    pub view: View,
    pub is_paused: bool,
    pub vsync: bool,
    stereo: bool,
    wall: [u32; 2],
    is_plan_fixed: bool,
}

/// All that a frame is drawn from, beside its model. Equal states give equal pictures.
#[derive(Clone, Debug, PartialEq)]
pub struct FrameState {
    /// The view of the settings, with the model's camera and time.
    pub view: View,
    pub settings: ViewerSettings,
    pub size: [u32; 2],
}

/// Whether the offload makes another GPU finish the picture, which matters to who presents it.
pub fn moves_finished_picture(offload: &Offload) -> bool {
    offload.task == Task::POST
}

impl ViewerSettings {
    pub fn new(plan: Plan, gpu_count: usize) -> Self {
        let placeholder_camera = Camera::new(DVec3::Z, DVec3::ZERO, DVec3::Y, 30.0);
        Self {
            strategy: plan.strategy(),
            tiling: plan.tiling,
            samples: plan.samples,
            gpu_enabled: vec![true; gpu_count],
            shares: plan.shares,
            offloads: plan.offloads,
            view: View::new(placeholder_camera),
            is_paused: false,
            vsync: true,
            stereo: plan.stereo,
            wall: plan.wall,
            is_plan_fixed: false,
        }
    }

    /// Fixes the plan so that each of several windows is drawn by the GPU that presents it. The
    /// windows are the plan's views if `strategy` divides views, and otherwise columns of `widths`.
    pub fn fix_plan_to_windows(&mut self, strategy: Strategy, widths: impl Iterator<Item = u32>) {
        self.strategy = strategy;
        self.is_plan_fixed = true;
        if strategy.properties().needs_views {
            self.shares.get_or_insert_with(|| vec![1.0; self.gpu_enabled.len()]);
        } else {
            self.tiling = Tiling::Columns;
            self.shares = Some(widths.map(f64::from).collect());
        }
    }

    /// Whether the windows decide the strategy and the shares, so that the user cannot.
    pub fn is_plan_fixed(&self) -> bool {
        self.is_plan_fixed
    }

    /// The strategies that the user can choose from.
    pub fn strategies(&self) -> impl Iterator<Item = Strategy> + use<> {
        let has_views = self.view_layout().has_views();
        STRATEGIES.iter().copied().filter(move |it| has_views || !it.properties().needs_views)
    }

    /// Selects the strategy that follows `last` in the list, or the first if none follows.
    pub fn select_strategy_after(&mut self, last: Strategy) {
        if self.is_plan_fixed {
            return;
        }
        let strategies: Vec<Strategy> = self.strategies().collect();
        let position = strategies.iter().position(|&strategy| strategy == last).unwrap_or(0);
        self.strategy = strategies[(position + 1) % strategies.len()];
    }

    /// Disables the GPUs that are not `working`. If that would leave none, it enables all that work.
    pub fn restrict_to(&mut self, working: GpuMask) {
        let is_any_left = working.iter().any(|gpu| self.gpu_enabled[gpu]);
        for (gpu, enabled) in self.gpu_enabled.iter_mut().enumerate() {
            *enabled = working.contains(gpu) && (*enabled || !is_any_left);
        }
    }

    /// The size of one eye's picture in a window of this size.
    pub fn eye_size(&self, window_size: [u32; 2]) -> [u32; 2] {
        self.view_layout().eye_size(window_size)
    }

    pub fn plan(&self) -> Plan {
        let enabled = || (0..self.gpu_enabled.len()).filter(|&gpu| self.gpu_enabled[gpu]);
        let mut plan = self.view_layout().with_strategy(self.strategy);
        plan.tiling = self.tiling;
        plan.samples = self.samples;
        if self.gpu_enabled.contains(&false) {
            plan.gpus = Some(enabled().collect());
        }
        if let Some(shares) = &self.shares
            && enabled().any(|gpu| shares[gpu] > 0.0)
        {
            plan.shares = Some(enabled().map(|gpu| shares[gpu]).collect());
        }
        plan.offloads = self.offloads.clone();
        if self.is_plan_fixed {
            // Each window shows what its own GPU finished.
            plan.offloads.retain(|offload| !moves_finished_picture(offload));
        }
        plan
    }

    /// A plan that holds only the eyes and the wall, which never change while the viewer runs.
    fn view_layout(&self) -> Plan {
        let mut plan = Plan::default();
        plan.stereo = self.stereo;
        plan.wall = self.wall;
        plan
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn strategies_in_a_cycle(plan: Plan) -> Vec<Strategy> {
        let mut settings = ViewerSettings::new(plan, 2);
        let mut seen = Vec::new();
        while !seen.contains(&settings.strategy) {
            seen.push(settings.strategy);
            settings.select_strategy_after(settings.strategy);
        }
        seen
    }

    #[test]
    fn the_next_strategy_goes_through_the_table_and_divides_views_only_if_there_are_any() {
        let mut stereo = Plan::default();
        stereo.stereo = true;
        assert_eq!(strategies_in_a_cycle(stereo), STRATEGIES);

        let mut without_views = STRATEGIES.to_vec();
        without_views.retain(|strategy| !strategy.properties().needs_views);
        assert_eq!(strategies_in_a_cycle(Plan::default()), without_views);
    }

    #[test]
    fn losing_the_only_enabled_gpu_enables_those_that_work() {
        let mut settings = ViewerSettings::new(Plan::default(), 3);
        settings.gpu_enabled = vec![true, false, false];
        settings.shares = Some(vec![5.0, 3.0, 2.0]);
        settings.restrict_to([1, 2].into_iter().collect());
        assert_eq!(settings.gpu_enabled, [false, true, true]);
        assert_eq!(settings.plan().shares, Some(vec![3.0, 2.0]));
    }
}
