//! One window with its swapchain, and the copy of its last picture that repaints start from.

use std::fmt;
use std::sync::Arc;

use anyhow::{Result, bail};
use quadriga::gpu::{self, Access, Barrier, Gpu, Gpus, Image, ImageDesc, Rect, Swapchain};
use quadriga::graph::{Graph, ImageId};
use quadriga::{Layer, Portion};
use quadriga_render::View;
use quadriga_scene::srgb_to_linear;
use winit::dpi::PhysicalSize;
use winit::window::Window;

pub struct PresentTarget {
    swapchain: Swapchain,
    window: Arc<Window>,
    fixed_area: Option<Rect>,
    /// The last frame's picture, without the overlay.
    last_picture: Option<Image>,
}

impl PresentTarget {
    pub fn new(gpu: &Gpu, window: &Arc<Window>, fixed_area: Option<Rect>) -> gpu::Result<Self> {
        let PhysicalSize { width, height } = window.inner_size();
        let swapchain = gpu.swapchain(window.clone(), width, height)?;
        tracing::debug!("{gpu} has made a swapchain of {width}×{height}.");
        Ok(Self { swapchain, window: window.clone(), fixed_area, last_picture: None })
    }

    /// Uses the first of these GPUs that can present to the window.
    pub fn on_first_able<'a>(
        gpus: impl IntoIterator<Item = &'a Gpu>,
        window: &Arc<Window>,
        fixed_area: Option<Rect>,
    ) -> Result<Self> {
        let mut refusals = Vec::new();
        for gpu in gpus {
            match Self::new(gpu, window, fixed_area) {
                Ok(target) => return Ok(target),
                Err(error) => {
                    tracing::debug!("{gpu} cannot make a swapchain: {error}");
                    refusals.push(error.to_string());
                }
            }
        }
        bail!("no GPU can show a window; `quadriga render` needs none\n{}", refusals.join("\n"))
    }

    /// Forgets the last picture, and moves to another of `gpus` if its own is lost.
    pub fn reset(self, gpus: &Gpus) -> Result<Self> {
        let Self { swapchain, window, fixed_area, .. } = self;
        if !swapchain.gpu().is_lost() {
            return Ok(Self { swapchain, window, fixed_area, last_picture: None });
        }
        let lost = swapchain.gpu().index();
        // A window can have only one swapchain at a time.
        drop(swapchain);
        let working = gpus.iter().filter(|gpu| !gpu.is_lost());
        let target = Self::on_first_able(working, &window, fixed_area)?;
        tracing::info!("{} presents {target}, because GPU {lost} is lost.", target.swapchain.gpu());
        Ok(target)
    }

    pub fn window(&self) -> &Arc<Window> {
        &self.window
    }

    pub fn swapchain(&self) -> &Swapchain {
        &self.swapchain
    }

    /// The window's part of the picture, or `None` if it shows all of it at whatever size it has.
    pub fn fixed_area(&self) -> Option<Rect> {
        self.fixed_area
    }

    /// Adds the passes that bring the window's part of a frame to its GPU and save a copy there.
    /// Returns the image that holds that part.
    pub fn gather_and_save(
        &mut self,
        graph: &mut Graph,
        portions: &[Portion],
    ) -> gpu::Result<ImageId> {
        let mut portions = portions.to_vec();
        if let Some(area) = self.fixed_area {
            for portion in &mut portions {
                portion.region = portion.region.intersection(&area.into());
            }
        }
        let picture = Portion::gather(graph, &portions, self.swapchain.gpu().index())
            .ok_or_else(|| gpu::Error::Misuse("a window has no pixels".into()))?;
        self.save(graph, picture)?;
        Ok(picture)
    }

    /// Adds a pass that copies the last picture to a new image, and returns that. With no last
    /// picture, the image has `blank_size` and the background's colour.
    pub fn copy_last_picture(&self, graph: &mut Graph, blank_size: [u32; 2]) -> ImageId {
        let [width, height] = blank_size.map(|side| side.max(1));
        let blank = ImageDesc::new(Layer::COLOR_FORMAT, width, height);
        let picture = graph.image("picture", self.last_picture.as_ref().map_or(blank, Image::desc));
        let [red, green, blue] = View::BACKGROUND.map(srgb_to_linear);
        graph.clear_to(picture, [red, green, blue, 1.0]);
        let pass = graph.pass("recall picture").on(self.swapchain.gpu().index());
        match self.last_picture.clone() {
            // A pass that draws nothing still clears its target.
            None => pass.draw_to(picture).record(|_| Ok(())),
            Some(saved) => {
                pass.write_as(picture, Access::COPY_DESTINATION).in_order().record(move |pass| {
                    let picture = pass.image(picture)?;
                    Ok(pass.copy_image(&saved, picture, &[saved.desc().rect()])?)
                })
            }
        }
        picture
    }

    fn save(&mut self, graph: &mut Graph, picture: ImageId) -> gpu::Result<()> {
        let Some(desc) = graph.desc(picture) else { return Ok(()) };
        let gpu = self.swapchain.gpu();
        // An image of another size is freed before its replacement is made.
        self.last_picture.take_if(|saved| saved.desc() != desc);
        let saved = match &self.last_picture {
            Some(saved) => saved.clone(),
            None => {
                let uses = Access::COPY_SOURCE | Access::COPY_DESTINATION;
                self.last_picture.insert(gpu.image("last picture", desc, uses)?).clone()
            }
        };
        let area = self.fixed_area.unwrap_or(desc.rect());
        let pass = graph.pass("keep picture").on(gpu.index()).read_as(picture, Access::COPY_SOURCE);
        pass.always().in_order().record(move |pass| {
            let picture = pass.image(picture)?;
            let before = Barrier::new(Access::COPY_SOURCE, Access::COPY_DESTINATION).discarding();
            let after = Barrier::new(Access::COPY_DESTINATION, Access::COPY_SOURCE);
            pass.image_barrier(&saved, before)?;
            pass.copy_image(picture, &saved, &[area])?;
            Ok(pass.image_barrier(&saved, after)?)
        });
        Ok(())
    }
}

/// Names the window in the log.
impl fmt::Display for PresentTarget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.fixed_area {
            Some(Rect { x, y, width, height }) => {
                write!(f, "the window of {width}×{height} at {x},{y}")
            }
            None => f.write_str("the window"),
        }
    }
}
