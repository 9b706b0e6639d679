//! Rig files, which describe a machine so that the planner can be asked about it.

mod reader;
mod schema;
mod transfer;
mod values;

pub use reader::RigFile;
