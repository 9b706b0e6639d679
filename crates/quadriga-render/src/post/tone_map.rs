//! The one pass at full size that turns light into a picture: it lays the blur and the glow over
//! the scene, maps the tones, and puts the background behind.

use quadriga::Layer;

use super::Settings;
use super::bloom::Glow;
use super::chain::{Chain, Source};
use super::depth_of_field::{Blur, lens};
use super::program::Effect;

const TONE_MAP: Effect = Effect {
    name: "tone map",
    source: concat!(
        include_str!("lens.wgsl"),
        include_str!("tone_map.wgsl"),
        include_str!("develop.wgsl")
    ),
};

pub(super) fn add(
    chain: &mut Chain,
    settings: &Settings,
    blur: Option<Blur>,
    glow: Option<Glow>,
) -> Source {
    let filtered = |image: Source| (image, image.texel() / 2);
    let mut inputs = vec![(Source::COLOR, 0)];
    inputs.extend(blur.into_iter().flat_map(|blur| [(Source::DEPTH, 0), filtered(blur.image)]));
    inputs.extend(glow.map(|glow| filtered(glow.image)));
    let entry = match (blur, glow) {
        (Some(_), Some(_)) => "with_blur_and_glow",
        (Some(_), None) => "with_blur",
        (None, _) => "with_glow",
    };
    let (gain, texel) = glow.map_or((0.0, 1), |glow| (glow.gain, glow.image.texel()));
    let rest = [gain, 1.0 / texel as f32, f32::from(settings.tone_map), 0.0];
    let constants = [settings.background, lens(settings), rest];
    chain.add(TONE_MAP.program(entry, Layer::COLOR_FORMAT), 0, &inputs, constants.as_flattened())
}
