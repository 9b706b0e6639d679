//! The smallest program that shows a team's frames in a window. It draws the demo scene on all GPUs.

use std::sync::Arc;

use anyhow::{Context, Result};
use quadriga::Team;
use quadriga::gpu::{Gpu, Gpus, Selection, Swapchain};
use quadriga_render::{SceneRenderer, View};
use quadriga_scene::BuiltIn;
use winit::application::ApplicationHandler;
use winit::dpi::PhysicalSize;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::window::{Window, WindowId};

struct App {
    gpus: Gpus,
    team: Team<SceneRenderer>,
    view: View,
    /// `None` until the event loop allows windows.
    output: Option<Output>,
    outcome: Result<()>,
}

struct Output {
    swapchain: Swapchain,
    window: Arc<Window>,
}

impl App {
    fn open(&mut self, event_loop: &ActiveEventLoop) -> Result<()> {
        let size = PhysicalSize::new(640, 400);
        let window =
            Arc::new(event_loop.create_window(Window::default_attributes().with_inner_size(size))?);
        let make_swapchain =
            |gpu: &Gpu| gpu.swapchain(window.clone(), size.width, size.height).ok();
        let swapchain = self.gpus.iter().find_map(make_swapchain).context("no GPU can present")?;
        self.output = Some(Output { swapchain, window });
        Ok(())
    }

    fn draw(&mut self) -> Result<()> {
        let Some(Output { swapchain, window }) = &self.output else { return Ok(()) };
        let size = window.inner_size();
        self.team.resize(size.width.max(1), size.height.max(1))?;
        self.team.present(&self.view, swapchain)?;
        self.team.next_frame()?;
        // A picture can miss a window that is being resized.
        if swapchain.missed() {
            window.request_redraw();
        }
        Ok(())
    }
}

impl ApplicationHandler for App {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        self.outcome = self.open(event_loop);
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        match event {
            WindowEvent::RedrawRequested if self.outcome.is_ok() => self.outcome = self.draw(),
            WindowEvent::CloseRequested => event_loop.exit(),
            _ => {}
        }
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        if self.outcome.is_err() {
            event_loop.exit();
        }
    }

    /// The swapchain must be destroyed while the display is still open.
    fn exiting(&mut self, _: &ActiveEventLoop) {
        self.output = None;
    }
}

fn main() -> Result<()> {
    let gpus = Gpus::builder(Selection::All).presenting().open()?;
    let scene = BuiltIn::Demo.build(1.0)?;
    let view = View::new(scene.cameras[0]);
    let team = Team::builder(&gpus, SceneRenderer::new(&gpus, scene)?).build()?;
    let mut app = App { gpus, team, view, output: None, outcome: Ok(()) };
    EventLoop::new()?.run_app(&mut app)?;
    app.outcome
}
