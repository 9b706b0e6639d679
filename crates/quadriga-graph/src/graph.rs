use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use quadriga_gpu::ImageDesc;

use crate::pass::PassDecl;
use crate::resource::{ResourceDecl, Shape};
use crate::{BufferId, ImageId, Region, ResourceId};

/// A frame graph: the passes of one frame, and the images and buffers that pass between them.
///
/// A resource exists on each GPU that uses it, and only for this frame unless it is
/// [kept](Self::keep). A pass reads what the last pass declared before it wrote; if there is none,
/// it reads the resource's final contents, so passes may be declared in any order.
#[doc(alias("frame graph", "render graph"))]
pub struct Graph {
    pub(crate) id: u32,
    pub(crate) resources: Vec<ResourceDecl>,
    pub(crate) readbacks: Vec<Shape>,
    pub(crate) passes: Vec<PassDecl>,
    /// The task that passes declared now belong to.
    pub(crate) task: Option<Arc<str>>,
}

impl Default for Graph {
    fn default() -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        let id = NEXT.fetch_add(1, Ordering::Relaxed);
        Self { id, resources: Vec::new(), readbacks: Vec::new(), passes: Vec::new(), task: None }
    }
}

impl Graph {
    /// An empty graph.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares a transient image of one level.
    pub fn image(&mut self, name: &str, desc: ImageDesc) -> ImageId {
        ImageId(self.declare(name, Shape::Image(desc), desc.rect().into()))
    }

    /// Declares a transient buffer of at least `bytes`. It may be larger, so give a shader its
    /// count of elements rather than have it ask `arrayLength`.
    pub fn buffer(&mut self, name: &str, bytes: u64) -> BufferId {
        BufferId(self.declare(name, Shape::Buffer(bytes), Region::default()))
    }

    /// The shape of one of this graph's images.
    pub fn desc(&self, image: ImageId) -> Option<ImageDesc> {
        match self.resource(image.0)?.shape {
            Shape::Image(desc) => Some(desc),
            Shape::Buffer(_) => None,
        }
    }

    /// Sets what an image holds before the first pass draws to it. The default is zero, which for
    /// reversed depth is the far end.
    pub fn clear_to(&mut self, image: ImageId, value: [f32; 4]) {
        if self.owns(image.0) {
            self.resources[image.0.index].clear = value;
        }
    }

    /// Says that only these pixels of an image matter. Drawing is then limited to their bounds,
    /// and no others are transferred.
    pub fn restrict(&mut self, image: ImageId, region: &Region) {
        if self.owns(image.0) {
            let pixels = &mut self.resources[image.0.index].region;
            *pixels = pixels.intersection(region);
        }
    }

    /// Counts the passes that `declare` adds, and their transfers, as the named task in the
    /// frame's [`Span`](crate::Span)s.
    pub fn in_task<T>(&mut self, task: &str, declare: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.task.replace(task.into());
        let result = declare(self);
        self.task = outer;
        result
    }

    /// The names of the passes that have been declared, in that order.
    pub fn pass_names(&self) -> impl ExactSizeIterator<Item = &Arc<str>> {
        self.passes.iter().map(|pass| &pass.name)
    }

    pub(crate) fn owns(&self, resource: ResourceId) -> bool {
        resource.graph == self.id
    }

    pub(crate) fn resource(&self, resource: ResourceId) -> Option<&ResourceDecl> {
        self.resources.get(resource.index).filter(|_| self.owns(resource))
    }

    pub(crate) fn declare(&mut self, name: &str, shape: Shape, region: Region) -> ResourceId {
        self.resources.push(ResourceDecl { name: name.into(), shape, clear: [0.0; 4], region });
        ResourceId { graph: self.id, index: self.resources.len() - 1 }
    }
}
