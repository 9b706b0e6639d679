//! Light from all directions, prepared for the split sum of Karis, "Real Shading in Unreal
//! Engine 4" (2013).

mod brdf;
mod cube;
mod daylight;
mod file;
mod highlights;
mod irradiance;
mod panorama;
mod prefilter;
mod sampling;
mod studio;

use std::fmt;
use std::path::Path;
use std::sync::{Arc, LazyLock};

use glam::{DMat3, DVec3, Vec3};

pub use brdf::{BRDF_SIDE, brdf_table};

use crate::Result;
use cube::CubeMap;
use sampling::sanitized;

/// This side of a cube face is enough for reflections.
const SIDE: u32 = 128;
/// An environment that is also seen directly, as a skybox, needs this side.
const SKY_SIDE: u32 = 256;

/// An environment map for image-based lighting: the light from all directions, with +Y up,
/// prefiltered for every roughness. Cloning shares it.
#[doc(alias = "IBL", alias = "image-based light", alias = "HDRI", alias = "skybox")]
#[derive(Clone)]
pub struct Environment(Arc<Filtered>);

struct Filtered {
    side: u32,
    levels: Vec<Vec<[u16; 4]>>,
    irradiance: [Vec3; 9],
}

impl Environment {
    /// Reads an equirectangular image: Radiance HDR, OpenEXR, or any sRGB image that a
    /// [`Texture`](crate::Texture) can be. Its middle lies towards -Z, with +X to the right of it.
    ///
    /// Values that are negative or not finite count as 0.
    ///
    /// # Errors
    /// If the file is unreadable, damaged, of another kind, or has more than 16384×8192 pixels.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let panorama = file::read(path.as_ref())?;
        // Each texel takes several samples, so that a small sun does not fall between them.
        let cube = CubeMap::from_fn(SKY_SIDE, 3, |direction| panorama.sample(direction));
        Ok(Self::new(cube, irradiance::project(panorama.light_samples())))
    }

    /// Samples `radiance`, a function of the unit vector towards the light, about once a degree.
    ///
    /// Values that are negative or not finite count as 0.
    pub fn from_fn(radiance: impl Fn(Vec3) -> Vec3 + Sync) -> Self {
        Self::generate(SIDE, radiance)
    }

    /// A neutral photo studio with soft boxes, brighter above and in front (+Z). Its mean radiance
    /// is about 1.
    pub fn studio() -> Self {
        static STUDIO: LazyLock<Environment> =
            LazyLock::new(|| Environment::from_fn(studio::radiance()));
        STUDIO.clone()
    }

    /// A sky with haze and soft clouds over far hills and a lake, the warmer the lower the sun.
    ///
    /// It glows about the sun but leaves out the sun itself, which is a directional
    /// [`Light`](crate::Light) of an intensity near 3.
    pub fn daylight(towards_sun: Vec3) -> Self {
        Self::generate(SKY_SIDE, daylight::radiance(towards_sun))
    }

    fn generate(side: u32, radiance: impl Fn(Vec3) -> Vec3 + Sync) -> Self {
        let cube =
            CubeMap::from_fn(side, 1, |direction| sanitized(radiance(direction.into()).into()));
        let irradiance = irradiance::project(cube.halved().light_samples());
        Self::new(cube, irradiance)
    }

    fn new(cube: CubeMap, irradiance: [Vec3; 9]) -> Self {
        Self(Arc::new(Filtered { side: cube.side, levels: prefilter::levels(cube), irradiance }))
    }

    /// The rotation from an environment's directions to those of a scene with this `up`. Its +Z
    /// becomes the side from which [`Camera::framing`](crate::Camera::framing) looks.
    pub fn orientation(up: DVec3) -> DMat3 {
        let up = up.normalize_or(DVec3::Y);
        let front = crate::camera::front(up);
        DMat3::from_cols(up.cross(front), up, front)
    }

    /// The side of the first level's faces, in texels.
    pub fn side(&self) -> u32 {
        self.0.side
    }

    /// The mip chain of a cube map of RGBA half floats, down to a side of 8.
    ///
    /// A level is six faces in Vulkan's order and orientation. Level `i` is the radiance that the
    /// GGX lobe of perceptual roughness `i / (len - 1)` gathers, limited to 16384.
    pub fn levels(&self) -> &[Vec<[u16; 4]>] {
        &self.0.levels
    }

    /// The irradiance divided by π, as a polynomial of the unit normal: the coefficients of 1, x, y,
    /// z, xy, yz, zx, x² - y² and 3z² - 1.
    ///
    /// The sum can dip below 0 on the far side from a strong sun, so clamp it.
    pub fn irradiance(&self) -> [Vec3; 9] {
        self.0.irradiance
    }
}

impl fmt::Debug for Environment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Environment({0}×{0}, mean {1})", self.side(), self.0.irradiance[0])
    }
}
