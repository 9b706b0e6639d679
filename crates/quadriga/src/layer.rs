//! The images that a part is drawn to.

use quadriga_gpu::Format;
use quadriga_graph::{DrawTargets, ImageId, Region};

/// The render targets of one [`Part`](crate::Part): its colour and its depth.
#[derive(Clone, Debug)]
#[doc(alias("render target", "framebuffer", "attachments"))]
pub struct Layer {
    color: ImageId,
    depth: ImageId,
    has_color: bool,
    coverage: Region,
}

impl Layer {
    /// The format of a finished picture. Shaders write linear colour, which alpha has not
    /// multiplied.
    pub const COLOR_FORMAT: Format = Format::Rgba8Srgb;
    /// Depth is reversed: 1 is the near plane, and 0, the clear value, is where nothing was drawn.
    pub const DEPTH_FORMAT: Format = Format::Depth32Float;

    /// A layer of depth alone, such as a shadow map, of which `coverage` may be drawn on.
    pub fn of_depth(depth: ImageId, coverage: Region) -> Self {
        Self { color: depth, depth, has_color: false, coverage }
    }

    /// The same with this colour image, which may have any colour format.
    #[must_use]
    pub fn with_color(self, color: ImageId) -> Self {
        Self { color, has_color: true, ..self }
    }

    /// The colour image. For a layer of depth alone it is the depth image.
    pub fn color(&self) -> ImageId {
        self.color
    }

    /// The depth image.
    pub fn depth(&self) -> ImageId {
        self.depth
    }

    /// The pixels that may have been drawn on.
    pub fn coverage(&self) -> &Region {
        &self.coverage
    }

    /// Says that nothing was drawn outside `region`, so that no other pixels cross a link.
    #[must_use]
    pub fn covering(self, region: &Region) -> Self {
        Self { coverage: self.coverage.intersection(region), ..self }
    }
}

impl DrawTargets for Layer {
    fn images(&self) -> impl IntoIterator<Item = ImageId> {
        self.has_color.then_some(self.color).into_iter().chain([self.depth])
    }
}
