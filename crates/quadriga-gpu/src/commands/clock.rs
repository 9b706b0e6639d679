//! The timestamps of one command buffer.
//!
//! The host resets the queries and reads their results, which works for every kind of queue. Under
//! the `queue_copies_timestamps` workaround the queue does both.

use std::sync::Arc;
use std::time::Duration;

use ash::vk;

use crate::device::Device;
use crate::{Access, Buffer, Direction, QueueKind, Result};

const QUERIES_PER_POOL: usize = 64;
const RESULT: vk::QueryResultFlags = vk::QueryResultFlags::from_raw(
    vk::QueryResultFlags::TYPE_64.as_raw() | vk::QueryResultFlags::WAIT.as_raw(),
);

pub(crate) struct Clock {
    /// Each pool with the buffer that receives its results, unless the host reads them.
    pools: Vec<(vk::QueryPool, Option<Buffer>)>,
    written: usize,
    bits: u32,
    by_host: bool,
    device: Arc<Device>,
}

impl Clock {
    pub fn new(device: &Arc<Device>, queue: QueueKind) -> Self {
        Self {
            pools: Vec::new(),
            written: 0,
            bits: device.adapter.queue_families[device.family(queue) as usize].timestamp_bits,
            // A transfer queue can neither reset nor copy queries.
            by_host: queue == QueueKind::Transfer
                || !device.adapter.workarounds.queue_copies_timestamps,
            device: device.clone(),
        }
    }

    /// The pools in use, each with its count of written queries.
    fn used(&self) -> impl Iterator<Item = (vk::QueryPool, Option<&Buffer>, u32)> {
        let counts = (0..self.written)
            .step_by(QUERIES_PER_POOL)
            .map(|first| QUERIES_PER_POOL.min(self.written - first));
        self.pools
            .iter()
            .zip(counts)
            .map(|((pool, results), count)| (*pool, results.as_ref(), count as u32))
    }

    /// `commands` has just begun, and the last use of this clock has finished.
    pub fn reset(&mut self, commands: vk::CommandBuffer) {
        for (pool, _, count) in self.used() {
            // SAFETY: no pending command uses the queries, and host reset is enabled.
            unsafe {
                match self.by_host {
                    true => self.device.raw.reset_query_pool(pool, 0, count),
                    false => self.device.raw.cmd_reset_query_pool(commands, pool, 0, count),
                }
            }
        }
        self.written = 0;
    }

    /// `commands` is recording.
    pub fn write(&mut self, commands: vk::CommandBuffer) -> Result<Option<usize>> {
        if self.bits == 0 {
            return Ok(None);
        }
        let index = self.written;
        if index == self.pools.len() * QUERIES_PER_POOL {
            self.add_pool()?;
        }
        let (pool, query) = (self.pools[index / QUERIES_PER_POOL].0, index % QUERIES_PER_POOL);
        let stage = vk::PipelineStageFlags2::ALL_COMMANDS;
        // SAFETY: the query is reset and unused, and the queue has a clock.
        unsafe { self.device.raw.cmd_write_timestamp2(commands, stage, pool, query as u32) };
        self.written += 1;
        Ok(Some(index))
    }

    fn add_pool(&mut self) -> Result<()> {
        let (device, count) = (&self.device, QUERIES_PER_POOL as u32);
        let bytes = u64::from(count) * 8;
        let results = (!self.by_host)
            .then(|| {
                Buffer::mapped(
                    device,
                    "timestamps",
                    bytes,
                    Access::COPY_DESTINATION,
                    Direction::Download,
                )
            })
            .transpose()?;
        let info = vk::QueryPoolCreateInfo::default()
            .query_type(vk::QueryType::TIMESTAMP)
            .query_count(count);
        // SAFETY: the count is not zero.
        let pool = device
            .call("vkCreateQueryPool", || unsafe { device.raw.create_query_pool(&info, None) })?;
        // SAFETY: nothing uses the new pool, and host reset is enabled.
        unsafe { device.raw.reset_query_pool(pool, 0, count) };
        self.pools.push((pool, results));
        Ok(())
    }

