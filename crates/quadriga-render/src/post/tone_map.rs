//! The one pass at full size that turns HDR light into a picture: it lays the blur and the glow
//! over the scene, maps the tones, and puts the background behind.

use quadriga::Layer;

use super::chain::{Chain, ChainImage};
use super::pipeline::PostShader;
use super::settings::PostSettings;

const TONE_MAP: PostShader = PostShader {
    name: "tone map",
    source: concat!(
        include_str!("thin_lens.wgsl"),
        include_str!("tone_map.wgsl"),
        include_str!("composite.wgsl")
    ),
};

/// What the effects before tone mapping have made so far.
pub(super) struct HdrImages {
    /// Linear half floats at full size, with coverage for alpha. An effect may replace it.
    pub color: ChainImage,
    pub blur: Option<Blur>,
    pub glow: Option<Glow>,
}

/// The result of depth of field, at half the picture's size.
#[derive(Clone, Copy)]
pub(super) struct Blur {
    /// The sharp picture.
    pub downsampled: ChainImage,
    /// The layer that is laid over the sharp picture.
    pub image: ChainImage,
}

/// The result of bloom, which is to be filtered and multiplied by `gain`.
#[derive(Clone, Copy)]
pub(super) struct Glow {
    pub image: ChainImage,
    pub gain: f32,
}

pub(super) fn add(chain: &mut Chain, settings: &PostSettings, hdr: HdrImages) -> ChainImage {
    let HdrImages { color, blur, glow } = hdr;
    let filtered = |image: ChainImage| image.within(image.texel_side() / 2);
    let mut inputs = vec![color.same_texel()];
    if let Some(blur) = blur {
        inputs.extend([ChainImage::DEPTH.same_texel(), filtered(blur.image)]);
    }
    inputs.extend(glow.map(|glow| filtered(glow.image)));
    let entry = match (blur, glow) {
        (Some(_), Some(_)) => "with_blur_and_glow",
        (Some(_), None) => "with_blur",
        (None, Some(_)) => "with_glow",
        (None, None) => "scene_alone",
    };
    let gain = glow.map_or(0.0, |glow| glow.gain);
    let texel_side = glow.map_or(1, |glow| glow.image.texel_side());
    let rest = [gain, 1.0 / texel_side as f32, f32::from(settings.tone_map), 0.0];
    let constants = [settings.background, settings.thin_lens(), rest];
    chain.add(TONE_MAP.pipeline(entry, Layer::COLOR_FORMAT), 0, &inputs, constants.as_flattened())
}
