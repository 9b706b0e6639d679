//! The images and samplers that lighting needs on a GPU.

use bytemuck::cast_slice;
use half::f16;
use quadriga::Result;
use quadriga::gpu::{Filter, Format, Gpu, Image, ImageDesc, Sampler, SamplerDesc, Uploader, Wrap};
use quadriga_scene::{BRDF_SIDE, Environment, brdf_table};

use crate::host_scene::HostScene;

pub(crate) struct LightingResources {
    /// It is `None` under the headlight.
    pub ibl: Option<IblResources>,
    /// It is bound in place of the masks of lights that cast no shadows. Only a dry run lacks it.
    pub empty_shadow_mask: Option<Image>,
    pub linear_sampler: Sampler,
    pub nearest_sampler: Sampler,
}

/// The two halves of the split sum of image-based lighting.
pub(crate) struct IblResources {
    /// A cube map whose mip levels are prefiltered for rising roughness.
    pub environment: Image,
    pub brdf_table: Image,
}

impl IblResources {
    /// Describes the cube map and the table, in that order.
    pub fn descs(environment: &Environment) -> [ImageDesc; 2] {
        let mut cube = ImageDesc::cube(Format::Rgba16Float, environment.side());
        cube.mip_levels = environment.levels().len() as u32;
        [cube, ImageDesc::new(Format::Rgba16Float, BRDF_SIDE, BRDF_SIDE)]
    }

    fn upload(uploader: &mut Uploader, environment: &Environment) -> Result<Self> {
        let [cube, square] = Self::descs(environment);
        let levels: Vec<&[u8]> =
            environment.levels().iter().map(|level| cast_slice(level)).collect();
        let halves = |&[scale, bias]: &[f32; 2]| {
            [scale, bias, 0.0, 0.0].map(|value| f16::from_f32(value).to_bits())
        };
        let table: Vec<[u16; 4]> = brdf_table().iter().map(halves).collect();
        Ok(Self {
            environment: uploader.texture_levels("environment", cube, &levels)?,
            brdf_table: uploader.texture("split sum", square, cast_slice(&table))?,
        })
    }
}

impl LightingResources {
    pub fn upload(gpu: &Gpu, host: &HostScene) -> Result<Self> {
        let mut uploader = gpu.uploader()?;
        let empty_mask =
            uploader.texture("no mask", ImageDesc::new(Format::R32Uint, 1, 1), &[0; 4])?;
        let ibl = match &host.ibl {
            Some(light) => Some(IblResources::upload(&mut uploader, &light.environment)?),
            None => None,
        };
        uploader.finish()?;
        Ok(Self { ibl, empty_shadow_mask: Some(empty_mask), ..Self::without_images(gpu)? })
    }

    pub fn without_images(gpu: &Gpu) -> Result<Self> {
        let clamped = SamplerDesc::default().wrap(Wrap::Clamp, Wrap::Clamp);
        Ok(Self {
            ibl: None,
            empty_shadow_mask: None,
            linear_sampler: gpu.sampler(clamped)?,
            nearest_sampler: gpu.sampler(clamped.filter(Filter::Nearest))?,
        })
    }
}
