//! The quick estimate of what a GPU holds beside the renderer's data.

use crate::Plan;

// Bytes per pixel.
/// Colour, depth, and the copy that leaves the GPU.
const OWN_LAYER: u64 = 12;
/// The colour and depth into which received layers are unpacked, one after the other.
const RECEIVED_LAYER: u64 = 8;
/// What the link from each sender holds.
const LINK: u64 = 4;
/// The further images that averaging samples needs.
const AVERAGING: u64 = 8;

/// What a GPU with this budget holds that is no resource of a scene or a frame: the unused ends of
/// blocks, and the buffers that uploads and commands pass through.
pub(super) fn overhead_bytes(budget: u64) -> u64 {
    const BUFFERS: u64 = 640 << 10;
    budget / 32 + BUFFERS
}

/// About what a GPU with this budget holds beside its data, for so many frames of plain layers.
pub(super) fn beside_data(
    plan: &Plan,
    gpu: usize,
    size: [u32; 2],
    budget: u64,
    frames: u64,
) -> u64 {
    let merged_here = plan.data_groups().into_iter().find(|group| group[0] == gpu);
    let senders = merged_here.map_or(0, |group| group.len() as u64 - 1);
    let mut per_pixel = OWN_LAYER;
    if senders > 0 {
        per_pixel += RECEIVED_LAYER + LINK * senders;
    }
    if plan.samples > 1 {
        per_pixel += AVERAGING;
    }
    let pixels = u64::from(size[0]) * u64::from(size[1]);
    frames * per_pixel * pixels + overhead_bytes(budget)
}
