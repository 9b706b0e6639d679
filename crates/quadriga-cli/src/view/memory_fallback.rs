//! Deciding what to go back to when GPU memory runs out.
//!
//! The viewer should outlive a window, a setting or a model that does not fit. This part remembers
//! which state last reached the screen and which one failed, and chooses a [`Fallback`]. It touches
//! no GPU and no window; the viewer carries its decisions out.

use std::collections::VecDeque;
use std::fmt;

use quadriga::{Error, gpu, graph};

use super::input::InputState;
use super::settings::{FrameState, ViewerSettings};
use super::viewpoint::Viewpoint;
use crate::args::Strategy;
use crate::errors;

/// After so many fall-backs with no frame shown and no user input, even the last state is taken not
/// to fit any more.
const MAX_FALLBACKS_IN_A_ROW: u32 = 3;

/// The ways in which GPU memory runs out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shortage {
    /// The session refused a frame or a model, after it had tried all that it can to make room.
    Refusal,
    /// An allocation failed elsewhere, as for the overlay. It may lack only the memory that is held
    /// for later frames to reuse.
    FailedAllocation,
}

impl Shortage {
    /// `None` if the error is not a lack of GPU memory.
    pub fn of(error: &anyhow::Error) -> Option<Self> {
        let render_error = errors::render_error(error);
        if matches!(render_error, Some(Error::Memory(_))) {
            return Some(Self::Refusal);
        }
        let is_out_of_memory = render_error.is_some_and(Error::is_out_of_memory)
            || error.downcast_ref().is_some_and(graph::Error::is_out_of_memory)
            || error.downcast_ref().is_some_and(gpu::Error::is_out_of_memory);
        is_out_of_memory.then_some(Self::FailedAllocation)
    }
}

/// The state of the rest of the viewer when memory ran out.
#[derive(Clone, Copy)]
pub struct Circumstances {
    pub has_model: bool,
    pub is_loading: bool,
    /// Whether the model before the current one is still held, since that has shown no frame yet.
    pub has_previous_model: bool,
    pub window_size: [u32; 2],
}

/// What the viewer is to do about a shortage.
#[derive(Debug, PartialEq)]
pub enum Fallback {
    /// Free the memory that is held for reuse, and try the same again.
    FreeSpareMemory,
    /// Give up the new model, and upload the previous one again.
    RestorePreviousModel,
    RollBack(Box<Rollback>),
    /// No model is left on the GPUs. The window stays, so that another can be dropped on it.
    ShowNothing,
    /// End the viewer with the error.
    GiveUp,
}

/// The words that follow "the viewer" in the log.
impl fmt::Display for Fallback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::FreeSpareMemory => f.write_str("frees spare memory"),
            Self::RestorePreviousModel => f.write_str("restores the previous model"),
            Self::RollBack(rollback) => write!(f, "rolls back a change of {:?}", rollback.cause),
            Self::ShowNothing => f.write_str("goes on without a model"),
            Self::GiveUp => f.write_str("ends"),
        }
    }
}

/// A return to a state that fitted.
#[derive(Debug, PartialEq)]
pub struct Rollback {
    pub state: FrameState,
    pub cause: RollbackCause,
}

/// The change that is blamed for a shortage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RollbackCause {
    /// The window grew to this size.
    WindowSize([u32; 2]),
    Settings,
    /// Something costly came into view, by the camera's movement or by its own.
    View,
}

impl Rollback {
    /// Puts the settings back. If the view is to blame, it also puts the viewpoint back, and stops
    /// all that would move it into the same shortage again.
    pub fn apply(
        &self,
        settings: &mut ViewerSettings,
        viewpoint: &mut Viewpoint,
        input: &mut InputState,
    ) {
        settings.clone_from(&self.state.settings);
        if self.cause == RollbackCause::View {
            viewpoint.return_to(&self.state.view);
            input.release_all();
            settings.is_paused = true;
        }
    }

    /// What the user is told before the error itself.
    pub fn summary(&self) -> String {
        match self.cause {
            RollbackCause::WindowSize([width, height]) => {
                format!("a window of {width}×{height} is too large")
            }
            RollbackCause::Settings => "the settings stay as they were".into(),
            RollbackCause::View => "the view stays as it was".into(),
        }
    }
}

