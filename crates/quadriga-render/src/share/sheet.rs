//! What one share has drawn, in host memory.

use bytemuck::cast_slice;
use quadriga::gpu::HostBytes;
use quadriga::graph::Region;

use super::glass::{Glass, Texel};
use crate::draw_phase::PEELED_LAYERS;

/// A partial image: what one share draws in a [`Step`](super::Step).
///
/// Its rows run from the top. Depth is reversed, and 0 where nothing was drawn.
#[doc(alias = "partial image")]
#[derive(Debug)]
#[non_exhaustive]
pub enum Sheet {
    /// The opaque surfaces. Unless the picture needs a [`Finisher`](super::Finisher), the nearest
    /// colours of all shares are the picture.
    #[non_exhaustive]
    Opaque {
        /// An `f32` a pixel.
        depth: HostBytes,
        /// Four bytes a pixel, or eight with effects that need bright light.
        color: HostBytes,
    },
    /// The blended surfaces. Shares are put together by [`Glass::merge`].
    #[non_exhaustive]
    Blended {
        /// The depth of the nearest surface of each pixel.
        depth: Vec<f32>,
        /// The surfaces of each pixel.
        glass: Vec<Glass>,
    },
}

/// Gathers the pixels of the images that peeling sent, which are undefined outside `regions`. The
/// images are the depth and the colour of each layer in turn, and last the sum of the rest.
pub(super) fn interleave(
    images: &[HostBytes],
    regions: &[Region],
    [width, height]: [u32; 2],
) -> Sheet {
    let pixels = width as usize * height as usize;
    let mut depth = vec![0.0; pixels];
    let mut glass = bytemuck::zeroed_vec::<Glass>(pixels);
    for rect in regions.iter().flat_map(Region::rects) {
        let depths: [&[f32]; PEELED_LAYERS] =
            std::array::from_fn(|nth| cast_slice(&images[2 * nth]));
        let colors: [_; PEELED_LAYERS] =
            std::array::from_fn(|nth| cast_slice(&images[2 * nth + 1]));
        let remaining: &[Texel] = cast_slice(&images[2 * PEELED_LAYERS]);
        for start in (rect.y..rect.bottom()).map(|y| y as usize * width as usize + rect.x as usize)
        {
            for at in start..start + rect.width as usize {
                depth[at] = depths[0][at];
                glass[at] = Glass {
                    depths: depths.map(|image| image[at]),
                    colors: colors.map(|image: &[Texel]| image[at]),
                    remaining: remaining[at],
                };
            }
        }
    }
    Sheet::Blended { depth, glass }
}
