//! The built-in renderer on real devices, with synchronisation validation on.

mod culling;
mod geometry;
mod light;
mod materials;
mod offloads;
mod shadows;
mod splits;
mod support;
mod surface_shaders;
mod transparency;
