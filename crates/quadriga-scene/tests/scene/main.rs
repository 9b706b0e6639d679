//! Tests through the public API, in one binary so that they link once.

mod bad_input;
mod built_in;
mod clusters;
mod corpus;
mod environment;
mod expansion;
mod folders;
mod fuzz_finds;
mod geometry;
mod gltf;
mod measuring;
mod motion;
mod mtl;
mod obj;
mod ply;
mod polygons;
mod round_trip;
mod shares;
mod side_files;
mod source_files;
mod stl;
mod support;
mod text;
mod textures;
