//! The viewer's windows: one for the whole picture, or with `--windows` one for each GPU or view.

mod layout;
mod target;

use std::sync::Arc;

use anyhow::{Result, bail};
use quadriga::Portion;
use quadriga::gpu::{self, Gpu, Gpus, Rect};
use quadriga::graph::{Graph, ImageId};
use winit::dpi::{PhysicalPosition, PhysicalSize};
use winit::event::WindowEvent;
use winit::event_loop::ActiveEventLoop;
use winit::window::{Fullscreen, Window, WindowAttributes, WindowId};

use super::args::ViewerArgs;
use super::overlay::OverlayPass;
use super::settings::moves_finished_picture;
use crate::console::plain;
use layout::Monitor;
use target::PresentTarget;

pub struct Windows {
    /// The first window has the overlay, and the last has the picture's lower right corner.
    targets: Vec<PresentTarget>,
    gpus: Gpus,
    /// The longest side of an image that every GPU can make.
    max_image_side: u32,
    is_occluded: bool,
    reason_for_one_window: Option<String>,
}

impl Windows {
    /// If `--windows` cannot be followed, this opens one window instead.
    pub fn open(event_loop: &ActiveEventLoop, args: &ViewerArgs, gpus: &Gpus) -> Result<Self> {
        let mut targets = Vec::new();
        let mut reason_for_one_window = None;
        if args.windows {
            match open_borderless(event_loop, args, gpus) {
                Ok(opened) => targets = opened,
                Err(cause) => {
                    reason_for_one_window = Some(format!("{cause}, so there is one window"))
                }
            }
        }
        if targets.is_empty() {
            targets.push(open_single(event_loop, args, gpus)?);
        }
        Ok(Self {
            targets,
            gpus: gpus.clone(),
            max_image_side: gpus.image_side(),
            is_occluded: false,
            reason_for_one_window,
        })
    }

    /// Why there is only one window, if several were asked for.
    pub fn reason_for_one_window(&self) -> Option<&str> {
        self.reason_for_one_window.as_deref()
    }

    /// Forgets the last picture, and gives the windows of lost GPUs to others. No frame may be in
    /// flight. After an error there are no windows.
    pub fn reset(&mut self) -> Result<()> {
        let targets = self.targets.drain(..).map(|target| target.reset(&self.gpus));
        self.targets = targets.collect::<Result<_>>()?;
        Ok(())
    }

    /// Returns whether the event calls for the windows' contents to be presented again.
    pub fn handle_event(&mut self, event: &WindowEvent) -> bool {
        match event {
            // One of several windows may be covered while the others are seen.
            WindowEvent::Occluded(is_occluded) if self.count() == 1 => {
                self.is_occluded = *is_occluded;
                true
            }
            WindowEvent::RedrawRequested | WindowEvent::Resized(_) => true,
            _ => false,
        }
    }

    pub fn count(&self) -> usize {
        self.targets.len()
    }

    /// Whether anything that is drawn can be seen.
    pub fn is_visible(&self) -> bool {
        !self.is_occluded && !self.picture_size().contains(&0)
    }

    pub fn widths(&self) -> impl Iterator<Item = u32> {
        self.targets.iter().map(|target| self.area(target).width)
    }

    /// The size of the picture that the windows show together. It is zero while minimised.
    pub fn picture_size(&self) -> [u32; 2] {
        let last = self.area(&self.targets[self.targets.len() - 1]);
        [last.right(), last.bottom()]
    }

    /// Where a window's upper left corner lies in the picture, or `None` if it is not one of these.
    pub fn origin_of(&self, window: WindowId) -> Option<[u32; 2]> {
        let target = self.targets.iter().find(|target| target.window().id() == window)?;
        Some(target.fixed_area().map_or([0, 0], |area| [area.x, area.y]))
    }

    pub fn overlay_window(&self) -> &Arc<Window> {
        self.targets[0].window()
    }

    /// The GPU that presents the overlay's window, and so draws the overlay.
    pub fn overlay_gpu(&self) -> &Gpu {
        self.targets[0].swapchain().gpu()
    }

    pub fn set_title(&self, model_name: &str) {
        let title = format!("Quadriga – {}", plain(model_name));
        for target in &self.targets {
            target.window().set_title(&title);
        }
    }

    pub fn set_vsync(&self, vsync: bool) {
        for target in &self.targets {
            target.swapchain().set_vsync(vsync);
        }
    }

    /// Asks the desktop to resize the window, which it may refuse. Borderless windows never change.
    pub fn request_size(&self, [width, height]: [u32; 2]) {
        if let [target] = &self.targets[..]
            && target.fixed_area().is_none()
        {
            let window = target.window();
            window.set_fullscreen(None);
            window.set_maximized(false);
            let _ = window.request_inner_size(PhysicalSize::new(width, height));
        }
    }

    /// Whether the last picture failed to reach a window, as it may while that is resized.
    pub fn missed_present(&self) -> bool {
        self.targets.iter().any(|target| target.swapchain().missed())
    }

