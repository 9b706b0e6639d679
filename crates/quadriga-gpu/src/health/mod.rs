//! Whether a device still works.

mod calls;
mod fault;

use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Duration;

pub(crate) use fault::ALLOCATE;
pub use fault::Fault;
use fault::Injector;

use crate::Adapter;

/// Systems reset hardware after a few seconds, so a GPU that takes longer than this has hung.
const HARDWARE_HANG_TIMEOUT: Duration = Duration::from_secs(10);
/// Nothing resets a software driver, and one frame can take it minutes.
const SOFTWARE_HANG_TIMEOUT: Duration = Duration::from_secs(600);

pub(crate) struct Health {
    hang_timeout: Duration,
    lost: AtomicBool,
    /// Set for good once it has stopped answering. It may then still be at work.
    unresponsive: AtomicBool,
    /// How many waits have ended, on any of its queues.
    progress: AtomicU64,
    injector: Injector,
}

impl Health {
    pub fn new(adapter: &Adapter, hang_timeout: Option<Duration>) -> Self {
        let usual =
            if adapter.is_software() { SOFTWARE_HANG_TIMEOUT } else { HARDWARE_HANG_TIMEOUT };
        Self {
            hang_timeout: hang_timeout.unwrap_or(usual),
            lost: AtomicBool::new(false),
            unresponsive: AtomicBool::new(false),
            progress: AtomicU64::new(0),
            injector: Injector::default(),
        }
    }

    pub fn inject(&self, fault: Fault, after_calls: u32) {
        self.injector.plan(fault, after_calls);
    }
}
