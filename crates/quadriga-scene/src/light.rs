//! Lights that a model brings with it.

use glam::DVec3;

/// A light with no extent, in world space.
#[derive(Clone, Copy, Debug, PartialEq)]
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
    /// In lux for a directional light, and in candela for the others.
    pub intensity: f32,
    /// The distance at which it has faded out, or `None` if it only obeys the inverse-square law.
    pub range: Option<f32>,
}

impl Light {
    /// A white light of intensity 1 and unlimited range. Set the fields for anything else.
    pub fn new(kind: LightKind, position: DVec3, direction: DVec3) -> Self {
        let direction = direction.normalize_or(DVec3::NEG_Z);
        Self { kind, position, direction, color: [1.0; 3], intensity: 1.0, range: None }
    }
}

/// How a light spreads.
#[derive(Clone, Copy, Debug, PartialEq)]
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
