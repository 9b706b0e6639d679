//! Keeps images, buffers and link memory from frame to frame, so that steady frames allocate
//! nothing.

use std::sync::{Arc, Weak};

use quadriga_gpu::{
    Access, Channel, Error, Gpu, GpuMask, Gpus, HostTarget, Limits, LinkChoice, Result,
};

use super::free_list::{FreeList, Pooled};
use super::links::LinkCache;
use crate::pass::Action;
use crate::persistent::PersistentResource;
use crate::physical::{AllocatedSlot, PhysicalResource, SlotKey};
use crate::resource::Shape;
use crate::schedule::{Destination, Lifetime, Slot};
use crate::{Graph, Schedule};

#[derive(Clone, Copy)]
pub(super) struct ChannelKey {
    from: usize,
    to: usize,
    capacity: u64,
}

#[derive(Clone, Copy)]
pub(super) struct TargetKey {
    senders: GpuMask,
    bytes: u64,
}

type PooledSlot = Pooled<SlotKey, PhysicalResource>;
type PooledChannel = Pooled<ChannelKey, Arc<Channel>>;
type PooledTarget = Pooled<TargetKey, Arc<HostTarget>>;

/// All that one frame uses, by the indices of its schedule.
pub(super) struct Resources {
    pub slots: Vec<AllocatedSlot>,
    /// Each transfer's channel, or `None` for a transfer to the host.
    pub channels: Vec<Option<PooledChannel>>,
    pub targets: Vec<PooledTarget>,
}

/// Memory that holds a kept result. It returns to the pool once nothing refers to that.
struct KeptSlot {
    holder: Weak<PersistentResource>,
    slot: PooledSlot,
}

pub(super) struct ResourcePool {
    gpus: Gpus,
    pub links: LinkCache,
    slots: FreeList<SlotKey, PhysicalResource>,
    channels: FreeList<ChannelKey, Arc<Channel>>,
    targets: FreeList<TargetKey, Arc<HostTarget>>,
    kept: Vec<KeptSlot>,
    /// How many frames have given their resources back.
    frames: u64,
}

/// The size to allocate for `bytes`. Sizes change as work is balanced among the GPUs, so they are
/// rounded up and rarely need new memory.
pub(super) fn capacity(bytes: u64) -> u64 {
    const EXACT_ABOVE: u64 = 64 << 20;
    if bytes > EXACT_ABOVE { bytes } else { bytes.next_power_of_two() }
}

/// Whether `held` bytes serve for `wanted` without wasting much.
fn serves(held: u64, wanted: u64) -> bool {
    const MOST_OVERSIZE: u64 = 4;
    wanted <= held && held / MOST_OVERSIZE <= capacity(wanted)
}

/// The largest buffer that can stand in for one of `wanted` bytes. Shaders bind buffers whole, so
/// spare room must not take one past what a binding can cover.
fn largest_for(wanted: u64, access: Access, limits: &Limits) -> u64 {
    let storage = Access::STORAGE_READ | Access::STORAGE_WRITE;
    [(Access::UNIFORM, limits.uniform_binding_bytes), (storage, limits.storage_binding_bytes)]
        .into_iter()
        .filter(|&(bound_as, _)| access.intersects(bound_as))
        .fold(u64::MAX, |most, (_, limit)| most.min(limit))
        .max(wanted)
}

impl ResourcePool {
    pub fn new(gpus: &Gpus, choice: LinkChoice) -> Self {
        Self {
            gpus: gpus.clone(),
            links: LinkCache::new(gpus, choice),
            slots: FreeList::new(),
            channels: FreeList::new(),
            targets: FreeList::new(),
            kept: Vec::new(),
            frames: 0,
        }
    }

    /// Fails if the graph recalls something unfinished that another executor is making, since a
    /// frame can wait only for the frames of its own.
    pub fn check_recalls(&self, graph: &Graph) -> crate::Result<()> {
        graph.passes.iter().try_for_each(|pass| {
            let Action::Recall { persistent, .. } = &pass.action else { return Ok(()) };
            let is_own =
                self.kept.iter().any(|kept| kept.holder.as_ptr() == Arc::as_ptr(persistent));
            match persistent.is_ready() || is_own {
                true => Ok(()),
                false => Err(persistent.recall_error()),
            }
        })
    }

    /// Takes or allocates all that a frame needs.
    pub fn take(&mut self, graph: &Graph, schedule: &Schedule) -> Result<Resources> {
        match self.gather(graph, schedule) {
            // After a resize, the free lists hold memory of sizes that no frame will want again.
            Err(Error::OutOfMemory { .. }) => {
                tracing::debug!("a frame's resources do not fit, so the unused ones are freed");
                self.clear();
                self.gather(graph, schedule)
            }
            resources => resources,
        }
    }

    /// Frees all that no frame uses.
    pub fn clear(&mut self) {
        self.slots.clear();
        self.channels.clear();
        self.targets.clear();
        self.kept.retain(|kept| kept.holder.strong_count() > 0);
    }

    /// Frees what the GPUs themselves keep for later commands, once they are idle.
    pub fn clear_gpus(&self) {
        self.gpus.iter().filter(|gpu| !gpu.is_lost()).for_each(Gpu::free_spare_memory);
    }

    /// Drops all that a lost GPU owns or has imported, since it may still write to that.
    pub fn forget_lost(&mut self) {
        let working = self.gpus.working();
        if working == self.gpus.mask() {
            return;
        }
        let works = |gpu: usize| working.contains(gpu);
        self.links.retain(working);
        self.slots.retain(|key| works(key.gpu));
        self.channels.retain(|key| works(key.from) && works(key.to));
        self.targets.retain(|key| key.senders.iter().all(works));
        self.kept.retain(|kept| works(kept.slot.key.gpu));
    }

