//! The command, descriptor and scratch pools behind one recording. They are recycled, so steady
//! frames allocate nothing.

use std::sync::Arc;

use ash::vk;

use super::timestamps::TimestampQueries;
use crate::device::Device;
use crate::memory::Allocator;
use crate::{Access, Buffer, Direction, QueueKind, Result};

/// The size of one draw in an indirect buffer.
pub(crate) const DRAW_BYTES: u64 = size_of::<vk::DrawIndexedIndirectCommand>() as u64;
/// How many draws a buffer for checked copies of indirect draws holds.
pub(crate) const DRAWS_PER_COPY: u32 = 4096;

const SETS_PER_POOL: u32 = 256;
const DESCRIPTORS_PER_POOL: u32 = 1024;
const SCRATCH_BYTES: u64 = 64 << 10;

pub(crate) struct CommandPools {
    /// The command buffer that is recording.
    pub buffer: vk::CommandBuffer,
    /// All command buffers that have been allocated from the pool.
    buffers: Vec<vk::CommandBuffer>,
    /// How many of those have been begun since the last reset.
    begun_buffers: usize,
    pool: vk::CommandPool,
    descriptor_pools: Vec<vk::DescriptorPool>,
    full_descriptor_pools: usize,
    pub timestamps: TimestampQueries,
    scratch: Vec<ScratchBuffer>,
    /// Buffers for checked copies of indirect draws.
    draw_buffers: Vec<Buffer>,
    /// How many draws of those buffers are taken.
    taken_draws: u32,
    device: Arc<Device>,
}

/// Host memory for data that is bound by value.
struct ScratchBuffer {
    buffer: Buffer,
    used_bytes: u64,
}

impl CommandPools {
    pub fn new(device: &Arc<Device>, queue: QueueKind) -> Result<Self> {
        let family = device.family(queue);
        let info = vk::CommandPoolCreateInfo::default()
            .flags(vk::CommandPoolCreateFlags::TRANSIENT)
            .queue_family_index(family);
        // SAFETY: the device has a queue of this family.
        let pool = device.call("vkCreateCommandPool", || unsafe {
            device.raw.create_command_pool(&info, None)
        })?;
        Ok(Self {
            buffer: vk::CommandBuffer::null(),
            buffers: Vec::new(),
            begun_buffers: 0,
            draw_buffers: Vec::new(),
            taken_draws: 0,
            pool,
            descriptor_pools: Vec::new(),
            full_descriptor_pools: 0,
            timestamps: TimestampQueries::new(device, queue),
            scratch: Vec::new(),
            device: device.clone(),
        })
    }

    /// Begins the first command buffer. The pools must be new or reset.
    pub fn begin(&mut self) -> Result<()> {
        self.buffer = self.begin_next()?;
        self.timestamps.reset(self.buffer);
        Ok(())
    }

    /// Begins another command buffer, and ends and returns the current one, which must be outside
    /// any drawing.
    pub fn split(&mut self) -> Result<vk::CommandBuffer> {
        let next = self.begin_next()?;
        let last = std::mem::replace(&mut self.buffer, next);
        self.end_buffer(last).map(|()| last)
    }

    /// Ends the current command buffer, which must be outside any drawing.
    pub fn end(&mut self) -> Result<()> {
        self.timestamps.save(self.buffer);
        self.end_buffer(self.buffer)
    }

    fn begin_next(&mut self) -> Result<vk::CommandBuffer> {
        let device = &self.device;
        if self.begun_buffers == self.buffers.len() {
            let info = vk::CommandBufferAllocateInfo::default()
                .command_pool(self.pool)
                .command_buffer_count(1);
            // SAFETY: `&mut self` keeps other threads from the pool.
            let allocate = || unsafe { device.raw.allocate_command_buffers(&info) };
            self.buffers.extend(device.call("vkAllocateCommandBuffers", allocate)?);
        }
        let buffer = self.buffers[self.begun_buffers];
        self.begun_buffers += 1;
        let mut info = vk::CommandBufferBeginInfo::default()
            .flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // The device mask of a command buffer also holds for its render passes.
        let mut on_this_gpu = device.index_in_group.map(|member| {
            vk::DeviceGroupCommandBufferBeginInfo::default().device_mask(member.mask())
        });
        if let Some(on_this_gpu) = &mut on_this_gpu {
            info = info.push_next(on_this_gpu);
        }
        // SAFETY: the buffer is in its initial state.
        device.call("vkBeginCommandBuffer", || unsafe {
            device.raw.begin_command_buffer(buffer, &info)
        })?;
        Ok(buffer)
    }

    fn end_buffer(&self, buffer: vk::CommandBuffer) -> Result<()> {
        // SAFETY: the buffer is recording, outside any drawing.
        self.device
            .call("vkEndCommandBuffer", || unsafe { self.device.raw.end_command_buffer(buffer) })
    }

