//! Shadows, in two steps for each light: a map of what it sees, and from that a mask of the screen.
//!
//! Shading reads only masks, so it is the same wherever they were made. The GPU that makes one gets
//! the screen's depth, which costs less than drawing a heavy model again and cannot disagree with it.

mod map;
pub(crate) mod mask;
pub(crate) mod mask_layout;
mod view;

use std::collections::HashMap;
use std::sync::Arc;

use quadriga::graph::{Graph, ImageId, Kept, Region};
use quadriga::{Result, Stack, Task};

use map::MapShare;
use view::ShadowView;

use crate::draw_batch::DrawBatch;
use crate::gpu_scenes::GpuScenes;
use crate::host_scene::{ALL_DATA, HostScene};
use crate::pipeline_key::PipelineKey;
use crate::view::View;

pub(crate) const TASK: &str = "shadows";

/// Describes the task to the planner. It has an item for each light that casts shadows.
pub(crate) fn task(host: &HostScene, view: &View) -> Task {
    Task::new(TASK, PipelineKey::new(host, view).shadow_count)
        .divides_by_data()
        .screen_passes(&[mask::PASS])
        .sends_bits_per_pixel(u32::BITS / mask_layout::PIXELS_IN_A_WORD)
        .may_be_late()
}

/// Makes shadows, and keeps the maps of this frame and the last. A map serves until something moves.
#[derive(Default)]
pub(crate) struct Shadows {
    cache: HashMap<LightOnGpu, Vec<CachedMap>>,
}

#[derive(PartialEq, Eq, Hash)]
struct LightOnGpu {
    light: usize,
    gpu: usize,
}

struct CachedMap {
    image: Kept<ImageId>,
    contents: MapContents,
    /// The last frame that it was right for.
    frame: u64,
}

/// All that a shadow map depends on.
#[derive(Clone, Copy, PartialEq)]
struct MapContents {
    view: ShadowView,
    /// It is `None` if nothing that casts shadows moves.
    time: Option<f64>,
    /// The fraction of the data in it, which is 1 unless a probe is drawing a sample.
    data_end: f64,
}

/// A shadow map in this frame's graph.
struct ShadowMap {
    image: ImageId,
    view: ShadowView,
}

/// A stack on which shadows fall.
pub(crate) struct Receiver<'a> {
    pub stack: &'a Stack,
    /// The camera's opaque batch for each of the stack's parts.
    pub batches: &'a [Arc<DrawBatch>],
    /// The pixels that may have surfaces.
    pub region: &'a Region,
}

impl Shadows {
    /// Returns for each receiver a mask for each light that casts shadows.
    pub fn masks(
        &mut self,
        graph: &mut Graph,
        scenes: &GpuScenes,
        receivers: &[Receiver<'_>],
    ) -> Result<Vec<Vec<ImageId>>> {
        // All maps come first, since they wait for no other GPU's depth.
        let maps = receivers.iter().map(|receiver| {
            let key = &receiver.batches[0].constants.key;
            let lights = if receiver.region.is_empty() { 0 } else { key.shadow_count };
            (0..lights).map(|light| self.map(graph, scenes, receiver, light)).collect()
        });
        let maps = maps.collect::<Result<Vec<Vec<ShadowMap>>>>()?;

        let mut masks = vec![Vec::new(); receivers.len()];
        // Masks for other GPUs go before a GPU's own, so that they travel meanwhile.
        for are_sent in [true, false] {
            for (index, Receiver { stack, batches, region }) in receivers.iter().enumerate() {
                let constants = &batches[0].constants;
                let camera = &constants.projection;
                let depth = stack.layer().depth();
                for (light, map) in maps[index].iter().enumerate() {
                    let gpu = stack.part().task(TASK, light).gpu;
                    let is_sent = gpu != stack.part().gpu();
                    if is_sent == are_sent {
                        let prepared = scenes.prepared(gpu, &constants.key)?;
                        let mask = mask::add(
                            graph, &prepared, map.image, &map.view, depth, camera, region,
                        );
                        masks[index].push((light, mask));
                    }
                }
            }
        }
        let by_light = |mut masks: Vec<(usize, ImageId)>| {
            masks.sort_by_key(|&(light, _)| light);
            masks.into_iter().map(|(_, mask)| mask).collect()
        };
        Ok(masks.into_iter().map(by_light).collect())
    }

    /// Frees the maps of all GPUs but those for which `keeps_maps` is true.
    pub fn retain(&mut self, keeps_maps: impl Fn(usize) -> bool) {
        self.cache.retain(|owner, _| keeps_maps(owner.gpu));
    }

    /// The map of one light: a cached one if that is still right or may be late, or else a new one.
    fn map(
        &mut self,
        graph: &mut Graph,
        scenes: &GpuScenes,
        Receiver { stack, batches, .. }: &Receiver<'_>,
        light: usize,
    ) -> Result<ShadowMap> {
        let DrawBatch { host, constants, .. } = &*batches[0];
        let part = stack.part();
        let placement = part.task(TASK, light);
        let frame = part.frame();
        let side = constants.view.shadow_side.min(scenes.gpus.image_side());
        let bounds = host.bounds.as_ref().expect("an empty scene has no shadows");
        let view_of = if scenes.is_dry_run() { ShadowView::largest } else { ShadowView::new };
        let contents = MapContents {
            view: view_of(&constants.lights[light], bounds, side),
            time: host.casters_move.then_some(constants.view.time),
            data_end: stack.parts().iter().map(|(part, _)| part.data().end).fold(0.0, f64::max),
        };

        let maps = self.cache.entry(LightOnGpu { light, gpu: placement.gpu }).or_default();
        let serves_late = |map: &CachedMap| placement.is_late && map.frame + 1 == frame;
        maps.retain(|map| !map.image.is_lost() && (map.contents == contents || serves_late(map)));
        if let Some(known) = maps.iter_mut().find(|map| map.contents == contents) {
            known.frame = frame;
        } else {
            let data_by_gpu: Vec<_> = match placement.is_offloaded {
                true => vec![(placement.gpu, ALL_DATA)],
                false => stack.parts().iter().map(|(part, _)| (part.gpu(), part.data())).collect(),
            };
            let mut shares = Vec::new();
            for ((gpu, data), batch) in data_by_gpu.into_iter().zip(*batches) {
                let prepared = scenes.prepared_to_draw(gpu, &data, &constants.key)?;
                shares.push(MapShare { prepared, data, batch: batch.clone() });
            }
            let image = map::add(graph, &contents.view, &shares, part)?;
            maps.push(CachedMap { image: graph.keep(image, placement.gpu), contents, frame });
        }
        // The oldest map is the late one, if there is any. It is sampled as the light stood then,
        // from where the camera is in this frame.
        let oldest = &maps[0];
        Ok(ShadowMap { image: graph.recall(&oldest.image), view: oldest.contents.view })
    }
}
