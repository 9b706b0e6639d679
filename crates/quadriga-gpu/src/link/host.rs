use std::ops::{Deref, Range};
use std::sync::Arc;

use super::peer::imported_twice;
use super::{LinkChoice, LinkKind, import_alignment, parallel_copy, proof};
use crate::memory::{HostMemory, Lease, User};
use crate::{Buffer, Direction, Error, Gpu, Result};

const NAME: &str = "the host target";

/// A proven way for a GPU to deliver bytes into host memory.
#[derive(Clone, Debug)]
pub struct HostLink {
    from: Gpu,
    choice: LinkChoice,
    kind: LinkKind,
}

/// Host memory that several GPUs fill together, each its own bytes.
///
/// Each copies into its [`inlet`](Self::inlet), at the offsets where the bytes belong, and ends
/// with a barrier to [`Access::HOST_READ`](crate::Access::HOST_READ). When all have finished,
/// [`collect`](Self::collect) each one's bytes.
#[derive(Debug)]
pub struct HostTarget {
    memory: Arc<HostMemory>,
    size: u64,
    inlets: Vec<(usize, Buffer, LinkKind)>,
}

/// The contents of a [`HostTarget`]. No GPU can be given the target while this exists.
#[derive(Debug)]
pub struct HostBytes {
    memory: Arc<HostMemory>,
    size: usize,
    _lease: Lease,
}

impl HostLink {
    /// Opens a link and proves it with a test pattern.
    pub fn open(from: &Gpu, choice: LinkChoice) -> Result<Self> {
        let link = |kind, choice| Self { from: from.clone(), choice, kind };
        let kind = choice.settle(from, None, |kind| {
            let target = HostTarget::new(proof::BYTES, &[&link(kind, LinkChoice::Shared)])?;
            proof::holds(|pattern| {
                proof::send(from, pattern, target.inlet(from.index())?)?;
                target.collect(from.index(), std::iter::once(0..proof::BYTES))?;
                Ok(target.bytes()?.to_vec())
            })
        })?;
        Ok(link(kind, choice))
    }

    /// How it moves bytes.
    pub fn kind(&self) -> LinkKind {
        self.kind
    }

    fn inlet(&self, size: u64, memory: &Arc<HostMemory>) -> Result<(Buffer, LinkKind)> {
        if self.kind == LinkKind::Shared {
            let imported = match self.from.is_reopened() {
                true => Err(imported_twice(&self.from)),
                false => Buffer::imported(&self.from, NAME, size, memory),
            };
            if imported.is_ok() || self.choice != LinkChoice::Auto {
                return Ok((imported?, LinkKind::Shared));
            }
        }
        Ok((self.from.host_buffer(NAME, size, Direction::Download)?, LinkKind::Staged))
    }
}

impl HostTarget {
    /// Allocates `size` zeroed bytes with an inlet for each of `links`.
    pub fn new(size: u64, links: &[&HostLink]) -> Result<Self> {
        let alignment = import_alignment(links.iter().map(|link| &link.from));
        let memory = Arc::new(HostMemory::new(size, alignment)?);
        let inlets = (links.iter())
            .map(|link| {
                link.inlet(size, &memory).map(|(buffer, kind)| (link.from.index(), buffer, kind))
            })
            .collect::<Result<_>>()?;
        Ok(Self { memory, size, inlets })
    }

    /// The buffer into which the GPU at index `gpu` copies.
    pub fn inlet(&self, gpu: usize) -> Result<&Buffer> {
        self.find(gpu).map(|(buffer, _)| buffer)
    }

    /// Makes these `runs` of a GPU's inlet appear in the target. Returns how many bytes the CPU
    /// had to copy for that: none on a shared link.
    pub fn collect(&self, gpu: usize, runs: impl IntoIterator<Item = Range<u64>>) -> Result<u64> {
        let (inlet, LinkKind::Staged) = self.find(gpu)? else { return Ok(0) };
        let _lease = self.memory.gate.enter(User::Writer, NAME)?;
        // SAFETY: the memory is initialised and this large, and the lease keeps all others out.
        let to = unsafe {
            std::slice::from_raw_parts_mut(self.memory.start.as_ptr(), self.size as usize)
        };
        inlet.read(|from| {
            runs.into_iter().filter(|run| !run.is_empty()).try_fold(0, |copied, run| {
                inlet.check_range(run.start, run.end - run.start)?;
                let range = run.start as usize..run.end as usize;
                parallel_copy(&from[range.clone()], &mut to[range]);
                Ok(copied + run.end - run.start)
            })
        })?
    }

    /// The contents, without a copy. It is an error while a GPU is still writing them.
    pub fn bytes(&self) -> Result<HostBytes> {
        let lease = self.memory.gate.enter(User::Readers, NAME)?;
        Ok(HostBytes { memory: self.memory.clone(), size: self.size as usize, _lease: lease })
    }

    /// Whether no [`HostBytes`] and no submission uses the memory, so that it can be filled again.
    pub fn is_free(&self) -> bool {
        self.memory.gate.enter(User::Writer, NAME).is_ok()
    }

    fn find(&self, gpu: usize) -> Result<(&Buffer, LinkKind)> {
        let inlet = self.inlets.iter().find(|(index, ..)| *index == gpu);
        let missing = || Error::Misuse(format!("{NAME} has no inlet for GPU {gpu}"));
        inlet.map(|(_, buffer, kind)| (buffer, *kind)).ok_or_else(missing)
    }
}

impl Deref for HostBytes {
    type Target = [u8];
    fn deref(&self) -> &[u8] {
        // SAFETY: the memory is initialised and this large, and the lease keeps writers out.
        unsafe { std::slice::from_raw_parts(self.memory.start.as_ptr(), self.size) }
    }
}
