//! The warnings of one model, kept few however many of its parts are faulty.

use std::collections::HashSet;
use std::path::Path;

/// More warnings than this are only counted.
const MAX_WARNINGS: usize = 1000;

#[derive(Default)]
pub(super) struct Warnings {
    kept: Vec<String>,
    seen: HashSet<String>,
    left_out: u64,
}

impl Warnings {
    pub fn add(&mut self, warning: String) {
        if self.seen.contains(&warning) {
            return;
        }
        if self.kept.len() == MAX_WARNINGS {
            self.left_out += 1;
            return;
        }
        self.seen.insert(warning.clone());
        self.kept.push(warning);
    }

    pub fn finish(mut self, model: &Path) -> Vec<String> {
        if self.left_out > 0 {
            let model = model.display();
            let count = self.left_out;
            self.kept.push(format!("{model}: warnings after the first {MAX_WARNINGS}: {count}"));
        }
        self.kept
    }
}
