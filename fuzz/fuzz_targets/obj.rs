//! The input is a whole OBJ file.

#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| quadriga_fuzz::check_model("model.obj", file));
