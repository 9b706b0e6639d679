//! Finding the files that a model names, however its author's computer spelled them.

use std::collections::HashMap;
use std::ffi::OsString;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use percent_encoding::percent_decode_str;

use super::Model;
use super::cursor::quote;
use super::input::{Fault, Input};
use crate::{Result, Texture};

/// How many of a path's last components are looked for beside the model.
const MAX_TAIL: usize = 4;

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
        let key = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let entry = Arc::clone(self.0.lock().entry(key).or_default());
        entry.get_or_init(make).clone()
    }
}

#[derive(Default)]
pub(super) struct SideFiles {
    /// The entries of folders, by their names in lower case.
    listings: PathCache<Arc<HashMap<String, OsString>>>,
    textures: PathCache<Result<Texture, String>>,
}

impl SideFiles {
    /// The regular file that `reference` means, looking in `folders` in order.
    pub fn find(&self, reference: &str, folders: &[&Path]) -> Option<PathBuf> {
        let written = reference.trim().trim_matches(['"', '\'']).replace('\\', "/");
        let written = written.strip_prefix("file://").unwrap_or(&written);
        let decoded = percent_decode_str(written).decode_utf8_lossy();
        self.find_spelling(written, folders).or_else(|| self.find_spelling(&decoded, folders))
    }

    /// Like [`find`](Self::find) for a relative path, but forgiving only letter case and backslashes.
    pub fn find_exact(&self, reference: &str, folders: &[&Path]) -> Option<PathBuf> {
        let parts: Vec<&str> = reference.split(['/', '\\']).collect();
        folders.iter().find_map(|folder| self.descend(folder, &parts))
    }

    fn find_spelling(&self, path: &str, folders: &[&Path]) -> Option<PathBuf> {
        let is_network = path.starts_with("//") || path.contains("://");
        if !is_network && Path::new(path).is_absolute() && Path::new(path).is_file() {
            return Some(path.into());
        }
        let is_local = |part: &&str| !matches!(*part, "" | ".") && !part.ends_with(':');
        let parts: Vec<&str> = path.split('/').filter(is_local).collect();
        let in_textures = ["textures", parts.last()?];
        let tails =
            (parts.len().saturating_sub(MAX_TAIL).max(1)..parts.len()).map(|start| &parts[start..]);
        let mut candidates = [&parts[..]].into_iter().chain(tails).chain([&in_textures[..]]);
        candidates.find_map(|parts| folders.iter().find_map(|folder| self.descend(folder, parts)))
    }

    /// Follows `parts` from `folder`, in any letter case.
    fn descend(&self, folder: &Path, parts: &[&str]) -> Option<PathBuf> {
        let mut path = folder.to_owned();
        for part in parts {
            if path.join(part).exists() {
                path.push(part);
            } else {
                let listing =
                    self.listing(if path.as_os_str().is_empty() { Path::new(".") } else { &path });
                path.push(listing.get(&part.to_lowercase())?);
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
                    .map(|name| (name.to_string_lossy().to_lowercase(), name))
                    .collect(),
            )
        })
    }

    /// Adds the image that `reference` means to the model and returns its index, or warns.
    pub fn add_texture(
        &self,
        reference: &str,
        folders: &[&Path],
        model: &mut Model,
    ) -> Option<usize> {
        let texture = match self.find(reference, folders) {
            Some(path) => {
                self.textures.get(&path, || read_texture(&path).map_err(|error| error.to_string()))
            }
            None => Err(format!("the texture {} was not found", quote(reference))),
        };
        match texture {
            Ok(texture) => Some(model.scene.add_texture(texture)),
            Err(cause) => {
                model.warn(format!("{cause}; drawing without it"));
                None
            }
        }
    }
}

fn read_texture(path: &Path) -> Result<Texture> {
    let read = || -> Result<Vec<u8>, Fault> {
        let mut input = Input::open(path, &|_| {})?;
        let mut bytes = Vec::new();
        input.read_to_end(&mut bytes)?;
        bytes.shrink_to_fit();
        Ok(bytes)
    };
    Texture::from_encoded(path.to_string_lossy(), read().map_err(|fault| fault.in_file(path))?)
}
