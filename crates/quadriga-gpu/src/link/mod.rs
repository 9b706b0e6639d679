//! Moving bytes from a GPU to another GPU or to the host, whatever their drivers.

mod choice;
mod copy;
mod gpu_to_gpu;
mod host;
mod import;
mod self_test;

pub use choice::{LinkChoice, LinkKind};
pub use gpu_to_gpu::{Channel, Link};
pub use host::{HostBytes, HostLink, HostTarget};
