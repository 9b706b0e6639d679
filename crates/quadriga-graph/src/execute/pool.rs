//! Keeps images, buffers and link memory from frame to frame, so that steady frames allocate
//! nothing.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::{Arc, Weak};

use quadriga_gpu::{
    Access, Buffer, Channel, Error, Gpu, GpuMask, Gpus, HostLink, HostTarget, Image, Limits, Link,
    LinkChoice, Result,
};

use crate::graph::Shape;
use crate::kept::Keeping;
use crate::pass::Action;
use crate::schedule::{Destination, Life, Slot};
use crate::{Graph, Schedule};

/// What no frame has wanted for this many frames is freed.
const FRAMES_KEPT: u64 = 64;

#[derive(Clone)]
pub(crate) enum Memory {
    Image(Image),
    Buffer(Buffer),
}

type SlotKey = (usize, Shape, Access);
/// Sender, receiver and capacity.
type ChannelKey = (usize, usize, u64);
/// Senders and size.
type TargetKey = (GpuMask, u64);

/// All that one frame uses, by the indices of its schedule.
pub(super) struct Resources {
    /// The key is `None` for memory that outlives the frame.
    pub slots: Vec<(Option<SlotKey>, Memory)>,
    /// `None` for a transfer to the host.
    pub channels: Vec<Option<(ChannelKey, Arc<Channel>)>>,
    pub targets: Vec<(TargetKey, Arc<HostTarget>)>,
}

/// Things that no frame in flight uses, each with the frame that gave it back.
struct Shelf<K, T>(Vec<(K, T, u64)>);

impl<K: Copy, T: Clone> Shelf<K, T> {
    fn take(&mut self, fits: impl Fn(K, &T) -> bool) -> Option<(K, T)> {
        // The latest is the warmest in the caches, and leaves the rest to expire.
        let index = self.0.iter().rposition(|(key, thing, _)| fits(*key, thing))?;
        let (key, thing, _) = self.0.remove(index);
        Some((key, thing))
    }

    fn give_back<'a>(&mut self, things: impl IntoIterator<Item = &'a (K, T)>, frame: u64)
    where
        K: 'a,
        T: 'a,
    {
        self.0.retain(|(.., returned)| frame - returned < FRAMES_KEPT);
        self.0.extend(things.into_iter().map(|(key, thing)| (*key, thing.clone(), frame)));
    }
}

pub(super) struct Pool {
    gpus: Gpus,
    choice: LinkChoice,
    links: HashMap<(usize, usize), Link>,
    host_links: HashMap<usize, HostLink>,
    slots: Shelf<SlotKey, Memory>,
    channels: Shelf<ChannelKey, Arc<Channel>>,
    targets: Shelf<TargetKey, Arc<HostTarget>>,
    /// Memory that holds kept results, until nothing refers to them.
    lent: Vec<(Weak<Keeping>, (SlotKey, Memory))>,
    frames: u64,
}

/// Sizes that move with the shares are rounded up, so that they rarely need new memory.
pub(super) fn capacity(bytes: u64) -> u64 {
    const EXACT_ABOVE: u64 = 64 << 20;
    if bytes > EXACT_ABOVE { bytes } else { bytes.next_power_of_two() }
}

