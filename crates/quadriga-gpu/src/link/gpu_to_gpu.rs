//! Links between two GPUs.

use std::sync::Arc;

use tracing::debug;

use super::copy::parallel_copy;
use super::import::{import_alignment, imported_twice};
use super::{LinkChoice, LinkKind, self_test};
use crate::memory::{Accessor, HostMemory};
use crate::{Buffer, Direction, Gpu, Result};

/// A transfer path from one GPU to another, which has passed a self-test.
#[doc(alias("peer-to-peer", "P2P", "cross-adapter", "inter-GPU transfer"))]
#[derive(Clone, Debug)]
pub struct Link {
    from: Gpu,
    to: Gpu,
    choice: LinkChoice,
    kind: LinkKind,
}

/// A pair of transfer buffers: the memory for one transfer over a [`Link`].
///
/// The sender copies into [`inlet`](Self::inlet). When it has finished, call
/// [`forward`](Self::forward), and only then submit the receiver's copy out of
/// [`outlet`](Self::outlet). That must finish before the sender copies again.
#[derive(Debug)]
#[doc(alias("staging buffer", "transfer buffer"))]
pub struct Channel {
    inlet: Buffer,
    outlet: Buffer,
    kind: LinkKind,
}

impl Link {
    /// Opens a link, and sends a test pattern through it as a self-test.
    pub fn open(from: &Gpu, to: &Gpu, choice: LinkChoice) -> Result<Self> {
        let kind = choice.choose_kind(from, Some(to), |kind| {
            let channel = Channel::new(from, to, kind, self_test::BYTES)?;
            self_test::passes(|pattern| {
                self_test::send(from, pattern, &channel.inlet)?;
                channel.forward(self_test::BYTES)?;
                self_test::receive(to, &channel.outlet)
            })
        })?;
        Ok(Self { from: from.clone(), to: to.clone(), choice, kind })
    }

    /// How it moves bytes.
    pub fn kind(&self) -> LinkKind {
        self.kind
    }

    /// Allocates a channel that carries up to `bytes` at a time.
    pub fn channel(&self, bytes: u64) -> Result<Channel> {
        let new = |kind| Channel::new(&self.from, &self.to, kind, bytes);
        match new(self.kind) {
            // A driver can run out of pages to pin long after a small import worked.
            Err(error) if self.choice == LinkChoice::Auto && self.kind == LinkKind::Shared => {
                debug!("a channel from {} to {} is staged: {error}", self.from, self.to);
                new(LinkKind::Staged)
            }
            channel => channel,
        }
    }
}

impl Channel {
    fn new(from: &Gpu, to: &Gpu, kind: LinkKind, bytes: u64) -> Result<Self> {
        let (inlet, outlet) = match kind {
            LinkKind::Staged => (
                from.host_buffer("link inlet", bytes, Direction::Download)?,
                to.host_buffer("link outlet", bytes, Direction::Upload)?,
            ),
            LinkKind::Peer => {
                let outlet = to.buffer("link outlet", bytes, Buffer::COPIES)?;
                (Buffer::peer_inlet(from.device(), &outlet)?, outlet)
            }
            LinkKind::Shared
                if from.adapter().shares_hardware_with(to.adapter()) || from.is_linked_with(to) =>
            {
                return Err(imported_twice(to));
            }
            LinkKind::Shared => {
                let memory = Arc::new(HostMemory::new(bytes, import_alignment([from, to]))?);
                (
                    Buffer::imported(from.device(), "link inlet", bytes, &memory)?,
                    Buffer::imported(to.device(), "link outlet", bytes, &memory)?,
                )
            }
        };
        Ok(Self { inlet, outlet, kind })
    }

    /// The source buffer: the sending GPU's end.
    pub fn inlet(&self) -> &Buffer {
        &self.inlet
    }

    /// The destination buffer: the receiving GPU's end.
    pub fn outlet(&self) -> &Buffer {
        &self.outlet
    }

    /// Makes the first `bytes` of the inlet appear in the outlet. Returns how many the CPU had to
    /// copy for that: none on a shared or peer link.
    pub fn forward(&self, bytes: u64) -> Result<u64> {
        self.inlet.check_range(0, bytes)?;
        match self.kind {
            // There is nothing to copy, but these fail as a staged copy does if the sender is busy.
            LinkKind::Shared => return self.inlet.read(|_| 0),
            LinkKind::Peer => {
                self.inlet.0.device.check_health()?;
                if let Some(lock) = self.inlet.access_lock() {
                    lock.try_acquire(Accessor::Readers, &self.inlet.0.name)?;
                }
                return Ok(0);
            }
            LinkKind::Staged => {}
        }
        let end = bytes as usize;
        self.inlet
            .read(|from| self.outlet.write(|to| parallel_copy(&from[..end], &mut to[..end])))??;
        Ok(bytes)
    }
}
