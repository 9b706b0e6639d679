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
pub(crate) type Points = [u64; QueueKind::ALL.len()];

/// A buffer or an image.
pub(crate) trait Tracked: Send + Sync {
    fn name(&self) -> &str;
    fn history(&self) -> &Mutex<History>;
}

/// Why a use or a barrier is refused. It reads on from the resource's name.
pub(crate) type Verdict<T = ()> = Result<T, String>;

/// The queue family that may use an image.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Owner {
    #[default]
    All,
    Family(u32),
    /// The first has released it, and the second has yet to acquire it.
    Passing([u32; 2]),
}

/// How an image is found or left.
#[derive(Clone, Copy, Debug, Default)]
struct State {
    layout: Layout,
    owner: Owner,
}

impl State {
    fn must_be(self, needed: Self) -> Verdict {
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
pub(crate) struct Extent(pub [Range<u64>; 2]);

impl Default for Extent {
    fn default() -> Self {
        Self::ALL
    }
}

impl Extent {
    pub const ALL: Self = Self([0..u64::MAX, 0..u64::MAX]);

    pub fn bytes(offset: u64, count: u64) -> Self {
        Self([offset..offset + count, 0..1])
    }

    /// The least that holds both.
    pub fn with(self, other: Self) -> Self {
        Self([0, 1].map(|axis| {
            let (one, other) = (&self.0[axis], &other.0[axis]);
            one.start.min(other.start)..one.end.max(other.end)
        }))
    }

    fn meets(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).all(|(a, b)| a.start < b.end && b.start < a.end)
    }
}

/// What a queue has done with a resource since its last barrier.
#[derive(Clone, Copy, Debug, Default)]
struct Since {
    /// The uses that the barrier allows, if there was one.
    prepared: Option<Access>,
    used: Access,
}

impl Since {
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
pub(crate) struct Track {
    /// The owner that an image needs to be used here. A buffer has none.
    owner: Option<Owner>,
    /// The uses before its first barrier, and those that this barrier comes after.
    opening: (Access, Option<Access>),
    /// The state in which it must find an image, and that in which it has it now.
    states: (Option<State>, Option<State>),
    since: Since,
    /// The drawing or dispatch that used it first since its last barrier.
    turn: u32,
    /// Holds all that copies have written since then.
    copied: Extent,
    /// Whether it writes it or changes its layout.
    changes: bool,
}

impl Track {
    pub fn new(owner: Option<Owner>) -> Self {
        Self { owner, ..Self::default() }
    }

    /// One for the same resource, with nothing done yet.
    pub fn blank(&self) -> Self {
        Self::new(self.owner)
    }

    pub fn changes(&self) -> bool {
        self.changes
    }

    pub fn note(&mut self, access: Access, turn: u32) -> Verdict {
        let Since { used, .. } = self.since;
        // What the shaders of one drawing or dispatch do to each other is theirs to order.
        let is_alike = self.turn == turn && (used == access || STORAGE.contains(used | access));
        if !(self.since.allows(access) || is_alike && self.since.prepares(access)) {
            let last = self.since.pending();
            return Err(format!("needs a barrier from {last:?} to {access:?}"));
        }
        self.expect(State { layout: access.layout(), owner: self.owner.unwrap_or_default() })?;
        if self.opening.1.is_none() {
            self.opening.0 |= access;
        }
        if used.is_empty() {
            (self.turn, self.copied) = (turn, Extent::ALL);
        }
        self.since.used |= access;
        self.changes |= access.writes();
        Ok(())
    }

    /// Notes a copy into it. Copies fill a resource piece by piece, so they need no barrier
    /// between them. Returns whether this one may overwrite an earlier, and so must wait for it.
    pub fn note_copy(&mut self, written: Extent) -> Verdict<bool> {
        let follows_copies = self.since.used == Access::COPY_DESTINATION;
        if !follows_copies {
            self.note(Access::COPY_DESTINATION, self.turn)?;
        }
        let overwrites = follows_copies && self.copied.meets(&written);
        let is_apart = follows_copies && !overwrites;
        self.copied = if is_apart { written.with(self.copied.clone()) } else { written };
        Ok(overwrites)
    }

