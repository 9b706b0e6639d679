//! From the names in an OBJ file to materials with their textures.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use super::mtl::{self, Definition};
use crate::Material;
use crate::read::blocks::blank_out_invisibles;
use crate::read::context::LoadContext;
use crate::read::cursor::{quote, split_words};
use crate::read::error::ReadError;
use crate::read::input::folder_of;
use crate::read::input::read_text;
use crate::read::model::ModelBuilder;
use crate::read::side_files::PathCache;

/// The MTL files read so far; a thousand tiles often share one.
type Libraries = PathCache<Result<Arc<Library>, String>>;

struct Library {
    folder: PathBuf,
    definitions: HashMap<String, Definition>,
    warnings: Vec<String>,
    /// The folders of models in which [`record_unused`] has looked for this library's images.
    searched_folders: Mutex<HashSet<PathBuf>>,
}

impl Library {
    fn read(path: &Path) -> Result<Arc<Self>, String> {
        let describe = |error: ReadError| error.in_file(path).to_string();
        let mut text = read_text(path).map_err(describe)?;
        blank_out_invisibles(&mut text);
        let (definitions, errors) = mtl::parse(&text);
        let warnings = errors.into_iter().map(describe).collect();
        let folder = folder_of(path).to_owned();
        Ok(Arc::new(Self { folder, definitions, warnings, searched_folders: Mutex::default() }))
    }
}

/// Adds one material to the model for each of `names`, from the libraries in `statements`.
pub(super) fn add_materials(
    statements: &[String],
    names: &[String],
    has_colors: bool,
    context: &LoadContext,
    model: &mut ModelBuilder,
) -> Result<(), ReadError> {
    let (mut paths, missing) = find_libraries(statements, context, model.folder());
    for reference in &missing {
        model.warn(format!("the material library {} was not found", quote(reference)));
    }
    if paths.is_empty() && names.iter().any(|name| !name.is_empty()) {
        paths.extend(same_name_library(context, model));
    }
    let read = |path: &PathBuf| context.cache::<Libraries>().get(path, || Library::read(path));
    let mut libraries =
        paths.iter().map(read).collect::<Result<Vec<_>, _>>().map_err(ReadError::file)?;
    let mut seen = HashSet::new();
    libraries.retain(|library| seen.insert(Arc::as_ptr(library)));
    for warning in libraries.iter().flat_map(|library| &library.warnings) {
        model.warnings.add(warning.clone());
    }

    let definitions = first_definitions(names, &libraries);
    for name in names {
        let material = if let Some((library, definition)) = definitions.get(name) {
            let folders = [library.folder.as_path(), model.folder()];
            let find = |file: &str| context.side_files.texture(file, &folders);
            definition.to_material(name, has_colors, find, model)?
        } else {
            let is_placeholder =
                matches!(&*name.to_ascii_lowercase(), "" | "(null)" | "none" | "default");
            if !is_placeholder && missing.is_empty() {
                model.warn(format!(
                    "the material {} is not defined; drawing without it",
                    quote(name)
                ));
            }
            Material::fallback(has_colors)
        };
        model.scene.add_material(material);
    }
    Ok(())
}

/// Each of `names` that is defined, with the first library that defines it.
fn first_definitions<'a>(
    names: &'a [String],
    libraries: &'a [Arc<Library>],
) -> HashMap<&'a String, (&'a Library, &'a Definition)> {
    let wanted: HashSet<&String> = names.iter().collect();
    let mut found = HashMap::new();
    for library in libraries {
        let define = |(name, definition)| _ = found.entry(name).or_insert((&**library, definition));
        // Going through the shorter side keeps many names and many libraries from multiplying.
        let definitions = &library.definitions;
        if names.len() < definitions.len() {
            names.iter().filter_map(|name| definitions.get_key_value(name)).for_each(define);
        } else {
            definitions.iter().filter(|(name, _)| wanted.contains(name)).for_each(define);
        }
    }
    found
}

/// Records as source files the libraries in `statements` and their images, for a load that uses
/// no materials. Nothing that is wrong with them is reported.
pub(super) fn record_unused(statements: &[String], context: &LoadContext, model: &ModelBuilder) {
    let (mut paths, _missing) = find_libraries(statements, context, model.folder());
    if paths.is_empty() {
        paths.extend(same_name_library(context, model));
    }
    for path in &paths {
        let Ok(library) = context.cache::<Libraries>().get(path, || Library::read(path)) else {
            continue;
        };
        // Images may lie beside the model, so each folder of models is searched, but only once.
        if library.searched_folders.lock().insert(model.folder().to_owned()) {
            for map in library.definitions.values().flat_map(Definition::maps) {
                context.side_files.find(&map.file, &[&library.folder, model.folder()]);
            }
        }
    }
}

/// The library named like the model, for a pair that was renamed or an exporter that wrote no
/// `mtllib`. It is recorded as a source file.
fn same_name_library(context: &LoadContext, model: &ModelBuilder) -> Option<PathBuf> {
    let path = Some(model.path.with_extension("mtl")).filter(|path| path.is_file());
    path.inspect(|path| context.side_files.record(path))
}

/// Returns the libraries that were found, and the references to those that were not.
fn find_libraries(
    statements: &[String],
    context: &LoadContext,
    folder: &Path,
) -> (Vec<PathBuf>, Vec<String>) {
    let folders = [folder];
    let find = |reference: &str| context.side_files.find(reference, &folders);
    let mut seen = HashSet::new();
    let mut seen_references = HashSet::new();
    let mut paths = Vec::new();
    let mut missing = Vec::new();
    for statement in statements.iter().filter(|&statement| seen.insert(statement)) {
        let references =
            if find(statement).is_some() { vec![statement.clone()] } else { split_list(statement) };
        for reference in references.into_iter().filter(|name| seen_references.insert(name.clone()))
        {
            match find(&reference) {
                Some(path) => paths.push(path),
                None => missing.push(reference),
            }
        }
    }
    (paths, missing)
}

/// Splits a list of names that may hold spaces: each ends at a `.mtl`.
fn split_list(statement: &str) -> Vec<String> {
    let words = split_words(statement);
    let names = words.split_inclusive(|word| word.to_ascii_lowercase().ends_with(".mtl"));
    names.map(|words| words.join(" ")).collect()
}
