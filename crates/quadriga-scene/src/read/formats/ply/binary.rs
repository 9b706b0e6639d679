//! The body of a binary PLY file. Records vary in length, so one thread reads them in order.

use std::io::Read;

use super::geometry::MeshBuilder;
use super::header::{Element, Encoding, Header, Property, Scalar};
use super::record::{Record, ValueStream};
use crate::read::error::ReadError;

/// How many bytes after the last record are looked at, to tell padding from more records.
const TRAILER_BYTES: usize = 64;
/// A face that is a count of 3 in one byte, and three 32-bit indices.
const TRIANGLE_BYTES: usize = 13;

/// What to keep of the records.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Keep {
    All,
    /// They are only checked.
    Nothing,
}

/// Whether the file is too small for every face to be at least a triangle. That is allowed, but
/// nearly always means that it is cut short.
pub(super) fn is_suspiciously_small(header: &Header, file_size: u64) -> bool {
    let bytes = |element: &Element| {
        let items = if element.name == "face" { 3 } else { 0 };
        element.count.saturating_mul(record_size(element, items))
    };
    header.elements.iter().map(bytes).fold(0, u64::saturating_add) > file_size
}

/// The size of a record whose lists each have so many items.
fn record_size(element: &Element, items: usize) -> u64 {
    let size = |&Property { length, value, .. }: &Property| {
        length.map_or(value.size(), |length| length.size() + items * value.size())
    };
    element.properties.iter().map(size).sum::<usize>() as u64
}

/// Returns whether more than padding follows the records that the header counts.
pub(super) fn read(
    mut input: impl Read,
    file_size: u64,
    header: &Header,
    block_size: usize,
    keep: Keep,
    geometry: &mut MeshBuilder,
) -> Result<bool, ReadError> {
    check_counts(header, file_size)?;
    let big_endian = header.encoding == Encoding::BigEndian;
    let mut window = Vec::new();
    let mut consumed = 0;
    for element in header.elements.iter().filter(|element| !element.properties.is_empty()) {
        let mut record = Record::new(element);
        let mut done = 0;
        loop {
            let mut bytes = Bytes { rest: &window[consumed..], big_endian, wanted: 0 };
            read_records(&mut bytes, element, &mut record, &mut done, geometry)
                .map_err(|cause| ReadError::record(&element.name, done, cause))?;
            let left = bytes.rest.len();
            let wanted = bytes.wanted;
            consumed = window.len() - left;
            if done == element.count {
                break;
            }
            if keep == Keep::Nothing {
                geometry.clear();
            }
            window.drain(..std::mem::take(&mut consumed));
            let more = wanted.max(block_size.max(left) as u64);
            if wanted > file_size || input.by_ref().take(more).read_to_end(&mut window)? == 0 {
                return Err(element.cut_short(done));
            }
        }
    }
    input.take(TRAILER_BYTES as u64).read_to_end(&mut window)?;
    Ok(window[consumed..].iter().take(TRAILER_BYTES).any(|byte| !b"\0\t\n\r \x1a".contains(byte)))
}

/// Refuses at once the counts that the file could not hold even if all its lists were empty.
fn check_counts(header: &Header, mut room: u64) -> Result<(), ReadError> {
    for element in &header.elements {
        room = room.checked_sub(element.count.saturating_mul(record_size(element, 0))).ok_or_else(|| {
            let Element { name, count, .. } = element;
            ReadError::file(format!(
                "the file is cut short: it has no room for the {count} {name} records in its header"
            ))
        })?;
    }
    Ok(())
}

/// Reads the records that lie wholly within `bytes`.
fn read_records(
    bytes: &mut Bytes,
    element: &Element,
    record: &mut Record,
    done: &mut u64,
    geometry: &mut MeshBuilder,
) -> Result<(), String> {
    let has_plain_faces =
        element.name == "face" && record.is_plain_index_list() && !bytes.big_endian;
    if element.name == "vertex" && record.is_plain_position() && !bytes.big_endian {
        let positions = at_most(bytes.rest.as_chunks::<12>().0, element.count - *done);
        geometry.add_positions(positions.iter().map(|bytes| words(bytes).map(f32::from_bits)));
        bytes.rest = &bytes.rest[size_of_val(positions)..];
        *done += positions.len() as u64;
    }
    while *done < element.count {
        if has_plain_faces {
            let faces =
                at_most(bytes.rest.as_chunks::<TRIANGLE_BYTES>().0, element.count - *done).iter();
            let triangles =
                faces.map_while(|[sides, indices @ ..]| (*sides == 3).then(|| words(indices)));
            let added = geometry.add_triangles(triangles);
            bytes.rest = &bytes.rest[TRIANGLE_BYTES * added..];
            *done += added as u64;
        }
        let start = bytes.rest;
        if *done == element.count || record.read(bytes).is_none() {
            bytes.rest = start;
            break;
        }
        geometry.add(&element.name, record)?;
        *done += 1;
    }
    Ok(())
}

fn at_most<T>(records: &[T], count: u64) -> &[T] {
    &records[..count.min(records.len() as u64) as usize]
}

fn words(bytes: &[u8; 12]) -> [u32; 3] {
    bytemuck::cast::<_, [u32; 3]>(*bytes).map(u32::from_le)
}

struct Bytes<'a> {
    rest: &'a [u8],
    big_endian: bool,
    /// The size of a list that did not fit.
    wanted: u64,
}

impl Bytes<'_> {
    /// The next `N` bytes, least significant first.
    #[inline(always)]
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (&(mut bytes), rest) = self.rest.split_first_chunk()?;
        self.rest = rest;
        if self.big_endian {
            bytes.reverse();
        }
        Some(bytes)
    }
}

impl ValueStream for Bytes<'_> {
    #[inline(always)]
    fn next(&mut self, scalar: Scalar) -> Option<f64> {
        Some(match scalar {
            Scalar::I8 => i8::from_le_bytes(self.take()?).into(),
            Scalar::U8 => u8::from_le_bytes(self.take()?).into(),
            Scalar::I16 => i16::from_le_bytes(self.take()?).into(),
            Scalar::U16 => u16::from_le_bytes(self.take()?).into(),
            Scalar::I32 => i32::from_le_bytes(self.take()?).into(),
            Scalar::U32 => u32::from_le_bytes(self.take()?).into(),
            Scalar::I64 => i64::from_le_bytes(self.take()?) as f64,
            Scalar::U64 => u64::from_le_bytes(self.take()?) as f64,
            Scalar::F32 => f32::from_le_bytes(self.take()?).into(),
            Scalar::F64 => f64::from_le_bytes(self.take()?),
        })
    }

    fn list_length(&mut self, length: Scalar, item: Scalar) -> Option<usize> {
        let length = self.next(length)?;
        let size = if length >= 0.0 {
            (length as u64).saturating_mul(item.size() as u64)
        } else {
            u64::MAX
        };
        if size > self.rest.len() as u64 {
            self.wanted = size;
            return None;
        }
        Some(length as usize)
    }
}
