use ash::vk;

use super::workarounds::Workarounds;
use crate::QueueKind;
use crate::pipeline::PipelineSupport;

/// What sort of processor an adapter is. Better ones sort first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum AdapterKind {
    /// A card with memory of its own.
    Discrete,
    /// A GPU that shares the host's memory.
    Integrated,
    /// A GPU behind a hypervisor, or of a kind that its driver does not name.
    #[default]
    Virtual,
    /// A driver that runs on the CPU.
    Software,
}

/// A physical device: a GPU as its driver describes it, before it is opened.
#[doc(alias("physical device", "VkPhysicalDevice"))]
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Adapter {
    /// The driver's name for the GPU.
    pub name: String,
    /// What sort of processor it is.
    pub kind: AdapterKind,
    /// The driver's name and version.
    pub driver: String,
    /// The Vulkan version: major, minor, patch.
    pub vulkan_version: [u32; 3],
    /// The size of the largest device-local heap.
    pub memory_bytes: u64,
    /// How much of that heap this process may use, where the driver says.
    pub budget_bytes: Option<u64>,
    /// The queue families, in Vulkan's order.
    pub queue_families: Vec<QueueFamily>,
    /// How many GPUs its driver links with it in a device group, itself included.
    pub group_size: usize,
    /// The alignment for importing host memory, if the driver offers that.
    pub host_import_alignment: Option<u64>,
    /// Sizes and optional features.
    pub limits: Limits,
    /// Why Quadriga cannot use it, if so.
    pub unusable: Option<String>,
    /// Its device group, if that has others in it and can allocate on each member alone.
    pub(crate) group: Option<usize>,
    pub(crate) uuid: [u8; 16],
    pub(crate) driver_id: vk::DriverId,
    /// How many earlier listings of its driver have the same UUID. It tells such GPUs apart.
    pub(crate) uuid_ordinal: usize,
    pub(crate) needs_portability_subset: bool,
    pub(crate) has_swapchains: bool,
    /// Whether `robustBufferAccess2` is offered and worth enabling.
    pub(crate) has_robust_indices: bool,
    pub(crate) workarounds: Workarounds,
}

/// A queue family: queues that all have the same abilities.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct QueueFamily {
    /// The most that its queues can do, or `None` for video and other special queues.
    pub kind: Option<QueueKind>,
    /// How many queues it has.
    pub count: u32,
    /// The width of its timestamp counter; 0 if it has none.
    pub timestamp_bits: u32,
}

/// The limits and optional features of a GPU.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Limits {
    /// The largest width or height of an image that can be sampled and drawn to.
    pub image_side: u32,
    /// The most bytes of a storage buffer that one binding can cover.
    pub storage_binding_bytes: u64,
    /// The most bytes of a uniform buffer that one binding can cover.
    pub uniform_binding_bytes: u64,
    /// The offset of a buffer binding is a multiple of this.
    pub binding_alignment: u64,
    /// The most bytes in one buffer or image.
    pub allocation_bytes: u64,
    /// The most bytes of push constants.
    pub push_constant_bytes: u32,
    /// The most binding sets in a pipeline.
    pub binding_sets: u32,
    /// The most workgroups along each axis of a dispatch.
    pub workgroups: [u32; 3],
    /// The most draws that the driver takes in one indirect call; 1 if it cannot batch them.
    pub indirect_draws: u32,
    /// The largest degree of anisotropic filtering; 1 if there is none.
    pub anisotropy: f32,
    /// The largest side of a point, in pixels; 1 if points cannot be larger.
    pub point_size: f32,
    /// Whether textures can be [compressed](crate::Format::is_compressed).
    pub block_compression: bool,
    pub(crate) pipelines: PipelineSupport,
    pub(crate) timestamp_nanoseconds: f32,
}

/// An adapter with its handle in one instance.
#[derive(Clone)]
pub(crate) struct PhysicalDevice {
    pub raw: vk::PhysicalDevice,
    pub adapter: Adapter,
}

impl Adapter {
    /// Whether the driver runs on the CPU.
    pub fn is_software(&self) -> bool {
        self.kind == AdapterKind::Software
    }

    /// The name without a software driver's build details: `llvmpipe`, not `llvmpipe (LLVM 15)`.
    pub fn short_name(&self) -> &str {
        match self.name.split_once(" (") {
            Some((name, _)) if self.is_software() => name.trim_end_matches(" Device"),
            _ => &self.name,
        }
    }

    /// Its device UUID, which is the same in every process of a machine.
    pub fn uuid(&self) -> [u8; 16] {
        self.uuid
    }

    /// The queue that does work of this kind: one of its own where the hardware has one, and
    /// otherwise the graphics queue.
    pub fn queue_for(&self, kind: QueueKind) -> QueueKind {
        self.family_index(kind).map_or(QueueKind::Graphics, |_| kind)
    }

    pub(crate) fn family_index(&self, kind: QueueKind) -> Option<u32> {
        let index = self.queue_families.iter().position(|family| family.kind == Some(kind))?;
        Some(index as u32)
    }

    /// Whether the driver keeps a draw from reading past its index buffer.
    pub(crate) fn bounds_indices(&self) -> bool {
        self.has_robust_indices || self.workarounds.always_bounds_indices
    }

    /// Whether both are the same listing, perhaps from different instances.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        (self.uuid, self.driver_id, self.uuid_ordinal)
            == (other.uuid, other.driver_id, other.uuid_ordinal)
    }

    /// Whether both stand for one piece of hardware, through the same driver or through two.
    pub(crate) fn shares_hardware_with(&self, other: &Self) -> bool {
        // MoltenVK has given distinct GPUs one UUID, so its UUIDs prove nothing.
        let trusted =
            |adapter: &Self| adapter.driver_id != vk::DriverId::MOLTENVK && adapter.uuid != [0; 16];
        let two_drivers = self.driver_id != other.driver_id
            && self.uuid == other.uuid
            && trusted(self)
            && trusted(other);
        !self.is_software() && (self.is_same(other) || two_drivers)
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use vk::DriverId;

    pub fn described(name: &str, kind: AdapterKind, uuid: u8, driver_id: DriverId) -> Adapter {
        Adapter { name: name.into(), kind, uuid: [uuid; 16], driver_id, ..Adapter::default() }
    }

    #[test]
    fn missing_queues_fall_back_to_graphics() {
        let family = |kind| QueueFamily { kind, count: 1, timestamp_bits: 64 };
        let kinds = [None, Some(QueueKind::Graphics), Some(QueueKind::Transfer)];
        let adapter = Adapter { queue_families: kinds.map(family).into(), ..Adapter::default() };
        assert_eq!(adapter.queue_for(QueueKind::Compute), QueueKind::Graphics);
        assert_eq!(adapter.queue_for(QueueKind::Transfer), QueueKind::Transfer);
        assert_eq!(adapter.family_index(QueueKind::Graphics), Some(1));
    }
}
