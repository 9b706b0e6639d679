//! The options that choose the models, and say how they are read.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use quadriga_scene::BuiltIn;
use quadriga_session::{Error, Input, Models};

use super::values;
use crate::console;
use crate::errors::usage;

#[derive(Args, Clone)]
#[command(next_help_heading = "Models")]
pub struct InputArgs {
    /// Model files, or folders to search for them
    #[arg(value_name = "MODEL", help_heading = None::<&str>)]
    models: Vec<PathBuf>,
    /// A model, as above
    #[arg(short, long, value_name = "MODEL")]
    path: Vec<PathBuf>,
    /// Each MODEL is a text file that lists models
    #[arg(short, long)]
    list: bool,
    /// Each MODEL is a folder
    #[arg(short, long)]
    directory: bool,
    /// Load only the first N files; 0 loads all
    #[arg(long, value_name = "N", default_value_t = 0)]
    max: usize,
    /// Ignore materials and textures
    #[arg(short, long)]
    basic: bool,
    /// Shade with face normals in place of the file's
    #[arg(short, long)]
    generate_normals: bool,
    /// Block-compress textures, to a quarter or an eighth of their memory
    #[arg(long)]
    pub compress_textures: bool,
    /// A built-in scene in place of models: demo (the default), pixels, lopsided, scan, plant, terrain,
    /// lights, glass or swarm
    #[arg(long, value_name = "NAME", conflicts_with_all = ["models", "path"])]
    scene: Option<BuiltIn>,
    /// Multiply the built-in scene's load
    #[arg(long, value_name = "F", value_parser = values::positive, conflicts_with_all = ["models", "path"])]
    scale: Option<f64>,
    /// Treat warnings about the input as errors
    #[arg(long)]
    pub strict: bool,
    /// Skip unreadable files, and list them
    #[arg(long)]
    keep_going: bool,
}

impl InputArgs {
    /// The models, folders or lists that the options name.
    pub fn paths(&self) -> Vec<PathBuf> {
        [&self.path[..], &self.models].concat()
    }

    fn is_built_in(&self) -> bool {
        self.paths().is_empty()
    }

    /// Whether the options say what to draw.
    pub fn names_a_scene(&self) -> bool {
        !self.is_built_in() || self.scene.is_some() || self.scale.is_some()
    }

    /// What is drawn, in a few words.
    pub fn name(&self) -> String {
        let name =
            |path: &PathBuf| path.file_name().unwrap_or(path.as_os_str()).display().to_string();
        match &self.paths()[..] {
            [] => self.scene.unwrap_or(BuiltIn::Demo).to_string(),
            [only] => name(only),
            [first, others @ ..] => format!("{} and {} more", name(first), others.len()),
        }
    }

    /// The same options for other models.
    pub fn with_models(&self, models: Vec<PathBuf>) -> Self {
        Self { models, path: Vec::new(), list: false, directory: false, ..self.clone() }
    }

    pub fn input(&self) -> Result<Input> {
        let mut input = Input::new(self.models()?);
        input.max_files = (self.max > 0).then_some(self.max);
        input.reading.materials = !self.basic;
        input.reading.face_normals = self.generate_normals;
        input.reading.keep_going = self.keep_going;
        Ok(input)
    }

    fn models(&self) -> Result<Models> {
        let paths = self.paths();
        if paths.is_empty() {
            if self.list || self.directory {
                return Err(usage("--list and --directory need a path; give one with --path"));
            }
            let scene = self.scene.unwrap_or(BuiltIn::Demo);
            return Ok(Models::BuiltIn { scene, scale: self.scale.unwrap_or(1.0) });
        }
        if self.list {
            return Ok(Models::Lists(paths));
        }
        if let Some(other) = paths.iter().find(|path| self.directory && !path.is_dir()) {
            bail!("{} is not a folder; check the path, or leave out --directory", other.display());
        }
        Ok(Models::Files(paths))
    }

    /// A description of what is drawn that is the same in every process, wherever it finds the files.
    #[cfg(feature = "mpi")]
    pub fn identity(&self) -> Result<String> {
        let files = self.input()?.find_files()?;
        let sizes: Vec<_> =
            files.iter().map(|file| file.metadata().map(|it| it.len()).ok()).collect();
        Ok(format!(
            "{sizes:?} {:?}",
            (self.scene, self.scale, self.basic, self.generate_normals, self.compress_textures)
        ))
    }

    /// Prints warnings about the input that no session has sent, or with `--strict` fails on them.
    pub fn warn(&self, warnings: &[String]) -> Result<()> {
        if self.strict && !warnings.is_empty() {
            return Err(Error::Strict(warnings.to_vec()).into());
        }
        warnings.iter().for_each(console::warning);
        Ok(())
    }
}
