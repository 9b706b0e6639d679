//! The files that record what the release did.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// What is known about each subject, such as an option or a JSON field.
pub type Facts = BTreeMap<String, BTreeSet<String>>;

pub fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../baselines").join(name)
}

/// Whether the tests are to write their baselines anew, as the Makefile's `renew-` targets ask.
pub fn is_renewing() -> bool {
    std::env::var_os("QUADRIGA_RENEW").is_some_and(|value| value == "1")
}

/// The facts in the file `name`. When baselines are being renewed, `current` is written there first.
pub fn released(name: &str, current: &Facts) -> Facts {
    let path = path(name);
    if is_renewing() {
        let line = |(subject, facts): (&String, &BTreeSet<String>)| {
            format!("{subject}: {}\n", Vec::from_iter(facts.iter().cloned()).join("; "))
        };
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, current.iter().map(line).collect::<String>()).unwrap();
    }
    let text = std::fs::read_to_string(&path)
        .unwrap_or_else(|error| panic!("cannot read {}: {error}", path.display()));
    assert!(!text.is_empty(), "{} is empty", path.display());
    let entry = |line: &str| {
        let (subject, facts) = line.split_once(": ").expect("a line has a subject");
        (subject.to_owned(), facts.split("; ").map(str::to_owned).collect())
    };
    text.lines().map(entry).collect()
}

/// A message for each released subject or fact that `current` lacks.
pub fn lost(released: &Facts, current: &Facts) -> Vec<String> {
    let mut messages = Vec::new();
    for (subject, facts) in released {
        match current.get(subject) {
            Some(now) => {
                messages.extend(facts.difference(now).map(|it| format!("{subject} lost `{it}`")));
            }
            None => messages.push(format!("{subject} is gone")),
        }
    }
    messages
}

#[track_caller]
pub fn assert_unbroken(name: &str, breaks: &[String]) {
    assert!(breaks.is_empty(), "baselines/{name} no longer holds:\n{}", breaks.join("\n"));
}
