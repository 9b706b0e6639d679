//! What a rank shares with the other ranks on its machine: the GPUs and the memory.

use anyhow::Result;
use quadriga::gpu::{Adapter, adapters};
use quadriga_mpi::Job;
use sysinfo::{MemoryRefreshKind, ProcessesToUpdate, RefreshKind, System, get_current_pid};

use crate::args::GpuShare;

/// The ranks on this one's machine.
pub struct Neighbours {
    /// Its place among those that see the same GPUs. A scheduler may have given each its own.
    pub gpu_share: GpuShare,
    on_same_host: usize,
}

impl Neighbours {
    pub fn find(job: &Job) -> Result<Self> {
        let host = job.host();
        let gpus: Vec<_> = adapters()?.iter().map(Adapter::uuid).collect();
        let own = (host.clone(), gpus);
        let all = job.exchange(&own)?;
        let alike = |ranks: &[_]| ranks.iter().filter(|&other| *other == own).count();
        Ok(Self {
            gpu_share: GpuShare { nth: alike(&all[..job.rank()]), count: alike(&all) },
            on_same_host: all.iter().filter(|(other, _)| *other == host).count(),
        })
    }

    /// This rank's part of the machine's free memory.
    pub fn free_host_bytes_per_rank(&self) -> u64 {
        free_host_bytes().unwrap_or(u64::MAX) / self.on_same_host as u64
    }
}

/// A scheduler limits a job's memory through its control group. `None` if the system does not say.
fn free_host_bytes() -> Option<u64> {
    let memory = RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram());
    let mut system = System::new_with_specifics(memory).ok()?;
    let own = get_current_pid().ok()?;
    system.refresh_processes(ProcessesToUpdate::Some(&[own]), false);
    let group = system.process(own)?.cgroup_limits();
    let allowed = group.map_or(u64::MAX, |group| group.total_memory.saturating_sub(group.rss));
    Some(allowed.min(system.available_memory()))
}
