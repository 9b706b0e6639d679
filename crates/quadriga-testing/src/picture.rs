//! Comparing pictures, and saving those that differ.

use std::fs::File;
use std::path::{Path, PathBuf};

use quadriga_gpu::Rect;

const WHITE: [u8; 4] = [255; 4];
const BLACK: [u8; 4] = [0, 0, 0, 255];

/// RGBA pixels, top row first.
#[derive(Clone, PartialEq, Eq)]
pub struct Picture {
    /// The width and height.
    pub size: [u32; 2],
    /// The pixels.
    pub pixels: Vec<[u8; 4]>,
}

impl Picture {
    /// Copies four bytes a pixel.
    pub fn new(size: [u32; 2], bytes: &[u8]) -> Self {
        assert_eq!(bytes.len(), size[0] as usize * size[1] as usize * 4);
        Self { size, pixels: bytes.as_chunks().0.to_vec() }
    }

    /// The pixel in column `x` of row `y`.
    pub fn at(&self, x: u32, y: u32) -> [u8; 4] {
        self.pixels[(y * self.size[0] + x) as usize]
    }

    /// The part of it that lies in `area`.
    pub fn cropped(&self, area: Rect) -> Self {
        let row = |y| (area.x..area.right()).map(move |x| self.at(x, y));
        let pixels = (area.y..area.bottom()).flat_map(row).collect();
        Self { size: [area.width, area.height], pixels }
    }

    /// The fraction of the pixels for which `test` holds.
    pub fn fraction(&self, test: impl Fn([u8; 4]) -> bool) -> f64 {
        self.pixels.iter().filter(|&&pixel| test(pixel)).count() as f64 / self.pixels.len() as f64
    }

    /// Checks that at most `fraction` of the pixels are more than `levels` from `expected`.
    ///
    /// # Panics
    /// If more are. Both pictures and their difference are then left in the temporary folder.
    #[track_caller]
    pub fn assert_near(&self, expected: &Self, levels: u8, fraction: f64, what: &str) {
        assert_eq!(self.size, expected.size, "{what}");
        let differing = self.fraction_apart(expected, levels);
        if differing > fraction {
            let folder = self.save_failure(expected, levels, what);
            panic!("{what}: {:.4}% of pixels differ; see {}", differing * 100.0, folder.display());
        }
    }

    /// The fraction of the pixels that are more than `levels` from `other`'s.
    pub fn fraction_apart(&self, other: &Self, levels: u8) -> f64 {
        self.difference(other, levels).fraction(|pixel| pixel[0] > 0)
    }

    /// Saves both pictures, and one that is white where they are more than `levels` apart.
    /// Returns their folder, which is in the temporary folder.
    pub fn save_failure(&self, expected: &Self, levels: u8, what: &str) -> PathBuf {
        let name = what.replace(|c: char| !c.is_alphanumeric(), "-");
        let folder = std::env::temp_dir().join("quadriga-failures").join(name);
        std::fs::create_dir_all(&folder).expect("the temporary folder is writable");
        self.save(&folder.join("actual.png"));
        expected.save(&folder.join("expected.png"));
        self.difference(expected, levels).save(&folder.join("difference.png"));
        folder
    }

    fn difference(&self, other: &Self, levels: u8) -> Self {
        let mark = |(a, b): (&[u8; 4], &[u8; 4])| {
            let differs = a.iter().zip(b).any(|(a, b)| a.abs_diff(*b) > levels);
            if differs { WHITE } else { BLACK }
        };
        Self { size: self.size, pixels: self.pixels.iter().zip(&other.pixels).map(mark).collect() }
    }

    /// Checks that it equals `expected` bit for bit, as [`assert_near`](Self::assert_near) does.
    #[track_caller]
    pub fn assert_same(&self, expected: &Self, what: &str) {
        self.assert_near(expected, 0, 0.0, what);
    }

    fn save(&self, path: &Path) {
        let file = File::create(path).expect("the temporary folder is writable");
        let mut encoder = png::Encoder::new(file, self.size[0], self.size[1]);
        encoder.set_color(png::ColorType::Rgba);
        (encoder.write_header())
            .and_then(|mut writer| writer.write_image_data(self.pixels.as_flattened()))
            .expect("the picture can be encoded");
    }
}
