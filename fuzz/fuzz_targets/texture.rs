//! The input is an image file of any format.

#![no_main]

use quadriga_scene::Texture;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    if let Ok(texture) = Texture::from_encoded("image", file.to_vec()) {
        quadriga_fuzz::check_texture(&texture);
    }
});
