//! From a material's texture reference to an image, its sampler and its coordinates.

use std::collections::HashMap;
use std::ops::Range;

use glam::{Affine2, Vec2};

use super::buffers::{Buffers, data_uri};
use super::schema::{self, Entry, Image, Sampler, TextureInfo, Whole};
use crate::read::error::ReadError;
use crate::read::limits;
use crate::read::model::ModelBuilder;
use crate::read::side_files::inspect_texture;
use crate::texture::Refusal;
use crate::{Texture, TextureRef, Wrap};

/// A texture that is not in the scene yet.
#[derive(Clone)]
pub(super) struct Map {
    pub image: Texture,
    pub placement: Placement,
}

/// How an image lies on a surface.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Placement {
    /// The number of the `TEXCOORD` attribute.
    pub uv_set: Whole,
    /// Its `texture` and `uv_set` are yet to be set.
    pub sampling: TextureRef,
}

pub(super) struct Textures<'a> {
    buffers: &'a Buffers<'a>,
    images: HashMap<Whole, Result<Texture, Refusal>>,
    /// The images in views, by where their bytes are in memory, since many may name the same.
    in_views: HashMap<Range<*const u8>, Result<Texture, Refusal>>,
    /// The bytes that were copied for those.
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
    ) -> Result<Option<Map>, ReadError> {
        let Some(info) = info else { return Ok(None) };
        let texture: &schema::Texture = self.buffers.document.get(info.index)?;
        let placement = self.placement(info, texture)?;

        let mut image =
            Err(Refusal::Unsupported(format!("textures[{}] has no image", info.index.0)));
        let sources =
            [texture.extensions.basis.source, texture.extensions.webp.source, texture.source];
        for source in sources.into_iter().flatten() {
            if let Err(Refusal::Unsupported(_)) = image {
                image = self.image(source, model)?;
            }
        }
        Ok(model.accept_texture(image)?.map(|image| Map { image, placement }))
    }

    fn placement(
        &self,
        info: &TextureInfo,
        texture: &schema::Texture,
    ) -> Result<Placement, ReadError> {
        const NEAREST: Whole = Whole(9728);
        let wrap = |Whole(code)| match code {
            33071 => Wrap::Clamp,
            33648 => Wrap::Mirror,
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
            return Err(schema::Texture::fault(info.index, "its transform is not finite"));
        }
        if transform != Affine2::IDENTITY {
            sampling.transform = transform;
        }
        Ok(Placement { uv_set: moved.tex_coord.unwrap_or(info.tex_coord), sampling })
    }

    fn image(
        &mut self,
        index: Whole,
        model: &ModelBuilder,
    ) -> Result<Result<Texture, Refusal>, ReadError> {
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
                Some(bytes) => embedded(bytes.map_err(|cause| Image::fault(index, cause))?),
                None => side_files.texture(uri, &[folder]),
            },
            _ => Err(Refusal::Unsupported(format!("images[{}] has no data", index.0))),
        };
        Ok(self.images.entry(index).or_insert(image).clone())
    }
}
