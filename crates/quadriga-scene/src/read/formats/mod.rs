//! The table of model formats. Telling a file's format, searching folders and every list of
//! formats in a message all go by it.
//!
//! To add a format, write a reader like `stl.rs`, and give it a row in [`ModelFormat::ALL`].

mod gltf;
mod obj;
mod ply;
mod stl;

use std::ops::Range;
use std::path::Path;

use glam::DAffine3;

use super::context::LoadContext;
use super::error::ReadError;
use super::input::InputFile;
use super::model::ModelBuilder;
use crate::build::RawMesh;
use crate::{Node, Scene};

/// A format of model files that [`load`](crate::load) reads.
///
/// ```
/// use quadriga_scene::ModelFormat;
///
/// assert_eq!(ModelFormat::of_path("house.GLB".as_ref()).map(ModelFormat::name), Some("glTF"));
/// assert!(ModelFormat::ALL.iter().any(|format| format.extensions().contains(&"ply")));
/// ```
#[derive(Clone, Copy, Debug)]
pub struct ModelFormat {
    name: &'static str,
    extensions: &'static [&'static str],
    /// Whether a file's length and header fit this format so exactly that its first bytes, which
    /// may look like another format's signature, do not count.
    has_exact_layout: fn(&InputFile) -> bool,
    /// Whether a file starts as this format does, whatever its extension.
    has_signature: fn(&InputFile) -> bool,
    reader: Reader,
}

#[derive(Clone, Copy, Debug)]
enum Reader {
    /// It adds materials to the model, and returns the one mesh that the file holds.
    Mesh(fn(InputFile, &LoadContext, &mut ModelBuilder) -> Result<RawMesh, ReadError>),
    /// It adds everything to the model by itself, nodes and meshes included.
    Scene(fn(InputFile, &LoadContext, &mut ModelBuilder) -> Result<(), ReadError>),
}

impl ModelFormat {
    /// Every format that is read.
    pub const ALL: &[Self] = &[
        Self {
            name: "OBJ",
            extensions: &["obj"],
            has_exact_layout: |_| false,
            has_signature: |_| false,
            reader: Reader::Mesh(obj::read),
        },
        Self {
            name: "PLY",
            extensions: &["ply"],
            has_exact_layout: |_| false,
            has_signature: |input| input.starts_with_word("ply"),
            reader: Reader::Mesh(ply::read),
        },
        Self {
            name: "STL",
            extensions: &["stl"],
            has_exact_layout: stl::has_exact_binary_size,
            has_signature: |input| input.starts_with_word("solid"),
            reader: Reader::Mesh(stl::read),
        },
        Self {
            name: "glTF",
            extensions: &["gltf", "glb", "vrm"],
            has_exact_layout: |_| false,
            has_signature: |input| input.head().starts_with(gltf::GLB_MAGIC),
            reader: Reader::Scene(gltf::read),
        },
    ];

    /// Its usual name, such as `glTF`.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// The extensions of its files, in lower case and without the dot.
    pub fn extensions(self) -> &'static [&'static str] {
        self.extensions
    }

    /// The format that a path's extension stands for, in upper or lower case.
    pub fn of_path(path: &Path) -> Option<Self> {
        let extension = path.extension()?;
        let matches = |known: &&str| extension.eq_ignore_ascii_case(known);
        Self::ALL.iter().copied().find(|format| format.extensions.iter().any(matches))
    }

    /// The names of all formats for use in a sentence, such as `OBJ, PLY or STL`.
    pub fn list_of_names() -> String {
        let names: Vec<&str> = Self::ALL.iter().map(|format| format.name).collect();
        let (last, others) = names.split_last().expect("there are several formats");
        format!("{} or {last}", others.join(", "))
    }

    /// Trusts a file's content where that is conclusive, and otherwise its extension.
    pub(super) fn detect(path: &Path, input: &InputFile) -> Result<Self, ReadError> {
        if input.len() == 0 {
            return Err(ReadError::file("the file is empty"));
        }
        let formats = || Self::ALL.iter().copied();
        formats()
            .find(|format| (format.has_exact_layout)(input))
            .or_else(|| formats().find(|format| (format.has_signature)(input)))
            .or_else(|| Self::of_path(path))
            .ok_or_else(|| ReadError::file(format!("not an {} file", Self::list_of_names())))
    }

    /// Reads a file of this format, and keeps a share of its geometry.
    pub(super) fn read(
        self,
        path: &Path,
        input: InputFile,
        share: Range<f64>,
        context: &LoadContext,
    ) -> Result<Scene, ReadError> {
        let mut model = ModelBuilder::new(path, input.len());
        match self.reader {
            Reader::Mesh(read) => {
                let raw = read(input, context, &mut model)?;
                // The first chunk falls to the first share, so only a later share may be empty.
                let needs_geometry = share.start == 0.0;
                model.add_mesh(context.build_mesh(raw, &model.scene.materials, share));
                model.scene.nodes.push(Node::new(model.name(), 0, DAffine3::IDENTITY));
                model.finish(needs_geometry)
            }
            Reader::Scene(read) => {
                read(input, context, &mut model)?;
                let needs_geometry = true;
                let mut scene = model.finish(needs_geometry)?;
                scene.keep_share(share);
                Ok(scene)
            }
        }
    }
}
