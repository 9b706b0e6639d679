//! The file names of a sequence.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// The folder that holds `path`, in a form that can be opened.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A path whose file name may hold the frame's number, as `%d` or `%04d`.
#[derive(Clone)]
pub enum Pattern {
    Plain(PathBuf),
    Numbered { folder: PathBuf, before: String, digits: usize, after: String },
}

impl Pattern {
    pub fn new(path: &Path) -> Self {
        let name = path.file_name().and_then(|name| name.to_str()).unwrap_or_default();
        let numbered = name.match_indices('%').find_map(|(at, _)| {
            let (width, after) = name[at + 1..].split_once('d')?;
            // Without its zero, `%20d` is more likely a space in an address's spelling.
            let digits = match width.as_bytes() {
                [] => 0,
                [digit @ b'1'..=b'9'] | [b'0', digit @ b'1'..=b'9'] => usize::from(digit - b'0'),
                [b'0', b'1', digit @ b'0'..=b'9'] => 10 + usize::from(digit - b'0'),
                _ => return None,
            };
            let folder = path.parent()?.to_owned();
            let before = name[..at].to_owned();
            Some(Self::Numbered { folder, before, digits, after: after.to_owned() })
        });
        numbered.unwrap_or_else(|| Self::Plain(path.to_owned()))
    }

    pub fn is_numbered(&self) -> bool {
        matches!(self, Self::Numbered { .. })
    }

    pub fn path(&self, frame: u64) -> PathBuf {
        match self {
            Self::Plain(path) => path.clone(),
            Self::Numbered { folder, before, digits, after } => {
                folder.join(format!("{before}{frame:0digits$}{after}"))
            }
        }
    }

    /// The frame below `count` that may have this file name. Letter case is ignored, as some file
    /// systems do.
    pub fn number(&self, name: &OsStr, count: u64) -> Option<u64> {
        let Self::Numbered { before, after, .. } = self else { return None };
        let name = name.to_str()?.to_lowercase();
        let digits =
            name.strip_prefix(&before.to_lowercase())?.strip_suffix(&after.to_lowercase())?;
        digits.parse().ok().filter(|&number| number < count)
    }

    /// Those of the first `count` frames whose names may be taken already. The folder is listed,
    /// since a sequence can be far too long to try each name.
    pub fn numbers_on_disk(&self, count: u64) -> BTreeSet<u64> {
        let first = self.path(0);
        match folder_of(&first).read_dir() {
            Ok(entries) => {
                entries.filter_map(|it| self.number(&it.ok()?.file_name(), count)).collect()
            }
            // A folder may let its files be written, and not be listed.
            Err(_) if folder_of(&first).is_dir() => {
                (0..count).filter(|&frame| self.path(frame).symlink_metadata().is_ok()).collect()
            }
            Err(_) => BTreeSet::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_number_in_the_file_name_is_filled_in() {
        for (pattern, twelfth) in [
            ("out/f%04d.png", "out/f0012.png"),
            ("100%-%d.png", "100%-12.png"),
            ("%d/my%20dragon.png", "%d/my%20dragon.png"),
            ("50%.png", "50%.png"),
        ] {
            assert_eq!(Pattern::new(Path::new(pattern)).path(12), Path::new(twelfth));
        }
    }
}
