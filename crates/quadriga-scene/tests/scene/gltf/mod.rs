//! glTF 2.0 and its extensions.

mod containers;
mod data;
mod expansion;
mod faults;
mod materials;
mod nodes;
