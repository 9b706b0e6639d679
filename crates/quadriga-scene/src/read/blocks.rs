//! Parsing a stream on all threads, a few blocks at a time.

use std::io::Read;

use memchr::{memmem, memrchr2};
use rayon::prelude::*;

use super::cursor::{Cursor, count_lines};
use super::error::ReadError;

/// The longest line of text. It bounds the memory spent on a file that is not text at all.
const MAX_LINE: usize = 64 << 20;

/// Parses the blocks that `next` reads in parallel, and passes the results to `merge` in order.
///
/// While one batch is parsed, the one before is merged and the one after is read.
pub(super) fn pipeline<T: Send>(
    mut next: impl FnMut() -> Result<Option<Vec<u8>>, ReadError> + Send,
    parse: impl Fn(Vec<u8>) -> T + Sync,
    mut merge: impl FnMut(T) -> Result<(), ReadError> + Send,
) -> Result<(), ReadError> {
    let batch_size = 8 * rayon::current_num_threads();
    let mut read_batch = || {
        std::iter::from_fn(|| next().transpose()).take(batch_size).collect::<Result<Vec<_>, _>>()
    };
    let mut batch = read_batch()?;
    // A small file stays on its thread: the others have files of their own.
    if batch.len() == 1 {
        return batch.into_iter().map(parse).try_for_each(merge);
    }
    let mut parsed = Vec::new();
    while !batch.is_empty() {
        let (following, results) = rayon::join(
            || parsed.into_iter().try_for_each(&mut merge).and_then(|()| read_batch()),
            || batch.into_par_iter().with_max_len(1).map(&parse).collect(),
        );
        batch = following?;
        parsed = results;
    }
    parsed.into_iter().try_for_each(merge)
}

/// A [`pipeline`] over blocks of whole lines.
///
/// `parse` fails with its cursor on the line that is wrong. `merge` is also given the number of the
/// block's first line, counting from `first_line`.
pub(super) fn parse_lines<T: Send>(
    text: impl Read + Send,
    block_size: usize,
    mut first_line: u64,
    parse: impl Fn(&mut Cursor) -> Result<T, String> + Sync,
    mut merge: impl FnMut(T, u64) -> Result<(), ReadError> + Send,
) -> Result<(), ReadError> {
    let mut blocks = LineBlocks { text, block_size, rest: Vec::new() };
    pipeline(
        || blocks.next(),
        |mut block| {
            blank_out_invisibles(&mut block);
            let mut cursor = Cursor::new(&block);
            match parse(&mut cursor) {
                Ok(parsed) => (Ok(parsed), count_lines(&block)),
                Err(cause) => (Err(cause), cursor.lines_before(cursor.offset())),
            }
        },
        |(parsed, lines)| {
            merge(parsed.map_err(|cause| ReadError::line(first_line + lines, cause))?, first_line)?;
            first_line += lines;
            Ok(())
        },
    )
}

/// Turns into spaces the no-break spaces of pasted text and the byte-order marks of joined files.
pub(super) fn blank_out_invisibles(text: &mut [u8]) {
    if text.is_ascii() {
        return;
    }
    for invisible in ["\u{a0}", "\u{feff}"] {
        for start in memmem::find_iter(text, invisible).collect::<Vec<_>>() {
            text[start..start + invisible.len()].fill(b' ');
        }
    }
}

struct LineBlocks<R> {
    text: R,
    block_size: usize,
    /// The unfinished line after the last block.
    rest: Vec<u8>,
}

impl<R: Read> LineBlocks<R> {
    fn next(&mut self) -> Result<Option<Vec<u8>>, ReadError> {
        let mut block = std::mem::take(&mut self.rest);
        loop {
            // Doubling keeps the search for the end of a very long line linear.
            let wanted = self.block_size.max(block.len());
            block.reserve_exact(wanted);
            if self.text.by_ref().take(wanted as u64).read_to_end(&mut block)? < wanted {
                return Ok((!block.is_empty()).then_some(block));
            }
            if let Some(end) = end_of_last_statement(&block) {
                self.rest = block.split_off(end);
                return Ok(Some(block));
            }
            if block.len() >= MAX_LINE {
                return Err(ReadError::file(format!(
                    "a line is longer than {} MiB",
                    MAX_LINE >> 20
                )));
            }
        }
    }
}

/// Finds a cut that splits neither a CRLF nor a line continued with a backslash.
fn end_of_last_statement(block: &[u8]) -> Option<usize> {
    let mut text = block.strip_suffix(b"\r").unwrap_or(block);
    loop {
        let end = memrchr2(b'\n', b'\r', text)?;
        text = text[..end].trim_ascii_end();
        if !text.ends_with(b"\\") {
            return Some(end + 1);
        }
    }
}
