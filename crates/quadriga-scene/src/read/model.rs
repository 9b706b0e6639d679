//! The scene of one model file, which its reader fills.

use std::path::Path;

use super::error::ReadError;
use super::input::folder_of;
use super::limits;
use super::warnings::Warnings;
use crate::build::BuiltMesh;
use crate::texture::TextureError;
use crate::{Scene, Texture};

/// The scene of one file while it is read.
pub(super) struct ModelBuilder<'a> {
    pub path: &'a Path,
    pub scene: Scene,
    /// The bytes of the file and its buffers, by which its [limits] grow.
    pub data_size: u64,
    pub warnings: Warnings,
    /// The primitives left out because a vertex is not finite.
    dropped: usize,
}

impl<'a> ModelBuilder<'a> {
    pub fn new(path: &'a Path, file_size: u64) -> Self {
        Self {
            path,
            scene: Scene::default(),
            data_size: file_size,
            warnings: Warnings::default(),
            dropped: 0,
        }
    }

    pub fn folder(&self) -> &'a Path {
        folder_of(self.path)
    }

    pub fn name(&self) -> String {
        self.path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub fn add_mesh(&mut self, BuiltMesh { mesh, dropped }: BuiltMesh) {
        self.scene.meshes.push(mesh);
        self.dropped += dropped;
    }

    /// Checks the scene against the limits, and that it draws something if it `needs_geometry`.
    pub fn finish(mut self, needs_geometry: bool) -> Result<Scene, ReadError> {
        for node in &mut self.scene.nodes {
            node.mesh.take_if(|mesh| self.scene.meshes[*mesh].chunks.is_empty());
        }
        let is_drawn = self.scene.nodes.iter().any(|node| node.mesh.is_some());
        match (is_drawn || !needs_geometry, self.dropped) {
            (false, 0) => return Err(ReadError::file("the file holds no geometry")),
            (false, _) => {
                return Err(ReadError::file("every primitive has a vertex that is not finite"));
            }
            (true, 0) => {}
            (true, count) => {
                self.warn(format!("primitives left out because a vertex is not finite: {count}"))
            }
        }
        limits::check_scene(&self.scene, self.data_size)?;
        Ok(Scene { warnings: self.warnings.finish(self.path), ..self.scene })
    }

    /// A missing texture or one of an unknown kind is a warning, and a damaged one an error.
    pub fn accept_texture(
        &mut self,
        texture: Result<Texture, TextureError>,
    ) -> Result<Option<Texture>, ReadError> {
        match texture {
            Ok(texture) => return Ok(Some(texture)),
            Err(TextureError::Damaged(cause)) => return Err(ReadError::file(cause)),
            Err(TextureError::Unsupported(cause)) => {
                self.warn(format!("{cause}; drawing without it"))
            }
        }
        Ok(None)
    }

    pub fn warn(&mut self, warning: impl std::fmt::Display) {
        self.warnings.add(format!("{}: {warning}", self.path.display()));
    }
}