    /// Makes the pools ready for another recording. The GPU must have finished with them.
    pub fn reset(&mut self) -> Result<()> {
        let device = &self.device;
        // SAFETY: nothing from the pool is pending, and `&mut self` keeps other threads out.
        device.call("vkResetCommandPool", || unsafe {
            device.raw.reset_command_pool(self.pool, vk::CommandPoolResetFlags::empty())
        })?;
        for &pool in &self.descriptor_pools {
            // SAFETY: no pending command uses the pool's sets, and no other thread has the pool.
            device.call("vkResetDescriptorPool", || unsafe {
                device.raw.reset_descriptor_pool(pool, vk::DescriptorPoolResetFlags::empty())
            })?;
        }
        self.begun_buffers = 0;
        self.taken_draws = 0;
        self.full_descriptor_pools = 0;
        self.scratch.iter_mut().for_each(|scratch| scratch.used_bytes = 0);
        Ok(())
    }

    pub fn descriptor_set(&mut self, layout: vk::DescriptorSetLayout) -> Result<vk::DescriptorSet> {
        loop {
            let fresh = self.full_descriptor_pools == self.descriptor_pools.len();
            if fresh {
                self.add_descriptor_pool()?;
            }
            let layouts = [layout];
            let info = vk::DescriptorSetAllocateInfo::default()
                .descriptor_pool(self.descriptor_pools[self.full_descriptor_pools])
                .set_layouts(&layouts);
            // SAFETY: no other thread has the pool, and the recording holds the layout's pipeline.
            let allocate = || unsafe { self.device.raw.allocate_descriptor_sets(&info) };
            match self.device.attempt("vkAllocateDescriptorSets", allocate)? {
                Err(vk::Result::ERROR_OUT_OF_POOL_MEMORY | vk::Result::ERROR_FRAGMENTED_POOL)
                    if !fresh =>
                {
                    self.full_descriptor_pools += 1;
                }
                sets => return Ok(self.device.check("vkAllocateDescriptorSets", sets)?[0]),
            }
        }
    }

    fn add_descriptor_pool(&mut self) -> Result<()> {
        use vk::DescriptorType as Type;
        let sizes = [
            Type::UNIFORM_BUFFER,
            Type::STORAGE_BUFFER,
            Type::SAMPLED_IMAGE,
            Type::STORAGE_IMAGE,
            Type::SAMPLER,
        ]
        .map(|ty| vk::DescriptorPoolSize { ty, descriptor_count: DESCRIPTORS_PER_POOL });
        let info =
            vk::DescriptorPoolCreateInfo::default().max_sets(SETS_PER_POOL).pool_sizes(&sizes);
        // SAFETY: the sizes are not zero.
        let call = || unsafe { self.device.raw.create_descriptor_pool(&info, None) };
        self.descriptor_pools.push(self.device.call("vkCreateDescriptorPool", call)?);
        Ok(())
    }

    /// A buffer with room for `count` draws, at most [`DRAWS_PER_COPY`], and the first of them.
    pub fn room_for_draws(&mut self, allocator: &Allocator, count: u32) -> Result<(Buffer, u32)> {
        let Self { draw_buffers: buffers, taken_draws: taken, .. } = self;
        if *taken % DRAWS_PER_COPY + count > DRAWS_PER_COPY {
            *taken = taken.next_multiple_of(DRAWS_PER_COPY);
        }
        let index = (*taken / DRAWS_PER_COPY) as usize;
        let first = *taken % DRAWS_PER_COPY;
        if index == buffers.len() {
            let access = Access::INDIRECT | Access::STORAGE_WRITE | Access::COPY_DESTINATION;
            let size = u64::from(DRAWS_PER_COPY) * DRAW_BYTES;
            buffers.push(Buffer::on_device(allocator, "checked draws", size, access)?);
        }
        *taken += count;
        Ok((buffers[index].clone(), first))
    }

    /// Copies `bytes` to where shaders can read them until the pools are reset.
    pub fn scratch(&mut self, bytes: &[u8]) -> Result<vk::DescriptorBufferInfo> {
        let range = bytes.len() as u64;
        let has_room =
            |scratch: &ScratchBuffer| scratch.used_bytes + range <= scratch.buffer.size();
        let index = match self.scratch.iter().position(has_room) {
            Some(index) => index,
            None => {
                let size = range.next_power_of_two().max(SCRATCH_BYTES);
                let access = Access::UNIFORM | Access::STORAGE_READ | Access::COPY_SOURCE;
                let buffer =
                    Buffer::mapped(&self.device, "scratch", size, access, Direction::Upload)?;
                self.scratch.push(ScratchBuffer { buffer, used_bytes: 0 });
                self.scratch.len() - 1
            }
        };
        let ScratchBuffer { buffer, used_bytes: used } = &mut self.scratch[index];
        let offset = *used;
        buffer.write(|memory| memory[offset as usize..][..bytes.len()].copy_from_slice(bytes))?;
        *used = (offset + range).next_multiple_of(self.device.adapter.limits.binding_alignment);
        Ok(vk::DescriptorBufferInfo { buffer: buffer.0.raw, offset, range })
    }
}

impl Drop for CommandPools {
    fn drop(&mut self) {
        let Some(device) = self.device.if_responsive() else { return };
        // SAFETY: submitted pools are dropped only after the GPU has finished or been lost.
        unsafe {
            device.destroy_command_pool(self.pool, None);
            self.descriptor_pools
                .iter()
                .for_each(|&pool| device.destroy_descriptor_pool(pool, None));
        }
    }
}
