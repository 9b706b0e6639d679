//! Draws and shades one wave.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};
use quadriga::Layer;
use quadriga::gpu::{Access, Binding, Cull, DrawIndexed, IndexType};
use quadriga::graph::{BufferId, Graph, Pass, Result};
use quadriga_scene::{AlphaMode, Material};

use super::{Job, Variant};
use crate::Shading;
use crate::draw_list::Item;
use crate::model::Piece;
use crate::projection::Placement;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Frame {
    rays: Vec4,
    tint: Vec4,
    sample: [u32; 4],
}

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
    unlit: u32,
    base_color: [f32; 4],
    emissive: [f32; 3],
    /// Negative for a blended material.
    alpha_cutoff: f32,
}

impl Draw {
    fn new(placement: &Placement, material: &Material, shading: Shading) -> Self {
        let [normal_x, normal_y, normal_z] = placement.normals;
        Self {
            rows: placement.rows,
            normal_x,
            roughness: material.roughness,
            normal_y,
            metallic: material.metallic,
            normal_z,
            unlit: u32::from(material.unlit || shading == Shading::Unlit),
            base_color: material.base_color,
            emissive: material.emissive,
            alpha_cutoff: match material.alpha_mode {
                AlphaMode::Mask(cutoff) => cutoff.max(0.0),
                AlphaMode::Opaque | AlphaMode::Blend => -1.0,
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
    fn set(self, pass: &mut Pass<'_>, job: &Job, before: Option<Self>) -> Result<()> {
        let before = before.filter(|before| before.variant == self.variant);
        if before.is_none() {
            let (rays, tint) = (job.sight.projection.rays(), job.view.tint(&job.part));
            pass.set_pipeline(&job.resident.pipelines.forward[&self.variant])?;
            pass.bind(0, &[Binding::value(&Frame { rays, tint, sample: [job.part.sample(); 4] })])?;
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
            pass.push(&Draw::new(self.placement(job), self.material(job), job.view.shading))?;
        }
        let (cull, mirrored) = self.facing(job);
        if before.is_none_or(|before| before.facing(job) != (cull, mirrored)) {
            pass.set_facing(cull, mirrored)?;
        }
        Ok(())
    }

    fn facing(self, job: &Job) -> (Cull, bool) {
        let cull = if self.material(job).double_sided { Cull::None } else { Cull::Back };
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

/// `culled` holds a draw for each cluster of the wave, if the GPU has chosen among them.
pub(super) fn add(
    graph: &mut Graph,
    job: &Arc<Job>,
    layer: &Layer,
    wave: Range<usize>,
    culled: Option<BufferId>,
    ends_submission: bool,
) {
    let mut pass = graph.pass("forward").on(job.part.gpu()).draw_to(layer);
    if let Some(draws) = culled {
        pass = pass.read_as(draws, Access::INDIRECT);
    }
    if ends_submission {
        pass = pass.submit_after();
    }
    let job = job.clone();
    pass.record(move |pass| {
        let (mut before, mut next_draw) = (None, 0);
        for item in &job.items[wave.clone()] {
            let state = State::of(&job, item);
            state.set(pass, &job, before.replace(state))?;
            let draws = next_draw..next_draw + item.clusters.len() as u32;
            next_draw = draws.end;
            match culled.map(|culled| pass.buffer(culled)).transpose()? {
                Some(culled) => pass.draw_indexed_indirect(culled, draws)?,
                None => pass.draw_indexed(whole_draw(&job, item))?,
            }
        }
        Ok(())
    });
}
