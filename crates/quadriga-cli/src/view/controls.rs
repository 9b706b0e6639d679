//! From the mouse and the keys to actions.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use glam::{DVec2, DVec3};
use quadriga::gpu::Rect;
use winit::event::{KeyEvent, MouseButton, MouseScrollDelta, WindowEvent};
use winit::keyboard::{Key, KeyCode, ModifiersState, PhysicalKey};

use super::navigation::{Motion, Side};

const DOUBLE_CLICK: Duration = Duration::from_millis(400);
const PIXELS_PER_NOTCH: f64 = 50.0;

pub const KEYS: [(&str, &str); 16] = [
    ("Left drag", "Orbit"),
    ("Middle or Shift drag", "Pan"),
    ("Wheel", "Zoom towards the cursor"),
    ("Double click", "Set the pivot"),
    ("W A S D, Q E", "Fly; down and up"),
    ("1, 3, 7", "Front, side, top"),
    ("Enter", "Reset the camera"),
    ("Space", "Spin"),
    ("M", "Next strategy"),
    ("T", "Tint by GPU"),
    ("V", "Vsync"),
    ("O", "Show or hide the overlay"),
    ("F5", "Load the model again"),
    ("F12", "Save a picture"),
    ("H", "These keys"),
    ("Ctrl+Q", "Quit"),
];

pub enum Action {
    Move(Motion),
    NextStrategy,
    Tint,
    Vsync,
    Overlay,
    Help,
    Dismiss,
    Reload,
    Save,
    Quit,
}

#[derive(Default)]
pub struct Controls {
    /// In pixels of the whole picture.
    cursor: DVec2,
    dragging: Option<MouseButton>,
    last_click: Option<(Instant, DVec2)>,
    modifiers: ModifiersState,
    held: HashSet<KeyCode>,
}

impl Controls {
    /// `area` is the window's part of the picture, and `taken` says that the overlay used the event.
    pub fn handle(&mut self, event: &WindowEvent, area: Rect, taken: bool) -> Option<Action> {
        match event {
            WindowEvent::ModifiersChanged(modifiers) => self.modifiers = modifiers.state(),
            WindowEvent::Focused(false) => self.held.clear(),
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. } => {
                return self.key(event);
            }
            WindowEvent::CursorMoved { position, .. } => {
                let now =
                    DVec2::new(position.x + f64::from(area.x), position.y + f64::from(area.y));
                let moved = now - std::mem::replace(&mut self.cursor, now);
                let orbits = self.dragging? == MouseButton::Left && !self.modifiers.shift_key();
                return Some(Action::Move(if orbits {
                    Motion::Orbit(moved)
                } else {
                    Motion::Pan(moved)
                }));
            }
            WindowEvent::MouseInput { state, .. } if !state.is_pressed() => self.dragging = None,
            WindowEvent::MouseInput { button, .. } if !taken => return self.press(*button),
            WindowEvent::MouseWheel { delta, .. } if !taken => {
                let notches = match *delta {
                    MouseScrollDelta::LineDelta(_, lines) => f64::from(lines),
                    MouseScrollDelta::PixelDelta(pixels) => pixels.y / PIXELS_PER_NOTCH,
                };
                return Some(Action::Move(Motion::Zoom { notches, towards: self.cursor }));
            }
            _ => {}
        }
        None
    }

    /// Where the held keys lead: right, up and forwards.
    pub fn flight(&self) -> DVec3 {
        use KeyCode::{KeyA, KeyD, KeyE, KeyQ, KeyS, KeyW};
        let held = |key| f64::from(u8::from(self.held.contains(&key)));
        DVec3::new(held(KeyD) - held(KeyA), held(KeyE) - held(KeyQ), held(KeyW) - held(KeyS))
    }

    /// Ends the flight and the drag, until a key or a button is pressed anew.
    pub fn let_go(&mut self) {
        self.held.clear();
        self.dragging = None;
    }

    fn press(&mut self, button: MouseButton) -> Option<Action> {
        self.dragging = Some(button);
        let last = self.last_click.take();
        if button != MouseButton::Left {
            return None;
        }
        if last.is_some_and(|(time, place)| {
            time.elapsed() < DOUBLE_CLICK && place.distance(self.cursor) < 4.0
        }) {
            return Some(Action::Move(Motion::Pivot(self.cursor)));
        }
        self.last_click = Some((Instant::now(), self.cursor));
        None
    }

    /// Flying goes by where a key lies, and commands by what is printed on it.
    fn key(&mut self, event: &KeyEvent) -> Option<Action> {
        let PhysicalKey::Code(code) = event.physical_key else { return None };
        if !event.state.is_pressed() {
            self.held.remove(&code);
            return None;
        }
        let letter = match &event.logical_key {
            Key::Character(text) => text.to_lowercase(),
            _ => String::new(),
        };
        if self.modifiers.control_key() || self.modifiers.super_key() {
            return (letter == "q").then_some(Action::Quit);
        }
        if event.repeat {
            return None;
        }
        self.held.insert(code);
        Some(match (code, letter.as_str()) {
            (KeyCode::Enter | KeyCode::NumpadEnter, _) => Action::Move(Motion::Reset),
            (KeyCode::Space, _) => Action::Move(Motion::Spin),
            (KeyCode::Digit1 | KeyCode::Numpad1, _) => Action::Move(Motion::See(Side::Front)),
            (KeyCode::Digit3 | KeyCode::Numpad3, _) => Action::Move(Motion::See(Side::Right)),
            (KeyCode::Digit7 | KeyCode::Numpad7, _) => Action::Move(Motion::See(Side::Top)),
            (KeyCode::Escape, _) => Action::Dismiss,
            (KeyCode::F5, _) => Action::Reload,
            (KeyCode::F12, _) => Action::Save,
            (_, "m") => Action::NextStrategy,
            (_, "t") => Action::Tint,
            (_, "v") => Action::Vsync,
            (_, "o") => Action::Overlay,
            (_, "h") => Action::Help,
            _ => return None,
        })
    }
}
