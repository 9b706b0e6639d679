use std::alloc::{self, Layout};
use std::ptr::NonNull;

use super::AccessLock;
use crate::{Error, Result};

/// Private, anonymous and aligned host memory: what drivers can import.
#[derive(Debug)]
pub(crate) struct HostMemory {
    pub start: NonNull<u8>,
    pub lock: AccessLock,
    layout: Layout,
}

// SAFETY: it owns its allocation, and every access goes through the lock.
unsafe impl Send for HostMemory {}
// SAFETY: every access from any thread goes through the lock.
unsafe impl Sync for HostMemory {}

impl HostMemory {
    /// At least `bytes` zeroed bytes, whose start and size are multiples of `alignment`.
    pub fn new(bytes: u64, alignment: u64) -> Result<Self> {
        let exhausted = || Error::OutOfMemory {
            gpu: "the host".into(),
            what: format!("{bytes} bytes"),
            shortage: None,
        };
        let layout = (usize::try_from(bytes.max(1)).ok())
            .and_then(|bytes| Layout::from_size_align(bytes, alignment as usize).ok())
            .ok_or_else(exhausted)?
            .pad_to_align();
        // SAFETY: the size is not zero.
        let start = NonNull::new(unsafe { alloc::alloc_zeroed(layout) }).ok_or_else(exhausted)?;
        Ok(Self { start, lock: AccessLock::default(), layout })
    }

    pub fn size(&self) -> u64 {
        self.layout.size() as u64
    }
}

impl Drop for HostMemory {
    fn drop(&mut self) {
        // SAFETY: allocated in `new` with this layout. Every import holds `self`, so none is left.
        unsafe { alloc::dealloc(self.start.as_ptr(), self.layout) };
    }
}
