//! Decodes each image once, in parallel, and uploads it to the GPUs that need it. Only a few
//! decoded images exist at a time.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use parking_lot::Mutex;
use quadriga::Result;
use quadriga::gpu::{Gpu, Image, Uploader};
use quadriga_scene::{Scene, Texture};
use rayon::prelude::*;

use super::storage::{Key, Role, Storage};
use super::{Loaded, blocks};

/// The pixels that may be decoded at once, unless one image has more.
const MOST_PIXELS: u64 = 1 << 28;

pub(crate) type Images = HashMap<Key, Image>;

/// The textures that one GPU needs.
pub(super) struct Order<'a> {
    pub gpu: &'a Gpu,
    pub keys: BTreeSet<Key>,
    /// Those that it has already.
    pub kept: Images,
}

struct Target<'a> {
    gpu: &'a Gpu,
    filling: Mutex<(Uploader, Images)>,
}

/// For each GPU, those of its textures that could be decoded.
pub(super) fn upload(
    scene: &Scene,
    storage: &Storage,
    orders: Vec<Order<'_>>,
) -> Result<Loaded<Images>> {
    let (mut takers, mut targets) =
        (BTreeMap::<usize, BTreeMap<Role, Vec<usize>>>::new(), Vec::new());
    for Order { gpu, keys, kept } in orders {
        for &(texture, role) in keys.iter().filter(|key| !kept.contains_key(key)) {
            takers.entry(texture).or_default().entry(role).or_default().push(targets.len());
        }
        targets.push(Target { gpu, filling: Mutex::new((gpu.uploader()?, kept)) });
    }

    // A thread that waits for another may start on a new image, so the threads are no bound.
    let (takers, mut warnings) = (Vec::from_iter(takers), Vec::new());
    let pixels = |texture: &Texture| u64::from(texture.width()) * u64::from(texture.height());
    let largest = takers.iter().map(|(index, _)| pixels(&scene.textures[*index])).max();
    let at_once =
        (MOST_PIXELS / largest.unwrap_or(1)).clamp(1, 2 * rayon::current_num_threads() as u64);
    for batch in takers.chunks(at_once as usize) {
        let sent = batch
            .par_iter()
            .map(|(index, roles)| send(&scene.textures[*index], *index, roles, storage, &targets));
        warnings.extend(sent.filter_map(Result::transpose).collect::<Result<Vec<_>>>()?);
    }
    let images = targets.into_iter().map(|target| {
        let (uploader, images) = target.filling.into_inner();
        uploader.finish()?;
        Ok(images)
    });
    Ok((images.collect::<Result<_>>()?, warnings))
}

/// Gives a texture to the takers of each of its roles. Returns a warning, if there is one.
fn send(
    texture: &Texture,
    index: usize,
    roles: &BTreeMap<Role, Vec<usize>>,
    storage: &Storage,
    targets: &[Target<'_>],
) -> Result<Option<String>> {
    let (name, pixels) = match texture.decode(storage.max_side) {
        Ok(pixels) => (texture.name(), pixels),
        Err(error) => return Ok(Some(format!("{error}; drawn without it"))),
    };
    for (&role, takers) in roles {
        let (key, format) = ((index, role), storage.block_format((index, role)));
        let reds = |rgba: &[u8]| {
            (role == Role::Opacity).then(|| rgba.iter().copied().step_by(4).collect())
        };
        let plain = storage.desc(texture, key, false);
        let compressed = storage.compresses.then(|| blocks::compress(&pixels, format));
        for Target { gpu, filling } in takers.iter().map(|&taker| &targets[taker]) {
            let image = match &compressed {
                None => {
                    let reds: Option<Vec<u8>> = reds(&pixels.rgba);
                    filling.lock().0.texture(name, plain, reds.as_ref().unwrap_or(&pixels.rgba))?
                }
                Some(levels) if storage.gains(gpu) => {
                    let levels: Vec<&[u8]> = levels.iter().map(Vec::as_slice).collect();
                    filling.lock().0.texture_levels(
                        name,
                        storage.desc(texture, key, true),
                        &levels,
                    )?
                }
                // It gets what the others see.
                Some(levels) => {
                    let expanded = levels.iter().zip(0..).map(|(level, nth)| {
                        let size = [pixels.width, pixels.height].map(|side| (side >> nth).max(1));
                        let rgba = blocks::expand(level, format, size);
                        reds(&rgba).unwrap_or(rgba)
                    });
                    let expanded: Vec<Vec<u8>> = expanded.collect();
                    let levels: Vec<&[u8]> = expanded.iter().map(Vec::as_slice).collect();
                    filling.lock().0.texture_levels(name, plain, &levels)?
                }
            };
            filling.lock().1.insert(key, image);
        }
    }
    let (width, height) = (texture.width(), texture.height());
    Ok((width.max(height) > storage.max_side).then(|| {
        format!(
            "{name}: scaled down from {width}×{height} to {}×{}, the most that these GPUs allow",
            pixels.width, pixels.height
        )
    }))
}
