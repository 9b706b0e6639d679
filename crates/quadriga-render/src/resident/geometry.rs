//! Vertices and indices on a GPU, in pages that stay within any driver's limits.

use std::collections::BTreeMap;

use bytemuck::cast_slice;
use quadriga::Result;
use quadriga::gpu::{Access, Buffer, Gpu, Uploader};
use quadriga_scene::Chunk;

use crate::host_scene::HostScene;
use crate::variant::VertexStreams;

/// The buffers of a page are 32 MiB or less.
const PAGE_VERTICES: usize = 2 << 20;
const PAGE_INDICES: usize = 16 << 20;

#[derive(Default)]
pub(crate) struct Geometry {
    pub pages: Vec<Page>,
    /// These are indexed by chunk number, and mean nothing for chunks that the GPU does not hold.
    pub locations: Vec<ChunkLocation>,
}

pub(crate) struct Page {
    /// These are in the order of [`vertex_data`]. A lone set of texture coordinates is bound as
    /// both sets.
    pub vertices: Vec<Buffer>,
    pub indices: Buffer,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct ChunkLocation {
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
    pub fn upload(gpu: &Gpu, host: &HostScene, chunks: &[usize]) -> Result<Self> {
        let mut locations = vec![ChunkLocation::default(); host.chunk_count()];
        let mut pages: Vec<Vec<&Chunk>> = Vec::new();
        // This says where the next chunk of each kind goes.
        let mut ends: BTreeMap<VertexStreams, ChunkLocation> = BTreeMap::new();
        for &number in chunks {
            let chunk = host.chunk(number);
            let fits = |end: &ChunkLocation| {
                end.first_vertex as usize + chunk.vertices.len() <= PAGE_VERTICES
                    && end.first_index as usize + chunk.indices.len() <= PAGE_INDICES
            };
            let mut location =
                ends.remove(&VertexStreams::of(chunk)).filter(fits).unwrap_or_else(|| {
                    pages.push(Vec::new());
                    ChunkLocation { page: pages.len() - 1, ..ChunkLocation::default() }
                });
            pages[location.page].push(chunk);
            locations[number] = location;
            location.first_vertex += chunk.vertices.len() as u32;
            location.first_index += chunk.indices.len() as u32;
            ends.insert(VertexStreams::of(chunk), location);
        }

        let mut uploader = gpu.uploader()?;
        let pages = pages.iter().map(|chunks| {
            let mut join = |name, parts| upload_joined(gpu, &mut uploader, name, parts);
            let stream =
                |nth| chunks.iter().filter_map(|chunk| vertex_data(chunk).nth(nth)).collect();
            let streams = 0..vertex_data(chunks[0]).count();
            let mut vertices =
                streams.map(|nth| join("vertices", stream(nth))).collect::<Result<Vec<_>>>()?;
            if VertexStreams::of(chunks[0]).uv_sets == 1 {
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
        Ok(Self { pages, locations })
    }
}

fn upload_joined(
    gpu: &Gpu,
    uploader: &mut Uploader,
    name: &str,
    parts: Vec<&[u8]>,
) -> Result<Buffer> {
    let bytes = parts.iter().map(|part| part.len() as u64).sum();
    let buffer = gpu.buffer(name, bytes, Access::GEOMETRY | Access::COPY_DESTINATION)?;
    let mut offset = 0;
    for part in parts {
        uploader.write(&buffer, offset, part)?;
        offset += part.len() as u64;
    }
    Ok(buffer)
}
