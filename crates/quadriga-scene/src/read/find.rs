//! From folders and list files to model files.

use std::collections::{HashMap, HashSet};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::cursor::{Cursor, split_words};
use super::error::ReadError;
use super::formats::ModelFormat;
use super::input::folder_of;
use super::input::{decode_name, read_text};
use super::side_files::SideFiles;
use crate::{Error, Result};

/// The most models that folders may add by being named again.
const MAX_REPEATED_MODELS: usize = 1 << 18;

/// Replaces each folder in `paths` by the models in it and below it, in sorted order.
///
/// Hidden files and folders are passed over. Other paths are kept as they are, even if they are
/// missing: [`load`](crate::load) reports or skips those.
///
/// # Errors
/// If a folder cannot be read or holds no models, or is named so often that it expands too far.
pub fn find_models(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut models = Vec::new();
    // This says where the models of each folder are in `models`.
    let mut searched: HashMap<PathBuf, Range<usize>> = HashMap::new();
    let mut repeated = 0;
    for path in paths {
        if !path.is_dir() {
            models.push(path.clone());
            continue;
        }
        let folder = path.canonicalize().unwrap_or_else(|_| path.clone());
        if let Some(found) = searched.get(&folder) {
            repeated += found.len();
            if repeated > MAX_REPEATED_MODELS {
                let cause = format!(
                    "folders that are named again expand to at least {repeated} models; the limit \
                     is {MAX_REPEATED_MODELS}"
                );
                return Err(ReadError::file(cause).in_file(path));
            }
            models.extend_from_within(found.clone());
            continue;
        }
        let before = models.len();
        search(path, &mut HashSet::new(), &mut models)?;
        searched.insert(folder, before..models.len());
        if models.len() == before {
            return Err(Error::NoModels(format!(
                "{} holds no {} file",
                path.display(),
                ModelFormat::list_of_names()
            )));
        }
    }
    Ok(models)
}

/// Whether a file of this name is one that [`find_models`] takes from a folder.
pub fn has_model_extension(path: &Path) -> bool {
    ModelFormat::of_path(path).is_some()
}

fn search(folder: &Path, visited: &mut HashSet<PathBuf>, models: &mut Vec<PathBuf>) -> Result<()> {
    let unreadable = |cause| Error::Io { path: folder.to_owned(), cause };
    // Symbolic links can form loops.
    if !visited.insert(folder.canonicalize().map_err(unreadable)?) {
        return Ok(());
    }
    let entries = folder.read_dir().map_err(unreadable)?;
    let names: io::Result<Vec<_>> = entries.map(|entry| Ok(entry?.file_name())).collect();
    let mut names = names.map_err(unreadable)?;
    names.retain(|name| !name.as_encoded_bytes().starts_with(b"."));
    names.sort_unstable();
    for path in names.into_iter().map(|name| folder.join(name)) {
        if path.is_dir() {
            search(&path, visited, models)?;
        } else if has_model_extension(&path) {
            models.push(path);
        }
    }
    Ok(())
}

/// The models that a list file names, with folders searched as by [`find_models`].
///
/// A line holds one path, or several with quotes around those that have spaces; `#` starts a
/// comment. Paths are relative to the list, or else to the working directory.
///
/// # Errors
/// If the list cannot be read or names nothing, or as [`find_models`].
pub fn read_list(list: &Path) -> Result<Vec<PathBuf>> {
    let text = read_text(list).map_err(|error| error.in_file(list))?;
    let folder = folder_of(list);
    let side_files = SideFiles::default();
    let look_up = |entry: &str| {
        let portable = entry.replace('\\', "/");
        let mut exact =
            [folder.join(entry), folder.join(&portable), entry.into(), portable.into()].into_iter();
        exact
            .find(|path| path.exists())
            .or_else(|| side_files.find_exact(entry, &[folder, Path::new("")]))
    };
    let mut known: HashMap<String, Option<PathBuf>> = HashMap::new();
    let mut locate =
        |entry: &str| known.entry(entry.to_owned()).or_insert_with(|| look_up(entry)).clone();

    let mut cursor = Cursor::new(&text);
    let mut paths = Vec::new();
    while cursor.find_word() {
        let line = decode_name(cursor.rest_of_line());
        let words = split_words(&line);
        if words.is_empty() {
            continue;
        }
        let whole = line.trim();
        let uncommented = whole.split(" #").next().unwrap_or(whole).trim();
        if let Some(path) = locate(whole).or_else(|| locate(uncommented)) {
            paths.push(path);
        } else if line.contains('"') || words.iter().any(|word| locate(word).is_some()) {
            paths
                .extend(words.iter().map(|word| locate(word).unwrap_or_else(|| folder.join(word))));
        } else {
            paths.push(folder.join(uncommented));
        }
    }
    if paths.is_empty() {
        return Err(Error::NoModels(format!("the list {} names none", list.display())));
    }
    find_models(&paths)
}
