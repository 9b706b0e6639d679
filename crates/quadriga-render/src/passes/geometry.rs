//! Records the draws of a range of a batch's items, in any phase.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};
use quadriga::gpu::{Access, Cull, DrawIndexed, IndexType};
use quadriga::graph::{Pass, PassBuilder, Result};
use quadriga_scene::{AlphaMode, Material};

use super::inputs::ShadingInputs;
use crate::draw_batch::{DrawBatch, DrawRange};
use crate::draw_list::DrawItem;
use crate::draw_phase::DrawPhase;
use crate::host_scene::PlacedChunk;
use crate::pipeline_cache::PipelineId;
use crate::projection::InstanceTransform;
use crate::variant::ShaderVariant;
use crate::view::Shading;

/// A blended surface casts a shadow where it is at least this opaque.
pub(crate) const MIN_CASTING_ALPHA: f32 = 0.5;
/// A fainter fragment would use up a layer for nothing.
const MIN_VISIBLE_ALPHA: f32 = 0.002;

/// The push constants, which are the 128 bytes that every GPU has.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct DrawConstants {
    rows: [Vec4; 3],
    normal_x: Vec3,
    roughness: f32,
    normal_y: Vec3,
    metallic: f32,
    normal_z: Vec3,
    /// The lowest bit says that it is unlit, and the others which body of a swarm it is.
    flags: u32,
    base_color: [f32; 4],
    emissive: [f32; 3],
    alpha_cutoff: f32,
}

impl DrawConstants {
    fn new(batch: &DrawBatch, state: DrawState) -> Self {
        let transform = state.transform(batch);
        let material = state.material(batch);
        let first_body = batch.host.scene.swarm.as_ref().map_or(0, |swarm| swarm.instances.start);
        let is_unlit = material.unlit || batch.constants.view.shading == Shading::Unlit;
        let [normal_x, normal_y, normal_z] = transform.normals;
        Self {
            rows: transform.rows,
            normal_x,
            roughness: material.roughness,
            normal_y,
            metallic: material.metallic,
            normal_z,
            flags: (state.instance.saturating_sub(first_body) as u32) << 1 | u32::from(is_unlit),
            base_color: material.base_color,
            emissive: material.emissive,
            alpha_cutoff: match material.alpha_mode {
                AlphaMode::Mask(cutoff) => cutoff,
                AlphaMode::Blend if batch.casts_shadows => MIN_CASTING_ALPHA,
                AlphaMode::Blend | AlphaMode::Opaque => MIN_VISIBLE_ALPHA,
            },
        }
    }
}

/// What must be set before an item is drawn.
#[derive(Clone, Copy, PartialEq)]
struct DrawState {
    variant: ShaderVariant,
    page: usize,
    material: usize,
    instance: usize,
}

#[derive(Clone, Copy, PartialEq)]
struct Facing {
    cull: Cull,
    is_mirrored: bool,
}

impl DrawState {
    fn of(batch: &DrawBatch, item: &DrawItem) -> Self {
        let PlacedChunk { variant, material, instance, chunk, .. } = item.placed;
        Self { variant, page: batch.resident.geometry.locations[chunk].page, material, instance }
    }

    /// Binds what differs from the state `before`.
    fn bind(
        self,
        pass: &mut Pass<'_>,
        batch: &DrawBatch,
        phase: DrawPhase,
        inputs: &ShadingInputs,
        before: Option<Self>,
    ) -> Result<()> {
        let before = before.filter(|before| before.variant == self.variant);
        if before.is_none() {
            pass.set_pipeline(batch.pipelines.get(PipelineId::Geometry(self.variant, phase)))?;
            inputs.bind(pass, batch)?;
        }
        if before.is_none_or(|before| before.page != self.page) {
            let page = &batch.resident.geometry.pages[self.page];
            pass.set_vertex_buffers(
                &page.vertices.iter().map(|buffer| (buffer, 0)).collect::<Vec<_>>(),
            )?;
            pass.set_index_buffer(&page.indices, 0, IndexType::U16)?;
        }
        if self.variant.streams.is_textured()
            && before.is_none_or(|before| before.material != self.material)
        {
            pass.bind(1, &batch.resident.texture_sets[&self.material].bindings())?;
        }
        if before.is_none_or(|before| {
            before.material != self.material || before.instance != self.instance
        }) {
            pass.push(&DrawConstants::new(batch, self))?;
        }
        let facing = self.facing(batch);
        if before.is_none_or(|before| before.facing(batch) != facing) {
            pass.set_facing(facing.cull, facing.is_mirrored)?;
        }
        Ok(())
    }

    fn facing(self, batch: &DrawBatch) -> Facing {
        // Light does not pass through a wall from behind.
        let cull = if batch.casts_shadows || self.material(batch).double_sided {
            Cull::None
        } else {
            Cull::Back
        };
        Facing { cull, is_mirrored: self.transform(batch).mirrored }
    }

    fn material(self, batch: &DrawBatch) -> &Material {
        &batch.host.scene.materials[self.material]
    }

    fn transform(self, batch: &DrawBatch) -> &InstanceTransform {
        &batch.visibility.transforms[self.instance]
    }
}

/// The draw of all of an item's clusters.
pub(super) fn whole_draw(batch: &DrawBatch, item: &DrawItem) -> DrawIndexed {
    let location = batch.resident.geometry.locations[item.placed.chunk];
    let corners = item.placed.variant.corners();
    DrawIndexed {
        index_count: item.primitives().len() as u32 * corners,
        instance_count: 1,
        first_index: location.first_index + item.primitives().start * corners,
        vertex_offset: location.first_vertex as i32,
        first_instance: 0,
    }
}

/// Completes `pass`, which has its targets, so that it draws `range`.
pub(crate) fn add(
    pass: PassBuilder<'_>,
    batch: &Arc<DrawBatch>,
    range: &DrawRange,
    phase: DrawPhase,
    inputs: &ShadingInputs,
) {
    let mut pass = inputs.declare(pass.on(batch.gpu()), batch);
    if let Some(draws) = range.draws {
        pass = pass.read_as(draws, Access::INDIRECT);
    }
    if range.ends_submission {
        pass = pass.submit_after();
    }
    let batch = batch.clone();
    let range = range.clone();
    let inputs = inputs.clone();
    pass.record(move |pass| {
        let mut before = None;
        let mut next_draw = 0;
        pass.set_scissor(batch.visibility.projection.window)?;
        for item in &batch.items[range.items.clone()] {
            let state = DrawState::of(&batch, item);
            state.bind(pass, &batch, phase, &inputs, before.replace(state))?;
            let draws = next_draw..next_draw + item.clusters.len() as u32;
            next_draw = draws.end;
            match range.draws.map(|culled| pass.buffer(culled)).transpose()? {
                Some(culled) => pass.draw_indexed_indirect(culled, draws)?,
                None => pass.draw_indexed(whole_draw(&batch, item))?,
            }
        }
        Ok(())
    });
}