/// Whether `held` bytes serve for `wanted` without wasting much.
fn serves(held: u64, wanted: u64) -> bool {
    wanted <= held && held / 4 <= capacity(wanted)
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

fn gpu_at(gpus: &Gpus, index: usize) -> Result<&Gpu> {
    gpus.get(index).ok_or_else(|| Error::Misuse(format!("there is no GPU {index}")))
}

impl Pool {
    pub fn new(gpus: &Gpus, choice: LinkChoice) -> Self {
        Self {
            gpus: gpus.clone(),
            choice,
            links: HashMap::new(),
            host_links: HashMap::new(),
            slots: Shelf(Vec::new()),
            channels: Shelf(Vec::new()),
            targets: Shelf(Vec::new()),
            lent: Vec::new(),
            frames: 0,
        }
    }

    pub fn link(&mut self, from: usize, to: usize) -> Result<&Link> {
        Ok(match self.links.entry((from, to)) {
            Entry::Occupied(link) => link.into_mut(),
            Entry::Vacant(place) => place.insert(Link::open(
                gpu_at(&self.gpus, from)?,
                gpu_at(&self.gpus, to)?,
                self.choice,
            )?),
        })
    }

    pub fn host_link(&mut self, from: usize) -> Result<&HostLink> {
        Ok(match self.host_links.entry(from) {
            Entry::Occupied(link) => link.into_mut(),
            Entry::Vacant(place) => {
                place.insert(HostLink::open(gpu_at(&self.gpus, from)?, self.choice)?)
            }
        })
    }

    /// A frame can wait only for what this pool's own frames are making.
    pub fn check_recalls(&self, graph: &Graph) -> crate::Result<()> {
        graph.passes.iter().try_for_each(|pass| {
            let Action::Recall { keeping, .. } = &pass.action else { return Ok(()) };
            let is_own = self.lent.iter().any(|(lent, _)| lent.as_ptr() == Arc::as_ptr(keeping));
            match keeping.is_ready() || is_own {
                true => Ok(()),
                false => Err(keeping.refusal()),
            }
        })
    }

    pub fn take(&mut self, graph: &Graph, schedule: &Schedule) -> Result<Resources> {
        match self.gather(graph, schedule) {
            // After a resize, the shelves hold memory of sizes that no frame will want again.
            Err(Error::OutOfMemory { .. }) => {
                self.clear();
                self.gather(graph, schedule)
            }
            resources => resources,
        }
    }

    /// Frees all that no frame uses.
    pub fn clear(&mut self) {
        self.slots.0.clear();
        self.channels.0.clear();
        self.targets.0.clear();
        self.lent.retain(|(keeping, _)| keeping.strong_count() > 0);
    }

    /// Frees also what the GPUs themselves keep for later commands, once they are idle.
    pub fn clear_gpus(&self) {
        self.gpus.iter().filter(|gpu| !gpu.is_lost()).for_each(Gpu::free_spare_memory);
    }

    /// Lets go of all that a lost GPU owns or has imported. It may still write to that.
    pub fn forget_lost(&mut self) {
        let working = self.gpus.working();
        if working == self.gpus.mask() {
            return;
        }
        let works = |gpu: usize| working.contains(gpu);
        self.links.retain(|&(from, to), _| works(from) && works(to));
        self.host_links.retain(|&from, _| works(from));
        self.slots.0.retain(|&((gpu, ..), ..)| works(gpu));
        self.channels.0.retain(|&((from, to, _), ..)| works(from) && works(to));
        self.targets.0.retain(|&((senders, _), ..)| senders.iter().all(works));
        self.lent.retain(|&(_, ((gpu, ..), _))| works(gpu));
    }

    /// Fails if a GPU that the schedule needs is lost.
    pub fn check_gpus(&self, schedule: &Schedule) -> Result<()> {
        schedule.batches.iter().try_for_each(|batch| self.gpus[batch.queue.gpu].check())
    }

    fn gather(&mut self, graph: &Graph, schedule: &Schedule) -> Result<Resources> {
        let slots = schedule.slots.iter().map(|slot| match slot.life {
            Life::Recalled(pass) => (graph.keeping(pass).and_then(|kept| kept.memory.get()))
                .map(|(_, memory)| (None, memory.clone()))
                .ok_or_else(|| Error::Misuse(format!("{} was never kept", slot.name))),
            _ => self.slot(slot).map(|(key, memory)| (Some(key), memory)),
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
                let sent = schedule
                    .transfers
                    .iter()
                    .filter(|transfer| transfer.to == Destination::Host(index));
                self.target(sent.map(|transfer| transfer.from).collect(), shape.bytes())
            })
            .collect::<Result<_>>()?;
        for (slot, (key, memory)) in schedule.slots.iter().zip(&mut slots) {
            if let Life::Kept(pass) = slot.life
                && let Some((keeping, key)) = graph.keeping(pass).zip(key.take())
            {
                keeping.memory.get_or_init(|| (self.gpus[slot.gpu].clone(), memory.clone()));
                keeping.makers.get_or_init(|| {
                    let used: GpuMask =
                        schedule.batches.iter().map(|batch| batch.queue.gpu).collect();
                    used.iter().map(|gpu| self.gpus[gpu].clone()).collect()
                });
                self.lent.push((Arc::downgrade(keeping), (key, memory.clone())));
            }
        }
        Ok(Resources { slots, channels, targets })
    }

    pub fn give_back(&mut self, resources: &Resources) {
        self.frames += 1;
        let own =
            resources.slots.iter().filter_map(|(key, memory)| Some(((*key)?, memory.clone())));
        let forgotten = self.lent.extract_if(.., |(keeping, _)| keeping.strong_count() == 0);
        let slots: Vec<_> = own.chain(forgotten.map(|(_, slot)| slot)).collect();
        self.slots.give_back(&slots, self.frames);
        self.channels.give_back(resources.channels.iter().flatten(), self.frames);
        self.targets.give_back(&resources.targets, self.frames);
    }

    fn slot(&mut self, Slot { name, gpu, shape, access, .. }: &Slot) -> Result<(SlotKey, Memory)> {
        let owner = &self.gpus[*gpu];
        let most = largest_for(shape.bytes(), *access, owner.limits());
        let fits = |(held_by, held, allowed): SlotKey, _: &Memory| {
            let large_enough = match (held, *shape) {
                (Shape::Buffer(held), Shape::Buffer(wanted)) => {
                    serves(held, wanted) && held <= most
                }
                _ => held == *shape,
            };
            held_by == *gpu && large_enough && allowed.contains(*access)
        };
        if let Some(spare) = self.slots.take(fits) {
            return Ok(spare);
        }
        let (shape, memory) = match *shape {
            Shape::Image(desc) => (*shape, Memory::Image(owner.image(name, desc, *access)?)),
            Shape::Buffer(bytes) => {
                let bytes = capacity(bytes).min(most);
                (Shape::Buffer(bytes), Memory::Buffer(owner.buffer(name, bytes, *access)?))
            }
        };
        Ok(((*gpu, shape, *access), memory))
    }

    fn channel(
        &mut self,
        from: usize,
        to: usize,
        bytes: u64,
    ) -> Result<(ChannelKey, Arc<Channel>)> {
        match self.channels.take(|key, _| (key.0, key.1) == (from, to) && serves(key.2, bytes)) {
            Some(spare) => Ok(spare),
            None => Ok((
                (from, to, capacity(bytes)),
                Arc::new(self.link(from, to)?.channel(capacity(bytes))?),
            )),
        }
    }

    fn target(&mut self, senders: GpuMask, bytes: u64) -> Result<(TargetKey, Arc<HostTarget>)> {
        let fits = |(inlets, size): TargetKey, target: &Arc<HostTarget>| {
            size == bytes && inlets & senders == senders && target.is_free()
        };
        if let Some(spare) = self.targets.take(fits) {
            return Ok(spare);
        }
        let links =
            senders.iter().map(|gpu| self.host_link(gpu).cloned()).collect::<Result<Vec<_>>>()?;
        Ok(((senders, bytes), Arc::new(HostTarget::new(bytes, &links.iter().collect::<Vec<_>>())?)))
    }
}
