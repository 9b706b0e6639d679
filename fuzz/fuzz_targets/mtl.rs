//! The input is the library of a triangle that uses the material `m`, beside the image `a.tga`.

#![no_main]

use quadriga_fuzz::{check_model, write};

const MODEL: &[u8] = b"mtllib a.mtl\nusemtl m\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nf 1/1 2/1 3/1\n";
/// Two grey pixels.
const IMAGE: &[u8] = &[0, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0, 1, 0, 8, 0, 50, 200];

libfuzzer_sys::fuzz_target!(init: drop(write("a.tga", IMAGE)), |library: &[u8]| {
    write("a.mtl", library);
    check_model("model.obj", MODEL);
});
