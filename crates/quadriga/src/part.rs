//! What a renderer is asked to draw.

use std::ops::Range;
use std::sync::Arc;

use quadriga_gpu::{Format, ImageDesc, Rect};
use quadriga_graph::{Graph, ImageId, Region};

use crate::composite::Compositor;
use crate::offload::Placements;
use crate::view_layout::ViewLayout;
use crate::{Eye, Layer, Placement, Result, Window};

/// A unit of drawing work: the region, data, sample and eye of one frame that one GPU draws.
#[derive(Clone, Debug)]
#[doc(alias("work item", "render task", "sub-frame"))]
pub struct Part {
    pub(crate) frame: u64,
    pub(crate) gpu: usize,
    pub(crate) size: [u32; 2],
    pub(crate) eye: Option<Eye>,
    pub(crate) layout: Arc<ViewLayout>,
    pub(crate) region: Region,
    pub(crate) data: Range<f64>,
    pub(crate) sample: u32,
    pub(crate) jitter: [f32; 2],
    pub(crate) is_sent: bool,
    pub(crate) placements: Arc<Placements>,
    pub(crate) compositor: Compositor,
}

impl Part {
    /// The [number](crate::Frame::number) of its frame.
    pub fn frame(&self) -> u64 {
        self.frame
    }

    /// The index of the GPU that draws it.
    pub fn gpu(&self) -> usize {
        self.gpu
    }

    /// The width and height of its images: the whole picture's, unless they hold one
    /// [eye](Self::eye) or a [window](Self::window). The viewport is always all of them, so that no
    /// split changes how a triangle is rasterised.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    /// What its images show of the whole picture, which is all of it unless that is drawn
    /// [in tiles](crate::Team::strips). Narrow the projection to it, off its axis. For a renderer
    /// that never asks, tiles are an error.
    pub fn window(&self) -> Window {
        self.layout.note_window();
        self.layout.window
    }

    /// The eye that sees it, in [stereo](crate::Plan::stereo). For a renderer that never asks,
    /// stereo is an error.
    pub fn eye(&self) -> Option<Eye> {
        self.layout.note_eye();
        self.eye
    }

    /// The pixels that are wanted; never empty. Others are ignored, so leaving out what lies
    /// outside is only a matter of speed.
    pub fn region(&self) -> &Region {
        &self.region
    }

    /// The share of the renderer's data to draw, in an order of its own choice: `0.0..1.0` is
    /// all of it. Neighbouring parts meet exactly. It may be empty.
    pub fn data(&self) -> Range<f64> {
        self.data.clone()
    }

    /// Which of so many objects, in the renderer's order, that share holds.
    pub fn items(&self, count: usize) -> Range<usize> {
        let edge = |share: f64| (share * count as f64).round() as usize;
        edge(self.data.start)..edge(self.data.end)
    }

    /// Which of a pixel's samples it draws, from 0.
    pub fn sample(&self) -> u32 {
        self.sample
    }

    /// Where that sample lies, in pixels right of and below the pixel's centre. Move the picture
    /// by the opposite.
    pub fn jitter(&self) -> [f32; 2] {
        self.jitter
    }

    /// The matrix, by columns, that takes the whole picture's clip space (Y up) to that of its
    /// images. Multiply a projection by it from the left to follow both its
    /// [jitter](Self::jitter) and its [window](Self::window).
    pub fn clip_transform(&self) -> [[f32; 4]; 4] {
        let Window { picture, area } = self.window();
        let along = |axis: usize, start: u32, length: u32| {
            let [whole, start, length] = [picture[axis], start, length].map(f64::from);
            let start = start + f64::from(self.jitter[axis]);
            [whole / length, (whole - 2.0 * start - length) / length].map(|value| value as f32)
        };
        let [scale_x, offset_x] = along(0, area.x, area.width);
        let [scale_y, offset_y] = along(1, area.y, area.height);
        [
            [scale_x, 0.0, 0.0, 0.0],
            [0.0, scale_y, 0.0, 0.0],
            [0.0, 0.0, 1.0, 0.0],
            [offset_x, -offset_y, 0.0, 1.0],
        ]
    }

    /// Whether its layer goes to another GPU to be merged by depth, so that
    /// [`Layer::covering`] saves a transfer.
    pub fn is_sent(&self) -> bool {
        self.is_sent
    }

    /// Where this item of one of the renderer's [tasks](crate::Renderer::tasks) runs.
    pub fn task(&self, task: &str, item: usize) -> Placement {
        let here = Placement { gpu: self.gpu, is_offloaded: false, is_late: false };
        let placement = self.placements.of(task, item).unwrap_or(here);
        // A late result would serve only a picture's first tile, and leave a seam around it.
        Placement { is_late: placement.is_late && self.layout.window.is_whole(), ..placement }
    }

    /// Declares the images to draw it to.
    pub fn layer(&self, graph: &mut Graph) -> Layer {
        self.depth_layer(graph).with_color(self.image(graph, "color", Layer::COLOR_FORMAT))
    }

    /// The same without colour, to stay so or to get [another format](Layer::with_color).
    pub fn depth_layer(&self, graph: &mut Graph) -> Layer {
        let depth = self.image(graph, "depth", Layer::DEPTH_FORMAT);
        if self.region.rects().len() > 1 {
            // Nothing passes the depth test between the rectangles, so nothing is shaded there.
            let region = self.region.clone();
            graph.clear_to(depth, [1.0; 4]);
            (graph.pass("mask").on(self.gpu).draw_to(depth))
                .record(move |pass| Ok(pass.clear_depth(0.0, region.rects())?));
        }
        Layer::of_depth(depth, self.region.clone())
    }

    /// Draws `layer` into `base` wherever it is as near or nearer, on this part's GPU.
    pub fn merge(&self, graph: &mut Graph, base: &Layer, layer: &Layer) -> Result<()> {
        self.compositor.merge(graph, self.gpu, base, layer)
    }

    /// Declares an image of the part's [size](Self::size), of which only its region matters.
    pub fn image(&self, graph: &mut Graph, name: &str, format: Format) -> ImageId {
        let image = graph.image(name, ImageDesc::new(format, self.size[0], self.size[1]));
        graph.restrict(image, &self.region);
        image
    }

    /// Its region with a border of so many pixels, as far as its images go.
    pub(crate) fn region_with_border(&self, reach: u32) -> Region {
        let whole = Rect::sized(self.size[0], self.size[1]);
        self.region.rects().iter().map(|rect| rect.grown(reach).intersection(whole)).collect()
    }
}
