//! What the targets share. Any input must give an error or a valid scene, whatever the block size.

#[path = "../../crates/quadriga-scene/tests/scene/support/valid.rs"]
mod valid;

use std::path::PathBuf;
use std::sync::LazyLock;

use quadriga_scene::{LoadOptions, Texture, load};

/// Larger images take so long to decode that they would starve the search.
const MAX_DECODED_PIXELS: u32 = 1 << 18;

static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    // With one thread, an input always takes the same path.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread();
    pool.build_global().expect("nothing has used the pool yet");
    let folder = std::env::temp_dir().join(format!("quadriga-fuzz-{}", std::process::id()));
    std::fs::create_dir_all(&folder).expect("the temporary folder is writable");
    folder
});

/// Writes a file into this process's own folder.
pub fn write(name: &str, content: &[u8]) -> PathBuf {
    let path = FOLDER.join(name);
    // Truncating a file in place makes some file systems flush it.
    _ = std::fs::remove_file(&path);
    std::fs::write(&path, content).expect("the temporary folder is writable");
    path
}

/// Loads `content` as the model called `name`, whole and in small blocks.
pub fn check_model(name: &str, content: &[u8]) {
    let files = [write(name, content)];
    let mut options = LoadOptions::default();
    options.skins = content.len().is_multiple_of(2);
    let whole = load(&files, &options, &|_, _| {});
    options.block_size = 1 + content.len() % 200;
    match (whole, load(&files, &options, &|_, _| {})) {
        (Ok(whole), Ok(in_blocks)) => {
            valid::assert_valid(&whole);
            whole.textures.iter().for_each(check_texture);
            let primitives = |summary: quadriga_scene::Summary| {
                [summary.triangles, summary.lines, summary.points]
            };
            assert_eq!(primitives(whole.summary()), primitives(in_blocks.summary()));
            assert_eq!(whole.warnings, in_blocks.warnings);
        }
        (Err(_), Err(_)) => {}
        (Err(error), Ok(_)) | (Ok(_), Err(error)) => panic!("only at one block size: {error}"),
    }
}

/// Decodes a texture, which must fail or fit the size asked for.
pub fn check_texture(texture: &Texture) {
    if texture.width() * texture.height() <= MAX_DECODED_PIXELS
        && let Ok(pixels) = texture.decode(16)
    {
        assert!(pixels.width.max(pixels.height) <= 16);
        assert_eq!(pixels.rgba.len(), (pixels.width * pixels.height * 4) as usize);
    }
}
