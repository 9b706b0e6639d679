//! The passes of a frame, in the three steps in which a team asks for them.
//!
//! 1. `draw`, for each part: simulate the swarm, list what may be seen, and draw the opaque
//!    geometry with occlusion culling.
//! 2. `shade`, once the team has merged the parts' layers by depth: make the shadows, light the
//!    surfaces, draw the sky, and blend the transparent geometry over it all.
//! 3. `post`, for each region: run the effects.

use std::ops::Range;
use std::sync::Arc;

use quadriga::graph::{BufferId, Graph, ImageId, Region};
use quadriga::{Duty, Layer, Part, Renderer, Result, Stack, Task, Window};

use crate::draw_batch::DrawBatch;
use crate::draw_phase::{DrawPhase, GBUFFER_FORMAT};
use crate::gpu_scenes::GpuScenes;
use crate::host_scene::ALL_DATA;
use crate::passes::inputs::ShadingInputs;
use crate::passes::occlusion::{self, InitialDepth};
use crate::passes::{backdrop, lighting, transparency};
use crate::pipeline_key::PipelineKey;
use crate::post::settings::PostSettings;
use crate::projection::{self, Frustum, NEAR, Projection};
use crate::resident::PreparedGpu;
use crate::shadows::{self, Receiver, Shadows};
use crate::swarm::{self, Simulation};
use crate::view::View;
use crate::view_constants::ViewConstants;
use crate::visibility::Visibility;
use crate::{draw_list, tasks};

/// Declares the passes of one team's frames, and keeps what a frame leaves for the next.
pub(crate) struct FrameBuilder {
    pub scenes: Arc<GpuScenes>,
    /// The view of the last frame, which a dry run repeats if that frame does not fit in memory.
    pub last_view: Option<View>,
    /// The indices of the GPUs that the plan uses.
    plan_gpus: Vec<usize>,
    /// The data that each of those GPUs was given, in the same order.
    plan_data: Vec<Range<f64>>,
    /// The key whose pipelines are known to be built on all of those GPUs.
    warmed_up_for: Option<PipelineKey>,
    /// The parts of a frame mostly have one projection, and then share this.
    last_visibility: Option<Arc<Visibility>>,
    /// The batches of each part that is drawn and not yet shaded.
    unshaded: Vec<PartBatches>,
    shadows: Shadows,
    simulation: Simulation,
}

/// The geometry of one part.
pub(crate) struct PartBatches {
    pub opaque: Arc<DrawBatch>,
    pub blended: Arc<DrawBatch>,
}

/// A batch for each part of a stack.
pub(crate) type StackBatches = Vec<Arc<DrawBatch>>;

impl Renderer for FrameBuilder {
    type View = View;

    fn prepare(&mut self, duties: &[Duty]) -> Result<()> {
        // The batches of a frame that failed would keep the old data in memory.
        self.unshaded.clear();
        let with_spare_room = duties.iter().filter(|duty| duty.room > self.memory(duty));
        let keep_maps: Vec<usize> = with_spare_room.map(|duty| duty.gpu.index()).collect();
        self.shadows.retain(|gpu| keep_maps.contains(&gpu));
        // If the upload fails, the team knows by itself that it must prepare again.
        self.plan_data.clear();
        self.scenes.load(duties.iter().map(|duty| (duty, self.data_for(duty))))?;
        self.plan_gpus = duties.iter().map(|duty| duty.gpu.index()).collect();
        self.plan_data = duties.iter().map(|duty| self.data_for(duty)).collect();
        self.warmed_up_for = None;
        Ok(())
    }

    fn memory(&self, duty: &Duty) -> u64 {
        self.scenes.bytes(&duty.gpu, self.data_for(duty))
    }

    fn draw(&mut self, graph: &mut Graph, part: &Part, view: &View) -> Result<Layer> {
        view.validate()?;
        let batches = self.batches(graph, part, view)?;
        let layer = draw_opaque(graph, part, &batches.opaque);
        self.unshaded.push(batches);
        Ok(layer)
    }

    fn shade(&mut self, graph: &mut Graph, stacks: &mut [Stack], _: &View) -> Result<()> {
        let blended = self.light_opaque(graph, stacks)?;
        for (stack, batches) in stacks.iter().zip(blended) {
            transparency::add(graph, stack, &batches)?;
        }
        Ok(())
    }

    fn post_reach(&self, view: &View, size: [u32; 2]) -> Option<u32> {
        let reach = || view.effects.reach(&self.post_settings(view, Window::whole(size)));
        view.effects.any().then(reach)
    }

