//! Spatial order by median cuts, as in the k-d tree of Friedman, Bentley and Finkel (1977).

use std::cmp::Ordering;

use glam::{Vec3, Vec3A};

/// Something to be ordered: where it is, and the caller's name for it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    /// It must be finite.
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
pub(crate) fn sort(items: &mut [Point], leaf: usize) {
    let count = items.len();
    if count <= leaf {
        return;
    }
    let (min, max) = sampled_bounds(items);
    let (low, high) = halve(items, leaf, (max - min).max_position(), false);
    if count < PARALLEL_ITEMS {
        sort(low, leaf);
        sort(high, leaf);
    } else {
        rayon::join(|| sort(low, leaf), || sort(high, leaf));
    }
}

/// Like [`sort`], but each cell follows on from the one before: of two halves the nearer comes
/// first, and a cell starts with an item on the side where it is entered.
pub(crate) fn sort_along_path(items: &mut [Point], leaf: usize) {
    if !items.is_empty() {
        sort_from(sampled_bounds(items).0, items, leaf);
    }
}

/// Returns the middle of the last cell.
fn sort_from(start: Vec3A, items: &mut [Point], leaf: usize) -> Vec3A {
    let (min, max) = sampled_bounds(items);
    let middle = min.midpoint(max);
    if items.len() <= leaf {
        let distance = |nth: &usize| start.distance_squared(items[*nth].center.into()).to_bits();
        items.swap(0, (0..items.len()).min_by_key(distance).unwrap_or(0));
        return middle;
    }
    let axis = (max - min).max_position();
    let (near, far) = halve(items, leaf, axis, start[axis] > middle[axis]);
    sort_from(sort_from(start, near, leaf), far, leaf)
}

/// Where so many items are halved: at the multiple of `leaf` next to the median.
pub(crate) fn cut(count: usize, leaf: usize) -> usize {
    count.div_ceil(leaf) / 2 * leaf
}

fn halve(
    items: &mut [Point],
    leaf: usize,
    axis: usize,
    high_first: bool,
) -> (&mut [Point], &mut [Point]) {
    let cut = cut(items.len(), leaf);
    match (axis, high_first) {
        (0, false) => select(items, cut, |item| item.center.x),
        (1, false) => select(items, cut, |item| item.center.y),
        (_, false) => select(items, cut, |item| item.center.z),
        (0, true) => select(items, cut, |item| -item.center.x),
        (1, true) => select(items, cut, |item| -item.center.y),
        (_, true) => select(items, cut, |item| -item.center.z),
    }
    items.split_at_mut(cut)
}

fn select(items: &mut [Point], cut: usize, key: impl Fn(&Point) -> f32) {
    // This is spelled out so that it compiles to one comparison, which `total_cmp` does not.
    items.select_nth_unstable_by(cut, |a, b| match (key(a), key(b)) {
        (a, b) if a < b => Ordering::Less,
        (a, b) if a > b => Ordering::Greater,
        _ => Ordering::Equal,
    });
}

fn sampled_bounds(items: &[Point]) -> (Vec3A, Vec3A) {
    // An odd stride does not fall in step with the rows of a regular grid.
    let samples = items.iter().step_by((items.len() / SAMPLES) | 1);
    samples.fold((Vec3A::INFINITY, Vec3A::NEG_INFINITY), |(min, max), item| {
        (min.min(item.center.into()), max.max(item.center.into()))
    })
}
