//! Ctrl+C and SIGTERM, which remove unfinished files and then take their usual course.

/// Starts to listen, if it has not yet. Call it before writing a file, and after the GPUs are
/// opened, since no other thread may run until then.
#[cfg(unix)]
pub fn listen() {
    use std::sync::{Once, mpsc};

    use quadriga_session::internal::stop_writing;
    use signal_hook::consts::{SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;
    use signal_hook::low_level::emulate_default_handler;

    static LISTENING: Once = Once::new();
    LISTENING.call_once(|| {
        // The channel closes once the handlers are in place, or have failed to be. After a failure
        // a signal still ends the program, only without the cleaning up.
        let (starting, started) = mpsc::channel::<()>();
        let _ = std::thread::Builder::new().name("signals".into()).spawn(move || {
            let Ok(mut signals) = Signals::new([SIGINT, SIGTERM]) else { return };
            drop(starting);
            if let Some(signal) = signals.forever().next() {
                stop_writing(|| drop(emulate_default_handler(signal)));
            }
        });
        let _ = started.recv();
    });
}

/// Other systems have no handler.
#[cfg(not(unix))]
pub fn listen() {}
