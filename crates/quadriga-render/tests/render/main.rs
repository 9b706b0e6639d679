//! The built-in renderer on real devices, with synchronisation validation on.

mod culling;
mod geometry;
mod losses;
mod materials;
mod splits;
mod support;
mod tiles;
mod views;