/// Remembers what has fitted and what has not.
pub struct MemoryFallback {
    /// The settings at the start, which serve as the state to go back to until a frame is shown.
    initial_settings: ViewerSettings,
    initial_size: [u32; 2],
    /// The state of the last frame that was begun, whether or not it could be submitted.
    attempted: Option<FrameState>,
    /// The states of the frames in flight, the oldest first.
    in_flight: VecDeque<FrameState>,
    /// The state of the last frame that reached the screen.
    last_shown: Option<FrameState>,
    /// A size that did not fit. Nothing is drawn for as long as the window has it.
    refused_size: Option<[u32; 2]>,
    refused_strategy: Option<Strategy>,
    /// Whether spare memory has been freed since a frame or a repaint was last shown.
    has_freed_spare_memory: bool,
    fallbacks_in_a_row: u32,
}

impl MemoryFallback {
    pub fn new(initial_settings: ViewerSettings, initial_size: [u32; 2]) -> Self {
        Self {
            initial_settings,
            initial_size,
            attempted: None,
            in_flight: VecDeque::new(),
            last_shown: None,
            refused_size: None,
            refused_strategy: None,
            has_freed_spare_memory: false,
            fallbacks_in_a_row: 0,
        }
    }

    /// Call this before anything is allocated for the frame.
    pub fn frame_attempted(&mut self, state: FrameState) {
        self.attempted = Some(state);
    }

    pub fn frame_submitted(&mut self, state: FrameState) {
        self.in_flight.push_back(state);
    }

    /// Records that the oldest frame in flight has reached the screen.
    pub fn frame_shown(&mut self) {
        if let Some(state) = self.in_flight.pop_front() {
            self.last_shown = Some(state);
            self.has_freed_spare_memory = false;
            self.fallbacks_in_a_row = 0;
        }
    }

    /// Records that the session has given up the oldest frame in flight.
    pub fn frame_dropped(&mut self) {
        self.in_flight.pop_front();
    }

    /// Records that all frames in flight have been given up.
    pub fn frames_discarded(&mut self) {
        self.in_flight.clear();
    }

    pub fn repaint_shown(&mut self) {
        self.has_freed_spare_memory = false;
    }

    /// Records that the user has asked for something. A shortage that follows is then that request's
    /// fault, and no sign that the last state has stopped fitting.
    pub fn user_acted(&mut self) {
        self.fallbacks_in_a_row = 0;
    }

    pub fn attempted(&self) -> Option<&FrameState> {
        self.attempted.as_ref()
    }

    pub fn last_shown(&self) -> Option<&FrameState> {
        self.last_shown.as_ref()
    }

    /// Whether the window still has a size that did not fit. Any other size ends the refusal.
    pub fn refuses_size(&mut self, window_size: [u32; 2]) -> bool {
        self.refused_size.take_if(|refused| *refused != window_size);
        self.refused_size.is_some()
    }

    /// The strategy that was last rolled back, so that the key for the next one can pass over it.
    pub fn take_refused_strategy(&mut self) -> Option<Strategy> {
        self.refused_strategy.take()
    }

    /// Chooses the mildest step that may end the shortage.
    pub fn decide(&mut self, shortage: Shortage, now: Circumstances) -> Fallback {
        if !now.has_model && now.is_loading {
            // Only a repaint can have failed, since the loader reports its own errors when it ends.
            return Fallback::FreeSpareMemory;
        }
        if !now.has_model && self.last_shown.is_none() {
            // The first model could not be uploaded.
            return Fallback::GiveUp;
        }
        if shortage == Shortage::FailedAllocation && !self.has_freed_spare_memory {
            self.has_freed_spare_memory = true;
            return Fallback::FreeSpareMemory;
        }

        self.fallbacks_in_a_row += 1;
        if self.fallbacks_in_a_row > MAX_FALLBACKS_IN_A_ROW {
            return Fallback::GiveUp;
        }
        if now.has_previous_model {
            return Fallback::RestorePreviousModel;
        }
        if !now.has_model {
            return Fallback::ShowNothing;
        }
        match self.state_to_return_to() {
            Some(state) => Fallback::RollBack(Box::new(self.rollback_to(state, now.window_size))),
            None => Fallback::GiveUp,
        }
    }

    /// The last state that was shown, or else the initial one unless that is what has just failed.
    fn state_to_return_to(&self) -> Option<FrameState> {
        if self.last_shown.is_some() {
            return self.last_shown.clone();
        }
        let attempted = self.attempted.as_ref()?;
        let initial = FrameState {
            view: attempted.view,
            settings: self.initial_settings.clone(),
            size: self.initial_size,
        };
        (initial != *attempted).then_some(initial)
    }