    fn post(
        &mut self,
        graph: &mut Graph,
        part: &Part,
        layer: &Layer,
        view: &View,
    ) -> Result<ImageId> {
        let key = PipelineKey::new(&self.scenes.host, view);
        let post = &self.scenes.prepared(part.gpu(), &key)?.pipelines.post;
        let settings = self.post_settings(view, part.window());
        let depth = Some(layer.depth());
        Ok(post.add(graph, view.effects, &settings, part.region(), layer.color(), depth))
    }

    fn tasks(&self, view: &View) -> Vec<Task> {
        tasks::of_frame(&self.scenes.host, view)
    }
}

impl FrameBuilder {
    pub fn new(scenes: Arc<GpuScenes>) -> Self {
        Self {
            scenes,
            last_view: None,
            plan_gpus: Vec::new(),
            plan_data: Vec::new(),
            warmed_up_for: None,
            last_visibility: None,
            unshaded: Vec::new(),
            shadows: Shadows::default(),
            simulation: Simulation::default(),
        }
    }

    /// Whether a GPU that works no longer holds the data that it was given for the plan.
    pub fn has_lost_data(&self) -> bool {
        let mut given = self.plan_gpus.iter().zip(&self.plan_data);
        given.any(|(&gpu, data)| !self.scenes.gpus[gpu].is_lost() && !self.scenes.holds(gpu, data))
    }

    /// Frees what earlier frames have left for later ones.
    pub fn forget_results(&mut self) {
        self.unshaded.clear();
        self.shadows = Shadows::default();
        self.simulation = Simulation::default();
    }

    /// Lists what a part may see of its share of the data, and declares the passes that move it.
    pub fn batches(&mut self, graph: &mut Graph, part: &Part, view: &View) -> Result<PartBatches> {
        self.last_view = Some(*view);
        let host = self.scenes.host.clone();
        let constants = Arc::new(ViewConstants::new(&host, view, part));
        if self.warmed_up_for != Some(constants.key) {
            self.scenes.warm_up(&self.plan_gpus, &constants.key)?;
            self.warmed_up_for = Some(constants.key);
        }
        let visibility = self.visibility(constants.projection);
        let bodies = self.simulate_swarm(graph, part, &constants)?;
        let PreparedGpu { resident, pipelines } =
            self.scenes.prepared_to_draw(part.gpu(), &part.data(), &constants.key)?;

        let items = draw_list::items(&host, &visibility, part.region(), part.data(), view.cull);
        let (blended, opaque) = items.into_iter().partition(|item| item.placed.variant.is_blended);
        let empty = DrawBatch {
            host,
            resident,
            pipelines,
            constants,
            visibility,
            items: Vec::new(),
            bodies,
            tint: view.tint(part),
            casts_shadows: false,
        };
        Ok(PartBatches {
            opaque: Arc::new(DrawBatch { items: opaque, ..empty.clone() }),
            blended: Arc::new(DrawBatch { items: blended, ..empty }),
        })
    }

    /// Shadows and lights the stacks' opaque surfaces, and returns the blended batches of each.
    pub fn light_opaque(
        &mut self,
        graph: &mut Graph,
        stacks: &mut [Stack],
    ) -> Result<Vec<StackBatches>> {
        let separate = |parts: Vec<PartBatches>| {
            parts.into_iter().map(|part| (part.opaque, part.blended)).unzip()
        };
        let (opaque, blended): (Vec<StackBatches>, Vec<StackBatches>) =
            group_by_stack(&mut self.unshaded, stacks).into_iter().map(separate).unzip();
        let regions: Vec<Region> = stacks
            .iter()
            .zip(&opaque)
            .map(|(stack, batches)| unlit_region(stack, batches))
            .collect();

        let receiver = |index: usize| Receiver {
            stack: &stacks[index],
            batches: &opaque[index],
            region: &regions[index],
        };
        let receivers: Vec<Receiver> = (0..stacks.len()).map(receiver).collect();
        let masks = graph
            .in_task(shadows::TASK, |graph| self.shadows.masks(graph, &self.scenes, &receivers))?;

        for (index, (region, masks)) in regions.into_iter().zip(masks).enumerate() {
            let inputs = ShadingInputs { region, masks, ..ShadingInputs::default() };
            lighting::add(graph, &mut stacks[index], &opaque[index], &inputs)?;
        }
        Ok(blended)
    }

