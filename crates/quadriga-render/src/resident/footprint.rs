//! The memory that a share of a scene takes on a GPU, found without loading it.

use std::collections::HashMap;
use std::ops::Range;

use parking_lot::Mutex;
use quadriga::gpu::{Gpu, ImageDesc};

use super::storage::Storage;
use super::{Fixtures, geometry, materials, textured_materials};
use crate::model::Model;
use crate::passes::Culling;

/// Remembers what each GPU's driver has said of images.
#[derive(Default)]
pub(crate) struct Footprints(Mutex<HashMap<(usize, ImageDesc), u64>>);

impl Footprints {
    pub fn of(
        &self,
        gpu: &Gpu,
        model: &Model,
        storage: &Storage,
        data: Range<f64>,
        compressed: bool,
    ) -> u64 {
        let (chunks, scene) = (model.chunks_in(data), &model.scene);
        let meshes = chunks.iter().map(|&number| model.chunk(number)).map(|chunk| {
            geometry::bytes(chunk) + chunk.clusters.len() as u64 * Culling::CLUSTER_BYTES
        });
        let in_blocks = compressed && storage.gains(gpu);
        let keys = materials::keys(scene, &textured_materials(model, &chunks)).into_iter();
        let textures = keys.map(|key| storage.desc(&scene.textures[key.0], key, in_blocks));
        let mut known = self.0.lock();
        let images =
            textures.chain(Fixtures::sky_images(model).into_iter().flatten()).map(|desc| {
                // An image that the GPU cannot have fails with its cause when it is uploaded.
                *known
                    .entry((gpu.index(), desc))
                    .or_insert_with(|| gpu.image_bytes(desc).unwrap_or(0))
            });
        meshes.chain(images).sum()
    }
}
