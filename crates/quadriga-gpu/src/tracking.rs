//! Follows how each buffer and image is used, so that no GPU is given a hazard or a wrong layout.
//!
//! Within one recording a missing barrier is an error. Between submissions, where the order is
//! known only as they are made, the later one waits for the earlier.

use std::ops::Range;

use ash::vk::ImageLayout as Layout;
use parking_lot::Mutex;

use crate::{Access, QueueKind};

const STORAGE: Access = Access::STORAGE_READ.union(Access::STORAGE_WRITE);

/// A value on the timeline of each kind of queue.
pub(crate) type TimelineValues = [u64; QueueKind::ALL.len()];

/// A buffer or an image.
pub(crate) trait Tracked: Send + Sync {
    fn name(&self) -> &str;
    fn history(&self) -> &Mutex<UseHistory>;
}

/// An error says why a use or a barrier is refused, in words that follow the resource's name.
pub(crate) type UseResult<T = ()> = Result<T, String>;

/// The queue family that may use an image.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Owner {
    #[default]
    All,
    Family(u32),
    /// One family has released it, and the other has yet to acquire it.
    InTransfer(FamilyTransfer),
}

/// The two queue families of an image's ownership transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FamilyTransfer {
    pub from: u32,
    pub to: u32,
}

/// How an image is found or left.
#[derive(Clone, Copy, Debug, Default)]
struct State {
    layout: Layout,
    owner: Owner,
}

impl State {
    fn must_be(self, needed: Self) -> UseResult {
        let Self { layout, owner } = needed;
        if self.layout != layout {
            Err(format!("needs a barrier: its layout is {:?}, not {layout:?}", self.layout))
        } else if self.owner != owner {
            Err(format!("needs a handover: its owner is {:?}, not {owner:?}", self.owner))
        } else {
            Ok(())
        }
    }
}

/// The columns and rows of an image that copies write, or the bytes of a buffer in one row.
#[derive(Clone, Debug)]
pub(crate) struct WrittenExtent(pub [Range<u64>; 2]);

impl Default for WrittenExtent {
    fn default() -> Self {
        Self::ALL
    }
}

impl WrittenExtent {
    pub const ALL: Self = Self([0..u64::MAX, 0..u64::MAX]);

    pub fn bytes(offset: u64, count: u64) -> Self {
        Self([offset..offset + count, 0..1])
    }

    /// The smallest extent that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self([0, 1].map(|axis| {
            let one = &self.0[axis];
            let other = &other.0[axis];
            one.start.min(other.start)..one.end.max(other.end)
        }))
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).all(|(a, b)| a.start < b.end && b.start < a.end)
    }
}

/// What a queue has done with a resource since its last barrier.
#[derive(Clone, Copy, Debug, Default)]
struct SinceBarrier {
    /// The uses that the barrier allows, if there was one.
    prepared: Option<Access>,
    used: Access,
}

impl SinceBarrier {
    fn allows(self, access: Access) -> bool {
        (self.used.is_empty() || !(self.used | access).writes()) && self.prepares(access)
    }

    fn prepares(self, access: Access) -> bool {
        self.prepared.is_none_or(|prepared| match prepared.contains(Access::STORAGE_WRITE) {
            true => (prepared | STORAGE).contains(access),
            false => prepared.contains(access),
        })
    }

    /// What the next barrier must come after.
    fn pending(self) -> Access {
        if self.used.is_empty() { self.prepared.unwrap_or_default() } else { self.used }
    }
}

/// What one recording does with a resource.
#[derive(Clone, Debug, Default)]
pub(crate) struct UseTracker {
    /// The owner that an image needs to be used here. A buffer has none.
    owner: Option<Owner>,
    /// The uses before its first barrier.
    first_uses: Access,
    /// The uses that its first barrier comes after, if it has one.
    first_barrier: Option<Access>,
    /// The state in which it must find an image.
    initial_state: Option<State>,
    /// The state in which it has the image at present.
    current_state: Option<State>,
    since: SinceBarrier,
    /// The drawing or dispatch that used it first since its last barrier.
    action: u32,
    /// Bounds all that copies have written since its last barrier.
    copied: WrittenExtent,
    /// Whether it writes it or changes its layout.
    changes: bool,
}

impl UseTracker {
    pub fn new(owner: Option<Owner>) -> Self {
        Self { owner, ..Self::default() }
    }

    /// A tracker for the same resource, with nothing done yet.
    pub fn blank(&self) -> Self {
        Self::new(self.owner)
    }

    pub fn changes(&self) -> bool {
        self.changes
    }

