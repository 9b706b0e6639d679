//! The program against what its last release did, which the workspace's `baselines` folder records.

mod baseline;
mod json;
mod models;
mod options;
mod pictures;
mod rig_file;
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod support;
mod tolerance;
