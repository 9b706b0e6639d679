use std::fmt;
use std::ptr::NonNull;
use std::sync::Arc;

use ash::vk;
use parking_lot::Mutex;

use crate::device::{Device, Sharing};
use crate::error::require;
use crate::memory::{
    self, AccessLock, Accessor, Allocation, Allocator, HostMemory, Mapped, Memory, Tiling,
};
use crate::tracking::{Tracked, UseHistory};
use crate::{Access, Direction, Error, Result};

/// Bytes that one GPU can use, on any of its queues. Clones are handles to the same buffer.
#[derive(Clone)]
pub struct Buffer(pub(crate) Arc<Inner>);

pub(crate) struct Inner {
    pub raw: vk::Buffer,
    pub name: String,
    pub access: Access,
    size: u64,
    history: Mutex<UseHistory>,
    backing: Backing,
    pub device: Arc<Device>,
}

enum Backing {
    Unbound,
    Device(Allocation),
    Mapped(Mapped),
    Imported(Memory, Arc<HostMemory>),
    /// The memory of a buffer on another GPU of the same device group.
    Peer(Buffer, AccessLock),
}

fn describe(device: &Device, size: u64, access: Access) -> vk::BufferCreateInfo<'_> {
    let Sharing { mode, families } = device.sharing();
    vk::BufferCreateInfo::default()
        .size(size)
        .usage(access.buffer_usage())
        .sharing_mode(mode)
        .queue_family_indices(families)
}

impl Buffer {
    /// The uses of a buffer that only carries bytes: one of the host, or an end of a link.
    pub(crate) const COPIES: Access =
        Access::COPY_SOURCE.union(Access::COPY_DESTINATION).union(Access::HOST_READ);

    pub(crate) fn on_device(
        allocator: &Allocator,
        name: &str,
        size: u64,
        access: Access,
    ) -> Result<Self> {
        Self::new(allocator.device(), name, size, access, false, |requirements| {
            allocator.allocate(name, requirements, Tiling::Linear).map(Backing::Device)
        })
    }

    /// How much of the device's budget a buffer of this size would take.
    pub(crate) fn cost(device: &Device, size: u64) -> u64 {
        if !(1..=device.adapter.limits.allocation_bytes).contains(&size) {
            return size;
        }
        let mut found = vk::MemoryRequirements2::default();
        let info = describe(device, size, Access::all());
        let info = vk::DeviceBufferMemoryRequirements::default().create_info(&info);
        // SAFETY: the device has Vulkan 1.3, and such a buffer could be created.
        unsafe { device.raw.get_device_buffer_memory_requirements(&info, &mut found) };
        Allocation::cost(found.memory_requirements, device.budget.usage().budget_bytes)
    }

    pub(crate) fn mapped(
        device: &Arc<Device>,
        name: &str,
        size: u64,
        access: Access,
        direction: Direction,
    ) -> Result<Self> {
        Self::new(device, name, size, access, false, |requirements| {
            Mapped::new(device, name, requirements, direction).map(Backing::Mapped)
        })
    }

    /// A buffer over the first `size` bytes of `memory`, which other GPUs may import too.
    pub(crate) fn imported(
        device: &Arc<Device>,
        name: &str,
        size: u64,
        memory: &Arc<HostMemory>,
    ) -> Result<Self> {
        if device.host_import.is_none() {
            return Err(device.unsupported("importing host memory".into()));
        }
        Self::new(device, name, size, Self::COPIES, true, |requirements| {
            let imported = memory::import(device, name, memory, requirements)?;
            Ok(Backing::Imported(imported, memory.clone()))
        })
    }

    /// A buffer of `sender` over the memory of `outlet`, which is on another GPU of its group.
    pub(crate) fn peer_inlet(sender: &Arc<Device>, outlet: &Self) -> Result<Self> {
        if !outlet.0.backing.place().is_some_and(|(memory, _)| memory.takes_copies_from(sender)) {
            let receiver = &outlet.0.device.label;
            return Err(sender.unsupported(format!("copying to the memory of {receiver}")));
        }
        // Buffers that one device creates alike have the same requirements.
        let peer = |_| Ok(Backing::Peer(outlet.clone(), AccessLock::default()));
        Self::new(sender, "link inlet", outlet.size(), Self::COPIES, false, peer)
    }

