//! The viewer's windows, and the passes that put a picture in them.

use std::sync::Arc;

use anyhow::{Result, anyhow, bail};
use quadriga::gpu::{self, Access, Barrier, Gpu, Gpus, Image, ImageDesc, Rect, Swapchain};
use quadriga::graph::{Graph, ImageId};
use quadriga::{Layer, Portion, Task};
use quadriga_render::View;
use quadriga_scene::srgb_to_linear;
use winit::dpi::{PhysicalPosition, PhysicalSize};
use winit::event_loop::ActiveEventLoop;
use winit::window::{Fullscreen, Window, WindowAttributes, WindowId};

use super::Viewer;
use super::layout::{self, Monitor};
use super::overlay::Paint;
use crate::console::plain;

/// One window, or one for each GPU or view.
pub struct Screens {
    screens: Vec<Screen>,
    largest_side: u32,
}

struct Screen {
    swapchain: Swapchain,
    window: Arc<Window>,
    /// Its part of the picture, unless it has all of it.
    area: Option<Rect>,
    /// The last picture, without the overlay.
    kept: Option<Image>,
}

fn attributes([width, height]: [u32; 2]) -> WindowAttributes {
    Window::default_attributes()
        .with_title("Quadriga")
        .with_inner_size(PhysicalSize::new(width, height))
}

impl Screens {
    /// Also says why there is only one window, if several were asked for.
    pub fn open(
        events: &ActiveEventLoop,
        options: &Viewer,
        gpus: &Gpus,
    ) -> Result<(Self, Option<String>)> {
        let largest_side = gpus.image_side();
        let fallback =
            match options.windows.then(|| Self::one_each(events, options, gpus, largest_side)) {
                Some(Ok(screens)) => return Ok((Self { screens, largest_side }, None)),
                Some(Err(cause)) => Some(format!("{cause}, so there is one window")),
                None => None,
            };
        let window = Arc::new(events.create_window(attributes(options.frame.resolution))?);
        let mut candidates: Vec<&Gpu> = gpus.iter().collect();
        if options.session.plan.offload.iter().any(|offload| offload.task == Task::POST) {
            // The GPU that finishes the picture shows it, so that it need not come back.
            candidates.rotate_right(1);
        }
        let screens = vec![Screen::on_any(candidates, &window, None)?];
        Ok((Self { screens, largest_side }, fallback))
    }

    /// Forgets the last picture, and gives the windows of lost GPUs to others. No frame may be in
    /// flight. After an error there are no windows.
    pub fn start_afresh(&mut self, gpus: &Gpus) -> Result<()> {
        let renew = |screen: Screen| {
            let Screen { swapchain, window, area, .. } = screen;
            if !swapchain.gpu().is_lost() {
                return Ok(Screen { swapchain, window, area, kept: None });
            }
            drop(swapchain);
            Screen::on_any(gpus.iter().filter(|gpu| !gpu.is_lost()), &window, area)
        };
        self.screens = self.screens.drain(..).map(renew).collect::<Result<_>>()?;
        Ok(())
    }

