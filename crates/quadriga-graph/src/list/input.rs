//! What a command names, in a form that means something on every GPU.

use std::ops::Deref;
use std::sync::Arc;

use bytemuck::NoUninit;
use quadriga_gpu::{Binding, Buffer, Error, Gpu, Image, PerGpu, Sampler};

use crate::{BufferId, ImageId, Pass, Result};

/// What a shader's variable is bound to, or where geometry lies, on whichever GPU runs the pass.
/// The pass must declare those that are the graph's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Input {
    /// These bytes, as a uniform or read-only storage buffer.
    Bytes(Arc<[u8]>),
    /// That GPU's own buffer.
    Buffer(PerGpu<Buffer>),
    /// That GPU's own texture.
    Image(PerGpu<Image>),
    /// That GPU's own sampler.
    Sampler(PerGpu<Sampler>),
    /// A buffer of the graph.
    GraphBuffer(BufferId),
    /// An image of the graph.
    GraphImage(ImageId),
    /// Fills the place of a binding number that the pipeline does not use.
    Unused,
}

impl Input {
    /// A copy of one value, as a uniform or read-only storage buffer.
    pub fn value(value: &impl NoUninit) -> Self {
        Self::Bytes(bytemuck::bytes_of(value).into())
    }
}

/// A bind group: the inputs of one `@group`, in the order of their `@binding`s. They serve on every
/// GPU that has them all. Clones are cheap.
#[doc(alias("bind group", "descriptor set"))]
#[derive(Clone, Debug)]
pub struct Bindings(pub(super) Arc<[Input]>);

impl Bindings {
    /// Gathers inputs.
    pub fn new(inputs: impl IntoIterator<Item = Input>) -> Self {
        Self(inputs.into_iter().collect())
    }
}

impl Deref for Bindings {
    type Target = [Input];
    fn deref(&self) -> &[Input] {
        &self.0
    }
}

macro_rules! convert {
    ($($from:ty => $variant:ident),+) => {$(
        impl From<&$from> for Input {
            fn from(resource: &$from) -> Self {
                Self::$variant(Clone::clone(resource))
            }
        }

        impl From<$from> for Input {
            fn from(resource: $from) -> Self {
                Self::$variant(resource)
            }
        }
    )+};
}

convert!(
    PerGpu<Buffer> => Buffer,
    PerGpu<Image> => Image,
    PerGpu<Sampler> => Sampler,
    BufferId => GraphBuffer,
    ImageId => GraphImage
);

impl<'a> Pass<'a> {
    /// Binds `@group(set)` to what these inputs are on this GPU: `inputs[n]` goes to `@binding(n)`.
    pub fn bind_inputs(&mut self, set: u32, inputs: &[Input]) -> Result<()> {
        let found = inputs.iter().map(|input| self.find(input)).collect::<Result<Vec<_>>>()?;
        Ok(self.bind(set, &found)?)
    }

    fn find<'b>(&self, input: &'b Input) -> Result<Binding<'b>>
    where
        'a: 'b,
    {
        let gpu: &Gpu = self.gpu();
        Ok(match input {
            Input::Bytes(bytes) => Binding::Bytes(bytes),
            Input::Buffer(buffer) => Binding::Buffer(buffer.on(gpu)?),
            Input::Image(image) => Binding::Image(image.on(gpu)?),
            Input::Sampler(sampler) => Binding::Sampler(sampler.on(gpu)?),
            &Input::GraphBuffer(buffer) => Binding::Buffer(self.buffer(buffer)?),
            &Input::GraphImage(image) => Binding::Image(self.image(image)?),
            Input::Unused => Binding::Unused,
        })
    }

    pub(super) fn find_buffer<'b>(&self, input: &'b Input) -> Result<&'b Buffer>
    where
        'a: 'b,
    {
        match self.find(input)? {
            Binding::Buffer(buffer) => Ok(buffer),
            _ => Err(Error::Misuse(format!("{input:?} is no buffer")).into()),
        }
    }
}