    /// The uses that a barrier placed now must come after, whatever it names itself.
    pub fn pending(&self) -> Access {
        self.since.pending()
    }

    /// Notes a barrier that comes after the uses `from`. It finds an image in the layout `old`.
    pub fn barrier(&mut self, from: Access, to: Access, old: Layout) -> Verdict {
        self.handover(from, to, old, None)
    }

    /// The same for either half of an image's way between two `families`.
    pub fn handover(
        &mut self,
        from: Access,
        to: Access,
        old: Layout,
        families: Option<[u32; 2]>,
    ) -> Verdict {
        let own = self.owner.unwrap_or_default();
        let [before, after] = match families {
            Some(both) if own == Owner::Family(both[0]) => [own, Owner::Passing(both)],
            Some(both) => [Owner::Passing(both), own],
            None => [own; 2],
        };
        if old != Layout::UNDEFINED {
            self.expect(State { layout: old, owner: before })?;
        }
        self.states.1 = Some(State { layout: to.layout(), owner: after });
        self.changes |= self.owner.is_some();
        self.opening.1.get_or_insert(from);
        self.since = Since { prepared: Some(to), used: Access::empty() };
        Ok(())
    }

    /// Notes a barrier between all that came before and all that follows.
    pub fn barrier_for_all(&mut self) {
        self.opening.1.get_or_insert(Access::all());
        self.since = Since::default();
    }

    /// Goes on with what a recording does that follows this one within the same `turn`.
    pub fn append(&mut self, later: &Self, turn: u32) -> Verdict {
        later.opening.0.iter().try_for_each(|access| self.note(access, turn))?;
        self.copied = Extent::ALL;
        let Some(from) = later.opening.1 else { return Ok(()) };
        if !from.contains(self.pending()) {
            return Err(format!("needs a barrier from {:?}", self.pending()));
        }
        later.states.0.map_or(Ok(()), |state| self.expect(state))?;
        self.opening.1.get_or_insert(from);
        self.states.1 = later.states.1.or(self.states.1);
        (self.since, self.turn) = (later.since, turn);
        self.changes |= later.changes;
        Ok(())
    }

    fn expect(&mut self, state: State) -> Verdict {
        match self.states.1 {
            _ if self.owner.is_none() => Ok(()),
            Some(now) => now.must_be(state),
            None => {
                self.states = (Some(state), Some(state));
                Ok(())
            }
        }
    }
}

/// What the submissions so far have done with a resource.
#[derive(Debug, Default)]
pub(crate) struct History {
    state: State,
    used: Points,
    changed: Points,
    since: [Since; QueueKind::ALL.len()],
}

impl History {
    /// Checks that a recording finds an image as it expects.
    pub fn check(&self, track: &Track) -> Verdict {
        track.states.0.map_or(Ok(()), |needed| self.state.must_be(needed))
    }

    /// The points that a recording must not start before, on this queue.
    pub fn waits(&self, track: &Track, queue: QueueKind) -> Points {
        let own = queue as usize;
        let mut waits = if track.changes { self.used } else { self.changed };
        let (opening, first_barrier) = track.opening;
        let since = Since { used: self.since[own].used | opening, ..self.since[own] };
        let is_ordered = (opening.is_empty() || self.since[own].allows(opening))
            && first_barrier.is_none_or(|from| from.contains(since.pending()));
        waits[own] = if is_ordered { 0 } else { self.used[own] };
        waits
    }

