//! The camera and the options of one frame.

use glam::{DVec3, Vec3, Vec4};
use quadriga::{Error, Eye, Part, Result};
use quadriga_scene::{Camera, srgb_to_linear};

use crate::post::effects::Effects;

const MIN_SHADOW_SIDE: u32 = 64;
/// How much of a GPU's tint is mixed into the background of its region.
const BACKGROUND_TINT: f32 = 0.06;

/// The camera and the render settings: all that may change from frame to frame.
#[doc(alias = "render settings")]
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct View {
    /// Where the scene is seen from.
    pub camera: Camera,
    /// How far apart the eyes are in [stereo](quadriga::Plan::stereo), in the scene's units, or
    /// `None` for a thirtieth of the distance to the focal point. Their pictures agree at that
    /// point. A negative distance swaps them.
    #[doc(alias = "interocular distance", alias = "IPD")]
    pub eye_separation: Option<f64>,
    /// The time in seconds, for scenes that move.
    pub time: f64,
    /// How much later the next frame will be, for which an offloaded simulation works ahead.
    pub time_step: f64,
    /// The sRGB colour behind the scene, from 0 to 1, or `None` for transparent.
    pub background: Option<[f32; 3]>,
    /// Whether a scene that shows its environment draws it as a skybox, in place of the background.
    #[doc(alias = "skybox")]
    pub shows_sky: bool,
    /// The direction in the scene that is up in its environment.
    pub sky_up: DVec3,
    /// How surfaces are lit.
    pub shading: Shading,
    /// Whether surfaces are lit forward or deferred. It does not change the picture.
    pub pipeline: Pipeline,
    /// Whether the scene's first eight lights cast shadows.
    pub shadows: bool,
    /// The resolution of a shadow map in texels, from 64. Each face of a cube map has a quarter of it.
    #[doc(alias = "shadow map resolution")]
    pub shadow_side: u32,
    /// The exposure in stops, each of which doubles the light.
    pub exposure: f32,
    /// Whether bright light is compressed by Khronos PBR Neutral, and not clipped.
    pub tone_map: bool,
    /// The post-processing effects.
    pub effects: Effects,
    /// How strongly depth of field blurs. At 1, a point at infinity becomes a disc whose radius is
    /// a hundredth of the picture's height. The camera's focal point stays sharp.
    pub aperture: f32,
    /// Whether to colour each pixel by the GPU that drew it.
    pub tint_gpus: bool,
    /// The [tint](gpu_tint) of the first GPU, where other processes use those before it.
    pub first_tint: usize,
    /// Whether frustum, back-face and occlusion culling leave out the clusters that cannot be seen.
    /// It does not change the picture.
    pub cull: bool,
}

/// How surfaces are lit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shading {
    /// By their materials, under the scene's lights and environment.
    #[default]
    Pbr,
    /// In a few flat tones. It goes well with [`Effects::outline`].
    Toon,
    /// Not at all: a pixel is the base colour exactly.
    Unlit,
}

/// The render path, forward or deferred, which says when opaque surfaces are lit.
#[doc(alias = "render path")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pipeline {
    /// Deferred with shadows, and otherwise forward.
    #[default]
    Auto,
    /// As they are drawn. With shadows, a depth prepass comes first.
    Forward,
    /// Afterwards, from a G-buffer that holds the surface of each pixel.
    #[doc(alias = "G-buffer")]
    Deferred,
}

impl View {
    /// The least [`shadow_side`](Self::shadow_side). It is public only for the other crates of Quadriga.
    #[doc(hidden)]
    pub const MIN_SHADOW_SIDE: u32 = MIN_SHADOW_SIDE;

    /// The default background, a dark grey.
    pub const BACKGROUND: [f32; 3] = [0.2; 3];

    /// A lit view with shadows and culling, and no effects.
    pub fn new(camera: Camera) -> Self {
        Self {
            camera,
            eye_separation: None,
            time: 0.0,
            time_step: 1.0 / 60.0,
            background: Some(Self::BACKGROUND),
            shows_sky: true,
            sky_up: DVec3::Y,
            pipeline: Pipeline::default(),
            shadows: true,
            shadow_side: 2048,
            exposure: 0.0,
            tone_map: true,
            effects: Effects::default(),
            aperture: 1.0,
            shading: Shading::default(),
            tint_gpus: false,
            first_tint: 0,
            cull: true,
        }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        self.camera.validate().map_err(Error::renderer)?;
        let numbers = [self.time, self.time_step, self.exposure.into(), self.aperture.into()];
        let mut numbers = numbers.into_iter().chain(self.eye_separation);
        if !numbers.all(f64::is_finite) || self.sky_up.try_normalize().is_none() {
            return Err(Error::renderer(
                "a view's numbers must be finite, and its sky_up not zero",
            ));
        }
        if self.shadow_side < MIN_SHADOW_SIDE {
            return Err(Error::renderer(format!(
                "a shadow map needs at least {MIN_SHADOW_SIDE} texels a side"
            )));
        }
        Ok(())
    }

    /// How far right of the camera an eye lies.
    pub(crate) fn eye_offset(&self, eye: Option<Eye>) -> f64 {
        let usual = self.camera.position.distance(self.camera.focal_point) / 30.0;
        eye.map_or(0.0, Eye::side) * self.eye_separation.unwrap_or(usual) / 2.0
    }

    /// The linear colour behind the scene.
    pub(crate) fn linear_background(&self) -> [f32; 4] {
        let linear = |[red, green, blue]: [f32; 3]| [red, green, blue].map(srgb_to_linear);
        self.background.map_or([0.0; 4], |color| Vec3::from(linear(color)).extend(1.0).into())
    }

    /// The linear colour that marks a part's pixels, with an alpha of 1; or zero.
    pub(crate) fn tint(&self, part: &Part) -> Vec4 {
        let color = Vec3::from(gpu_tint(self.first_tint.wrapping_add(part.gpu())));
        if self.tint_gpus { color.map(srgb_to_linear).extend(1.0) } else { Vec4::ZERO }
    }

    /// The linear colour of a part's empty pixels. A tint shows where the screen is cut.
    pub(crate) fn clear_color(&self, part: &Part) -> [f32; 4] {
        // Post-processing puts the background behind what it has tone-mapped.
        if self.background.is_none() || self.effects.need_hdr() {
            return [0.0; 4];
        }
        let mut color = Vec4::from(self.linear_background()).truncate();
        let [width, height] = part.window().picture.map(u64::from);
        if self.tint_gpus && (part.region().area() < width * height || part.eye().is_some()) {
            color = color.lerp(self.tint(part).truncate(), BACKGROUND_TINT);
        }
        color.extend(1.0).into()
    }
}

/// The sRGB colour that [`View::tint_gpus`] gives the GPU at this index.
pub fn gpu_tint(gpu: usize) -> [f32; 3] {
    // Neighbours get opposite hues, and none repeats within 32.
    let hue = (0.06 + gpu as f32 * 0.5 + (gpu / 2) as f32 * 0.309).fract();
    let ramps = ((Vec3::new(0.0, 4.0, 2.0) + hue * 6.0) % 6.0 - 3.0).abs() - 1.0;
    ramps.clamp(Vec3::ZERO, Vec3::ONE).lerp(Vec3::ONE, 0.2).into()
}
