//! Labelled spans. Vulkan lets one end in a later command buffer, but Mesa then corrupts its
//! memory, so each command buffer closes those that are open.

use std::ffi::{CStr, CString};

use ash::vk;

use super::Commands;
use crate::Result;

impl Commands {
    /// Runs `record` inside a labelled span, which debuggers and validation messages show.
    pub fn labelled<T>(&mut self, label: &str, record: impl FnOnce(&mut Self) -> T) -> T {
        let Some(label) = self.device().debug_utils.as_ref().and_then(|_| CString::new(label).ok())
        else {
            return record(self);
        };
        self.begin_label(&label);
        self.open_labels.push(label);
        let result = record(self);
        // `record` may have swapped in other commands, where no label is open.
        if self.open_labels.pop().is_some() {
            self.end_label();
        }
        result
    }

    /// Goes on in a new command buffer, outside any drawing. Only the labels carry over.
    pub(super) fn split(&mut self) -> Result<()> {
        self.open_labels.iter().for_each(|_| self.end_label());
        let outcome = self.recording.split();
        self.open_labels.iter().for_each(|label| self.begin_label(label));
        outcome
    }

    /// Ends the last command buffer, outside any drawing.
    pub(super) fn end(&mut self) -> Result<()> {
        while self.open_labels.pop().is_some() {
            self.end_label();
        }
        self.recording.end()
    }

    fn begin_label(&self, label: &CStr) {
        if let Some(api) = &self.device().debug_utils {
            let info = vk::DebugUtilsLabelEXT::default().label_name(label);
            // SAFETY: the buffer is recording.
            unsafe { api.cmd_begin_debug_utils_label(self.raw(), &info) };
        }
    }

    fn end_label(&self) {
        if let Some(api) = &self.device().debug_utils {
            // SAFETY: the buffer is recording and has an open label.
            unsafe { api.cmd_end_debug_utils_label(self.raw()) };
        }
    }
}