    /// Takes in a recording that was submitted as `value`, with all up to `passed` before it.
    pub fn add(&mut self, track: &Track, queue: QueueKind, value: u64, passed: Points) {
        let own = queue as usize;
        let earlier = if self.used[own] > passed[own] { self.since[own] } else { Since::default() };
        self.since[own] = match track.opening {
            (used, None) => Since { used: earlier.used | used, ..earlier },
            _ => track.since,
        };
        self.state = track.states.1.unwrap_or(self.state);
        self.used[own] = value;
        if track.changes {
            self.changed[own] = value;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use QueueKind::{Compute, Graphics, Transfer};

    fn using(access: Access) -> Track {
        let mut track = Track::new(None);
        track.note(access, 0).unwrap();
        track
    }

    #[test]
    fn readers_on_other_queues_wait_for_a_writer_and_a_writer_for_all() {
        let (mut history, reading) = (History::default(), using(Access::STORAGE_READ));
        history.add(&using(Access::COPY_DESTINATION), Transfer, 7, [0; 3]);
        assert_eq!(history.waits(&reading, Graphics), [0, 0, 7]);
        history.add(&reading, Graphics, 3, [0, 0, 7]);
        assert_eq!(history.waits(&reading, Compute), [0, 0, 7]);
        assert_eq!(history.waits(&using(Access::STORAGE_WRITE), Compute), [3, 0, 7]);
    }

    #[test]
    fn on_one_queue_a_barrier_on_either_side_spares_the_wait() {
        let (write, read) = (Access::STORAGE_WRITE, Access::UNIFORM);
        let waits = |first: &Track, second: &Track| {
            let mut history = History::default();
            history.add(first, Graphics, 5, [0; 3]);
            history.waits(second, Graphics)[0]
        };
        let with_barrier = |mut track: Track, from| {
            track.barrier(from, read, Layout::UNDEFINED).unwrap();
            track
        };
        assert_eq!(waits(&using(write), &using(read)), 5);
        assert_eq!(waits(&using(read), &using(Access::GEOMETRY)), 0);
        assert_eq!(waits(&using(Access::COPY_DESTINATION), &using(Access::COPY_DESTINATION)), 5);
        assert_eq!(waits(&using(write), &with_barrier(Track::new(None), write)), 0);
        assert_eq!(waits(&using(write), &with_barrier(Track::new(None), Access::INDIRECT)), 5);
        assert_eq!(waits(&with_barrier(using(write), write), &using(read)), 0);
        assert_eq!(waits(&with_barrier(using(write), write), &using(Access::GEOMETRY)), 5);
    }

    #[test]
    fn a_write_cannot_join_the_reads_of_an_earlier_dispatch() {
        let mut track = using(Access::STORAGE_READ);
        track.note(Access::STORAGE_READ, 1).unwrap();
        assert!(track.note(Access::STORAGE_WRITE, 1).is_err());
    }

    #[test]
    fn only_a_copy_that_may_overwrite_another_waits() {
        let mut track = Track::new(None);
        let waits = [(0, 8), (8, 8), (12, 1), (0, 4)]
            .map(|(offset, count)| track.note_copy(Extent::bytes(offset, count)).unwrap());
        assert_eq!(waits, [false, false, true, false]);
        assert!(using(Access::COPY_DESTINATION).note_copy(Extent::bytes(0, 1)).unwrap());
    }

    #[test]
    fn an_image_changes_its_family_by_both_halves_of_a_handover_or_by_losing_its_contents() {
        let (access, mut history) = (Access::SAMPLED, History::default());
        let on = |family, old, families| {
            let mut track = Track::new(Some(Owner::Family(family)));
            track.handover(access, access, old, families).unwrap();
            track
        };
        let [drawn, taken] = [0, 1].map(|family| on(family, access.layout(), None));
        let [release, acquire] = [0, 1].map(|family| on(family, access.layout(), Some([0, 1])));
        let discard = on(1, Layout::UNDEFINED, None);
        let mut after = |track: &Track| {
            history.add(track, Graphics, 1, [0; 3]);
            [&drawn, &release, &acquire, &taken, &discard].map(|next| history.check(next).is_ok())
        };
        assert_eq!(after(&drawn), [true, true, false, false, true]);
        assert_eq!(after(&release), [false, false, true, false, true]);
        assert_eq!(after(&acquire), [false, false, false, true, true]);
    }
}
