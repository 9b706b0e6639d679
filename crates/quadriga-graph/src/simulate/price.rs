//! What each batch of a schedule costs.

use std::sync::Arc;

use quadriga_gpu::{Access, GpuMask, QueueKind};

use super::{PassCost, Simulator};
use crate::graph::Shape;
use crate::machine::Queue;
use crate::pass::Action;
use crate::schedule::{Batch, Destination, Op};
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

/// The name of what is kept, and its GPU.
pub(super) type KeptName = (Arc<str>, usize);

#[derive(Clone, Debug)]
pub(super) struct PricedBatch {
    pub queue: Queue,
    pub waits: Vec<usize>,
    /// The GPUs that have a batch which waits for it.
    pub wakes: GpuMask,
    pub keeps: Vec<KeptName>,
    pub recalls: Vec<KeptName>,
    pub trails: bool,
    pub in_order: bool,
    pub record: f64,
    /// The CPU's copies before it can be submitted.
    pub forward: f64,
    pub run: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Load {
    /// On the graphics and compute queues.
    pub work: f64,
    /// On the transfer queue.
    pub copying: f64,
    pub transfer: f64,
    pub memory: u64,
}

fn kept_name(graph: &Graph, pass: usize) -> Option<KeptName> {
    graph.keeping(pass).map(|keeping| (keeping.name.clone(), keeping.gpu))
}

/// The pixels of images that a pass reads in this way, and their bytes.
fn reads(graph: &Graph, pass: usize, access: Access) -> (u64, f64) {
    let uses = graph.passes[pass].uses.iter().filter(|used| used.access == access);
    uses.fold((0, 0.0), |(pixels, bytes), used| {
        let resource = &graph.resources[used.resource.index];
        let Shape::Image(desc) = resource.shape else { return (pixels, bytes) };
        let area = used.region.as_ref().unwrap_or(&resource.region).area();
        (pixels.saturating_add(area), bytes + area as f64 * desc.format.bytes_per_pixel() as f64)
    })
}

impl PricedBatch {
    fn free(graph: &Graph, batch: &Batch) -> Self {
        Self {
            queue: batch.queue,
            waits: batch.waits.clone(),
            wakes: GpuMask::NONE,
            keeps: Vec::new(),
            recalls: batch.recalls.iter().filter_map(|&pass| kept_name(graph, pass)).collect(),
            trails: batch.trails,
            in_order: false,
            record: 0.0,
            forward: 0.0,
            run: 0.0,
        }
    }
}

impl PricedFrame {
    pub(super) fn new(
        simulator: &Simulator,
        graph: &Graph,
        schedule: &Schedule,
        build: f64,
        cost: impl Fn(&str, usize, u64) -> PassCost,
    ) -> Self {
        let Simulator { host, gpus, .. } = simulator;
        let loads = vec![Load::default(); gpus.len()];
        let mut frame = Self { batches: Vec::new(), build, collect: 0.0, loads };
        for slot in &schedule.slots {
            let memory = &mut frame.loads[slot.gpu].memory;
            *memory = memory.saturating_add(slot.shape.bytes());
        }
        for batch in &schedule.batches {
            let (gpu, mut priced) = (batch.queue.gpu, PricedBatch::free(graph, batch));
            let (rates, load) = (&gpus[gpu], &mut frame.loads[gpu]);
            for step in &batch.steps {
                let (index, rate) = match step.op {
                    Op::Pass(pass) if matches!(graph.passes[pass].action, Action::Keep(_)) => {
                        priced.keeps.extend(kept_name(graph, pass));
                        continue;
                    }
                    Op::Pass(pass) => {
                        let cost = cost(&step.name, gpu, reads(graph, pass, Access::SAMPLED).0);
                        priced.run +=
                            cost.run + reads(graph, pass, Access::COPY_SOURCE).1 / rates.memory;
                        priced.record += cost.record;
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
            match batch.queue.kind {
                QueueKind::Transfer => load.copying += priced.run,
                _ => load.work += priced.run,
            }
            for &wait in &batch.waits {
                frame.batches[wait].wakes = frame.batches[wait].wakes | gpu.into();
            }
            frame.batches.push(priced);
        }
        frame
    }

    /// As [`GpuForecast::busy`](super::GpuForecast::busy), for the GPU at this index.
    pub fn busy(&self, gpu: usize) -> f64 {
        self.loads.get(gpu).map_or(0.0, |load| load.work.max(load.copying))
    }
}
