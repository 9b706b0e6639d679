//! The self-test of a split or an offload: its pictures must be those that one GPU draws alone.

use std::time::Instant;

use anyhow::{Result, ensure};
use quadriga::gpu::Gpus;
use quadriga::split::STRATEGIES;
use quadriga::{Offload, Plan, Split, Team};
use quadriga_render::{SceneRenderer, SceneTask, View};
use quadriga_scene::BuiltIn;

use super::links::LINKS;
use crate::comparison::stray_fraction;

const SIZE: [u32; 2] = [256, 192];
const SCENE_SCALE: f64 = 0.1;
const SHADOW_SIDE: u32 = 512;
const VIEWS: u32 = 3;
const DEGREES_BETWEEN_VIEWS: f64 = 15.0;
/// The fraction of the pixels that may differ from one GPU's, at ties in depth.
const ON_LIKE_GPUS: f64 = 0.001;
/// The same where drivers place edges and filter textures in their own ways.
const ON_UNLIKE_GPUS: f64 = 0.05;
/// A GPU whose own picture differs from the first GPU's in more pixels is faulty.
const BETWEEN_GPUS_ALONE: f64 = 0.25;

/// One plan, drawn on one scene.
pub struct Trial {
    pub name: String,
    plan: Plan,
    setting: Setting,
}

/// All that a trial's picture depends on. Trials that agree in it share their reference pictures.
#[derive(Clone, Copy, PartialEq)]
struct Setting {
    scene: BuiltIn,
    samples: u32,
    stereo: bool,
}

impl Trial {
    fn new(name: String, scene: BuiltIn, plan: Plan) -> Self {
        let setting = Setting { scene, samples: plan.samples, stereo: plan.stereo };
        Self { name, plan, setting }
    }
}

/// The test cases of every split, and an offload of every task. Those with one setting are neighbours.
pub fn trials() -> Vec<Trial> {
    let mut trials = Vec::new();
    for &strategy in STRATEGIES {
        for case in strategy.test_cases() {
            let name =
                case.label.map_or(strategy.to_string(), |label| format!("{strategy}, {label}"));
            let scene = if case.transparent { BuiltIn::Glass } else { BuiltIn::Demo };
            trials.push(Trial::new(name, scene, Plan::for_test(strategy, &case)));
        }
    }
    for task in SceneTask::ALL {
        let plan = Plan::new(Split::Single).offload(Offload::new(task.name));
        trials.push(Trial::new(format!("offloaded {}", task.name), task.example_scene, plan));
    }
    let settings: Vec<Setting> = trials.iter().map(|trial| trial.setting).collect();
    trials.sort_by_key(|trial| settings.iter().position(|&setting| setting == trial.setting));
    trials
}

/// A scene on the GPUs, with the pictures that each GPU draws of it alone.
pub struct References {
    setting: Setting,
    renderer: SceneRenderer,
    views: Vec<ReferenceView>,
}

struct ReferenceView {
    view: View,
    /// By GPU index.
    pictures: Vec<Vec<u8>>,
}

impl References {
    pub fn new(gpus: &Gpus, trial: &Trial) -> Result<Self> {
        let setting = trial.setting;
        let scene = setting.scene.build(SCENE_SCALE)?;
        let view = |nth: u32| {
            let mut view =
                View::new(scene.cameras[0].orbited(f64::from(nth) * DEGREES_BETWEEN_VIEWS));
            view.time = f64::from(nth) * view.time_step;
            view.shadow_side = SHADOW_SIDE;
            SceneTask::ALL.iter().for_each(|task| task.enable_in(&mut view));
            ReferenceView { view, pictures: Vec::new() }
        };
        let mut views: Vec<_> = (0..VIEWS).map(view).collect();
        let renderer = SceneRenderer::new(gpus, scene)?;
        for gpu in 0..gpus.len() {
            let mut plan = Plan::new(Split::Single);
            plan.primary = Some(gpu);
            plan.samples = setting.samples;
            plan.stereo = setting.stereo;
            let mut team =
                Team::builder(gpus, renderer.clone()).plan(plan).size(SIZE[0], SIZE[1]).build()?;
            for ReferenceView { view, pictures } in &mut views {
                let picture = team.render(view)?.pixels().to_vec();
                let is_one_color = picture[4..] == picture[..picture.len() - 4];
                ensure!(!is_one_color, "GPU {gpu} alone draws nothing");
                let stray =
                    pictures.first().map_or(0.0, |first| stray_fraction(&picture, &[first]));
                ensure!(
                    stray < BETWEEN_GPUS_ALONE,
                    "GPU {gpu} alone differs from GPU 0 in {:.0}% of the pixels",
                    stray * 100.0
                );
                pictures.push(picture);
            }
        }
        Ok(Self { setting, renderer, views })
    }

    pub fn serve(&self, trial: &Trial) -> bool {
        self.setting == trial.setting
    }

    /// The views come in an order that never repeats. With a period, an image that is reused
    /// without being drawn anew could still hold the right picture.
    fn view(&self, frame: u64) -> &ReferenceView {
        &self.views[(frame + u64::from((frame / 3).count_ones())) as usize % self.views.len()]
    }

    /// Draws the views again and again until the deadline, since a fault of synchronisation may show
    /// only rarely. Returns what was measured.
    pub fn run(&self, gpus: &Gpus, trial: &Trial, deadline: Instant) -> Result<String> {
        let mut frames = 0;
        let mut worst = 0.0;
        for (nth, link) in LINKS.into_iter().enumerate() {
            let links_left = (LINKS.len() - nth) as u32;
            let until =
                Instant::now() + deadline.saturating_duration_since(Instant::now()) / links_left;
            let team =
                Team::builder(gpus, self.renderer.clone()).plan(trial.plan.clone()).link(link);
            let mut team = team.size(SIZE[0], SIZE[1]).build()?;
            let numbers =
                (0..).take_while(|&number| number < VIEWS.into() || Instant::now() < until);
            for frame in team.frames(numbers.map(|number| self.view(number).view)) {
                let frame = frame?;
                frames += 1;
                worst =
                    stray_fraction(frame.pixels(), &self.view(frame.number()).pictures).max(worst);
            }
            let losses = team.take_warnings();
            ensure!(losses.is_empty(), "{}", losses.join("; "));
        }
        let are_alike = gpus.iter().all(|gpu| gpu.adapter().name == gpus[0].adapter().name);
        let detail = format!("{frames} frames; at most {:.3}% of the pixels differ", worst * 100.0);
        ensure!(worst <= if are_alike { ON_LIKE_GPUS } else { ON_UNLIKE_GPUS }, detail);
        Ok(detail)
    }
}
