//! The input is a GLB file, or a document followed by a zero byte and the file `data.bin`.
//!
//! The second form has no lengths to keep right, so that more mutations get past the container.

#![no_main]

use quadriga_fuzz::{check_model, write};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let zero = input.iter().position(|&byte| byte == 0).filter(|_| !input.starts_with(b"glTF"));
    let (model, rest) = input.split_at(zero.unwrap_or(input.len()));
    write("data.bin", rest.get(1..).unwrap_or_default());
    check_model("model.gltf", model);
});
