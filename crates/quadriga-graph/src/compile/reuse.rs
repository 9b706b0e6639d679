//! Aliasing: lets resources of one shape share a slot when their lifetimes do not overlap.

use crate::machine::Queue;
use crate::schedule::{Lifetime, Slot, Step};

/// Rewrites `steps` to use the returned slots.
pub(super) fn share_slots(steps: &mut [Step], wanted: Vec<Slot>) -> Vec<Slot> {
    let mut last_step = vec![0; wanted.len()];
    for (index, step) in steps.iter().enumerate() {
        step.uses.iter().for_each(|used| last_step[used.slot] = index);
    }
    let mut slots: Vec<Slot> = Vec::new();
    let mut given: Vec<Option<usize>> = vec![None; wanted.len()];
    // Reuse stays on the queue of the last use, so it never makes one queue wait for another.
    let mut free: Vec<(usize, Queue)> = Vec::new();
    for (index, step) in steps.iter_mut().enumerate() {
        let mut ended = Vec::new();
        for used in &mut step.uses {
            let want = &wanted[used.slot];
            let slot = *given[used.slot].get_or_insert_with(|| {
                let fits = |&(slot, queue): &(usize, Queue)| {
                    want.lifetime == Lifetime::Frame
                        && queue == step.queue
                        && slots[slot].shape == want.shape
                };
                free.iter().position(fits).map(|at| free.remove(at).0).unwrap_or_else(|| {
                    slots.push(want.clone());
                    slots.len() - 1
                })
            });
            slots[slot].access |= want.access;
            if last_step[used.slot] == index && want.lifetime == Lifetime::Frame {
                ended.push((slot, step.queue));
            }
            used.slot = slot;
        }
        free.append(&mut ended);
    }
    slots
}
