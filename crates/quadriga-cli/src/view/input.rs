//! Turning the mouse and the keys into actions.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use glam::{DVec2, DVec3};
use winit::event::{ElementState, MouseButton, MouseScrollDelta, WindowEvent};
use winit::keyboard::{Key, KeyCode, ModifiersState, PhysicalKey};

use super::camera_controller::{CameraMotion, StandardView};

const DOUBLE_CLICK_TIME: Duration = Duration::from_millis(400);
/// The two clicks of a double click are less than so many pixels apart.
const DOUBLE_CLICK_DISTANCE: f64 = 4.0;
/// A touchpad scrolls by pixels, and so many count as one notch of a wheel.
const PIXELS_PER_NOTCH: f64 = 50.0;

/// A line of the overlay's list of keys.
pub struct KeyHelp {
    pub keys: &'static str,
    pub meaning: &'static str,
}

pub const KEY_HELP: &[KeyHelp] = &[
    KeyHelp { keys: "Left drag", meaning: "Orbit" },
    KeyHelp { keys: "Middle or Shift drag", meaning: "Pan" },
    KeyHelp { keys: "Wheel", meaning: "Zoom towards the cursor" },
    KeyHelp { keys: "Double click", meaning: "Set the pivot" },
    KeyHelp { keys: "W A S D, Q E", meaning: "Fly; down and up" },
    KeyHelp { keys: "1, 3, 7", meaning: "Front, side, top" },
    KeyHelp { keys: "Enter", meaning: "Reset the camera" },
    KeyHelp { keys: "Space", meaning: "Spin" },
    KeyHelp { keys: "M", meaning: "Next strategy" },
    KeyHelp { keys: "T", meaning: "Tint by GPU" },
    KeyHelp { keys: "V", meaning: "Vsync" },
    KeyHelp { keys: "O", meaning: "Show or hide the overlay" },
    KeyHelp { keys: "F5", meaning: "Load the model again" },
    KeyHelp { keys: "F12", meaning: "Save a picture" },
    KeyHelp { keys: "H", meaning: "These keys" },
    KeyHelp { keys: "Ctrl+Q", meaning: "Quit" },
];

/// What the user asks for, whatever device it came from.
pub enum Action {
    MoveCamera(CameraMotion),
    NextStrategy,
    ToggleTint,
    ToggleVsync,
    TogglePanel,
    ToggleKeyHelp,
    Dismiss,
    Reload,
    SavePicture,
    Quit,
}

/// A key that goes down or up.
#[derive(Clone, Copy)]
pub struct KeyInput<'a> {
    /// Where the key lies on the keyboard.
    pub code: KeyCode,
    /// What is printed on it, which is empty for a key such as Enter.
    pub text: &'a str,
    pub state: ElementState,
    pub is_repeat: bool,
}

/// The cursor, and the buttons and keys that are held.
#[derive(Default)]
pub struct InputState {
    /// The cursor's position in pixels of the whole picture, which may span several windows.
    cursor: DVec2,
    drag_button: Option<MouseButton>,
    last_click: Option<Click>,
    modifiers: ModifiersState,
    held_keys: HashSet<KeyCode>,
}

struct Click {
    time: Instant,
    position: DVec2,
}

