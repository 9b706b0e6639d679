//! Follows how each buffer and image is used, so that no GPU is given a hazard or a wrong layout.
//!
//! Within one recording a missing barrier is an error. Between submissions, where the order is
//! known only as they are made, the later one waits for the earlier.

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
pub(crate) type Verdict = Result<(), String>;

/// What a queue has done with a resource since its last barrier.
#[derive(Clone, Copy, Debug, Default)]
struct Since {
    /// The uses that the barrier allows, if there was one.
    prepared: Option<Access>,
    used: Access,
}

impl Since {
    fn allows(self, access: Access) -> bool {
        // Copies fill a resource piece by piece.
        let are_copies = self.used | access == Access::COPY_DESTINATION;
        let are_apart = self.used.is_empty() || !(self.used | access).writes() || are_copies;
        are_apart && self.prepares(access)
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
    is_image: bool,
    /// The uses before its first barrier, and those that this barrier comes after.
    opening: (Access, Option<Access>),
    /// The layout in which it must find an image, and that in which it has it now.
    layouts: (Option<Layout>, Option<Layout>),
    since: Since,
    /// The drawing or dispatch that used it last.
    turn: u32,
    /// Whether it writes it or changes its layout.
    changes: bool,
}

impl Track {
    pub fn new(is_image: bool) -> Self {
        Self { is_image, ..Self::default() }
    }

    /// One for the same resource, with nothing done yet.
    pub fn blank(&self) -> Self {
        Self::new(self.is_image)
    }

    pub fn note(&mut self, access: Access, turn: u32) -> Verdict {
        let Since { used, .. } = self.since;
        // What the shaders of one drawing or dispatch do to each other is theirs to order.
        let is_alike = self.turn == turn && (used == access || STORAGE.contains(used | access));
        if !(self.since.allows(access) || is_alike && self.since.prepares(access)) {
            let last = self.since.pending();
            return Err(format!("needs a barrier from {last:?} to {access:?}"));
        }
        self.expect(access.layout())?;
        if self.opening.1.is_none() {
            self.opening.0 |= access;
        }
        (self.since.used, self.turn) = (used | access, turn);
        self.changes |= access.writes();
        Ok(())
    }

    /// The uses that a barrier placed now must come after, whatever it names itself.
    pub fn pending(&self) -> Access {
        self.since.pending()
    }

    /// Notes a barrier that comes after the uses `from`. It finds an image in the layout `old`.
    pub fn barrier(&mut self, from: Access, to: Access, old: Layout) -> Verdict {
        if old != Layout::UNDEFINED {
            self.expect(old)?;
        }
        self.layouts.1 = Some(to.layout());
        self.changes |= self.is_image;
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
        let Some(from) = later.opening.1 else { return Ok(()) };
        if !from.contains(self.pending()) {
            return Err(format!("needs a barrier from {:?}", self.pending()));
        }
        later.layouts.0.map_or(Ok(()), |layout| self.expect(layout))?;
        self.opening.1.get_or_insert(from);
        self.layouts.1 = later.layouts.1.or(self.layouts.1);
        (self.since, self.turn) = (later.since, turn);
        self.changes |= later.changes;
        Ok(())
    }

    fn expect(&mut self, layout: Layout) -> Verdict {
        match self.layouts.1 {
            _ if !self.is_image => Ok(()),
            Some(now) => same_layout(now, layout),
            None => {
                self.layouts = (Some(layout), Some(layout));
                Ok(())
            }
        }
    }
}

fn same_layout(now: Layout, needed: Layout) -> Verdict {
    match now == needed {
        true => Ok(()),
        false => Err(format!("needs a barrier: its layout is {now:?}, not {needed:?}")),
    }
}

/// What the submissions so far have done with a resource.
#[derive(Debug, Default)]
pub(crate) struct History {
    layout: Layout,
    used: Points,
    changed: Points,
    since: [Since; QueueKind::ALL.len()],
}

impl History {
    /// Checks that a recording finds an image as it expects.
    pub fn check(&self, track: &Track) -> Verdict {
        track.layouts.0.map_or(Ok(()), |needed| same_layout(self.layout, needed))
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
        self.layout = track.layouts.1.unwrap_or(self.layout);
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
        let mut track = Track::new(false);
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
        assert_eq!(waits(&using(write), &with_barrier(Track::new(false), write)), 0);
        assert_eq!(waits(&using(write), &with_barrier(Track::new(false), Access::INDIRECT)), 5);
        assert_eq!(waits(&with_barrier(using(write), write), &using(read)), 0);
        assert_eq!(waits(&with_barrier(using(write), write), &using(Access::GEOMETRY)), 5);
    }
}
