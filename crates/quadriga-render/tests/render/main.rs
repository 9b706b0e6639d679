//! The built-in renderer on real devices, with synchronisation validation on.

mod culling;
mod geometry;
mod light;
mod losses;
mod materials;
mod memory;
mod offloads;
mod shadows;
mod splits;
mod support;
mod surface_shaders;
mod tiles;
mod transparency;
mod views;
