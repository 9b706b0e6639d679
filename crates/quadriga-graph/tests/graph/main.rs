//! The executor on real drivers, under synchronisation validation.

mod failures;
mod faults;
mod frames;
mod kept;
mod support;
mod transfers;
