//! Gives each pass a step on each GPU that needs it, and inserts the transfers between them.
//!
//! A result is sent as soon as it is written and received just before it is read. A transfer
//! queue only ever copies between buffers, which every such queue can do at any granularity; the
//! graphics queue packs an image's pixels for it, a fast copy within the GPU's own memory.

use std::collections::HashMap;
use std::sync::Arc;

use quadriga_gpu::{Access, Load, QueueKind};

use super::order::{Flow, source_gpu};
use crate::graph::Shape;
use crate::machine::Queue;
use crate::pass::{Action, Effect};
use crate::schedule::{Destination, Life, Op, Slot, SlotUse, Step, Transfer};
use crate::{Graph, Machine, Region};

#[derive(Default)]
pub(super) struct Lowered {
    /// In an order in which one thread could run them.
    pub steps: Vec<Step>,
    /// One for each resource on each GPU, and one for each packed copy.
    pub slots: Vec<Slot>,
    pub transfers: Vec<Transfer>,
}

/// A result that a GPU needs from another.
struct Delivery {
    resource: usize,
    from: usize,
    to: usize,
    region: Region,
    /// The transfer and its sending step, from when it is sent until it is received.
    underway: Option<(usize, usize)>,
}

struct Lowering<'a> {
    graph: &'a Graph,
    machine: &'a Machine,
    /// By resource and GPU.
    slot_of: HashMap<(usize, usize), usize>,
    /// The pass that steps are being added for, and whether it trails.
    current: (usize, bool),
    out: Lowered,
}

pub(super) fn lower(graph: &Graph, machine: &Machine, flow: &Flow) -> Lowered {
    let mut deliveries = deliveries(graph, flow);
    let mut lowering = Lowering {
        graph,
        machine,
        slot_of: HashMap::new(),
        current: (0, false),
        out: Lowered::default(),
    };
    for &index in &flow.order {
        let pass = &graph.passes[index];
        lowering.current = (index, flow.trails[index]);
        for gpu in flow.needed[index].iter() {
            for (used, writer) in pass.uses.iter().zip(&flow.writers[index]) {
                let wanted = |d: &&mut Delivery| (d.resource, d.to) == (used.resource.index, gpu);
                if let Some(delivery) =
                    writer.and_then(|writer| deliveries[writer].iter_mut().find(wanted))
                    && let Some((transfer, sent)) = delivery.underway.take()
                {
                    lowering.receive(delivery.resource, gpu, transfer, sent);
                }
            }
            match pass.action {
                Action::Record(_) | Action::RecordRaw(_) => {
                    lowering.pass(index, gpu, &flow.writers[index])
                }
                Action::Keep(_) => {
                    lowering.pass(index, gpu, &flow.writers[index]);
                    lowering.make_last(pass.uses[0].resource.index, gpu, Life::Kept(index));
                }
                Action::Recall { .. } => {
                    lowering.make_last(pass.uses[0].resource.index, gpu, Life::Recalled(index));
                }
                Action::Download(target) => {
                    let resource = pass.uses[0].resource.index;
                    let region = graph.resources[resource].region.clone();
                    lowering.send(resource, gpu, Destination::Host(target.0.index), region);
                }
            }
            for delivery in deliveries[index].iter_mut().filter(|delivery| delivery.from == gpu) {
                let (to, region) = (Destination::Gpu(delivery.to), delivery.region.clone());
                delivery.underway = lowering.send(delivery.resource, gpu, to, region);
            }
        }
    }
    mark_stores(&mut lowering.out);
    lowering.out
}

/// For each pass, what other GPUs need of its results.
fn deliveries(graph: &Graph, flow: &Flow) -> Vec<Vec<Delivery>> {
    let mut all: Vec<Vec<Delivery>> = graph.passes.iter().map(|_| Vec::new()).collect();
    for (index, pass) in graph.passes.iter().enumerate() {
        let inputs = pass
            .uses
            .iter()
            .zip(&flow.writers[index])
            .filter_map(|(used, writer)| Some((used, (*writer)?)));
        for (used, writer) in inputs {
            let resource = used.resource.index;
            let whole = &graph.resources[resource].region;
            for to in flow.needed[index].iter() {
                let from = source_gpu(graph, writer, to);
                if from == to {
                    continue;
                }
                let region = used
                    .region
                    .as_ref()
                    .map_or_else(|| whole.clone(), |read| read.intersection(whole));
                match all[writer].iter_mut().find(|d| (d.resource, d.to) == (resource, to)) {
                    Some(shared) if shared.region != region => {
                        let rects = shared.region.rects().iter().chain(region.rects());
                        shared.region = rects.copied().collect();
                    }
                    Some(_) => {}
                    None => {
                        all[writer].push(Delivery { resource, from, to, region, underway: None })
                    }
                }
            }
        }
    }
    all
}

fn reading(slot: usize) -> SlotUse {
    SlotUse { slot, access: Access::COPY_SOURCE, load: Load::Keep, store: true }
}

fn writing(slot: usize) -> SlotUse {
    SlotUse { slot, access: Access::COPY_DESTINATION, load: Load::Undefined, store: true }
}

