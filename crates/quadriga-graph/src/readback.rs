//! Copying a graph's results to host memory.

use quadriga_gpu::{Access, ImageDesc};

use crate::pass::Action;
use crate::resource::{Shape, UseKind};
use crate::{Graph, ImageId, ReadbackId, ResourceId};

/// The GPU whose copy of a resource is read back, unless another is named.
const PRIMARY: usize = 0;

impl Graph {
    /// Declares an image in host memory, tightly packed, for [`download`](Self::download) to fill.
    /// Pixels that nothing is downloaded to hold anything.
    pub fn host_image(&mut self, desc: ImageDesc) -> ReadbackId {
        self.declare_readback(Shape::Image(desc))
    }

    /// Copies the pixels of `image` that matter to the same places in `target`, straight from the
    /// GPU that wrote them. Several GPUs can fill one target, each with pixels of its own.
    pub fn download(&mut self, image: ImageId, target: ReadbackId) {
        self.add_download(image.0, PRIMARY, target);
    }

    /// Copies an image or a buffer to host memory of its own.
    pub fn read_back(&mut self, resource: impl Into<ResourceId>) -> ReadbackId {
        self.read_back_from(resource, PRIMARY)
    }

    /// Reads a resource back as a reader on the GPU with this index would find it. That matters
    /// where a pass on several GPUs gave each a result of its own.
    pub fn read_back_from(&mut self, resource: impl Into<ResourceId>, gpu: usize) -> ReadbackId {
        let resource = resource.into();
        let shape = self.resource(resource).map_or(Shape::Buffer(0), |declared| declared.shape);
        let target = self.declare_readback(shape);
        self.add_download(resource, gpu, target);
        target
    }

    pub(crate) fn readback_id(&self, index: usize) -> ReadbackId {
        ReadbackId(ResourceId { graph: self.id, index })
    }

    fn declare_readback(&mut self, shape: Shape) -> ReadbackId {
        self.readbacks.push(shape);
        self.readback_id(self.readbacks.len() - 1)
    }

    fn add_download(&mut self, resource: ResourceId, gpu: usize, target: ReadbackId) {
        let pass =
            self.pass("download").on(gpu).uses(resource, Access::COPY_SOURCE, UseKind::Read, None);
        pass.finish(Action::Download(target));
    }
}
