//! What the executor would allocate for a graph, found without allocating it.

use quadriga_gpu::Gpu;

use super::pool::capacity;
use crate::resource::Shape;
use crate::schedule::Destination;
use crate::{Graph, Machine, Result};

impl Graph {
    /// Returns, by GPU index, the bytes of the images, buffers and link memory that the graph needs
    /// on GPUs like these. A GPU may be given several times, to ask about a larger machine.
    ///
    /// It is public for the `quadriga` crate alone.
    #[doc(hidden)]
    pub fn memory_on(&self, gpus: &[&Gpu]) -> Result<Vec<u64>> {
        let schedule = self.compile(&Machine::like(gpus.iter().copied()))?;
        let mut bytes = vec![0; gpus.len()];
        for slot in &schedule.slots {
            bytes[slot.gpu] += match slot.shape {
                // A driver pads an image, but is asked only about those that could be textures.
                Shape::Image(desc) => gpus[slot.gpu].image_bytes(desc).unwrap_or(desc.bytes()),
                Shape::Buffer(size) => capacity(size),
            };
        }
        let mut inlets = Vec::new();
        for transfer in &schedule.transfers {
            match transfer.to {
                Destination::Gpu(to) => {
                    bytes[transfer.from] += capacity(transfer.bytes());
                    bytes[to] += capacity(transfer.bytes());
                }
                Destination::Host(readback) => inlets.push((transfer.from, readback)),
            }
        }
        // Each GPU that writes to a readback holds all of it, once.
        inlets.sort_unstable();
        inlets.dedup();
        for (gpu, readback) in inlets {
            bytes[gpu] += self.readbacks[readback].bytes();
        }
        Ok(bytes)
    }
}