    /// `commands` is about to end, outside any drawing.
    pub fn save(&self, commands: vk::CommandBuffer) {
        for (pool, results, count) in self.used() {
            let Some(results) = results else { continue };
            let for_host = [vk::BufferMemoryBarrier2::default()
                .buffer(results.0.raw)
                .size(vk::WHOLE_SIZE)
                .src_stage_mask(vk::PipelineStageFlags2::ALL_TRANSFER)
                .src_access_mask(vk::AccessFlags2::TRANSFER_WRITE)
                .dst_stage_mask(vk::PipelineStageFlags2::HOST)
                .dst_access_mask(vk::AccessFlags2::HOST_READ)];
            let device = &self.device.raw;
            // SAFETY: these queries were written earlier in `commands`, and their results fit.
            unsafe {
                device.cmd_copy_query_pool_results(
                    commands,
                    pool,
                    0,
                    count,
                    results.0.raw,
                    0,
                    8,
                    RESULT,
                );
                device.cmd_pipeline_barrier2(
                    commands,
                    &vk::DependencyInfo::default().buffer_memory_barriers(&for_host),
                );
            }
        }
    }

    /// The commands have finished.
    pub fn read(&self) -> Result<Vec<Duration>> {
        let mut ticks = vec![0u64; self.written];
        for ((pool, results, _), ticks) in self.used().zip(ticks.chunks_mut(QUERIES_PER_POOL)) {
            if let Some(results) = results {
                let ticks: &mut [u8] = bytemuck::cast_slice_mut(ticks);
                results.read(|bytes| ticks.copy_from_slice(&bytes[..ticks.len()]))?;
            } else {
                // SAFETY: each of these queries was written by a finished submission.
                let call =
                    || unsafe { self.device.raw.get_query_pool_results(pool, 0, ticks, RESULT) };
                self.device.call("vkGetQueryPoolResults", call)?;
            }
        }
        Ok(since_first(&ticks, self.bits, self.device.adapter.limits.timestamp_nanoseconds))
    }
}

/// Turns readings of a counter of `bits` bits, which may wrap, into times that never decrease.
/// A reading of 0 is one that the driver missed.
fn since_first(ticks: &[u64], bits: u32, nanoseconds_per_tick: f32) -> Vec<Duration> {
    let mask = u64::MAX >> (64 - bits.clamp(1, 64));
    let (mut last, mut total) = (ticks.iter().copied().find(|&tick| tick != 0).unwrap_or(0), 0u64);
    let advance = |&tick: &u64| {
        let step = tick.wrapping_sub(last) & mask;
        // Half the range or more is a step backwards.
        if tick != 0 && step <= mask / 2 {
            (last, total) = (tick, total.saturating_add(step));
        }
        Duration::from_nanos((total as f64 * f64::from(nanoseconds_per_tick)) as u64)
    };
    ticks.iter().map(advance).collect()
}

impl Drop for Clock {
    fn drop(&mut self) {
        let Some(device) = self.device.answering() else { return };
        for &(pool, _) in &self.pools {
            // SAFETY: a submitted clock is dropped only after the GPU has finished or been lost.
            unsafe { device.destroy_query_pool(pool, None) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn timestamps_survive_a_wrap_and_a_step_back() {
        let top = (1 << 36) - 1;
        let times = since_first(&[top - 9, 10, 8, 30], 36, 2.0);
        assert_eq!(times, [0, 40, 40, 80].map(Duration::from_nanos));
    }

    #[test]
    fn a_missed_reading_adds_no_time() {
        let late = (1 << 36) - 100;
        let times = since_first(&[0, late, 0, late + 7], 36, 1.0);
        assert_eq!(times, [0, 0, 0, 7].map(Duration::from_nanos));
        assert_eq!(since_first(&[0, 1 << 50], 64, 1.0), [Duration::ZERO; 2]);
    }
}
