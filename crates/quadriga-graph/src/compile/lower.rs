//! Gives each pass a step on each GPU that needs it, and inserts the transfers between them.
//!
//! A result is sent as soon as it is written and received just before it is read. A transfer
//! queue only ever copies between buffers, which every such queue can do at any granularity; the
//! graphics queue packs an image's pixels for it, a fast copy within the GPU's own memory.

use std::collections::HashMap;
use std::sync::Arc;

use quadriga_gpu::{Access, Load, QueueKind};

use super::order::{Flow, source_gpu};
use crate::machine::Queue;
use crate::pass::Action;
use crate::resource::{Shape, UseKind};
use crate::schedule::{Destination, Lifetime, Op, Slot, SlotUse, Step, Transfer};
use crate::{Graph, Machine, Region};

#[derive(Default)]
pub(super) struct Lowered {
    /// The steps, in an order in which one thread could run them.
    pub steps: Vec<Step>,
    /// One slot for each resource on each GPU, and one for each packed copy.
    pub slots: Vec<Slot>,
    pub transfers: Vec<Transfer>,
}

/// A result that a GPU needs from another.
struct RemoteRead {
    resource: usize,
    from: usize,
    to: usize,
    region: Region,
    /// Set from when it is sent until it is received.
    underway: Option<Sent>,
}

/// A transfer that has left its GPU.
struct Sent {
    transfer: usize,
    /// The step that sends it.
    step: usize,
}

struct Lowering<'a> {
    graph: &'a Graph,
    machine: &'a Machine,
    /// The slot of each pair of a resource and a GPU.
    slot_of: HashMap<(usize, usize), usize>,
    /// The pass that steps are being added for.
    current_pass: usize,
    /// Whether only later frames need that pass.
    is_background: bool,
    out: Lowered,
}

pub(super) fn lower(graph: &Graph, machine: &Machine, flow: &Flow) -> Lowered {
    let mut remote_reads = remote_reads(graph, flow);
    let mut lowering = Lowering {
        graph,
        machine,
        slot_of: HashMap::new(),
        current_pass: 0,
        is_background: false,
        out: Lowered::default(),
    };
    for &index in &flow.order {
        let pass = &graph.passes[index];
        lowering.current_pass = index;
        lowering.is_background = flow.is_background[index];
        for gpu in flow.needed[index].iter() {
            for (used, writer) in pass.uses.iter().zip(&flow.writers[index]) {
                let wanted = |remote: &&mut RemoteRead| {
                    (remote.resource, remote.to) == (used.resource.index, gpu)
                };
                if let Some(read) =
                    writer.and_then(|writer| remote_reads[writer].iter_mut().find(wanted))
                    && let Some(sent) = read.underway.take()
                {
                    lowering.receive(read.resource, gpu, sent);
                }
            }
            match pass.action {
                Action::Record(_) | Action::RecordRaw(_) => {
                    lowering.pass(index, gpu, &flow.writers[index])
                }
                Action::Keep(_) => {
                    lowering.pass(index, gpu, &flow.writers[index]);
                    lowering.make_persistent(
                        pass.uses[0].resource.index,
                        gpu,
                        Lifetime::Kept(index),
                    );
                }
                Action::Recall { .. } => {
                    lowering.make_persistent(
                        pass.uses[0].resource.index,
                        gpu,
                        Lifetime::Recalled(index),
                    );
                }
                Action::Download(target) => {
                    let resource = pass.uses[0].resource.index;
                    let region = graph.resources[resource].region.clone();
                    lowering.send(resource, gpu, Destination::Host(target.0.index), region);
                }
            }
            for read in remote_reads[index].iter_mut().filter(|read| read.from == gpu) {
                let to = Destination::Gpu(read.to);
                let region = read.region.clone();
                read.underway = lowering.send(read.resource, gpu, to, region);
            }
        }
    }
    mark_stores(&mut lowering.out);
    lowering.out
}

/// For each pass, what other GPUs need of its results.
fn remote_reads(graph: &Graph, flow: &Flow) -> Vec<Vec<RemoteRead>> {
    let mut all: Vec<Vec<RemoteRead>> = graph.passes.iter().map(|_| Vec::new()).collect();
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
                match all[writer]
                    .iter_mut()
                    .find(|remote| (remote.resource, remote.to) == (resource, to))
                {
                    Some(shared) if shared.region != region => {
                        let rects = shared.region.rects().iter().chain(region.rects());
                        shared.region = rects.copied().collect();
                    }
                    Some(_) => {}
                    None => {
                        all[writer].push(RemoteRead { resource, from, to, region, underway: None })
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
        let graph = self.graph;
        let pass = &self.graph.passes[index];
        let uses = (pass.uses.iter().zip(writers))
            .map(|(used, writer)| SlotUse {
                slot: self.slot(used.resource.index, gpu),
                access: used.access,
                load: match (writer, used.effect) {
                    (Some(_), _) => Load::Keep,
                    (None, UseKind::Draw) => {
                        Load::Clear(graph.resources[used.resource.index].clear)
                    }
                    (None, _) => Load::Undefined,
                },
                store: true,
            })
            .collect();
        self.step(pass.name.clone(), self.machine.queue(gpu, pass.queue), Op::Pass(index), uses);
    }

    fn make_persistent(&mut self, resource: usize, gpu: usize, lifetime: Lifetime) {
        let index = self.slot(resource, gpu);
        let slot = &mut self.out.slots[index];
        (slot.lifetime, slot.access) = (lifetime, slot.access | slot.shape.reads_when_kept());
    }

    /// Adds the steps that send a region of a resource, unless there is nothing to send.
    fn send(
        &mut self,
        resource: usize,
        from: usize,
        to: Destination,
        region: Region,
    ) -> Option<Sent> {
        let name = &self.graph.resources[resource].name;
        let shape = self.graph.resources[resource].shape;
        let transfer = Transfer { from, to, shape, region };
        if transfer.bytes() == 0 {
            return None;
        }
        let index = self.out.transfers.len();
        let queue = self.machine.queue(from, QueueKind::Transfer);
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
        let step = self.step(format!("send {name}"), queue, Op::Send(index), vec![reading(source)]);
        Some(Sent { transfer: index, step })
    }

    fn receive(&mut self, resource: usize, gpu: usize, Sent { transfer, step: sent }: Sent) {
        let name = &self.graph.resources[resource].name;
        let queue = self.machine.queue(gpu, QueueKind::Transfer);
        let slot = self.slot(resource, gpu);
        let packed = self.packed_slot(resource, queue, transfer);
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
        self.out.slots.push(Slot {
            name,
            gpu,
            shape,
            access: Access::empty(),
            lifetime: Lifetime::Frame,
        });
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
        self.out.steps.push(Step {
            name: name.into(),
            task: self.graph.passes[self.current_pass].task.clone(),
            is_background: self.is_background,
            queue,
            op,
            uses,
            before: Vec::new(),
            after: Vec::new(),
            needs: Vec::new(),
        });
        self.out.steps.len() - 1
    }
}

/// Marks the targets that are read later. The others get the store operation `DONT_CARE`.
fn mark_stores(lowered: &mut Lowered) {
    let mut read_later = vec![false; lowered.slots.len()];
    for used in lowered.steps.iter_mut().rev().flat_map(|step| &mut step.uses) {
        used.store = std::mem::replace(&mut read_later[used.slot], used.load == Load::Keep);
    }
}
