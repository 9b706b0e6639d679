//! Drawing a scene whose shares lie in several processes.
//!
//! A picture takes up to three steps, and the processes merge their results after each of the
//! first two. Each step is a frame of a team, so each runs under any plan.
//!
//! 1. Each draws and lights its opaque surfaces.
//! 2. If the scene has blended ones, each peels its own in front of the merged depth.
//! 3. If so, or if there are effects, one process blends the layers and post-processes.

mod finisher;
mod glass;
mod upload;

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use bytemuck::cast_slice;
use quadriga::gpu::{Format, HostBytes, ImageDesc};
use quadriga::graph::{Graph, ImageId, ReadbackId, Region};
use quadriga::{Duty, Error, Frame, Layer, Part, Renderer, Result, Stack};

pub use finisher::{Finisher, Merged};
pub use glass::Glass;

use crate::look::Look;
use crate::passes::transparency::{self, PEELED};
use crate::passes::{Job, TRANSPARENT_FORMAT};
use crate::{SceneRenderer, View};
use upload::Uploads;

/// Draws one [share](quadriga_scene::Scene::join) of a scene, to be merged with the others by depth.
///
/// Start its frames with [`Team::submit_with`](quadriga::Team::submit_with), adding no passes, and
/// [`take`](Self::take) their results. Its plan must have one sample a pixel, and no stereo.
pub struct ShareRenderer {
    scene: SceneRenderer,
    uploads: Uploads,
    /// The blended job of each part that is drawn and not yet peeled.
    unpeeled: Vec<Arc<Job>>,
    /// By frame: the images that come back, and the pixels of them that were drawn on.
    awaited: HashMap<u64, (Vec<ReadbackId>, Vec<Region>)>,
}

/// What a [`ShareRenderer`] draws.
#[derive(Clone, Debug)]
pub struct Step {
    view: View,
    /// For the blended step.
    depth: Option<Arc<[f32]>>,
}

impl Step {
    /// The opaque surfaces.
    pub fn opaque(view: View) -> Self {
        Self { view, depth: None }
    }

    /// The blended ones in front of `depth`, which is that of all shares' opaque surfaces.
    pub fn blended(view: View, depth: Arc<[f32]>) -> Self {
        Self { view, depth: Some(depth) }
    }
}

/// What shares of a scene cannot draw apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// A full-screen shader behind the geometry.
    Backdrop,
    /// One share's geometry would have to shadow another's.
    Shadows,
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Backdrop => "a backdrop",
            Self::Shadows => "shadows",
        })
    }
}

/// What a [`Step`] gives, in rows from the top. Depth is reversed, and 0 where nothing was drawn.
#[derive(Debug)]
#[non_exhaustive]
pub enum Sheet {
    /// Unless the picture needs a [`Finisher`], the nearest colours are the picture.
    #[non_exhaustive]
    Opaque {
        /// An `f32` a pixel.
        depth: HostBytes,
        /// Four bytes a pixel, or eight with effects that need bright light.
        color: HostBytes,
    },
    /// Shares are put together by [`Glass::merge`].
    #[non_exhaustive]
    Blended {
        /// That of the nearest surface.
        depth: Vec<f32>,
        /// The surfaces.
        glass: Vec<Glass>,
    },
}

impl ShareRenderer {
    /// Draws the scene of `scene`, and shares what that has on the GPUs.
    pub fn new(scene: &SceneRenderer) -> Self {
        let (uploads, unpeeled, awaited) = Default::default();
        Self { scene: scene.clone(), uploads, unpeeled, awaited }
    }

    /// The result of one of its frames, or `None` if that was [dropped](Frame::is_dropped).
    pub fn take(&mut self, frame: &mut Frame) -> Option<Sheet> {
        let (images, regions) =
            self.awaited.remove(&frame.number()).filter(|_| !frame.is_dropped())?;
        let images =
            images.into_iter().map(|image| frame.take(image)).collect::<Option<Vec<_>>>()?;
        Some(match <[_; 2]>::try_from(images) {
            Ok([depth, color]) => Sheet::Opaque { depth, color },
            Err(layers) => interleave(&layers, &regions, frame.size()),
        })
    }

    /// Sends images of these formats to the host, each in a piece for each region.
    fn await_images(
        &mut self,
        graph: &mut Graph,
        part: &Part,
        formats: &[Format],
        pieces: Vec<(Region, Vec<ImageId>)>,
    ) {
        let [width, height] = part.size();
        let declare = |&format| graph.host_image(ImageDesc::new(format, width, height));
        let formats = if pieces.is_empty() { &[] } else { formats };
        let targets: Vec<ReadbackId> = formats.iter().map(declare).collect();
        for (_, images) in &pieces {
            images.iter().zip(&targets).for_each(|(&image, &to)| graph.download(image, to));
        }
        let regions = pieces.into_iter().map(|(region, _)| region).collect();
        self.awaited.insert(part.frame(), (targets, regions));
    }

