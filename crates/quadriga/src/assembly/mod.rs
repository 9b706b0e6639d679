//! Turns a frame's assignment into passes: the renderer's for each part, and those that put the
//! parts together. The graph's compiler finds the transfers between them.

mod average;
mod eyes;
mod jitter;
mod picture;

pub(crate) use eyes::assemble;
