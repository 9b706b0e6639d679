//! Buffer views packed by `EXT_meshopt_compression` or `KHR_meshopt_compression`.

use bytemuck::{Pod, cast_slice, pod_collect_to_vec};

use super::schema::Meshopt;
use crate::read::cursor::quote;

/// No codec packs more bytes than this into one.
const MAX_RATIO: usize = 1024;

/// The bytes that a view unpacks to, or `None` if it claims more than it could hold.
pub(super) fn unpacked_size(view: &Meshopt) -> Option<usize> {
    let size = view.count.0.checked_mul(view.byte_stride.0)?;
    (size <= view.byte_length.0 * MAX_RATIO).then_some(size)
}

/// Checks everything that the C++ decoder takes on trust, and then decodes.
pub(super) fn decode(view: &Meshopt, packed: &[u8]) -> Result<Vec<u8>, String> {
    let count = view.count.0;
    let stride = view.byte_stride.0;
    if unpacked_size(view).is_none() {
        return Err(format!("{} bytes of meshopt data cannot hold {count} items", packed.len()));
    }
    let is_triangles = count.is_multiple_of(3);
    let decoded = match (view.mode.as_str(), stride) {
        ("ATTRIBUTES", 4..=256) if stride.is_multiple_of(4) => vertices(packed, count, stride / 4),
        ("TRIANGLES", 2) if is_triangles => {
            bytes(meshopt::decode_index_buffer::<u16>(packed, count))
        }
        ("TRIANGLES", 4) if is_triangles => {
            bytes(meshopt::decode_index_buffer::<u32>(packed, count))
        }
        ("INDICES", 2) => bytes(meshopt::decode_index_sequence::<u16>(packed, count)),
        ("INDICES", 4) => bytes(meshopt::decode_index_sequence::<u32>(packed, count)),
        (mode, _) => {
            return Err(format!(
                "meshopt has no mode {} for {count} items of {stride} bytes",
                quote(mode)
            ));
        }
    };
    let decoded = decoded.ok_or("its meshopt data is damaged")?;
    Ok(match (view.filter.as_deref().unwrap_or("NONE"), stride) {
        ("NONE", _) => decoded,
        ("OCTAHEDRAL", 4) => filtered(&decoded, meshopt::decode_filter_oct::<i8>),
        ("OCTAHEDRAL", 8) => filtered(&decoded, meshopt::decode_filter_oct::<i16>),
        ("QUATERNION", 8) => filtered(&decoded, meshopt::decode_filter_quat),
        ("EXPONENTIAL", 4..) => filtered(&decoded, meshopt::decode_filter_exp::<1>),
        ("COLOR", 4) => filtered(&decoded, meshopt::decode_filter_color::<u8>),
        ("COLOR", 8) => filtered(&decoded, meshopt::decode_filter_color::<u16>),
        (filter, _) => {
            return Err(format!(
                "meshopt has no filter {} for items of {stride} bytes",
                quote(filter)
            ));
        }
    })
}

fn bytes<T: Pod>(decoded: meshopt::Result<Vec<T>>) -> Option<Vec<u8>> {
    Some(cast_slice(&decoded.ok()?).to_vec())
}

fn filtered<T: Pod>(bytes: &[u8], filter: fn(&mut [T])) -> Vec<u8> {
    let mut items: Vec<T> = pod_collect_to_vec(bytes);
    filter(&mut items);
    cast_slice(&items).to_vec()
}

/// The safe decoder takes its stride from a type, so each stride needs one.
fn vertices(packed: &[u8], count: usize, words: usize) -> Option<Vec<u8>> {
    #[derive(Clone)]
    #[repr(transparent)]
    struct Vertex<const WORDS: usize>([[u8; 4]; WORDS]);

    impl<const WORDS: usize> Default for Vertex<WORDS> {
        fn default() -> Self {
            Self([[0; 4]; WORDS])
        }
    }

    fn decode<const WORDS: usize>(packed: &[u8], count: usize) -> Option<Vec<u8>> {
        let vertices = meshopt::decode_vertex_buffer::<Vertex<WORDS>>(packed, count).ok()?;
        let words: Vec<_> = vertices.into_iter().map(|vertex| vertex.0).collect();
        Some(words.into_flattened().into_flattened())
    }

    macro_rules! by_size {
        ($($words:literal)*) => {
            match words {
                $($words => decode::<$words>(packed, count),)*
                _ => None,
            }
        };
    }
    by_size!(
        1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32
        33 34 35 36 37 38 39 40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58 59 60 61 62 63 64
    )
}
