use std::fmt;
use std::sync::Arc;

use quadriga_gpu::{Access, Barrier, Load};

use crate::Region;
use crate::machine::Queue;
use crate::resource::Shape;

/// A compiled graph: batches of steps for each queue, with their barriers, waits and transfers.
///
/// Its `Display` form lists them for people, and may change.
#[derive(Clone, Debug)]
#[doc(alias("compiled graph", "execution plan"))]
pub struct Schedule {
    /// The images and buffers to allocate. Several resources may share one.
    pub(crate) slots: Vec<Slot>,
    pub(crate) transfers: Vec<Transfer>,
    /// Each batch waits only for earlier ones, and a queue runs its own in this order.
    pub(crate) batches: Vec<Batch>,
}

/// One image or buffer to allocate on one GPU.
#[derive(Clone, Debug)]
pub(crate) struct Slot {
    pub name: Arc<str>,
    pub gpu: usize,
    pub shape: Shape,
    pub access: Access,
    pub lifetime: Lifetime,
}

/// How long a slot's contents last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lifetime {
    Frame,
    /// The pass with this index keeps them for later frames.
    Kept(usize),
    /// The pass with this index recalls them from an earlier frame.
    Recalled(usize),
}

/// Bytes that leave a GPU. Over a link, an image's rectangles follow each other tightly packed.
#[derive(Clone, Debug)]
pub(crate) struct Transfer {
    pub from: usize,
    pub to: Destination,
    pub shape: Shape,
    /// The pixels that travel. Empty for a buffer, which travels whole.
    pub region: Region,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Destination {
    Gpu(usize),
    /// The readback with this index.
    Host(usize),
}

impl Transfer {
    pub fn bytes(&self) -> u64 {
        match self.shape {
            Shape::Image(desc) => self.region.area() * desc.format.bytes_per_pixel(),
            Shape::Buffer(bytes) => bytes,
        }
    }
}

/// The steps that go to a queue in one submission.
#[derive(Clone, Debug)]
pub(crate) struct Batch {
    pub queue: Queue,
    pub steps: Vec<Step>,
    /// The batches of other queues that it waits for, at most one of each queue.
    pub waits: Vec<usize>,
    /// Passes that recall what an earlier frame may still be making.
    pub recalls: Vec<usize>,
    /// Whether only later frames need it.
    pub is_background: bool,
}

/// One pass or one copy on one queue.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub name: Arc<str>,
    pub task: Option<Arc<str>>,
    pub is_background: bool,
    pub queue: Queue,
    pub op: Op,
    pub uses: Vec<SlotUse>,
    pub before: Vec<SlotBarrier>,
    pub after: Vec<SlotBarrier>,
    /// Earlier steps of other queues that must have finished.
    pub needs: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SlotBarrier {
    pub slot: usize,
    pub barrier: Barrier,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Op {
    /// Records the pass with this index; `uses` follow the pass's own.
    Pass(usize),
    /// Copies a transfer's pixels from the first slot into the second, a buffer.
    Pack(usize),
    /// Copies its slot into a transfer's link.
    Send(usize),
    /// Copies a transfer's link into its slot.
    Receive(usize),
    /// Copies a transfer's pixels from the first slot, a buffer, into the second.
    Unpack(usize),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SlotUse {
    pub slot: usize,
    pub access: Access,
    /// `Keep` if the step needs the contents.
    pub load: Load,
    /// Whether a later step needs what this one leaves.
    pub store: bool,
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, Batch { queue, steps, waits, is_background, .. }) in
            self.batches.iter().enumerate()
        {
            let names: Vec<&str> = steps.iter().map(|step| &*step.name).collect();
            write!(f, "{index}: GPU {} {}: {}", queue.gpu, queue.kind.name(), names.join(", "))?;
            if !waits.is_empty() {
                write!(f, " (after {waits:?})")?;
            }
            writeln!(f, "{}", if *is_background { " (background)" } else { "" })?;
        }
        Ok(())
    }
}
