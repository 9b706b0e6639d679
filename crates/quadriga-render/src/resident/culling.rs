//! What a GPU needs to cull clusters: their bounds, and the pipelines of Hi-Z and of the test.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable, cast_slice};
use glam::Vec3;
use quadriga::Result;
use quadriga::gpu::{Access, Blend, Buffer, Format, Gpu, GraphicsDesc, Image, ImageDesc, Pipeline};
use quadriga_scene::Cluster;

use crate::host_scene::{ALL_DATA, HostScene};
use crate::shaders::Shaders;

pub(crate) const HI_Z_FORMAT: Format = Format::R32Float;
/// With fewer clusters, testing them costs about as much as drawing them.
const MIN_CLUSTERS: usize = 256;

#[derive(Clone)]
pub(crate) struct CullingResources {
    pub hi_z_pipeline: Pipeline,
    pub cull_pipeline: Pipeline,
    /// It holds a [`ClusterRecord`] for each cluster on the GPU.
    pub clusters: Buffer,
    /// By chunk number, the position of its first cluster in `clusters`.
    pub first_clusters: Arc<[u32]>,
    /// It is bound in place of the Hi-Z before anything is drawn.
    pub empty_hi_z: Image,
}

/// The layout of `Cluster` in `cull.wgsl`.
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
        // This leaves room for the rounding of the axis, and for faces that snapping turns over.
        const SLACK: f32 = 0.05;
        const NO_CONE: f32 = 2.0;
        let angle = cone.cutoff.acos() + SLACK;
        Self {
            min: bounds.min,
            cone_axis: (cone.axis * 127.0).round().extend(0.0).to_array().map(|part| part as i8),
            max: bounds.max,
            cone_sine: if angle < std::f32::consts::FRAC_PI_2 { angle.sin() } else { NO_CONE },
        }
    }
}

impl CullingResources {
    pub const CLUSTER_BYTES: u64 = size_of::<ClusterRecord>() as u64;

    /// Whether the scene has enough clusters to gain, and no swarm.
    pub fn is_worthwhile(host: &HostScene) -> bool {
        let mut placed = 0;
        let has_enough = host.partition.slice(ALL_DATA).any(|(_, clusters)| {
            placed += clusters.len();
            placed >= MIN_CLUSTERS
        });
        has_enough && host.scene.swarm.is_none()
    }

    /// Uploads the clusters of `chunks`. Returns `None` if culling is not worthwhile, or if they are
    /// more than one binding holds.
    pub fn new(
        gpu: &Gpu,
        shaders: &Shaders,
        host: &HostScene,
        chunks: &[usize],
    ) -> Result<Option<Self>> {
        let mut records = Vec::new();
        let mut first_clusters = vec![0; host.chunk_count()];
        for &number in chunks {
            first_clusters[number] = records.len() as u32;
            records.extend(host.chunk(number).clusters.iter().map(ClusterRecord::new));
        }
        let bytes: &[u8] = cast_slice(&records);
        if !Self::is_worthwhile(host)
            || !(1..=gpu.limits().storage_binding_bytes).contains(&(bytes.len() as u64))
        {
            return Ok(None);
        }
        let mut uploader = gpu.uploader()?;
        let hi_z =
            GraphicsDesc::new(&shaders.hi_z, "full_screen").fragment(&shaders.hi_z, "reduce");
        let culling = Self {
            hi_z_pipeline: gpu.graphics_pipeline(&hi_z.color(HI_Z_FORMAT, Blend::Replace))?,
            cull_pipeline: gpu.compute_pipeline(&shaders.cull, "cull")?,
            clusters: uploader.buffer("clusters", bytes, Access::STORAGE_READ)?,
            first_clusters: first_clusters.into(),
            empty_hi_z: uploader.texture(
                "no occluders",
                ImageDesc::new(HI_Z_FORMAT, 1, 1),
                &[0; 4],
            )?,
        };
        uploader.finish()?;
        Ok(Some(culling))
    }
}