    /// Notes a use by the drawing or dispatch with the number `action`.
    pub fn note(&mut self, access: Access, action: u32) -> UseResult {
        let SinceBarrier { used, .. } = self.since;
        // What the shaders of one drawing or dispatch do to each other is theirs to order.
        let is_alike = self.action == action && (used == access || STORAGE.contains(used | access));
        if !(self.since.allows(access) || is_alike && self.since.prepares(access)) {
            let last = self.since.pending();
            return Err(format!("needs a barrier from {last:?} to {access:?}"));
        }
        self.expect(State { layout: access.layout(), owner: self.owner.unwrap_or_default() })?;
        if self.first_barrier.is_none() {
            self.first_uses |= access;
        }
        if used.is_empty() {
            self.action = action;
            self.copied = WrittenExtent::ALL;
        }
        self.since.used |= access;
        self.changes |= access.writes();
        Ok(())
    }

    /// Notes a copy into it. Copies fill a resource piece by piece, so they need no barrier
    /// between them. Returns whether this one may overwrite an earlier, and so must wait for it.
    pub fn note_copy(&mut self, written: WrittenExtent) -> UseResult<bool> {
        let follows_copies = self.since.used == Access::COPY_DESTINATION;
        if !follows_copies {
            self.note(Access::COPY_DESTINATION, self.action)?;
        }
        let overwrites = follows_copies && self.copied.overlaps(&written);
        let is_apart = follows_copies && !overwrites;
        self.copied = if is_apart { written.hull(self.copied.clone()) } else { written };
        Ok(overwrites)
    }

    /// The uses that a barrier placed now must come after, whatever it names itself.
    pub fn pending(&self) -> Access {
        self.since.pending()
    }

    /// Notes a barrier that comes after the uses `from`. It finds an image in the layout `old`.
    pub fn barrier(&mut self, from: Access, to: Access, old: Layout) -> UseResult {
        self.handover(from, to, old, None)
    }

    /// Notes a barrier that is, if `families` are given, either half of an ownership transfer.
    pub fn handover(
        &mut self,
        from: Access,
        to: Access,
        old: Layout,
        families: Option<FamilyTransfer>,
    ) -> UseResult {
        let own = self.owner.unwrap_or_default();
        let [before, after] = match families {
            Some(both) if own == Owner::Family(both.from) => [own, Owner::InTransfer(both)],
            Some(both) => [Owner::InTransfer(both), own],
            None => [own; 2],
        };
        if old != Layout::UNDEFINED {
            self.expect(State { layout: old, owner: before })?;
        }
        self.current_state = Some(State { layout: to.layout(), owner: after });
        self.changes |= self.owner.is_some();
        self.first_barrier.get_or_insert(from);
        self.since = SinceBarrier { prepared: Some(to), used: Access::empty() };
        Ok(())
    }

    /// Notes a barrier between all that came before and all that follows.
    pub fn barrier_for_all(&mut self) {
        self.first_barrier.get_or_insert(Access::all());
        self.since = SinceBarrier::default();
    }

    /// Adds what a `later` recording does, which goes on with the drawing numbered `action`.
    pub fn append(&mut self, later: &Self, action: u32) -> UseResult {
        later.first_uses.iter().try_for_each(|access| self.note(access, action))?;
        self.copied = WrittenExtent::ALL;
        let Some(from) = later.first_barrier else { return Ok(()) };
        if !from.contains(self.pending()) {
            return Err(format!("needs a barrier from {:?}", self.pending()));
        }
        later.initial_state.map_or(Ok(()), |state| self.expect(state))?;
        self.first_barrier.get_or_insert(from);
        self.current_state = later.current_state.or(self.current_state);
        self.since = later.since;
        self.action = action;
        self.changes |= later.changes;
        Ok(())
    }

    fn expect(&mut self, state: State) -> UseResult {
        match self.current_state {
            _ if self.owner.is_none() => Ok(()),
            Some(now) => now.must_be(state),
            None => {
                self.initial_state = Some(state);
                self.current_state = Some(state);
                Ok(())
            }
        }
    }
}

/// What the submissions so far have done with a resource.
#[derive(Debug, Default)]
pub(crate) struct UseHistory {
    state: State,
    /// The last submission on each queue that used it.
    used: TimelineValues,
    /// The last submission on each queue that wrote it or changed its layout.
    changed: TimelineValues,
    since: [SinceBarrier; QueueKind::ALL.len()],
}

impl UseHistory {
    /// Checks that a recording finds an image as it expects.
    pub fn check(&self, tracker: &UseTracker) -> UseResult {
        tracker.initial_state.map_or(Ok(()), |needed| self.state.must_be(needed))
    }

    /// The points that a recording must not start before, on this queue.
    pub fn waits(&self, tracker: &UseTracker, queue: QueueKind) -> TimelineValues {
        let own = queue as usize;
        let mut waits = if tracker.changes { self.used } else { self.changed };
        let &UseTracker { first_uses, first_barrier, .. } = tracker;
        let since = SinceBarrier { used: self.since[own].used | first_uses, ..self.since[own] };
        let is_ordered = (first_uses.is_empty() || self.since[own].allows(first_uses))
            && first_barrier.is_none_or(|from| from.contains(since.pending()));
        waits[own] = if is_ordered { 0 } else { self.used[own] };
        waits
    }

