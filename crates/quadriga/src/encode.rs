//! PNG encoding.

use std::io::{self, Write};

/// Encodes a picture as PNG, favouring speed over size. Its pixels are laid out as a
/// [frame's](crate::Frame::pixels) and may come in any pieces, such as [strips](crate::Strip), of
/// which only one is held at a time. No piece is asked for once the picture is complete.
pub fn write_png(
    size: [u32; 2],
    pieces: impl IntoIterator<Item = io::Result<impl AsRef<[u8]>>>,
    to: impl Write,
) -> io::Result<()> {
    let mut to = FirstFailure { to, failure: None };
    let outcome = encode(size, pieces, &mut to);
    to.failure.map_or(outcome, Err)
}

fn encode(
    [width, height]: [u32; 2],
    pieces: impl IntoIterator<Item = io::Result<impl AsRef<[u8]>>>,
    to: impl Write,
) -> io::Result<()> {
    const CHUNK_BYTES: usize = 1 << 16;
    let mut encoder = png::Encoder::new(to, width, height);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
    encoder.set_compression(png::Compression::Fast);
    let mut file = encoder.write_header()?;
    let mut stream = file.stream_writer_with_size(CHUNK_BYTES)?;
    let mut pieces = pieces.into_iter();
    let mut left = 4 * u64::from(width) * u64::from(height);
    while left > 0 {
        let wrong_count = |amount| {
            let message =
                format!("there are too {amount} pixels for a picture of {width}×{height}");
            io::Error::new(io::ErrorKind::InvalidInput, message)
        };
        let piece = pieces.next().ok_or_else(|| wrong_count("few"))??;
        left = left.checked_sub(piece.as_ref().len() as u64).ok_or_else(|| wrong_count("many"))?;
        stream.write_all(piece.as_ref())?;
    }
    stream.finish()?;
    Ok(file.finish()?)
}

/// A writer that keeps its first failure, and then writes no more. The encoder writes its last chunk in a destructor,
/// which drops an error, and the few bytes that end the file may then still fit the disk.
struct FirstFailure<W> {
    to: W,
    failure: Option<io::Error>,
}

impl<W: Write> Write for FirstFailure<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.failure.is_none() {
            self.failure = self.to.write_all(bytes).err();
        }
        self.failure.as_ref().map_or(Ok(bytes.len()), |failure| Err(failure.kind().into()))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.to.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIZE: [u32; 2] = [200, 150];

    fn noise() -> Vec<u8> {
        (0..4 * 200 * 150u32)
            .map(|at| (at.wrapping_pow(2).wrapping_mul(2_654_435_761) >> 24) as u8)
            .collect()
    }

    #[test]
    fn pieces_of_any_length_make_the_picture() {
        let pixels = noise();
        let mut file = Vec::new();
        write_png(SIZE, pixels.chunks(1001).map(Ok), &mut file).unwrap();
        let mut read = vec![0; pixels.len()];
        png::Decoder::new(io::Cursor::new(file))
            .read_info()
            .unwrap()
            .next_frame(&mut read)
            .unwrap();
        assert!(read == pixels);
    }

    #[test]
    fn the_wrong_number_of_pixels_is_refused() {
        let error = |height| write_png([200, height], [Ok(noise())], io::sink()).unwrap_err();
        assert!(error(151).to_string().contains("too few"));
        assert!(error(149).to_string().contains("too many"));
    }

    #[test]
    fn no_failed_write_goes_unnoticed() {
        /// Refuses the write that brings this count to zero.
        struct FailsOnce<'a>(&'a mut i32);
        impl Write for FailsOnce<'_> {
            fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
                *self.0 -= 1;
                if *self.0 == 0 { Err(io::ErrorKind::StorageFull.into()) } else { Ok(bytes.len()) }
            }
            fn flush(&mut self) -> io::Result<()> {
                Ok(())
            }
        }
        let pixels = noise();
        let mut writes = 0;
        write_png(SIZE, [Ok(&pixels)], FailsOnce(&mut writes)).unwrap();
        assert!(-writes > 12);
        for nth in 1..=-writes {
            let outcome = write_png(SIZE, [Ok(&pixels)], FailsOnce(&mut { nth }));
            assert_eq!(outcome.map_err(|it| it.kind()), Err(io::ErrorKind::StorageFull), "{nth}");
        }
    }
}
