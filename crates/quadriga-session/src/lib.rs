//! Loads models and renders them on every GPU in a machine.
//!
//! A [`Session`] reads model files, lights them, frames a camera, chooses how the GPUs divide the
//! work, and renders to memory or to files. It carries on when a GPU is lost, and reports progress
//! and warnings as [`Event`]s. The `quadriga` program is a client of it, and `docs/session.md` in the
//! repository is the guide.
//!
//! ```
//! use quadriga_session::scene::BuiltIn;
//! use quadriga_session::{Input, Options, Session};
//!
//! let mut options = Options::default();
//! options.size = [160, 120];
//! let mut session = Session::new(options)?;
//! session.load(&Input::built_in(BuiltIn::Demo, 0.1))?;
//!
//! let turntable = session.view_path(120.0)?;
//! for picture in session.render_many((0..3).map(|frame| turntable.at(frame.into())))? {
//!     assert_eq!(picture?.pixels().len(), 160 * 120 * 4);
//! }
//! # Ok::<(), quadriga_session::Error>(())
//! ```

mod camera;
mod context;
mod error;
mod event;
mod files;
mod injected_loss;
mod input;
mod lighting;
mod model;
mod options;
mod output;
mod picture;
mod prepared;
mod remedies;
mod report;
mod rig;
mod sequence;
mod session;
mod statistics;
mod tiles;
mod timeline;
mod view_path;

pub use quadriga;
pub use quadriga_render as render;
pub use quadriga_scene as scene;

pub use camera::CameraOptions;
pub use error::{Error, OutOfMemory, Remedy, Result};
pub use event::Event;
pub use glam::DVec3;
pub use input::{Input, Models};
pub use lighting::{EnvironmentSource, Lighting};
pub use options::Options;
pub use picture::Picture;
pub use quadriga_render::View;
pub use report::{GpuReport, Report};
pub use rig::RigFile;
pub use session::Session;
pub use statistics::Times;
pub use tiles::TileMode;
pub use view_path::ViewPath;

/// Compiles the programs of the guide.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/session.md")]
struct Guide;

/// What the `quadriga` program needs beyond a session. None of it is part of the released API.
#[doc(hidden)]
pub mod internal {
    pub use crate::error::check_validation;
    pub use crate::injected_loss::{InjectedLoss, InjectedLosses};
    pub use crate::output::{
        Destination, Outputs, Writer, is_standard_output, stop_writing, write_file,
    };
    pub use crate::remedies::{ReservedMemory, shortfall_in};
    pub use crate::report::FrameLog;
    pub use crate::statistics::{milliseconds, quantile};
    pub use crate::timeline::{MAIN_THREAD, Slice, tracks, write_trace};
}
