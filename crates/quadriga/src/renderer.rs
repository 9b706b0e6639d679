//! The trait that a renderer implements.

use std::ops::Range;

use quadriga_gpu::Gpu;
use quadriga_graph::{Graph, ImageId};

use crate::{Layer, Part, Plan, Result, Stack, Task};

/// Draws parts of frames. It need not know how a frame is split, beyond the part that it is given.
///
/// Only [`draw`](Self::draw) is needed. A frame goes through these steps:
///
/// 1. [`draw`](Self::draw) each part. Parts of the same pixels are merged by depth.
/// 2. [`shade`](Self::shade) what was merged. A pixel's samples are then averaged.
/// 3. [`post`](Self::post)-process each region.
///
/// The colour that the last step leaves must be a [`Layer::COLOR_FORMAT`] image.
pub trait Renderer {
    /// What changes from frame to frame, such as the camera. A team keeps a clone while the frame
    /// is in flight, to draw it again if a GPU is lost.
    type View: Clone;

    /// Gets ready for a plan, by building pipelines and uploading what each GPU may have to draw.
    /// It is called before the first frame and whenever the plan changes, as it does when a GPU is
    /// lost. Whatever is on a [lost](Gpu::is_lost) GPU is gone, and so is what the frames then in
    /// flight were to [keep](quadriga_graph::Kept::is_lost).
    fn prepare(&mut self, duties: &[Duty]) -> Result<()> {
        let _ = duties;
        Ok(())
    }

    /// The bytes that a GPU must hold for a duty, beside the images of frames. It must be quick,
    /// allocate nothing, and give no more for a part of some data than for all of it.
    ///
    /// With this, a team divides data that is too large for one GPU, and refuses a plan that cannot
    /// fit before [`prepare`](Self::prepare) is called.
    fn memory(&self, duty: &Duty) -> u64 {
        let _ = duty;
        0
    }

    /// A renderer that declares frames like the last one, from which a team bounds their memory.
    /// It is public for the built-in renderer alone.
    #[doc(hidden)]
    fn dry_run(&self) -> Option<Box<dyn DryRun>> {
        None
    }

    /// Adds the passes that draw `part` to `graph`, and returns the layer that they draw to.
    fn draw(&mut self, graph: &mut Graph, part: &Part, view: &Self::View) -> Result<Layer>;

    /// Adds what needs the nearest surface of all the data, such as deferred lighting, shadows and
    /// transparency. It is called for each sample, with a stack for each region of the screen.
    fn shade(&mut self, graph: &mut Graph, stacks: &mut [Stack], view: &Self::View) -> Result<()> {
        let _ = (graph, stacks, view);
        Ok(())
    }

    /// From how many pixels away [`post`](Self::post) reads in a picture of this size, or `None`
    /// if there is no post-processing.
    fn post_reach(&self, view: &Self::View, size: [u32; 2]) -> Option<u32> {
        let _ = (view, size);
        None
    }

    /// Adds the passes that finish the region of `part`, and returns its colour. `layer` holds the
    /// picture as far as the reach around it, whichever GPUs drew that.
    fn post(
        &mut self,
        graph: &mut Graph,
        part: &Part,
        layer: &Layer,
        view: &Self::View,
    ) -> Result<ImageId> {
        let _ = (graph, part, view);
        Ok(layer.color())
    }

    /// The tasks that a plan may [offload](crate::Offload). Declare each one's passes
    /// [in its name](Graph::in_task), on the GPU that [`Part::task`] gives. Describe each with the
    /// methods of [`Task`], so that `auto` can predict what moving it gains.
    fn tasks(&self, view: &Self::View) -> Vec<Task> {
        let _ = view;
        Vec::new()
    }
}

/// Declares the passes of another renderer's costliest frame, and needs nothing on any GPU for
/// that. Its graphs never run, and its parts may be for GPUs that do not exist.
///
/// [`prepare`](Renderer::prepare) is called before each frame, with no duties.
/// It is public for the built-in renderer alone.
#[doc(hidden)]
pub trait DryRun: Renderer<View = ()> {
    /// The most that the last frame takes on a GPU beside the resources of its graph.
    fn undeclared_bytes(&self, gpu: usize) -> u64;

    /// Whether the real renderer's frames are sure to take no more.
    fn is_upper_bound(&self) -> bool {
        true
    }
}

/// A GPU's residency request: the data and the tasks that a plan may ask of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[doc(alias("residency", "working set"))]
pub struct Duty {
    /// The GPU.
    pub gpu: Gpu,
    /// Holds the [`Part::data`] of every part that it will draw. Empty if it only does tasks.
    pub data: Range<f64>,
    /// The names of the offloaded tasks, of which it may get any item.
    pub tasks: Vec<String>,
    /// The memory budget: the most bytes that the renderer should hold there. It may keep data of
    /// earlier duties within this. If that is no more than the duty's [memory](Renderer::memory), it
    /// should also let go of the results that it has kept and can make again.
    #[doc(alias = "budget")]
    pub room: u64,
}

impl Duty {
    pub(crate) fn new(plan: &Plan, gpu: &Gpu, data: Range<f64>, room: u64) -> Self {
        let tasks = plan.offloads.iter().map(|offload| offload.task.clone()).collect();
        Self { gpu: gpu.clone(), data, tasks, room }
    }
}

/// The tasks of a frame of this size: the renderer's own, and post-processing.
/// It is public only for the other crates of Quadriga.
#[doc(hidden)]
pub fn all_tasks<R: Renderer + ?Sized>(renderer: &R, view: &R::View, size: [u32; 2]) -> Vec<Task> {
    let mut tasks = renderer.tasks(view);
    let has_post = renderer.post_reach(view, size).is_some();
    tasks.push(Task::new(Task::POST, usize::from(has_post)));
    tasks
}
