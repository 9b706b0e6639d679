//! The files that a run is going to write, and the checks that come before it writes any.

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use file_id::{FileId, get_file_id};
use quadriga::follow_links;
use quadriga_scene::has_model_extension;

use super::is_standard_output;
use super::pattern::{Pattern, folder_of};
use crate::{Error, Result};

/// Every file that a run writes.
#[derive(Clone, Default)]
pub struct Outputs {
    files: Vec<PathBuf>,
    /// The names of a sequence's frames, and how many there are.
    frames: Option<(Pattern, u64)>,
}

/// The file that a write reaches, whatever name or link leads there.
#[derive(PartialEq, Eq, Hash)]
enum FileIdentity {
    Existing(FileId),
    New { folder: FileId, name: OsString },
}

impl FileIdentity {
    /// `None` for a device or a pipe, which any number may read and write, and for a path that
    /// leads nowhere.
    fn of(path: &Path) -> Option<Self> {
        match path.metadata() {
            Ok(existing) if !existing.is_file() => None,
            Ok(_) => get_file_id(path).ok().map(Self::Existing),
            Err(_) => {
                let target = follow_links(path).ok()?;
                let folder = get_file_id(folder_of(&target)).ok()?;
                Some(Self::New { folder, name: target.file_name()?.to_owned() })
            }
        }
    }

    /// The shell may have pointed standard output at a file.
    fn of_output(path: &Path) -> Option<Self> {
        Self::of(if is_standard_output(path) { Path::new("/dev/stdout") } else { path })
    }
}

impl Outputs {
    /// These files, of which `-` is standard output.
    pub fn new<'a>(files: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        Self { files: files.into_iter().cloned().collect(), frames: None }
    }

    /// For a command that only prints.
    pub fn printed() -> Self {
        Self::new([&PathBuf::from("-")])
    }

    pub(super) fn with_frames(self, pattern: Pattern, count: u64) -> Self {
        Self { frames: Some((pattern, count)), ..self }
    }

    /// Refuses outputs that would replace one of `inputs`, a model or each other, or that cannot be
    /// written.
    pub fn check(&self, inputs: &[PathBuf]) -> Result<()> {
        self.protect(inputs)?;
        let paths = self.paths();
        if paths.iter().filter(|path| is_standard_output(path)).count() > 1 {
            return Err(Error::usage("two outputs go to standard output; give each its own file"));
        }
        let mut written = HashMap::new();
        for path in &paths {
            if let Some(other) =
                FileIdentity::of_output(path).and_then(|file| written.insert(file, path))
            {
                let names = if other == path { name(path) } else { both(other, path) };
                return Err(Error::usage(format!(
                    "two outputs go to {names}; give each its own file"
                )));
            }
        }
        // A later frame that cannot be written ends the sequence, and those before it are kept.
        let first_frame = self.frames.as_ref().map(|(pattern, _)| pattern.path(0));
        for path in first_frame.iter().chain(&self.files) {
            check_name(path)?;
            check_writable(path)?;
        }
        Ok(())
    }

    /// Refuses outputs that would replace one of `inputs`, the files that the run reads.
    pub fn protect(&self, inputs: &[PathBuf]) -> Result<()> {
        let located = |path: PathBuf| Some((FileIdentity::of_output(&path)?, path));
        let outputs: HashMap<FileIdentity, PathBuf> = (self.paths().into_iter())
            .filter_map(located)
            .filter(|(file, _)| matches!(file, FileIdentity::Existing(_)))
            .collect();
        if outputs.is_empty() {
            return Ok(());
        }
        match inputs.iter().find_map(|input| Some((outputs.get(&FileIdentity::of(input)?)?, input)))
        {
            Some((output, input)) => Err(Error::usage(format!(
                "writing {} would destroy {}, which this run reads; name another output",
                name(output),
                input.display()
            ))),
            None => Ok(()),
        }
    }

    /// The outputs that could be another file. Of a sequence, which may be very long, those are only
    /// the frames that exist already and the frames that another output leads to.
    fn paths(&self) -> Vec<PathBuf> {
        let Some((pattern, count)) = &self.frames else { return self.files.clone() };
        let mut numbers = pattern.numbers_on_disk(*count);
        let named = self.files.iter().cloned().chain(numbers.iter().map(|&it| pattern.path(it)));
        let targets: Vec<PathBuf> = named.filter_map(|path| follow_links(&path).ok()).collect();
        numbers.extend(targets.iter().filter_map(|path| pattern.number(path.file_name()?, *count)));
        numbers.into_iter().map(|number| pattern.path(number)).chain(self.files.clone()).collect()
    }
}

fn name(output: &Path) -> String {
    if is_standard_output(output) { "standard output".into() } else { output.display().to_string() }
}

fn both(one: &Path, other: &Path) -> String {
    format!("one file, as {} and as {}", name(one), name(other))
}

/// An output with a model's name is most likely an option that lacks its value, and took the model.
fn check_name(path: &Path) -> Result<()> {
    let is_library = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("mtl"));
    if has_model_extension(path) || is_library {
        return Err(Error::usage(format!(
            "{} is a model's name; give the output its own",
            name(path)
        )));
    }
    Ok(())
}

/// Finds out before the work is done that its result could not be kept.
fn check_writable(path: &Path) -> Result<()> {
    let cause = match path.metadata() {
        _ if is_standard_output(path) => return Ok(()),
        Ok(existing) if existing.is_dir() => "it is a folder; name a file".to_owned(),
        Ok(existing) if !existing.is_file() => return Ok(()),
        Ok(existing) if existing.permissions().readonly() => {
            "it is read-only; name another file".to_owned()
        }
        _ => match follow_links(path) {
            Ok(target) => match obstacle_in(folder_of(&target)) {
                Some(obstacle) => obstacle,
                None => return Ok(()),
            },
            Err(cause) => cause.to_string(),
        },
    };
    Err(Error::Output(format!("cannot write {}: {cause}", path.display())))
}

/// Why no file can be made in `folder`, if so.
fn obstacle_in(folder: &Path) -> Option<String> {
    if !folder.is_dir() {
        return Some(format!("there is no folder {}; create it first", folder.display()));
    }
    let cause = tempfile::tempfile_in(folder).err()?.kind();
    Some(format!("no file can be made there ({cause}); choose another folder"))
}
