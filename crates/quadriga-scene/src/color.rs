//! The sRGB transfer function and 8-bit channels.

pub(crate) const WHITE: [u8; 4] = [255; 4];

pub(crate) fn srgb_to_linear(value: f32) -> f32 {
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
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
