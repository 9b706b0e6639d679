//! The memory that a share of a scene takes on a GPU, found without loading it.

use std::collections::HashMap;
use std::ops::Range;

use parking_lot::Mutex;
use quadriga::gpu::{Gpu, ImageDesc};

use super::culling::CullingResources;
use super::lighting::IblResources;
use super::storage::TextureStorage;
use super::{geometry, materials};
use crate::host_scene::HostScene;

/// Counts the bytes of a share of a scene.
#[derive(Default)]
pub(crate) struct MemoryEstimator {
    /// What each GPU's driver has said that an image takes, by GPU index and description.
    image_bytes: Mutex<HashMap<(usize, ImageDesc), u64>>,
}

impl MemoryEstimator {
    pub fn bytes(
        &self,
        gpu: &Gpu,
        host: &HostScene,
        storage: &TextureStorage,
        data: Range<f64>,
        compressed: bool,
    ) -> u64 {
        let chunks = host.chunks_in(data);
        let scene = &host.scene;
        let meshes = chunks.iter().map(|&number| host.chunk(number)).map(|chunk| {
            geometry::bytes(chunk) + chunk.clusters.len() as u64 * CullingResources::CLUSTER_BYTES
        });
        let is_compressed = compressed && storage.compression_saves(gpu);
        let keys = materials::keys(scene, &materials::textured(host, &chunks)).into_iter();
        let textures =
            keys.map(|key| storage.desc(&scene.textures[key.texture], key, is_compressed));
        let ibl = host.ibl.iter().flat_map(|light| IblResources::descs(&light.environment));
        let mut known = self.image_bytes.lock();
        let images = textures.chain(ibl).map(|desc| {
            // An image that the GPU cannot have fails with its cause when it is uploaded.
            *known.entry((gpu.index(), desc)).or_insert_with(|| gpu.image_bytes(desc).unwrap_or(0))
        });
        meshes.chain(images).sum()
    }
}
