//! The test pattern with which a link proves itself. Import can fail, or silently not share,
//! where a driver advertises it.

use crate::{Access, Barrier, Buffer, BufferCopy, Direction, Gpu, QueueKind, Result};

/// A few pages, and no multiple of one.
pub(super) const BYTES: u64 = 3 * 4096 + 52;

/// Different for each round, so that a stale cache cannot pass.
pub(super) fn pattern(round: u32) -> Vec<u8> {
    (0..BYTES as u32)
        .map(|at| ((at + round * 7919).wrapping_mul(0x9E37_79B1) >> 24) as u8)
        .collect()
}

/// Whether `carry` delivers two patterns in turn unchanged.
pub(super) fn holds(carry: impl Fn(&[u8]) -> Result<Vec<u8>>) -> Result<bool> {
    let [first, second] = [pattern(0), pattern(1)];
    Ok(carry(&first)? == first && carry(&second)? == second)
}

/// Has `gpu` write `pattern` into `link`.
pub(super) fn send(gpu: &Gpu, pattern: &[u8], link: &Buffer) -> Result<()> {
    let source = gpu.host_buffer("test pattern", BYTES, Direction::Upload)?;
    source.write(|bytes| bytes.copy_from_slice(pattern))?;
    copy(gpu, &source, link)
}

/// Has `gpu` read what `link` holds.
pub(super) fn receive(gpu: &Gpu, link: &Buffer) -> Result<Vec<u8>> {
    let destination = gpu.host_buffer("test pattern", BYTES, Direction::Download)?;
    copy(gpu, link, &destination)?;
    destination.read(<[u8]>::to_vec)
}

fn copy(gpu: &Gpu, from: &Buffer, to: &Buffer) -> Result<()> {
    let mut commands = gpu.commands(QueueKind::Transfer)?;
    commands.copy_buffer(from, to, &[BufferCopy { from: 0, to: 0, bytes: BYTES }])?;
    commands.buffer_barrier(to, Barrier::new(Access::COPY_DESTINATION, Access::HOST_READ))?;
    commands.submit(&[])?.wait()
}
