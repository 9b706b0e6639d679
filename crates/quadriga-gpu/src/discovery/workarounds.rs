//! Where a driver needs to be treated differently, and why.

use std::ffi::CStr;

use ash::vk::DriverId;

/// What the validation layer says of a buffer imported despite `import_unconfirmed`.
pub(crate) const UNCONFIRMED_IMPORT_MESSAGES: [&CStr; 2] = [
    c"VUID-VkBufferCreateInfo-pNext-00920",
    c"VUID-VkImportMemoryWin32HandleInfoKHR-handleType-09861",
];

const LAVAPIPE_PRIMITIVES_PER_BATCH: u32 = 4096;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Workarounds {
    /// It offers to import host memory, yet does not report that buffers can be bound to it, as
    /// SwiftShader does. So it shares memory only when that is asked for by name, and the link's
    /// self-test passes.
    pub import_unconfirmed: bool,
    /// Lavapipe sets up every triangle until a barrier before it rasterises one. By then they have
    /// left the cache, and their memory goes back to the system and is faulted in again. Restarting
    /// the rendering after so many primitives more than halves the time of a dense mesh.
    pub primitives_per_batch: Option<u32>,
    /// Lavapipe answers `vkGetQueryPoolResults` only once the whole device is idle, so its queue
    /// copies timestamps out itself. Other drivers are asked, because MoltenVK's copy can race the
    /// timestamps and give zeros.
    pub queue_copies_timestamps: bool,
    /// Lavapipe reads the clock for a timestamp only when its rasteriser next runs, which may be
    /// after a dispatch or a draw that was recorded later. That work would be counted before the
    /// timestamp. A barrier makes it read the clock at once.
    pub barrier_after_timestamps: bool,
    /// MoltenVK reports robust buffer access, which Metal lacks, so shaders clamp their indices.
    pub clamp_buffer_indices: bool,
    /// Lavapipe checks each index that it fetches against the buffer's size, with no feature.
    pub always_bounds_indices: bool,
}

impl Workarounds {
    pub fn new(driver: DriverId, import_unconfirmed: bool) -> Self {
        let is_lavapipe = driver == DriverId::MESA_LLVMPIPE;
        Self {
            import_unconfirmed,
            primitives_per_batch: is_lavapipe.then_some(LAVAPIPE_PRIMITIVES_PER_BATCH),
            queue_copies_timestamps: is_lavapipe,
            barrier_after_timestamps: is_lavapipe,
            always_bounds_indices: is_lavapipe,
            clamp_buffer_indices: driver == DriverId::MOLTENVK,
        }
    }

    /// What is done differently, in words for the log.
    pub fn in_force(&self) -> impl Iterator<Item = &'static str> {
        [
            (self.import_unconfirmed, "host memory is shared only on request"),
            (self.primitives_per_batch.is_some(), "long drawing is cut into batches"),
            (self.queue_copies_timestamps, "the queue copies its timestamps to a buffer"),
            (self.barrier_after_timestamps, "an empty barrier follows each timestamp"),
            (self.clamp_buffer_indices, "shaders clamp their buffer indices"),
            (self.always_bounds_indices, "the driver is trusted to bound indirect draws"),
        ]
        .into_iter()
        .filter_map(|(is_in_force, what)| is_in_force.then_some(what))
    }
}
