//! The crate on two real drivers, under synchronisation validation.

mod buffers;
mod compute;
mod drawing;
mod lifetimes;
mod links;
mod misuse;
mod shaders;
mod support;
mod synchronisation;
mod textures;
