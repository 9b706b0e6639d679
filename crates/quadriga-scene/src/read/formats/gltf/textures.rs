//! From a material's texture reference to an image, its sampler and its coordinates.

use std::collections::HashMap;
use std::ops::Range;

use glam::{Affine2, Vec2};

use super::buffers::{Buffers, data_uri};
use super::schema::{self, Entry, Image, Integer, Sampler, TextureInfo};
use crate::read::error::ReadError;
use crate::read::limits;
use crate::read::model::ModelBuilder;
use crate::read::side_files::inspect_texture;
use crate::texture::TextureError;
use crate::{Texture, TextureRef, Wrap};

/// A texture that is not in the scene yet.
#[derive(Clone)]
pub(super) struct TextureMap {
    pub image: Texture,
    pub mapping: TextureMapping,
}

/// How an image lies on a surface.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct TextureMapping {
    /// The number of the `TEXCOORD` attribute.
    pub uv_set: Integer,
    /// Its `texture` and `uv_set` are yet to be set.
    pub sampling: TextureRef,
}

pub(super) struct Textures<'a> {
    buffers: &'a Buffers<'a>,
    images: HashMap<Integer, Result<Texture, TextureError>>,
    /// The images in views, by where their bytes are in memory, since many may name the same.
    in_views: HashMap<Range<*const u8>, Result<Texture, TextureError>>,
    /// The bytes that were copied for the images in views.
    copied: u64,
}

impl<'a> Textures<'a> {
    pub fn new(buffers: &'a Buffers) -> Self {
        Self { buffers, images: HashMap::new(), in_views: HashMap::new(), copied: 0 }
    }

    pub fn load(
        &mut self,
        info: &Option<Box<TextureInfo>>,
        model: &mut ModelBuilder,
    ) -> Result<Option<TextureMap>, ReadError> {
        let Some(info) = info else { return Ok(None) };
        let texture: &schema::Texture = self.buffers.document.get(info.index)?;
        let mapping = self.mapping(info, texture)?;

        let mut image =
            Err(TextureError::Unsupported(format!("textures[{}] has no image", info.index.0)));
        let sources =
            [texture.extensions.basis.source, texture.extensions.webp.source, texture.source];
        for source in sources.into_iter().flatten() {
            if let Err(TextureError::Unsupported(_)) = image {
                image = self.image(source, model)?;
            }
        }
        Ok(model.accept_texture(image)?.map(|image| TextureMap { image, mapping }))
    }

    fn mapping(
        &self,
        info: &TextureInfo,
        texture: &schema::Texture,
    ) -> Result<TextureMapping, ReadError> {
        const NEAREST: Integer = Integer(9728);
        const CLAMP_TO_EDGE: usize = 33071;
        const MIRRORED_REPEAT: usize = 33648;
        let wrap = |Integer(code)| match code {
            CLAMP_TO_EDGE => Wrap::Clamp,
            MIRRORED_REPEAT => Wrap::Mirror,
            _ => Wrap::Repeat,
        };
        let mut sampling = TextureRef::new(0);
        if let Some(index) = texture.sampler {
            let sampler: &Sampler = self.buffers.document.get(index)?;
            sampling.wrap = [sampler.wrap_s, sampler.wrap_t].map(wrap);
            sampling.nearest = sampler.mag_filter == NEAREST;
        }
        let moved = &info.extensions.transform;
        let scale = moved.scale.map_or(Vec2::ONE, Vec2::from);
        // The turn is counter-clockwise in an image whose v points down.
        let transform =
            Affine2::from_scale_angle_translation(scale, -moved.rotation, moved.offset.into());
        if !transform.is_finite() {
            return Err(schema::Texture::error(info.index, "its transform is not finite"));
        }
        if transform != Affine2::IDENTITY {
            sampling.transform = transform;
        }
        Ok(TextureMapping { uv_set: moved.tex_coord.unwrap_or(info.tex_coord), sampling })
    }

    fn image(
        &mut self,
        index: Integer,
        model: &ModelBuilder,
    ) -> Result<Result<Texture, TextureError>, ReadError> {
        if let Some(known) = self.images.get(&index) {
            return Ok(known.clone());
        }
        let Buffers { document, folder, side_files, .. } = self.buffers;
        let embedded = |bytes| {
            inspect_texture(&format!("{}#images[{}]", model.path.display(), index.0), bytes)
        };
        let image = match document.get(index)? {
            Image { buffer_view: Some(view), .. } => {
                let bytes = self.buffers.view(*view)?;
                let place = bytes.as_ptr_range();
                if !self.in_views.contains_key(&place) {
                    self.copied += bytes.len() as u64;
                    limits::IMAGE_BYTES.check(self.copied, model.data_size)?;
                }
                self.in_views.entry(place).or_insert_with(|| embedded(bytes.to_vec())).clone()
            }
            Image { uri: Some(uri), .. } => match data_uri(uri) {
                Some(bytes) => embedded(bytes.map_err(|cause| Image::error(index, cause))?),
                None => side_files.texture(uri, &[folder]),
            },
            _ => Err(TextureError::Unsupported(format!("images[{}] has no data", index.0))),
        };
        Ok(self.images.entry(index).or_insert(image).clone())
    }
}
