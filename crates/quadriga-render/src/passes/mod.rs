//! The passes that draw and shade, one to a file.

pub(crate) mod backdrop;
mod cull;
pub(crate) mod geometry;
pub(crate) mod geometry_pipeline;
mod hi_z;
pub(crate) mod inputs;
pub(crate) mod lighting;
pub(crate) mod occlusion;
pub(crate) mod transparency;
mod undeclared_memory;
