//! Inputs that the fuzz targets found fault with, cut down to the cause.

use image::{ImageFormat, RgbImage};
use quadriga_scene::Texture;

use crate::support::*;

#[test]
fn numbers_after_a_closing_remark_in_ply_are_part_of_it() {
    let text = "ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\nproperty float y\n\
                property float z\nend_header\n0 0 0\nwritten in\n2020\n";
    let folder = Folder::new();
    for block_size in 1..40 {
        let scene =
            load_files(&[folder.write("a.ply", text)], |options| options.block_size = block_size);
        assert_eq!(scene.unwrap().warnings, [""; 0]);
    }
}

#[test]
fn a_ktx2_block_size_that_the_codec_fixes_anyway_is_ignored() {
    let sound = include_bytes!("data/uastc.ktx2");
    let mut file = sound.to_vec();
    let descriptor = usize::from(sound[48]);
    file[descriptor + 16] = 255;
    let decode = |file| Texture::from_encoded("skin", file).unwrap().decode(8).unwrap();
    assert_eq!(decode(file), decode(sound.to_vec()));
}

#[test]
fn a_huge_frame_in_a_small_gif_is_not_allocated() {
    let mut file = encode(RgbImage::new(1, 1), ImageFormat::Gif);
    let frame = file.windows(9).position(|bytes| bytes == b",\0\0\0\0\x01\0\x01\0").unwrap();
    file[frame + 5..frame + 9].fill(0x77);
    let error = Texture::from_encoded("skin", file).unwrap().decode(8).unwrap_err();
    assert!(error.to_string().contains("claims to be too large"), "{error}");
}
