//! What the tests of several crates share: real devices under validation, and picture comparison.

mod devices;
mod drops;
mod example;
mod mpirun;
mod picture;

pub use devices::{LAVAPIPE, SWIFTSHADER, on_devices, on_devices_with, validated};
pub use drops::drop_in_many_orders;
pub use example::run_example;
pub use mpirun::mpirun;
pub use picture::Picture;