    fn light(&mut self, graph: &mut Graph, stacks: &mut [Stack], view: &View) -> Result<()> {
        self.scene.light(graph, stacks)?;
        let piece = |stack: &Stack| {
            (stack.part().region().clone(), vec![stack.layer().depth(), stack.layer().color()])
        };
        let formats = [Layer::DEPTH_FORMAT, Look::new(&self.scene.stations.model, view).format];
        self.await_images(graph, stacks[0].part(), &formats, stacks.iter().map(piece).collect());
        Ok(())
    }

    fn peel(&mut self, graph: &mut Graph, stacks: &[Stack]) -> Result<()> {
        let mut pieces = Vec::new();
        for (stack, jobs) in
            stacks.iter().zip(crate::renderer::by_stack(&mut self.unpeeled, stacks))
        {
            let Some(peeled) = transparency::peel(graph, stack, &jobs)? else { continue };
            let layers = peeled.layers.iter().flat_map(|layer| [layer.depth(), layer.color()]);
            let images = layers.chain([peeled.remaining]).collect();
            pieces.push((peeled.region, images));
        }
        let mut formats = [Layer::DEPTH_FORMAT, TRANSPARENT_FORMAT].repeat(PEELED);
        formats.push(TRANSPARENT_FORMAT);
        self.await_images(graph, stacks[0].part(), &formats, pieces);
        Ok(())
    }
}

impl SceneRenderer {
    /// What this view has that shares of the scene cannot draw apart, if anything.
    pub fn obstacle_to_sharing(&self, view: &View) -> Option<Obstacle> {
        let model = &self.stations.model;
        let obstacles = [
            (model.scene.backdrop.is_some(), Obstacle::Backdrop),
            (Look::new(model, view).shadows > 0, Obstacle::Shadows),
        ];
        obstacles.into_iter().find_map(|(is_there, name)| is_there.then_some(name))
    }
}

impl Renderer for ShareRenderer {
    type View = Step;

    fn prepare(&mut self, duties: &[Duty]) -> Result<()> {
        self.unpeeled.clear();
        self.scene.prepare(duties)
    }

    fn memory(&self, duty: &Duty) -> u64 {
        self.scene.memory(duty)
    }

    fn draw(&mut self, graph: &mut Graph, part: &Part, step: &Step) -> Result<Layer> {
        let Step { view, depth } = step;
        let is_plain =
            part.sample() == 0 && part.eye().is_none() && part.window().picture == part.size();
        if let Some(obstacle) = self.scene.obstacle_to_sharing(view) {
            return Err(Error::renderer(format!("shares of a scene cannot have {obstacle}")));
        } else if !is_plain {
            return Err(Error::renderer("shares of a scene cannot have samples, stereo or tiles"));
        }
        let Some(depth) = depth else { return self.scene.draw(graph, part, view) };
        check_length(part, depth.len())?;
        view.validate()?;
        let [_, blended] = self.scene.jobs(graph, part, view)?;
        let place = (&blended.resident.gpu, part);
        let depth = self.uploads.copy(graph, place, Layer::DEPTH_FORMAT, cast_slice(depth))?;
        self.unpeeled.push(blended);
        // It covers nothing, since the first part has all of it already.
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

fn check_length(part: &Part, pixels: usize) -> Result<()> {
    let [width, height] = part.size();
    match width as usize * height as usize == pixels {
        true => Ok(()),
        false => Err(Error::renderer(format!("{pixels} pixels are not {width}×{height}"))),
    }
}

/// Makes pixels of the images that peeling sent. Outside `regions` those hold anything.
fn interleave(images: &[HostBytes], regions: &[Region], [width, height]: [u32; 2]) -> Sheet {
    let pixels = width as usize * height as usize;
    let (mut depth, mut glass) = (vec![0.0; pixels], bytemuck::zeroed_vec::<Glass>(pixels));
    for rect in regions.iter().flat_map(Region::rects) {
        let depths: [&[f32]; PEELED] = std::array::from_fn(|nth| cast_slice(&images[2 * nth]));
        let colors: [_; PEELED] = std::array::from_fn(|nth| cast_slice(&images[2 * nth + 1]));
        let remaining: &[glass::Texel] = cast_slice(&images[2 * PEELED]);
        for start in (rect.y..rect.bottom()).map(|y| y as usize * width as usize + rect.x as usize)
        {
            for at in start..start + rect.width as usize {
                depth[at] = depths[0][at];
                glass[at] = Glass {
                    depths: depths.map(|image| image[at]),
                    colors: colors.map(|image: &[glass::Texel]| image[at]),
                    remaining: remaining[at],
                };
            }
        }
    }
    Sheet::Blended { depth, glass }
}
