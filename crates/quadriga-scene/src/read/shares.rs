//! Which files, and how much of each, one of several processes loads.

use std::ops::Range;

/// A file that two shares divide is read by both, so a share may be this much off to avoid that.
const SLACK: f64 = 0.05;

/// The part of each file that the `nth` of `count` shares has; of most, all or nothing. The files
/// lie end to end, and each share is an equal length of their bytes.
pub(super) fn of_files(sizes: &[u64], nth: usize, count: usize) -> Vec<Range<f64>> {
    // An empty or missing file must still fall to somebody, who reports it.
    let after = |end: &mut f64, &size: &u64| {
        let start = std::mem::replace(end, *end + size.max(1) as f64);
        Some(start..*end)
    };
    let files: Vec<Range<f64>> = sizes.iter().scan(0.0, after).collect();
    let length = files.last().map_or(0.0, |last| last.end) / count as f64;
    let [start, end] = [nth, nth + 1].map(|edge| {
        let even = edge as f64 * length;
        let distance = |end: &f64| (end - even).abs();
        let ends = files.iter().map(|file| file.end).filter(|end| distance(end) <= SLACK * length);
        match edge == count {
            true => f64::INFINITY,
            false if edge == 0 => 0.0,
            false => ends.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(even),
        }
    });
    let within =
        |file: &Range<f64>, at: f64| ((at - file.start) / (file.end - file.start)).clamp(0.0, 1.0);
    files.iter().map(|file| within(file, start)..within(file, end)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_files_are_assigned_whole_and_a_large_one_is_cut() {
        let whole =
            |nth| of_files(&[10; 100], nth, 3).iter().filter(|&share| *share == (0.0..1.0)).count();
        assert_eq!([0, 1, 2].map(whole), [33, 34, 33]);
        assert_eq!(of_files(&[100, 800, 100], 0, 2), [0.0..1.0, 0.0..0.5, 0.0..0.0]);
        assert_eq!(of_files(&[400], 2, 4), [0.5..0.75; 1]);
    }

    #[test]
    fn the_shares_of_each_file_meet_exactly() {
        let sizes = [0, 7, 1, 100_003, 0, 12, 999, 0];
        for count in 1..50 {
            let mut done = vec![0.0; sizes.len()];
            for nth in 0..count {
                for (done, share) in done.iter_mut().zip(of_files(&sizes, nth, count)) {
                    assert_eq!(std::mem::replace(done, share.end), share.start);
                }
            }
            assert_eq!(done, [1.0; 8]);
        }
    }
}
