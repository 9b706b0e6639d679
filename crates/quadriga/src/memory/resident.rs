//! Resident ranges: cuts the data, `0.0..1.0`, into one range for each GPU, within its memory.
//!
//! `fits(position, data)` says whether a GPU can hold a range. It must also hold for any part of it.

use std::ops::Range;

use crate::balance::NO_DATA;

/// So many halvings find the gap between two primitives of a scene that has a trillion.
const HALVINGS: u32 = 40;
/// An overlap serves only for balancing, so it need not be exact.
const OVERLAP_HALVINGS: u32 = 12;

/// Bisects for the value nearest to `limit` for which `holds` is true, as it is from `start` up to
/// some point.
pub(super) fn furthest(start: f64, limit: f64, holds: impl Fn(f64) -> bool) -> f64 {
    furthest_in(HALVINGS, start, limit, holds)
}

/// The same to the precision of so many halvings.
fn furthest_in(halvings: u32, start: f64, limit: f64, holds: impl Fn(f64) -> bool) -> f64 {
    if holds(limit) {
        return limit;
    }
    let mut good = start;
    let mut bad = limit;
    for _ in 0..halvings {
        let middle = good.midpoint(bad);
        if holds(middle) {
            good = middle;
        } else {
            bad = middle;
        }
    }
    good
}

/// For each GPU, the earliest start from which it and those after it can hold the rest.
fn earliest_starts(count: usize, fits: impl Fn(usize, Range<f64>) -> bool) -> Vec<f64> {
    let mut starts = vec![1.0; count + 1];
    for at in (0..count).rev() {
        let end = starts[at + 1];
        starts[at] = furthest(end, 0.0, |start| fits(at, start..end));
    }
    starts
}

/// How many GPUs that are all alike the data needs, if `most` of them are enough.
pub(super) fn count_needed(most: usize, fits: impl Fn(Range<f64>) -> bool) -> Option<usize> {
    let mut start = 0.0;
    (1..=most).find(|_| {
        start = furthest(start, 1.0, |end| fits(start..end));
        start == 1.0
    })
}

/// Ranges that meet exactly, as nearly in proportion to `speeds` as there is room for.
pub(super) fn divide(
    speeds: &[f64],
    fits: impl Fn(usize, Range<f64>) -> bool,
) -> Option<Vec<Range<f64>>> {
    let earliest = earliest_starts(speeds.len(), &fits);
    if earliest[0] > 0.0 || !(0..speeds.len()).all(|at| fits(at, NO_DATA)) {
        return None;
    }
    let mut start = 0.0;
    let ranges = (0..speeds.len()).map(|at| {
        let earned = start + (1.0 - start) * speeds[at] / speeds[at..].iter().sum::<f64>();
        let least = earliest[at + 1].max(start);
        let end = furthest(least, earned.clamp(least, 1.0), |end| fits(at, start..end));
        std::mem::replace(&mut start, end)..end
    });
    Some(ranges.collect())
}

/// Lets each range overlap its neighbours as far as it has room, so that a balancer can move the
/// cuts. Both the starts and the ends stay in order.
pub(super) fn widen(
    ranges: &[Range<f64>],
    fits: impl Fn(usize, Range<f64>) -> bool,
) -> Vec<Range<f64>> {
    let widened = ranges.iter().enumerate().map(|(at, range)| {
        let grown = |by: f64| (range.start - by).max(0.0)..(range.end + by).min(1.0);
        grown(furthest_in(OVERLAP_HALVINGS, 0.0, 1.0, |by| fits(at, grown(by))))
    });
    let mut wide: Vec<Range<f64>> = widened.collect();
    for at in 1..wide.len() {
        wide[at].start = wide[at].start.max(wide[at - 1].start);
    }
    for at in (1..wide.len()).rev() {
        wide[at - 1].end = wide[at - 1].end.min(wide[at].end);
    }
    wide
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The bytes of the sections that a range touches. Each is 100 primitives, drawn by the range that
    /// holds their start.
    fn bytes(sections: &[u64], data: &Range<f64>) -> u64 {
        let [from, to] =
            [data.start, data.end].map(|at| (at * 100.0 * sections.len() as f64).round() as usize);
        if from < to { sections[from / 100..to.div_ceil(100)].iter().sum() } else { 0 }
    }

    #[test]
    fn with_room_to_spare_the_ranges_follow_the_speeds_and_then_overlap() {
        let fits = |_: usize, data: Range<f64>| data.end - data.start <= 0.9;
        let ranges = divide(&[3.0, 1.0], fits).unwrap();
        assert_eq!(ranges, [0.0..0.75, 0.75..1.0]);
        let wide = widen(&ranges, fits);
        assert!((wide[0].end - 0.9).abs() < 1e-3 && (wide[1].start - 0.1).abs() < 1e-3, "{wide:?}");
    }

    #[test]
    fn no_number_of_gpus_holds_a_section_that_is_too_large_for_each() {
        let count = |room: u64| count_needed(32, |data| bytes(&[4, 4, 7, 2], &data) <= room);
        assert_eq!([17, 9, 7, 6].map(count), [Some(1), Some(2), Some(4), None]);
    }

    #[test]
    fn data_is_divided_whenever_any_division_fits() {
        let mut random = fastrand::Rng::with_seed(7);
        let mut divided = 0;
        for _ in 0..400 {
            let sections: Vec<u64> = (0..random.usize(1..14)).map(|_| random.u64(1..10)).collect();
            let rooms: Vec<u64> = (0..random.usize(1..6)).map(|_| random.u64(0..35)).collect();
            let speeds: Vec<f64> = rooms.iter().map(|_| 0.01 + random.f64()).collect();
            let fits = |at: usize, data: Range<f64>| bytes(&sections, &data) <= rooms[at];

            // Filling each GPU to the brim in turn holds the most.
            let mut rest = &sections[..];
            for &(mut room) in &rooms {
                while let Some((&next, later)) =
                    rest.split_first().filter(|(next, _)| **next <= room)
                {
                    room -= next;
                    rest = later;
                }
            }
            let ranges = divide(&speeds, fits);
            let what = format!("{sections:?} in {rooms:?}");
            assert_eq!(ranges.is_some(), rest.is_empty(), "{what}");
            let Some(ranges) = ranges else { continue };
            divided += 1;
            assert!(ranges[0].start == 0.0 && ranges[ranges.len() - 1].end == 1.0, "{what}");
            assert!(ranges.windows(2).all(|pair| pair[0].end == pair[1].start), "{what}");
            for (at, (range, wide)) in ranges.iter().zip(widen(&ranges, fits)).enumerate() {
                assert!(
                    wide.start <= range.start && range.end <= wide.end && fits(at, wide),
                    "{what}"
                );
            }
        }
        assert!((100..350).contains(&divided), "{divided}");
    }
}
