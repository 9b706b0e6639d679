//! Repeatable randomness and soft edges, for all that is generated.

use glam::{DVec3, IVec3};

/// A value in `0..1` that depends only on the lattice point.
pub(crate) fn hash(point: IVec3) -> f64 {
    let point = point.as_uvec3();
    let mut bits = point.x.wrapping_mul(0x8da6_b343)
        ^ point.y.wrapping_mul(0xd816_3841)
        ^ point.z.wrapping_mul(0xcb1a_b31f).wrapping_add(0x9e37_79b9);
    for _ in 0..2 {
        bits = (bits ^ (bits >> 15)).wrapping_mul(0x2c1b_3c6d);
    }
    f64::from(bits) / 4_294_967_296.0
}

/// Smooth value noise in `-1..1`, with features about one unit across.
pub(crate) fn noise(point: DVec3) -> f64 {
    let floor = point.floor();
    let cell = floor.as_ivec3();
    let t = point - floor;
    let t = t * t * t * (t * (t * 6.0 - 15.0) + 10.0);
    let mix = |a: f64, b: f64, t: f64| a + (b - a) * t;
    let row = |y, z| mix(hash(cell + IVec3::new(0, y, z)), hash(cell + IVec3::new(1, y, z)), t.x);
    let layer = |z| mix(row(0, z), row(1, z), t.y);
    mix(layer(0), layer(1), t.z) * 2.0 - 1.0
}

/// Fractional Brownian motion: octaves of noise, each about twice as fine and half as strong as
/// the last.
pub(crate) fn fractal_noise(mut point: DVec3, octaves: u32) -> f64 {
    let mut sum = 0.0;
    let mut strength = 0.5;
    for _ in 0..octaves {
        sum += strength * noise(point);
        // Turning each octave hides the lattice.
        point = DVec3::new(0.8 * point.y + 0.6 * point.z, 0.8 * point.z - 0.6 * point.y, point.x)
            * 2.03;
        strength /= 2.0;
    }
    sum
}

/// Rises smoothly from 0 at `from` to 1 at `to`, which may be the lower.
pub(crate) fn smoothstep(from: f64, to: f64, value: f64) -> f64 {
    let t = ((value - from) / (to - from)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}
