use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use quadriga_scene::{BuiltIn, LoadOptions, Scene, find_models, load, read_list};

use super::{usage, values};
use crate::console::{self, Progress};
use crate::output::Outputs;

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
    strict: bool,
    /// Skip unreadable files, and list them
    #[arg(long)]
    keep_going: bool,
    /// Leave skinned meshes as the file stores them.
    #[arg(skip)]
    pub unposed: bool,
}

impl InputArgs {
    /// The models, folders or lists that the options name.
    pub fn paths(&self) -> Vec<PathBuf> {
        [&self.path[..], &self.models].concat()
    }

    pub fn is_built_in(&self) -> bool {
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

    /// Loads the scene and reports its warnings. It fails if one of `outputs` is a file of the scene.
    pub fn load(&self, outputs: &Outputs) -> Result<Scene> {
        let progress = Progress::of_bytes("Loading");
        let scene = self.read(&|done, total| progress.set(done, total))?;
        drop(progress);
        outputs.protect(&scene.source_files)?;
        self.warn(&scene.warnings)?;
        Ok(scene)
    }

    /// Loads the scene, telling `progress` the bytes read and their total.
    pub fn read(&self, progress: &(dyn Fn(u64, u64) + Sync)) -> Result<Scene> {
        self.read_share((0, 1), progress)
    }

    /// The same for the `nth` of `count` shares of it.
    pub fn read_share(
        &self,
        (nth, count): (usize, usize),
        progress: &(dyn Fn(u64, u64) + Sync),
    ) -> Result<Scene> {
        if self.is_built_in() {
            if self.list || self.directory {
                return Err(usage("--list and --directory need a path; give one with --path"));
            }
            let scene = self.scene.unwrap_or(BuiltIn::Demo);
            let mut scene = scene.build(self.scale.unwrap_or(1.0)).map_err(usage)?;
            scene.keep_share(nth as f64 / count as f64..(nth + 1) as f64 / count as f64);
            return Ok(scene);
        }
        let mut options = LoadOptions::default();
        options.materials = !self.basic;
        options.face_normals = self.generate_normals;
        options.keep_going = self.keep_going;
        options.skins = !self.unposed;
        options.share = (nth, count);
        Ok(load(&self.files()?, &options, progress)?)
    }

    /// What is drawn, as far as processes can compare that wherever they find the files.
    #[cfg(feature = "mpi")]
    pub fn identity(&self) -> Result<String> {
        let files = if self.is_built_in() { Vec::new() } else { self.files()? };
        let sizes: Vec<_> =
            files.iter().map(|file| file.metadata().map(|it| it.len()).ok()).collect();
        Ok(format!(
            "{sizes:?} {:?}",
            (self.scene, self.scale, self.basic, self.generate_normals, self.compress_textures)
        ))
    }

    fn files(&self) -> Result<Vec<PathBuf>> {
        let paths = self.paths();
        let mut files = if self.list {
            paths.iter().map(|list| read_list(list)).collect::<Result<Vec<_>, _>>()?.concat()
        } else if let Some(other) = paths.iter().find(|path| self.directory && !path.is_dir()) {
            bail!("{} is not a folder; check the path, or leave out --directory", other.display());
        } else {
            find_models(&paths)?
        };
        if self.max > 0 {
            files.truncate(self.max);
        }
        Ok(files)
    }

    /// Reports what was wrong with the input, or with `--strict` fails on it.
    pub fn warn(&self, warnings: &[String]) -> Result<()> {
        if self.strict && !warnings.is_empty() {
            bail!("{}\n--strict makes this an error", warnings.join("\n"));
        }
        warnings.iter().for_each(console::warning);
        Ok(())
    }
}
