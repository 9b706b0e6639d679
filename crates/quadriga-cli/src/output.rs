//! The program's own files, such as reports.

use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;
use quadriga_session::internal::write_file;
use serde::Serialize;

use crate::signals;

/// Writes a file whole or not at all, even if a signal ends the program; `-` is standard output.
pub fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    signals::listen();
    Ok(write_file(path, fill)?)
}

pub fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    let text = serde_json::to_string_pretty(value)?;
    write(path, |to| writeln!(to, "{text}"))
}
