//! Axis-aligned boxes: single precision within a mesh, double precision in the world.

use glam::{DAffine3, DVec3, Vec3};
use serde::{Deserialize, Serialize};

/// An axis-aligned bounding box around stored positions, relative to their mesh's origin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Aabb {
    /// The lowest corner.
    pub min: Vec3,
    /// The highest corner.
    pub max: Vec3,
}

impl Aabb {
    pub(crate) const EMPTY: Self = Self { min: Vec3::INFINITY, max: Vec3::NEG_INFINITY };

    pub(crate) fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// The smallest world-space box around this one after `transform`.
    pub fn transformed(&self, transform: &DAffine3) -> Bounds {
        let mut bounds = Bounds::point(transform.translation);
        for axis in 0..3 {
            let direction = transform.matrix3.col(axis);
            let low = direction * f64::from(self.min[axis]);
            let high = direction * f64::from(self.max[axis]);
            bounds.min += low.min(high);
            bounds.max += low.max(high);
        }
        bounds
    }
}

/// An axis-aligned bounding box in world space.
#[doc(alias = "AABB", alias = "bounding box")]
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bounds {
    /// The lowest corner.
    pub min: DVec3,
    /// The highest corner.
    pub max: DVec3,
}

impl Bounds {
    pub(crate) fn point(point: DVec3) -> Self {
        Self { min: point, max: point }
    }

    /// The middle of the box.
    pub fn center(&self) -> DVec3 {
        self.min.midpoint(self.max)
    }

    /// The length of each side.
    pub fn size(&self) -> DVec3 {
        self.max - self.min
    }

    /// The smallest box around both.
    #[must_use]
    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }
}
