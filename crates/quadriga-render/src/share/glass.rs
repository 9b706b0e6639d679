//! The blended surfaces of one pixel, in a form that shares can merge in any order.

use bytemuck::{Pod, Zeroable};
use half::f16;

use crate::draw_phase::PEELED_LAYERS;

/// A surface whose depth is at least this fraction of a layer's belongs to that layer.
/// `transparent` in `surface.wgsl` has the same number.
const SAME_LAYER: f32 = 0.999_999_5;

pub(super) type Texel = [u16; 4];

/// One pixel of a k-buffer for order-independent transparency: the nearest few blended surfaces,
/// and a sum of those behind them.
#[doc(alias = "k-buffer", alias = "OIT")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Glass {
    /// These are sorted nearest first, with a depth of 0 where there is none.
    pub(super) depths: [f32; PEELED_LAYERS],
    pub(super) colors: [Texel; PEELED_LAYERS],
    pub(super) remaining: Texel,
}

impl Glass {
    /// What one renderer would have found with the surfaces of both.
    #[must_use]
    pub fn merge(self, other: Self) -> Self {
        let layer = |glass: &Self, nth: usize| (glass.depths[nth], glass.colors[nth]);
        let mut layers: [_; 2 * PEELED_LAYERS] = std::array::from_fn(|nth| {
            layer([&self, &other][nth / PEELED_LAYERS], nth % PEELED_LAYERS)
        });
        layers.sort_by(|(a, _), (b, _)| b.total_cmp(a));
        let mut sum = added(floats(self.remaining), floats(other.remaining));
        let mut merged = Self::default();
        let mut peeled = 0;
        for (depth, color) in layers.into_iter().filter(|&(depth, _)| depth > 0.0) {
            if peeled > 0 && depth >= merged.depths[peeled - 1] * SAME_LAYER {
                continue;
            } else if peeled < PEELED_LAYERS {
                merged.depths[peeled] = depth;
                merged.colors[peeled] = color;
                peeled += 1;
            } else {
                sum = added(sum, as_sum(floats(color)));
            }
        }
        Self { remaining: sum.map(|value| f16::from_f32(value).to_bits()), ..merged }
    }
}

fn floats(texel: Texel) -> [f32; 4] {
    texel.map(|bits| f16::from_bits(bits).to_f32())
}

fn added(a: [f32; 4], b: [f32; 4]) -> [f32; 4] {
    std::array::from_fn(|channel| a[channel] + b[channel])
}

/// A colour's term in the sum of the remaining layers, as `add_remaining` in `surface.wgsl` has it.
fn as_sum([red, green, blue, alpha]: [f32; 4]) -> [f32; 4] {
    let optical_depth = -(1.0 - alpha).max(0.001).log2();
    [red, green, blue, 1.0].map(|value| value.min(256.0) * optical_depth)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Half opaque, and as red as it is near.
    fn pane(depth: f32) -> Glass {
        let mut glass = Glass::default();
        glass.depths[0] = depth;
        glass.colors[0] = [depth, 0.0, 0.0, 0.5].map(|value| f16::from_f32(value).to_bits());
        glass
    }

    #[test]
    fn the_nearest_layers_stay_and_the_rest_are_summed_in_any_order() {
        let [a, b, c, d, e] = [0.875, 0.75, 0.5, 0.25, 0.125].map(pane);
        let merged = a.merge(b).merge(c).merge(d).merge(e);
        assert_eq!(merged.depths, [0.875, 0.75, 0.5]);
        assert_eq!(floats(merged.remaining), [0.375, 0.0, 0.0, 2.0]);
        assert_eq!(e.merge(b).merge(d.merge(a).merge(c)), merged);
        assert_eq!(a.merge(a), a);
    }
}
