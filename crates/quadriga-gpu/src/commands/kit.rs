//! The pools behind one command buffer. Kits are reused, so steady frames allocate nothing.

use std::sync::Arc;

use ash::vk;

use super::clock::Clock;
use super::indirect::{DRAWS_PER_COPY, STRIDE};
use crate::device::Device;
use crate::{Access, Buffer, Direction, QueueKind, Result};

const SETS_PER_POOL: u32 = 256;
const DESCRIPTORS_PER_POOL: u32 = 1024;
const SCRATCH_BYTES: u64 = 64 << 10;

pub(crate) struct Kit {
    /// The one that is recording.
    pub buffer: vk::CommandBuffer,
    /// All that the pool has given, and how many of them have been begun.
    buffers: (Vec<vk::CommandBuffer>, usize),
    pool: vk::CommandPool,
    descriptor_pools: Vec<vk::DescriptorPool>,
    full_descriptor_pools: usize,
    pub clock: Clock,
    /// Host memory for data that is bound by value, each with its bytes in use.
    scratch: Vec<(Buffer, u64)>,
    /// Buffers for checked copies of indirect draws, and how many draws of them are taken.
    draws: (Vec<Buffer>, u32),
    device: Arc<Device>,
}

impl Kit {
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
            buffers: Default::default(),
            draws: Default::default(),
            pool,
            descriptor_pools: Vec::new(),
            full_descriptor_pools: 0,
            clock: Clock::new(device, queue),
            scratch: Vec::new(),
            device: device.clone(),
        })
    }

    /// The kit is new or has been reset.
    pub fn begin(&mut self) -> Result<()> {
        self.buffer = self.begin_next()?;
        self.clock.reset(self.buffer);
        Ok(())
    }

    /// Goes on in another command buffer, and returns the one so far, ended. That is recording,
    /// outside any drawing.
    pub fn split(&mut self) -> Result<vk::CommandBuffer> {
        let next = self.begin_next()?;
        let last = std::mem::replace(&mut self.buffer, next);
        self.end_buffer(last).map(|()| last)
    }

    /// The buffer is recording, outside any drawing.
    pub fn end(&mut self) -> Result<()> {
        self.clock.save(self.buffer);
        self.end_buffer(self.buffer)
    }

    fn begin_next(&mut self) -> Result<vk::CommandBuffer> {
        let (device, (buffers, begun)) = (&self.device, &mut self.buffers);
        if *begun == buffers.len() {
            let info = vk::CommandBufferAllocateInfo::default()
                .command_pool(self.pool)
                .command_buffer_count(1);
            // SAFETY: `&mut self` keeps other threads from the pool.
            let allocate = || unsafe { device.raw.allocate_command_buffers(&info) };
            buffers.extend(device.call("vkAllocateCommandBuffers", allocate)?);
        }
        let buffer = buffers[*begun];
        *begun += 1;
        let mut info = vk::CommandBufferBeginInfo::default()
            .flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // Its drawings take this mask too.
        let mut on_this_gpu = device
            .seat
            .map(|seat| vk::DeviceGroupCommandBufferBeginInfo::default().device_mask(seat.mask()));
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

    /// The GPU has finished with the kit.
    pub fn reset(&mut self) -> Result<()> {
        let device = &self.device;
        // SAFETY: nothing from the pool is pending, and `&mut self` keeps other threads out.
        device.call("vkResetCommandPool", || unsafe {
            device.raw.reset_command_pool(self.pool, vk::CommandPoolResetFlags::empty())
        })?;
        for &pool in &self.descriptor_pools {
            // SAFETY: as above.
            device.call("vkResetDescriptorPool", || unsafe {
                device.raw.reset_descriptor_pool(pool, vk::DescriptorPoolResetFlags::empty())
            })?;
        }
        (self.buffers.1, self.draws.1, self.full_descriptor_pools) = (0, 0, 0);
        self.scratch.iter_mut().for_each(|(_, used)| *used = 0);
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
            // SAFETY: the pool is this kit's, and the recording holds the layout's pipeline.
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
    pub fn room_for_draws(&mut self, count: u32) -> Result<(Buffer, u32)> {
        let (buffers, taken) = &mut self.draws;
        if *taken % DRAWS_PER_COPY + count > DRAWS_PER_COPY {
            *taken = taken.next_multiple_of(DRAWS_PER_COPY);
        }
        let (index, first) = ((*taken / DRAWS_PER_COPY) as usize, *taken % DRAWS_PER_COPY);
        if index == buffers.len() {
            let access = Access::INDIRECT | Access::STORAGE_WRITE | Access::COPY_DESTINATION;
            let size = u64::from(DRAWS_PER_COPY) * STRIDE;
            buffers.push(Buffer::on_device(&self.device, "checked draws", size, access)?);
        }
        *taken += count;
        Ok((buffers[index].clone(), first))
    }

    /// Copies `bytes` to where shaders can read them until the kit is reset.
    pub fn scratch(&mut self, bytes: &[u8]) -> Result<vk::DescriptorBufferInfo> {
        let range = bytes.len() as u64;
        let index =
            match self.scratch.iter().position(|(buffer, used)| used + range <= buffer.size()) {
                Some(index) => index,
                None => {
                    let size = range.next_power_of_two().max(SCRATCH_BYTES);
                    let access = Access::UNIFORM | Access::STORAGE_READ | Access::COPY_SOURCE;
                    self.scratch.push((
                        Buffer::mapped(&self.device, "scratch", size, access, Direction::Upload)?,
                        0,
                    ));
                    self.scratch.len() - 1
                }
            };
        let (buffer, used) = &mut self.scratch[index];
        let offset = *used;
        buffer.write(|memory| memory[offset as usize..][..bytes.len()].copy_from_slice(bytes))?;
        *used = (offset + range).next_multiple_of(self.device.adapter.limits.binding_alignment);
        Ok(vk::DescriptorBufferInfo { buffer: buffer.0.raw, offset, range })
    }
}

impl Drop for Kit {
    fn drop(&mut self) {
        let Some(device) = self.device.answering() else { return };
        // SAFETY: a submitted kit is dropped only after the GPU has finished or been lost.
        unsafe {
            device.destroy_command_pool(self.pool, None);
            self.descriptor_pools
                .iter()
                .for_each(|&pool| device.destroy_descriptor_pool(pool, None));
        }
    }
}
