//! The ways to use a resource, from which usage flags, stages and layouts all follow.

use std::ops::BitOr;

use ash::vk::{self, AccessFlags2, PipelineStageFlags2};

use crate::QueueKind;

bitflags::bitflags! {
    /// Usage flags: the ways to use a buffer or an image. A resource is created with all that it
    /// will need.
    #[doc(alias("usage", "resource state"))]
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Access: u32 {
        /// Drawn to as a colour attachment.
        const COLOR_TARGET = 1;
        /// Tested and written as the depth attachment.
        const DEPTH_TARGET = 1 << 1;
        /// Read by a shader as a texture.
        const SAMPLED = 1 << 2;
        /// Read by a shader as a storage buffer or image.
        const STORAGE_READ = 1 << 3;
        /// Written, and perhaps read, by a shader as a storage buffer or image.
        const STORAGE_WRITE = 1 << 4;
        /// Read by a shader as a uniform buffer.
        const UNIFORM = 1 << 5;
        /// Read as vertices or indices.
        const GEOMETRY = 1 << 6;
        /// Read as the arguments of indirect draws.
        const INDIRECT = 1 << 7;
        /// Copied from.
        const COPY_SOURCE = 1 << 8;
        /// Copied to, or filled.
        const COPY_DESTINATION = 1 << 9;
        /// Read outside this GPU once the submission has finished: by the CPU or over a link.
        const HOST_READ = 1 << 10;
    }
}

/// One side of a Vulkan dependency: pipeline stages, and the memory accesses that they make.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scope {
    pub stages: PipelineStageFlags2,
    pub accesses: AccessFlags2,
}

impl Scope {
    const NONE: Self = Self::execution(PipelineStageFlags2::NONE);
    const ALL_COMMANDS: Self = Self::execution(PipelineStageFlags2::ALL_COMMANDS);

    const fn new(stages: PipelineStageFlags2, accesses: AccessFlags2) -> Self {
        Self { stages, accesses }
    }

    /// A scope that orders these stages and covers no memory.
    const fn execution(stages: PipelineStageFlags2) -> Self {
        Self::new(stages, AccessFlags2::NONE)
    }
}

impl BitOr for Scope {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self::new(self.stages | other.stages, self.accesses | other.accesses)
    }
}

impl Access {
    const WRITES: Self = Self::COLOR_TARGET
        .union(Self::DEPTH_TARGET)
        .union(Self::STORAGE_WRITE)
        .union(Self::COPY_DESTINATION);

    /// Whether any of the uses changes the contents.
    pub const fn writes(self) -> bool {
        self.intersects(Self::WRITES)
    }

    /// The uses that a queue of this kind can make.
    pub const fn possible_on(queue: QueueKind) -> Self {
        let copies = Self::COPY_SOURCE.union(Self::COPY_DESTINATION).union(Self::HOST_READ);
        let drawing = Self::COLOR_TARGET.union(Self::DEPTH_TARGET).union(Self::GEOMETRY);
        match queue {
            QueueKind::Graphics => Self::all(),
            QueueKind::Compute => drawing.complement(),
            QueueKind::Transfer => copies,
        }
    }

    /// The stages and memory accesses of these uses on a queue.
    pub(crate) fn scope(self, queue: QueueKind) -> Scope {
        let shaders = match queue {
            QueueKind::Graphics => {
                PipelineStageFlags2::VERTEX_SHADER
                    | PipelineStageFlags2::FRAGMENT_SHADER
                    | PipelineStageFlags2::COMPUTE_SHADER
            }
            _ => PipelineStageFlags2::COMPUTE_SHADER,
        };
        let of_one = |access: Self| match access {
            Self::COLOR_TARGET => Scope::new(
                PipelineStageFlags2::COLOR_ATTACHMENT_OUTPUT,
                AccessFlags2::COLOR_ATTACHMENT_READ | AccessFlags2::COLOR_ATTACHMENT_WRITE,
            ),
            Self::DEPTH_TARGET => Scope::new(
                PipelineStageFlags2::EARLY_FRAGMENT_TESTS
                    | PipelineStageFlags2::LATE_FRAGMENT_TESTS,
                AccessFlags2::DEPTH_STENCIL_ATTACHMENT_READ
                    | AccessFlags2::DEPTH_STENCIL_ATTACHMENT_WRITE,
            ),
            Self::SAMPLED | Self::STORAGE_READ => Scope::new(shaders, AccessFlags2::SHADER_READ),
            Self::STORAGE_WRITE => {
                Scope::new(shaders, AccessFlags2::SHADER_READ | AccessFlags2::SHADER_WRITE)
            }
            Self::UNIFORM => Scope::new(shaders, AccessFlags2::UNIFORM_READ),
            Self::GEOMETRY => Scope::new(
                PipelineStageFlags2::VERTEX_INPUT,
                AccessFlags2::INDEX_READ | AccessFlags2::VERTEX_ATTRIBUTE_READ,
            ),
            Self::INDIRECT => {
                Scope::new(PipelineStageFlags2::DRAW_INDIRECT, AccessFlags2::INDIRECT_COMMAND_READ)
            }
            Self::COPY_SOURCE => {
                Scope::new(PipelineStageFlags2::ALL_TRANSFER, AccessFlags2::TRANSFER_READ)
            }
            Self::COPY_DESTINATION => {
                Scope::new(PipelineStageFlags2::ALL_TRANSFER, AccessFlags2::TRANSFER_WRITE)
            }
            Self::HOST_READ => Scope::new(PipelineStageFlags2::HOST, AccessFlags2::HOST_READ),
            _ => Scope::NONE,
        };
        self.iter().map(of_one).fold(Scope::NONE, BitOr::bitor)
    }

