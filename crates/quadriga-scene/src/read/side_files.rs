//! Finding the files that a model names, however its author's computer spelled them.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};
use std::ffi::OsString;
use std::path::{Path, PathBuf, is_separator};
use std::sync::{Arc, OnceLock};

use encoding_rs::{BIG5, EUC_KR, GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};
use parking_lot::Mutex;
use percent_encoding::percent_decode_str;
use unicode_normalization::UnicodeNormalization;

use super::cursor::quote;
use super::input::{decode_name, read_bytes};
use crate::texture::TextureError;
use crate::{Error, Texture};

/// How many of a path's last components are looked for beside the model.
const MAX_TAIL: usize = 4;
/// A path of more components must be spelled exactly, since each step looks up all before it.
const MAX_STEPS: usize = 32;

/// Something worked out once per path, by whichever thread asks first.
pub(super) struct PathCache<T>(Mutex<HashMap<PathBuf, Arc<OnceLock<T>>>>);

impl<T> Default for PathCache<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> PathCache<T> {
    /// `make` must not use rayon, which could hand this thread a task that waits for the same path.
    pub fn get(&self, path: &Path, make: impl FnOnce() -> T) -> T {
        let known = self.0.lock().get(path).cloned();
        let entry = known.unwrap_or_else(|| {
            let canonical = path.canonicalize().unwrap_or_else(|_| path.to_owned());
            let mut entries = self.0.lock();
            let entry = Arc::clone(entries.entry(canonical).or_default());
            // It is kept under this spelling too, which saves asking the file system again.
            entries.insert(path.to_owned(), Arc::clone(&entry));
            entry
        });
        entry.get_or_init(make).clone()
    }
}

#[derive(Default)]
pub(super) struct SideFiles {
    /// The entries of folders, by their [folded](fold) names.
    listings: PathCache<Arc<HashMap<String, OsString>>>,
    textures: PathCache<Result<Texture, TextureError>>,
    /// What becomes [`Scene::source_files`](crate::Scene::source_files).
    recorded: Mutex<BTreeSet<PathBuf>>,
}

impl SideFiles {
    /// Notes that the load depends on this file.
    pub fn record(&self, path: &Path) {
        self.recorded.lock().insert(path.to_owned());
    }

    pub fn recorded(&self) -> Vec<PathBuf> {
        self.recorded.lock().iter().cloned().collect()
    }

    /// The regular file that `reference` means, looking in `folders` in order. It is recorded.
    pub fn find(&self, reference: &str, folders: &[&Path]) -> Option<PathBuf> {
        let written = reference.trim().trim_matches(['"', '\'']).replace('\\', "/");
        let written = written.strip_prefix("file://").unwrap_or(&written);
        let decoded = Some(percent_decode_str(written).decode_utf8_lossy());
        let decoded = decoded.filter(|decoded| decoded != written);
        let mut spellings =
            [written.into()].into_iter().chain(decoded).chain(in_other_code_pages(written));
        let found = spellings.find_map(|spelling| self.find_spelling(&spelling, folders));
        found.inspect(|path| self.record(path))
    }

    /// Like [`find`](Self::find) for a relative path, but forgiving only letter case and backslashes.
    pub fn find_exact(&self, reference: &str, folders: &[&Path]) -> Option<PathBuf> {
        let parts: Vec<&str> = reference.split(['/', '\\']).collect();
        folders.iter().find_map(|folder| self.descend(folder, &parts))
    }

    fn find_spelling(&self, path: &str, folders: &[&Path]) -> Option<PathBuf> {
        // Decoding can bring backslashes back, and on Windows two of them name a server.
        let is_share =
            path.strip_prefix(is_separator).is_some_and(|rest| rest.starts_with(is_separator));
        let is_network = is_share || path.contains("://");
        if !is_network && Path::new(path).is_absolute() && Path::new(path).is_file() {
            return Some(path.into());
        }
        let is_local = |part: &&str| !matches!(*part, "" | ".") && !part.ends_with(':');
        let parts: Vec<&str> = path.split(is_separator).filter(is_local).collect();
        let in_textures = ["textures", parts.last()?];
        let tails =
            (parts.len().saturating_sub(MAX_TAIL).max(1)..parts.len()).map(|start| &parts[start..]);
        let mut candidates = [&parts[..]].into_iter().chain(tails).chain([&in_textures[..]]);
        candidates.find_map(|parts| folders.iter().find_map(|folder| self.descend(folder, parts)))
    }

    /// Follows `parts` from `folder`, in any letter case.
    fn descend(&self, folder: &Path, parts: &[&str]) -> Option<PathBuf> {
        let mut path = folder.to_owned();
        if parts.len() > MAX_STEPS {
            path.extend(parts);
            return path.is_file().then_some(path);
        }
        for part in parts {
            if path.join(part).exists() {
                path.push(part);
            } else {
                let listing =
                    self.listing(if path.as_os_str().is_empty() { Path::new(".") } else { &path });
                path.push(listing.get(&fold(part))?);
            }
        }
        path.is_file().then_some(path)
    }

    fn listing(&self, folder: &Path) -> Arc<HashMap<String, OsString>> {
        self.listings.get(folder, || {
            let entries = folder.read_dir().into_iter().flatten().flatten();
            let mut names: Vec<OsString> = entries.map(|entry| entry.file_name()).collect();
            names.sort_unstable();
            Arc::new(
                names
                    .into_iter()
                    .map(|name| (fold(&decode_name(name.as_encoded_bytes())), name))
                    .collect(),
            )
        })
    }

    /// The image that `reference` means.
    pub fn texture(&self, reference: &str, folders: &[&Path]) -> Result<Texture, TextureError> {
        let missing =
            || TextureError::Unsupported(format!("the texture {} was not found", quote(reference)));
        let path = self.find(reference, folders).ok_or_else(missing)?;
        self.textures.get(&path, || match read_bytes(&path) {
            Ok(bytes) => inspect_texture(&path.to_string_lossy(), bytes),
            Err(error) => Err(TextureError::Damaged(error.in_file(&path).to_string())),
        })
    }
}

/// Removes the differences that Windows and macOS ignore: letter case, and how accents are stored.
fn fold(name: &str) -> String {
    name.to_lowercase().nfc().collect()
}

/// A name that was not UTF-8 has been read as Windows-1252, but only the disk can say what it was.
fn in_other_code_pages(name: &str) -> impl Iterator<Item = Cow<'_, str>> {
    let (bytes, _, is_unmappable) = WINDOWS_1252.encode(name);
    let may_be_misread = !name.is_ascii() && !is_unmappable;
    let pages = [WINDOWS_1251, WINDOWS_1250, GBK, SHIFT_JIS, EUC_KR, BIG5];
    pages
        .into_iter()
        .filter(move |_| may_be_misread)
        .map(move |page| page.decode(&bytes).0.into_owned().into())
}

/// [`Texture::inspect`], with the name in the message.
pub(super) fn inspect_texture(name: &str, bytes: Vec<u8>) -> Result<Texture, TextureError> {
    let named = |cause| Error::Image { name: name.to_owned(), cause }.to_string();
    Texture::inspect(name, bytes).map_err(|error| match error {
        TextureError::Unsupported(cause) => TextureError::Unsupported(named(cause)),
        TextureError::Damaged(cause) => TextureError::Damaged(named(cause)),
    })
}
