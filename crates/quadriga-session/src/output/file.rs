//! Writing one file, or standard output.

use std::io::{self, Write};
use std::path::Path;

use super::interrupt;
use crate::{Error, Result};

/// Whether `path` is `-`.
pub fn is_standard_output(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Writes a file whole or not at all; `-` is standard output.
pub fn write_file(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    if !is_standard_output(path) {
        return Ok(interrupt::write_whole(path, fill)?);
    }
    let mut stream = io::BufWriter::new(io::stdout().lock());
    let written = fill(&mut stream).and_then(|()| stream.flush());
    written.map_err(|cause| Error::Output(format!("cannot write to standard output: {cause}")))
}
