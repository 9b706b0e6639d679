//! Loads many model files in parallel, and joins them into one scene.

use std::path::PathBuf;
use std::time::Instant;

use parking_lot::Mutex;
use rayon::prelude::*;

use super::context::LoadContext;
use super::error::ReadError;
use super::formats::ModelFormat;
use super::input::InputFile;
use super::merge::Merger;
use super::options::LoadOptions;
use super::repeats::{self, FileRequest};
use super::{parallel, shares};
use crate::{Error, Result, Scene, Topology};

/// Loads model files in parallel into one scene, with a node for each in the order given.
///
/// A file that is given several times is read once, and its nodes share their meshes.
///
/// `progress` is told the bytes read so far and the total. It is called from any thread, one
/// call at a time.
///
/// # Errors
/// The error of the first file that cannot be read, or [`Error::NoModels`] if `files` is empty.
pub fn load(
    files: &[PathBuf],
    options: &LoadOptions,
    progress: &(dyn Fn(u64, u64) + Sync),
) -> Result<Scene> {
    let (share_index, share_count) = options.share;
    if share_index >= share_count {
        return Err(Error::InvalidScene(format!(
            "there is no share {share_index} of {share_count}"
        )));
    }
    if files.is_empty() {
        return Err(Error::NoModels("no files were given".into()));
    }
    let context = LoadContext::new(options);
    files.iter().for_each(|path| context.side_files.record(path));

    let (requests, order) = repeats::distinct(requests_of_share(files, share_index, share_count));
    let total = requests.iter().map(|request| request.size).sum();
    let done = Mutex::new(0);
    let on_progress = |bytes: u64| {
        let mut done = done.lock();
        *done = u64::min(*done + bytes, total);
        progress(*done, total);
    };
    let read = |request: &FileRequest| {
        read_file(request, &context, &on_progress).map_err(|error| error.in_file(request.path))
    };
    let is_fatal = |model: &Result<Scene>| model.is_err() && !options.keep_going;
    let models = parallel::map_until(&requests, read, is_fatal);
    repeats::check(&requests, &models, &order)?;

    // Another share may have a file that loads.
    let any_loaded = share_count > 1 || models.iter().flatten().any(Result::is_ok);
    let scene = merge_in_order(models, &order, options.keep_going && any_loaded)?;
    progress(total, total);
    Ok(Scene { source_files: context.side_files.recorded(), ..scene })
}

/// The files that one share reads, each with the part of it that the share keeps.
fn requests_of_share(
    files: &[PathBuf],
    share_index: usize,
    share_count: usize,
) -> impl Iterator<Item = FileRequest<'_>> {
    let size = |path: &PathBuf| path.metadata().map_or(0, |metadata| metadata.len());
    let sizes: Vec<u64> = files.par_iter().map(size).collect();
    let files = files.iter().zip(shares::of_files(&sizes, share_index, share_count)).zip(sizes);
    let requests = files.map(|((path, share), size)| FileRequest { path, share, size });
    requests.filter(|request| !request.share.is_empty())
}

fn read_file(
    request: &FileRequest,
    context: &LoadContext,
    on_progress: &(dyn Fn(u64) + Sync),
) -> Result<Scene, ReadError> {
    let started = Instant::now();
    let input = InputFile::open(request.path, on_progress)?;
    let format = ModelFormat::detect(request.path, &input)?;
    let scene = format.read(request.path, input, request.share.clone(), context)?;
    tracing::debug!(
        file = ?request.path,
        format = format.name(),
        bytes = request.size,
        triangles = scene.count(Topology::Triangles),
        lines = scene.count(Topology::Lines),
        points = scene.count(Topology::Points),
        materials = scene.materials.len(),
        textures = scene.textures.len(),
        seconds = started.elapsed().as_secs_f64(),
        "read a model"
    );
    Ok(scene)
}

/// Joins the models that `order` names. A model that it names again is placed again.
fn merge_in_order(
    mut models: Vec<Option<Result<Scene>>>,
    order: &[usize],
    skips_errors: bool,
) -> Result<Scene> {
    let mut merger = Merger::default();
    let mut merged = vec![None; models.len()];
    for &index in order {
        match models[index].take() {
            Some(Ok(model)) => merged[index] = Some(merger.add(model)),
            Some(Err(error)) if skips_errors => merger.warn(format!("skipped {error}")),
            Some(Err(error)) => return Err(error),
            None => merged[index].iter().for_each(|earlier| merger.repeat(earlier)),
        }
    }
    Ok(merger.finish())
}
