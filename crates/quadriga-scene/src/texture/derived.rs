//! Textures computed from others, for formats whose maps are not those of a [`Material`].
//!
//! The work waits until they are decoded. A name says all that went into its texture, because
//! textures of one name are shared.
//!
//! [`Material`]: crate::Material

use std::sync::Arc;

use glam::{Vec3, Vec3A};
use image::{Rgba, RgbaImage, imageops};

use super::{PixelSource, Texture, TextureData};
use crate::Result;
use crate::color::to_byte;

impl Texture {
    /// Mixes two images pixel by pixel. The one with fewer pixels is stretched over the other.
    pub(crate) fn mixed(
        label: &str,
        inputs: [Self; 2],
        mix: impl Fn([u8; 4], [u8; 4]) -> [u8; 4] + Send + Sync + 'static,
    ) -> Self {
        let [first, second] = inputs.clone();
        let name = format!("{label} from {} and {}", first.name(), second.name());
        let area = |texture: &Self| texture.width() * texture.height();
        let larger = if area(&first) < area(&second) { &second } else { &first }.clone();
        let size = larger.0.size;
        let compute = move |max_side| {
            let [width, height] = larger.size_within(max_side);
            let fit = |image: RgbaImage| {
                if image.dimensions() == (width, height) {
                    return image;
                }
                imageops::resize(&image, width, height, imageops::FilterType::Triangle)
            };
            let mut image = fit(first.decode_image(max_side)?);
            let other = fit(second.decode_image(max_side)?);
            image.pixels_mut().zip(other.pixels()).for_each(|(a, b)| a.0 = mix(a.0, b.0));
            Ok(image)
        };
        Self::derived(name, size, inputs.into(), compute)
    }

    /// Changes each pixel by itself.
    pub(crate) fn mapped(
        self,
        label: &str,
        map: impl Fn([u8; 4]) -> [u8; 4] + Send + Sync + 'static,
    ) -> Self {
        self.filtered(label, move |mut image| {
            image.pixels_mut().for_each(|pixel| pixel.0 = map(pixel.0));
            image
        })
    }

    /// A grey image of this one's alpha, or of its brightness if it has no alpha to speak of.
    pub(crate) fn into_opacity(self) -> Self {
        self.filtered("opacity", |mut image| {
            let has_alpha = image.pixels().any(|pixel| pixel[3] < 255);
            for pixel in image.pixels_mut() {
                let value = if has_alpha { pixel[3] } else { to_byte(brightness(pixel).into()) };
                pixel.0 = [value, value, value, 255];
            }
            image
        })
    }

    /// A normal map from a bump map, which may hold heights or be a normal map already.
    pub(crate) fn into_normal_map(self) -> Self {
        self.filtered("normals", |image| {
            if holds_normals(&image) { image } else { normals_from_heights(&image) }
        })
    }

    fn filtered(
        self,
        label: &str,
        filter: impl Fn(RgbaImage) -> RgbaImage + Send + Sync + 'static,
    ) -> Self {
        let name = format!("{label} from {}", self.name());
        let size = self.0.size;
        let inputs = vec![self.clone()];
        Self::derived(name, size, inputs, move |max_side| self.decode_image(max_side).map(&filter))
    }

    fn derived(
        name: String,
        size: [u32; 2],
        inputs: Vec<Self>,
        compute: impl Fn(u32) -> Result<RgbaImage> + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(TextureData {
            name,
            size,
            source: PixelSource::Computed(Box::new(compute)),
            inputs,
        }))
    }
}

fn channels(pixel: &Rgba<u8>) -> Vec3A {
    Vec3A::new(pixel[0].into(), pixel[1].into(), pixel[2].into()) / 255.0
}

fn brightness(pixel: &Rgba<u8>) -> f32 {
    channels(pixel).element_sum() / 3.0
}

/// Whether a good part of the pixels are unit vectors that point out of the surface. The rest may
/// be the unused parts of an atlas.
fn holds_normals(image: &RgbaImage) -> bool {
    let is_normal = |pixel: &&Rgba<u8>| {
        let vector = channels(pixel) * 2.0 - 1.0;
        vector.z > 0.7 && (vector.length() - 1.0).abs() < 0.15
    };
    image.pixels().filter(is_normal).count() * 4 >= image.pixels().len()
}

/// Takes the step from black to white to be as high as a texel is wide.
fn normals_from_heights(image: &RgbaImage) -> RgbaImage {
    let (width, height) = image.dimensions();
    let level = |x: u32, y: u32| brightness(image.get_pixel(x % width, y % height));
    RgbaImage::from_fn(width, height, |x, y| {
        let rightward = level(x + 1, y) - level(x + width - 1, y);
        let upward = level(x, y + height - 1) - level(x, y + 1);
        let normal = Vec3::new(-rightward, -upward, 2.0).normalize();
        Rgba((normal * 0.5 + 0.5).extend(1.0).to_array().map(|value| to_byte(value.into())))
    })
}
