//! Orders each use of a slot after the one before: with a barrier on one queue, and with a wait
//! and a handover between two.

use quadriga_gpu::{Access, Barrier, Handover, Load};

use crate::schedule::{Lifetime, Slot, SlotBarrier, SlotUse, Step};

pub(super) fn derive(steps: &mut [Step], slots: &[Slot]) {
    // For each slot, the index of the step that used it last, and how.
    let mut last_use: Vec<Option<(usize, Access)>> = vec![None; slots.len()];
    for index in 0..steps.len() {
        let (earlier, rest) = steps.split_at_mut(index);
        let Step { queue, uses, before, after, needs, .. } = &mut rest[0];
        for &SlotUse { slot, access, load, .. } in uses.iter() {
            let is_image = slots[slot].shape.is_image();
            if let Lifetime::Recalled(_) = slots[slot].lifetime {
                // Other frames' steps may come between any two, so each restores the layout.
                if is_image && access != Access::SAMPLED {
                    before
                        .push(SlotBarrier { slot, barrier: Barrier::new(Access::SAMPLED, access) });
                    after
                        .push(SlotBarrier { slot, barrier: Barrier::new(access, Access::SAMPLED) });
                }
                continue;
            }
            let keeps = load == Load::Keep;
            let barrier = match last_use[slot].replace((index, access)) {
                None => is_image.then(|| Barrier::first(access)),
                Some((last, from)) if earlier[last].queue == *queue => {
                    let barrier = Barrier::new(from, access);
                    (from != access || access.writes())
                        .then(|| if keeps { barrier } else { barrier.discarding() })
                }
                Some((last, from)) => {
                    needs.push(last);
                    // The wait is all that a buffer needs, and contents to discard need no owner.
                    if is_image && keeps {
                        let barrier = Barrier::new(from, access);
                        let last = &mut earlier[last];
                        let release = barrier.with_handover(Handover::ReleaseTo(queue.kind));
                        last.after.push(SlotBarrier { slot, barrier: release });
                        Some(barrier.with_handover(Handover::AcquireFrom(last.queue.kind)))
                    } else {
                        is_image.then(|| Barrier::first(access))
                    }
                }
            };
            before.extend(barrier.map(|barrier| SlotBarrier { slot, barrier }));
        }
    }
}
