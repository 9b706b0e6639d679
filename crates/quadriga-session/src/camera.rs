//! Placing the camera before a scene.

use glam::DVec3;
use quadriga_scene::{Bounds, Camera, Scene};

use crate::{Error, Result};

const DEFAULT_VIEW_ANGLE: f64 = 30.0;
/// A model is flat along an axis if it is thinner there than this fraction of its diagonal.
const FLAT: f64 = 0.01;
/// What is framed in a scene that has no geometry.
const UNIT_BOUNDS: Bounds = Bounds { min: DVec3::NEG_ONE, max: DVec3::ONE };

/// Where the camera starts, in the model's coordinates. By default it has the whole model in view
/// from the front, and a built-in scene starts from its own camera.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CameraOptions {
    /// Starts from one of the scene's own cameras, counted from 0. The other fields still apply.
    pub index: Option<usize>,
    /// Where the eye is.
    pub position: Option<DVec3>,
    /// What it looks at. Without a `position`, the eye moves along with it.
    pub focal_point: Option<DVec3>,
    /// The direction that is up in the picture.
    pub view_up: Option<DVec3>,
    /// The vertical field of view in degrees. The default is 30.
    pub view_angle: Option<f64>,
}

impl CameraOptions {
    /// The camera for a picture with this ratio of width to height. `up` is the model's up
    /// direction, if the user has given one.
    pub(crate) fn place(&self, scene: &Scene, up: Option<DVec3>, aspect: f64) -> Result<Camera> {
        let mut camera = match self.index {
            Some(index) => own_camera(scene, index)?,
            None => framing(
                &scene.bounds().unwrap_or(UNIT_BOUNDS),
                up.or(self.view_up).unwrap_or(DVec3::Y),
                aspect,
                self.view_angle.unwrap_or(DEFAULT_VIEW_ANGLE),
            ),
        };
        let ahead = camera.focal_point - camera.position;
        camera.focal_point = self.focal_point.unwrap_or(camera.focal_point);
        camera.position = self.position.unwrap_or(camera.focal_point - ahead);
        camera.view_angle = self.view_angle.unwrap_or(camera.view_angle);
        camera.view_up = self.view_up.unwrap_or(camera.view_up);
        if self.view_up.is_none() && camera.validate().is_err() {
            // Seen from straight above, the model's back is at the top of the picture.
            camera.view_up = ahead;
        }
        camera.validate().map_err(Error::usage)?;
        Ok(camera)
    }
}

fn own_camera(scene: &Scene, index: usize) -> Result<Camera> {
    let count = scene.cameras.len();
    scene.cameras.get(index).copied().ok_or_else(|| {
        Error::usage(format!("there is no camera {index}: the scene has {count}, counted from 0"))
    })
}

/// The view from the front; or, where that would see a flat model edge on, from an angle.
fn framing(bounds: &Bounds, up: DVec3, aspect: f64, view_angle: f64) -> Camera {
    let mut camera = Camera::framing(bounds, up, aspect, view_angle);
    let back = (camera.position - camera.focal_point).normalize();
    let diagonal = bounds.size().length();
    let is_flat_along = |axis: &DVec3| bounds.size().dot(axis.abs()) < FLAT * diagonal;
    let across_the_picture = [camera.view_up, camera.view_up.cross(back)];
    if let Some(axis) = across_the_picture.into_iter().find(is_flat_along)
        && !is_flat_along(&back)
    {
        let half_angle = ((view_angle.to_radians() / 2.0).tan() * aspect.min(1.0)).atan();
        camera.position =
            camera.focal_point + (back + axis).normalize() * diagonal / 2.0 / half_angle.sin();
    }
    camera
}
