//! The sRGB transfer function and 8-bit channels.

pub(crate) const WHITE: [u8; 4] = [255; 4];

/// The light that an sRGB value from 0 to 1 stands for.
pub fn srgb_to_linear(value: f32) -> f32 {
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}

/// [`srgb_to_linear`] of each value of a byte.
pub(crate) fn srgb_table() -> [f32; 256] {
    std::array::from_fn(|byte| srgb_to_linear(byte as f32 / 255.0))
}

pub(crate) fn linear_to_srgb(value: f32) -> f32 {
    if value <= 0.003_130_8 { value * 12.92 } else { 1.055 * value.powf(1.0 / 2.4) - 0.055 }
}

/// Quantises a linear colour as sRGB with linear alpha.
pub(crate) fn encode([r, g, b, alpha]: [f32; 4]) -> [u8; 4] {
    [linear_to_srgb(r), linear_to_srgb(g), linear_to_srgb(b), alpha]
        .map(|value| to_byte(value.into()))
}

/// Quantises a channel in `0..=1`, saturating outside that range.
pub(crate) fn to_byte(value: f64) -> u8 {
    (value * 255.0 + 0.5) as u8
}

/// Quantises colours whose files do not say whether white is 1, 255 or 65535.
///
/// White is the least of those that holds every channel and is at least `least_white`. A channel
/// that is not a number is white.
pub(crate) fn quantize(colors: &[[f32; 3]], least_white: f32) -> Vec<[u8; 4]> {
    let brightest = colors.as_flattened().iter().copied().fold(least_white, f32::max);
    // Filtered colours overshoot a little.
    let white = [1.0, 255.0].into_iter().find(|white| brightest <= white * 1.5).unwrap_or(65535.0);
    let byte = |channel: f32| to_byte(f64::from((channel / white).min(1.0)));
    colors.iter().map(|&[r, g, b]| [byte(r), byte(g), byte(b), 255]).collect()
}
