//! The input is a whole STL file.

#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| quadriga_fuzz::check_model("model.stl", file));
