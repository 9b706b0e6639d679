//! What the ranks settle before the first frame: who has which GPUs and which part of the scene.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use anyhow::{Result, bail};
use quadriga::gpu::{Adapter, adapters};
use quadriga_mpi::Job;
use quadriga_render::SceneRenderer;
use quadriga_scene::Topology;
use sysinfo::{MemoryRefreshKind, ProcessesToUpdate, RefreshKind, System, get_current_pid};

use super::{Dealing, Rank};
use crate::args::{CameraPath, usage};
use crate::console::{self, Progress};

/// A scene fits GPUs if it leaves a fifth of their memory for frames.
const USABLE: f64 = 0.8;
/// Reading a scene takes up to this many times the host memory that a GPU needs to hold it.
const LOADING_PEAK: u64 = 4;

/// The ranks on this one's machine.
pub struct Neighbours {
    /// Its place among those that see the same GPUs, and their number. A scheduler may have given
    /// each its own.
    pub on_same_gpus: (usize, usize),
    on_same_host: usize,
}

/// What a rank draws.
pub struct Cast {
    pub renderer: SceneRenderer,
    pub path: CameraPath,
}

impl Neighbours {
    pub fn find(job: &Job) -> Result<Self> {
        let own = (job.host(), adapters()?.iter().map(Adapter::uuid).collect::<Vec<_>>());
        let all = job.exchange(&own)?;
        let alike = |ranks: &[_]| ranks.iter().filter(|&other| *other == own).count();
        Ok(Self {
            on_same_gpus: (alike(&all[..job.rank()]), alike(&all)),
            on_same_host: all.iter().filter(|(host, _)| *host == own.0).count(),
        })
    }
}

impl Cast {
    pub fn primitives(&self) -> u64 {
        let topologies = [Topology::Triangles, Topology::Lines, Topology::Points];
        topologies.map(|topology| self.renderer.scene().count(topology)).iter().sum()
    }
}

impl Rank<'_> {
    /// Loads what this rank draws, and says how the work is dealt.
    pub(super) fn muster(&self, wish: Dealing, neighbours: &Neighbours) -> Result<(Cast, Dealing)> {
        let (options, ranks) = (self.options, self.job.ranks());
        self.agree("models", options.input.identity()?)?;
        let settings = (options.frame.resolution, options.frames, options.orbit, wish);
        self.agree("options", format!("{settings:?} {} {}", self.plan.samples, self.plan.stereo))?;

        // A share shows what the whole would take, and costs little beside it.
        let mut cast = self.load(wish != Dealing::Frames)?;
        let obstacle = self.obstacle(&cast);
        let is_sequence = options.frames >= ranks.max(2) as u64;
        let by_frames = match wish {
            Dealing::Auto if obstacle.is_some() || is_sequence => {
                ranks == 1 || self.fits_every_rank(&cast.renderer, neighbours)?
            }
            _ => wish == Dealing::Frames,
        };
        match obstacle {
            Some(obstacle) if !by_frames => {
                let remedy = match wish {
                    Dealing::Auto => "the scene is too large for each rank to hold",
                    _ => "--cluster=frames can, if each rank can hold the scene",
                };
                return Err(usage(format!(
                    "ranks that divide a scene cannot draw {obstacle}; {remedy}"
                )));
            }
            Some(obstacle) if wish == Dealing::Auto && !is_sequence && ranks > 1 => {
                console::note(format!(
                    "ranks that divide a scene cannot draw {obstacle}, so each takes whole frames"
                ))
            }
            _ => {}
        }
        if by_frames && wish == Dealing::Auto && ranks > 1 {
            drop(cast);
            cast = self.load(false)?;
        }
        self.warn_of_input(&cast.renderer.scene().warnings)?;
        self.agree("options", format!("{:?}", cast.path.first))?;
        let gpus = self.job.exchange(&self.opened.gpus.len())?;
        cast.path.first.first_tint = gpus[..self.job.rank()].iter().sum();
        Ok((cast, if by_frames { Dealing::Frames } else { Dealing::Data }))
    }

    fn load(&self, is_divided: bool) -> Result<Cast> {
        let (options, job) = (self.options, self.job);
        let (rigging, progress) = (options.view.rigging()?, Progress::of_bytes("Loading"));
        let share = if is_divided { (job.rank(), job.ranks()) } else { (0, 1) };
        let mut scene =
            options.input.read_share(share, &|done, total| progress.set(done, total))?;
        if is_divided {
            scene.join(job.exchange(&scene.outline())?);
            if scene.bounds().is_none() && scene.backdrop.is_none() {
                let skipped = job.exchange(&scene.warnings)?.concat();
                bail!("no file could be read:\n{}", skipped.join("\n"));
            }
        }
        let eye = options.plan.eye_size(options.frame.resolution);
        let path = options.view.path(&scene, options.input.is_built_in(), eye, options.orbit)?;
        Ok(Cast { renderer: rigging.renderer(&self.opened.gpus, scene, &options.input)?, path })
    }

    /// What needs all of the scene on a rank.
    fn obstacle(&self, cast: &Cast) -> Option<&'static str> {
        let options = [
            (self.plan.samples > 1, "--samples (--post fxaa also smooths edges)"),
            (self.plan.stereo, "--stereo"),
            (!self.plan.offloads.is_empty(), "with --offload"),
        ];
        let of_scene = cast.renderer.obstacle_to_sharing(&cast.path.first);
        let of_scene =
            of_scene.map(|it| if it == "shadows" { "shadows (see --shadows off)" } else { it });
        options.into_iter().find_map(|(is_used, name)| is_used.then_some(name)).or(of_scene)
    }

    fn fits_every_rank(&self, share: &SceneRenderer, neighbours: &Neighbours) -> Result<bool> {
        let gpus = &self.opened.gpus;
        let on_gpus: f64 = gpus.iter().map(|gpu| gpu.memory_usage().budget_bytes as f64).sum();
        let copies = gpus.iter().filter(|gpu| gpu.adapter().is_software()).count() as u64;
        let free = free_host_bytes().unwrap_or(0) / neighbours.on_same_host as u64;
        let on_host = free / (LOADING_PEAK + copies);
        let all = self.job.exchange(&(share.bytes(), on_host.min((on_gpus * USABLE) as u64)))?;
        let whole: u64 = all.iter().map(|&(share, _)| share).sum();
        Ok(all.iter().all(|&(_, room)| whole <= room))
    }

    /// Fails on the ranks that have something else than rank 0.
    fn agree(&self, what: &str, own: String) -> Result<()> {
        let all = self.job.exchange(&BuildHasherDefault::<DefaultHasher>::new().hash_one(own))?;
        if all[self.job.rank()] != all[0] {
            bail!("its {what} differ from rank 0's; every rank needs the same");
        }
        Ok(())
    }
}

/// A scheduler limits a job's memory through its control group. `None` if the system does not say.
fn free_host_bytes() -> Option<u64> {
    let memory = RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram());
    let (mut system, own) = (System::new_with_specifics(memory).ok()?, get_current_pid().ok()?);
    system.refresh_processes(ProcessesToUpdate::Some(&[own]), false);
    let group = system.process(own)?.cgroup_limits();
    let allowed = group.map_or(u64::MAX, |group| group.total_memory.saturating_sub(group.rss));
    Some(allowed.min(system.available_memory()))
}