    fn one_each(
        events: &ActiveEventLoop,
        options: &Viewer,
        gpus: &Gpus,
        largest_side: u32,
    ) -> Result<Vec<Screen>> {
        if gpus.len() == 1 && !options.session.plan.has_views() {
            bail!("there is only one GPU");
        }
        let handles: Vec<_> = events.available_monitors().collect();
        let monitors: Vec<_> = handles
            .iter()
            .map(|m| Monitor { corner: m.position().into(), size: m.size().into() })
            .collect();
        let plan = options.plan();
        let shares = plan.shares.clone().unwrap_or(vec![1.0; gpus.len()]);
        let (places, owners) = if options.session.plan.has_views() {
            let places = layout::views(&monitors, &plan, options.frame.resolution);
            (places, layout::owners(&shares, plan.views([1, 1]).len()))
        } else {
            (
                layout::places(&monitors, &shares, options.frame.resolution),
                (0..gpus.len()).collect(),
            )
        };
        let places = places.map_err(|cause| anyhow!(cause))?;
        let open = |(gpu, place): (&Gpu, layout::Place)| {
            if place.area.right().max(place.area.bottom()) > largest_side {
                bail!("the monitors are larger than the GPUs' largest image");
            }
            let attributes = attributes([place.area.width, place.area.height])
                .with_position(PhysicalPosition::<i32>::from(place.corner))
                .with_fullscreen(
                    place.monitor.map(|index| Fullscreen::Borderless(Some(handles[index].clone()))),
                )
                .with_decorations(false)
                .with_resizable(place.monitor.is_some());
            let window = Arc::new(events.create_window(attributes)?);
            if place.monitor.is_none() && window.outer_position().is_err() {
                bail!("this desktop does not let a program place its windows");
            }
            Ok(Screen::new(gpu, &window, Some(place.area))?)
        };
        owners.into_iter().map(|gpu| &gpus[gpu]).zip(places).map(open).collect()
    }

    pub fn are_many(&self) -> bool {
        self.screens.len() > 1
    }

    pub fn widths(&self) -> impl Iterator<Item = u32> {
        self.screens.iter().map(|screen| self.area(screen).width)
    }

    /// Of the whole picture; zero while the window is minimised.
    pub fn size(&self) -> [u32; 2] {
        let last = self.area(&self.screens[self.screens.len() - 1]);
        [last.right(), last.bottom()]
    }

    pub fn area_of(&self, window: WindowId) -> Option<Rect> {
        let screen = self.screens.iter().find(|screen| screen.window.id() == window)?;
        Some(screen.area.unwrap_or_default())
    }

    /// The window that has the overlay, and the GPU that draws it.
    pub fn first(&self) -> (&Arc<Window>, &Gpu) {
        (&self.screens[0].window, self.screens[0].swapchain.gpu())
    }

    pub fn set_title(&self, model: &str) {
        self.screens
            .iter()
            .for_each(|screen| screen.window.set_title(&format!("Quadriga – {}", plain(model))));
    }

    pub fn set_vsync(&self, vsync: bool) {
        self.screens.iter().for_each(|screen| screen.swapchain.set_vsync(vsync));
    }

    /// A desktop may refuse. Several windows keep their sizes anyway.
    pub fn ask_for_size(&self, [width, height]: [u32; 2]) {
        if let [Screen { window, area: None, .. }] = &self.screens[..] {
            window.set_fullscreen(None);
            window.set_maximized(false);
            let _ = window.request_inner_size(PhysicalSize::new(width, height));
        }
    }

    pub fn missed(&self) -> bool {
        self.screens.iter().any(|screen| screen.swapchain.missed())
    }

    /// Presents a new picture, and keeps it.
    pub fn show(
        &mut self,
        graph: &mut Graph,
        portions: &[Portion],
        paint: Paint,
    ) -> gpu::Result<()> {
        let mut pictures = Vec::new();
        for screen in &mut self.screens {
            let mut own = portions.to_vec();
            if let Some(area) = screen.area {
                own.iter_mut().for_each(|it| it.region = it.region.intersection(&area.into()));
            }
            let picture = Portion::gather(graph, &own, screen.swapchain.gpu().index());
            let picture =
                picture.ok_or_else(|| gpu::Error::Misuse("a window has no pixels".into()))?;
            screen.keep(graph, picture)?;
            pictures.push(picture);
        }
        self.present(graph, &pictures, paint);
        Ok(())
    }

    /// Presents the last picture, or the background if there has been none.
    pub fn show_again(&self, graph: &mut Graph, paint: Paint) {
        let pictures: Vec<_> =
            self.screens.iter().map(|screen| screen.recall(graph, self.size())).collect();
        self.present(graph, &pictures, paint);
    }

