//! Results that outlive their frame.
//!
//! What is kept never changes again, so any number of later frames can read it at once, in any
//! order and on any GPU. Something that evolves, such as a simulation, reads the last frame's
//! result and keeps a new one.

use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use quadriga_gpu::{Access, Gpu, QueueKind, Submission};

use crate::execute::Memory;
use crate::graph::{Resource, Shape};
use crate::pass::{Action, Effect};
use crate::{Error, Graph, Region, ResourceId};

/// An image or a buffer as one frame left it, for later frames to [recall](Graph::recall). Its
/// memory is reused once all clones are dropped and those frames have finished.
#[derive(Clone)]
pub struct Kept<R> {
    keeping: Arc<Keeping>,
    kind: PhantomData<R>,
}

pub(crate) struct Keeping {
    pub name: Arc<str>,
    pub gpu: usize,
    /// Set when its graph is submitted.
    pub memory: OnceLock<(Gpu, Memory)>,
    /// The GPUs of that graph.
    pub makers: OnceLock<Vec<Gpu>>,
    pub state: Mutex<State>,
    origin: ResourceId,
    shape: Shape,
    region: Region,
}

#[derive(Clone)]
pub(crate) enum State {
    Waiting,
    Submitted(Submission),
    Ready,
    Lost,
}

/// A graph's hold on what it is to keep. A graph that ends without having kept it loses it.
pub(crate) struct Promise(pub Arc<Keeping>);

impl Drop for Promise {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        if !matches!(*state, State::Ready) {
            *state = State::Lost;
        }
    }
}

impl Keeping {
    pub fn is_ready(&self) -> bool {
        matches!(*self.state.lock(), State::Ready) && !self.is_lost()
    }

    pub fn is_lost(&self) -> bool {
        self.memory.get().is_some_and(|(gpu, _)| gpu.is_lost())
            || matches!(*self.state.lock(), State::Lost)
    }

    /// Why it cannot be recalled. The loss of a GPU is named, since a caller recovers from that.
    pub fn refusal(&self) -> Error {
        let loss = self.makers.get().into_iter().flatten().find_map(|gpu| gpu.check().err());
        loss.map_or_else(|| Error::NotKept(self.name.to_string()), Error::from)
    }
}

impl Shape {
    /// All the ways in which later frames may read a kept resource.
    pub(crate) fn reads_when_kept(self) -> Access {
        let of_buffers =
            Access::STORAGE_READ | Access::UNIFORM | Access::GEOMETRY | Access::INDIRECT;
        Access::COPY_SOURCE | if self.is_image() { Access::SAMPLED } else { of_buffers }
    }
}

impl<R> Kept<R> {
    /// The index of the GPU that holds it.
    pub fn gpu(&self) -> usize {
        self.keeping.gpu
    }

    /// Whether it has been made, so that a frame that recalls it will not wait. A task that takes
    /// several frames goes on using its last result until the next is ready.
    pub fn is_ready(&self) -> bool {
        self.keeping.is_ready()
    }

    /// Whether it can never be recalled, because its frame failed or was never submitted, or its
    /// GPU is lost.
    pub fn is_lost(&self) -> bool {
        self.keeping.is_lost()
    }
}

impl<R> fmt::Debug for Kept<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} kept on GPU {}", self.keeping.name, self.keeping.gpu)
    }
}

impl Graph {
    /// Keeps what the passes so far have written to `resource`, on the GPU with this index. No
    /// later pass may write it.
    ///
    /// Passes that are needed for nothing else trail: they run after the others of their queue,
    /// their frame is delivered without waiting for them, and later frames pass them while they
    /// wait for another GPU.
    pub fn keep<R: Resource>(&mut self, resource: R, gpu: usize) -> Kept<R> {
        let origin = resource.into();
        let (name, shape, region) = match self.resource(origin) {
            Some(declared) => (declared.name.clone(), declared.shape, declared.region.clone()),
            None => ("nothing".into(), Shape::Buffer(0), Region::default()),
        };
        let (memory, makers, state) =
            (OnceLock::new(), OnceLock::new(), Mutex::new(State::Waiting));
        let keeping = Arc::new(Keeping { name, gpu, memory, makers, state, origin, shape, region });

        // A buffer belongs to all queues, so none has to wait for the one that wrote it.
        let writer = self.passes.iter().rfind(|pass| pass.writes(origin));
        let (queue, access) = match writer {
            _ if shape.is_image() => (QueueKind::Graphics, Access::SAMPLED),
            Some(writer) if writer.gpus.contains(gpu) => (writer.queue, Access::COPY_SOURCE),
            _ => (QueueKind::Transfer, Access::COPY_SOURCE),
        };
        (self.pass("keep").on(gpu).queue(queue).read_as(origin, access))
            .finish(Action::Keep(Promise(keeping.clone())));
        Kept { keeping, kind: PhantomData }
    }

    /// What an earlier frame kept, for this graph's passes to read on any GPU. On the GPU that
    /// holds an image, only the graphics queue can read it.
    pub fn recall<R: Resource>(&mut self, kept: &Kept<R>) -> R {
        let keeping = &kept.keeping;
        if self.owns(keeping.origin) {
            return R::from_id(keeping.origin);
        }
        let known = self.passes.iter().find(|pass| match &pass.action {
            Action::Recall { keeping: other, .. } => Arc::ptr_eq(other, keeping),
            _ => false,
        });
        if let Some(pass) = known {
            return R::from_id(pass.uses[0].resource);
        }
        let resource = self.declare(&keeping.name, keeping.shape, keeping.region.clone());
        (self.pass("recall").key(0).on(keeping.gpu).uses(
            resource,
            Access::empty(),
            Effect::Replace,
            None,
        ))
        .finish(Action::Recall { keeping: keeping.clone(), is_ready: keeping.is_ready() });
        R::from_id(resource)
    }

    /// What the pass with this index keeps or recalls.
    pub(crate) fn keeping(&self, pass: usize) -> Option<&Arc<Keeping>> {
        match &self.passes[pass].action {
            Action::Keep(Promise(keeping)) | Action::Recall { keeping, .. } => Some(keeping),
            _ => None,
        }
    }
}
