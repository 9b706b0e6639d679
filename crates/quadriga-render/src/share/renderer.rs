//! The first two steps, which every process takes for its own share.

use std::collections::HashMap;
use std::sync::Arc;

use bytemuck::cast_slice;
use quadriga::gpu::{Format, ImageDesc};
use quadriga::graph::{Graph, ImageId, ReadbackId, Region};
use quadriga::{Duty, Error, Frame, Layer, Part, Renderer, Result, Stack};

use super::obstacle::Obstacle;
use super::sheet::{self, Sheet};
use super::upload::{Uploads, check_length};
use crate::draw_batch::DrawBatch;
use crate::draw_phase::{PEELED_LAYERS, TRANSPARENT_FORMAT};
use crate::frame::{self, FrameBuilder};
use crate::passes::transparency;
use crate::pipeline_key::PipelineKey;
use crate::renderer::SceneRenderer;
use crate::view::View;

/// Draws one [share](quadriga_scene::Scene::join) of a scene, to be merged with the others by depth.
///
/// Start its frames with [`Team::submit_with`](quadriga::Team::submit_with), adding no passes, and
/// [`take`](Self::take) their results. Its plan must have one sample a pixel, and no stereo.
#[doc(alias = "distributed sort-last")]
pub struct ShareRenderer {
    frames: FrameBuilder,
    uploads: Uploads,
    /// The blended batch of each part that is drawn and not yet peeled.
    unpeeled: Vec<Arc<DrawBatch>>,
    /// These are indexed by the number of the frame.
    readbacks: HashMap<u64, Readbacks>,
}

/// The images that one frame sends to the host.
struct Readbacks {
    images: Vec<ReadbackId>,
    /// The pixels of the images that were drawn on.
    regions: Vec<Region>,
}

/// One stack's region of each of the images that are read back.
struct StackImages {
    region: Region,
    images: Vec<ImageId>,
}

/// The render phase that a [`ShareRenderer`] draws, with its view.
#[doc(alias = "render phase")]
#[derive(Clone, Debug)]
pub struct Step {
    view: View,
    /// The merged depth of all shares' opaque surfaces, which only the blended step has.
    depth: Option<Arc<[f32]>>,
}

impl Step {
    /// The step that draws and lights the opaque surfaces.
    pub fn opaque(view: View) -> Self {
        Self { view, depth: None }
    }

    /// The step that draws the blended surfaces in front of `depth`, which is the merged depth of
    /// all shares' opaque surfaces.
    pub fn blended(view: View, depth: Arc<[f32]>) -> Self {
        Self { view, depth: Some(depth) }
    }
}

impl ShareRenderer {
    /// Draws the scene of `scene`, and shares what that has on the GPUs.
    pub fn new(scene: &SceneRenderer) -> Self {
        Self {
            frames: FrameBuilder::new(scene.scenes().clone()),
            uploads: Uploads::default(),
            unpeeled: Vec::new(),
            readbacks: HashMap::new(),
        }
    }

    /// The result of one of its frames, or `None` if that was [dropped](Frame::is_dropped).
    pub fn take(&mut self, frame: &mut Frame) -> Option<Sheet> {
        let Readbacks { images, regions } = self.readbacks.remove(&frame.number())?;
        if frame.is_dropped() {
            return None;
        }
        let images =
            images.into_iter().map(|image| frame.take(image)).collect::<Option<Vec<_>>>()?;
        // The opaque step sends two images, and the blended step more or none.
        Some(match <[_; 2]>::try_from(images) {
            Ok([depth, color]) => Sheet::Opaque { depth, color },
            Err(layers) => sheet::interleave(&layers, &regions, frame.size()),
        })
    }

