use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;
use quadriga::graph::{Graph, ImageId, Region};
use quadriga::{DryRun, Duty, Layer, Part, Renderer, Result, Stack, Task, Window};
use quadriga_scene::{Camera, Scene};

use crate::View;
use crate::draw_list::{self, Item};
use crate::look::Look;
use crate::passes::{Inputs, Job, SURFACE_FORMAT, Stage, backdrop, lighting, transparency, waves};
use crate::post::settings::PostSettings;
use crate::projection::{self, Lens, NEAR};
use crate::shadows::{self, Receiver, Shadows};
use crate::shot::Shot;
use crate::sight::Sight;
use crate::stations::{Station, Stations};
use crate::swarm::{self, Simulation};
use crate::tasks;

/// Draws a scene. Clones share what is on the GPUs, so several teams need only one copy.
///
/// Its tasks are [`SHADOWS`](Self::SHADOWS), [`COMPUTE`](Self::COMPUTE) and [`Task::POST`].
pub struct SceneRenderer {
    pub(crate) stations: Arc<Stations>,
    /// The GPUs of the plan, and the look that they are ready for.
    members: (Vec<usize>, Option<Look>),
    last_sight: Option<Arc<Sight>>,
    /// That of the last frame, whose memory a refusal is about.
    last_view: Option<View>,
    /// The opaque and the blended job of each part that is drawn and not yet shaded.
    unshaded: Vec<[Arc<Job>; 2]>,
    shadows: Shadows,
    simulation: Simulation,
}

impl Clone for SceneRenderer {
    fn clone(&self) -> Self {
        Self::on(self.stations.clone())
    }
}

impl SceneRenderer {
    /// The task with an item for each light that casts shadows. It can be late.
    pub const SHADOWS: &str = shadows::TASK;
    /// The task that moves a swarm. Offloaded, it works a frame ahead on a compute queue.
    pub const COMPUTE: &str = swarm::TASK;

    pub(crate) fn on(stations: Arc<Stations>) -> Self {
        let (members, last_sight, unshaded, shadows, simulation) = Default::default();
        Self { stations, members, last_sight, last_view: None, unshaded, shadows, simulation }
    }

    /// The scene.
    pub fn scene(&self) -> &Scene {
        &self.stations.model.scene
    }

    /// Whether the picture changes with [`View::time`].
    pub fn is_animated(&self) -> bool {
        let model = &self.stations.model;
        let lights_move = model.lights().iter().any(|light| light.orbit.is_some());
        model.casters_move || lights_move || model.scene.backdrop.is_some()
    }

    /// What had to be scaled down or left out so far, and why.
    pub fn warnings(&self) -> Vec<String> {
        self.stations.warnings()
    }

    /// What all of the scene takes, on the GPU where that is most.
    pub fn bytes(&self) -> u64 {
        self.most_bytes(self.stations.storage.compresses)
    }

    /// What all of the scene would take with [compressed](crate::SceneRendererBuilder::compress_textures)
    /// textures, on the GPU where that is most.
    pub fn compressed_bytes(&self) -> u64 {
        self.most_bytes(true)
    }

    /// Frees all that it and its clones hold on the GPUs. A new team loads the scene again. It is
    /// public for the `quadriga` program alone.
    #[doc(hidden)]
    pub fn unload(&mut self) {
        self.forget_results();
        self.stations.unload();
    }

    /// Lets go of what earlier frames have left for later ones.
    pub(crate) fn forget_results(&mut self) {
        self.unshaded.clear();
        self.shadows = Shadows::default();
        self.simulation = Simulation::default();
    }

    fn most_bytes(&self, compressed: bool) -> u64 {
        let on = |gpu| self.stations.footprint(gpu, 0.0..1.0, compressed);
        self.stations.gpus.iter().map(on).max().unwrap_or(0)
    }

    /// The data that a GPU must hold for a duty.
    fn data_for(&self, duty: &Duty) -> Range<f64> {
        let needs_all = tasks::need_whole_scene(&self.stations.model, &duty.tasks);
        if needs_all { 0.0..1.0 } else { duty.data.clone() }
    }

