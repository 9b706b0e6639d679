//! Where pictures and reports go.

mod destination;
mod encode;
mod file;
mod interrupt;
mod outputs;
mod pattern;
mod strips;
mod writer;

pub use destination::Destination;
pub use file::{is_standard_output, write_file};
pub use interrupt::stop_writing;
pub use outputs::Outputs;
pub use writer::Writer;
pub(crate) use writer::encoder_panicked;
