//! Declaring a pass.

use quadriga_gpu::{Access, GpuMask, QueueKind};

use super::{Action, PassDecl};
use crate::resource::{Shape, Use, UseKind};
use crate::{Graph, ImageId, Pass, RawPass, Region, ResourceId, Result};

/// One or more images that a pass can draw to.
pub trait DrawTargets {
    /// The colour images in the order of their `@location`s, and at most one depth image.
    fn images(&self) -> impl IntoIterator<Item = ImageId>;
}

impl DrawTargets for ImageId {
    fn images(&self) -> impl IntoIterator<Item = ImageId> {
        [*self]
    }
}

impl<T: DrawTargets> DrawTargets for &T {
    fn images(&self) -> impl IntoIterator<Item = ImageId> {
        T::images(self)
    }
}

/// Declares a pass. By default it runs on the graphics queue of the primary GPU.
#[must_use = "a pass joins its graph when `record` or `broadcast` is called"]
pub struct PassBuilder<'g> {
    graph: &'g mut Graph,
    /// Its action does nothing until it is finished.
    pub(crate) declared: PassDecl,
}

impl Graph {
    /// Starts to declare a pass. The name labels it in errors, timings and debuggers.
    #[doc(alias = "add_pass")]
    pub fn pass(&mut self, name: &str) -> PassBuilder<'_> {
        PassBuilder::new(self, name)
    }
}

impl<'g> PassBuilder<'g> {
    fn new(graph: &'g mut Graph, name: &str) -> Self {
        let declared = PassDecl {
            name: name.into(),
            task: graph.task.clone(),
            gpus: GpuMask::single(0),
            queue: QueueKind::Graphics,
            uses: Vec::new(),
            always: false,
            submit_after: false,
            in_order: false,
            key: graph.passes.last().map_or(0, |last| last.key),
            waits_for_signal: false,
            always_stores: false,
            action: Action::Record(Box::new(|_| Ok(()))),
        };
        Self { graph, declared }
    }

    /// Runs it on the GPU with this index, or on each GPU of a mask. A reader on one of those
    /// gets that GPU's own result, and a reader elsewhere the first one's.
    #[doc(alias("device mask", "affinity"))]
    pub fn on(mut self, gpus: impl Into<GpuMask>) -> Self {
        self.declared.gpus = gpus.into();
        self
    }

    /// Runs it on this kind of queue, or on the graphics queue of a GPU that has none.
    pub fn queue(mut self, queue: QueueKind) -> Self {
        self.declared.queue = queue;
        self
    }

    /// Reads an image as a texture, or a buffer as storage.
    pub fn read(self, resource: impl Into<ResourceId>) -> Self {
        let resource = resource.into();
        let access = match self.graph.resource(resource).map(|declared| declared.shape) {
            Some(Shape::Image(_)) => Access::SAMPLED,
            _ => Access::STORAGE_READ,
        };
        self.read_as(resource, access)
    }

    /// Reads each of several resources, or one that is optional, as [`read`](Self::read) does.
    pub fn read_all(self, resources: impl IntoIterator<Item: Into<ResourceId>>) -> Self {
        resources.into_iter().fold(self, Self::read)
    }

    /// Reads only these pixels of a texture, so that no others cross a link.
    pub fn read_region(self, image: ImageId, region: &Region) -> Self {
        self.read_region_as(image, region, Access::SAMPLED)
    }

    /// Reads only these pixels of an image, in the given way. With [`Access::DEPTH_TARGET`], the
    /// pass draws against the image and must leave it unchanged.
    pub fn read_region_as(self, image: ImageId, region: &Region, access: Access) -> Self {
        self.uses(image.into(), access, UseKind::Read, Some(region.clone()))
    }

    /// Reads a resource in the given way.
    pub fn read_as(self, resource: impl Into<ResourceId>, access: Access) -> Self {
        self.uses(resource.into(), access, UseKind::Read, None)
    }

    /// Writes a resource as storage. What it held before is lost.
    pub fn write(self, resource: impl Into<ResourceId>) -> Self {
        self.write_as(resource, Access::STORAGE_WRITE)
    }

    /// Writes a resource in the given way. What it held before is lost. With a target's access,
    /// the pass draws to it without a clear, and must cover every pixel that matters.
    pub fn write_as(self, resource: impl Into<ResourceId>, access: Access) -> Self {
        self.uses(resource.into(), access, UseKind::Replace, None)
    }

