//! Samples of the light on a sphere, and where to take them.

use glam::Vec3A;

/// Replaces what is negative or not finite by 0, and limits the rest so that no sum overflows.
pub(super) fn sanitized(radiance: Vec3A) -> Vec3A {
    const LIMIT: Vec3A = Vec3A::splat(1e12);
    let is_sound = radiance.cmpgt(Vec3A::ZERO) & radiance.cmplt(Vec3A::INFINITY);
    Vec3A::select(is_sound, radiance, Vec3A::ZERO).min(LIMIT)
}

/// The light that arrives from a small part of the sphere.
#[derive(Clone, Copy, Default)]
pub(super) struct LightSample {
    /// The unit vector towards it.
    pub direction: Vec3A,
    /// Radiance times solid angle.
    pub energy: Vec3A,
}

/// The points of Hammersley's set, which cover the unit square evenly. `count` is a power of two.
pub(super) fn hammersley(count: u32) -> impl Iterator<Item = [f32; 2]> {
    let centered = move |step: u32| (step as f32 + 0.5) / count as f32;
    (0..count).map(move |nth| [nth, nth.reverse_bits() >> (32 - count.ilog2())].map(centered))
}
