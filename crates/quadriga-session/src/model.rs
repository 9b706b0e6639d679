//! A scene that has been read and lit.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use quadriga::gpu::Gpus;
use quadriga_render::{SceneRenderer, View};
use quadriga_scene::Scene;

use crate::event::Listener;
use crate::lighting::LightingFiles;
use crate::{Error, Event, Options, Result, ViewPath};

/// A lit scene with its renderer. Clones share the scene, and whatever of it is on the GPUs.
#[derive(Clone)]
pub(crate) struct Model {
    pub renderer: SceneRenderer,
    pub origin: Origin,
    /// The warnings that have been sent, so that each is sent once however often it is uploaded.
    warned: Arc<Mutex<HashSet<String>>>,
}

/// Where a scene came from.
#[derive(Clone, Default)]
pub(crate) struct Origin {
    pub is_built_in: bool,
    /// The paths that the user named, beside which the scene lists the files that they led to.
    pub paths: Vec<PathBuf>,
    pub read_time: Duration,
}

impl Model {
    pub fn new(
        gpus: &Gpus,
        options: &Options,
        mut scene: Scene,
        files: LightingFiles,
        origin: Origin,
    ) -> Result<Self> {
        scene.validate()?;
        options.lighting.apply(&mut scene, files.panorama, options.up_axis());
        let mut builder =
            SceneRenderer::builder(gpus, scene).compress_textures(options.compress_textures);
        if let Some(material) = &files.material {
            builder = builder.material(material);
        }
        Ok(Self { renderer: builder.build()?, origin, warned: Arc::default() })
    }

    /// Sends the warnings of the scene's upload, such as that of a texture too large for a GPU.
    pub fn warn_of_upload(&self, options: &Options, listener: &Listener) -> Result<()> {
        if options.strict {
            return warn_of_input(&self.renderer.warnings(), options, listener);
        }
        self.send_new_warnings(listener);
        Ok(())
    }

    /// Sends those warnings of the scene's uploads that have not been sent yet.
    pub fn send_new_warnings(&self, listener: &Listener) {
        let mut warnings = self.renderer.warnings();
        warnings.retain(|warning| self.warned.lock().insert(warning.clone()));
        warnings.into_iter().for_each(|warning| listener.send(Event::InputWarning(warning)));
    }

    /// Every file that the scene was made from.
    pub fn files(&self, options: &Options) -> Vec<PathBuf> {
        let read = &self.renderer.scene().source_files;
        [&self.origin.paths[..], read, &options.lighting.files()].concat()
    }

    pub fn view_path(&self, options: &Options, degrees_per_frame: f64) -> Result<ViewPath> {
        if !degrees_per_frame.is_finite() {
            return Err(Error::usage("the camera's turn in each frame must be finite"));
        }
        let scene = self.renderer.scene();
        let mut camera_options = options.camera;
        // A built-in scene's own camera would not be upright if another direction were up.
        if self.origin.is_built_in && options.up.is_none() && !scene.cameras.is_empty() {
            camera_options.index.get_or_insert(0);
        }
        let [width, height] = options.plan.eye_size(options.size).map(f64::from);
        let camera = camera_options.place(scene, options.up, width / height)?;

        let mut first = View::new(camera);
        first.sky_up = options.up_axis();
        let flight = scene.camera_path.clone().filter(|_| scene.cameras.first() == Some(&camera));
        Ok(ViewPath::new(first, flight, degrees_per_frame))
    }
}

/// Sends warnings about a model, or fails with them if the options are strict.
pub(crate) fn warn_of_input(
    warnings: &[String],
    options: &Options,
    listener: &Listener,
) -> Result<()> {
    if options.strict && !warnings.is_empty() {
        return Err(Error::Strict(warnings.to_vec()));
    }
    warnings.iter().for_each(|warning| listener.send(Event::InputWarning(warning.clone())));
    Ok(())
}
