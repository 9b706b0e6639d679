use std::sync::Arc;

use parking_lot::Mutex;
use quadriga::gpu::Gpus;
use quadriga::graph::Graph;
use quadriga::{Duty, Error, Layer, Part, Renderer, Result};
use quadriga_scene::Scene;

use crate::View;
use crate::draw_list;
use crate::model::Model;
use crate::passes::{self, Job, Shaders};
use crate::resident::{self, Resident};
use crate::sight::Sight;

/// Draws a scene. Clones share what is on the GPUs, so several teams need only one copy.
#[derive(Clone)]
pub struct SceneRenderer {
    shared: Arc<Shared>,
    last_sight: Option<Arc<Sight>>,
}

struct Shared {
    gpus: Gpus,
    model: Arc<Model>,
    shaders: Shaders,
    /// By GPU index.
    residents: Mutex<Vec<Option<Arc<Resident>>>>,
    warnings: Mutex<Vec<String>>,
}

impl SceneRenderer {
    /// Takes a scene. Each GPU gets what it needs of it once a plan is known.
    pub fn new(gpus: &Gpus, scene: Scene) -> Result<Self> {
        let shared = Shared {
            gpus: gpus.clone(),
            model: Arc::new(Model::new(scene)),
            shaders: Shaders::new()?,
            residents: Mutex::new(vec![None; gpus.len()]),
            warnings: Mutex::default(),
        };
        Ok(Self { shared: Arc::new(shared), last_sight: None })
    }

    /// The scene.
    pub fn scene(&self) -> &Scene {
        &self.shared.model.scene
    }

    /// The textures that had to be scaled down or left out so far, and why.
    pub fn warnings(&self) -> Vec<String> {
        self.shared.warnings.lock().clone()
    }
}

impl Renderer for SceneRenderer {
    type View = View;

    fn prepare(&mut self, duties: &[Duty]) -> Result<()> {
        let Shared { gpus, model, shaders, residents, warnings } = &*self.shared;
        let mut residents = residents.lock();
        let mut missing = Vec::new();
        for duty in duties {
            let mut duty = duty.clone();
            match residents.get(duty.gpu.index()) {
                None => return Err(Error::renderer("the team has GPUs that the renderer has not")),
                Some(Some(held)) if held.holds(&duty.data) => continue,
                // Another team may still draw the old share.
                Some(Some(held)) if !held.data.is_empty() => {
                    duty.data =
                        duty.data.start.min(held.data.start)..duty.data.end.max(held.data.end);
                }
                Some(_) => {}
            }
            missing.push(duty);
        }
        let (loaded, new_warnings) = resident::load(model, shaders, gpus, &missing)?;
        for (duty, resident) in missing.iter().zip(loaded) {
            residents[duty.gpu.index()] = Some(Arc::new(resident));
        }
        let mut warnings = warnings.lock();
        warnings.extend(new_warnings);
        warnings.sort();
        warnings.dedup();
        Ok(())
    }

    fn draw(&mut self, graph: &mut Graph, part: &Part, view: &View) -> Result<Layer> {
        view.camera.validate().map_err(Error::renderer)?;
        let resident = self.shared.residents.lock().get(part.gpu()).cloned().flatten();
        let resident = (resident.filter(|resident| resident.holds(&part.data())))
            .ok_or_else(|| Error::renderer("a part was dealt that was not prepared for"))?;
        let model = self.shared.model.clone();
        let known = self.last_sight.take().filter(|sight| sight.serves(&view.camera, part));
        let sight = known.unwrap_or_else(|| Arc::new(Sight::new(&model, &view.camera, part)));
        self.last_sight = Some(sight.clone());
        let items = draw_list::items(&model, &sight, part, view.cull);

        let mut layer = part.layer(graph);
        graph.clear_to(layer.color(), view.clear_color(part));
        if part.is_sent() && model.scene.backdrop.is_none() {
            layer = layer.covering(&draw_list::coverage(&items, &model, &sight, part));
        }
        let job = Job { model, resident, sight, items, part: part.clone(), view: *view };
        Ok(passes::add(graph, Arc::new(job), layer))
    }
}
