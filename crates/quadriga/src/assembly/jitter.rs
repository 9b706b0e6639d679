//! Where the samples of a pixel lie.

/// The position of one of `count` samples: a lattice with one in each row and each column of the
/// pixel, centred on its middle.
pub(super) fn jitter(sample: u32, count: usize) -> [f32; 2] {
    let count = count as u32;
    // The squared distance between the nearest samples, if each lies `step` rows below the last.
    let spacing = |step: u32| {
        let wrapped = |n: u32| (n % count).min(count - n % count);
        let visits_every_row = (1..count).all(|i| !(i * step).is_multiple_of(count));
        let nearest = (1..count).map(|i| wrapped(i).pow(2) + wrapped(i * step).pow(2)).min();
        nearest.filter(|_| visits_every_row)
    };
    let row = match count {
        // No lattice of four is as even as the rotated grid.
        4 => [1, 3, 0, 2][sample as usize],
        _ => sample * (1..count).max_by_key(|&step| spacing(step)).unwrap_or(1) % count,
    };
    [sample, row].map(|cell| (cell as f32 + 0.5) / count as f32 - 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_take_every_row_and_column_of_the_pixel_once() {
        assert_eq!(jitter(0, 1), [0.0, 0.0]);
        for count in [2, 3, 4, 8, 12, 64] {
            for axis in 0..2 {
                let cell = |sample| ((jitter(sample, count)[axis] + 0.5) * count as f32) as usize;
                let mut cells: Vec<usize> = (0..count as u32).map(cell).collect();
                cells.sort_unstable();
                assert!(cells.into_iter().eq(0..count));
            }
        }
    }
}
