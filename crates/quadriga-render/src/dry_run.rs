//! Declares a scene's costliest frame with nothing on the GPUs, so that its memory can be counted.
//!
//! The passes are the real renderer's own, so shadow maps, G-buffers, transparent layers and
//! effects are counted as they are allocated. Only what depends on the camera is replaced by its
//! worst case: every chunk is in view, and covers the whole picture.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use quadriga::graph::{Graph, ImageId};
use quadriga::{DryRun, Duty, Layer, Part, Renderer, Result, Stack, Task};

use crate::frame::FrameBuilder;
use crate::gpu_scenes::GpuScenes;
use crate::pipeline_key::PipelineKey;
use crate::view::View;

pub(crate) struct WorstCase {
    frames: FrameBuilder,
    view: View,
}

impl WorstCase {
    /// The dry run of frames like `view`, with textures taken to be compressed or not.
    pub fn new(scenes: &GpuScenes, view: &View, compresses: bool) -> Result<Self> {
        let empty = scenes.for_dry_run(&PipelineKey::new(&scenes.host, view), compresses)?;
        Ok(Self { frames: FrameBuilder::new(Arc::new(empty)), view: *view })
    }
}

impl Renderer for WorstCase {
    type View = ();

    fn prepare(&mut self, _: &[Duty]) -> Result<()> {
        self.frames.forget_results();
        for counter in (0..).map_while(|gpu| self.frames.scenes.undeclared_bytes(gpu)) {
            counter.store(0, Ordering::Relaxed);
        }
        Ok(())
    }

    fn memory(&self, duty: &Duty) -> u64 {
        self.frames.memory(duty)
    }

    fn draw(&mut self, graph: &mut Graph, part: &Part, (): &()) -> Result<Layer> {
        self.frames.draw(graph, part, &self.view)
    }

    fn shade(&mut self, graph: &mut Graph, stacks: &mut [Stack], (): &()) -> Result<()> {
        self.frames.shade(graph, stacks, &self.view)
    }

    fn post_reach(&self, (): &(), size: [u32; 2]) -> Option<u32> {
        self.frames.post_reach(&self.view, size)
    }

    fn post(&mut self, graph: &mut Graph, part: &Part, layer: &Layer, (): &()) -> Result<ImageId> {
        self.frames.post(graph, part, layer, &self.view)
    }

    fn tasks(&self, (): &()) -> Vec<Task> {
        self.frames.tasks(&self.view)
    }
}

impl DryRun for WorstCase {
    fn undeclared_bytes(&self, gpu: usize) -> u64 {
        self.frames.scenes.undeclared_bytes(gpu).map_or(0, |count| count.load(Ordering::Relaxed))
    }
}
