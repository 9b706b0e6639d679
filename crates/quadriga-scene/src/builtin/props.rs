//! The furniture of the built-in scenes. What stands is sunk a little, so that no two faces share
//! a plane.

use glam::{DAffine3, DVec3, dvec3};

use super::shapes::{Shape, polar};
use crate::noise::smoothstep;

/// A fluted column with a base and a capital.
pub(super) fn column(height: f64, around: u32, rings: u32) -> Shape {
    const FLUTES: f64 = 20.0;
    let foot = 0.3;
    let neck = height - 0.36;
    // With too few points for each flute, they would only make the shaft lumpy.
    let depth = if f64::from(around) < 2.0 * FLUTES { 0.0 } else { 0.07 };
    let flute = |angle: f64| depth * (angle * FLUTES / 2.0).sin().abs();
    let mut shape = Shape::rings(rings, around, false, |ring, angle| {
        let t = f64::from(ring) / f64::from(rings - 1);
        polar((0.33 - 0.06 * t * t) * (1.0 - flute(angle)), angle, foot + (neck - foot) * t)
    });
    let base = [
        [0.47, -0.05],
        [0.47, 0.1],
        [0.42, 0.1],
        [0.45, 0.15],
        [0.45, 0.2],
        [0.41, 0.25],
        [0.37, 0.26],
        [0.36, 0.32],
        [0.0, 0.32],
    ];
    let capital = [
        [0.0, -0.02],
        [0.3, -0.02],
        [0.3, 0.05],
        [0.35, 0.1],
        [0.41, 0.17],
        [0.43, 0.23],
        [0.47, 0.23],
        [0.47, 0.38],
        [0.0, 0.38],
    ];
    shape.add(&Shape::lathe(&base, around.div_ceil(2).max(4)), DAffine3::IDENTITY);
    shape.add(
        &Shape::lathe(&capital, around.div_ceil(2).max(4)),
        DAffine3::from_translation(DVec3::Y * neck),
    );
    shape
}

/// A round pedestal, 0.76 high.
pub(super) fn pedestal(radius: f64, around: u32) -> Shape {
    let profile = [
        [1.0, -0.05],
        [1.0, 0.16],
        [0.84, 0.16],
        [0.74, 0.26],
        [0.72, 0.4],
        [0.76, 0.54],
        [0.9, 0.62],
        [0.9, 0.76],
        [0.6, 0.76],
        [0.0, 0.76],
    ];
    Shape::lathe(&profile.map(|[out, y]| [out * radius, y]), around)
}

/// A round platform whose top is at 0, without the top, and with three steps down from it.
pub(super) fn steps(radius: f64, around: u32) -> Shape {
    let mut profile = vec![[0.0, -0.75]];
    for step in [2.0, 1.0, 0.0] {
        let radius = radius + 0.45 * step;
        let top = -0.25 * step;
        profile.extend([[radius, top - 0.25], [radius, top]]);
    }
    Shape::lathe(&profile, around)
}

/// A vase of height 1, with ribs on its belly.
pub(super) fn vase(around: u32, rings: u32) -> Shape {
    Shape::rings(rings + 2, around, false, |ring, angle| {
        let t = f64::from(ring.min(rings - 1)) / f64::from(rings - 1);
        let belly = smoothstep(0.0, 0.5, t).sqrt() * smoothstep(0.84, 0.42, t).powf(0.8);
        let flare = 0.1 * (1.0 - t).powi(14) + 0.11 * t.powi(9);
        let radius = 0.085 + flare + belly * (0.23 + 0.008 * (12.0 * angle).cos());
        match ring.checked_sub(rings) {
            None => polar(radius, angle, t - 0.01),
            Some(0) => polar(radius - 0.03, angle, 1.0),
            Some(_) => DVec3::Y * 0.8,
        }
    })
}

/// A ring in the XY plane, whose centre line has these half axes.
pub(super) fn ring([x, y]: [f64; 2], thickness: f64, along: u32, around: u32) -> Shape {
    Shape::tube(along, around, thickness, |t| dvec3(x * t.cos(), y * t.sin(), 0.0))
}
