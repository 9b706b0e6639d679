//! The timestamp queries of one recording.
//!
//! The host resets the queries and reads their results, which works for every kind of queue. Under
//! the `queue_copies_timestamps` workaround the queue does both.

use std::sync::Arc;
use std::time::Duration;

use ash::vk;

use crate::device::Device;
use crate::{Access, Buffer, Direction, QueueKind, Result};

const QUERIES_PER_POOL: usize = 64;
const TIMESTAMP_BYTES: u64 = size_of::<u64>() as u64;
const RESULT: vk::QueryResultFlags = vk::QueryResultFlags::from_raw(
    vk::QueryResultFlags::TYPE_64.as_raw() | vk::QueryResultFlags::WAIT.as_raw(),
);

pub(crate) struct TimestampQueries {
    pools: Vec<QueryPool>,
    written: usize,
    bits: u32,
    by_host: bool,
    device: Arc<Device>,
}

struct QueryPool {
    raw: vk::QueryPool,
    /// The buffer that receives its results, unless the host reads them.
    results: Option<Buffer>,
}

impl TimestampQueries {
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
    fn used(&self) -> impl Iterator<Item = (&QueryPool, u32)> {
        let counts = (0..self.written)
            .step_by(QUERIES_PER_POOL)
            .map(|first| QUERIES_PER_POOL.min(self.written - first));
        self.pools.iter().zip(counts.map(|count| count as u32))
    }

    /// Resets the queries, whose last use must have finished. `commands` must have just begun.
    pub fn reset(&mut self, commands: vk::CommandBuffer) {
        for (&QueryPool { raw: pool, .. }, count) in self.used() {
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

    /// Records a timestamp and returns its index, or `None` on a queue that has no timestamps.
    pub fn write(&mut self, commands: vk::CommandBuffer) -> Result<Option<usize>> {
        if self.bits == 0 {
            return Ok(None);
        }
        let index = self.written;
        if index == self.pools.len() * QUERIES_PER_POOL {
            self.add_pool()?;
        }
        let pool = self.pools[index / QUERIES_PER_POOL].raw;
        let query = index % QUERIES_PER_POOL;
        let stage = vk::PipelineStageFlags2::ALL_COMMANDS;
        // SAFETY: the query is reset and unused, and the queue has timestamps.
        unsafe { self.device.raw.cmd_write_timestamp2(commands, stage, pool, query as u32) };
        self.written += 1;
        Ok(Some(index))
    }

    fn add_pool(&mut self) -> Result<()> {
        let device = &self.device;
        let count = QUERIES_PER_POOL as u32;
        let bytes = u64::from(count) * TIMESTAMP_BYTES;
        let results = if self.by_host {
            None
        } else {
            let access = Access::COPY_DESTINATION;
            Some(Buffer::mapped(device, "timestamps", bytes, access, Direction::Download)?)
        };
        let info = vk::QueryPoolCreateInfo::default()
            .query_type(vk::QueryType::TIMESTAMP)
            .query_count(count);
        // SAFETY: the count is not zero.
        let pool = device
            .call("vkCreateQueryPool", || unsafe { device.raw.create_query_pool(&info, None) })?;
        // SAFETY: nothing uses the new pool, and host reset is enabled.
        unsafe { device.raw.reset_query_pool(pool, 0, count) };
        self.pools.push(QueryPool { raw: pool, results });
        Ok(())
    }

    /// Records the copy of the results to their buffers, as the last thing in `commands`.
    pub fn save(&self, commands: vk::CommandBuffer) {
        for (&QueryPool { raw: pool, ref results }, count) in self.used() {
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
                    TIMESTAMP_BYTES,
                    RESULT,
                );
                device.cmd_pipeline_barrier2(
                    commands,
                    &vk::DependencyInfo::default().buffer_memory_barriers(&for_host),
                );
            }
        }
    }

    /// Returns each timestamp as the time since the first. The commands must have finished.
    pub fn read(&self) -> Result<Vec<Duration>> {
        let mut ticks = vec![0u64; self.written];
        for (queries, ticks) in self.pools.iter().zip(ticks.chunks_mut(QUERIES_PER_POOL)) {
            let &QueryPool { raw: pool, ref results } = queries;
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
    let mut last = ticks.iter().copied().find(|&tick| tick != 0).unwrap_or(0);
    let mut total = 0u64;
    let advance = |&tick: &u64| {
        let step = tick.wrapping_sub(last) & mask;
        // Half the range or more is a step backwards.
        if tick != 0 && step <= mask / 2 {
            last = tick;
            total = total.saturating_add(step);
        }
        Duration::from_nanos((total as f64 * f64::from(nanoseconds_per_tick)) as u64)
    };
    ticks.iter().map(advance).collect()
}

impl Drop for TimestampQueries {
    fn drop(&mut self) {
        let Some(device) = self.device.if_responsive() else { return };
        for pool in &self.pools {
            // SAFETY: submitted queries are dropped only after the GPU has finished or been lost.
            unsafe { device.destroy_query_pool(pool.raw, None) };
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
