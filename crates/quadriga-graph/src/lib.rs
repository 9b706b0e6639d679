//! A frame as a graph of passes, each of which says which GPUs run it.
//!
//! A pass declares what it reads and writes. Where it reads what another GPU wrote, the compiler
//! inserts the transfer and the synchronisation; it also orders the passes, drops those whose
//! results nobody needs, and derives barriers, layouts and the memory that images can share.
//!
//! [`Graph::compile`] is a pure function of the graph and a described [`Machine`]. An
//! [`Executor`] runs graphs on real GPUs, several frames at a time.

mod compile;
mod error;
mod execute;
mod graph;
mod kept;
mod list;
mod machine;
mod pass;
mod persistent;
mod physical;
mod present;
mod readback;
mod region;
mod resource;
mod schedule;
mod signal;
pub mod simulate;
mod tiles;
mod timings;

pub use error::{Error, Result};
pub use execute::{Executor, Finished};
pub use graph::Graph;
pub use kept::Kept;
pub use list::{Bindings, CommandList, Input, SortedCommands};
pub use machine::Machine;
pub use pass::{DrawTargets, Pass, PassBuilder, RawPass};
pub use region::Region;
pub use resource::{BufferId, ImageId, ReadbackId, Resource, ResourceId};
pub use schedule::Schedule;
pub use signal::Signal;
pub use tiles::Tiles;
pub use timings::{Span, SpanKind, Timings, Traffic};