    /// Changes, as storage, what an earlier pass wrote.
    pub fn modify(self, resource: impl Into<ResourceId>) -> Self {
        self.uses(resource.into(), Access::STORAGE_WRITE, UseKind::Modify, None)
    }

    /// Draws to images: over what an earlier pass wrote, or else over their clear value. Drawing
    /// has begun when the closure is called.
    pub fn draw_to(self, targets: impl DrawTargets) -> Self {
        targets.images().into_iter().fold(self, |pass, image| {
            let is_depth = pass.graph.desc(image).is_some_and(|desc| desc.format.is_depth());
            let access = if is_depth { Access::DEPTH_TARGET } else { Access::COLOR_TARGET };
            pass.uses(image.into(), access, UseKind::Draw, None)
        })
    }

    /// Marks it as having side effects, so that it runs even if nothing reads what it writes.
    #[doc(alias("side effect", "never cull"))]
    pub fn always(mut self) -> Self {
        self.declared.always = true;
        self
    }

    /// Ends the queue's submission after this pass. Systems reset a GPU that spends about two
    /// seconds in one submission, so split long work into passes that do this.
    pub fn submit_after(mut self) -> Self {
        self.declared.submit_after = true;
        self
    }

    /// Runs it only after all that earlier frames have on its queue. A pass needs this if it uses
    /// something from outside the graph that changes from frame to frame.
    /// [Background work](Graph::keep) is waited for only if it is in order too.
    pub fn in_order(mut self) -> Self {
        self.declared.in_order = true;
        self
    }

    /// Sets its sort key: it counts as declared after the passes with keys up to this one, and
    /// before the rest.
    ///
    /// Threads that share a graph then get one order whatever their timing. A pass without a key
    /// takes the highest so far.
    #[doc(alias = "sort key")]
    pub fn key(mut self, key: u64) -> Self {
        self.declared.key = key;
        self
    }

    /// Adds the pass to its graph. `record` is called later, once for each GPU that runs the pass,
    /// on that GPU's own thread.
    pub fn record(self, record: impl Fn(&mut Pass<'_>) -> Result<()> + Send + Sync + 'static) {
        self.finish(Action::Record(Box::new(record)));
    }

    /// Adds the pass to its graph, to be recorded with Vulkan's own commands. `record` is called
    /// as that of [`record`](Self::record) is.
    ///
    /// It finds that:
    ///
    /// - The [command buffer](quadriga_gpu::Commands::raw_command_buffer) is recording, outside any
    ///   render pass.
    /// - Each declared image is in its [layout](quadriga_gpu::raw::RawImage::layout) and belongs to
    ///   this queue. Barriers before and after the pass order it against all other work.
    /// - Within the [area](RawPass::area), each target of [`draw_to`](Self::draw_to) holds what
    ///   earlier passes drew, or else its clear value. So load it, and store it.
    ///
    /// Besides the [rules](quadriga_gpu::raw) for raw handles, it must:
    ///
    /// - Leave the command buffer so, with every query and label ended and each image in the
    ///   layout in which it was found.
    /// - Use the declared resources only as declared, and their handles only in this call. Later
    ///   frames get other images.
    /// - Place the barriers between its own commands.
    pub fn record_raw(
        self,
        record: impl Fn(&mut RawPass<'_>) -> Result<()> + Send + Sync + 'static,
    ) {
        self.finish(Action::RecordRaw(Box::new(record)));
    }

    pub(crate) fn draws(&self) -> bool {
        let targets = Access::COLOR_TARGET | Access::DEPTH_TARGET;
        self.declared.uses.iter().any(|used| used.access.intersects(targets))
    }

    pub(crate) fn uses(
        mut self,
        resource: ResourceId,
        access: Access,
        effect: UseKind,
        region: Option<Region>,
    ) -> Self {
        self.declared.uses.push(Use { resource, access, effect, region });
        self
    }

    pub(crate) fn finish(self, action: Action) {
        let Self { graph, declared } = self;
        let place = graph.passes.partition_point(|other| other.key <= declared.key);
        graph.passes.insert(place, PassDecl { action, ..declared });
    }
}
