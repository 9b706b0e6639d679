use std::path::{Path, PathBuf};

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
            let (folder, before) = (path.parent()?.to_owned(), name[..at].to_owned());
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
