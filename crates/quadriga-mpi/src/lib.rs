//! Puts the pictures of an MPI job's ranks together by depth.
//!
//! Each rank draws its share of the data, with whatever renderer, and gives colour and depth to a
//! [`Compositor`]. A [`Job`] lets the ranks agree on anything else, and ends them all when one
//! fails.
//!
//! ```no_run
//! use quadriga_mpi::{Compositor, Delivery, Job};
//!
//! let job = Job::join()?;
//! // Each rank has drawn one pixel of its own. A depth of 0 means that nothing is there.
//! let mut depth = vec![0.0; job.ranks()];
//! let color = vec![job.rank() as u32; job.ranks()];
//! depth[job.rank()] = 0.5;
//!
//! let mut compositor = Compositor::new();
//! compositor.composite(&job, &depth, &color, Delivery::Color)?;
//! if job.rank() == 0 {
//!     assert!(compositor.color().iter().copied().eq(0..job.ranks() as u32));
//! }
//! job.finish()?;
//! # Ok::<(), quadriga_mpi::Error>(())
//! ```
//!
//! This crate knows nothing of Vulkan. Building it needs an MPI library and libclang.

mod composite;
mod cost;
mod error;
mod job;
mod radix;
mod runs;
mod transfer;

pub use composite::{Compositor, Delivery};
pub use cost::Network;
pub use error::{Error, Result};
pub use job::Job;
