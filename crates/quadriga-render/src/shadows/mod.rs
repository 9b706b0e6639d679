//! Shadows, in two steps for each light: a map of what it sees, and from that a mask of the screen.
//!
//! Shading reads only masks, so it is the same wherever they were made. The GPU that makes one gets
//! the screen's depth, which costs less than drawing a heavy model again and cannot disagree with it.

mod beam;
mod map;
mod mask;

use std::collections::HashMap;
use std::sync::Arc;

use quadriga::graph::{Graph, ImageId, Kept, Region};
use quadriga::{Result, Stack, Task};

use beam::Beam;
use map::Caster;
pub(crate) use mask::{mask_pipeline, mask_region};

use crate::look::Look;
use crate::model::Model;
use crate::passes::Job;
use crate::stations::Stations;
use crate::view::View;

pub(crate) const TASK: &str = "shadows";

/// Describes the task to the planner. It has an item for each light that casts shadows.
pub(crate) fn task(model: &Model, view: &View) -> Task {
    Task::new(TASK, Look::new(model, view).shadows)
        .divides_by_data()
        .screen_passes(&[mask::PASS])
        .sends_bits_per_pixel(u32::BITS / mask::PIXELS_IN_A_WORD)
        .may_be_late()
}

/// The maps of this frame and the last, by light and GPU. One serves until something moves.
#[derive(Default)]
pub(crate) struct Shadows(HashMap<(usize, usize), Vec<Map>>);

struct Map {
    image: Kept<ImageId>,
    /// What it shows: the light's view, the time if the casters move, and how much of the data,
    /// which is all unless a probe is drawing a sample of it.
    of: (Beam, Option<f64>, f64),
    /// The last frame that it was right for.
    frame: u64,
}

/// A stack with the camera's job for each of its parts, and the pixels that have surfaces.
pub(crate) struct Receiver<'a> {
    pub stack: &'a Stack,
    pub jobs: &'a [Arc<Job>],
    pub region: &'a Region,
}

impl Shadows {
    /// For each receiver, a mask for each light that casts shadows.
    pub fn masks(
        &mut self,
        graph: &mut Graph,
        stations: &Stations,
        receivers: &[Receiver<'_>],
    ) -> Result<Vec<Vec<ImageId>>> {
        // All maps come first, since they wait for no other GPU's depth.
        let maps = receivers.iter().map(|receiver| {
            let lights =
                if receiver.region.is_empty() { 0 } else { receiver.jobs[0].shot.look.shadows };
            (0..lights).map(|light| self.map(graph, stations, receiver, light)).collect()
        });
        let maps = maps.collect::<Result<Vec<Vec<_>>>>()?;
        let mut masks = vec![Vec::new(); receivers.len()];
        // Masks for other GPUs go before a GPU's own, so that they travel meanwhile.
        for are_sent in [true, false] {
            for ((Receiver { stack, jobs, region }, maps), masks) in
                receivers.iter().zip(&maps).zip(&mut masks)
            {
                let (shot, depth) = (&jobs[0].shot, stack.layer().depth());
                for (light, (map, beam)) in maps.iter().enumerate() {
                    let gpu = stack.part().task(TASK, light).gpu;
                    if (gpu != stack.part().gpu()) == are_sent {
                        let station = stations.get(gpu, &(0.0..0.0), &shot.look)?;
                        let screen = (depth, &shot.projection);
                        masks.push((
                            light,
                            mask::add(graph, &station, (*map, beam), screen, region),
                        ));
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

    /// Lets go of the maps on GPUs that have no more use for them.
    pub fn retain(&mut self, is_in_use: impl Fn(usize) -> bool) {
        self.0.retain(|&(_, gpu), _| is_in_use(gpu));
    }

    fn map(
        &mut self,
        graph: &mut Graph,
        stations: &Stations,
        Receiver { stack, jobs, .. }: &Receiver<'_>,
        light: usize,
    ) -> Result<(ImageId, Beam)> {
        let (Job { model, shot, .. }, part) = (&*jobs[0], stack.part());
        let (placement, frame) = (part.task(TASK, light), part.frame());
        let side = shot.view.shadow_side.min(stations.gpus.image_side());
        let bounds = model.bounds.as_ref().expect("an empty scene has no shadows");
        let beam_of = if stations.is_dry_run() { Beam::largest } else { Beam::new };
        let of = (
            beam_of(&shot.lights[light], bounds, side),
            model.casters_move.then_some(shot.view.time),
            stack.parts().iter().map(|(part, _)| part.data().end).fold(0.0, f64::max),
        );

        let maps = self.0.entry((light, placement.gpu)).or_default();
        let is_last = |map: &Map| placement.is_late && map.frame + 1 == frame;
        maps.retain(|map| !map.image.is_lost() && (map.of == of || is_last(map)));
        if let Some(known) = maps.iter_mut().find(|map| map.of == of) {
            known.frame = frame;
        } else {
            let shares: Vec<_> = match placement.is_offloaded {
                true => vec![(placement.gpu, 0.0..1.0)],
                false => stack.parts().iter().map(|(part, _)| (part.gpu(), part.data())).collect(),
            };
            let casters = shares.into_iter().zip(*jobs).map(|((gpu, data), job)| {
                Ok(Caster {
                    station: stations.get(gpu, &data, &shot.look)?,
                    data,
                    job: job.clone(),
                })
            });
            let image = map::add(graph, &of.0, &casters.collect::<Result<Vec<_>>>()?, part)?;
            maps.push(Map { image: graph.keep(image, placement.gpu), of, frame });
        }
        // A late map is sampled as the light stood then, from where the camera is now.
        Ok((graph.recall(&maps[0].image), maps[0].of.0))
    }
}
