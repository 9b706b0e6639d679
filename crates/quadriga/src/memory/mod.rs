//! Fits a plan into the GPUs' memory before anything is uploaded.
//!
//! What the renderer holds is known from [`Renderer::memory`](crate::Renderer::memory). What frames
//! take is estimated in two ways. A quick estimate on the low side decides what the [`Fitter`] tries,
//! and an allocation that fails lowers that GPU's [`MemoryBudget`] for the next attempt. When that
//! leads nowhere, a [dry run](crate::DryRun) gives an upper bound, from which [`Sizing`] derives the
//! last attempt and the advice of a [`Shortfall`].

mod bound;
mod budget;
mod estimate;
mod fitter;
mod plain_layers;
mod resident;
mod shortfall;
mod sizing;

pub(crate) use budget::MemoryBudget;
pub(crate) use fitter::Fitter;
pub use shortfall::Shortfall;
pub use sizing::Sizing;
pub(crate) use sizing::out_of_memory;
