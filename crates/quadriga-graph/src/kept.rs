//! Results that outlive their frame.
//!
//! What is kept never changes again, so any number of later frames can read it at once, in any
//! order and on any GPU. Something that evolves, such as a simulation, reads the last frame's
//! result and keeps a new one.

use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use quadriga_gpu::{Access, QueueKind};

use crate::pass::Action;
use crate::persistent::{Availability, KeepGuard, PersistentResource};
use crate::resource::{Shape, UseKind};
use crate::{Graph, Region, Resource};

/// A persistent (history) resource: an image or a buffer as one frame left it.
///
/// Later frames can [recall](Graph::recall) it. Its memory is reused once all clones are dropped
/// and those frames have finished.
#[doc(alias("persistent resource", "history resource", "temporal resource"))]
#[derive(Clone)]
pub struct Kept<R> {
    persistent: Arc<PersistentResource>,
    kind: PhantomData<R>,
}

impl<R> Kept<R> {
    /// The index of the GPU that holds it.
    pub fn gpu(&self) -> usize {
        self.persistent.gpu
    }

    /// Whether it has been made, so that a frame that recalls it will not wait. A task that takes
    /// several frames goes on using its last result until the next is ready.
    pub fn is_ready(&self) -> bool {
        self.persistent.is_ready()
    }

    /// Whether it can never be recalled, because its frame failed or was never submitted, or its
    /// GPU is lost.
    pub fn is_lost(&self) -> bool {
        self.persistent.is_lost()
    }
}

impl<R> fmt::Debug for Kept<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} kept on GPU {}", self.persistent.name, self.persistent.gpu)
    }
}

impl Graph {
    /// Exports a resource to later frames: keeps what the passes so far have written to it, on the
    /// GPU with this index. No later pass may write it.
    ///
    /// Passes that are needed for nothing else are *background work*. They run after the others of
    /// their queue, their frame is delivered without waiting for them, and later frames overtake
    /// them while they wait for another GPU.
    #[doc(alias("export", "extract", "persist"))]
    pub fn keep<R: Resource>(&mut self, resource: R, gpu: usize) -> Kept<R> {
        let origin = resource.into();
        let (name, shape, region) = match self.resource(origin) {
            Some(declared) => (declared.name.clone(), declared.shape, declared.region.clone()),
            None => ("nothing".into(), Shape::Buffer(0), Region::default()),
        };
        let persistent = Arc::new(PersistentResource {
            name,
            gpu,
            memory: OnceLock::new(),
            producers: OnceLock::new(),
            availability: Mutex::new(Availability::Waiting),
            origin,
            shape,
            region,
        });

        // A buffer belongs to all queues, so none has to wait for the one that wrote it.
        let writer = self.passes.iter().rfind(|pass| pass.writes(origin));
        let (queue, access) = match writer {
            _ if shape.is_image() => (QueueKind::Graphics, Access::SAMPLED),
            Some(writer) if writer.gpus.contains(gpu) => (writer.queue, Access::COPY_SOURCE),
            _ => (QueueKind::Transfer, Access::COPY_SOURCE),
        };
        (self.pass("keep").on(gpu).queue(queue).read_as(origin, access))
            .finish(Action::Keep(KeepGuard(persistent.clone())));
        Kept { persistent, kind: PhantomData }
    }

    /// Imports what an earlier frame kept, for this graph's passes to read on any GPU. On the GPU
    /// that holds an image, only the graphics queue can read it.
    #[doc(alias = "import")]
    pub fn recall<R: Resource>(&mut self, kept: &Kept<R>) -> R {
        let persistent = &kept.persistent;
        if self.owns(persistent.origin) {
            return R::from_id(persistent.origin);
        }
        let known = self.passes.iter().find(|pass| match &pass.action {
            Action::Recall { persistent: other, .. } => Arc::ptr_eq(other, persistent),
            _ => false,
        });
        if let Some(pass) = known {
            return R::from_id(pass.uses[0].resource);
        }
        let resource = self.declare(&persistent.name, persistent.shape, persistent.region.clone());
        // The lowest key puts it before every pass that may read it.
        let pass = self.pass("recall").key(0).on(persistent.gpu);
        pass.uses(resource, Access::empty(), UseKind::Replace, None).finish(Action::Recall {
            persistent: persistent.clone(),
            is_ready: persistent.is_ready(),
        });
        R::from_id(resource)
    }

    /// What the pass with this index keeps or recalls.
    pub(crate) fn persistent(&self, pass: usize) -> Option<&Arc<PersistentResource>> {
        match &self.passes[pass].action {
            Action::Keep(KeepGuard(persistent)) | Action::Recall { persistent, .. } => {
                Some(persistent)
            }
            _ => None,
        }
    }
}