    /// Adds the passes that present a new frame under the overlay, and save its picture.
    pub fn present_frame(
        &mut self,
        graph: &mut Graph,
        portions: &[Portion],
        overlay: OverlayPass,
    ) -> gpu::Result<()> {
        let mut pictures = Vec::new();
        for target in &mut self.targets {
            pictures.push(target.gather_and_save(graph, portions)?);
        }
        self.present(graph, &pictures, overlay);
        Ok(())
    }

    /// Adds the passes that present the last picture under the overlay, or the background if there
    /// is no last picture.
    pub fn present_last_picture(&self, graph: &mut Graph, overlay: OverlayPass) {
        let size = self.picture_size();
        let pictures: Vec<_> =
            self.targets.iter().map(|target| target.copy_last_picture(graph, size)).collect();
        self.present(graph, &pictures, overlay);
    }

    /// `pictures` has an image for each window.
    fn present(&self, graph: &mut Graph, pictures: &[ImageId], overlay: OverlayPass) {
        overlay.add_to(graph, pictures[0]);
        let mut presents = Vec::new();
        for (target, &picture) in self.targets.iter().zip(pictures) {
            let whole = graph.desc(picture).map(|desc| desc.rect());
            if let Some(area) = target.fixed_area().or(whole) {
                presents.push((picture, area, target.swapchain()));
            }
        }
        graph.present_in_step(&presents);
    }

    /// A window's part of the picture. One that is larger than the GPUs' largest image gets a smaller
    /// picture, stretched.
    fn area(&self, target: &PresentTarget) -> Rect {
        target.fixed_area().unwrap_or_else(|| {
            let PhysicalSize { width, height } = target.window().inner_size();
            Rect::sized(width.min(self.max_image_side), height.min(self.max_image_side))
        })
    }
}

fn attributes([width, height]: [u32; 2]) -> WindowAttributes {
    Window::default_attributes()
        .with_title("Quadriga")
        .with_inner_size(PhysicalSize::new(width, height))
}

/// Opens an ordinary window for the whole picture.
fn open_single(
    event_loop: &ActiveEventLoop,
    args: &ViewerArgs,
    gpus: &Gpus,
) -> Result<PresentTarget> {
    let window = Arc::new(event_loop.create_window(attributes(args.frame.resolution))?);
    let mut candidates: Vec<&Gpu> = gpus.iter().collect();
    let last_gpu_finishes = args.session.plan.offload.iter().any(moves_finished_picture);
    if last_gpu_finishes {
        // The GPU that finishes the picture is tried first, so that the picture need not come back.
        candidates.rotate_right(1);
    }
    let preferred = candidates[0].index();
    let target = PresentTarget::on_first_able(candidates, &window, None)?;

    let gpu = target.swapchain().gpu();
    let reason = if last_gpu_finishes && gpu.index() == preferred {
        "it finishes the picture"
    } else {
        "it is the first that can"
    };
    tracing::info!("{gpu} presents the window, because {reason}.");
    Ok(target)
}

/// Opens a borderless window for each GPU, or for each view if the plan has views.
fn open_borderless(
    event_loop: &ActiveEventLoop,
    args: &ViewerArgs,
    gpus: &Gpus,
) -> Result<Vec<PresentTarget>> {
    let has_views = args.session.plan.has_views();
    if gpus.len() == 1 && !has_views {
        bail!("there is only one GPU");
    }
    let handles: Vec<_> = event_loop.available_monitors().collect();
    let monitors: Vec<_> = handles
        .iter()
        .map(|handle| Monitor { position: handle.position().into(), size: handle.size().into() })
        .collect();
    let plan = args.plan();
    let shares = plan.shares.clone().unwrap_or(vec![1.0; gpus.len()]);
    let placements = if has_views {
        layout::for_views(&monitors, &plan, args.frame.resolution)?
    } else {
        layout::for_shares(&monitors, &shares, args.frame.resolution)?
    };
    let presenters = if has_views {
        layout::gpus_of_views(&shares, placements.len())
    } else {
        (0..gpus.len()).collect()
    };

    let mut targets = Vec::new();
    for (placement, &gpu) in placements.iter().zip(&presenters) {
        let area = placement.area;
        if area.right().max(area.bottom()) > gpus.image_side() {
            bail!("the monitors are larger than the GPUs' largest image");
        }
        let monitor = placement.monitor.map(|index| handles[index].clone());
        let attributes = attributes([area.width, area.height])
            .with_position(PhysicalPosition::<i32>::from(placement.position))
            .with_fullscreen(monitor.map(|monitor| Fullscreen::Borderless(Some(monitor))))
            .with_decorations(false)
            .with_resizable(placement.monitor.is_some());
        let window = Arc::new(event_loop.create_window(attributes)?);
        if placement.monitor.is_none() && window.outer_position().is_err() {
            bail!("this desktop does not let a program place its windows");
        }
        targets.push(PresentTarget::new(&gpus[gpu], &window, Some(area))?);
    }
    // This is logged only once all are open, since a failure closes them again.
    for target in &targets {
        let gpu = target.swapchain().gpu();
        tracing::info!("{gpu} presents {target}, because it draws that part of the picture.");
    }
    Ok(targets)
}
