//! A painted sky: a gradient, a glow about the sun, one layer of cloud, and hazy ground.

use glam::{DVec3, Vec3, dvec3};

use crate::noise::{fractal, ramp};

pub(super) fn radiance(towards_sun: Vec3) -> impl Fn(Vec3) -> Vec3 + Sync {
    let sun = towards_sun.as_dvec3().normalize_or(DVec3::Y);
    let evening = ramp(0.75, 0.1, sun.y);
    let sunlight = dvec3(1.0, 0.96, 0.88).lerp(dvec3(1.0, 0.66, 0.36), evening);
    let zenith = dvec3(0.09, 0.23, 0.62).lerp(dvec3(0.07, 0.17, 0.46), evening);
    let far_haze = dvec3(0.60, 0.72, 0.86).lerp(dvec3(0.62, 0.56, 0.58), evening);
    let ground = dvec3(0.17, 0.16, 0.14) * (0.7 + 0.7 * sun.y.max(0.0));
    let daytime = 0.03 + 0.97 * ramp(-0.25, 0.08, sun.y);

    move |direction| {
        let direction = direction.as_dvec3();
        let (height, sunward) = (direction.y.abs(), 0.5 + 0.5 * direction.dot(sun));
        let haze = far_haze.lerp(sunlight * 1.15, (0.3 + 0.7 * evening) * sunward * sunward);
        let color = if direction.y < 0.0 {
            ground.lerp(haze, 1.0 / (1.0 + 60.0 * height * height))
        } else {
            let blue = zenith.lerp(dvec3(0.24, 0.42, 0.74), (1.0 - height).powi(3));
            let clear = blue.lerp(haze, (1.0 - height).powi(9));
            let (cover, thickness) = clouds(direction);
            let lit = sunlight.lerp(DVec3::ONE, 0.35) * (0.95 + 0.5 * sunward.powi(4));
            let cloud = lit.lerp(far_haze * 0.8, 0.75 * thickness);
            let glow = 0.25 * sunward.powi(24) + 1.2 * sunward.powi(400);
            clear.lerp(cloud, cover) + sunlight * glow * ramp(0.0, 0.06, height)
        };
        (color * daytime).as_vec3()
    }
}

/// How much of the sky the clouds hide in a direction above the horizon, and how thick they are.
fn clouds(direction: DVec3) -> (f64, f64) {
    // The layer curves down to the horizon, where a flat one would be finer than the texels.
    let place = direction.with_y(0.0) / (direction.y + 0.22);
    let density = fractal(place * dvec3(1.3, 0.0, 1.9) + dvec3(7.3, 0.4, 2.6), 4);
    (0.85 * ramp(0.02, 0.36, density) * ramp(0.0, 0.16, direction.y), ramp(0.2, 0.55, density))
}
