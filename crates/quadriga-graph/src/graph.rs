use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use quadriga_gpu::{Access, ImageDesc};

use crate::pass::{Action, Effect, PassBuilder, PassDecl};
use crate::{Machine, Region, Result, Schedule};

/// An image or a buffer of one [`Graph`]. It means nothing to another graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ResourceId {
    graph: u32,
    pub(crate) index: usize,
}

/// An image of one [`Graph`]. It means nothing to another graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ImageId(ResourceId);

/// A buffer of one [`Graph`]. It means nothing to another graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BufferId(ResourceId);

/// Host memory that one [`Graph`] fills, to be taken from its [`Finished`](crate::Finished).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ReadbackId(pub(crate) ResourceId);

impl From<ImageId> for ResourceId {
    fn from(image: ImageId) -> Self {
        image.0
    }
}

impl From<BufferId> for ResourceId {
    fn from(buffer: BufferId) -> Self {
        buffer.0
    }
}

/// An [`ImageId`] or a [`BufferId`].
pub trait Resource: Copy + Into<ResourceId> {
    #[doc(hidden)]
    fn from_id(id: ResourceId) -> Self;
}

impl Resource for ImageId {
    fn from_id(id: ResourceId) -> Self {
        Self(id)
    }
}

impl Resource for BufferId {
    fn from_id(id: ResourceId) -> Self {
        Self(id)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Shape {
    Image(ImageDesc),
    Buffer(u64),
}

impl Shape {
    pub fn is_image(self) -> bool {
        matches!(self, Self::Image(_))
    }

    pub fn bytes(self) -> u64 {
        match self {
            Self::Image(desc) => desc.bytes(),
            Self::Buffer(bytes) => bytes,
        }
    }
}

pub(crate) struct ResourceDecl {
    pub name: Arc<str>,
    pub shape: Shape,
    pub clear: [f32; 4],
    /// The pixels that matter. Empty for a buffer.
    pub region: Region,
}

/// The passes of one frame, and the images and buffers that pass between them.
///
/// A resource exists on each GPU that uses it, and only for this frame unless it is
/// [kept](Self::keep). A pass reads what the last pass declared before it wrote; if there is none,
/// it reads the resource's final contents, so passes may be declared in any order.
pub struct Graph {
    id: u32,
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

    /// Declares an image of one level.
    pub fn image(&mut self, name: &str, desc: ImageDesc) -> ImageId {
        ImageId(self.declare(name, Shape::Image(desc), desc.rect().into()))
    }

    /// Declares a buffer of at least `bytes`. It may be larger, so give a shader its count of
    /// elements rather than have it ask `arrayLength`.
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
            let kept = &mut self.resources[image.0.index].region;
            *kept = kept.intersection(region);
        }
    }

    /// Starts to declare a pass. The name labels it in errors, timings and debuggers.
    pub fn pass(&mut self, name: &str) -> PassBuilder<'_> {
        PassBuilder::new(self, name)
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

    /// Declares an image in host memory, tightly packed, for [`download`](Self::download) to fill.
    /// Pixels that nothing is downloaded to hold anything.
    pub fn host_image(&mut self, desc: ImageDesc) -> ReadbackId {
        self.declare_readback(Shape::Image(desc))
    }

    /// Copies the pixels of `image` that matter to the same places in `target`, straight from the
    /// GPU that wrote them. Several GPUs can fill one target, each with pixels of its own.
    pub fn download(&mut self, image: ImageId, target: ReadbackId) {
        self.add_download(image.0, 0, target);
    }

    /// Copies an image or a buffer to host memory of its own.
    pub fn read_back(&mut self, resource: impl Into<ResourceId>) -> ReadbackId {
        self.read_back_from(resource, 0)
    }

    /// The same as a reader on the GPU with this index would find it. That differs where a pass
    /// on several GPUs gave each a result of its own.
    pub fn read_back_from(&mut self, resource: impl Into<ResourceId>, gpu: usize) -> ReadbackId {
        let resource = resource.into();
        let shape = self.resource(resource).map_or(Shape::Buffer(0), |declared| declared.shape);
        let target = self.declare_readback(shape);
        self.add_download(resource, gpu, target);
        target
    }

    /// Works out how `machine` would run the graph. This needs no GPU.
    pub fn compile(&self, machine: &Machine) -> Result<Schedule> {
        crate::compile::compile(self, machine)
    }

    pub(crate) fn owns(&self, resource: ResourceId) -> bool {
        resource.graph == self.id
    }

    pub(crate) fn resource(&self, resource: ResourceId) -> Option<&ResourceDecl> {
        self.resources.get(resource.index).filter(|_| self.owns(resource))
    }

    pub(crate) fn readback_id(&self, index: usize) -> ReadbackId {
        ReadbackId(ResourceId { graph: self.id, index })
    }

    pub(crate) fn declare(&mut self, name: &str, shape: Shape, region: Region) -> ResourceId {
        self.resources.push(ResourceDecl { name: name.into(), shape, clear: [0.0; 4], region });
        ResourceId { graph: self.id, index: self.resources.len() - 1 }
    }

    fn declare_readback(&mut self, shape: Shape) -> ReadbackId {
        self.readbacks.push(shape);
        self.readback_id(self.readbacks.len() - 1)
    }

    fn add_download(&mut self, resource: ResourceId, gpu: usize, target: ReadbackId) {
        let pass =
            self.pass("download").on(gpu).uses(resource, Access::COPY_SOURCE, Effect::Read, None);
        pass.finish(Action::Download(target));
    }
}
