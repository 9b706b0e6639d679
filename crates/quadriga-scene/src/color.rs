//! The sRGB transfer function and 8-bit channels.

pub(crate) const WHITE: [u8; 4] = [255; 4];

pub(crate) fn srgb_to_linear(value: f32) -> f32 {
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}

/// Quantises a channel in `0..=1`, saturating outside that range.
pub(crate) fn to_byte(value: f64) -> u8 {
    (value * 255.0 + 0.5) as u8
}
