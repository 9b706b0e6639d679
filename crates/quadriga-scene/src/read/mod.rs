//! Loading model files: one module per format, and one for each thing that formats share.

mod blocks;
mod cursor;
mod find;
mod gltf;
mod input;
mod limits;
mod merge;
mod obj;
mod parallel;
mod ply;
mod repeats;
mod shares;
mod side_files;
mod stl;
mod warnings;

use std::ops::Range;
use std::path::{Path, PathBuf};

use glam::DAffine3;
use parking_lot::Mutex;
use rayon::prelude::*;

pub use find::{find_models, has_model_extension, read_list};

use crate::build::{self, RawMesh, Shading};
use crate::texture::Refusal;
use crate::{Error, Material, Mesh, Node, Result, Scene, Texture};
use input::{Fault, Input};
use merge::Merger;
use repeats::Request;
use side_files::SideFiles;
use warnings::Warnings;

/// How much of a file one thread parses at a time; small enough to stay in its cache.
const BLOCK_SIZE: usize = 256 << 10;

/// How to [`load`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Whether to read materials and textures. On by default. Vertex colours are always read.
    pub materials: bool,
    /// Whether to shade with face normals in place of the file's.
    pub face_normals: bool,
    /// Whether an unreadable file is a warning, as long as some other file loads.
    pub keep_going: bool,
    /// Whether skinned glTF meshes follow their joints, as they should in a picture.
    ///
    /// Off by default: they are then placed undeformed by their own nodes, as they are measured.
    pub skins: bool,
    /// Which of how many equal shares to load, counted from 0. The default, `(0, 1)`, is all.
    ///
    /// Shares are runs of the files by their size, and a file that two divide is read by both. A
    /// share may be empty. [`Scene::join`] tells each of the others.
    pub share: (usize, usize),
    /// How many bytes a thread parses at a time. It never changes the result, which tests check.
    #[doc(hidden)]
    pub block_size: usize,
}

impl Default for LoadOptions {
    fn default() -> Self {
        Self {
            materials: true,
            face_normals: false,
            keep_going: false,
            skins: false,
            share: (0, 1),
            block_size: BLOCK_SIZE,
        }
    }
}

/// Loads model files in parallel into one scene, with a node for each in the order given.
///
/// A file that is given several times is read once, and its nodes share their meshes.
///
/// `progress` is told the bytes read so far and the total. It is called from any thread, one
/// call at a time.
///
/// # Errors
/// The fault of the first file that cannot be read, or [`Error::NoModels`] if `files` is empty.
pub fn load(
    files: &[PathBuf],
    options: &LoadOptions,
    progress: &(dyn Fn(u64, u64) + Sync),
) -> Result<Scene> {
    Loader::new(options).load(files, progress)
}

/// What the readers of one [`load`] share.
struct Loader<'a> {
    options: &'a LoadOptions,
    block_size: usize,
    side_files: SideFiles,
    libraries: obj::Libraries,
}

impl<'a> Loader<'a> {
    fn new(options: &'a LoadOptions) -> Self {
        Self {
            options,
            block_size: options.block_size.clamp(1, BLOCK_SIZE),
            side_files: SideFiles::default(),
            libraries: obj::Libraries::default(),
        }
    }

    fn load(&self, files: &[PathBuf], progress: &(dyn Fn(u64, u64) + Sync)) -> Result<Scene> {
        let (nth, count) = self.options.share;
        if nth >= count {
            return Err(Error::InvalidScene(format!("there is no share {nth} of {count}")));
        } else if files.is_empty() {
            return Err(Error::NoModels("no files were given".into()));
        }
        files.iter().for_each(|path| self.side_files.record(path));
        let size = |path: &PathBuf| path.metadata().map_or(0, |metadata| metadata.len());
        let sizes: Vec<u64> = files.par_iter().map(size).collect();
        let files = files.iter().zip(shares::of_files(&sizes, nth, count)).zip(sizes);
        let requests = files.map(|((path, share), size)| Request { path, share, size });
        let (requests, order) = repeats::distinct(requests.filter(|it| !it.share.is_empty()));
        let total = requests.iter().map(|request| request.size).sum();
        let done = Mutex::new(0);
        let advance = |bytes: u64| {
            let mut done = done.lock();
            *done = u64::min(*done + bytes, total);
            progress(*done, total);
        };

        let read = |Request { path, share, .. }: &Request| {
            self.read_model(path, share.clone(), &advance).map_err(|fault| fault.in_file(path))
        };
        let is_fatal = |model: &Result<Scene>| model.is_err() && !self.options.keep_going;
        let mut models = parallel::map_until(&requests, read, is_fatal);
        repeats::check(&requests, &models, &order)?;

        let mut merger = Merger::default();
        // Another share may have a file that loads.
        let any_loaded = count > 1 || models.iter().flatten().any(Result::is_ok);
        let mut added = vec![None; models.len()];
        for nth in order {
            match models[nth].take() {
                Some(Ok(model)) => added[nth] = Some(merger.add(model)),
                Some(Err(error)) if self.options.keep_going && any_loaded => {
                    merger.warn(format!("skipped {error}"))
                }
                Some(Err(error)) => return Err(error),
                None => added[nth].iter().for_each(|earlier| merger.repeat(earlier)),
            }
        }
        progress(total, total);
        Ok(Scene { source_files: self.side_files.recorded(), ..merger.finish() })
    }

