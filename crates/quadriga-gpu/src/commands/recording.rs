//! Command buffers, with all that must outlive their execution.

use std::any::Any;
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use ash::vk;

use super::{Interlude, Kit};
use crate::error::require;
use crate::memory::Lease;
use crate::queue::Queue;
use crate::tracking::{Owner, Points, Track, Tracked, Verdict};
use crate::{Error, QueueKind, Result};

pub(crate) struct Recording {
    pub kit: Kit,
    /// The command buffers that run before the kit's current one.
    pub ended: Vec<vk::CommandBuffer>,
    /// Each with the number of command buffers that run before it.
    pub interludes: Vec<(usize, Interlude)>,
    pub leases: Vec<Lease>,
    /// Set while what has been recorded differs from what is tracked, and for good if that fails.
    pub is_spoilt: bool,
    /// Those of the recordings that were appended.
    other_kits: Vec<Kit>,
    /// By address, so that each is held once.
    held: HashMap<usize, Arc<dyn Any + Send + Sync>>,
    tracked: HashMap<usize, (Arc<dyn Tracked>, Track)>,
}

/// A buffer or an image that a recording tracks.
#[derive(Clone, Copy)]
pub(super) struct Key(usize);

fn refusal<T>(resource: &dyn Tracked, verdict: Verdict<T>) -> Result<T> {
    verdict.map_err(|problem| Error::Misuse(format!("{} {problem}", resource.name())))
}

impl Recording {
    pub fn new(kit: Kit) -> Self {
        let (ended, interludes, leases, other_kits, held, tracked) = Default::default();
        Self { kit, ended, interludes, leases, is_spoilt: false, other_kits, held, tracked }
    }

    /// Keeps `resource` alive until the GPU has finished.
    pub fn hold<T: Any + Send + Sync>(&mut self, resource: &Arc<T>) {
        self.held.entry(Arc::as_ptr(resource).addr()).or_insert_with(|| resource.clone());
    }

    /// The same for a resource whose uses are followed. Also returns whether it is new here.
    pub(super) fn track<T: Tracked + 'static>(
        &mut self,
        resource: &Arc<T>,
        owner: Option<Owner>,
    ) -> (Key, bool) {
        let (key, count) = (Arc::as_ptr(resource).addr(), self.tracked.len());
        self.tracked.entry(key).or_insert_with(|| (resource.clone(), Track::new(owner)));
        (Key(key), self.tracked.len() > count)
    }

    /// Notes a use of a resource or a barrier.
    pub(super) fn change<T: Default>(
        &mut self,
        Key(key): Key,
        change: impl FnOnce(&mut Track) -> Verdict<T>,
    ) -> Result<T> {
        let entry = self.tracked.get_mut(&key);
        entry.map_or(Ok(T::default()), |(resource, track)| refusal(&**resource, change(track)))
    }

    /// Whether it writes this resource.
    pub fn changes<T>(&self, resource: &Arc<T>) -> bool {
        self.tracked.get(&Arc::as_ptr(resource).addr()).is_some_and(|(_, track)| track.changes())
    }

    pub(super) fn tracks(&mut self) -> impl Iterator<Item = &mut Track> {
        self.tracked.values_mut().map(|(_, track)| track)
    }

    /// Goes on in a new command buffer, outside any drawing. No state carries over.
    pub fn split(&mut self) -> Result<()> {
        let ended = self.kit.split().inspect_err(|_| self.is_spoilt = true)?;
        self.ended.push(ended);
        Ok(())
    }

    /// Checks that what it has recorded is what it has tracked.
    pub fn check(&self) -> Result<()> {
        require!(!self.is_spoilt, "commands cannot be submitted after a failure in their midst");
        Ok(())
    }

    /// Ends the last command buffer, outside any drawing.
    pub fn end(&mut self) -> Result<()> {
        self.check()?;
        self.kit.end()?;
        self.ended.push(self.kit.buffer);
        Ok(())
    }

    /// Has the ended recording `later` run before the current command buffer, which is empty.
    pub fn append(&mut self, later: Self, turn: u32) -> Result<()> {
        for (key, (resource, track)) in later.tracked {
            let (resource, own) =
                self.tracked.entry(key).or_insert_with(|| (resource, track.blank()));
            refusal(&**resource, own.append(&track, turn))
                .inspect_err(|_| self.is_spoilt = true)?;
        }
        self.ended.extend(later.ended);
        self.held.extend(later.held);
        self.other_kits.extend(later.other_kits.into_iter().chain([later.kit]));
        Ok(())
    }

    /// The points on the GPU's timelines that must come before it, were it submitted now.
    pub fn waits(&self, queue: QueueKind) -> Result<Points> {
        self.tracked.values().try_fold(Points::default(), |latest, (resource, track)| {
            let history = resource.history().lock();
            refusal(&**resource, history.check(track))?;
            let waits = history.waits(track, queue);
            Ok(std::array::from_fn(|queue| latest[queue].max(waits[queue])))
        })
    }

    /// Tells its resources that it has been submitted as `value`, after all up to `passed`.
    pub fn submitted(&self, queue: QueueKind, value: u64, passed: Points) {
        for (resource, track) in self.tracked.values() {
            resource.history().lock().add(track, queue, value, passed);
        }
    }

    /// Drops what it keeps alive, once the GPU has finished. A user's object that panics then must
    /// not stop the queue's worker, which others are waiting for.
    pub fn let_go(&mut self) {
        for (_, held) in self.held.drain() {
            let _ = catch_unwind(AssertUnwindSafe(|| drop(held)));
        }
    }

    /// Reads the timestamps and hands the kits back, once the GPU has finished.
    pub fn finish(mut self, queue: &Queue) -> Result<Vec<Duration>> {
        self.let_go();
        let timestamps = self.kit.clock.read()?;
        for mut kit in self.other_kits.into_iter().chain([self.kit]) {
            kit.reset()?;
            let idle = queue.spare_kits.lock().give_back(kit);
            drop(idle);
        }
        Ok(timestamps)
    }
}
