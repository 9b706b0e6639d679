//! The crate on two real drivers, under synchronisation validation.

mod budgets;
mod buffers;
mod compute;
mod drawing;
mod example;
mod faults;
mod groups;
mod indirect;
mod lifetimes;
mod links;
mod masks;
mod misuse;
mod shaders;
mod support;
mod synchronisation;
mod textures;
