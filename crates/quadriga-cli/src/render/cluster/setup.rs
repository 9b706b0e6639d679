//! What the ranks agree on before the first frame: how they divide the work, and who loads what.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use anyhow::{Result, bail};
use quadriga_render::share::Obstacle;
use quadriga_scene::Topology;
use quadriga_session::{Session, ViewPath};
use serde::{Deserialize, Serialize};

use super::host::Neighbours;
use super::rank::Rank;
use crate::console;
use crate::errors::usage;
use crate::render::args::RankDivision;

/// A scene fits GPUs if it leaves a fifth of their memory for frames.
const USABLE: f64 = 0.8;
/// Reading a scene takes up to this many times the host memory that a GPU needs to hold it.
const LOADING_PEAK: u64 = 4;

/// What a rank draws: all of the scene, or its share.
pub struct RankScene {
    pub session: Session,
    pub path: ViewPath,
}

/// Whether every rank can hold all of a scene.
#[derive(PartialEq)]
enum Fit {
    Surely,
    /// The hosts can, and the GPUs may.
    Perhaps,
    Hardly,
}

/// One rank's figures for [`Fit`], in bytes of a scene on a GPU.
#[derive(Serialize, Deserialize)]
struct Capacity {
    share: u64,
    /// The largest scene that its host can read.
    host: u64,
    /// The largest scene that its GPUs can hold between them.
    gpus: u64,
}

impl RankScene {
    pub fn primitives(&self) -> Result<u64> {
        let scene = self.session.scene()?;
        let topologies = [Topology::Triangles, Topology::Lines, Topology::Points];
        Ok(topologies.map(|topology| scene.count(topology)).iter().sum())
    }
}

/// Loads what this rank draws into a fork of `empty`, and says how the ranks divide the work.
pub fn load_scene(
    rank: &Rank<'_>,
    empty: &Session,
    requested: RankDivision,
    neighbours: &Neighbours,
) -> Result<(RankScene, RankDivision)> {
    agree_on_options(rank, empty, requested)?;
    // A share shows what the whole would take, and costs little beside it.
    let mut scene = load(rank, empty, requested != RankDivision::Frames)?;
    let division = choose_division(rank, &scene, requested, neighbours)?;
    if division == RankDivision::Frames && requested == RankDivision::Auto && rank.job.ranks() > 1 {
        drop(scene);
        scene = load(rank, empty, false)?;
    }
    rank.warn_of_input(&scene.session.scene()?.warnings)?;
    agree(rank, "options", format!("{:?}", scene.path.first))?;
    let gpu_counts = rank.job.exchange(&rank.open.gpus.len())?;
    scene.path.first.first_tint = gpu_counts[..rank.job.rank()].iter().sum();
    if rank.is_root() {
        let by =
            if division == RankDivision::Frames { "whole frames" } else { "a share of the scene" };
        tracing::info!("Each of the job's {} ranks draws {by}.", rank.job.ranks());
    }
    Ok((scene, division))
}

fn choose_division(
    rank: &Rank<'_>,
    share: &RankScene,
    requested: RankDivision,
    neighbours: &Neighbours,
) -> Result<RankDivision> {
    let ranks = rank.job.ranks();
    let obstacle = obstacle_to_dividing(share)?
        .map(|obstacle| format!("ranks that divide a scene cannot draw {obstacle}"));
    match (requested, obstacle) {
        (RankDivision::Frames, _) | (RankDivision::Data, None) => Ok(requested),
        (RankDivision::Data, Some(obstacle)) => {
            Err(usage(format!("{obstacle}; --cluster=frames can, if each rank can hold it")))
        }
        (RankDivision::Auto, None) => {
            let is_sequence = rank.args.frames >= ranks.max(2) as u64;
            let by_frames = is_sequence && fit_of_whole(rank, share, neighbours)? == Fit::Surely;
            Ok(if by_frames { RankDivision::Frames } else { RankDivision::Data })
        }
        (RankDivision::Auto, Some(_)) if ranks == 1 => Ok(RankDivision::Frames),
        (RankDivision::Auto, Some(obstacle)) => {
            if fit_of_whole(rank, share, neighbours)? == Fit::Hardly {
                let cause = "this one seems too large for each to hold, as --cluster=frames needs";
                return Err(usage(format!("{obstacle}, and {cause}")));
            }
            console::note(format!("{obstacle}, so each takes whole frames"));
            Ok(RankDivision::Frames)
        }
    }
}

