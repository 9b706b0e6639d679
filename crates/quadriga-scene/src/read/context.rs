//! What the readers of all the files of one load share.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;

use super::options::{LoadOptions, MAX_BLOCK_SIZE};
use super::side_files::SideFiles;
use crate::Material;
use crate::build::{self, BuiltMesh, RawMesh, Shading};

pub(super) struct LoadContext<'a> {
    pub options: &'a LoadOptions,
    /// How many bytes a thread parses at a time.
    pub block_size: usize,
    pub side_files: SideFiles,
    caches: Mutex<HashMap<TypeId, Arc<dyn Any + Send + Sync>>>,
}

impl<'a> LoadContext<'a> {
    pub fn new(options: &'a LoadOptions) -> Self {
        Self {
            options,
            block_size: options.block_size.clamp(1, MAX_BLOCK_SIZE),
            side_files: SideFiles::default(),
            caches: Mutex::default(),
        }
    }

    /// The load's one value of this type. A format keeps there what its files have in common, such
    /// as OBJ's material libraries.
    pub fn cache<T: Any + Default + Send + Sync>(&self) -> Arc<T> {
        let mut caches = self.caches.lock();
        let cache = caches.entry(TypeId::of::<T>()).or_insert_with(|| Arc::new(T::default()));
        cache.clone().downcast().expect("a cache is kept under the ID of its own type")
    }

    /// Cuts a share of `raw` into chunks and clusters, shaded as the options say.
    pub fn build_mesh(
        &self,
        mut raw: RawMesh,
        materials: &[Material],
        share: Range<f64>,
    ) -> BuiltMesh {
        if self.options.face_normals {
            raw.runs.iter_mut().for_each(|run| run.style.shading = Shading::Flat);
        }
        build::mesh(raw, materials, share)
    }
}
