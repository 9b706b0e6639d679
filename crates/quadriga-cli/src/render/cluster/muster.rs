//! What the ranks settle before the first frame: who has which GPUs and which part of the scene.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use anyhow::{Result, bail};
use quadriga::gpu::{Adapter, adapters};
use quadriga_mpi::Job;
use quadriga_render::SceneRenderer;
use quadriga_render::share::Obstacle;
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

/// Whether every rank can hold all of a scene.
#[derive(PartialEq)]
enum Fit {
    Surely,
    /// The hosts can, and the GPUs may.
    Perhaps,
    Hardly,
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
        let sequence = (options.frame.resolution, options.frames, options.orbit, wish);
        let output = (options.output.extension(), self.destination.takes_every_frame());
        let (plan, light) = ((self.plan.samples, self.plan.stereo), options.view.light_identity());
        self.agree("options", format!("{sequence:?} {output:?} {plan:?} {light}"))?;

        // A share shows what the whole would take, and costs little beside it.
        let mut cast = self.load(wish != Dealing::Frames)?;
        let obstacle =
            self.obstacle(&cast).map(|it| format!("ranks that divide a scene cannot draw {it}"));
        let by_frames = match (wish, obstacle) {
            (Dealing::Frames, _) => true,
            (Dealing::Data, None) => false,
            (Dealing::Auto, None) => {
                let is_sequence = options.frames >= ranks.max(2) as u64;
                is_sequence && self.fit_of_whole(&cast.renderer, neighbours)? == Fit::Surely
            }
            (Dealing::Data, Some(obstacle)) => {
                return Err(usage(format!(
                    "{obstacle}; --cluster=frames can, if each rank can hold it"
                )));
            }
            (Dealing::Auto, Some(_)) if ranks == 1 => true,
            (Dealing::Auto, Some(obstacle)) => {
                if self.fit_of_whole(&cast.renderer, neighbours)? == Fit::Hardly {
                    let cause =
                        "this one seems too large for each to hold, as --cluster=frames needs";
                    return Err(usage(format!("{obstacle}, and {cause}")));
                }
                console::note(format!("{obstacle}, so each takes whole frames"));
                true
            }
        };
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
        if self.is_root() {
            options.outputs(&self.destination).protect(&scene.source_files)?;
        }
        let eye = options.plan.eye_size(options.frame.resolution);
        let path = options.view.path(&scene, options.input.is_built_in(), eye, options.orbit)?;
        Ok(Cast { renderer: rigging.renderer(&self.opened.gpus, scene, &options.input)?, path })
    }

    /// What needs all of the scene on a rank.
    fn obstacle(&self, cast: &Cast) -> Option<String> {
        let options = [
            (self.plan.samples > 1, "--samples (--post fxaa also smooths edges)"),
            (self.plan.stereo, "--stereo"),
            (!self.plan.offloads.is_empty(), "with --offload"),
        ];
        let of_scene = cast.renderer.obstacle_to_sharing(&cast.path.first).map(|it| match it {
            Obstacle::Shadows => format!("{it} (see --shadows off)"),
            _ => it.to_string(),
        });
        options.into_iter().find(|&(is_used, _)| is_used).map(|(_, name)| name.into()).or(of_scene)
    }

    /// The whole takes at most the sum of the shares, in which what they have in common counts
    /// many times. A host that runs out kills the job, but GPUs refuse a scene in good time.
    fn fit_of_whole(&self, share: &SceneRenderer, neighbours: &Neighbours) -> Result<Fit> {
        let gpus = &self.opened.gpus;
        let on_gpus: f64 = gpus.iter().map(|gpu| gpu.memory_usage().budget_bytes as f64).sum();
        let copies = gpus.iter().filter(|gpu| gpu.adapter().is_software()).count() as u64;
        let free = free_host_bytes().unwrap_or(u64::MAX) / neighbours.on_same_host as u64;
        let own = [share.bytes(), free / (LOADING_PEAK + copies), (on_gpus * USABLE) as u64];
        let all = self.job.exchange(&own)?;
        let most: u64 = all.iter().map(|[share, ..]| share).sum();
        let fits = |room: usize| all.iter().all(|figures| most <= figures[room]);
        Ok(match (fits(1), fits(2)) {
            (true, true) => Fit::Surely,
            (true, false) => Fit::Perhaps,
            (false, _) => Fit::Hardly,
        })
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
