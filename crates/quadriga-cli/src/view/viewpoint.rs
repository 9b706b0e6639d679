//! From where and at what time a model is seen.

use std::time::Instant;

use glam::DVec3;
use quadriga_render::View;
use quadriga_scene::Scene;

use super::camera_controller::{CameraController, CameraMotion};

/// A frame that takes longer than so many seconds slows the animation down.
const LONGEST_TIME_STEP: f64 = 0.5;
/// The step in seconds after the first frame, when no frame has been timed yet.
const FIRST_TIME_STEP: f64 = 1.0 / 60.0;

/// The camera and the animation's time, which both move with the wall clock.
pub struct Viewpoint {
    controller: CameraController,
    /// When the camera last moved by itself or under a held key, or `None` if it rests.
    last_camera_step: Option<Instant>,
    clock: AnimationClock,
}

impl Viewpoint {
    pub fn new(controller: CameraController) -> Self {
        Self { controller, last_camera_step: None, clock: AnimationClock::default() }
    }

    /// `base` with this camera and time.
    pub fn view(&self, base: &View) -> View {
        let mut view = *base;
        view.camera = self.controller.camera();
        view.time = self.clock.time;
        view.time_step = self.clock.step;
        view
    }

    pub fn move_camera(&mut self, motion: CameraMotion, scene: &Scene, eye_size: [u32; 2]) {
        self.controller.apply(motion.within_eye(eye_size[0]), scene, eye_size);
    }

    /// Spins and flies the camera for the time since the last call, and starts or stops the
    /// animation. Returns whether either is in motion.
    pub fn update(&mut self, flight: DVec3, is_playing: bool) -> bool {
        let now = Instant::now();
        let seconds = self.last_camera_step.map_or(0.0, |last| (now - last).as_secs_f64());
        let is_camera_moving = self.controller.advance(seconds, flight);
        self.last_camera_step = is_camera_moving.then_some(now);
        self.clock.is_running = is_playing;
        is_camera_moving || is_playing
    }

    /// Keeps the camera from jumping by the time that passes until the next update.
    pub fn suspend(&mut self) {
        self.last_camera_step = None;
    }

    pub fn is_playing(&self) -> bool {
        self.clock.is_running
    }

    /// Moves the animation on to the next frame. Call it when a frame has been submitted.
    pub fn step_animation(&mut self) {
        self.clock.tick();
    }

    /// Goes back to the camera and the time of `view`, and stops any spin.
    pub fn return_to(&mut self, view: &View) {
        self.controller.stop_at(view.camera);
        self.clock.time = view.time;
    }
}

/// The time of an animated scene, in seconds. Each frame's time is fixed a frame early, so that a
/// simulation on another GPU can work ahead.
#[derive(Default)]
struct AnimationClock {
    /// The time of the next frame.
    time: f64,
    /// The time from the next frame to the one after it.
    step: f64,
    is_running: bool,
    last_tick: Option<Instant>,
}

impl AnimationClock {
    fn tick(&mut self) {
        if !self.is_running {
            self.last_tick = None;
            return;
        }
        self.time += self.step;
        self.step = match self.last_tick.replace(Instant::now()) {
            Some(last) => last.elapsed().as_secs_f64().min(LONGEST_TIME_STEP),
            None => FIRST_TIME_STEP,
        };
    }
}
