//! Where the scene is seen from.

use glam::{DQuat, DVec3};
use serde::{Deserialize, Serialize};

use crate::{Bounds, Error, Result};

/// A camera in world space.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Camera {
    /// Where the eye is.
    pub position: DVec3,
    /// The target that it looks at, and orbits.
    #[doc(alias = "target", alias = "look at")]
    pub focal_point: DVec3,
    /// The direction that is up in the picture; need not be perpendicular to the view.
    pub view_up: DVec3,
    /// The vertical field of view in degrees.
    #[doc(alias = "fov")]
    pub view_angle: f64,
    /// Whether its rays are parallel. It then sees as much at every distance as `view_angle` gives
    /// at the focal point.
    pub orthographic: bool,
}

impl Camera {
    /// A perspective camera as given. [`validate`](Self::validate) says whether it defines a view.
    pub fn new(position: DVec3, focal_point: DVec3, view_up: DVec3, view_angle: f64) -> Self {
        Self { position, focal_point, view_up, view_angle, orthographic: false }
    }

    /// The camera that sees all of `bounds` from the front, and still does as it orbits about `up`.
    ///
    /// The front is +Z when +Y is up and -Y when +Z is up. `aspect` is width over height.
    #[doc(alias = "zoom to fit")]
    pub fn framing(bounds: &Bounds, up: DVec3, aspect: f64, view_angle: f64) -> Self {
        const MARGIN: f64 = 1.04;
        let up = up.normalize_or(DVec3::Y);
        let front = front(up);

        // As the camera orbits, the box sweeps a cylinder about `up`.
        let half = bounds.size() / 2.0;
        let half_height = half.dot(up.abs());
        let radius = [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)]
            .map(|(x, y)| (half * DVec3::new(x, y, 1.0)).reject_from_normalized(up).length())
            .into_iter()
            .fold(0.0, f64::max);

        let vertical = (view_angle.to_radians() / 2.0).tan();
        let horizontal = (vertical * aspect).atan();
        let fit = (radius + half_height / vertical).max(radius / horizontal.sin()) * MARGIN;

        let center = bounds.center();
        let distance = if fit > 0.0 { fit } else { 1.0 };
        // A shorter step would be lost to rounding this far from the origin.
        let distance = distance.max(center.abs().max_element() * 1e-13);
        Self::new(center + front * distance, center, up, view_angle)
    }

    /// The camera turned counter-clockwise about `view_up` through the focal point.
    #[must_use]
    pub fn orbited(&self, degrees: f64) -> Self {
        let axis = self.view_up.normalize_or(DVec3::Y);
        let turn = DQuat::from_axis_angle(axis, degrees.to_radians());
        Self { position: self.focal_point + turn * (self.position - self.focal_point), ..*self }
    }

    /// Checks that the camera defines a view.
    ///
    /// # Errors
    /// If a value is not finite, the position is the focal point, up is along the line of sight,
    /// or the angle is not between 0 and 180 degrees.
    pub fn validate(&self) -> Result<()> {
        let refuse = |cause| Err(Error::InvalidCamera(cause));
        if ![self.position, self.focal_point, self.view_up].iter().all(|vector| vector.is_finite())
        {
            return refuse("its position, focal point and view-up must be finite");
        }
        if !(self.view_angle > 0.0 && self.view_angle < 180.0) {
            return refuse("its view angle must be above 0 and below 180 degrees");
        }
        let Some(forward) = (self.focal_point - self.position).try_normalize() else {
            return refuse("its position is its focal point; move one of them");
        };
        if forward.cross(self.view_up.normalize_or_zero()).length() < 1e-9 {
            return refuse("its view-up is zero or along the line of sight; give another view-up");
        }
        Ok(())
    }
}

/// The side from which a model is first seen, given its unit `up`.
pub(crate) fn front(up: DVec3) -> DVec3 {
    let front = if up.z.abs() > 0.9 { DVec3::NEG_Y * up.z.signum() } else { DVec3::Z };
    front.reject_from_normalized(up).normalize()
}
