//! The parts of glTF's JSON that are read, named as in its specification.
//!
//! Nothing here is checked beyond its type: references are checked where they are followed.

mod data;
mod materials;
mod nodes;

use serde::{Deserialize, Deserializer, de};

pub(super) use data::*;
pub(super) use materials::*;
pub(super) use nodes::*;

use crate::read::error::ReadError;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Document {
    pub asset: About,
    pub extensions_required: Vec<String>,
    pub extensions: DocumentExtensions,
    pub scene: Option<Whole>,
    pub scenes: Vec<Scene>,
    pub nodes: Vec<Node>,
    pub cameras: Vec<Camera>,
    pub skins: Vec<Skin>,
    pub meshes: Vec<Mesh>,
    pub accessors: Vec<Accessor>,
    pub buffer_views: Vec<View>,
    pub buffers: Vec<Buffer>,
    pub materials: Vec<Material>,
    pub textures: Vec<Texture>,
    pub samplers: Vec<Sampler>,
    pub images: Vec<Image>,
}

/// What every version of glTF has.
#[derive(Deserialize)]
pub(super) struct AnyVersion {
    pub asset: About,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct About {
    pub version: serde_json::Value,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct DocumentExtensions {
    #[serde(rename = "KHR_lights_punctual")]
    pub punctual: Lights,
}

/// An index, size or code. JSON may spell it `3.0` or `3e0`.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Whole(pub usize);

impl<'de> Deserialize<'de> for Whole {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        /// Low enough that an offset plus a count times a stride cannot overflow.
        const MAX: f64 = (1u64 << 48) as f64;
        let value = f64::deserialize(deserializer)?;
        if value.fract() == 0.0 && (0.0..=MAX).contains(&value) {
            return Ok(Self(value as usize));
        }
        Err(de::Error::custom(format!("{value:?} is not a possible index or count")))
    }
}

/// Something that a document keeps in an array.
pub(super) trait Entry: Sized {
    const ARRAY: &str;

    fn all(document: &Document) -> &[Self];

    fn fault(index: Whole, cause: impl Into<String>) -> ReadError {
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
    View: "bufferViews" in buffer_views,
    Buffer: "buffers" in buffers,
    Material: "materials" in materials,
    Texture: "textures" in textures,
    Sampler: "samplers" in samplers,
    Image: "images" in images,
}

impl Document {
    /// Follows a reference.
    pub fn get<T: Entry>(&self, index: Whole) -> Result<&T, ReadError> {
        let all = T::all(self);
        let missing = || format!("it is used, but out of range: the file has {}", all.len());
        all.get(index.0).ok_or_else(|| T::fault(index, missing()))
    }
}