    /// Notes a recording that was submitted as `value`, with all up to `passed` before it.
    pub fn add(
        &mut self,
        tracker: &UseTracker,
        queue: QueueKind,
        value: u64,
        passed: TimelineValues,
    ) {
        let own = queue as usize;
        let earlier =
            if self.used[own] > passed[own] { self.since[own] } else { SinceBarrier::default() };
        self.since[own] = match tracker.first_barrier {
            None => SinceBarrier { used: earlier.used | tracker.first_uses, ..earlier },
            Some(_) => tracker.since,
        };
        self.state = tracker.current_state.unwrap_or(self.state);
        self.used[own] = value;
        if tracker.changes {
            self.changed[own] = value;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use QueueKind::{Compute, Graphics, Transfer};

    fn using(access: Access) -> UseTracker {
        let mut tracker = UseTracker::new(None);
        tracker.note(access, 0).unwrap();
        tracker
    }

    #[test]
    fn readers_on_other_queues_wait_for_a_writer_and_a_writer_for_all() {
        let mut history = UseHistory::default();
        let reading = using(Access::STORAGE_READ);
        history.add(&using(Access::COPY_DESTINATION), Transfer, 7, [0; 3]);
        assert_eq!(history.waits(&reading, Graphics), [0, 0, 7]);
        history.add(&reading, Graphics, 3, [0, 0, 7]);
        assert_eq!(history.waits(&reading, Compute), [0, 0, 7]);
        assert_eq!(history.waits(&using(Access::STORAGE_WRITE), Compute), [3, 0, 7]);
    }

    #[test]
    fn on_one_queue_a_barrier_on_either_side_spares_the_wait() {
        let write = Access::STORAGE_WRITE;
        let read = Access::UNIFORM;
        let waits = |first: &UseTracker, second: &UseTracker| {
            let mut history = UseHistory::default();
            history.add(first, Graphics, 5, [0; 3]);
            history.waits(second, Graphics)[0]
        };
        let with_barrier = |mut tracker: UseTracker, from| {
            tracker.barrier(from, read, Layout::UNDEFINED).unwrap();
            tracker
        };
        assert_eq!(waits(&using(write), &using(read)), 5);
        assert_eq!(waits(&using(read), &using(Access::GEOMETRY)), 0);
        assert_eq!(waits(&using(Access::COPY_DESTINATION), &using(Access::COPY_DESTINATION)), 5);
        assert_eq!(waits(&using(write), &with_barrier(UseTracker::new(None), write)), 0);
        assert_eq!(waits(&using(write), &with_barrier(UseTracker::new(None), Access::INDIRECT)), 5);
        assert_eq!(waits(&with_barrier(using(write), write), &using(read)), 0);
        assert_eq!(waits(&with_barrier(using(write), write), &using(Access::GEOMETRY)), 5);
    }

    #[test]
    fn a_write_cannot_join_the_reads_of_an_earlier_dispatch() {
        let mut tracker = using(Access::STORAGE_READ);
        tracker.note(Access::STORAGE_READ, 1).unwrap();
        assert!(tracker.note(Access::STORAGE_WRITE, 1).is_err());
    }

    #[test]
    fn only_a_copy_that_may_overwrite_another_waits() {
        let mut tracker = UseTracker::new(None);
        let waits = [(0, 8), (8, 8), (12, 1), (0, 4)]
            .map(|(offset, count)| tracker.note_copy(WrittenExtent::bytes(offset, count)).unwrap());
        assert_eq!(waits, [false, false, true, false]);
        assert!(using(Access::COPY_DESTINATION).note_copy(WrittenExtent::bytes(0, 1)).unwrap());
    }

    #[test]
    fn an_image_changes_its_family_by_both_halves_of_a_handover_or_by_losing_its_contents() {
        let access = Access::SAMPLED;
        let mut history = UseHistory::default();
        let on = |family, old, families| {
            let mut tracker = UseTracker::new(Some(Owner::Family(family)));
            tracker.handover(access, access, old, families).unwrap();
            tracker
        };
        let [drawn, taken] = [0, 1].map(|family| on(family, access.layout(), None));
        let [release, acquire] = [0, 1]
            .map(|family| on(family, access.layout(), Some(FamilyTransfer { from: 0, to: 1 })));
        let discard = on(1, Layout::UNDEFINED, None);
        let mut after = |tracker: &UseTracker| {
            history.add(tracker, Graphics, 1, [0; 3]);
            [&drawn, &release, &acquire, &taken, &discard].map(|next| history.check(next).is_ok())
        };
        assert_eq!(after(&drawn), [true, true, false, false, true]);
        assert_eq!(after(&release), [false, false, true, false, true]);
        assert_eq!(after(&acquire), [false, false, false, true, true]);
    }
}
