//! The shipped program, run as a user would run it.

mod bench;
mod corpus;
mod describe;
mod errors;
mod plan;
mod render;
mod support;
#[cfg(target_os = "linux")]
mod viewer;
#[cfg(target_os = "linux")]
mod x11;
