//! How far a file may expand: what it describes is limited by the data that it holds.
//!
//! A format that refers to its own data can name it any number of times, so the size of a file
//! bounds nothing by itself. Each limit here is for a whole file, and is in `docs/formats.md`.

use std::collections::HashSet;

use super::error::ReadError;
use crate::{Mesh, Scene, Texture};

/// The greater of a fixed amount and an amount for each byte of data.
pub(super) struct Limit {
    /// What is counted, in the plural.
    what: &'static str,
    fixed: u64,
    per_byte: u64,
}

/// They count once for each primitive, mesh and pose that uses them. Exporters write a shape that
/// has many colours as many meshes over the same data, so the fixed amount is generous.
pub(super) const ELEMENTS: Limit =
    Limit { what: "vertices and indices", fixed: 1 << 25, per_byte: 16 };
pub(super) const ELEMENTS_WITHOUT_DATA: Limit =
    Limit { what: "vertices or indices with no data", fixed: 1 << 20, per_byte: 1 };
/// They cost time, but no memory.
pub(super) const READS: Limit = Limit {
    what: "reads of morph targets, joints and sparse values",
    fixed: 1 << 26,
    per_byte: 64,
};
pub(super) const NODES: Limit = Limit { what: "nodes and instances", fixed: 1 << 20, per_byte: 1 };
pub(super) const NAME_BYTES: Limit =
    Limit { what: "bytes of node names", fixed: 1 << 24, per_byte: 4 };
pub(super) const MESHOPT_BYTES: Limit =
    Limit { what: "bytes of unpacked meshopt data", fixed: 1 << 26, per_byte: 64 };
pub(super) const IMAGE_BYTES: Limit =
    Limit { what: "bytes of embedded images", fixed: 1 << 26, per_byte: 4 };
/// Each is an entry of the partition, and a draw.
const PLACED_CHUNKS: Limit = Limit { what: "placed chunks of meshes", fixed: 1 << 21, per_byte: 2 };
/// Each is tested in every frame.
const CLUSTERS: Limit = Limit { what: "placed clusters of meshes", fixed: 1 << 23, per_byte: 32 };

/// One texture of the largest size in real use.
const FREE_PIXELS: u64 = 16_384 * 16_384;
/// This is more than an 8-bit PNG of one colour packs.
const PIXELS_PER_BYTE: u64 = 1100;
/// Sixteen tints of one 4096² material, each of which computes two textures.
const FREE_DERIVED_PIXELS: u64 = 2 * FREE_PIXELS;
/// How many textures may be computed from each image.
const DERIVED_PER_PIXEL: u64 = 4;

impl Limit {
    /// Fails if `amount` is too much for a model with `data_size` bytes of data.
    pub fn check(&self, amount: u64, data_size: u64) -> Result<(), ReadError> {
        let limit = self.fixed.max(self.per_byte.saturating_mul(data_size));
        check(self.what, amount, limit, data_size, "data")
    }
}

fn check(what: &str, amount: u64, limit: u64, size: u64, source: &str) -> Result<(), ReadError> {
    if amount > limit {
        return Err(ReadError::file(format!(
            "it expands to {amount} {what}; the limit is {limit} for its {size} bytes of {source}"
        )));
    }
    Ok(())
}

/// The number of chunks, with every instance counted.
pub(super) fn count_placed_chunks(scene: &Scene) -> u64 {
    let meshes = scene.nodes.iter().filter_map(|node| node.mesh);
    meshes.map(|mesh| scene.meshes[mesh].chunks.len() as u64).sum()
}

/// Checks what the scene of one file would take to draw: nothing of that is allocated yet.
pub(super) fn check_scene(scene: &Scene, data_size: u64) -> Result<(), ReadError> {
    PLACED_CHUNKS.check(count_placed_chunks(scene), data_size)?;
    let clusters = |mesh: &Mesh| mesh.chunks.iter().map(|chunk| chunk.clusters.len() as u64).sum();
    let clusters: Vec<u64> = scene.meshes.iter().map(clusters).collect();
    let placed = scene.nodes.iter().filter_map(|node| node.mesh).map(|mesh| clusters[mesh]);
    CLUSTERS.check(placed.sum(), data_size)?;
    check_textures(&scene.textures)
}

fn check_textures(textures: &[Texture]) -> Result<(), ReadError> {
    let images = || distinct(textures.iter().flat_map(Texture::originals));
    let pixels = |texture: &Texture| u64::from(texture.width()) * u64::from(texture.height());
    let size: u64 = images().filter_map(Texture::encoded_size).sum();
    let stored: u64 = images().map(pixels).sum();
    check("pixels of images", stored, FREE_PIXELS + PIXELS_PER_BYTE * size, size, "images")?;

    let derived = distinct(textures.iter()).filter(|texture| texture.encoded_size().is_none());
    let limit = FREE_DERIVED_PIXELS.max(DERIVED_PER_PIXEL * stored);
    check(
        "pixels of textures that materials compute",
        derived.map(pixels).sum(),
        limit,
        size,
        "images",
    )
}

/// Textures of one name are shared.
fn distinct<'a>(textures: impl Iterator<Item = &'a Texture>) -> impl Iterator<Item = &'a Texture> {
    let mut names = HashSet::new();
    textures.filter(move |texture| names.insert(texture.name()))
}
