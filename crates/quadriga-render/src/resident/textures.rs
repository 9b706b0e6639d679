//! Decodes each image once, in parallel, and uploads it to the GPUs that need it. Only as many
//! decoded images exist at a time as there are threads.

use std::collections::{BTreeMap, HashMap};

use parking_lot::Mutex;
use quadriga::Result;
use quadriga::gpu::{Format, Gpu, Image, ImageDesc};
use quadriga_scene::{Pixels, Scene};
use rayon::prelude::*;

use super::Loaded;

/// What an image's bytes mean to the shader that samples it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Role {
    Color,
    Data,
    /// Only its red counts.
    Opacity,
}

/// A texture's index in the scene, and its role.
pub(super) type Key = (usize, Role);

/// For each GPU, those of its textures that could be decoded.
pub(super) fn upload(
    scene: &Scene,
    max_side: u32,
    wanted: &[(&Gpu, Vec<Key>)],
) -> Result<Loaded<HashMap<Key, Image>>> {
    let mut takers: BTreeMap<usize, Vec<(usize, Role)>> = BTreeMap::new();
    for (taker, (_, keys)) in wanted.iter().enumerate() {
        keys.iter()
            .for_each(|&(texture, role)| takers.entry(texture).or_default().push((taker, role)));
    }
    let targets = wanted.iter().map(|(gpu, _)| Ok(Mutex::new((gpu.uploader()?, HashMap::new()))));
    let targets = targets.collect::<Result<Vec<_>>>()?;

    let warnings = takers.into_par_iter().map(|(index, takers)| {
        let texture = &scene.textures[index];
        let Pixels { width, height, rgba } = match texture.decode(max_side) {
            Ok(pixels) => pixels,
            Err(error) => return Ok(Some(format!("{error}; drawn without it"))),
        };
        for (taker, role) in takers {
            let red = (role == Role::Opacity)
                .then(|| rgba.iter().copied().step_by(4).collect::<Vec<u8>>());
            let format = match role {
                Role::Color => Format::Rgba8Srgb,
                Role::Data => Format::Rgba8Unorm,
                Role::Opacity => Format::R8Unorm,
            };
            let desc = ImageDesc::new(format, width, height).with_mipmaps();
            let (uploader, images) = &mut *targets[taker].lock();
            let image = uploader.texture(texture.name(), desc, red.as_ref().unwrap_or(&rgba))?;
            images.insert((index, role), image);
        }
        let (name, full_width, full_height) = (texture.name(), texture.width(), texture.height());
        Ok((full_width.max(full_height) > max_side).then(|| {
            format!(
                "{name}: scaled down from {full_width}×{full_height} to {width}×{height}, the \
                 most that these GPUs allow"
            )
        }))
    });
    let warnings = warnings.filter_map(Result::transpose).collect::<Result<_>>()?;
    let images = targets.into_iter().map(|target| {
        let (uploader, images) = target.into_inner();
        uploader.finish()?;
        Ok(images)
    });
    Ok((images.collect::<Result<_>>()?, warnings))
}
