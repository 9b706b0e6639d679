use std::sync::Arc;

use super::{LinkChoice, LinkKind, import_alignment, parallel_copy, proof};
use crate::memory::{HostMemory, User};
use crate::{Buffer, Direction, Error, Gpu, Result};

/// A proven way for one GPU to send bytes to another.
#[derive(Clone, Debug)]
pub struct Link {
    from: Gpu,
    to: Gpu,
    choice: LinkChoice,
    kind: LinkKind,
}

/// The memory for one transfer over a [`Link`].
///
/// The sender copies into [`inlet`](Self::inlet). When it has finished, call
/// [`forward`](Self::forward), and only then submit the receiver's copy out of
/// [`outlet`](Self::outlet). That must finish before the sender copies again.
#[derive(Debug)]
pub struct Channel {
    inlet: Buffer,
    outlet: Buffer,
    kind: LinkKind,
}

impl Link {
    /// Opens a link and proves it with a test pattern.
    pub fn open(from: &Gpu, to: &Gpu, choice: LinkChoice) -> Result<Self> {
        let kind = choice.settle(from, Some(to), |kind| {
            let channel = Channel::new(from, to, kind, proof::BYTES)?;
            proof::holds(|pattern| {
                proof::send(from, pattern, &channel.inlet)?;
                channel.forward(proof::BYTES)?;
                proof::receive(to, &channel.outlet)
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
            Err(_) if self.choice == LinkChoice::Auto && self.kind == LinkKind::Shared => {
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
            LinkKind::Peer => Buffer::peers(from, to, bytes)?,
            LinkKind::Shared
                if from.adapter().shares_hardware_with(to.adapter()) || from.is_linked_with(to) =>
            {
                return Err(imported_twice(to));
            }
            LinkKind::Shared => {
                let memory = Arc::new(HostMemory::new(bytes, import_alignment([from, to]))?);
                (
                    Buffer::imported(from, "link inlet", bytes, &memory)?,
                    Buffer::imported(to, "link outlet", bytes, &memory)?,
                )
            }
        };
        Ok(Self { inlet, outlet, kind })
    }

    /// The sending GPU's end.
    pub fn inlet(&self) -> &Buffer {
        &self.inlet
    }

    /// The receiving GPU's end.
    pub fn outlet(&self) -> &Buffer {
        &self.outlet
    }

    /// Makes the first `bytes` of the inlet appear in the outlet. Returns how many the CPU had to
    /// copy for that: none on a shared or peer link.
    pub fn forward(&self, bytes: u64) -> Result<u64> {
        self.inlet.check_range(0, bytes)?;
        match self.kind {
            // Fails, as a staged copy does, while the sender is still at work.
            LinkKind::Shared => return self.inlet.read(|_| 0),
            LinkKind::Peer => {
                let name = &self.inlet.0.name;
                self.inlet.0.device.check_health()?;
                return self
                    .inlet
                    .gate()
                    .map(|gate| gate.enter(User::Readers, name))
                    .transpose()
                    .map(|_| 0);
            }
            LinkKind::Staged => {}
        }
        let end = bytes as usize;
        self.inlet
            .read(|from| self.outlet.write(|to| parallel_copy(&from[..end], &mut to[..end])))??;
        Ok(bytes)
    }
}

/// Vulkan does not promise that one device can import an allocation twice.
pub(super) fn imported_twice(gpu: &Gpu) -> Error {
    gpu.device().unsupported("sharing host memory with another opening of itself".into())
}
