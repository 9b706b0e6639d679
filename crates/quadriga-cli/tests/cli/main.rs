//! The shipped program, run as a user would run it.

mod bench;
mod corpus;
mod describe;
mod errors;
mod faults;
mod light;
mod logs;
mod memory;
mod memory_advice;
#[cfg(target_os = "linux")]
mod outputs;
mod plan;
mod render;
mod support;
mod tiles;
#[cfg(target_os = "linux")]
mod viewer;
#[cfg(target_os = "linux")]
mod viewer_memory;
mod views;
#[cfg(target_os = "linux")]
mod x11;
