//! Finding the machine's GPUs and choosing among them.

mod adapter;
mod describe;
mod explain;
mod instance;
mod order;
mod selection;
mod software;
mod validation;
mod workarounds;

pub(crate) use adapter::PhysicalDevice;
pub use adapter::{Adapter, AdapterKind, Limits, QueueFamily};
pub(crate) use explain::{reason_for_opening, reasons_for_passing_over};
pub(crate) use instance::Instance;
pub use selection::Selection;
pub(crate) use selection::{ProcessShare, choose};
pub(crate) use software::{prepare_software_drivers, software_device_count, software_threads};
pub use validation::ValidationLog;

use crate::Result;

/// Lists the GPUs that the installed drivers offer, usable or not: discrete ones first, software
/// last. Positions in this list are the indices that [`Selection::Named`] takes.
pub fn adapters() -> Result<Vec<Adapter>> {
    prepare_software_drivers(None);
    Ok(Instance::new(None, false)?.adapters()?.into_iter().map(|device| device.adapter).collect())
}