    fn read_model(
        &self,
        path: &Path,
        share: Range<f64>,
        advance: &(dyn Fn(u64) + Sync),
    ) -> Result<Scene, Fault> {
        let input = Input::open(path, advance)?;
        let mut model = Model {
            path,
            scene: Scene::default(),
            data_size: input.len(),
            warnings: Warnings::default(),
            dropped: 0,
        };
        let raw = match Format::detect(path, &input)? {
            Format::Obj => obj::read(input, self, &mut model)?,
            Format::Ply => ply::read(input, self, &mut model)?,
            Format::Stl => stl::read(input, self, &mut model)?,
            Format::Gltf => {
                gltf::read(input, self, &mut model)?;
                let mut scene = model.finish(true)?;
                scene.keep_share(share);
                return Ok(scene);
            }
        };
        // These formats have one mesh, whose first chunk falls to the first share.
        let is_first = share.start == 0.0;
        model.add_mesh(self.build(raw, &model.scene.materials, share));
        model.scene.nodes.push(Node::new(model.name(), 0, DAffine3::IDENTITY));
        model.finish(is_first)
    }

    fn build(&self, mut raw: RawMesh, materials: &[Material], share: Range<f64>) -> (Mesh, usize) {
        if self.options.face_normals {
            raw.runs.iter_mut().for_each(|run| run.style.shading = Shading::Flat);
        }
        build::mesh(raw, materials, share)
    }
}

/// The scene of one file while it is read.
struct Model<'a> {
    path: &'a Path,
    scene: Scene,
    /// The bytes of the file and its buffers, by which its [limits] grow.
    data_size: u64,
    warnings: Warnings,
    /// The primitives left out because a vertex is not finite.
    dropped: usize,
}

impl<'a> Model<'a> {
    fn folder(&self) -> &'a Path {
        folder_of(self.path)
    }

    fn name(&self) -> String {
        self.path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    fn add_mesh(&mut self, (mesh, dropped): (Mesh, usize)) {
        self.scene.meshes.push(mesh);
        self.dropped += dropped;
    }

    fn finish(mut self, needs_geometry: bool) -> Result<Scene, Fault> {
        for node in &mut self.scene.nodes {
            node.mesh.take_if(|mesh| self.scene.meshes[*mesh].chunks.is_empty());
        }
        let is_drawn = self.scene.nodes.iter().any(|node| node.mesh.is_some());
        match (is_drawn || !needs_geometry, self.dropped) {
            (false, 0) => return Err(Fault::file("the file holds no geometry")),
            (false, _) => {
                return Err(Fault::file("every primitive has a vertex that is not finite"));
            }
            (true, 0) => {}
            (true, count) => {
                self.warn(format!("primitives left out because a vertex is not finite: {count}"))
            }
        }
        limits::check_scene(&self.scene, self.data_size)?;
        Ok(Scene { warnings: self.warnings.finish(self.path), ..self.scene })
    }

    /// A missing texture or one of an unknown kind is a warning, and a damaged one a fault.
    fn accept(&mut self, texture: Result<Texture, Refusal>) -> Result<Option<Texture>, Fault> {
        match texture {
            Ok(texture) => return Ok(Some(texture)),
            Err(Refusal::Damaged(cause)) => return Err(Fault::file(cause)),
            Err(Refusal::Unsupported(cause)) => self.warn(format!("{cause}; drawing without it")),
        }
        Ok(None)
    }

    fn warn(&mut self, warning: impl std::fmt::Display) {
        self.warnings.add(format!("{}: {warning}", self.path.display()));
    }
}

fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

#[derive(Clone, Copy)]
enum Format {
    Gltf,
    Obj,
    Ply,
    Stl,
}

impl Format {
    const NAMES: &str = "OBJ, PLY, STL or glTF";

    fn from_extension(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "gltf" | "glb" | "vrm" => Some(Self::Gltf),
            "obj" => Some(Self::Obj),
            "ply" => Some(Self::Ply),
            "stl" => Some(Self::Stl),
            _ => None,
        }
    }

    /// Trusts the content where it is conclusive, and otherwise the extension.
    fn detect(path: &Path, input: &Input) -> Result<Self, Fault> {
        if input.len() == 0 {
            Err(Fault::file("the file is empty"))
        } else if stl::has_exact_binary_size(input) {
            Ok(Self::Stl)
        } else if input.head().starts_with(gltf::GLB_MAGIC) {
            Ok(Self::Gltf)
        } else if input.starts_with_word("ply") {
            Ok(Self::Ply)
        } else if input.starts_with_word("solid") {
            Ok(Self::Stl)
        } else {
            Self::from_extension(path)
                .ok_or_else(|| Fault::file(format!("not an {} file", Self::NAMES)))
        }
    }
}
