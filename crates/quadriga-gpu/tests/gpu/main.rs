//! The crate on two real drivers, under synchronisation validation.

mod budgets;
mod buffers;
mod compute;
mod drawing;
mod faults;
mod lifetimes;
mod links;
mod misuse;
mod shaders;
mod support;
mod synchronisation;
mod textures;