    /// Fails if a GPU that the schedule needs is lost.
    pub fn check_gpus(&self, schedule: &Schedule) -> Result<()> {
        schedule.batches.iter().try_for_each(|batch| self.gpus[batch.queue.gpu].check())
    }

    fn gather(&mut self, graph: &Graph, schedule: &Schedule) -> Result<Resources> {
        let slots = schedule.slots.iter().map(|slot| match slot.lifetime {
            Lifetime::Recalled(pass) => (graph.persistent(pass).and_then(|kept| kept.memory.get()))
                .map(|(_, physical)| AllocatedSlot { key: None, physical: physical.clone() })
                .ok_or_else(|| Error::Misuse(format!("{} was never kept", slot.name))),
            _ => {
                let Pooled { key, item } = self.slot(slot)?;
                Ok(AllocatedSlot { key: Some(key), physical: item })
            }
        });
        let mut slots = slots.collect::<Result<Vec<_>>>()?;
        let channels = (schedule.transfers.iter())
            .map(|transfer| match transfer.to {
                Destination::Gpu(to) => self.channel(transfer.from, to, transfer.bytes()).map(Some),
                Destination::Host(_) => Ok(None),
            })
            .collect::<Result<_>>()?;
        let targets = (graph.readbacks.iter().enumerate())
            .map(|(index, shape)| {
                let sent = (schedule.transfers.iter())
                    .filter(|transfer| transfer.to == Destination::Host(index));
                self.target(sent.map(|transfer| transfer.from).collect(), shape.bytes())
            })
            .collect::<Result<_>>()?;
        self.attach_kept(graph, schedule, &mut slots);
        Ok(Resources { slots, channels, targets })
    }

    /// Gives what the graph keeps its memory, which then does not return with the frame's.
    fn attach_kept(&mut self, graph: &Graph, schedule: &Schedule, slots: &mut [AllocatedSlot]) {
        for (slot, AllocatedSlot { key, physical }) in schedule.slots.iter().zip(slots) {
            if let Lifetime::Kept(pass) = slot.lifetime
                && let Some(key) = key.take()
                && let Some(persistent) = graph.persistent(pass)
            {
                persistent.memory.get_or_init(|| (self.gpus[slot.gpu].clone(), physical.clone()));
                persistent.producers.get_or_init(|| {
                    let used: GpuMask =
                        schedule.batches.iter().map(|batch| batch.queue.gpu).collect();
                    used.iter().map(|gpu| self.gpus[gpu].clone()).collect()
                });
                let slot = Pooled { key, item: physical.clone() };
                self.kept.push(KeptSlot { holder: Arc::downgrade(persistent), slot });
            }
        }
    }

    pub fn give_back(&mut self, resources: &Resources) {
        self.frames += 1;
        let own = (resources.slots.iter())
            .filter_map(|slot| Some(Pooled { key: slot.key?, item: slot.physical.clone() }));
        let released = self.kept.extract_if(.., |kept| kept.holder.strong_count() == 0);
        self.slots.give_back(own.chain(released.map(|kept| kept.slot)), self.frames);
        self.channels.give_back(resources.channels.iter().flatten().cloned(), self.frames);
        self.targets.give_back(resources.targets.iter().cloned(), self.frames);
    }

    fn slot(&mut self, &Slot { ref name, gpu, shape, access, .. }: &Slot) -> Result<PooledSlot> {
        let owner = &self.gpus[gpu];
        let most = largest_for(shape.bytes(), access, owner.limits());
        let fits = |Pooled { key, .. }: &PooledSlot| {
            let large_enough = match (key.shape, shape) {
                (Shape::Buffer(held), Shape::Buffer(wanted)) => {
                    serves(held, wanted) && held <= most
                }
                _ => key.shape == shape,
            };
            key.gpu == gpu && large_enough && key.access.contains(access)
        };
        if let Some(spare) = self.slots.take(fits) {
            return Ok(spare);
        }
        let (shape, item) = match shape {
            Shape::Image(desc) => {
                (shape, PhysicalResource::Image(owner.image(name, desc, access)?))
            }
            Shape::Buffer(bytes) => {
                let bytes = capacity(bytes).min(most);
                (Shape::Buffer(bytes), PhysicalResource::Buffer(owner.buffer(name, bytes, access)?))
            }
        };
        Ok(Pooled { key: SlotKey { gpu, shape, access }, item })
    }

    fn channel(&mut self, from: usize, to: usize, bytes: u64) -> Result<PooledChannel> {
        let fits = |Pooled { key, .. }: &PooledChannel| {
            key.from == from && key.to == to && serves(key.capacity, bytes)
        };
        if let Some(spare) = self.channels.take(fits) {
            return Ok(spare);
        }
        let key = ChannelKey { from, to, capacity: capacity(bytes) };
        let channel = self.links.between(from, to)?.channel(key.capacity)?;
        Ok(Pooled { key, item: Arc::new(channel) })
    }

    fn target(&mut self, senders: GpuMask, bytes: u64) -> Result<PooledTarget> {
        let fits = |Pooled { key, item }: &PooledTarget| {
            key.bytes == bytes && key.senders & senders == senders && item.is_free()
        };
        if let Some(spare) = self.targets.take(fits) {
            return Ok(spare);
        }
        let links = senders.iter().map(|gpu| self.links.host_link(gpu).cloned());
        let links = links.collect::<Result<Vec<_>>>()?;
        let target = HostTarget::new(bytes, &links.iter().collect::<Vec<_>>())?;
        Ok(Pooled { key: TargetKey { senders, bytes }, item: Arc::new(target) })
    }
}
