use crate::commands::LevelRows;
use crate::error::require;
use crate::{
    Access, Barrier, Buffer, BufferCopy, Commands, Direction, Gpu, Image, ImageDesc, QueueKind,
    Rect, Result, Submission,
};

/// A staging buffer takes one part in so many of the memory budget, within the limits below.
const STAGING_BUFFERS_IN_BUDGET: u64 = 128;
/// This much holds a row of the widest image.
const LEAST_STAGING_BYTES: u64 = 256 << 10;
/// This much keeps a bus busy.
const MOST_STAGING_BYTES: u64 = 2 << 20;
/// This alignment suits every pixel size.
const ALIGNMENT: u64 = 16;

/// Fills buffers and textures in a GPU's own memory, which the CPU usually cannot reach.
///
/// Data passes through two small staging buffers: the CPU fills one while the GPU empties the
/// other. Nothing may use the destinations until [`finish`](Self::finish) has returned.
#[must_use = "uploads happen only if `finish` is called"]
#[doc(alias = "staging")]
pub struct Uploader {
    commands: Commands,
    staging: Buffer,
    used: u64,
    /// The other staging buffer, with the submission that reads it.
    in_flight: Option<(Buffer, Submission)>,
}

impl Gpu {
    /// Starts a series of uploads.
    pub fn uploader(&self) -> Result<Uploader> {
        let commands = self.commands(QueueKind::Graphics)?;
        let staging = new_staging(self)?;
        Ok(Uploader { commands, staging, used: 0, in_flight: None })
    }
}

fn new_staging(gpu: &Gpu) -> Result<Buffer> {
    let bytes = (gpu.memory_usage().budget_bytes / STAGING_BUFFERS_IN_BUDGET)
        .clamp(LEAST_STAGING_BYTES, MOST_STAGING_BYTES);
    gpu.host_buffer("staging", bytes.next_multiple_of(ALIGNMENT), Direction::Upload)
}

impl Uploader {
    /// Creates a buffer that will hold `bytes`, for the given uses.
    pub fn buffer(&mut self, name: &str, bytes: &[u8], access: Access) -> Result<Buffer> {
        let gpu = self.commands.gpu();
        let buffer = gpu.buffer(name, bytes.len() as u64, access | Access::COPY_DESTINATION)?;
        self.write(&buffer, 0, bytes)?;
        Ok(buffer)
    }

    /// Writes `bytes` into a buffer made for [`Access::COPY_DESTINATION`]. Writes of one series
    /// must not overlap.
    pub fn write(&mut self, buffer: &Buffer, mut offset: u64, mut bytes: &[u8]) -> Result<()> {
        buffer.check_range(offset, bytes.len() as u64)?;
        while !bytes.is_empty() {
            let (from, length) = self.stage(&mut bytes, 1)?;
            let run = BufferCopy { from, to: offset, bytes: length };
            self.commands.copy_buffer(&self.staging, buffer, &[run])?;
            offset += length;
        }
        Ok(())
    }

    /// Creates an image for sampling on any queue, from tightly packed rows, top first. Smaller
    /// levels are generated.
    pub fn texture(&mut self, name: &str, desc: ImageDesc, pixels: &[u8]) -> Result<Image> {
        let image = self.new_texture(name, desc)?;
        self.refill(&image, pixels).map(|()| image)
    }

    /// Gives a texture new pixels, and generates its smaller levels again.
    pub(crate) fn refill(&mut self, image: &Image, pixels: &[u8]) -> Result<()> {
        self.fill_levels(image, &[pixels])?;
        let mut last = Access::COPY_DESTINATION;
        if image.desc().mip_levels > 1 {
            self.commands.generate_mipmaps(image)?;
            last = Access::COPY_SOURCE;
        }
        self.commands.image_barrier(image, Barrier::new(last, Access::SAMPLED))
    }

    /// Creates an image for sampling on any queue from these mip levels, largest first. Their
    /// number replaces the one in `desc`.
    ///
    /// A level of a cube map holds its faces one after another, and one of a compressed format its
    /// rows of blocks.
    pub fn texture_levels(
        &mut self,
        name: &str,
        desc: ImageDesc,
        levels: &[&[u8]],
    ) -> Result<Image> {
        let desc = ImageDesc { mip_levels: levels.len() as u32, ..desc };
        let image = self.new_texture(name, desc)?;
        self.fill_levels(&image, levels)?;
        let filled = Barrier::new(Access::COPY_DESTINATION, Access::SAMPLED);
        self.commands.image_barrier(&image, filled)?;
        Ok(image)
    }

    fn new_texture(&self, name: &str, desc: ImageDesc) -> Result<Image> {
        Image::new(self.commands.gpu().allocator(), name, desc, Image::TEXTURE, true)
    }

    /// Fills an image's first levels. It is left as a copy's destination.
    fn fill_levels(&mut self, image: &Image, levels: &[&[u8]]) -> Result<()> {
        for (level, pixels) in (0..).zip(levels) {
            let given = pixels.len() as u64;
            let needed = image.desc().level(level).bytes();
            require!(given == needed, "texture {} needs {needed} bytes, not {given}", image.0.name);
        }
        self.commands.image_barrier(image, Barrier::first(Access::COPY_DESTINATION))?;
        for (level, pixels) in (0..).zip(levels) {
            let desc = image.desc().level(level);
            let needed = pixels.len() as u64;
            let side = desc.format.block_side();
            let face_bytes = needed / u64::from(desc.faces());
            for (face, mut pixels) in (0..).zip(pixels.chunks(face_bytes as usize)) {
                let row_bytes = face_bytes / u64::from(desc.height.div_ceil(side));
                let mut y = 0;
                while !pixels.is_empty() {
                    let (offset, length) = self.stage(&mut pixels, row_bytes)?;
                    let rows = Rect::new(0, y, desc.width, (length / row_bytes) as u32 * side)
                        .intersection(desc.rect());
                    let to = LevelRows { level, face, rows };
                    self.commands.copy_buffer_to_level(&self.staging, offset, image, to)?;
                    y = rows.bottom();
                }
            }
        }
        Ok(())
    }

    /// Waits until everything has arrived.
    pub fn finish(self) -> Result<()> {
        self.commands.submit(&[])?.wait()
    }

    /// Moves as many whole `unit`s as fit from the front of `bytes` into the staging buffer.
    /// Returns their offset there and their length.
    fn stage(&mut self, bytes: &mut &[u8], unit: u64) -> Result<(u64, u64)> {
        let room = self.staging.size();
        require!(unit <= room, "a row of {unit} bytes is too long to upload");
        if self.used + unit > room {
            self.swap_staging()?;
        }
        let offset = self.used;
        let length = ((room - offset) / unit * unit).min(bytes.len() as u64);
        let (now, later) = bytes.split_at(length as usize);
        self.staging.write(|memory| memory[offset as usize..][..now.len()].copy_from_slice(now))?;
        *bytes = later;
        self.used = (offset + length).next_multiple_of(ALIGNMENT);
        Ok((offset, length))
    }

    fn swap_staging(&mut self) -> Result<()> {
        let gpu = self.commands.gpu().clone();
        let full = std::mem::replace(&mut self.commands, gpu.commands(QueueKind::Graphics)?);
        let submission = full.submit(&[])?;
        let empty = match self.in_flight.take() {
            Some((buffer, earlier)) => earlier.wait().map(|()| buffer)?,
            None => new_staging(&gpu)?,
        };
        self.in_flight = Some((std::mem::replace(&mut self.staging, empty), submission));
        self.used = 0;
        Ok(())
    }
}