    /// The layout in which an image allows these uses.
    pub(crate) fn layout(self) -> vk::ImageLayout {
        match self {
            _ if self.is_empty() => vk::ImageLayout::UNDEFINED,
            Self::COLOR_TARGET => vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL,
            Self::DEPTH_TARGET => vk::ImageLayout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
            Self::SAMPLED => vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL,
            Self::COPY_SOURCE => vk::ImageLayout::TRANSFER_SRC_OPTIMAL,
            Self::COPY_DESTINATION => vk::ImageLayout::TRANSFER_DST_OPTIMAL,
            _ => vk::ImageLayout::GENERAL,
        }
    }

    pub(crate) fn image_usage(self) -> vk::ImageUsageFlags {
        use vk::ImageUsageFlags as Usage;
        self.iter().fold(Usage::empty(), |usage, access| {
            usage
                | match access {
                    Self::COLOR_TARGET => Usage::COLOR_ATTACHMENT,
                    Self::DEPTH_TARGET => Usage::DEPTH_STENCIL_ATTACHMENT,
                    Self::SAMPLED => Usage::SAMPLED,
                    Self::STORAGE_READ | Self::STORAGE_WRITE => Usage::STORAGE,
                    Self::COPY_SOURCE => Usage::TRANSFER_SRC,
                    Self::COPY_DESTINATION => Usage::TRANSFER_DST,
                    _ => Usage::empty(),
                }
        })
    }

    pub(crate) fn buffer_usage(self) -> vk::BufferUsageFlags {
        use vk::BufferUsageFlags as Usage;
        self.iter().fold(Usage::empty(), |usage, access| {
            usage
                | match access {
                    Self::STORAGE_READ | Self::STORAGE_WRITE => Usage::STORAGE_BUFFER,
                    Self::UNIFORM => Usage::UNIFORM_BUFFER,
                    Self::GEOMETRY => Usage::VERTEX_BUFFER | Usage::INDEX_BUFFER,
                    // Indirect draws are copied for a bounds check where the driver makes none.
                    Self::INDIRECT => Usage::INDIRECT_BUFFER | Usage::TRANSFER_SRC,
                    Self::COPY_SOURCE => Usage::TRANSFER_SRC,
                    Self::COPY_DESTINATION => Usage::TRANSFER_DST,
                    _ => Usage::empty(),
                }
        })
    }
}

/// One half of a queue family ownership transfer, which moves an image between two queues.
///
/// Both halves name the same uses, and the acquiring submission waits for the releasing one. The
/// same code is right on a GPU where both kinds are one queue.
#[doc(alias("queue family ownership transfer", "QFOT"))]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Handover {
    /// Recorded on the queue that used the image last.
    ReleaseTo(QueueKind),
    /// Recorded on the queue that uses it next.
    AcquireFrom(QueueKind),
}

/// A pipeline barrier: it orders one use of a resource after another, and changes an image's layout
/// to suit.
#[doc(alias = "layout transition")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Barrier {
    /// The last use. Empty if there was none, and so nothing to keep.
    pub from: Access,
    /// The next use.
    pub to: Access,
    /// Whether the contents may be thrown away.
    pub discard: bool,
    /// Set where an image changes queue. Buffers belong to all queues and need none.
    pub handover: Option<Handover>,
}

impl Barrier {
    /// A barrier on one queue that keeps the contents.
    pub const fn new(from: Access, to: Access) -> Self {
        Self { from, to, discard: false, handover: None }
    }

    /// The barrier before a resource's first use.
    pub const fn first(to: Access) -> Self {
        Self::new(Access::empty(), to).discarding()
    }

    /// This barrier, with the contents thrown away.
    pub const fn discarding(self) -> Self {
        Self { discard: true, ..self }
    }

    /// This barrier, as one half of a move between queues.
    pub const fn with_handover(self, handover: Handover) -> Self {
        Self { handover: Some(handover), ..self }
    }

    /// The source and destination scopes when recorded on `queue`.
    pub(crate) fn scopes(self, queue: QueueKind) -> [Scope; 2] {
        // With no earlier use on this queue, the next use's own stages chain the layout change
        // to whatever semaphore the submission waits for.
        let after_wait = || Scope::execution(self.to.scope(queue).stages);
        match self.handover {
            Some(Handover::ReleaseTo(_)) => [self.from.scope(queue), Scope::ALL_COMMANDS],
            Some(Handover::AcquireFrom(_)) => [Scope::ALL_COMMANDS, self.to.scope(queue)],
            None if self.from.is_empty() => [after_wait(), self.to.scope(queue)],
            None => [self.from.scope(queue), self.to.scope(queue)],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_handover_names_only_stages_that_its_queue_has() {
        let drawn_then_copied = Barrier::new(Access::COLOR_TARGET, Access::COPY_SOURCE);
        let acquire = drawn_then_copied.with_handover(Handover::AcquireFrom(QueueKind::Graphics));
        let [source, destination] = acquire.scopes(QueueKind::Transfer);
        assert_eq!(source, Scope::ALL_COMMANDS);
        assert_eq!(
            destination,
            Scope::new(PipelineStageFlags2::ALL_TRANSFER, AccessFlags2::TRANSFER_READ)
        );

        let sampled = Barrier::new(Access::STORAGE_WRITE, Access::SAMPLED);
        let release = sampled.with_handover(Handover::ReleaseTo(QueueKind::Graphics));
        let [source, destination] = release.scopes(QueueKind::Compute);
        assert_eq!(source.stages, PipelineStageFlags2::COMPUTE_SHADER);
        assert_eq!(destination.accesses, AccessFlags2::NONE);
    }
}
