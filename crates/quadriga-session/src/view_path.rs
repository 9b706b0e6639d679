//! The views of a sequence.

use quadriga_render::View;
use quadriga_scene::{Camera, CameraPath};

/// How fast a scene that moves is played.
pub(crate) const FRAMES_PER_SECOND: f64 = 60.0;

/// The views of a sequence, such as a turntable. [`Session::view_path`](crate::Session::view_path)
/// makes one.
#[derive(Clone, Debug)]
pub struct ViewPath {
    /// The view of frame 0. The others differ from it only in their camera and their time.
    pub first: View,
    /// The scene's own flight, if the options leave the camera to it.
    flight: Option<Flight>,
    degrees_per_frame: f64,
}

#[derive(Clone, Debug)]
struct Flight {
    path: CameraPath,
    /// The flight is followed only while the first view has this camera.
    start: Camera,
}

impl ViewPath {
    pub(crate) fn new(first: View, flight: Option<CameraPath>, degrees_per_frame: f64) -> Self {
        let flight = flight.map(|path| Flight { path, start: first.camera });
        Self { first, flight, degrees_per_frame }
    }

    /// The view of a frame, counted from 0. A scene that moves advances by 1/60 s in each.
    pub fn at(&self, frame: f64) -> View {
        let mut view = self.first;
        view.time += frame / FRAMES_PER_SECOND;
        view.time_step = FRAMES_PER_SECOND.recip();
        let camera = match &self.flight {
            Some(flight) if flight.start == view.camera => flight.path.at(view.time),
            _ => view.camera,
        };
        view.camera = camera.orbited(frame * (self.degrees_per_frame % 360.0));
        view
    }
}