impl Lowering<'_> {
    fn pass(&mut self, index: usize, gpu: usize, writers: &[Option<usize>]) {
        let (graph, pass) = (self.graph, &self.graph.passes[index]);
        let uses = (pass.uses.iter().zip(writers))
            .map(|(used, writer)| SlotUse {
                slot: self.slot(used.resource.index, gpu),
                access: used.access,
                load: match (writer, used.effect) {
                    (Some(_), _) => Load::Keep,
                    (None, Effect::Draw) => Load::Clear(graph.resources[used.resource.index].clear),
                    (None, _) => Load::Undefined,
                },
                store: true,
            })
            .collect();
        self.step(pass.name.clone(), self.machine.queue(gpu, pass.queue), Op::Pass(index), uses);
    }

    fn make_last(&mut self, resource: usize, gpu: usize, life: Life) {
        let index = self.slot(resource, gpu);
        let slot = &mut self.out.slots[index];
        (slot.life, slot.access) = (life, slot.access | slot.shape.reads_when_kept());
    }

    /// Returns the transfer and its sending step, unless there is nothing to send.
    fn send(
        &mut self,
        resource: usize,
        from: usize,
        to: Destination,
        region: Region,
    ) -> Option<(usize, usize)> {
        let (name, shape) =
            (&self.graph.resources[resource].name, self.graph.resources[resource].shape);
        let transfer =
            Some(Transfer { from, to, shape, region }).filter(|transfer| transfer.bytes() > 0)?;
        let (index, queue) =
            (self.out.transfers.len(), self.machine.queue(from, QueueKind::Transfer));
        self.out.transfers.push(transfer);

        let mut source = self.slot(resource, from);
        if let Some(packed) = self.packed_slot(resource, queue, index) {
            let graphics = self.machine.queue(from, QueueKind::Graphics);
            self.step(
                format!("pack {name}"),
                graphics,
                Op::Pack(index),
                vec![reading(source), writing(packed)],
            );
            source = packed;
        }
        Some((
            index,
            self.step(format!("send {name}"), queue, Op::Send(index), vec![reading(source)]),
        ))
    }

    fn receive(&mut self, resource: usize, gpu: usize, transfer: usize, sent: usize) {
        let (name, queue) =
            (&self.graph.resources[resource].name, self.machine.queue(gpu, QueueKind::Transfer));
        let (slot, packed) =
            (self.slot(resource, gpu), self.packed_slot(resource, queue, transfer));
        let uses = vec![writing(packed.unwrap_or(slot))];
        let step = self.step(format!("receive {name}"), queue, Op::Receive(transfer), uses);
        self.out.steps[step].needs.push(sent);
        if let Some(packed) = packed {
            let graphics = self.machine.queue(gpu, QueueKind::Graphics);
            self.step(
                format!("unpack {name}"),
                graphics,
                Op::Unpack(transfer),
                vec![reading(packed), writing(slot)],
            );
        }
    }

    /// A buffer for a transfer's pixels, if they are to cross on a transfer queue.
    fn packed_slot(&mut self, resource: usize, queue: Queue, transfer: usize) -> Option<usize> {
        let declared = &self.graph.resources[resource];
        (queue.kind == QueueKind::Transfer && declared.shape.is_image()).then(|| {
            let shape = Shape::Buffer(self.out.transfers[transfer].bytes());
            self.new_slot(format!("packed {}", declared.name).into(), queue.gpu, shape)
        })
    }

    fn slot(&mut self, resource: usize, gpu: usize) -> usize {
        if let Some(&slot) = self.slot_of.get(&(resource, gpu)) {
            return slot;
        }
        let declared = &self.graph.resources[resource];
        let slot = self.new_slot(declared.name.clone(), gpu, declared.shape);
        self.slot_of.insert((resource, gpu), slot);
        slot
    }

    fn new_slot(&mut self, name: Arc<str>, gpu: usize, shape: Shape) -> usize {
        self.out.slots.push(Slot { name, gpu, shape, access: Access::empty(), life: Life::Frame });
        self.out.slots.len() - 1
    }

    fn step(
        &mut self,
        name: impl Into<Arc<str>>,
        queue: Queue,
        op: Op,
        uses: Vec<SlotUse>,
    ) -> usize {
        for used in &uses {
            self.out.slots[used.slot].access |= used.access;
        }
        let (before, after, needs) = Default::default();
        let (task, trails) = (self.graph.passes[self.current.0].task.clone(), self.current.1);
        self.out.steps.push(Step {
            name: name.into(),
            task,
            trails,
            queue,
            op,
            uses,
            before,
            after,
            needs,
        });
        self.out.steps.len() - 1
    }
}

/// A target that nothing reads afterwards need not leave the GPU's tile memory.
fn mark_stores(lowered: &mut Lowered) {
    let mut read_later = vec![false; lowered.slots.len()];
    for used in lowered.steps.iter_mut().rev().flat_map(|step| &mut step.uses) {
        used.store = std::mem::replace(&mut read_later[used.slot], used.load == Load::Keep);
    }
}
