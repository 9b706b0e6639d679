//! What the frames that keep and recall one resource share: its memory, and how far it is made.

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use quadriga_gpu::{Gpu, Submission};

use crate::physical::PhysicalResource;
use crate::resource::Shape;
use crate::{Error, Region, ResourceId};

pub(crate) struct PersistentResource {
    pub name: Arc<str>,
    pub gpu: usize,
    /// Its GPU and its memory there. They are set when its graph is submitted.
    pub memory: OnceLock<(Gpu, PhysicalResource)>,
    /// All GPUs that its graph runs on.
    pub producers: OnceLock<Vec<Gpu>>,
    pub availability: Mutex<Availability>,
    /// The resource of the graph that keeps it.
    pub origin: ResourceId,
    pub shape: Shape,
    pub region: Region,
}

/// How far the pass that keeps a resource has come.
#[derive(Clone)]
pub(crate) enum Availability {
    Waiting,
    Submitted(Submission),
    Ready,
    Lost,
}

/// Marks a resource as lost if the graph that is to keep it is dropped without having done so.
pub(crate) struct KeepGuard(pub Arc<PersistentResource>);

impl Drop for KeepGuard {
    fn drop(&mut self) {
        let mut availability = self.0.availability.lock();
        if !matches!(*availability, Availability::Ready) {
            *availability = Availability::Lost;
        }
    }
}

impl PersistentResource {
    pub fn is_ready(&self) -> bool {
        matches!(*self.availability.lock(), Availability::Ready) && !self.is_lost()
    }

    pub fn is_lost(&self) -> bool {
        self.memory.get().is_some_and(|(gpu, _)| gpu.is_lost())
            || matches!(*self.availability.lock(), Availability::Lost)
    }

    /// Why it cannot be recalled. The loss of a GPU is named, since a caller recovers from that.
    pub fn recall_error(&self) -> Error {
        let loss = self.producers.get().into_iter().flatten().find_map(|gpu| gpu.check().err());
        loss.map_or_else(|| Error::NotKept(self.name.to_string()), Error::from)
    }
}
