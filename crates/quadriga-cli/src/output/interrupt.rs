//! Ctrl+C and SIGTERM while a file is being written.
//!
//! An unfinished file has a temporary name on some file systems, and on all for a moment before it
//! is renamed. So a signal first makes the writers fail, which removes those, and then takes its
//! usual course.

use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::RwLock;

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);
/// Each writer holds it for reading.
static FILES: RwLock<()> = RwLock::new(());

/// Fails once the program is to end. A writer that waits for anything must keep asking.
pub fn check() -> io::Result<()> {
    match IS_INTERRUPTED.load(Ordering::Relaxed) {
        true => Err(io::Error::other("interrupted")),
        false => Ok(()),
    }
}

/// Like [`quadriga::write_whole`], but it never returns after a signal.
pub fn write_whole(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> quadriga::Result<()> {
    #[cfg(unix)]
    listen();
    // A pipe can block for ever, and leaves nothing behind.
    let is_file = !path.metadata().is_ok_and(|existing| !existing.is_file());
    let writing = is_file.then(|| FILES.read());
    let outcome = quadriga::write_whole(path, |file| fill(&mut Guarded(file, check)));
    drop(writing);
    while check().is_err() {
        std::thread::park();
    }
    outcome
}

/// Starts with the first file, since no thread may run while the GPUs are opened.
#[cfg(unix)]
fn listen() {
    use signal_hook::consts::{SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;

    /// A disk that has stopped answering must not keep the program alive.
    const PATIENCE: std::time::Duration = std::time::Duration::from_secs(10);
    static LISTENING: std::sync::Once = std::sync::Once::new();
    LISTENING.call_once(|| {
        // If either step fails, a signal still ends the program, only at once.
        let (ready, is_ready) = std::sync::mpsc::channel::<()>();
        let _ = std::thread::Builder::new().name("signals".into()).spawn(move || {
            let Ok(mut signals) = Signals::new([SIGINT, SIGTERM]) else { return };
            drop(ready);
            if let Some(signal) = signals.forever().next() {
                IS_INTERRUPTED.store(true, Ordering::Relaxed);
                let _no_writers = FILES.try_write_for(PATIENCE);
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        });
        let _ = is_ready.recv();
    });
}

/// A writer that fails once its test does.
pub struct Guarded<W, T>(pub W, pub T);

impl<W: Write, T: Fn() -> io::Result<()>> Write for Guarded<W, T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1()?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl<W: io::Seek, T> io::Seek for Guarded<W, T> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}
