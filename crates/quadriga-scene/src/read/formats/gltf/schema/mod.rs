//! The parts of glTF's JSON that are read, named as in its specification.
//!
//! Nothing here is checked beyond its type: references are checked where they are followed.

mod data;
mod integer;
mod materials;
mod nodes;

use serde::Deserialize;

pub(super) use data::*;
pub(super) use integer::Integer;
pub(super) use materials::*;
pub(super) use nodes::*;

use crate::read::error::ReadError;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Document {
    pub asset: Asset,
    pub extensions_required: Vec<String>,
    pub extensions: DocumentExtensions,
    pub scene: Option<Integer>,
    pub scenes: Vec<Scene>,
    pub nodes: Vec<Node>,
    pub cameras: Vec<Camera>,
    pub skins: Vec<Skin>,
    pub meshes: Vec<Mesh>,
    pub accessors: Vec<Accessor>,
    pub buffer_views: Vec<BufferView>,
    pub buffers: Vec<Buffer>,
    pub materials: Vec<Material>,
    pub textures: Vec<Texture>,
    pub samplers: Vec<Sampler>,
    pub images: Vec<Image>,
}

/// What every version of glTF has.
#[derive(Deserialize)]
pub(super) struct AnyVersion {
    pub asset: Asset,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Asset {
    pub version: serde_json::Value,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct DocumentExtensions {
    #[serde(rename = "KHR_lights_punctual")]
    pub punctual: Lights,
}

/// Something that a document keeps in an array.
pub(super) trait Entry: Sized {
    const ARRAY: &str;

    fn all(document: &Document) -> &[Self];

    fn error(index: Integer, cause: impl Into<String>) -> ReadError {
        ReadError::entry(Self::ARRAY, index.0, cause)
    }
}

macro_rules! entries {
    ($($kind:ty: $array:literal in $($field:ident).+,)*) => {$(
        impl Entry for $kind {
            const ARRAY: &str = $array;

            fn all(document: &Document) -> &[Self] {
                &document$(.$field)+
            }
        }
    )*};
}

entries! {
    Scene: "scenes" in scenes,
    Node: "nodes" in nodes,
    Camera: "cameras" in cameras,
    Light: "lights" in extensions.punctual.lights,
    Skin: "skins" in skins,
    Mesh: "meshes" in meshes,
    Accessor: "accessors" in accessors,
    BufferView: "bufferViews" in buffer_views,
    Buffer: "buffers" in buffers,
    Material: "materials" in materials,
    Texture: "textures" in textures,
    Sampler: "samplers" in samplers,
    Image: "images" in images,
}

impl Document {
    /// Follows a reference.
    pub fn get<T: Entry>(&self, index: Integer) -> Result<&T, ReadError> {
        let all = T::all(self);
        let missing = || format!("it is used, but out of range: the file has {}", all.len());
        all.get(index.0).ok_or_else(|| T::error(index, missing()))
    }
}
