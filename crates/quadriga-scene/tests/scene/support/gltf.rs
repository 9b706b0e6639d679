//! Builds glTF files.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytemuck::Pod;
use quadriga_scene::Scene;
use serde_json::{Value, json};

pub const SQUARE: [[f32; 3]; 4] = [[0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [0., 1., 0.]];
pub const SQUARE_INDICES: [[u16; 1]; 6] = [[0], [1], [2], [0], [2], [3]];

pub trait Component: Pod {
    const CODE: u32;
}

macro_rules! components {
    ($($type:ty = $code:literal),*) => {
        $(impl Component for $type { const CODE: u32 = $code; })*
    };
}
components!(i8 = 5120, u8 = 5121, i16 = 5122, u16 = 5123, u32 = 5125, f32 = 5126);

/// A document with one node, one mesh, one primitive and one buffer.
#[derive(Clone)]
pub struct Gltf {
    pub json: Value,
    pub buffer: Vec<u8>,
}

impl Gltf {
    pub fn empty() -> Self {
        let json = json!({
            "asset": {"version": "2.0"},
            "scenes": [{"nodes": [0]}],
            "nodes": [{"mesh": 0}],
            "meshes": [{"primitives": [{"attributes": {}}]}],
        });
        Self { json, buffer: Vec::new() }
    }

    pub fn unindexed(positions: &[[f32; 3]]) -> Self {
        let mut gltf = Self::empty();
        gltf.attribute("POSITION", positions);
        gltf
    }

    /// Its positions are accessor 0, and its indices accessor 1.
    pub fn indexed<T: Component>(positions: &[[f32; 3]], indices: &[[T; 1]]) -> Self {
        let mut gltf = Self::unindexed(positions);
        gltf.primitive()["indices"] = gltf.accessor(indices).into();
        gltf
    }

    pub fn square() -> Self {
        Self::indexed(&SQUARE, &SQUARE_INDICES)
    }

    /// Appends to one of the document's arrays, and returns the index.
    pub fn push(&mut self, array: &str, entry: Value) -> usize {
        let array = self.json.as_object_mut().unwrap().entry(array).or_insert(json!([]));
        let array = array.as_array_mut().unwrap();
        array.push(entry);
        array.len() - 1
    }

    pub fn view(&mut self, bytes: &[u8]) -> usize {
        let start = self.buffer.len();
        self.buffer.extend(bytes);
        self.buffer.resize(self.buffer.len().next_multiple_of(4), 0);
        self.push(
            "bufferViews",
            json!({"buffer": 0, "byteOffset": start, "byteLength": bytes.len()}),
        )
    }

    pub fn accessor<T: Component, const N: usize>(&mut self, elements: &[[T; N]]) -> usize {
        let view = self.view(bytemuck::cast_slice(elements.as_flattened()));
        let shape = match N {
            1 => "SCALAR".into(),
            16 => "MAT4".into(),
            _ => format!("VEC{N}"),
        };
        let accessor = json!({"bufferView": view, "componentType": T::CODE, "count": elements.len(), "type": shape});
        self.push("accessors", accessor)
    }

    /// Sets an attribute of the primitive, and returns its accessor.
    pub fn attribute<T: Component, const N: usize>(
        &mut self,
        name: &str,
        elements: &[[T; N]],
    ) -> &mut Value {
        let index = self.accessor(elements);
        self.primitive()["attributes"][name] = index.into();
        &mut self.json["accessors"][index]
    }

    pub fn primitive(&mut self) -> &mut Value {
        &mut self.json["meshes"][0]["primitives"][0]
    }

    /// Embeds an image file, and returns the index of a texture that uses it.
    pub fn texture(&mut self, file: &[u8]) -> usize {
        let view = self.view(file);
        let source = self.push("images", json!({"bufferView": view}));
        self.push("textures", json!({"source": source}))
    }

    /// The text, with the buffer at this address.
    pub fn text_with(&self, uri: &str) -> String {
        let mut json = self.json.clone();
        json["buffers"] = json!([{"byteLength": self.buffer.len(), "uri": uri}]);
        format!("{json:#}\n")
    }

    pub fn text(&self) -> String {
        self.text_with(&data_uri(&self.buffer))
    }

    pub fn glb(&self) -> Vec<u8> {
        let mut json = self.json.clone();
        json["buffers"] = json!([{"byteLength": self.buffer.len()}]);
        let mut text = json.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let word = |value: usize| (value as u32).to_le_bytes();
        let json_size = word(text.len());
        let buffer_size = word(self.buffer.len());
        let total = word(28 + text.len() + self.buffer.len());
        [
            b"glTF",
            &word(2)[..],
            &total,
            &json_size,
            b"JSON",
            &text,
            &buffer_size,
            b"BIN\0",
            &self.buffer,
        ]
        .concat()
    }

    #[track_caller]
    pub fn load(&self) -> Scene {
        super::load("a.glb", self.glb())
    }
}

pub fn data_uri(bytes: &[u8]) -> String {
    format!("data:application/octet-stream;base64,{}", STANDARD.encode(bytes))
}
