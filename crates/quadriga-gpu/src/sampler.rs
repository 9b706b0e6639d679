use std::sync::Arc;

use ash::vk;

use crate::device::Device;
use crate::{Gpu, Result};

const MOST_ANISOTROPY: f32 = 16.0;

/// How a sampler blends texels and levels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Filter {
    /// Takes the nearest.
    Nearest,
    /// Interpolates.
    #[default]
    Linear,
}

/// What a sampler does with coordinates outside 0 to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Wrap {
    /// Tiles the image.
    #[default]
    Repeat,
    /// Tiles it, mirroring every other copy.
    Mirror,
    /// Extends its edge.
    Clamp,
}

/// The settings of a [`Sampler`]. The default is trilinear and repeating.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[must_use]
pub struct SamplerDesc {
    filter: Filter,
    wrap: [Wrap; 2],
    anisotropic: bool,
}

impl SamplerDesc {
    /// Sets the filter.
    pub fn filter(self, filter: Filter) -> Self {
        Self { filter, ..self }
    }

    /// Sets the wrapping across and down.
    pub fn wrap(self, u: Wrap, v: Wrap) -> Self {
        Self { wrap: [u, v], ..self }
    }

    /// Keeps slanted surfaces sharp, on GPUs that can.
    pub fn anisotropic(self, anisotropic: bool) -> Self {
        Self { anisotropic, ..self }
    }
}

/// How shaders on one GPU filter textures. Clones are handles to the same sampler.
#[derive(Clone)]
pub struct Sampler(pub(crate) Arc<Inner>);

pub(crate) struct Inner {
    pub raw: vk::Sampler,
    pub device: Arc<Device>,
}

impl Gpu {
    /// Creates a sampler.
    pub fn sampler(&self, desc: SamplerDesc) -> Result<Sampler> {
        let device = self.device();
        let (filter, between_levels) = match desc.filter {
            Filter::Nearest => (vk::Filter::NEAREST, vk::SamplerMipmapMode::NEAREST),
            Filter::Linear => (vk::Filter::LINEAR, vk::SamplerMipmapMode::LINEAR),
        };
        let [u, v] = desc.wrap.map(|wrap| match wrap {
            Wrap::Repeat => vk::SamplerAddressMode::REPEAT,
            Wrap::Mirror => vk::SamplerAddressMode::MIRRORED_REPEAT,
            Wrap::Clamp => vk::SamplerAddressMode::CLAMP_TO_EDGE,
        });
        let anisotropy = self.limits().anisotropy.min(MOST_ANISOTROPY);
        let info = vk::SamplerCreateInfo::default()
            .mag_filter(filter)
            .min_filter(filter)
            .mipmap_mode(between_levels)
            .address_mode_u(u)
            .address_mode_v(v)
            .anisotropy_enable(desc.anisotropic && anisotropy > 1.0)
            .max_anisotropy(anisotropy)
            .max_lod(vk::LOD_CLAMP_NONE);
        // SAFETY: anisotropy is asked for only where its feature is enabled.
        let raw =
            device.call("vkCreateSampler", || unsafe { device.raw.create_sampler(&info, None) })?;
        Ok(Sampler(Arc::new(Inner { raw, device: device.clone() })))
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        let Some(device) = self.device.if_responsive() else { return };
        // SAFETY: commands hold the sampler until they have finished.
        unsafe { device.destroy_sampler(self.raw, None) };
    }
}