    /// Returns the buffer of the bodies, if the scene has a swarm.
    fn simulate_swarm(
        &mut self,
        graph: &mut Graph,
        part: &Part,
        constants: &ViewConstants,
    ) -> Result<Option<BufferId>> {
        let Some(swarm) = &self.scenes.host.scene.swarm else { return Ok(None) };
        let placement = part.task(swarm::TASK, 0);
        let pipelines = self.scenes.prepared(placement.gpu, &constants.key)?.pipelines;
        Ok(Some(self.simulation.bodies(graph, swarm, &constants.view, placement, &pipelines)))
    }

    fn visibility(&mut self, projection: Projection) -> Arc<Visibility> {
        let known = self.last_visibility.take().filter(|known| known.projection == projection);
        let visibility = match known {
            Some(known) => known,
            None if self.scenes.is_dry_run() => {
                Arc::new(Visibility::worst_case(&self.scenes.host, projection))
            }
            None => Arc::new(Visibility::new(&self.scenes.host, projection)),
        };
        self.last_visibility = Some(visibility.clone());
        visibility
    }

    /// The data that a GPU must hold for a duty.
    fn data_for(&self, duty: &Duty) -> Range<f64> {
        let needs_all = tasks::need_whole_scene(&self.scenes.host, &duty.tasks);
        if needs_all { ALL_DATA } else { duty.data.clone() }
    }

    fn post_settings(&self, view: &View, window: Window) -> PostSettings {
        const NO_JITTER: [f32; 2] = [0.0; 2];
        let host = &self.scenes.host;
        let frustum = Frustum::of_camera(&view.camera, host.size, window.picture, NO_JITTER);
        PostSettings {
            size: [window.area.width, window.area.height],
            height: window.picture[1],
            focus_depth: NEAR / -frustum.to_view(view.camera.focal_point).z as f32,
            aperture: view.aperture,
            depth_scale: projection::zoom(&view.camera) as f32,
            tone_map: PipelineKey::new(host, view).is_tone_mapped,
            background: view.linear_background(),
        }
    }
}

/// Draws a part's opaque geometry, and the backdrop, to a new layer.
fn draw_opaque(graph: &mut Graph, part: &Part, batch: &Arc<DrawBatch>) -> Layer {
    let phase = batch.constants.key.opaque_phase;
    let depth = part.depth_layer(graph);
    let (name, layer) = match phase {
        DrawPhase::DepthPrepass => ("depth", depth),
        DrawPhase::GBuffer => {
            ("surfaces", depth.with_color(part.image(graph, "surfaces", GBUFFER_FORMAT)))
        }
        _ => ("forward", depth.with_color(lighting::color_target(graph, batch, part))),
    };
    let has_gaps = part.region().rects().len() > 1;
    let initial_depth = if has_gaps { InitialDepth::NearInGaps } else { InitialDepth::Far };
    occlusion::draw(graph, name, batch, phase, &layer, initial_depth);
    let backdrop_rows =
        if phase == DrawPhase::Forward { backdrop::add(graph, batch, part, &layer) } else { None };
    if !part.is_sent() {
        return layer;
    }
    // Only the tiles that may have been drawn on cross the link.
    let drawn = draw_list::coverage(&batch.items, &batch.host, &batch.visibility);
    layer.covering(&match backdrop_rows {
        Some(rows) => drawn.rects().iter().copied().chain([rows]).collect(),
        None => drawn,
    })
}

/// Takes the value that was pushed for each part as it was drawn, and groups the values by stack.
/// Older values belong to a frame that failed, and are dropped.
pub(crate) fn group_by_stack<T>(by_part: &mut Vec<T>, stacks: &[Stack]) -> Vec<Vec<T>> {
    let parts: usize = stacks.iter().map(|stack| stack.parts().len()).sum();
    let stale = by_part.len().saturating_sub(parts);
    let mut values = by_part.drain(..).skip(stale);
    stacks.iter().map(|stack| values.by_ref().take(stack.parts().len()).collect()).collect()
}

/// The pixels of a stack that may have surfaces which are still to be lit.
fn unlit_region(stack: &Stack, batches: &[Arc<DrawBatch>]) -> Region {
    let unlit =
        batches.iter().filter(|batch| batch.constants.key.opaque_phase != DrawPhase::Forward);
    let covered =
        draw_list::coarse_coverage(unlit.flat_map(|batch| &batch.items), stack.part().size());
    covered.intersection(stack.part().region())
}
