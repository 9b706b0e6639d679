//! Makes a renderer from a scene and its options.

use std::sync::Arc;

use quadriga::Result;
use quadriga::gpu::Gpus;
use quadriga_scene::Scene;

use crate::gpu_scenes::GpuScenes;
use crate::renderer::SceneRenderer;
use crate::surface_shader::SurfaceShader;

/// The options for a [`SceneRenderer`].
#[must_use]
pub struct SceneRendererBuilder<'a> {
    gpus: &'a Gpus,
    scene: Scene,
    material: Option<&'a SurfaceShader>,
    compresses: bool,
}

impl SceneRenderer {
    /// Takes a scene. Each GPU gets what it needs of it once a plan is known.
    pub fn new(gpus: &Gpus, scene: Scene) -> Result<Self> {
        Self::builder(gpus, scene).build()
    }

    /// Like [`new`](Self::new), with options.
    pub fn builder(gpus: &Gpus, scene: Scene) -> SceneRendererBuilder<'_> {
        SceneRendererBuilder { gpus, scene, material: None, compresses: false }
    }
}

impl<'a> SceneRendererBuilder<'a> {
    /// Sends every surface through `material`.
    pub fn material(self, material: &'a SurfaceShader) -> Self {
        Self { material: Some(material), ..self }
    }

    /// Block-compresses textures as they are loaded. That loses a little detail, and leaves an
    /// eighth of the memory for opaque colour, a quarter for other maps and half for opacity.
    pub fn compress_textures(self, compresses: bool) -> Self {
        Self { compresses, ..self }
    }

    /// Compiles the shaders.
    pub fn build(self) -> Result<SceneRenderer> {
        let scenes = GpuScenes::new(self.gpus, self.scene, self.material, self.compresses)?;
        Ok(SceneRenderer::of_scenes(Arc::new(scenes)))
    }
}
