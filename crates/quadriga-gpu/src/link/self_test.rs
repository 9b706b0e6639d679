//! The self-test of a link, which sends a pattern through it. Importing host memory can fail, or
//! silently not share, where a driver advertises it.

use crate::{Access, Barrier, Buffer, BufferCopy, Direction, Gpu, QueueKind, Result};

/// The size of the pattern: a few pages, and no multiple of one.
pub(super) const BYTES: u64 = 3 * 4096 + 52;

/// Scrambled bytes that differ in each round, so that a stale cache cannot pass.
fn pattern(round: u32) -> Vec<u8> {
    const ROUND_OFFSET: u32 = 7919;
    /// The multiplier of Fibonacci hashing, whose top byte is the best mixed.
    const SCRAMBLE: u32 = 0x9E37_79B1;
    let byte = |at: u32| ((at + round * ROUND_OFFSET).wrapping_mul(SCRAMBLE) >> 24) as u8;
    (0..BYTES as u32).map(byte).collect()
}

/// Whether `carry` delivers two patterns in turn unchanged.
pub(super) fn passes(carry: impl Fn(&[u8]) -> Result<Vec<u8>>) -> Result<bool> {
    let first = pattern(0);
    let second = pattern(1);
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
