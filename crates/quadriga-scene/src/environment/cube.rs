//! Cube maps of radiance, laid out as Vulkan's.

use glam::{Vec3A, vec3a};
use rayon::prelude::*;

use super::sampling::LightSample;

/// Six square faces, each with its top row first.
pub(super) struct CubeMap {
    pub side: u32,
    pub texels: Vec<Vec3A>,
}

impl CubeMap {
    /// Each texel is the mean of `radiance` in `samples`² unit directions.
    pub fn from_fn(side: u32, samples: u32, radiance: impl Fn(Vec3A) -> Vec3A + Sync) -> Self {
        Self::from_texels(side, |face, x, y| {
            let mut sum = Vec3A::ZERO;
            for down in y * samples..(y + 1) * samples {
                for across in x * samples..(x + 1) * samples {
                    sum += radiance(point(side * samples, face, across, down).normalize());
                }
            }
            sum / (samples * samples) as f32
        })
    }

    fn from_texels(side: u32, texel: impl Fn(u32, u32, u32) -> Vec3A + Sync) -> Self {
        let mut texels = vec![Vec3A::ZERO; (6 * side * side) as usize];
        texels.par_chunks_mut(side as usize).zip(0..6 * side).for_each(|(row, nth)| {
            (0..).zip(row).for_each(|(x, value)| *value = texel(nth / side, x, nth % side));
        });
        Self { side, texels }
    }

    fn texel(&self, face: u32, x: u32, y: u32) -> Vec3A {
        self.texels[((face * self.side + y) * self.side + x) as usize]
    }

    /// The next mip level.
    pub fn halved(&self) -> Self {
        Self::from_texels(self.side / 2, |face, x, y| {
            let texel = |right, down| self.texel(face, 2 * x + right, 2 * y + down);
            (texel(0, 0) + texel(1, 0) + texel(0, 1) + texel(1, 1)) / 4.0
        })
    }

    /// The unit vector through a texel's centre, and the solid angle that the texel covers.
    pub fn direction_and_solid_angle(&self, index: usize) -> (Vec3A, f32) {
        let side = self.side;
        let index = index as u32;
        let point = point(side, index / side / side, index % side, index / side % side);
        let nearness = point.length_recip();
        (point * nearness, 4.0 * nearness * nearness * nearness / (side * side) as f32)
    }

    pub fn light_samples(&self) -> impl Iterator<Item = LightSample> {
        let footprints =
            || (0..self.texels.len()).map(|index| self.direction_and_solid_angle(index));
        // The correction makes the solid angles add up to the sphere's exactly.
        let total: f64 = footprints().map(|(_, angle)| f64::from(angle)).sum();
        let correction = (4.0 * std::f64::consts::PI / total) as f32;
        footprints().zip(&self.texels).map(move |((direction, angle), &radiance)| LightSample {
            direction,
            energy: radiance * (angle * correction),
        })
    }
}

/// A cube whose faces have a rim of their neighbours' texels, so that filtering shows no seam.
pub(super) struct SeamlessCube(CubeMap);

impl SeamlessCube {
    pub fn new(cube: &CubeMap) -> Self {
        let side = cube.side;
        Self(CubeMap::from_texels(side + 2, |face, x, y| {
            if (1..=side).contains(&x) && (1..=side).contains(&y) {
                return cube.texel(face, x - 1, y - 1);
            }
            let [s, t] = [x, y].map(|step| (2.0 * step as f32 - 1.0) / side as f32 - 1.0);
            let FacePoint { face, s, t } = locate(on_face(face, s, t));
            let [x, y] = [s, t].map(|at| (((at + 1.0) / 2.0 * side as f32) as u32).min(side - 1));
            cube.texel(face, x, y)
        }))
    }

    /// The radiance towards `direction`, filtered bilinearly.
    #[inline]
    pub fn sample(&self, direction: Vec3A) -> Vec3A {
        let FacePoint { face, s, t } = locate(direction);
        let half = (self.0.side - 2) as f32 / 2.0;
        let x = (s + 1.0) * half + 0.5;
        let y = (t + 1.0) * half + 0.5;
        let left = x as u32;
        let top = y as u32;
        let row =
            |y| self.0.texel(face, left, y).lerp(self.0.texel(face, left + 1, y), x - left as f32);
        row(top).lerp(row(top + 1), y - top as f32)
    }
}

/// A texel's centre on the cube from -1 to 1.
fn point(side: u32, face: u32, x: u32, y: u32) -> Vec3A {
    let coordinate = |step: u32| (2 * step + 1) as f32 / side as f32 - 1.0;
    on_face(face, coordinate(x), coordinate(y))
}

/// The inverse of [`locate`].
fn on_face(face: u32, s: f32, t: f32) -> Vec3A {
    match face {
        0 => vec3a(1.0, -t, -s),
        1 => vec3a(-1.0, -t, s),
        2 => vec3a(s, 1.0, t),
        3 => vec3a(s, -1.0, -t),
        4 => vec3a(s, -t, 1.0),
        _ => vec3a(-s, -t, -1.0),
    }
}

/// A point on a face of the cube. `s` and `t` go from -1 to 1 across and down it.
struct FacePoint {
    face: u32,
    s: f32,
    t: f32,
}

/// Where a direction meets the cube.
#[inline]
fn locate(direction: Vec3A) -> FacePoint {
    let [x, y, z] = direction.to_array();
    let size = direction.abs();
    if size.z >= size.x && size.z >= size.y {
        FacePoint { face: 4 + u32::from(z < 0.0), s: x / z, t: -y / size.z }
    } else if size.y >= size.x {
        FacePoint { face: 2 + u32::from(y < 0.0), s: x / size.y, t: z / y }
    } else {
        FacePoint { face: u32::from(x < 0.0), s: -z / x, t: -y / size.x }
    }
}
