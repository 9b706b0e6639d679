//! Lights that a model brings with it.

use glam::{DQuat, DVec3};
use serde::{Deserialize, Serialize};

/// A punctual light, which has no extent, in world space.
#[doc(alias = "punctual light")]
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Light {
    /// How it spreads.
    pub kind: LightKind,
    /// Where it is. A directional light ignores this.
    pub position: DVec3,
    /// The unit vector along which it shines. A point light ignores this.
    pub direction: DVec3,
    /// Its linear colour.
    pub color: [f32; 3],
    /// Its intensity, in lux for a directional light, and in candela for the others.
    pub intensity: f32,
    /// The distance at which it has faded out, or `None` if it only obeys the inverse-square law.
    pub range: Option<f32>,
    /// How it moves. `position` and `direction` are those at time 0.
    pub orbit: Option<Orbit>,
}

impl Light {
    /// A white light of intensity 1 and unlimited range. Set the fields for anything else.
    pub fn new(kind: LightKind, position: DVec3, direction: DVec3) -> Self {
        let direction = direction.normalize_or(DVec3::NEG_Z);
        Self {
            kind,
            position,
            direction,
            color: [1.0; 3],
            intensity: 1.0,
            range: None,
            orbit: None,
        }
    }

    /// The light as it stands at a time: turned along its orbit, if it has one.
    #[must_use]
    pub fn at(&self, seconds: f64) -> Self {
        let Some(Orbit { center, axis, radians_per_second }) = self.orbit else { return *self };
        let axis = axis.normalize_or(DVec3::Y);
        let turn = DQuat::from_axis_angle(axis, radians_per_second * seconds);
        let position = center + turn * (self.position - center);
        Self { position, direction: turn * self.direction, ..*self }
    }
}

/// A steady turning about a line in world space.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Orbit {
    /// A point on the line.
    pub center: DVec3,
    /// The line's direction.
    pub axis: DVec3,
    /// The speed, counter-clockwise as seen from where `axis` points.
    pub radians_per_second: f64,
}

impl Orbit {
    /// An orbit about `axis`, or about +Y if that is zero.
    pub fn new(center: DVec3, axis: DVec3, radians_per_second: f64) -> Self {
        Self { center, axis: axis.normalize_or(DVec3::Y), radians_per_second }
    }
}

/// How a light spreads.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum LightKind {
    /// In parallel rays, like the sun.
    Directional,
    /// Equally in all directions.
    Point,
    /// In a cone.
    Spot {
        /// The angle from the axis, in radians, at which it starts to fade.
        inner: f32,
        /// The angle at which it ends: above `inner`, and at most a right angle.
        outer: f32,
    },
}
