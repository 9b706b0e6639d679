//! Run-length encoding of which pixels are covered.

use std::ops::Range;

/// How many pixels are tested at once. Most such blocks are all covered or all empty.
const BLOCK: usize = 64;

/// Ranges of a picture's pixels, in order, as a start and a length each.
#[derive(Clone, Debug, Default)]
pub(crate) struct Runs(pub Vec<[i32; 2]>);

impl Runs {
    /// The pixels of `strips` that have a depth. No run reaches from one strip into the next.
    pub fn covered(depth: &[f32], strips: impl Iterator<Item = Range<usize>>) -> Self {
        let mut runs = Vec::new();
        for Range { mut start, end } in strips {
            while start < end {
                start += leading(&depth[start..end], false);
                let length = leading(&depth[start..end], true);
                if length > 0 {
                    runs.push([start as i32, length as i32]);
                }
                start += length;
            }
        }
        Self(runs)
    }

    pub fn iter(&self) -> impl Iterator<Item = Range<usize>> + '_ {
        self.0.iter().map(|&[start, length]| start as usize..start as usize + length as usize)
    }

    pub fn pixels(&self) -> usize {
        self.iter().map(|run| run.len()).sum()
    }

    /// Whether they are in order, do not overlap, and lie in a picture of so many pixels.
    pub fn fit(&self, pixels: usize) -> bool {
        let after = |end: i64, &[start, length]: &[i32; 2]| {
            (end <= start.into() && length > 0).then(|| i64::from(start) + i64::from(length))
        };
        self.0.iter().try_fold(0, after).is_some_and(|end| end <= pixels as i64)
    }

    /// The pixels of `strips`, in which they lie, that they leave out.
    pub fn gaps(&self, strips: impl Iterator<Item = Range<usize>>) -> Vec<Range<usize>> {
        let mut runs = self.iter().peekable();
        let mut gaps = Vec::new();
        for Range { mut start, end } in strips {
            while let Some(run) = runs.next_if(|run| run.start < end) {
                gaps.push(start..run.start);
                start = run.end;
            }
            gaps.push(start..end);
        }
        gaps.retain(|gap| !gap.is_empty());
        gaps
    }
}

/// How many pixels from the first on are covered, or how many are not.
fn leading(depth: &[f32], covered: bool) -> usize {
    // Counting, unlike stopping at the first that differs, is done several pixels at a time.
    let is_uniform = |block: &&[f32; BLOCK]| {
        block.iter().map(|&depth| u32::from(depth > 0.0)).sum::<u32>()
            == u32::from(covered) * BLOCK as u32
    };
    let uniform = depth.as_chunks().0.iter().take_while(is_uniform).count() * BLOCK;
    uniform + depth[uniform..].iter().take_while(|&&depth| (depth > 0.0) == covered).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_hold_the_covered_pixels_of_their_strips_and_gaps_the_others() {
        let mut depth = vec![0.0; 400];
        depth[3..250].fill(0.5);
        depth[70] = f32::NAN;
        depth[399] = 1.0;
        let strips = [0..200, 200..220, 300..400];
        let runs = Runs::covered(&depth, strips.iter().cloned());
        assert_eq!(runs.0, [[3, 67], [71, 129], [200, 20], [399, 1]]);
        assert_eq!(runs.gaps(strips.into_iter()), [0..3, 70..71, 300..399]);
        assert!(runs.fit(400) && !runs.fit(399));
        assert!(!Runs(vec![[0, 5], [4, 1]]).fit(9) && !Runs(vec![[-1, 1]]).fit(9));
    }
}
