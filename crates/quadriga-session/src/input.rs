//! Which models to read, and how.

use std::path::PathBuf;

use quadriga_scene::{BuiltIn, LoadOptions, Scene, find_models, load, read_list};

use crate::{Error, Result};

/// The models that make up one scene, with the options for reading them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Input {
    /// Where the models come from.
    pub models: Models,
    /// If set, only the first so many files are read.
    pub max_files: Option<usize>,
    /// How the files are read. Skinned meshes are posed by default.
    pub reading: LoadOptions,
}

/// Where a scene's models come from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Models {
    /// Model files, or folders to search for them.
    Files(Vec<PathBuf>),
    /// Text files that list models.
    Lists(Vec<PathBuf>),
    /// A scene that the library generates.
    BuiltIn {
        /// Which one.
        scene: BuiltIn,
        /// A factor on its load, which is 1 for its usual size.
        scale: f64,
    },
}

impl Input {
    /// These models, with the default options.
    pub fn new(models: Models) -> Self {
        let mut reading = LoadOptions::default();
        reading.skins = true;
        Self { models, max_files: None, reading }
    }

    /// Model files, or folders to search for them.
    pub fn files(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self::new(Models::Files(paths.into_iter().map(Into::into).collect()))
    }

    /// A generated scene, whose load is multiplied by `scale`.
    pub fn built_in(scene: BuiltIn, scale: f64) -> Self {
        Self::new(Models::BuiltIn { scene, scale })
    }

    /// The files, folders or lists that it names.
    pub(crate) fn paths(&self) -> &[PathBuf] {
        match &self.models {
            Models::Files(paths) | Models::Lists(paths) => paths,
            Models::BuiltIn { .. } => &[],
        }
    }

    /// The model files, in the order in which they are read. A built-in scene has none.
    pub fn find_files(&self) -> Result<Vec<PathBuf>> {
        let mut files = Vec::new();
        match &self.models {
            Models::BuiltIn { .. } => {}
            Models::Files(paths) => files = find_models(paths)?,
            Models::Lists(lists) => {
                for list in lists {
                    files.extend(read_list(list)?);
                }
            }
        }
        files.truncate(self.max_files.unwrap_or(usize::MAX));
        Ok(files)
    }

    /// Reads the scene into host memory, which needs no GPU. `progress` is told the bytes that have
    /// been read and their total, from any thread.
    pub fn read(&self, progress: &(dyn Fn(u64, u64) + Sync)) -> Result<Scene> {
        if let Models::BuiltIn { scene, scale } = self.models {
            return self.generate(scene, scale);
        }
        let files = self.find_files()?;
        if files.is_empty() {
            return Err(Error::usage("the input has no model file; name at least one"));
        }
        Ok(load(&files, &self.reading, progress)?)
    }

    fn generate(&self, built_in: BuiltIn, scale: f64) -> Result<Scene> {
        let (nth, count) = self.reading.share;
        if nth >= count {
            return Err(Error::usage(format!(
                "there is no share {nth} of {count}, counted from 0"
            )));
        }
        let mut scene = built_in.build(scale).map_err(Error::usage)?;
        scene.keep_share(nth as f64 / count as f64..(nth + 1) as f64 / count as f64);
        Ok(scene)
    }
}
