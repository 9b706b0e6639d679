//! Decodes each image once, in parallel, and uploads it to the GPUs that need it. Only a few
//! decoded images exist at a time.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use parking_lot::Mutex;
use quadriga::Result;
use quadriga::gpu::{Gpu, Image, Uploader};
use quadriga_scene::{Scene, Texture};
use rayon::prelude::*;

use super::block_compression;
use super::storage::{TextureKey, TextureStorage};
use crate::texture_slots::TextureRole;

/// The pixels that may be decoded at once, unless one image has more.
const MAX_PIXELS: u64 = 1 << 28;

pub(crate) type TextureImages = HashMap<TextureKey, Image>;

/// The textures that one GPU needs.
pub(super) struct TextureRequest<'a> {
    pub gpu: &'a Gpu,
    pub keys: BTreeSet<TextureKey>,
    /// The images that it has already.
    pub kept: TextureImages,
}

struct UploadTarget<'a> {
    gpu: &'a Gpu,
    progress: Mutex<UploadProgress>,
}

struct UploadProgress {
    uploader: Uploader,
    images: TextureImages,
}

/// Returns for each GPU those of its textures that could be decoded, and adds to `warnings`.
pub(super) fn upload(
    scene: &Scene,
    storage: &TextureStorage,
    requests: Vec<TextureRequest<'_>>,
    warnings: &mut Vec<String>,
) -> Result<Vec<TextureImages>> {
    // By texture and role, the indices of the targets that need the image.
    let mut receivers: BTreeMap<usize, BTreeMap<TextureRole, Vec<usize>>> = BTreeMap::new();
    let mut targets = Vec::new();
    for TextureRequest { gpu, keys, kept } in requests {
        for &TextureKey { texture, role } in keys.iter().filter(|key| !kept.contains_key(key)) {
            receivers.entry(texture).or_default().entry(role).or_default().push(targets.len());
        }
        let progress = UploadProgress { uploader: gpu.uploader()?, images: kept };
        targets.push(UploadTarget { gpu, progress: Mutex::new(progress) });
    }

    // A thread that waits for another may start on a new image, so the number of threads does not
    // bound the number of decoded images. Batches do.
    let receivers = Vec::from_iter(receivers);
    let pixels = |texture: &Texture| u64::from(texture.width()) * u64::from(texture.height());
    let largest = receivers.iter().map(|(index, _)| pixels(&scene.textures[*index])).max();
    let at_once =
        (MAX_PIXELS / largest.unwrap_or(1)).clamp(1, 2 * rayon::current_num_threads() as u64);
    for batch in receivers.chunks(at_once as usize) {
        let results = batch.par_iter().map(|(index, roles)| {
            upload_texture(&scene.textures[*index], *index, roles, storage, &targets)
        });
        warnings.extend(results.filter_map(Result::transpose).collect::<Result<Vec<_>>>()?);
    }
    let images = targets.into_iter().map(|target| {
        let UploadProgress { uploader, images } = target.progress.into_inner();
        uploader.finish()?;
        Ok(images)
    });
    images.collect()
}

/// Uploads a texture to the targets that need it in each role. Returns a warning, if there is one.
fn upload_texture(
    texture: &Texture,
    index: usize,
    roles: &BTreeMap<TextureRole, Vec<usize>>,
    storage: &TextureStorage,
    targets: &[UploadTarget<'_>],
) -> Result<Option<String>> {
    let name = texture.name();
    let pixels = match texture.decode(storage.max_side) {
        Ok(pixels) => pixels,
        Err(error) => return Ok(Some(format!("{error}; drawn without it"))),
    };
    for (&role, receivers) in roles {
        let key = TextureKey { texture: index, role };
        let format = storage.block_format(key);
        let red_channel = |rgba: &[u8]| {
            (role == TextureRole::Opacity).then(|| rgba.iter().copied().step_by(4).collect())
        };
        let uncompressed = storage.desc(texture, key, false);
        let compressed = storage.compresses.then(|| block_compression::compress(&pixels, format));
        for UploadTarget { gpu, progress } in receivers.iter().map(|&receiver| &targets[receiver]) {
            let image = match &compressed {
                None => {
                    let red_channel: Option<Vec<u8>> = red_channel(&pixels.rgba);
                    progress.lock().uploader.texture(
                        name,
                        uncompressed,
                        red_channel.as_ref().unwrap_or(&pixels.rgba),
                    )?
                }
                Some(levels) if storage.compression_saves(gpu) => {
                    let levels: Vec<&[u8]> = levels.iter().map(Vec::as_slice).collect();
                    progress.lock().uploader.texture_levels(
                        name,
                        storage.desc(texture, key, true),
                        &levels,
                    )?
                }
                // This GPU gets the decompressed blocks, so that its picture matches the others'.
                Some(levels) => {
                    let expanded = levels.iter().zip(0..).map(|(level, nth)| {
                        let size = [pixels.width, pixels.height].map(|side| (side >> nth).max(1));
                        let rgba = block_compression::decompress(level, format, size);
                        red_channel(&rgba).unwrap_or(rgba)
                    });
                    let expanded: Vec<Vec<u8>> = expanded.collect();
                    let levels: Vec<&[u8]> = expanded.iter().map(Vec::as_slice).collect();
                    progress.lock().uploader.texture_levels(name, uncompressed, &levels)?
                }
            };
            progress.lock().images.insert(key, image);
        }
    }
    let width = texture.width();
    let height = texture.height();
    Ok((width.max(height) > storage.max_side).then(|| {
        format!(
            "{name}: scaled down from {width}×{height} to {}×{}, the most that these GPUs allow",
            pixels.width, pixels.height
        )
    }))
}
