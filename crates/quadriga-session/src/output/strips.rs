//! Encodes a picture as its strips arrive, so that only a few are in memory.

use std::collections::VecDeque;
use std::io::{self, BufWriter, Seek, Write};
use std::iter;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use exr::prelude::{self as openexr, WritableImage};
use image::codecs::jpeg::JpegEncoder;
use image::{GenericImageView, Rgb};
use parking_lot::Mutex;
use quadriga::{Strip, write_png};

use super::encode::{Encoding, JPEG_QUALITY, linear_light};
use super::interrupt::{self, Guarded};

/// The JPEG encoder reads blocks of 8×8 pixels, so it asks again for up to so many rows.
const ROWS_KEPT: u32 = 8;

impl Encoding {
    /// Fails if the strips end before the picture does.
    pub fn write_strips(
        self,
        size: [u32; 2],
        strips: Receiver<Strip>,
        to: &mut dyn Write,
    ) -> io::Result<()> {
        let pixels = |strips| {
            let window = StripWindow { coming: Some(strips), held: VecDeque::new() };
            Pixels { size, window: Mutex::new(window) }
        };
        match self {
            Self::Png => write_png(size, iter::repeat_with(|| Ok(next(&strips)?.pixels)), to),
            Self::Jpeg => write_jpeg(&pixels(strips), to),
            Self::Exr => write_exr(&pixels(strips), to),
        }
    }
}

fn cut_short() -> io::Error {
    io::Error::other("the picture was not finished")
}

fn next(strips: &Receiver<Strip>) -> io::Result<Strip> {
    loop {
        match strips.recv_timeout(Duration::from_millis(50)) {
            Ok(strip) => return Ok(strip),
            Err(RecvTimeoutError::Timeout) => interrupt::check()?,
            Err(RecvTimeoutError::Disconnected) => return Err(cut_short()),
        }
    }
}

fn write_jpeg(pixels: &Pixels, to: &mut dyn Write) -> io::Result<()> {
    // The encoder writes a byte at a time.
    let mut to = BufWriter::new(Guarded { writer: to, check: || pixels.check() });
    let encoded = JpegEncoder::new_with_quality(&mut to, JPEG_QUALITY).encode_image(pixels);
    encoded.map_err(io::Error::other)?;
    to.flush().and_then(|()| pixels.check())
}

/// An EXR file starts with a table of its rows' offsets, which needs seeking. So it is put together
/// in a temporary file, and then copied.
fn write_exr(pixels: &Pixels, to: &mut dyn Write) -> io::Result<()> {
    let mut draft = tempfile::tempfile()?;
    let linear = linear_light();
    let channels = openexr::SpecificChannels::rgba(|at: openexr::Vec2<usize>| {
        <(f32, f32, f32, f32)>::from(linear(pixels.at(at.0 as u32, at.1 as u32)))
    });
    let size = (pixels.size[0] as usize, pixels.size[1] as usize);
    let image =
        openexr::Image::from_encoded_channels(size, openexr::Encoding::SMALL_LOSSLESS, channels);
    let check = || pixels.check().and_then(|()| interrupt::check());
    let guarded = Guarded { writer: &mut draft, check };
    image.write().non_parallel().to_unbuffered(guarded).map_err(io::Error::other)?;
    pixels.check()?;
    draft.rewind()?;
    io::copy(&mut draft, to).map(drop)
}

/// A picture for encoders that ask for its pixels from the top down. They have no way to be told of
/// an error, so a missing pixel is black and [`Pixels::check`] fails afterwards.
struct Pixels {
    size: [u32; 2],
    window: Mutex<StripWindow>,
}

struct StripWindow {
    /// The strips to come, or `None` once they have ended too early.
    coming: Option<Receiver<Strip>>,
    /// The strips that the encoder may still ask for.
    held: VecDeque<Strip>,
}

impl Pixels {
    fn at(&self, x: u32, y: u32) -> [u8; 4] {
        let StripWindow { coming, held } = &mut *self.window.lock();
        while held.back().is_none_or(|strip| strip.area.bottom() <= y) {
            held.retain(|strip| strip.area.bottom() + ROWS_KEPT > y);
            match coming.as_ref().map(next) {
                Some(Ok(strip)) => held.push_back(strip),
                _ => {
                    *coming = None;
                    return [0; 4];
                }
            }
        }
        let strip = held.iter().rfind(|strip| strip.area.y <= y).expect("encoders go downwards");
        strip.pixels.as_chunks().0[(y - strip.area.y) as usize * self.size[0] as usize + x as usize]
    }

    /// Fails if a pixel was missing.
    fn check(&self) -> io::Result<()> {
        self.window.lock().coming.as_ref().map(drop).ok_or_else(cut_short)
    }
}

impl GenericImageView for Pixels {
    type Pixel = Rgb<u8>;

    fn dimensions(&self) -> (u32, u32) {
        self.size.into()
    }

    fn get_pixel(&self, x: u32, y: u32) -> Rgb<u8> {
        let [red, green, blue, _] = self.at(x, y);
        Rgb([red, green, blue])
    }
}
