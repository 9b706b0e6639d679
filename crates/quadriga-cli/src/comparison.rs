//! Whether GPUs have drawn the same picture.

/// Two drivers' pictures differ by up to so many levels from rounding alone.
const ROUNDING: u8 = 3;

/// The fraction of the pixels that differ by more than rounding from those of every one of `others`.
pub fn stray_fraction(picture: &[u8], others: &[impl AsRef<[u8]>]) -> f64 {
    let is_stray = |&pixel: &usize| {
        let differs =
            |other: &[u8]| (pixel..pixel + 4).any(|at| other[at].abs_diff(picture[at]) > ROUNDING);
        others.iter().all(|other| differs(other.as_ref()))
    };
    (0..picture.len()).step_by(4).filter(is_stray).count() as f64 / (picture.len() / 4) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pixel_is_right_if_any_gpu_draws_it_so() {
        let alone = [vec![10; 16], vec![50; 16]];
        let picture = [[13; 4], [47; 4], [10, 10, 14, 10], [10, 10, 50, 50]];
        assert_eq!(stray_fraction(picture.as_flattened(), &alone), 0.5);
    }
}
