//! `quadriga view`: a session's frames in a window.
//!
//! `app` passes the window system's events to the `Viewer` in `viewer`, which coordinates these parts:
//!
//! | Part | Its job |
//! |---|---|
//! | `windows` | The windows, their swapchains, and the passes that present a picture |
//! | `overlay` | The panel, the progress bar and the messages over the picture |
//! | `input` | Turning the mouse and the keys into actions |
//! | `settings` | What the keys and the panel can change |
//! | `loader` | Reading and uploading models on another thread |
//! | `model` | The session that draws the model, and the viewpoint from which it is seen |
//! | `redraw` | Knowing when a new frame is needed, and when only the overlay is |
//! | `gpu_loss` | Knowing which lost GPUs the viewer has still to recover from |
//! | `memory_fallback` | Deciding what to go back to when GPU memory runs out |
//! | `trace` | `--trace` |

mod app;
mod args;
mod camera_controller;
mod gpu_loss;
mod input;
mod loader;
mod memory_fallback;
mod model;
mod overlay;
mod pick;
mod redraw;
mod settings;
mod trace;
mod viewer;
mod viewpoint;
mod windows;

use anyhow::{Result, anyhow};
use winit::event_loop::EventLoop;

pub use args::ViewerArgs;

use crate::args::Purpose;
use app::App;

pub fn run(args: &ViewerArgs) -> Result<()> {
    args.check()?;
    // The GPUs are opened first, since connecting to a display may start threads.
    let opened = args.session.gpus.open(Purpose::Present)?;
    let session = opened.session(args.session_options())?;
    let injected_losses = args.loss.losses(&opened.gpus, u64::MAX)?;
    let event_loop = EventLoop::new().map_err(|_| {
        anyhow!("there is no display to open a window on; `quadriga render MODEL -o picture.png` needs none")
    })?;

    let mut app = App::new(args, &opened, session, injected_losses);
    event_loop.run_app(&mut app).map_err(|cause| anyhow!("the display failed: {cause}"))?;
    app.finish()?;
    opened.close()
}
