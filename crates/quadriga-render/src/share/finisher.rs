//! The last step, on what the shares have merged.

use std::sync::Arc;

use bytemuck::{bytes_of, cast_slice};
use quadriga::graph::{Graph, ImageId, Region};
use quadriga::{Duty, Layer, Part, Renderer, Result};

use super::glass::Glass;
use super::upload::{Uploads, check_length};
use crate::draw_phase::{PEELED_LAYERS, TRANSPARENT_FORMAT};
use crate::frame::FrameBuilder;
use crate::host_scene::NO_DATA;
use crate::passes::transparency;
use crate::pipeline_key::PipelineKey;
use crate::renderer::SceneRenderer;
use crate::view::View;

/// The final compositor, which blends and post-processes what all shares of a scene have drawn.
/// It draws no geometry.
#[doc(alias = "compositor", alias = "resolve")]
pub struct Finisher {
    frames: FrameBuilder,
    uploads: Uploads,
}

/// A composited image: the [sheets](super::Sheet) of all shares, merged by depth.
#[doc(alias = "composited image")]
#[derive(Clone, Debug)]
pub struct Merged {
    view: View,
    depth: Arc<[f32]>,
    color: Arc<[u8]>,
    glass: Option<Arc<[Glass]>>,
}

impl Merged {
    /// The nearest opaque surfaces that a view sees.
    pub fn new(view: View, depth: Arc<[f32]>, color: Arc<[u8]>) -> Self {
        Self { view, depth, color, glass: None }
    }

    /// Adds the blended surfaces in front of the opaque ones.
    #[must_use]
    pub fn with_glass(self, glass: Arc<[Glass]>) -> Self {
        Self { glass: Some(glass), ..self }
    }
}

impl Finisher {
    /// Finishes pictures of the scene of `scene`.
    pub fn new(scene: &SceneRenderer) -> Self {
        Self { frames: FrameBuilder::new(scene.scenes().clone()), uploads: Uploads::default() }
    }
}

impl Renderer for Finisher {
    type View = Merged;

    fn prepare(&mut self, duties: &[Duty]) -> Result<()> {
        // Whatever the GPUs hold of the scene is another team's, and stays.
        let mut duties = duties.to_vec();
        for duty in &mut duties {
            duty.data = NO_DATA;
            duty.room = u64::MAX;
        }
        self.frames.prepare(&duties)
    }

    fn draw(&mut self, graph: &mut Graph, part: &Part, merged: &Merged) -> Result<Layer> {
        merged.view.validate()?;
        let key = PipelineKey::new(&self.frames.scenes.host, &merged.view);
        let colors = merged.color.len() / key.format.bytes_per_pixel() as usize;
        check_length(part, merged.depth.len())?;
        check_length(part, colors)?;
        if let Some(glass) = &merged.glass {
            check_length(part, glass.len())?;
        }

        let prepared = self.frames.scenes.prepared(part.gpu(), &key)?;
        let gpu = &prepared.resident.gpu;
        let uploads = &mut self.uploads;
        let depth =
            uploads.copy(graph, gpu, part, Layer::DEPTH_FORMAT, cast_slice(&merged.depth))?;
        let mut color = uploads.copy(graph, gpu, part, key.format, &merged.color)?;
        let is_blended = self.frames.scenes.host.outline.is_blended;
        if let Some(glass) = merged.glass.as_ref().filter(|_| is_blended) {
            let mut images = vec![color];
            // `None` stands for the sum of the remaining layers, which comes first.
            for layer in [None].into_iter().chain((0..PEELED_LAYERS).map(Some)) {
                images.push(uploads.add(graph, gpu, part, TRANSPARENT_FORMAT, |first, row| {
                    for (texel, glass) in row.as_chunks_mut::<8>().0.iter_mut().zip(&glass[first..])
                    {
                        texel.copy_from_slice(bytes_of(
                            layer.map_or(&glass.remaining, |nth| &glass.colors[nth]),
                        ));
                    }
                })?);
            }
            color = part.image(graph, "color", key.format);
            transparency::blend(
                graph,
                part.gpu(),
                &prepared.pipelines,
                images,
                part.region(),
                color,
            );
        }
        // Where the data is divided, the first part has all of it already.
        let coverage = if part.is_sent() { Region::default() } else { part.region().clone() };
        Ok(Layer::of_depth(depth, coverage).with_color(color))
    }

    fn post_reach(&self, merged: &Merged, size: [u32; 2]) -> Option<u32> {
        self.frames.post_reach(&merged.view, size)
    }

    fn post(
        &mut self,
        graph: &mut Graph,
        part: &Part,
        layer: &Layer,
        merged: &Merged,
    ) -> Result<ImageId> {
        self.frames.post(graph, part, layer, &merged.view)
    }
}
