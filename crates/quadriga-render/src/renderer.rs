//! The public face of the renderer. The passes of a frame are declared in `frame.rs`.

use std::sync::Arc;

use glam::DVec3;
use quadriga::graph::{Graph, ImageId};
use quadriga::{DryRun, Duty, Layer, Part, Renderer, Result, Stack, Task};
use quadriga_scene::{Camera, Scene};

use crate::dry_run::WorstCase;
use crate::frame::FrameBuilder;
use crate::gpu_scenes::GpuScenes;
use crate::host_scene::ALL_DATA;
use crate::view::View;
use crate::{shadows, swarm};

/// Draws a scene. Clones share what is on the GPUs, so several teams need only one copy.
///
/// [`SceneTask::ALL`](crate::SceneTask::ALL) lists the tasks that a plan can move to another GPU.
pub struct SceneRenderer {
    frames: FrameBuilder,
}

impl Clone for SceneRenderer {
    fn clone(&self) -> Self {
        Self::of_scenes(self.scenes().clone())
    }
}

impl SceneRenderer {
    /// The task with an item for each light that casts shadows. It can be late.
    pub const SHADOWS: &str = shadows::TASK;
    /// The task that moves a swarm. Offloaded, it works a frame ahead on a compute queue.
    pub const COMPUTE: &str = swarm::TASK;

    pub(crate) fn of_scenes(scenes: Arc<GpuScenes>) -> Self {
        Self { frames: FrameBuilder::new(scenes) }
    }

    pub(crate) fn scenes(&self) -> &Arc<GpuScenes> {
        &self.frames.scenes
    }

    /// The scene.
    pub fn scene(&self) -> &Scene {
        &self.scenes().host.scene
    }

    /// Whether the picture changes with [`View::time`].
    pub fn is_animated(&self) -> bool {
        let host = &self.scenes().host;
        host.casters_move || host.lights_move() || host.scene.backdrop.is_some()
    }

    /// What had to be scaled down or left out so far, and why.
    pub fn warnings(&self) -> Vec<String> {
        self.scenes().warnings()
    }

    /// The GPU memory that the whole scene takes, on the GPU where that is most.
    pub fn bytes(&self) -> u64 {
        self.max_bytes(self.scenes().storage.compresses)
    }

    /// The GPU memory that the whole scene would take with
    /// [compressed](crate::SceneRendererBuilder::compress_textures) textures, on the GPU where that
    /// is most.
    pub fn compressed_bytes(&self) -> u64 {
        self.max_bytes(true)
    }

    /// Frees all that it and its clones hold on the GPUs. A new team loads the scene again. It is
    /// public only for the other crates of Quadriga.
    #[doc(hidden)]
    pub fn unload(&mut self) {
        self.frames.forget_results();
        self.scenes().unload();
    }

    /// Whether a clone has freed or replaced data that this renderer was prepared with, so that its
    /// team must set its plan again. It is public only for the other crates of Quadriga.
    #[doc(hidden)]
    pub fn has_lost_data(&self) -> bool {
        self.frames.has_lost_data()
    }

    /// The dry run of frames like `view`, with textures taken to be compressed or not. It is public
    /// only for the other crates of Quadriga.
    #[doc(hidden)]
    pub fn dry_run_of(&self, view: &View, compresses: bool) -> Result<Box<dyn DryRun>> {
        Ok(Box::new(WorstCase::new(self.scenes(), view, compresses)?))
    }

    fn max_bytes(&self, compressed: bool) -> u64 {
        let scenes = self.scenes();
        scenes.gpus.iter().map(|gpu| scenes.bytes_if(gpu, ALL_DATA, compressed)).max().unwrap_or(0)
    }
}

impl Renderer for SceneRenderer {
    type View = View;

    fn prepare(&mut self, duties: &[Duty]) -> Result<()> {
        self.frames.prepare(duties)
    }

    fn memory(&self, duty: &Duty) -> u64 {
        self.frames.memory(duty)
    }

    fn dry_run(&self) -> Option<Box<dyn DryRun>> {
        // A dry run takes everything to be in view, so the camera does not matter.
        let any_camera = Camera::new(DVec3::Z, DVec3::ZERO, DVec3::Y, 30.0);
        let view = self.frames.last_view.unwrap_or(View::new(any_camera));
        self.dry_run_of(&view, self.scenes().storage.compresses).ok()
    }

    fn draw(&mut self, graph: &mut Graph, part: &Part, view: &View) -> Result<Layer> {
        self.frames.draw(graph, part, view)
    }

    fn shade(&mut self, graph: &mut Graph, stacks: &mut [Stack], view: &View) -> Result<()> {
        self.frames.shade(graph, stacks, view)
    }

    fn post_reach(&self, view: &View, size: [u32; 2]) -> Option<u32> {
        self.frames.post_reach(view, size)
    }

    fn post(
        &mut self,
        graph: &mut Graph,
        part: &Part,
        layer: &Layer,
        view: &View,
    ) -> Result<ImageId> {
        self.frames.post(graph, part, layer, view)
    }

    fn tasks(&self, view: &View) -> Vec<Task> {
        self.frames.tasks(view)
    }
}
