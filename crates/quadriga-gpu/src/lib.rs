//! Vulkan made safe, for several GPUs at once.
//!
//! [`Gpus::open`] opens GPUs of any vendors, each with an instance, an allocator and queues of its
//! own. A [`Gpu`] creates resources and [`Commands`]; a [`Link`] moves bytes from one GPU to
//! another, and a [`HostLink`] to host memory. The crate knows nothing of frames or scenes.
//!
//! Resources are cheap handles that can be cloned and dropped at any time: commands keep what
//! they use alive until the queue's timeline has passed them.
//!
//! Arguments, lifetimes and the CPU's use of shared memory are checked. What happens on the GPU is
//! not: a missing or wrong barrier, an indirect draw past its indices or an endless loop in a
//! shader gives wrong results or a lost device, and can crash a driver that runs on the CPU. A
//! frame graph places the barriers, and [`GpusBuilder::validation`] finds those that are missing.
#![allow(unsafe_code)]

mod access;
mod buffer;
mod commands;
mod device;
mod discovery;
mod error;
mod format;
mod gpu;
mod gpus;
mod health;
mod image;
mod link;
mod mask;
mod memory;
mod pipeline;
mod present;
mod queue;
mod rect;
mod sampler;
mod upload;

pub use access::{Access, Barrier, Handover};
pub use buffer::{Buffer, Direction};
pub use commands::{
    Attachment, Binding, BufferCopy, Commands, Cull, DrawIndexed, ImageCopy, IndexType, Load,
};
pub use discovery::{
    Adapter, AdapterKind, Limits, QueueFamily, Selection, ValidationLog, adapters,
};
pub use error::{Error, Result};
pub use format::Format;
pub use gpu::Gpu;
pub use gpus::{Gpus, GpusBuilder};
pub use health::Fault;
pub use image::{Image, ImageDesc};
pub use link::{Channel, HostBytes, HostLink, HostTarget, Link, LinkChoice, LinkKind};
pub use mask::GpuMask;
pub use memory::{MemoryUsage, Shortage};
pub use pipeline::{Blend, Compare, GraphicsDesc, Pipeline, Shader, Topology, VertexFormat};
pub use present::Swapchain;
pub use queue::{Completion, QueueKind, Submission};
pub use rect::Rect;
pub use sampler::{Filter, Sampler, SamplerDesc, Wrap};
pub use upload::Uploader;
