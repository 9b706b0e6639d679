//! The bytes behind a document. Each buffer is read, and each view decompressed, when first used.

use std::collections::HashMap;
use std::path::Path;
use std::sync::OnceLock;

use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use base64::{Engine, alphabet};
use percent_encoding::percent_decode_str;

use super::meshopt;
use super::schema::{Buffer, BufferView, Document, Entry, Integer};
use crate::read::cursor::quote;
use crate::read::error::ReadError;
use crate::read::input::read_bytes;
use crate::read::side_files::SideFiles;

type Lazy = OnceLock<Result<Vec<u8>, String>>;

pub(super) struct Buffers<'a> {
    pub document: &'a Document,
    pub folder: &'a Path,
    pub side_files: &'a SideFiles,
    /// The bytes in the side files of buffers, each file counted once.
    pub size_of_files: u64,
    buffers: Vec<Lazy>,
    /// For each buffer, the first one that names the same file, which holds the bytes for all.
    owners: Vec<usize>,
    decompressed_views: Vec<Lazy>,
}

impl<'a> Buffers<'a> {
    pub fn new(
        document: &'a Document,
        binary_chunk: Option<Vec<u8>>,
        folder: &'a Path,
        side_files: &'a SideFiles,
    ) -> Self {
        let mut buffers = vec![Lazy::new(); document.buffers.len()];
        if let (Some(chunk), [Buffer { uri: None }, ..]) = (binary_chunk, &document.buffers[..]) {
            buffers[0] = Ok(chunk).into();
        }
        let mut owners = Vec::from_iter(0..buffers.len());
        let mut first_owners = HashMap::new();
        for (owner, Buffer { uri }) in owners.iter_mut().zip(&document.buffers) {
            let uri = uri.as_deref().filter(|uri| !is_data_uri(uri));
            if let Some(path) = uri.and_then(|uri| side_files.find(uri, &[folder])) {
                *owner = *first_owners.entry(path.canonicalize().unwrap_or(path)).or_insert(*owner);
            }
        }
        let files = first_owners.keys().filter_map(|path| path.metadata().ok());
        Self {
            document,
            folder,
            side_files,
            size_of_files: files.map(|metadata| metadata.len()).sum(),
            buffers,
            owners,
            decompressed_views: vec![Lazy::new(); document.buffer_views.len()],
        }
    }

    pub fn view(&self, index: Integer) -> Result<&[u8], ReadError> {
        let view: &BufferView = self.document.get(index)?;
        let slice = |buffer: Integer, Integer(start), Integer(length)| {
            let bytes = self.buffer(buffer)?;
            bytes.get(start..start + length).ok_or_else(|| {
                let end = start + length;
                let size = bytes.len();
                let cause = format!(
                    "it ends at byte {end}, but buffer {} is cut short at {size}",
                    buffer.0
                );
                BufferView::error(index, cause)
            })
        };
        let Some(packed) = &view.extensions.meshopt else {
            return slice(view.buffer, view.byte_offset, view.byte_length);
        };
        let bytes = slice(packed.buffer, packed.byte_offset, packed.byte_length)?;
        let unpacked =
            self.decompressed_views[index.0].get_or_init(|| meshopt::decode(packed, bytes));
        unpacked.as_deref().map_err(|cause| BufferView::error(index, cause))
    }

    fn buffer(&self, index: Integer) -> Result<&[u8], ReadError> {
        let Buffer { uri } = self.document.get(index)?;
        let read = || {
            let uri = uri.as_deref().ok_or("it has neither a URI nor a binary chunk")?;
            data_uri(uri).unwrap_or_else(|| {
                let path = self.side_files.find(uri, &[self.folder]);
                let path = path.ok_or_else(|| format!("the file {} was not found", quote(uri)))?;
                read_bytes(&path).map_err(|error| error.in_file(&path).to_string())
            })
        };
        self.buffers[self.owners[index.0]]
            .get_or_init(read)
            .as_deref()
            .map_err(|cause| Buffer::error(index, cause))
    }
}

/// Records as source files all the buffers and images that a document names, used or not.
pub(super) fn record_side_files(document: &Document, folder: &Path, side_files: &SideFiles) {
    let buffers = document.buffers.iter().map(|buffer| &buffer.uri);
    let images = document.images.iter().map(|image| &image.uri);
    for uri in buffers.chain(images).flatten().filter(|uri| !is_data_uri(uri)) {
        side_files.find(uri, &[folder]);
    }
}

fn is_data_uri(uri: &str) -> bool {
    uri.get(..5).is_some_and(|scheme| scheme.eq_ignore_ascii_case("data:"))
}

/// The content of a `data:` URI, or `None` if `uri` is of another kind.
pub(super) fn data_uri(uri: &str) -> Option<Result<Vec<u8>, String>> {
    const LENIENT: GeneralPurposeConfig = GeneralPurposeConfig::new()
        .with_decode_allow_trailing_bits(true)
        .with_decode_padding_mode(DecodePaddingMode::Indifferent);
    if !is_data_uri(uri) {
        return None;
    }
    let (kind, content) = uri.split_once(',').unwrap_or((uri, ""));
    if !kind.to_ascii_lowercase().ends_with(";base64") {
        return Some(Ok(percent_decode_str(content).collect()));
    }
    let base64 = GeneralPurpose::new(&alphabet::STANDARD, LENIENT);
    let decoded = base64.decode(content).or_else(|_| {
        let unwrapped = percent_decode_str(content).filter(|byte| !byte.is_ascii_whitespace());
        base64.decode(unwrapped.collect::<Vec<u8>>())
    });
    Some(decoded.map_err(|_| "its data URI is not valid base64".into()))
}