    fn new(
        device: &Arc<Device>,
        name: &str,
        size: u64,
        access: Access,
        imported: bool,
        allocate: impl FnOnce(vk::MemoryRequirements) -> Result<Backing>,
    ) -> Result<Self> {
        require!(size > 0, "buffer {name} has a size of 0");
        require!(
            !access.buffer_usage().is_empty(),
            "buffer {name} has no use that a buffer can have"
        );
        if size > device.adapter.limits.allocation_bytes {
            return Err(device.unsupported(format!("a buffer of {size} bytes ({name})")));
        }
        let mut external = vk::ExternalMemoryBufferCreateInfo::default()
            .handle_types(vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT);
        let mut info = describe(device, size, access);
        if imported {
            info = info.push_next(&mut external);
        }
        // SAFETY: size and usage are valid, and the families are the device's.
        let raw =
            device.call("vkCreateBuffer", || unsafe { device.raw.create_buffer(&info, None) })?;
        device.set_name(raw, name);
        let backing = Backing::Unbound;
        let mut inner = Inner {
            raw,
            name: name.to_owned(),
            access,
            size,
            history: Mutex::default(),
            backing,
            device: device.clone(),
        };

        // SAFETY: the buffer was just created on this device.
        inner.backing = allocate(unsafe { device.raw.get_buffer_memory_requirements(raw) })?;
        let (memory, offset) = inner
            .backing
            .place()
            .ok_or_else(|| device.unsupported(format!("memory for {name}")))?;
        // SAFETY: the memory meets the buffer's requirements and lives as long as it.
        unsafe { memory.bind_buffer(raw, offset) }?;
        Ok(Self(Arc::new(inner)))
    }

    /// Its size in bytes.
    pub fn size(&self) -> u64 {
        self.0.size
    }

    /// Lets the CPU read a host buffer. It is an error while a submission that uses it is
    /// unfinished.
    pub fn read<T>(&self, read: impl FnOnce(&[u8]) -> T) -> Result<T> {
        let (start, lock) = self.host_side()?;
        let _guard = lock.try_acquire(Accessor::Readers, &self.0.name)?;
        if let Backing::Mapped(mapped) = &self.0.backing {
            mapped.invalidate()?;
        }
        // SAFETY: the memory is initialised and this large, and the guard keeps writers out.
        Ok(read(unsafe { std::slice::from_raw_parts(start.as_ptr(), self.0.size as usize) }))
    }

    /// Lets the CPU write a host buffer. It is an error while a submission that uses it is
    /// unfinished.
    pub fn write<T>(&self, write: impl FnOnce(&mut [u8]) -> T) -> Result<T> {
        let (start, lock) = self.host_side()?;
        let _guard = lock.try_acquire(Accessor::Writer, &self.0.name)?;
        // A flush writes whole cache lines back, so stale ones would undo the GPU's writes.
        if let Backing::Mapped(mapped) = &self.0.backing {
            mapped.invalidate()?;
        }
        // SAFETY: the memory is initialised and this large, and the guard keeps all others out.
        let result =
            write(unsafe { std::slice::from_raw_parts_mut(start.as_ptr(), self.0.size as usize) });
        if let Backing::Mapped(mapped) = &self.0.backing {
            mapped.flush()?;
        }
        Ok(result)
    }

    /// The lock on the memory, if the CPU or another GPU can reach it.
    pub(crate) fn access_lock(&self) -> Option<&AccessLock> {
        match &self.0.backing {
            Backing::Peer(_, lock) => Some(lock),
            other => other.host_side().map(|(_, lock)| lock),
        }
    }

    /// Checks that `length` bytes from `offset` lie inside.
    pub(crate) fn check_range(&self, offset: u64, length: u64) -> Result<()> {
        let Inner { name, size, .. } = &*self.0;
        let inside = offset.checked_add(length).is_some_and(|end| end <= *size);
        require!(inside, "{length} bytes at {offset} do not fit in the {size} of buffer {name}");
        Ok(())
    }

    fn host_side(&self) -> Result<(NonNull<u8>, &AccessLock)> {
        self.0.device.check_health()?;
        let not_host = || Error::Misuse(format!("buffer {} is not in host memory", self.0.name));
        self.0.backing.host_side().ok_or_else(not_host)
    }
}

impl Backing {
    /// The memory, and the buffer's offset in it.
    fn place(&self) -> Option<(&Memory, u64)> {
        match self {
            Self::Device(allocation) => Some((allocation.memory(), allocation.offset())),
            Self::Mapped(Mapped { memory, .. }) | Self::Imported(memory, _) => Some((memory, 0)),
            Self::Peer(owner, _) => owner.0.backing.place(),
            Self::Unbound => None,
        }
    }

    fn host_side(&self) -> Option<(NonNull<u8>, &AccessLock)> {
        match self {
            Self::Mapped(mapped) => Some((mapped.start, &mapped.lock)),
            Self::Imported(_, memory) => Some((memory.start, &memory.lock)),
            Self::Device(_) | Self::Peer(..) | Self::Unbound => None,
        }
    }
}

impl Tracked for Inner {
    fn name(&self) -> &str {
        &self.name
    }

    fn history(&self) -> &Mutex<UseHistory> {
        &self.history
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        let Some(device) = self.device.if_responsive() else { return };
        // SAFETY: commands hold the buffer until they have finished, so no GPU uses it.
        unsafe { device.destroy_buffer(self.raw, None) };
    }
}

impl fmt::Debug for Buffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "buffer {} on {}", self.0.name, self.0.device.label)
    }
}
