//! Vulkan made safe, for several GPUs at once.
//!
//! [`Gpus::open`] opens GPUs of any vendors, each with an instance, an allocator and queues of its
//! own. A [`Gpu`] creates resources and [`Commands`]; a [`Link`] moves bytes from one GPU to
//! another, and a [`HostLink`] to host memory. The crate knows nothing of frames or scenes.
//!
//! Resources are cheap handles that can be cloned and dropped at any time: commands keep what
//! they use alive until the queue's timeline has passed them.
//!
//! Arguments, lifetimes, barriers and the CPU's use of shared memory are checked, and shaders and
//! indirect draws are kept inside their resources. What is left to the caller is the order within
//! one drawing, dispatch or copy, and that of two GPUs on a [`Channel`]: a mistake there gives
//! wrong values in those resources and harms nothing else. A shader that never ends
//! [loses](Gpu::is_lost) its GPU.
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
mod logical_device;
mod mask;
mod memory;
mod per_gpu;
mod pipeline;
mod platform;
mod present;
mod queue;
pub mod raw;
mod recording;
mod rect;
mod recycling_pool;
mod sampler;
mod thread_pool;
mod tracking;
mod upload;

pub use access::{Access, Barrier, Handover};
pub use buffer::Buffer;
pub use commands::{
    Attachment, Binding, BufferCopy, Commands, Cull, DrawIndexed, ImageCopy, IndexType, Load,
};
pub use discovery::{
    Adapter, AdapterKind, Limits, QueueFamily, Selection, ValidationLog, adapters,
};
pub use error::{Error, Result, Shortage};
pub use format::Format;
pub use gpu::Gpu;
pub use gpus::{Gpus, GpusBuilder};
pub use health::Fault;
pub use image::{Image, ImageDesc};
pub use link::{Channel, HostBytes, HostLink, HostTarget, Link, LinkChoice, LinkKind};
pub use logical_device::DeviceGroups;
pub use mask::GpuMask;
pub use memory::{Direction, MemoryUsage};
pub use per_gpu::{OnGpu, PerGpu};
pub use pipeline::{Blend, Compare, GraphicsDesc, Pipeline, Shader, Topology, VertexFormat};
pub use present::Swapchain;
pub use queue::{Completion, QueueKind, Submission};
pub use rect::Rect;
pub use sampler::{Filter, Sampler, SamplerDesc, Wrap};
pub use upload::Uploader;
