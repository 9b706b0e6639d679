//! The executor on real drivers, under synchronisation validation.

mod failures;
mod frames;
mod kept;
mod support;
mod transfers;
