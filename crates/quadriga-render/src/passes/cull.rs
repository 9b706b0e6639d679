//! Tests clusters on the GPU against the frustum, their normal cones and the Hi-Z, and writes
//! indirect draws of those that may be seen.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable, cast_slice};
use glam::{Vec3, Vec4};
use quadriga::gpu::{Binding, DrawIndexed};
use quadriga::graph::{BufferId, Graph};

use super::geometry::whole_draw;
use super::hi_z::HiZ;
use crate::draw_batch::DrawBatch;
use crate::draw_list;
use crate::resident::culling::CullingResources;
use crate::shaders::WORKGROUP_SIZE;

/// The bytes that the shader is given for each draw item.
pub(super) const ITEM_BYTES: u64 = size_of::<ItemRecord>() as u64;

/// The layout of `DrawItem` in `cull.wgsl`.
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

/// The layout of `Workgroup` in `cull.wgsl`, by which a thread finds the item of its cluster.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct WorkgroupRecord {
    /// How many items start in earlier workgroups.
    items_before: u32,
    /// It has a bit for each thread whose cluster is the first of an item.
    starts: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct CullConstants {
    /// The first and the last pixel that the items may cover.
    limits: [f32; 4],
    size: [f32; 2],
    has_hi_z: u32,
    draw_count: u32,
    culls_back_faces: u32,
    padding: u32,
}

fn item_records(
    culling: &CullingResources,
    batch: &DrawBatch,
    range: Range<usize>,
) -> Vec<ItemRecord> {
    let mut next_draw = 0;
    let records = batch.items[range].iter().map(|item| {
        let transform = &batch.visibility.transforms[item.placed.instance];
        let first_draw = next_draw;
        next_draw += item.clusters.len() as u32;
        ItemRecord {
            rows: transform.rows,
            eye: transform.eye,
            corners: item.placed.variant.corners(),
            first_cluster: culling.first_clusters[item.placed.chunk] + item.clusters.start,
            first_draw,
            whole: whole_draw(batch, item),
            padding: 0,
        }
    });
    records.collect()
}

fn workgroup_records(items: &[ItemRecord], draws: u32) -> Vec<WorkgroupRecord> {
    let mut groups = vec![WorkgroupRecord::default(); draws.div_ceil(WORKGROUP_SIZE) as usize];
    for ItemRecord { first_draw, .. } in items {
        groups[(first_draw / WORKGROUP_SIZE) as usize].starts |= 1 << (first_draw % WORKGROUP_SIZE);
    }
    let mut items_before = 0;
    for group in &mut groups {
        group.items_before = items_before;
        items_before += group.starts.count_ones();
    }
    groups
}

/// Culls a range of a batch's items. Returns a buffer with a draw for each of their clusters, most
/// of which are empty.
pub(super) fn add(
    graph: &mut Graph,
    culling: &CullingResources,
    batch: &Arc<DrawBatch>,
    range: Range<usize>,
    hi_z: Option<HiZ>,
) -> BufferId {
    let clusters: usize = batch.items[range.clone()].iter().map(|item| item.clusters.len()).sum();
    let draws = graph.buffer("draws", (clusters * size_of::<DrawIndexed>()) as u64);
    let pass = graph.pass("cull").on(batch.gpu()).write(draws);
    let culling = culling.clone();
    let batch = batch.clone();
    pass.read_all(hi_z.into_iter().flat_map(|hi_z| [hi_z.fine, hi_z.coarse])).record(move |pass| {
        let [fine, coarse] = match hi_z {
            Some(HiZ { fine, coarse }) => [pass.image(fine)?, pass.image(coarse)?],
            None => [&culling.empty_hi_z; 2],
        };
        let draws = pass.buffer(draws)?;
        let items = item_records(&culling, &batch, range.clone());
        let area = draw_list::screen_bounds(&batch.items[range.clone()]);
        let groups = workgroup_records(&items, clusters as u32);
        pass.set_pipeline(&culling.cull_pipeline)?;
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
        pass.push(&CullConstants {
            limits: [area.x, area.y, area.right() - 1, area.bottom() - 1].map(|edge| edge as f32),
            size: batch.visibility.projection.size.map(|side| side as f32),
            has_hi_z: hi_z.is_some().into(),
            draw_count: clusters as u32,
            culls_back_faces: (!batch.casts_shadows).into(),
            padding: 0,
        })?;
        Ok(pass.dispatch(groups.len() as u32, 1, 1)?)
    });
    draws
}
