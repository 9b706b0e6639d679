//! The executor on real drivers, under synchronisation validation.

mod broadcasts;
mod failures;
mod faults;
mod frames;
mod kept;
mod raw;
mod signals;
mod support;
mod transfers;