fn load(rank: &Rank<'_>, empty: &Session, is_divided: bool) -> Result<RankScene> {
    let Rank { job, args, .. } = rank;
    let mut input = args.session.input.input()?;
    if is_divided {
        input.reading.share = (job.rank(), job.ranks());
    }
    let mut session = empty.fork();
    rank.listen_to(&mut session);
    session.load_with(&input, |scene| {
        if is_divided {
            scene.join(job.exchange(&scene.outline())?);
            if scene.bounds().is_none() && scene.backdrop.is_none() {
                let skipped = job.exchange(&scene.warnings)?.concat();
                bail!("no file could be read:\n{}", skipped.join("\n"));
            }
        }
        if rank.is_root() {
            args.outputs(&rank.destination).protect(&scene.source_files)?;
        }
        Ok(())
    })?;
    let path = args.session.view_path(&session, args.orbit)?;
    Ok(RankScene { session, path })
}

/// The option or the trait of the scene that needs all of the scene on a rank, if there is one.
fn obstacle_to_dividing(RankScene { session, path }: &RankScene) -> Result<Option<String>> {
    let plan = session.plan();
    Ok(if plan.samples > 1 {
        Some("--samples (--post fxaa also smooths edges)".into())
    } else if plan.stereo {
        Some("--stereo".into())
    } else if !plan.offloads.is_empty() {
        Some("with --offload".into())
    } else {
        session.renderer()?.obstacle_to_sharing(&path.first).map(|obstacle| match obstacle {
            Obstacle::Shadows => format!("{obstacle} (see --shadows off)"),
            _ => obstacle.to_string(),
        })
    })
}

/// The whole scene takes at most the sum of the shares, which counts what they have in common many
/// times. A host that runs out of memory kills the job, but GPUs refuse a scene in good time.
fn fit_of_whole(rank: &Rank<'_>, share: &RankScene, neighbours: &Neighbours) -> Result<Fit> {
    let gpus = &rank.open.gpus;
    let budget: f64 = gpus.iter().map(|gpu| gpu.memory_usage().budget_bytes as f64).sum();
    // A software GPU keeps its copy of the scene in host memory.
    let host_copies = gpus.iter().filter(|gpu| gpu.adapter().is_software()).count() as u64;
    let all = rank.job.exchange(&Capacity {
        share: share.session.renderer()?.bytes(),
        host: neighbours.free_host_bytes_per_rank() / (LOADING_PEAK + host_copies),
        gpus: (budget * USABLE) as u64,
    })?;
    let whole: u64 = all.iter().map(|capacity| capacity.share).sum();
    Ok(if all.iter().any(|capacity| whole > capacity.host) {
        Fit::Hardly
    } else if all.iter().any(|capacity| whole > capacity.gpus) {
        Fit::Perhaps
    } else {
        Fit::Surely
    })
}

fn agree_on_options(rank: &Rank<'_>, session: &Session, requested: RankDivision) -> Result<()> {
    let args = rank.args;
    agree(rank, "models", args.session.input.identity()?)?;
    let sequence = (args.frame.resolution, args.frames, args.orbit, requested);
    let output = (args.output.extension(), rank.destination.takes_every_frame());
    let plan = (session.plan().samples, session.plan().stereo);
    let light = args.session.view.light.identity();
    agree(rank, "options", format!("{sequence:?} {output:?} {plan:?} {light}"))
}

/// Fails on each rank whose description of `what` differs from rank 0's.
fn agree(rank: &Rank<'_>, what: &str, own: String) -> Result<()> {
    let all = rank.job.exchange(&BuildHasherDefault::<DefaultHasher>::new().hash_one(own))?;
    if all[rank.job.rank()] != all[0] {
        bail!("its {what} differ from rank 0's; every rank needs the same");
    }
    Ok(())
}
