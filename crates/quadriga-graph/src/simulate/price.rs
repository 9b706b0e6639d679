//! What each batch of a schedule costs.

use quadriga_gpu::{GpuMask, QueueKind};

use super::{PassCost, Simulator};
use crate::machine::Queue;
use crate::schedule::{Destination, Op};
use crate::{Graph, Schedule};

/// A compiled graph with the cost of each submission; see [`Simulator::price`].
#[derive(Clone, Debug)]
pub struct PricedFrame {
    pub(super) batches: Vec<PricedBatch>,
    pub(super) build: f64,
    /// The CPU's copies into the host's picture.
    pub(super) collect: f64,
    /// By GPU index.
    pub(super) loads: Vec<Load>,
}

#[derive(Clone, Debug)]
pub(super) struct PricedBatch {
    pub queue: Queue,
    pub waits: Vec<usize>,
    /// The GPUs that have a batch which waits for it.
    pub wakes: GpuMask,
    pub in_order: bool,
    pub record: f64,
    /// The CPU's copies before it can be submitted.
    pub forward: f64,
    pub run: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Load {
    pub by_queue: [f64; QueueKind::ALL.len()],
    pub transfer: f64,
    pub memory: u64,
}

impl PricedFrame {
    pub(super) fn new(
        simulator: &Simulator,
        graph: &Graph,
        schedule: &Schedule,
        build: f64,
        cost: impl Fn(&str, usize) -> PassCost,
    ) -> Self {
        let Simulator { host, gpus, .. } = simulator;
        let loads = vec![Load::default(); gpus.len()];
        let mut frame = Self { batches: Vec::new(), build, collect: 0.0, loads };
        for slot in &schedule.slots {
            let memory = &mut frame.loads[slot.gpu].memory;
            *memory = memory.saturating_add(slot.shape.bytes());
        }
        for batch in &schedule.batches {
            let (queue, waits) = (batch.queue, batch.waits.clone());
            let (rates, load) = (&gpus[queue.gpu], &mut frame.loads[queue.gpu]);
            let mut priced = PricedBatch {
                queue,
                waits,
                wakes: GpuMask::NONE,
                in_order: false,
                record: 0.0,
                forward: 0.0,
                run: 0.0,
            };
            for step in &batch.steps {
                let (index, rate) = match step.op {
                    Op::Pass(pass) => {
                        let PassCost { run, record } = cost(&step.name, queue.gpu);
                        priced.run += run;
                        priced.record += record;
                        priced.in_order |= graph.passes[pass].in_order;
                        continue;
                    }
                    Op::Pack(transfer) | Op::Unpack(transfer) => (transfer, rates.memory),
                    Op::Send(transfer) | Op::Receive(transfer) => (transfer, rates.bus),
                };
                let transfer = &schedule.transfers[index];
                let bytes = transfer.bytes() as f64;
                let staged = rates.staged || gpus[transfer.from].staged;
                let copy = if staged { bytes / host.copy } else { 0.0 };
                priced.run += bytes / rate;
                load.transfer += bytes / rate;
                match (step.op, transfer.to) {
                    (Op::Send(_), Destination::Host(_)) => frame.collect += copy,
                    (Op::Receive(_), _) => priced.forward += copy,
                    _ => {}
                }
            }
            load.transfer += priced.forward;
            load.by_queue[queue.kind as usize] += priced.run;
            for &wait in &batch.waits {
                frame.batches[wait].wakes = frame.batches[wait].wakes | queue.gpu.into();
            }
            frame.batches.push(priced);
        }
        frame
    }

    /// The work of the busiest queue of the GPU at this index.
    pub fn busy(&self, gpu: usize) -> f64 {
        self.loads.get(gpu).map_or(0.0, |load| load.by_queue.into_iter().fold(0.0, f64::max))
    }
}
