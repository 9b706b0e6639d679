//! Load balancing: deciding each GPU's share from what its earlier shares cost. Nothing here
//! touches a GPU.

mod cost_map;
mod earliest_finish;
mod load;
mod ranges;
mod shares;
mod speeds;
mod tasks;
#[cfg(test)]
mod tests;

pub use earliest_finish::EarliestFinish;
pub use load::Load;
pub(crate) use load::task_seconds;
pub(crate) use ranges::{ALL_DATA, NO_DATA, is_within_all, length};
pub(crate) use shares::LEAST_SHARE;
pub use shares::ShareBalancer;
pub(crate) use speeds::{Speeds, guessed_speed, guessed_speeds};
pub(crate) use tasks::{TaskGpu, TaskScheduler};
