//! Links from a GPU to host memory.

use std::ops::{Deref, Range};
use std::sync::Arc;

use super::copy::parallel_copy;
use super::import::{import_alignment, imported_twice};
use super::{LinkChoice, LinkKind, self_test};
use crate::memory::{AccessGuard, Accessor, HostMemory};
use crate::{Buffer, Direction, Error, Gpu, Result};

const NAME: &str = "the host target";

/// A readback path from a GPU into host memory, which has passed a self-test.
#[doc(alias("readback", "download"))]
#[derive(Clone, Debug)]
pub struct HostLink {
    from: Gpu,
    choice: LinkChoice,
    kind: LinkKind,
}

/// A readback buffer: host memory that several GPUs fill together, each its own bytes.
///
/// Each copies into its [`inlet`](Self::inlet), at the offsets where the bytes belong, and ends
/// with a barrier to [`Access::HOST_READ`](crate::Access::HOST_READ). When all have finished,
/// [`collect`](Self::collect) each one's bytes.
#[derive(Debug)]
#[doc(alias = "readback buffer")]
pub struct HostTarget {
    memory: Arc<HostMemory>,
    size: u64,
    inlets: Vec<Inlet>,
}

/// The buffer through which one GPU writes to a [`HostTarget`].
#[derive(Debug)]
struct Inlet {
    gpu: usize,
    buffer: Buffer,
    kind: LinkKind,
}

/// The contents of a [`HostTarget`]. No GPU can be given the target while this exists.
#[derive(Debug)]
pub struct HostBytes {
    memory: Arc<HostMemory>,
    size: usize,
    _guard: AccessGuard,
}

impl HostLink {
    /// Opens a link, and sends a test pattern through it as a self-test.
    pub fn open(from: &Gpu, choice: LinkChoice) -> Result<Self> {
        let link = |kind, choice| Self { from: from.clone(), choice, kind };
        let kind = choice.choose_kind(from, None, |kind| {
            let target = HostTarget::new(self_test::BYTES, &[&link(kind, LinkChoice::Shared)])?;
            self_test::passes(|pattern| {
                self_test::send(from, pattern, target.inlet(from.index())?)?;
                target.collect(from.index(), std::iter::once(0..self_test::BYTES))?;
                Ok(target.bytes()?.to_vec())
            })
        })?;
        Ok(link(kind, choice))
    }

    /// How it moves bytes.
    pub fn kind(&self) -> LinkKind {
        self.kind
    }

    fn inlet(&self, size: u64, memory: &Arc<HostMemory>) -> Result<Inlet> {
        let gpu = self.from.index();
        if self.kind == LinkKind::Shared {
            let imported = match self.from.is_reopened() {
                true => Err(imported_twice(&self.from)),
                false => Buffer::imported(self.from.device(), NAME, size, memory),
            };
            match imported {
                // A driver can run out of pages to pin long after a small import worked.
                Err(error) if self.choice == LinkChoice::Auto => {
                    tracing::debug!("a download from {} is staged: {error}", self.from);
                }
                imported => return Ok(Inlet { gpu, buffer: imported?, kind: LinkKind::Shared }),
            }
        }
        let buffer = self.from.host_buffer(NAME, size, Direction::Download)?;
        Ok(Inlet { gpu, buffer, kind: LinkKind::Staged })
    }
}

impl HostTarget {
    /// Allocates `size` zeroed bytes with an inlet for each of `links`.
    pub fn new(size: u64, links: &[&HostLink]) -> Result<Self> {
        let alignment = import_alignment(links.iter().map(|link| &link.from));
        let memory = Arc::new(HostMemory::new(size, alignment)?);
        let inlets = (links.iter()).map(|link| link.inlet(size, &memory)).collect::<Result<_>>()?;
        Ok(Self { memory, size, inlets })
    }

    /// The buffer into which the GPU at index `gpu` copies.
    pub fn inlet(&self, gpu: usize) -> Result<&Buffer> {
        self.find(gpu).map(|inlet| &inlet.buffer)
    }

    /// Makes these `runs` of a GPU's inlet appear in the target. Returns how many bytes the CPU
    /// had to copy for that: none on a shared link.
    pub fn collect(&self, gpu: usize, runs: impl IntoIterator<Item = Range<u64>>) -> Result<u64> {
        let Inlet { buffer: inlet, kind: LinkKind::Staged, .. } = self.find(gpu)? else {
            return Ok(0);
        };
        let _guard = self.memory.lock.try_acquire(Accessor::Writer, NAME)?;
        // SAFETY: the memory is initialised and this large, and the guard keeps all others out.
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
        let guard = self.memory.lock.try_acquire(Accessor::Readers, NAME)?;
        Ok(HostBytes { memory: self.memory.clone(), size: self.size as usize, _guard: guard })
    }

    /// Whether no [`HostBytes`] and no submission uses the memory, so that it can be filled again.
    pub fn is_free(&self) -> bool {
        self.memory.lock.try_acquire(Accessor::Writer, NAME).is_ok()
    }

    fn find(&self, gpu: usize) -> Result<&Inlet> {
        let missing = || Error::Misuse(format!("{NAME} has no inlet for GPU {gpu}"));
        self.inlets.iter().find(|inlet| inlet.gpu == gpu).ok_or_else(missing)
    }
}

impl Deref for HostBytes {
    type Target = [u8];
    fn deref(&self) -> &[u8] {
        // SAFETY: the memory is initialised and this large, and the guard keeps writers out.
        unsafe { std::slice::from_raw_parts(self.memory.start.as_ptr(), self.size) }
    }
}
