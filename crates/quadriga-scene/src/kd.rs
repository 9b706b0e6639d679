//! Spatial order by median cuts, as in the k-d tree of Friedman, Bentley and Finkel (1977).

use glam::{Vec3, Vec3A};

/// Something to be ordered: where it is, and the caller's name for it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Item {
    pub center: Vec3,
    pub id: u32,
}

/// Below this many items, handing half to another thread costs more than it saves.
const PARALLEL_ITEMS: usize = 1 << 14;
/// How many items are looked at to find the longest axis.
const SAMPLES: usize = 32;

/// Reorders `items` so that each successive run of `leaf` items is a cell of a k-d tree.
///
/// Cuts fall on multiples of `leaf`, so only the last cell can be short.
pub(crate) fn sort(items: &mut [Item], leaf: usize) {
    let count = items.len();
    if count <= leaf {
        return;
    }
    let cut = count.div_ceil(leaf) / 2 * leaf;
    match longest_axis(items) {
        0 => select::<0>(items, cut),
        1 => select::<1>(items, cut),
        _ => select::<2>(items, cut),
    }
    let (low, high) = items.split_at_mut(cut);
    if count < PARALLEL_ITEMS {
        sort(low, leaf);
        sort(high, leaf);
    } else {
        rayon::join(|| sort(low, leaf), || sort(high, leaf));
    }
}

fn select<const AXIS: usize>(items: &mut [Item], cut: usize) {
    items.select_nth_unstable_by(cut, |a, b| a.center[AXIS].total_cmp(&b.center[AXIS]));
}

fn longest_axis(items: &[Item]) -> usize {
    // An odd stride does not fall in step with the rows of a regular grid.
    let samples = items.iter().step_by((items.len() / SAMPLES) | 1);
    let (min, max) = samples.fold((Vec3A::INFINITY, Vec3A::NEG_INFINITY), |(min, max), item| {
        (min.min(item.center.into()), max.max(item.center.into()))
    });
    (max - min).max_position()
}
