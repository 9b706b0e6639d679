//! Files that one load is given several times. Each is read once, and placed again.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::error::ReadError;
use super::input::folder_of;
use super::limits;
use crate::{Node, Result, Scene};

/// The most nodes, placed chunks, cameras and lights that repeats may add to a scene.
const MAX_REPEATED: u64 = 1 << 21;

/// A file to read, and how much of it.
pub(super) struct FileRequest<'a> {
    pub path: &'a Path,
    pub share: Range<f64>,
    pub size: u64,
}

/// The requests without their repeats, and for each of `requests` its index among those.
pub(super) fn distinct<'a>(
    requests: impl Iterator<Item = FileRequest<'a>>,
) -> (Vec<FileRequest<'a>>, Vec<usize>) {
    let mut distinct = Vec::new();
    let mut order = Vec::new();
    let mut folders: HashMap<&Path, PathBuf> = HashMap::new();
    let mut numbers = HashMap::new();
    for request in requests {
        // A link to a model is another model: it has its own name and its own side files.
        let folder = folders.entry(folder_of(request.path)).or_insert_with_key(|&folder| {
            Path::new(".").join(folder).canonicalize().unwrap_or_else(|_| folder.to_owned())
        });
        let share = [request.share.start, request.share.end].map(f64::to_bits);
        let key = (folder.clone(), request.path.file_name(), share);
        let number = *numbers.entry(key).or_insert(distinct.len());
        if number == distinct.len() {
            distinct.push(request);
        }
        order.push(number);
    }
    (distinct, order)
}

/// Fails if placing `models` in this `order` would repeat too much. `None` is one left unread.
pub(super) fn check(
    requests: &[FileRequest],
    models: &[Option<Result<Scene>>],
    order: &[usize],
) -> Result<()> {
    let mut uses = vec![0u64; requests.len()];
    order.iter().for_each(|&nth| uses[nth] += 1);
    let mut total = 0;
    for ((request, model), uses) in requests.iter().zip(models).zip(uses) {
        let Some(Ok(scene)) = model else { continue };
        if uses < 2 {
            continue;
        }
        // A name is copied with its node, so a long one counts as several.
        let nodes = scene.nodes.iter().map(|node| 1 + node.name.len() / size_of::<Node>());
        let parts = nodes.sum::<usize>() + scene.cameras.len() + scene.lights.len();
        total += (uses - 1) * (parts as u64 + limits::count_placed_chunks(scene));
        if total > MAX_REPEATED {
            let cause = format!(
                "it is named {uses} times, and repeated files expand to {total} nodes and placed \
                 chunks; the limit is {MAX_REPEATED}"
            );
            return Err(ReadError::file(cause).in_file(request.path));
        }
    }
    Ok(())
}
