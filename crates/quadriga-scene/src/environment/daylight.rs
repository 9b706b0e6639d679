//! A painted day: a gradient, a glow about the sun, one layer of cloud, and hills about a lake.

use glam::{DVec3, Vec3, dvec3};

use crate::noise::{fractal_noise, smoothstep};

/// The sine of an elevation that is above every hill.
const SKYLINE: f64 = 0.09;

pub(super) fn radiance(towards_sun: Vec3) -> impl Fn(Vec3) -> Vec3 + Sync {
    let day = Day::new(towards_sun.as_dvec3().normalize_or(DVec3::Y));
    move |direction| (day.toward(direction.as_dvec3()) * day.brightness).as_vec3()
}

struct Day {
    sun: DVec3,
    brightness: f64,
    sunlight: DVec3,
    zenith: DVec3,
    /// The colour at the horizon, towards the sun and away from it.
    haze: [DVec3; 2],
}

impl Day {
    fn new(sun: DVec3) -> Self {
        let evening = smoothstep(0.75, 0.2, sun.y);
        Self {
            sun,
            brightness: (1.0 - 0.2 * evening) * (0.03 + 0.97 * smoothstep(-0.25, 0.08, sun.y)),
            sunlight: dvec3(1.0, 0.96, 0.88).lerp(dvec3(1.0, 0.62, 0.32), evening),
            zenith: dvec3(0.09, 0.22, 0.56).lerp(dvec3(0.07, 0.15, 0.38), evening),
            haze: [
                dvec3(0.85, 0.86, 0.86).lerp(dvec3(1.7, 0.95, 0.4), evening),
                dvec3(0.56, 0.69, 0.85).lerp(dvec3(0.72, 0.54, 0.5), evening),
            ],
        }
    }

    fn toward(&self, direction: DVec3) -> DVec3 {
        const LAKE_BED: DVec3 = dvec3(0.05, 0.085, 0.095);
        if direction.y >= 0.0 {
            return self.above(direction, 4);
        }
        // Ripples blur the reflection, so it does without the clouds' finer octaves.
        let mirrored = self.above(direction.with_y(-direction.y), 2);
        LAKE_BED.lerp(mirrored, 0.05 + 0.75 * (1.0 + direction.y).powi(5))
    }

    fn above(&self, direction: DVec3, octaves: u32) -> DVec3 {
        let height = direction.y;
        let sunward = 0.5 + 0.5 * direction.dot(self.sun);
        let haze = self.haze[1].lerp(self.haze[0], sunward * sunward);
        let blue = self.zenith.lerp(dvec3(0.2, 0.38, 0.68), (1.0 - height).powi(3));
        let clear = blue.lerp(haze, (1.0 - height).powi(8));

        let (cover, thickness) = clouds(direction, octaves);
        let lit = self.sunlight.lerp(DVec3::ONE, 0.2) * (1.05 + 0.6 * sunward.powi(4));
        let cloud = lit.lerp(self.haze[1] * 0.75, 0.75 * thickness);
        let glow =
            (0.25 * sunward.powi(24) + 1.2 * sunward.powi(400)) * smoothstep(0.0, 0.06, height);
        let sky = clear.lerp(cloud, cover) + self.sunlight * glow;
        if height < SKYLINE { hills(direction, sky, haze) } else { sky }
    }
}

/// How much of the sky the clouds hide in a direction above the horizon, and how thick they are.
fn clouds(direction: DVec3, octaves: u32) -> (f64, f64) {
    // The layer curves down to the horizon, where a flat one would be finer than the texels.
    let place = direction.with_y(0.0) / (direction.y + 0.22);
    let density = fractal_noise(place * dvec3(1.3, 0.0, 1.9) + dvec3(7.3, 0.4, 2.6), octaves);
    (
        0.85 * smoothstep(0.02, 0.4, density) * smoothstep(0.0, 0.16, direction.y),
        smoothstep(0.2, 0.55, density),
    )
}

/// Paints two ranges over `sky`, the further one the hazier.
fn hills(direction: DVec3, sky: DVec3, haze: DVec3) -> DVec3 {
    // An edge sharper than a texel would show as steps.
    const SOFTNESS: f64 = 0.008;
    [(0.045, 0.55), (0.02, 0.28)].into_iter().fold(sky, |behind, (mean, haziness)| {
        let crest = mean + 0.04 * fractal_noise(direction.with_y(100.0 * mean) * 5.0, 3);
        let color = dvec3(0.06, 0.11, 0.19).lerp(haze * 0.8, haziness);
        behind.lerp(color, smoothstep(crest + SOFTNESS, crest - SOFTNESS, direction.y))
    })
}
