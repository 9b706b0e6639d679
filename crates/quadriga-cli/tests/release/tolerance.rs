//! How far a picture may be from its reference.
//!
//! Drivers differ in single pixels along edges and by a level or two in filtered textures. Such
//! differences are few, or cancel out over an area, and those of real damage do not.

use quadriga_testing::Picture;

/// The side of a patch in pixels.
const PATCH: u32 = 8;

/// Limits in levels of 255, which hold for each channel, alpha included.
pub struct Tolerance {
    /// A pixel that differs by more than this is a stray.
    pub stray_levels: u8,
    /// The fraction of the pixels that may be strays. It catches lost smoothing and thin lines.
    strays: f64,
    /// For the mean of any patch. It catches a missing object or shadow.
    patch_levels: f64,
    /// For the mean of the whole picture. It catches a wrong exposure or tint.
    picture_levels: f64,
}

pub const USUAL: Tolerance =
    Tolerance { stray_levels: 24, strays: 0.015, patch_levels: 20.0, picture_levels: 2.0 };

/// For highlights that a normal map or a blur spreads, where a rounding changes a whole patch.
pub const GLOSSY: Tolerance = Tolerance { patch_levels: 48.0, ..USUAL };

impl Tolerance {
    /// The largest of the three differences, as a fraction of its limit. Above 1 the picture fails.
    pub fn used(&self, picture: &Picture, reference: &Picture) -> f64 {
        assert_eq!(picture.size, reference.size);
        let [width, height] = picture.size;
        let strays = picture.fraction_apart(reference, self.stray_levels);

        let patch = grid([0, 0], [width - PATCH + 1, height - PATCH + 1])
            .map(|corner| mean_difference(picture, reference, corner, [PATCH; 2]))
            .fold(0.0, f64::max);
        let whole = mean_difference(picture, reference, [0, 0], picture.size);
        (strays / self.strays).max(patch / self.patch_levels).max(whole / self.picture_levels)
    }
}

fn grid([left, top]: [u32; 2], [width, height]: [u32; 2]) -> impl Iterator<Item = [u32; 2]> {
    (top..top + height).flat_map(move |y| (left..left + width).map(move |x| [x, y]))
}

/// How far apart two pictures' means over a rectangle are, in the channel where that is most.
fn mean_difference(a: &Picture, b: &Picture, corner: [u32; 2], size: [u32; 2]) -> f64 {
    let mut sums = [0i32; 4];
    for [x, y] in grid(corner, size) {
        for (sum, (a, b)) in sums.iter_mut().zip(a.at(x, y).into_iter().zip(b.at(x, y))) {
            *sum += i32::from(a) - i32::from(b);
        }
    }
    let largest = sums.map(i32::abs).into_iter().max().unwrap_or(0);
    f64::from(largest) / f64::from(size[0] * size[1])
}

#[test]
fn each_limit_catches_its_own_kind_of_damage() {
    let size = [160, 120];
    let grey = |level: &dyn Fn(u32, u32) -> u8| Picture {
        size,
        pixels: grid([0, 0], size).map(|[x, y]| [level(x, y); 4]).collect(),
    };
    let passes =
        |level: &dyn Fn(u32, u32) -> u8| USUAL.used(&grey(level), &grey(&|_, _| 100)) <= 1.0;
    assert!(passes(&|x, y| if x % 16 == 0 && y % 16 == 0 { 255 } else { 101 }));
    assert!(!passes(&|_, _| 103), "a slightly brighter picture");
    assert!(!passes(&|x, y| if x < 5 && y < 5 { 160 } else { 100 }), "a small object");
    assert!(
        !passes(&|x, y| if y == 60 || y == 90 { [70, 130][x as usize % 2] } else { 100 }),
        "jagged edges"
    );
}