impl InputState {
    /// `origin` is where the event's window lies in the picture. If the overlay has consumed the
    /// event, it starts no drag and no zoom.
    pub fn handle_event(
        &mut self,
        event: &WindowEvent,
        origin: [u32; 2],
        is_consumed: bool,
    ) -> Option<Action> {
        match event {
            WindowEvent::ModifiersChanged(modifiers) => self.modifiers = modifiers.state(),
            WindowEvent::Focused(false) => self.held_keys.clear(),
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. } => {
                let PhysicalKey::Code(code) = event.physical_key else { return None };
                let text = match &event.logical_key {
                    Key::Character(text) => text.as_str(),
                    _ => "",
                };
                let key = KeyInput { code, text, state: event.state, is_repeat: event.repeat };
                return self.handle_key(key);
            }
            WindowEvent::CursorMoved { position, .. } => {
                let origin = DVec2::from(origin.map(f64::from));
                return self.move_cursor(origin + DVec2::new(position.x, position.y));
            }
            WindowEvent::MouseInput { state, .. } if !state.is_pressed() => self.drag_button = None,
            WindowEvent::MouseInput { button, .. } if !is_consumed => return self.press(*button),
            WindowEvent::MouseWheel { delta, .. } if !is_consumed => {
                let notches = match *delta {
                    MouseScrollDelta::LineDelta(_, lines) => f64::from(lines),
                    MouseScrollDelta::PixelDelta(pixels) => pixels.y / PIXELS_PER_NOTCH,
                };
                return Some(Action::MoveCamera(CameraMotion::Zoom {
                    notches,
                    towards: self.cursor,
                }));
            }
            _ => {}
        }
        None
    }

    /// Flying goes by where a key lies, and a letter's command by what is printed on it.
    pub fn handle_key(&mut self, key: KeyInput<'_>) -> Option<Action> {
        if !key.state.is_pressed() {
            self.held_keys.remove(&key.code);
            return None;
        }
        let letter = key.text.to_lowercase();
        if self.modifiers.control_key() || self.modifiers.super_key() {
            return (letter == "q").then_some(Action::Quit);
        }
        if key.is_repeat {
            return None;
        }
        self.held_keys.insert(key.code);
        let view_from = |side| Action::MoveCamera(CameraMotion::ViewFrom(side));
        Some(match (key.code, letter.as_str()) {
            (KeyCode::Enter | KeyCode::NumpadEnter, _) => Action::MoveCamera(CameraMotion::Reset),
            (KeyCode::Space, _) => Action::MoveCamera(CameraMotion::ToggleSpin),
            (KeyCode::Digit1 | KeyCode::Numpad1, _) => view_from(StandardView::Front),
            (KeyCode::Digit3 | KeyCode::Numpad3, _) => view_from(StandardView::Right),
            (KeyCode::Digit7 | KeyCode::Numpad7, _) => view_from(StandardView::Top),
            (KeyCode::Escape, _) => Action::Dismiss,
            (KeyCode::F5, _) => Action::Reload,
            (KeyCode::F12, _) => Action::SavePicture,
            (_, "m") => Action::NextStrategy,
            (_, "t") => Action::ToggleTint,
            (_, "v") => Action::ToggleVsync,
            (_, "o") => Action::TogglePanel,
            (_, "h") => Action::ToggleKeyHelp,
            _ => return None,
        })
    }

    /// The direction in which the held keys fly the camera: x is right, y is up and z is forwards.
    pub fn flight(&self) -> DVec3 {
        let held = |key| if self.held_keys.contains(&key) { 1.0 } else { 0.0 };
        DVec3::new(
            held(KeyCode::KeyD) - held(KeyCode::KeyA),
            held(KeyCode::KeyE) - held(KeyCode::KeyQ),
            held(KeyCode::KeyW) - held(KeyCode::KeyS),
        )
    }

    /// Ends the flight and the drag, until a key or a button is pressed again.
    pub fn release_all(&mut self) {
        self.held_keys.clear();
        self.drag_button = None;
    }

    fn move_cursor(&mut self, position: DVec2) -> Option<Action> {
        let offset = position - self.cursor;
        self.cursor = position;
        let motion = match self.drag_button? {
            MouseButton::Left if !self.modifiers.shift_key() => CameraMotion::Orbit(offset),
            _ => CameraMotion::Pan(offset),
        };
        Some(Action::MoveCamera(motion))
    }

    fn press(&mut self, button: MouseButton) -> Option<Action> {
        self.drag_button = Some(button);
        let last_click = self.last_click.take();
        if button != MouseButton::Left {
            return None;
        }
        if let Some(click) = last_click
            && click.time.elapsed() < DOUBLE_CLICK_TIME
            && click.position.distance(self.cursor) < DOUBLE_CLICK_DISTANCE
        {
            return Some(Action::MoveCamera(CameraMotion::SetPivot(self.cursor)));
        }
        self.last_click = Some(Click { time: Instant::now(), position: self.cursor });
        None
    }
}
