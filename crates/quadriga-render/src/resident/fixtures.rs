//! The environment on a GPU, and the other images that no material owns.

use bytemuck::cast_slice;
use half::f16;
use quadriga::Result;
use quadriga::gpu::{Filter, Format, Gpu, Image, ImageDesc, Sampler, SamplerDesc, Wrap};
use quadriga_scene::{BRDF_SIDE, brdf_table};

use crate::model::Model;

pub(crate) struct Fixtures {
    /// The prefiltered environment and the split sum's table, unless the headlight is used.
    pub sky: Option<[Image; 2]>,
    /// Stands in for the shadow masks of lights that have none. Only a dry run lacks it.
    pub no_mask: Option<Image>,
    pub smooth: Sampler,
    pub nearest: Sampler,
}

impl Fixtures {
    /// The shapes of [`sky`](Self::sky).
    pub fn sky_images(model: &Model) -> Option<[ImageDesc; 2]> {
        let (sky, _) = model.sky.as_ref()?;
        let mut cube = ImageDesc::cube(Format::Rgba16Float, sky.side());
        cube.mip_levels = sky.levels().len() as u32;
        Some([cube, ImageDesc::new(Format::Rgba16Float, BRDF_SIDE, BRDF_SIDE)])
    }

    pub fn upload(gpu: &Gpu, model: &Model) -> Result<Self> {
        let mut uploader = gpu.uploader()?;
        let no_mask =
            uploader.texture("no mask", ImageDesc::new(Format::R32Uint, 1, 1), &[0; 4])?;
        let sky =
            model.sky.as_ref().zip(Self::sky_images(model)).map(|((sky, _), [cube, square])| {
                let levels: Vec<&[u8]> =
                    sky.levels().iter().map(|level| cast_slice(level)).collect();
                let halves = |&[scale, bias]: &[f32; 2]| {
                    [scale, bias, 0.0, 0.0].map(|value| f16::from_f32(value).to_bits())
                };
                let table: Vec<[u16; 4]> = brdf_table().iter().map(halves).collect();
                Result::Ok([
                    uploader.texture_levels("environment", cube, &levels)?,
                    uploader.texture("split sum", square, cast_slice(&table))?,
                ])
            });
        let sky = sky.transpose()?;
        uploader.finish()?;
        Ok(Self { sky, no_mask: Some(no_mask), ..Self::without_images(gpu)? })
    }

    pub fn without_images(gpu: &Gpu) -> Result<Self> {
        let clamped = SamplerDesc::default().wrap(Wrap::Clamp, Wrap::Clamp);
        Ok(Self {
            sky: None,
            no_mask: None,
            smooth: gpu.sampler(clamped)?,
            nearest: gpu.sampler(clamped.filter(Filter::Nearest))?,
        })
    }
}