    /// Sends images of these formats to the host. Each stack gives its own region of each.
    fn read_back(
        &mut self,
        graph: &mut Graph,
        part: &Part,
        formats: &[Format],
        by_stack: Vec<StackImages>,
    ) {
        let [width, height] = part.size();
        let declare = |&format| graph.host_image(ImageDesc::new(format, width, height));
        let formats = if by_stack.is_empty() { &[] } else { formats };
        let targets: Vec<ReadbackId> = formats.iter().map(declare).collect();
        for StackImages { images, .. } in &by_stack {
            images.iter().zip(&targets).for_each(|(&image, &to)| graph.download(image, to));
        }
        let regions = by_stack.into_iter().map(|stack| stack.region).collect();
        self.readbacks.insert(part.frame(), Readbacks { images: targets, regions });
    }

    fn light(&mut self, graph: &mut Graph, stacks: &mut [Stack], view: &View) -> Result<()> {
        self.frames.light_opaque(graph, stacks)?;
        let images_of = |stack: &Stack| StackImages {
            region: stack.part().region().clone(),
            images: vec![stack.layer().depth(), stack.layer().color()],
        };
        let formats =
            [Layer::DEPTH_FORMAT, PipelineKey::new(&self.frames.scenes.host, view).format];
        self.read_back(graph, stacks[0].part(), &formats, stacks.iter().map(images_of).collect());
        Ok(())
    }

    fn peel(&mut self, graph: &mut Graph, stacks: &[Stack]) -> Result<()> {
        let mut by_stack = Vec::new();
        for (stack, batches) in stacks.iter().zip(frame::group_by_stack(&mut self.unpeeled, stacks))
        {
            let Some(peeled) = transparency::peel(graph, stack, &batches)? else { continue };
            let layers = peeled.layers.iter().flat_map(|layer| [layer.depth(), layer.color()]);
            let images = layers.chain([peeled.remaining]).collect();
            by_stack.push(StackImages { region: peeled.region, images });
        }
        let mut formats = [Layer::DEPTH_FORMAT, TRANSPARENT_FORMAT].repeat(PEELED_LAYERS);
        formats.push(TRANSPARENT_FORMAT);
        self.read_back(graph, stacks[0].part(), &formats, by_stack);
        Ok(())
    }
}

impl Renderer for ShareRenderer {
    type View = Step;

    fn prepare(&mut self, duties: &[Duty]) -> Result<()> {
        self.unpeeled.clear();
        self.frames.prepare(duties)
    }

    fn memory(&self, duty: &Duty) -> u64 {
        self.frames.memory(duty)
    }

    fn draw(&mut self, graph: &mut Graph, part: &Part, step: &Step) -> Result<Layer> {
        let Step { view, depth } = step;
        let is_plain =
            part.sample() == 0 && part.eye().is_none() && part.window().picture == part.size();
        if let Some(obstacle) = Obstacle::find(&self.frames.scenes.host, view) {
            return Err(Error::renderer(format!("shares of a scene cannot have {obstacle}")));
        }
        if !is_plain {
            return Err(Error::renderer("shares of a scene cannot have samples, stereo or tiles"));
        }
        let Some(depth) = depth else { return self.frames.draw(graph, part, view) };
        check_length(part, depth.len())?;
        view.validate()?;
        let blended = self.frames.batches(graph, part, view)?.blended;
        let gpu = &blended.resident.gpu;
        let depth = self.uploads.copy(graph, gpu, part, Layer::DEPTH_FORMAT, cast_slice(depth))?;
        self.unpeeled.push(blended);
        // The layer covers nothing, since the first part of a stack has all of this depth already.
        Ok(Layer::of_depth(depth, Region::default()))
    }

    fn shade(&mut self, graph: &mut Graph, stacks: &mut [Stack], step: &Step) -> Result<()> {
        match step.depth {
            _ if stacks.is_empty() => {}
            None => self.light(graph, stacks, &step.view)?,
            Some(_) => self.peel(graph, stacks)?,
        }
        // A team asks for a picture, but none is made and nothing reads this.
        for stack in stacks {
            stack.set_color(stack.part().image(graph, "no picture", Layer::COLOR_FORMAT));
        }
        Ok(())
    }
}
