//! Ending the process while a file is being written.
//!
//! An unfinished file has a temporary name on some file systems, and on all of them for a moment
//! before it is renamed. So a program that is told to end first makes the writers fail, which
//! removes those files.

use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use parking_lot::RwLock;

/// A disk that has stopped answering must not keep the program alive for longer than this.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);
/// Each writer of a file holds this for reading, so taking it for writing waits for them all.
static OPEN_FILES: RwLock<()> = RwLock::new(());

/// Makes every write of this process fail, waits until their unfinished files are gone, and then
/// calls `end`, which must end the process. The writers never return.
pub fn stop_writing(end: impl FnOnce()) {
    IS_INTERRUPTED.store(true, Ordering::Relaxed);
    let _no_open_files = OPEN_FILES.try_write_for(LONGEST_WAIT);
    end();
}

/// Fails once the process is to end. A writer that waits for anything must keep asking.
pub(super) fn check() -> io::Result<()> {
    match IS_INTERRUPTED.load(Ordering::Relaxed) {
        true => Err(io::Error::other("interrupted")),
        false => Ok(()),
    }
}

/// Writes a file whole or not at all. After [`stop_writing`] it removes the file and never returns.
pub(super) fn write_whole(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> quadriga::Result<()> {
    // A pipe can block for ever and leaves nothing behind, so nobody waits for its writer.
    let is_file = !path.metadata().is_ok_and(|existing| !existing.is_file());
    let open_file = is_file.then(|| OPEN_FILES.read());
    let outcome = quadriga::write_whole(path, |writer| fill(&mut Guarded { writer, check }));
    drop(open_file);
    while check().is_err() {
        std::thread::park();
    }
    outcome
}

/// A writer that fails once `check` does.
pub(super) struct Guarded<W, C> {
    pub writer: W,
    pub check: C,
}

impl<W: Write, C: Fn() -> io::Result<()>> Write for Guarded<W, C> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (self.check)()?;
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

impl<W: io::Seek, C> io::Seek for Guarded<W, C> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.writer.seek(to)
    }
}
