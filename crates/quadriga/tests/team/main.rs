//! Teams on real devices.

mod auto;
mod columns;
mod dependencies;
mod drops;
mod examples;
mod history;
mod in_flight;
mod losses;
mod memory;
mod own_split;
mod splits;
mod views;

use columns::{Columns, SPLITS, assert_painted, plan, team};
