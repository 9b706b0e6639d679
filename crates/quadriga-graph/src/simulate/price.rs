//! What each batch of a schedule costs.

use std::sync::Arc;

use quadriga_gpu::{Access, GpuMask, QueueKind};

use super::{GpuRates, HostRates, PassCost};
use crate::machine::Queue;
use crate::pass::Action;
use crate::resource::Shape;
use crate::schedule::{Batch, Destination, Op};
use crate::{Graph, Schedule};

/// A compiled graph with the cost of each submission; see
/// [`Simulator::price`](super::Simulator::price).
#[derive(Clone, Debug)]
pub struct PricedFrame {
    pub(super) batches: Vec<PricedBatch>,
    pub(super) build: f64,
    /// The CPU's copies into the host's picture.
    pub(super) collect: f64,
    /// Each GPU's load, by its index.
    pub(super) loads: Vec<GpuLoad>,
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
    pub is_background: bool,
    pub in_order: bool,
    pub record: f64,
    /// The CPU's copies before it can be submitted.
    pub forward: f64,
    pub run: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct GpuLoad {
    /// The time on the graphics and compute queues.
    pub work: f64,
    /// The time on the transfer queue.
    pub copying: f64,
    pub transfer: f64,
    pub memory: u64,
}

fn kept_name(graph: &Graph, pass: usize) -> Option<KeptName> {
    graph.persistent(pass).map(|persistent| (persistent.name.clone(), persistent.gpu))
}

/// How much of images a pass reads.
#[derive(Default)]
struct ImageReads {
    pixels: u64,
    bytes: f64,
}

fn image_reads(graph: &Graph, pass: usize, access: Access) -> ImageReads {
    let mut reads = ImageReads::default();
    for used in graph.passes[pass].uses.iter().filter(|used| used.access == access) {
        let resource = &graph.resources[used.resource.index];
        let Shape::Image(desc) = resource.shape else { continue };
        let area = used.region.as_ref().unwrap_or(&resource.region).area();
        reads.pixels = reads.pixels.saturating_add(area);
        reads.bytes += area as f64 * desc.format.bytes_per_pixel() as f64;
    }
    reads
}

impl PricedBatch {
    fn without_cost(graph: &Graph, batch: &Batch) -> Self {
        Self {
            queue: batch.queue,
            waits: batch.waits.clone(),
            wakes: GpuMask::NONE,
            keeps: Vec::new(),
            recalls: batch.recalls.iter().filter_map(|&pass| kept_name(graph, pass)).collect(),
            is_background: batch.is_background,
            in_order: false,
            record: 0.0,
            forward: 0.0,
            run: 0.0,
        }
    }
}

impl PricedFrame {
    pub(super) fn new(
        host: &HostRates,
        gpus: &[GpuRates],
        graph: &Graph,
        schedule: &Schedule,
        build: f64,
        cost: impl Fn(&str, usize, u64) -> PassCost,
    ) -> Self {
        let loads = vec![GpuLoad::default(); gpus.len()];
        let mut frame = Self { batches: Vec::new(), build, collect: 0.0, loads };
        for slot in &schedule.slots {
            let memory = &mut frame.loads[slot.gpu].memory;
            *memory = memory.saturating_add(slot.shape.bytes());
        }
        for batch in &schedule.batches {
            let gpu = batch.queue.gpu;
            let mut priced = PricedBatch::without_cost(graph, batch);
            let rates = &gpus[gpu];
            let load = &mut frame.loads[gpu];
            for step in &batch.steps {
                let (index, rate) = match step.op {
                    Op::Pass(pass) if matches!(graph.passes[pass].action, Action::Keep(_)) => {
                        priced.keeps.extend(kept_name(graph, pass));
                        continue;
                    }
                    Op::Pass(pass) => {
                        let sampled = image_reads(graph, pass, Access::SAMPLED);
                        let copied = image_reads(graph, pass, Access::COPY_SOURCE);
                        let cost = cost(&step.name, gpu, sampled.pixels);
                        priced.run += cost.run + copied.bytes / rates.memory;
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

    /// How long the GPU at this index is [busy](super::GpuForecast::busy) with the frame.
    pub fn busy(&self, gpu: usize) -> f64 {
        self.loads.get(gpu).map_or(0.0, |load| load.work.max(load.copying))
    }
}
