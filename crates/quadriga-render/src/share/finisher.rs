//! The last step, on what the shares have merged.

use std::sync::Arc;

use bytemuck::{bytes_of, cast_slice};
use quadriga::graph::{Graph, ImageId, Region};
use quadriga::{Duty, Layer, Part, Renderer, Result};

use super::upload::Uploads;
use super::{Glass, check_length};
use crate::look::Look;
use crate::passes::TRANSPARENT_FORMAT;
use crate::passes::transparency::{self, PEELED};
use crate::{SceneRenderer, View};

/// Blends and post-processes what all shares of a scene have drawn. It draws no geometry.
pub struct Finisher {
    scene: SceneRenderer,
    uploads: Uploads,
}

/// The [sheets](super::Sheet) of all shares, merged.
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

    /// The same with the blended ones in front of them.
    #[must_use]
    pub fn with_glass(self, glass: Arc<[Glass]>) -> Self {
        Self { glass: Some(glass), ..self }
    }
}

impl Finisher {
    /// Finishes pictures of the scene of `scene`.
    pub fn new(scene: &SceneRenderer) -> Self {
        Self { scene: scene.clone(), uploads: Uploads::default() }
    }
}

impl Renderer for Finisher {
    type View = Merged;

    fn prepare(&mut self, duties: &[Duty]) -> Result<()> {
        // Whatever the GPUs hold of the scene is another team's, and stays.
        let mut duties = duties.to_vec();
        duties.iter_mut().for_each(|duty| (duty.data, duty.room) = (0.0..0.0, u64::MAX));
        self.scene.prepare(&duties)
    }

    fn draw(&mut self, graph: &mut Graph, part: &Part, merged: &Merged) -> Result<Layer> {
        merged.view.validate()?;
        let look = Look::new(&self.scene.stations.model, &merged.view);
        let colors = merged.color.len() / look.format.bytes_per_pixel() as usize;
        let lengths = [merged.depth.len(), colors].into_iter();
        lengths
            .chain(merged.glass.as_deref().map(<[_]>::len))
            .try_for_each(|it| check_length(part, it))?;

        let station = self.scene.stations.get(part.gpu(), &(0.0..0.0), &look)?;
        let (place, uploads) = ((&station.resident.gpu, part), &mut self.uploads);
        let depth = uploads.copy(graph, place, Layer::DEPTH_FORMAT, cast_slice(&merged.depth))?;
        let mut color = uploads.copy(graph, place, look.format, &merged.color)?;
        let is_blended = self.scene.stations.model.outline.is_blended;
        if let Some(glass) = merged.glass.as_ref().filter(|_| is_blended) {
            let mut images = vec![color];
            for layer in [None].into_iter().chain((0..PEELED).map(Some)) {
                images.push(uploads.add(graph, place, TRANSPARENT_FORMAT, |first, row| {
                    for (texel, glass) in row.as_chunks_mut::<8>().0.iter_mut().zip(&glass[first..])
                    {
                        texel.copy_from_slice(bytes_of(
                            layer.map_or(&glass.remaining, |nth| &glass.colors[nth]),
                        ));
                    }
                })?);
            }
            color = part.image(graph, "color", look.format);
            let place = (part.gpu(), &*station.programs);
            transparency::blend(graph, place, (images, part.region()), color);
        }
        // Where the data is divided, the first part has all of it already.
        let coverage = if part.is_sent() { Region::default() } else { part.region().clone() };
        Ok(Layer::of_depth(depth, coverage).with_color(color))
    }

    fn post_reach(&self, merged: &Merged, size: [u32; 2]) -> Option<u32> {
        self.scene.post_reach(&merged.view, size)
    }

    fn post(
        &mut self,
        graph: &mut Graph,
        part: &Part,
        layer: &Layer,
        merged: &Merged,
    ) -> Result<ImageId> {
        self.scene.post(graph, part, layer, &merged.view)
    }
}
