//! Tests a wave's clusters on the GPU, and writes indirect draws of those that may be seen.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable, cast_slice};
use glam::{Vec3, Vec4};
use quadriga::Result;
use quadriga::gpu::{
    Access, Binding, Buffer, DrawIndexed, Format, Gpu, Image, ImageDesc, Pipeline,
};
use quadriga::graph::{BufferId, Graph, ImageId};
use quadriga_scene::Cluster;

use super::geometry::whole_draw;
use super::{Job, occluders};
use crate::model::Model;
use crate::shaders::Shaders;

/// In a workgroup: one for each bit of a word.
pub(crate) const THREADS: u32 = 32;

/// With fewer clusters, testing them costs about as much as drawing them.
const LEAST_CLUSTERS: usize = 256;

/// What a GPU needs to cull clusters.
#[derive(Clone)]
pub(crate) struct Culling {
    pub(super) reduce: Pipeline,
    test: Pipeline,
    clusters: Buffer,
    /// By chunk number, the position of its first cluster in `clusters`.
    first_clusters: Arc<[u32]>,
    /// Stands in for the occluders before anything is drawn.
    nothing: Image,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ClusterRecord {
    min: Vec3,
    cone_axis: [i8; 4],
    max: Vec3,
    /// The sine of the cone's half angle; 2 or more when there is no cone.
    cone_sine: f32,
}

impl ClusterRecord {
    fn new(Cluster { bounds, cone, .. }: &Cluster) -> Self {
        // Room for the rounding of the axis, and for faces that snapping turns over.
        const SLACK: f32 = 0.05;
        let angle = cone.cutoff.acos() + SLACK;
        Self {
            min: bounds.min,
            cone_axis: (cone.axis * 127.0).round().extend(0.0).to_array().map(|part| part as i8),
            max: bounds.max,
            cone_sine: if angle < std::f32::consts::FRAC_PI_2 { angle.sin() } else { 2.0 },
        }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ItemRecord {
    rows: [Vec4; 3],
    eye: Vec3,
    corners: u32,
    first_cluster: u32,
    first_draw: u32,
    whole: DrawIndexed,
    padding: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Wave {
    /// The first pixel of the part's bounds, and the last.
    limits: [f32; 4],
    size: [f32; 2],
    has_occluders: u32,
    draw_count: u32,
    drops_backs: [u32; 2],
}

impl Culling {
    pub const CLUSTER_BYTES: u64 = size_of::<ClusterRecord>() as u64;
    pub const ITEM_BYTES: u64 = size_of::<ItemRecord>() as u64;

    /// Whether the scene has enough clusters to gain, and no swarm.
    pub fn is_worthwhile(model: &Model) -> bool {
        let mut placed = 0;
        let has_enough = model.partition.slice(0.0..1.0).any(|(_, clusters)| {
            placed += clusters.len();
            placed >= LEAST_CLUSTERS
        });
        has_enough && model.scene.swarm.is_none()
    }

    /// `None` if it is not worthwhile, or the scene has more clusters than one binding holds.
    pub fn new(
        gpu: &Gpu,
        shaders: &Shaders,
        model: &Model,
        chunks: &[usize],
    ) -> Result<Option<Self>> {
        let (mut records, mut first_clusters) = (Vec::new(), vec![0; model.chunk_count()]);
        for &number in chunks {
            first_clusters[number] = records.len() as u32;
            records.extend(model.chunk(number).clusters.iter().map(ClusterRecord::new));
        }
        let bytes: &[u8] = cast_slice(&records);
        if !Self::is_worthwhile(model)
            || !(1..=gpu.limits().storage_binding_bytes).contains(&(bytes.len() as u64))
        {
            return Ok(None);
        }
        let mut uploader = gpu.uploader()?;
        let culling = Self {
            reduce: occluders::pipeline(gpu, shaders)?,
            test: gpu.compute_pipeline(&shaders.cull, "cull")?,
            clusters: uploader.buffer("clusters", bytes, Access::STORAGE_READ)?,
            first_clusters: first_clusters.into(),
            nothing: uploader.texture(
                "no occluders",
                ImageDesc::new(Format::R32Float, 1, 1),
                &[0; 4],
            )?,
        };
        uploader.finish()?;
        Ok(Some(culling))
    }

    fn items(&self, job: &Job, wave: Range<usize>) -> Vec<ItemRecord> {
        let mut draws = 0;
        let records = job.items[wave].iter().map(|item| {
            let (placement, cluster_count) =
                (&job.sight.placements[item.piece.instance], item.clusters.len() as u32);
            draws += cluster_count;
            ItemRecord {
                rows: placement.rows,
                eye: placement.eye,
                corners: item.piece.variant.corners(),
                first_cluster: self.first_clusters[item.piece.chunk] + item.clusters.start,
                first_draw: draws - cluster_count,
                whole: whole_draw(job, item),
                padding: 0,
            }
        });
        records.collect()
    }
}

/// For each workgroup, how many items start before it, and at which of its threads others do.
fn groups(items: &[ItemRecord], draws: u32) -> Vec<[u32; 2]> {
    let mut starts = vec![0u32; draws.div_ceil(THREADS) as usize];
    for ItemRecord { first_draw, .. } in items {
        starts[(first_draw / THREADS) as usize] |= 1 << (first_draw % THREADS);
    }
    let mut before = 0;
    let with_count = |starts: u32| {
        before += starts.count_ones();
        [before - starts.count_ones(), starts]
    };
    starts.into_iter().map(with_count).collect()
}

/// Returns a buffer with a draw for each cluster of the wave, most of them empty.
pub(super) fn add(
    graph: &mut Graph,
    culling: &Culling,
    job: &Arc<Job>,
    wave: Range<usize>,
    occluders: Option<[ImageId; 2]>,
) -> BufferId {
    let clusters: usize = job.items[wave.clone()].iter().map(|item| item.clusters.len()).sum();
    let draws = graph.buffer("draws", (clusters * size_of::<DrawIndexed>()) as u64);
    let pass = graph.pass("cull").on(job.gpu()).write(draws);
    let (culling, job) = (culling.clone(), job.clone());
    pass.read_all(occluders.into_iter().flatten()).record(move |pass| {
        let level =
            |nth: usize| occluders.map_or(Ok(&culling.nothing), |levels| pass.image(levels[nth]));
        let (fine, coarse, draws) = (level(0)?, level(1)?, pass.buffer(draws)?);
        let (items, area) =
            (culling.items(&job, wave.clone()), super::waves::footprint(&job.items[wave.clone()]));
        let groups = groups(&items, clusters as u32);
        pass.set_pipeline(&culling.test)?;
        pass.bind(
            0,
            &[
                Binding::Bytes(cast_slice(&items)),
                Binding::Buffer(&culling.clusters),
                Binding::Buffer(draws),
                Binding::Image(fine),
                Binding::Image(coarse),
                Binding::Bytes(cast_slice(&groups)),
            ],
        )?;
        pass.push(&Wave {
            limits: [area.x, area.y, area.right() - 1, area.bottom() - 1].map(|edge| edge as f32),
            size: job.sight.projection.size.map(|side| side as f32),
            has_occluders: occluders.is_some().into(),
            draw_count: clusters as u32,
            drops_backs: [(!job.casts_shadows).into(); 2],
        })?;
        Ok(pass.dispatch(groups.len() as u32, 1, 1)?)
    });
    draws
}