    /// A part's opaque geometry, and its blended.
    pub(crate) fn jobs(
        &mut self,
        graph: &mut Graph,
        part: &Part,
        view: &View,
    ) -> Result<[Arc<Job>; 2]> {
        self.last_view = Some(*view);
        let model = self.stations.model.clone();
        let shot = Arc::new(Shot::new(&model, view, part));
        if self.members.1 != Some(shot.look) {
            self.stations.warm_up(&self.members.0, &shot.look)?;
            self.members.1 = Some(shot.look);
        }
        let known = self.last_sight.take().filter(|sight| sight.projection == shot.projection);
        let sight = known.unwrap_or_else(|| match self.stations.is_dry_run() {
            true => Arc::new(Sight::worst_case(&model, shot.projection)),
            false => Arc::new(Sight::new(&model, shot.projection)),
        });
        self.last_sight = Some(sight.clone());

        let bodies =
            model.scene.swarm.as_ref().map(|swarm| {
                let placement = part.task(swarm::TASK, 0);
                let station = self.stations.get(placement.gpu, &(0.0..0.0), &shot.look)?;
                let place = (placement, &*station.programs);
                Result::Ok(graph.in_task(swarm::TASK, |graph| {
                    self.simulation.bodies(graph, swarm, view, place)
                }))
            });
        let Station { resident, programs } =
            self.stations.get(part.gpu(), &part.data(), &shot.look)?;
        let items = draw_list::items(&model, &sight, (part.region(), part.data()), view.cull);
        let (blended, opaque) = items.into_iter().partition(|item| item.piece.variant.is_blended);
        let (bodies, tint, items) = (bodies.transpose()?, view.tint(part), Vec::new());
        let job = Job {
            model,
            resident,
            programs,
            shot,
            sight,
            items,
            bodies,
            tint,
            casts_shadows: false,
        };
        Ok([opaque, blended].map(|items: Vec<Item>| Arc::new(Job { items, ..job.clone() })))
    }

    /// Lights the stacks' opaque surfaces, and returns the blended jobs of each.
    pub(crate) fn light(
        &mut self,
        graph: &mut Graph,
        stacks: &mut [Stack],
    ) -> Result<Vec<Vec<Arc<Job>>>> {
        let apart = |jobs: Vec<[_; 2]>| jobs.into_iter().map(|[a, b]| (a, b)).unzip();
        let (opaque, blended): (Vec<Vec<_>>, Vec<Vec<_>>) =
            by_stack(&mut self.unshaded, stacks).into_iter().map(apart).unzip();

        let regions: Vec<Region> = stacks.iter().zip(&opaque).map(unlit_region).collect();
        let receivers = (stacks.iter().zip(&opaque).zip(&regions))
            .map(|((stack, jobs), region)| Receiver { stack, jobs, region });
        let receivers: Vec<_> = receivers.collect();
        let masks = graph.in_task(shadows::TASK, |graph| {
            self.shadows.masks(graph, &self.stations, &receivers)
        })?;
        for (nth, (region, masks)) in regions.into_iter().zip(masks).enumerate() {
            let inputs = Inputs { region, masks, ..Inputs::default() };
            lighting::add(graph, &mut stacks[nth], &opaque[nth], &inputs)?;
        }
        Ok(blended)
    }

    fn post_settings(&self, view: &View, window: Window) -> PostSettings {
        let model = &self.stations.model;
        let lens = Lens::of_camera(&view.camera, model.size, window.picture, [0.0; 2]);
        PostSettings {
            size: [window.area.width, window.area.height],
            height: window.picture[1],
            focus_depth: NEAR / -lens.to_view(view.camera.focal_point).z as f32,
            aperture: view.aperture,
            depth_scale: projection::zoom(&view.camera) as f32,
            tone_map: Look::new(model, view).is_tone_mapped,
            background: view.linear_background(),
        }
    }
}

impl Renderer for SceneRenderer {
    type View = View;

