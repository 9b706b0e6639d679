//! Resources that are made on a set of GPUs.

use std::fmt;
use std::sync::Arc;

use crate::error::require;
use crate::{
    Access, Buffer, Error, Gpu, GpuMask, Gpus, GraphicsDesc, Image, ImageDesc, Pipeline, Result,
    Sampler, SamplerDesc, Shader, Uploader,
};

/// A buffer, an image, a pipeline or anything else, as it exists on each GPU of a mask. It takes
/// no memory on the others. Clones are handles to the same ones.
#[doc(alias = "replicated resource")]
pub struct PerGpu<T>(Arc<Inner<T>>);

struct Inner<T> {
    name: String,
    /// The copies, by GPU index.
    each: Vec<Option<(Gpu, T)>>,
}

/// One GPU's own `T`, or a [`PerGpu`] of them.
pub trait OnGpu<T> {
    /// The one for this GPU.
    fn on(&self, gpu: &Gpu) -> Result<&T>;
}

impl OnGpu<Self> for Pipeline {
    fn on(&self, _: &Gpu) -> Result<&Self> {
        Ok(self)
    }
}

impl OnGpu<Self> for Buffer {
    fn on(&self, _: &Gpu) -> Result<&Self> {
        Ok(self)
    }
}

impl<T> OnGpu<T> for PerGpu<T> {
    fn on(&self, gpu: &Gpu) -> Result<&T> {
        Self::on(self, gpu)
    }
}

impl Gpus {
    /// Calls `create` for each GPU of a mask. The name is for errors.
    pub fn each<T>(
        &self,
        name: &str,
        gpus: impl Into<GpuMask>,
        mut create: impl FnMut(&Gpu) -> Result<T>,
    ) -> Result<PerGpu<T>> {
        let gpus = gpus.into();
        let open = self.len();
        require!(gpus & self.mask() == gpus, "{name} is for GPUs {gpus:?}, but {open} are open");
        let create = |gpu: &Gpu| match gpus.contains(gpu.index()) {
            true => Ok(Some((gpu.clone(), create(gpu)?))),
            false => Ok(None),
        };
        let each = self.iter().map(create).collect::<Result<_>>()?;
        Ok(PerGpu(Arc::new(Inner { name: name.to_owned(), each })))
    }

    /// Creates a buffer that holds `bytes` on each GPU of a mask, as [`Uploader::buffer`] does.
    pub fn buffer(
        &self,
        name: &str,
        gpus: impl Into<GpuMask>,
        bytes: &[u8],
        access: Access,
    ) -> Result<PerGpu<Buffer>> {
        self.each(name, gpus, |gpu| upload(gpu, |uploader| uploader.buffer(name, bytes, access)))
    }

    /// Creates a texture on each GPU of a mask, as [`Uploader::texture`] does.
    pub fn texture(
        &self,
        name: &str,
        gpus: impl Into<GpuMask>,
        desc: ImageDesc,
        pixels: &[u8],
    ) -> Result<PerGpu<Image>> {
        self.each(name, gpus, |gpu| upload(gpu, |uploader| uploader.texture(name, desc, pixels)))
    }

    /// Creates an image on each GPU of a mask, as [`Gpu::image`] does.
    pub fn image(
        &self,
        name: &str,
        gpus: impl Into<GpuMask>,
        desc: ImageDesc,
        access: Access,
    ) -> Result<PerGpu<Image>> {
        self.each(name, gpus, |gpu| gpu.image(name, desc, access))
    }

    /// Creates a sampler on each GPU of a mask.
    pub fn sampler(
        &self,
        name: &str,
        gpus: impl Into<GpuMask>,
        desc: SamplerDesc,
    ) -> Result<PerGpu<Sampler>> {
        self.each(name, gpus, |gpu| gpu.sampler(desc))
    }

    /// Builds a graphics pipeline on each GPU of a mask.
    pub fn graphics_pipeline(
        &self,
        gpus: impl Into<GpuMask>,
        desc: &GraphicsDesc<'_>,
    ) -> Result<PerGpu<Pipeline>> {
        self.each(desc.name(), gpus, |gpu| gpu.graphics_pipeline(desc))
    }

    /// Builds a compute pipeline on each GPU of a mask.
    pub fn compute_pipeline(
        &self,
        gpus: impl Into<GpuMask>,
        shader: &Shader,
        entry: &str,
    ) -> Result<PerGpu<Pipeline>> {
        self.each(entry, gpus, |gpu| gpu.compute_pipeline(shader, entry))
    }
}

fn upload<T>(gpu: &Gpu, fill: impl FnOnce(&mut Uploader) -> Result<T>) -> Result<T> {
    let mut uploader = gpu.uploader()?;
    let filled = fill(&mut uploader)?;
    uploader.finish().map(|()| filled)
}

impl<T> PerGpu<T> {
    /// The GPUs that have it.
    pub fn mask(&self) -> GpuMask {
        self.0.each.iter().flatten().map(|(gpu, _)| gpu.index()).collect()
    }

    /// The one on this GPU, or [`Error::Absent`].
    pub fn on(&self, gpu: &Gpu) -> Result<&T> {
        let found = self.0.each.get(gpu.index()).and_then(Option::as_ref);
        found.map(|(_, one)| one).ok_or_else(|| self.absent(gpu.to_string()))
    }

    fn absent(&self, gpu: String) -> Error {
        Error::Absent { name: self.0.name.clone(), gpu, exists_on: self.mask() }
    }

    /// Has an uploader change it on each GPU of a mask, or on none if one of them lacks it.
    fn change(
        &self,
        gpus: GpuMask,
        change: impl Fn(&mut Uploader, &T) -> Result<()>,
    ) -> Result<()> {
        let find = |index: usize| {
            let found = self.0.each.get(index).and_then(Option::as_ref);
            found.ok_or_else(|| self.absent(format!("GPU {index}")))
        };
        let each = gpus.iter().map(find).collect::<Result<Vec<_>>>()?;
        each.into_iter().try_for_each(|(gpu, one)| upload(gpu, |uploader| change(uploader, one)))
    }
}

impl PerGpu<Buffer> {
    /// Writes `bytes` at `offset` on these GPUs only, after the work that has reached their queues,
    /// and waits for that. Frames in flight may see either contents, so what changes with each
    /// frame is better written by a pass, with
    /// [`Commands::update_buffer`](crate::Commands::update_buffer).
    pub fn update(&self, gpus: impl Into<GpuMask>, offset: u64, bytes: &[u8]) -> Result<()> {
        self.change(gpus.into(), |uploader, buffer| uploader.write(buffer, offset, bytes))
    }
}

impl PerGpu<Image> {
    /// Gives a texture new pixels on these GPUs only, and waits for that. No frame in flight may
    /// use it meanwhile, or that frame may fail.
    pub fn update(&self, gpus: impl Into<GpuMask>, pixels: &[u8]) -> Result<()> {
        self.change(gpus.into(), |uploader, image| uploader.refill(image, pixels))
    }
}

impl<T> Clone for PerGpu<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> fmt::Debug for PerGpu<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on GPUs {:?}", self.0.name, self.mask())
    }
}
