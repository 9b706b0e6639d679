use glam::{Vec3, Vec4};
use quadriga::Part;
use quadriga_scene::{Camera, srgb_to_linear};

/// All that may change from frame to frame.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct View {
    /// Where the scene is seen from.
    pub camera: Camera,
    /// The time in seconds, for scenes that move.
    pub time: f64,
    /// The sRGB colour behind the scene, from 0 to 1, or `None` for transparent.
    pub background: Option<[f32; 3]>,
    /// How surfaces are lit.
    pub shading: Shading,
    /// Whether to colour each pixel by the GPU that drew it.
    pub tint_gpus: bool,
    /// Whether to leave out the clusters that cannot be seen. It does not change the picture.
    pub cull: bool,
}

/// How surfaces are lit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shading {
    /// By their materials, under lights that move with the camera.
    #[default]
    Pbr,
    /// Not at all: a pixel is the base colour exactly.
    Unlit,
}

impl View {
    /// The default background, a dark grey.
    pub const BACKGROUND: [f32; 3] = [0.2; 3];

    /// A lit view with culling.
    pub fn new(camera: Camera) -> Self {
        Self {
            camera,
            time: 0.0,
            background: Some(Self::BACKGROUND),
            shading: Shading::default(),
            tint_gpus: false,
            cull: true,
        }
    }

    /// The linear colour that marks a part's pixels, with an alpha of 1; or zero.
    pub(crate) fn tint(&self, part: &Part) -> Vec4 {
        let color = Vec3::from(gpu_tint(part.gpu()));
        if self.tint_gpus { color.map(srgb_to_linear).extend(1.0) } else { Vec4::ZERO }
    }

    /// The linear colour of a part's empty pixels. A tint shows where the screen is cut.
    pub(crate) fn clear_color(&self, part: &Part) -> [f32; 4] {
        let Some(background) = self.background else { return [0.0; 4] };
        let mut color = Vec3::from(background).map(srgb_to_linear);
        let [width, height] = part.size().map(u64::from);
        if self.tint_gpus && part.region().area() < width * height {
            color = color.lerp(self.tint(part).truncate(), 0.06);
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
