//! Passes: how they are declared, and what their closures record with.

mod builder;
mod context;
mod raw;

use std::sync::Arc;

use quadriga_gpu::{GpuMask, QueueKind};

pub use builder::{DrawTargets, PassBuilder};
pub use context::Pass;
pub(crate) use context::PassResources;
pub use raw::RawPass;
pub(crate) use raw::{RecordRaw, record_raw};

use crate::persistent::{KeepGuard, PersistentResource};
use crate::resource::{Use, UseKind};
use crate::{ReadbackId, ResourceId, Result};

pub(crate) type Record = Box<dyn Fn(&mut Pass<'_>) -> Result<()> + Send + Sync>;

/// A pass as it was declared. [`PassBuilder`] has a method for most of the fields.
pub(crate) struct PassDecl {
    pub name: Arc<str>,
    pub task: Option<Arc<str>>,
    pub gpus: GpuMask,
    pub queue: QueueKind,
    pub uses: Vec<Use>,
    pub always: bool,
    pub submit_after: bool,
    pub in_order: bool,
    /// The sort key that gives it its place among the passes.
    pub key: u64,
    pub waits_for_signal: bool,
    /// Whether it stores its targets even if no later pass needs them.
    pub always_stores: bool,
    pub action: Action,
}

impl PassDecl {
    pub fn writes(&self, resource: ResourceId) -> bool {
        self.uses.iter().any(|used| used.resource == resource && used.effect != UseKind::Read)
    }
}

pub(crate) enum Action {
    Record(Record),
    RecordRaw(RecordRaw),
    /// Sends its one resource to the host, from wherever that is.
    Download(ReadbackId),
    /// Leaves its one resource for later frames.
    Keep(KeepGuard),
    /// Stands for the earlier frame that wrote its one resource, and has no commands.
    Recall {
        persistent: Arc<PersistentResource>,
        is_ready: bool,
    },
}
