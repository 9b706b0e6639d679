//! Command buffers, with all that must outlive their execution.

mod pools;
mod timestamps;

use std::any::Any;
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use ash::vk;
use parking_lot::Mutex;

pub(crate) use pools::{CommandPools, DRAW_BYTES, DRAWS_PER_COPY};

use crate::error::require;
use crate::memory::AccessGuard;
use crate::recycling_pool::RecyclingPool;
use crate::tracking::{Owner, TimelineValues, Tracked, UseResult, UseTracker};
use crate::{Error, QueueKind, Result};

/// An interlude: work of another library, which it submits between two command buffers of a recording.
pub(crate) struct InterludeAt {
    /// How many command buffers run before it.
    pub position: usize,
    pub interlude: Box<dyn FnOnce() -> Result<()> + Send + Sync>,
}

pub(crate) struct Recording {
    pub pools: CommandPools,
    /// The command buffers that run before the current one.
    pub ended: Vec<vk::CommandBuffer>,
    pub interludes: Vec<InterludeAt>,
    pub host_guards: Vec<AccessGuard>,
    /// Set while the recorded commands differ from what is tracked. It stays set if a failure
    /// leaves them so, and the recording can then never be submitted.
    pub is_poisoned: bool,
    /// The pools of the recordings that were appended.
    other_pools: Vec<CommandPools>,
    /// What it keeps alive, by address, so that each is held once.
    held: HashMap<usize, Arc<dyn Any + Send + Sync>>,
    tracked: HashMap<usize, (Arc<dyn Tracked>, UseTracker)>,
}

/// A buffer or an image that a recording tracks.
#[derive(Clone, Copy)]
pub(crate) struct ResourceKey(usize);

fn as_misuse<T>(resource: &dyn Tracked, result: UseResult<T>) -> Result<T> {
    result.map_err(|problem| Error::Misuse(format!("{} {problem}", resource.name())))
}

impl Recording {
    pub fn new(pools: CommandPools) -> Self {
        Self {
            pools,
            ended: Vec::new(),
            interludes: Vec::new(),
            host_guards: Vec::new(),
            is_poisoned: false,
            other_pools: Vec::new(),
            held: HashMap::new(),
            tracked: HashMap::new(),
        }
    }

    /// Keeps `resource` alive until the GPU has finished.
    pub fn hold<T: Any + Send + Sync>(&mut self, resource: &Arc<T>) {
        self.held.entry(Arc::as_ptr(resource).addr()).or_insert_with(|| resource.clone());
    }

    /// Keeps a buffer or an image alive and tracks its uses. Also returns whether it is new here.
    pub fn track<T: Tracked + 'static>(
        &mut self,
        resource: &Arc<T>,
        owner: Option<Owner>,
    ) -> (ResourceKey, bool) {
        let key = Arc::as_ptr(resource).addr();
        let count = self.tracked.len();
        self.tracked.entry(key).or_insert_with(|| (resource.clone(), UseTracker::new(owner)));
        (ResourceKey(key), self.tracked.len() > count)
    }

    /// Notes a use of a resource or a barrier.
    pub fn change<T: Default>(
        &mut self,
        ResourceKey(key): ResourceKey,
        change: impl FnOnce(&mut UseTracker) -> UseResult<T>,
    ) -> Result<T> {
        match self.tracked.get_mut(&key) {
            Some((resource, tracker)) => as_misuse(&**resource, change(tracker)),
            None => Ok(T::default()),
        }
    }

    /// Whether it writes this resource.
    pub fn changes<T>(&self, resource: &Arc<T>) -> bool {
        self.tracked
            .get(&Arc::as_ptr(resource).addr())
            .is_some_and(|(_, tracker)| tracker.changes())
    }

    pub fn trackers(&mut self) -> impl Iterator<Item = &mut UseTracker> {
        self.tracked.values_mut().map(|(_, tracker)| tracker)
    }

    /// Goes on in a new command buffer, outside any drawing. No state carries over.
    pub fn split(&mut self) -> Result<()> {
        let ended = self.pools.split().inspect_err(|_| self.is_poisoned = true)?;
        self.ended.push(ended);
        Ok(())
    }

    /// Checks that what it has recorded is what it has tracked.
    pub fn check(&self) -> Result<()> {
        require!(!self.is_poisoned, "commands cannot be submitted after a failure in their midst");
        Ok(())
    }

    /// Ends the last command buffer, outside any drawing.
    pub fn end(&mut self) -> Result<()> {
        self.check()?;
        self.pools.end()?;
        self.ended.push(self.pools.buffer);
        Ok(())
    }

    /// Has the ended recording `later` run before the current command buffer, which is empty.
    pub fn append(&mut self, later: Self, action: u32) -> Result<()> {
        for (key, (resource, tracker)) in later.tracked {
            let (resource, own) =
                self.tracked.entry(key).or_insert_with(|| (resource, tracker.blank()));
            as_misuse(&**resource, own.append(&tracker, action))
                .inspect_err(|_| self.is_poisoned = true)?;
        }
        self.ended.extend(later.ended);
        self.held.extend(later.held);
        self.other_pools.extend(later.other_pools.into_iter().chain([later.pools]));
        Ok(())
    }

    /// The points on the GPU's timelines that must come before it, were it submitted now.
    pub fn waits(&self, queue: QueueKind) -> Result<TimelineValues> {
        self.tracked.values().try_fold(TimelineValues::default(), |latest, (resource, tracker)| {
            let history = resource.history().lock();
            as_misuse(&**resource, history.check(tracker))?;
            let waits = history.waits(tracker, queue);
            Ok(std::array::from_fn(|queue| latest[queue].max(waits[queue])))
        })
    }

    /// Tells its resources that it has been submitted as `value`, after all up to `passed`.
    pub fn submitted(&self, queue: QueueKind, value: u64, passed: TimelineValues) {
        for (resource, tracker) in self.tracked.values() {
            resource.history().lock().add(tracker, queue, value, passed);
        }
    }

    /// Drops what it keeps alive, once the GPU has finished. A user's object that panics then must
    /// not stop the queue's worker, which others are waiting for.
    pub fn release_held(&mut self) {
        for (_, held) in self.held.drain() {
            let _ = catch_unwind(AssertUnwindSafe(|| drop(held)));
        }
    }

    /// Reads the timestamps and hands the pools back, once the GPU has finished.
    pub fn finish(mut self, spare: &Mutex<RecyclingPool<CommandPools>>) -> Result<Vec<Duration>> {
        self.release_held();
        let timestamps = self.pools.timestamps.read()?;
        for mut pools in self.other_pools.into_iter().chain([self.pools]) {
            pools.reset()?;
            // Pools that have expired are destroyed outside the lock.
            let idle = spare.lock().give_back(pools);
            drop(idle);
        }
        Ok(timestamps)
    }
}