    fn prepare(&mut self, duties: &[Duty]) -> Result<()> {
        // The jobs of a frame that failed would keep the old data in memory.
        self.unshaded.clear();
        let with_spare_room = duties.iter().filter(|duty| duty.room > self.memory(duty));
        let keep_maps: Vec<usize> = with_spare_room.map(|duty| duty.gpu.index()).collect();
        self.shadows.retain(|gpu| keep_maps.contains(&gpu));
        self.stations.load(duties.iter().map(|duty| (duty, self.data_for(duty))))?;
        self.members = (duties.iter().map(|duty| duty.gpu.index()).collect(), None);
        Ok(())
    }

    fn memory(&self, duty: &Duty) -> u64 {
        self.stations.footprint(&duty.gpu, self.data_for(duty), self.stations.storage.compresses)
    }

    fn dry_run(&self) -> Option<Box<dyn DryRun>> {
        let any_camera = Camera::new(DVec3::Z, DVec3::ZERO, DVec3::Y, 30.0);
        let view = self.last_view.unwrap_or(View::new(any_camera));
        self.dry_run_of(&view, self.stations.storage.compresses).ok()
    }

    fn draw(&mut self, graph: &mut Graph, part: &Part, view: &View) -> Result<Layer> {
        view.validate()?;
        let [job, blended] = self.jobs(graph, part, view)?;
        let (stage, depth) = (job.shot.look.opaque, part.depth_layer(graph));
        let (name, mut layer) = match stage {
            Stage::Depth => ("depth", depth),
            Stage::Surfaces => {
                ("surfaces", depth.with_color(part.image(graph, "surfaces", SURFACE_FORMAT)))
            }
            _ => ("forward", depth.with_color(lighting::canvas(graph, &job, part))),
        };
        // The layer's depth starts out closed between a region's rectangles.
        waves::draw(graph, &job, (name, stage), &layer, part.region().rects().len() > 1);
        let rows = (stage == Stage::Forward).then(|| backdrop::add(graph, &job, part, &layer));
        if part.is_sent() {
            let drawn = draw_list::coverage(&job.items, &job.model, &job.sight);
            layer = layer.covering(&match rows.flatten() {
                Some(rows) => drawn.rects().iter().copied().chain([rows]).collect(),
                None => drawn,
            });
        }
        self.unshaded.push([job, blended]);
        Ok(layer)
    }

    fn shade(&mut self, graph: &mut Graph, stacks: &mut [Stack], _: &View) -> Result<()> {
        let blended = self.light(graph, stacks)?;
        stacks.iter().zip(blended).try_for_each(|(stack, it)| transparency::add(graph, stack, &it))
    }

    fn post_reach(&self, view: &View, size: [u32; 2]) -> Option<u32> {
        view.effects
            .any()
            .then(|| view.effects.reach(&self.post_settings(view, Window::whole(size))))
    }

    fn post(
        &mut self,
        graph: &mut Graph,
        part: &Part,
        layer: &Layer,
        view: &View,
    ) -> Result<ImageId> {
        let look = Look::new(&self.stations.model, view);
        let station = self.stations.get(part.gpu(), &(0.0..0.0), &look)?;
        let (settings, depth) = (self.post_settings(view, part.window()), Some(layer.depth()));
        Ok(station.programs.post.add(
            graph,
            view.effects,
            &settings,
            part.region(),
            layer.color(),
            depth,
        ))
    }

    fn tasks(&self, view: &View) -> Vec<Task> {
        tasks::of_frame(&self.stations.model, view)
    }
}

/// Takes what was noted for each part as it was drawn. Any before those are of a frame that failed.
pub(crate) fn by_stack<T>(noted: &mut Vec<T>, stacks: &[Stack]) -> Vec<Vec<T>> {
    let parts: usize = stacks.iter().map(|stack| stack.parts().len()).sum();
    let stale = noted.len().saturating_sub(parts);
    let mut noted = noted.drain(..).skip(stale);
    stacks.iter().map(|stack| noted.by_ref().take(stack.parts().len()).collect()).collect()
}

/// The pixels of a stack that may have surfaces which are still to be lit.
fn unlit_region((stack, jobs): (&Stack, &Vec<Arc<Job>>)) -> Region {
    let unlit = jobs.iter().filter(|job| job.shot.look.opaque != Stage::Forward);
    let covered = draw_list::rough_coverage(unlit.flat_map(|job| &job.items), stack.part().size());
    covered.intersection(stack.part().region())
}
