//! The rules for importing one host allocation into several GPUs.

use crate::{Error, Gpu};

/// The alignment at which all of `gpus` can import one allocation.
pub(super) fn import_alignment<'a>(gpus: impl IntoIterator<Item = &'a Gpu>) -> u64 {
    const PAGE: u64 = 4096;
    gpus.into_iter().filter_map(|gpu| gpu.adapter().host_import_alignment).fold(PAGE, u64::max)
}

/// Vulkan does not promise that one device can import an allocation twice.
pub(super) fn imported_twice(gpu: &Gpu) -> Error {
    gpu.device().unsupported("sharing host memory with another opening of itself".into())
}
