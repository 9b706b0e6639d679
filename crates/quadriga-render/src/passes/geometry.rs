//! Draws one wave, for any stage.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};
use quadriga::gpu::{Access, Cull, DrawIndexed, IndexType};
use quadriga::graph::{Pass, PassBuilder, Result};
use quadriga_scene::{AlphaMode, Material};

use super::{Inputs, Job, Stage, Variant, Wave};
use crate::Shading;
use crate::draw_list::Item;
use crate::model::Piece;
use crate::programs::Program;
use crate::projection::Placement;

/// A blended surface casts a shadow where it is at least this opaque.
pub(crate) const CASTING_ALPHA: f32 = 0.5;
/// A fainter fragment would use up a layer for nothing.
const VISIBLE_ALPHA: f32 = 0.002;

/// The push constants, which are the 128 bytes that every GPU has.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Draw {
    rows: [Vec4; 3],
    normal_x: Vec3,
    roughness: f32,
    normal_y: Vec3,
    metallic: f32,
    normal_z: Vec3,
    flags: u32,
    base_color: [f32; 4],
    emissive: [f32; 3],
    alpha_cutoff: f32,
}

impl Draw {
    fn new(job: &Job, state: State) -> Self {
        let (placement, material) = (state.placement(job), state.material(job));
        let first_body = job.model.scene.swarm.as_ref().map_or(0, |swarm| swarm.instances.start);
        let is_unlit = material.unlit || job.shot.view.shading == Shading::Unlit;
        let [normal_x, normal_y, normal_z] = placement.normals;
        Self {
            rows: placement.rows,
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
                AlphaMode::Blend if job.casts_shadows => CASTING_ALPHA,
                AlphaMode::Blend | AlphaMode::Opaque => VISIBLE_ALPHA,
            },
        }
    }
}

/// What must be set before an item is drawn.
#[derive(Clone, Copy, PartialEq)]
struct State {
    variant: Variant,
    page: usize,
    material: usize,
    instance: usize,
}

impl State {
    fn of(job: &Job, item: &Item) -> Self {
        let Piece { variant, material, instance, chunk, .. } = item.piece;
        Self { variant, page: job.resident.geometry.places[chunk].page, material, instance }
    }

    /// Sets what differs from the state `before`.
    fn set(
        self,
        pass: &mut Pass<'_>,
        job: &Job,
        (stage, inputs): (Stage, &Inputs),
        before: Option<Self>,
    ) -> Result<()> {
        let before = before.filter(|before| before.variant == self.variant);
        if before.is_none() {
            pass.set_pipeline(job.programs.get(Program::Geometry(self.variant, stage)))?;
            inputs.bind(pass, job)?;
        }
        if before.is_none_or(|before| before.page != self.page) {
            let page = &job.resident.geometry.pages[self.page];
            pass.set_vertex_buffers(
                &page.vertices.iter().map(|buffer| (buffer, 0)).collect::<Vec<_>>(),
            )?;
            pass.set_index_buffer(&page.indices, 0, IndexType::U16)?;
        }
        if self.variant.streams.is_textured()
            && before.is_none_or(|before| before.material != self.material)
        {
            pass.bind(1, &job.resident.texture_sets[&self.material].bindings())?;
        }
        if before.is_none_or(|before| {
            (before.material, before.instance) != (self.material, self.instance)
        }) {
            pass.push(&Draw::new(job, self))?;
        }
        let (cull, mirrored) = self.facing(job);
        if before.is_none_or(|before| before.facing(job) != (cull, mirrored)) {
            pass.set_facing(cull, mirrored)?;
        }
        Ok(())
    }

    fn facing(self, job: &Job) -> (Cull, bool) {
        // Light does not pass through a wall from behind.
        let cull = if job.casts_shadows || self.material(job).double_sided {
            Cull::None
        } else {
            Cull::Back
        };
        (cull, self.placement(job).mirrored)
    }

    fn material(self, job: &Job) -> &Material {
        &job.model.scene.materials[self.material]
    }

    fn placement(self, job: &Job) -> &Placement {
        &job.sight.placements[self.instance]
    }
}

/// The draw of all of an item's clusters.
pub(super) fn whole_draw(job: &Job, item: &Item) -> DrawIndexed {
    let (place, corners) =
        (job.resident.geometry.places[item.piece.chunk], item.piece.variant.corners());
    DrawIndexed {
        index_count: item.primitives().len() as u32 * corners,
        instance_count: 1,
        first_index: place.first_index + item.primitives().start * corners,
        vertex_offset: place.first_vertex as i32,
        first_instance: 0,
    }
}

/// Completes `pass`, which has its targets, as the drawing of a wave.
pub(crate) fn add(
    pass: PassBuilder<'_>,
    job: &Arc<Job>,
    wave: &Wave,
    stage: Stage,
    inputs: &Inputs,
) {
    let mut pass = inputs.declare(pass.on(job.gpu()), job);
    if let Some(draws) = wave.draws {
        pass = pass.read_as(draws, Access::INDIRECT);
    }
    if wave.ends_submission {
        pass = pass.submit_after();
    }
    let (job, wave, inputs) = (job.clone(), wave.clone(), inputs.clone());
    pass.record(move |pass| {
        let (mut before, mut next_draw) = (None, 0);
        pass.set_scissor(job.sight.projection.window)?;
        for item in &job.items[wave.items.clone()] {
            let state = State::of(&job, item);
            state.set(pass, &job, (stage, &inputs), before.replace(state))?;
            let draws = next_draw..next_draw + item.clusters.len() as u32;
            next_draw = draws.end;
            match wave.draws.map(|culled| pass.buffer(culled)).transpose()? {
                Some(culled) => pass.draw_indexed_indirect(culled, draws)?,
                None => pass.draw_indexed(whole_draw(&job, item))?,
            }
        }
        Ok(())
    });
}
