//! The options of a load.

/// How much of a file one thread parses at a time; small enough to stay in its cache.
pub(super) const MAX_BLOCK_SIZE: usize = 256 << 10;

/// How to [`load`](crate::load).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Whether to read materials and textures. On by default. Vertex colours are always read.
    pub materials: bool,
    /// Whether to shade with face normals in place of the file's.
    pub face_normals: bool,
    /// Whether an unreadable file is a warning, as long as some other file loads.
    pub keep_going: bool,
    /// Whether skinned glTF meshes follow their joints, as they should in a picture.
    ///
    /// Off by default: they are then placed undeformed by their own nodes, as they are measured.
    pub skins: bool,
    /// Which of how many equal shares to load, counted from 0. The default, `(0, 1)`, is all.
    ///
    /// Shares are runs of the files by their size, and a file that two divide is read by both. A
    /// share may be empty. [`Scene::join`](crate::Scene::join) gives each share what it must know
    /// of the others.
    pub share: (usize, usize),
    /// How many bytes a thread parses at a time. It never changes the result, which tests check.
    #[doc(hidden)]
    pub block_size: usize,
}

impl Default for LoadOptions {
    fn default() -> Self {
        Self {
            materials: true,
            face_normals: false,
            keep_going: false,
            skins: false,
            share: (0, 1),
            block_size: MAX_BLOCK_SIZE,
        }
    }
}