    /// Finds what has changed since `state`, and remembers it as refused.
    fn rollback_to(&mut self, state: FrameState, window_size: [u32; 2]) -> Rollback {
        let failed = self.attempted.take().unwrap_or_else(|| state.clone());
        let strategy = failed.settings.strategy;
        self.refused_strategy = (strategy != state.settings.strategy).then_some(strategy);

        // A repaint may have failed at a size for which no frame was attempted.
        let largest_size = std::cmp::max_by_key(failed.size, window_size, pixel_count);
        let cause = if pixel_count(&largest_size) > pixel_count(&state.size) {
            self.refused_size = Some(largest_size);
            RollbackCause::WindowSize(largest_size)
        } else if failed.settings != state.settings {
            RollbackCause::Settings
        } else {
            RollbackCause::View
        };
        Rollback { state, cause }
    }
}

fn pixel_count(&[width, height]: &[u32; 2]) -> u64 {
    u64::from(width) * u64::from(height)
}

#[cfg(test)]
mod tests {
    use glam::DVec3;
    use quadriga::Plan;
    use quadriga_scene::Scene;
    use winit::event::ElementState;
    use winit::keyboard::KeyCode;

    use super::*;
    use crate::view::camera_controller::{CameraController, CameraMotion};
    use crate::view::input::KeyInput;

    const SIZE: [u32; 2] = [200, 100];
    const LARGE: [u32; 2] = [4000, 3000];
    const DRAWING: Circumstances = Circumstances {
        has_model: true,
        is_loading: false,
        has_previous_model: false,
        window_size: SIZE,
    };

    fn initial_state() -> FrameState {
        let settings = ViewerSettings::new(Plan::default(), 2);
        FrameState { view: settings.view, settings, size: SIZE }
    }

    fn with_samples(samples: u32) -> FrameState {
        let mut state = initial_state();
        state.settings.samples = samples;
        state
    }

    fn before_any_frame() -> MemoryFallback {
        MemoryFallback::new(initial_state().settings, SIZE)
    }

    fn submit(fallback: &mut MemoryFallback, state: FrameState) {
        fallback.frame_attempted(state.clone());
        fallback.frame_submitted(state);
    }

    fn after_one_frame() -> MemoryFallback {
        let mut fallback = before_any_frame();
        submit(&mut fallback, initial_state());
        fallback.frame_shown();
        fallback
    }

    fn refuse(fallback: &mut MemoryFallback, state: FrameState) -> Fallback {
        let now = Circumstances { window_size: state.size, ..DRAWING };
        fallback.frame_attempted(state);
        fallback.decide(Shortage::Refusal, now)
    }

    fn rollback_to(state: FrameState, cause: RollbackCause) -> Fallback {
        Fallback::RollBack(Box::new(Rollback { state, cause }))
    }

    fn settings_rollback() -> Fallback {
        rollback_to(initial_state(), RollbackCause::Settings)
    }

    #[test]
    fn many_refusals_with_user_input_between_them_do_not_end_the_viewer() {
        let mut fallback = after_one_frame();
        for _ in 0..10 * MAX_FALLBACKS_IN_A_ROW {
            fallback.user_acted();
            assert_eq!(refuse(&mut fallback, with_samples(4)), settings_rollback());
        }
    }

    #[test]
    fn refusals_with_no_input_and_no_frame_between_them_end_the_viewer() {
        let mut fallback = after_one_frame();
        for is_frame_shown in [true, false] {
            for _ in 0..MAX_FALLBACKS_IN_A_ROW {
                assert_eq!(refuse(&mut fallback, with_samples(4)), settings_rollback());
            }
            if is_frame_shown {
                submit(&mut fallback, initial_state());
                fallback.frame_shown();
            }
        }
        assert_eq!(refuse(&mut fallback, initial_state()), Fallback::GiveUp);
    }

