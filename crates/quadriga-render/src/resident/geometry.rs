//! Vertices and indices on a GPU, in pages that stay within any driver's limits.

use std::collections::BTreeMap;

use bytemuck::cast_slice;
use quadriga::Result;
use quadriga::gpu::{Access, Buffer, Gpu, Uploader};
use quadriga_scene::Chunk;

use crate::model::Model;

/// The buffers of a page are 32 MiB or less.
const PAGE_VERTICES: usize = 2 << 20;
const PAGE_INDICES: usize = 16 << 20;

/// Which attributes a chunk has besides positions and normals. Each has a buffer of its own, so
/// that a plain scan pays for none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Streams {
    pub colors: bool,
    /// How many sets of texture coordinates.
    pub uv_sets: usize,
}

impl Streams {
    pub fn of(chunk: &Chunk) -> Self {
        let uv_sets = [&chunk.uvs, &chunk.second_uvs].iter().filter(|uvs| !uvs.is_empty()).count();
        Self { colors: !chunk.colors.is_empty(), uv_sets }
    }

    pub fn is_textured(self) -> bool {
        self.uv_sets > 0
    }
}

#[derive(Default)]
pub(crate) struct Geometry {
    pub pages: Vec<Page>,
    /// By chunk number. Those of chunks that are not here mean nothing.
    pub places: Vec<Place>,
}

pub(crate) struct Page {
    /// In the order of [`vertex_data`]. A lone set of texture coordinates stands for both.
    pub vertices: Vec<Buffer>,
    pub indices: Buffer,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Place {
    pub page: usize,
    pub first_vertex: u32,
    pub first_index: u32,
}

/// The bytes of each vertex buffer that a chunk has.
fn vertex_data(chunk: &Chunk) -> impl Iterator<Item = &[u8]> {
    let all = [
        cast_slice(&chunk.vertices),
        cast_slice(&chunk.colors),
        cast_slice(&chunk.uvs),
        cast_slice(&chunk.second_uvs),
    ];
    all.into_iter().filter(|bytes: &&[u8]| !bytes.is_empty())
}

pub(super) fn bytes(chunk: &Chunk) -> u64 {
    (vertex_data(chunk).map(<[u8]>::len).sum::<usize>() + size_of_val(&chunk.indices[..])) as u64
}

impl Geometry {
    pub fn upload(gpu: &Gpu, model: &Model, chunks: &[usize]) -> Result<Self> {
        let mut places = vec![Place::default(); model.chunk_count()];
        let mut pages: Vec<Vec<&Chunk>> = Vec::new();
        // Where the next chunk of each kind goes.
        let mut ends: BTreeMap<Streams, Place> = BTreeMap::new();
        for &number in chunks {
            let chunk = model.chunk(number);
            let fits = |end: &Place| {
                end.first_vertex as usize + chunk.vertices.len() <= PAGE_VERTICES
                    && end.first_index as usize + chunk.indices.len() <= PAGE_INDICES
            };
            let mut place = ends.remove(&Streams::of(chunk)).filter(fits).unwrap_or_else(|| {
                pages.push(Vec::new());
                Place { page: pages.len() - 1, ..Place::default() }
            });
            pages[place.page].push(chunk);
            places[number] = place;
            place.first_vertex += chunk.vertices.len() as u32;
            place.first_index += chunk.indices.len() as u32;
            ends.insert(Streams::of(chunk), place);
        }

        let mut uploader = gpu.uploader()?;
        let pages = pages.iter().map(|chunks| {
            let mut join = |name, parts| joined(gpu, &mut uploader, name, parts);
            let stream =
                |nth| chunks.iter().filter_map(|chunk| vertex_data(chunk).nth(nth)).collect();
            let streams = 0..vertex_data(chunks[0]).count();
            let mut vertices =
                streams.map(|nth| join("vertices", stream(nth))).collect::<Result<Vec<_>>>()?;
            if Streams::of(chunks[0]).uv_sets == 1 {
                vertices.extend(vertices.last().cloned());
            }
            Ok(Page {
                vertices,
                indices: join(
                    "indices",
                    chunks.iter().map(|chunk| cast_slice(&chunk.indices)).collect(),
                )?,
            })
        });
        let pages = pages.collect::<Result<_>>()?;
        uploader.finish()?;
        Ok(Self { pages, places })
    }
}

fn joined(gpu: &Gpu, uploader: &mut Uploader, name: &str, parts: Vec<&[u8]>) -> Result<Buffer> {
    let bytes = parts.iter().map(|part| part.len() as u64).sum();
    let buffer = gpu.buffer(name, bytes, Access::GEOMETRY | Access::COPY_DESTINATION)?;
    let mut offset = 0;
    for part in parts {
        uploader.write(&buffer, offset, part)?;
        offset += part.len() as u64;
    }
    Ok(buffer)
}