    fn present(&self, graph: &mut Graph, pictures: &[ImageId], paint: Paint) {
        paint.add(graph, pictures[0]);
        let windows = self.screens.iter().zip(pictures).filter_map(|(screen, &picture)| {
            Some((
                picture,
                screen.area.or(graph.desc(picture).map(ImageDesc::rect))?,
                &screen.swapchain,
            ))
        });
        let windows: Vec<_> = windows.collect();
        graph.present_in_step(&windows);
    }

    /// A window larger than the GPUs' largest image gets a stretched picture.
    fn area(&self, screen: &Screen) -> Rect {
        screen.area.unwrap_or_else(|| {
            let PhysicalSize { width, height } = screen.window.inner_size();
            Rect::sized(width.min(self.largest_side), height.min(self.largest_side))
        })
    }
}

impl Screen {
    /// On the first of these GPUs that can present to the window.
    fn on_any<'a>(
        gpus: impl IntoIterator<Item = &'a Gpu>,
        window: &Arc<Window>,
        area: Option<Rect>,
    ) -> Result<Self> {
        let mut refusals = Vec::new();
        for gpu in gpus {
            match Self::new(gpu, window, area) {
                Ok(screen) => return Ok(screen),
                Err(error) => refusals.push(error.to_string()),
            }
        }
        bail!("no GPU can show a window; `quadriga render` needs none\n{}", refusals.join("\n"))
    }

    fn new(gpu: &Gpu, window: &Arc<Window>, area: Option<Rect>) -> gpu::Result<Self> {
        let PhysicalSize { width, height } = window.inner_size();
        Ok(Self {
            swapchain: gpu.swapchain(window.clone(), width, height)?,
            window: window.clone(),
            area,
            kept: None,
        })
    }

    fn keep(&mut self, graph: &mut Graph, picture: ImageId) -> gpu::Result<()> {
        let (gpu, Some(desc)) = (self.swapchain.gpu(), graph.desc(picture)) else { return Ok(()) };
        let kept = match self.kept.take().filter(|kept| kept.desc() == desc) {
            Some(kept) => kept,
            None => {
                gpu.image("last picture", desc, Access::COPY_SOURCE | Access::COPY_DESTINATION)?
            }
        };
        let (kept, area) = (self.kept.insert(kept).clone(), self.area.unwrap_or(desc.rect()));
        let pass = graph.pass("keep picture").on(gpu.index()).read_as(picture, Access::COPY_SOURCE);
        pass.always().in_order().record(move |pass| {
            let picture = pass.image(picture)?;
            pass.image_barrier(
                &kept,
                Barrier::new(Access::COPY_SOURCE, Access::COPY_DESTINATION).discarding(),
            )?;
            pass.copy_image(picture, &kept, &[area])?;
            Ok(pass.image_barrier(
                &kept,
                Barrier::new(Access::COPY_DESTINATION, Access::COPY_SOURCE),
            )?)
        });
        Ok(())
    }

    fn recall(&self, graph: &mut Graph, [width, height]: [u32; 2]) -> ImageId {
        let blank = ImageDesc::new(Layer::COLOR_FORMAT, width.max(1), height.max(1));
        let picture = graph.image("picture", self.kept.as_ref().map_or(blank, Image::desc));
        let [red, green, blue] = View::BACKGROUND.map(srgb_to_linear);
        graph.clear_to(picture, [red, green, blue, 1.0]);
        let pass = graph.pass("recall picture").on(self.swapchain.gpu().index());
        match self.kept.clone() {
            None => pass.draw_to(picture).record(|_| Ok(())),
            Some(kept) => {
                pass.write_as(picture, Access::COPY_DESTINATION).in_order().record(move |pass| {
                    let picture = pass.image(picture)?;
                    Ok(pass.copy_image(&kept, picture, &[kept.desc().rect()])?)
                })
            }
        }
        picture
    }
}