    #[test]
    fn a_held_key_is_released_when_the_view_is_put_back() {
        let shown = initial_state();
        let mut settings = shown.settings.clone();
        let scene = Scene::default();
        let mut viewpoint = Viewpoint::new(CameraController::new(shown.view.camera, &scene));
        let mut input = InputState::default();
        let press = KeyInput {
            code: KeyCode::KeyW,
            text: "w",
            state: ElementState::Pressed,
            is_repeat: false,
        };
        input.handle_key(press);
        viewpoint.move_camera(CameraMotion::ToggleSpin, &scene, SIZE);
        viewpoint.move_camera(CameraMotion::Pan([30.0, 0.0].into()), &scene, SIZE);
        assert_eq!(input.flight(), DVec3::Z);
        let costly = FrameState { view: viewpoint.view(&settings.view), ..shown.clone() };
        assert_ne!(costly.view.camera, shown.view.camera);

        let Fallback::RollBack(rollback) = refuse(&mut after_one_frame(), costly) else {
            panic!("the view is not rolled back");
        };
        assert_eq!(rollback.cause, RollbackCause::View);
        rollback.apply(&mut settings, &mut viewpoint, &mut input);

        // The key is still down, so the keyboard goes on repeating it.
        input.handle_key(KeyInput { is_repeat: true, ..press });
        assert!(!viewpoint.update(input.flight(), !settings.is_paused));
        assert_eq!(viewpoint.view(&settings.view).camera, shown.view.camera);
        input.handle_key(press);
        assert_eq!(input.flight(), DVec3::Z);
    }

    #[test]
    fn a_size_that_does_not_fit_is_refused_until_the_window_has_another() {
        let mut fallback = after_one_frame();
        let decision = refuse(&mut fallback, FrameState { size: LARGE, ..with_samples(4) });
        assert_eq!(decision, rollback_to(initial_state(), RollbackCause::WindowSize(LARGE)));
        assert!(fallback.refuses_size(LARGE));
        assert!(!fallback.refuses_size(SIZE));
        assert!(!fallback.refuses_size(LARGE));
    }

    #[test]
    fn a_strategy_that_does_not_fit_is_passed_over_once() {
        let mut fallback = after_one_frame();
        let mut next = initial_state();
        next.settings.select_strategy_after(next.settings.strategy);
        assert_eq!(refuse(&mut fallback, next.clone()), settings_rollback());
        assert_eq!(fallback.take_refused_strategy(), Some(next.settings.strategy));
        assert_eq!(fallback.take_refused_strategy(), None);
    }

    #[test]
    fn only_a_frame_that_was_shown_is_returned_to() {
        let mut fallback = after_one_frame();
        for samples in [2, 3, 4] {
            submit(&mut fallback, with_samples(samples));
        }
        fallback.frame_shown();
        fallback.frame_dropped();
        let expected = rollback_to(with_samples(2), RollbackCause::Settings);
        assert_eq!(refuse(&mut fallback, with_samples(5)), expected);
    }

    #[test]
    fn before_the_first_frame_it_returns_to_the_initial_state_unless_that_has_failed() {
        assert_eq!(refuse(&mut before_any_frame(), with_samples(4)), settings_rollback());
        assert_eq!(refuse(&mut before_any_frame(), initial_state()), Fallback::GiveUp);
    }

    #[test]
    fn a_failed_allocation_frees_spare_memory_once_before_anything_is_rolled_back() {
        let mut fallback = after_one_frame();
        fallback.frame_attempted(with_samples(4));
        let shortage = Shortage::FailedAllocation;
        assert_eq!(fallback.decide(shortage, DRAWING), Fallback::FreeSpareMemory);
        assert_eq!(fallback.decide(shortage, DRAWING), settings_rollback());
        fallback.repaint_shown();
        assert_eq!(fallback.decide(shortage, DRAWING), Fallback::FreeSpareMemory);
    }

    #[test]
    fn a_new_model_that_does_not_fit_gives_way_to_the_previous_one() {
        let now = Circumstances { has_previous_model: true, ..DRAWING };
        assert_eq!(
            after_one_frame().decide(Shortage::Refusal, now),
            Fallback::RestorePreviousModel
        );
    }

    #[test]
    fn with_no_model_it_waits_for_a_load_and_ends_only_if_nothing_was_ever_shown() {
        let empty = Circumstances { has_model: false, ..DRAWING };
        let loading = Circumstances { is_loading: true, ..empty };
        for shortage in [Shortage::Refusal, Shortage::FailedAllocation] {
            assert_eq!(before_any_frame().decide(shortage, loading), Fallback::FreeSpareMemory);
            assert_eq!(before_any_frame().decide(shortage, empty), Fallback::GiveUp);
        }
        assert_eq!(after_one_frame().decide(Shortage::Refusal, empty), Fallback::ShowNothing);
    }
}
