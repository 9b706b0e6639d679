//! An open file: its first bytes, its text encoding, and the progress of reading it.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Take};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::error::ReadError;

/// A regular file that reports its progress as it is read.
///
/// Files are streamed rather than mapped: mapped pages would count towards the peak memory, and a
/// file that shrinks meanwhile would kill the process.
pub(super) struct InputFile<'a> {
    head: Vec<u8>,
    /// How much of `head` has been read.
    served: usize,
    rest: Take<File>,
    len: u64,
    on_progress: &'a (dyn Fn(u64) + Sync),
}

impl<'a> InputFile<'a> {
    const HEAD_SIZE: usize = 512;

    pub fn open(path: &Path, on_progress: &'a (dyn Fn(u64) + Sync)) -> Result<Self, ReadError> {
        // This is checked first, because opening a pipe would block.
        let metadata = path.metadata()?;
        if !metadata.is_file() {
            return Err(ReadError::file("not a regular file"));
        }
        // The kernel's own files claim to be empty, and reading some of them never ends.
        let mut rest = File::open(path)?.take(metadata.len());
        let mut head = Vec::with_capacity(Self::HEAD_SIZE);
        rest.by_ref().take(Self::HEAD_SIZE as u64).read_to_end(&mut head)?;
        if head.starts_with(b"version https://git-lfs") {
            return Err(ReadError::file(
                "this is a Git LFS pointer; run `git lfs pull` to fetch the file",
            ));
        }
        Ok(Self { head, served: 0, rest, len: metadata.len(), on_progress })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn head(&self) -> &[u8] {
        &self.head
    }

    /// Whether the file begins as text does.
    pub fn is_text(&self) -> bool {
        !self.head_text().trim_end_matches('\0').contains('\0')
    }

    /// Whether the file, read as text, begins with this word in either case.
    pub fn starts_with_word(&self, word: &str) -> bool {
        self.head_text()
            .split_whitespace()
            .next()
            .is_some_and(|first| first.eq_ignore_ascii_case(word))
    }

    /// Whether the first lines hold `word`, which is given in lower case, in either case.
    pub fn head_holds(&self, word: &str) -> bool {
        self.head_text().to_ascii_lowercase().contains(word)
    }

    fn head_text(&self) -> Cow<'_, str> {
        self.utf16().unwrap_or(WINDOWS_1252).decode(&self.head).0
    }

    fn utf16(&self) -> Option<&'static Encoding> {
        match self.head[..] {
            [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
            [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
            _ => None,
        }
    }

    pub fn into_bytes(mut self) -> Result<Vec<u8>, ReadError> {
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(self.len as usize).map_err(io::Error::from)?;
        self.read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// The content with no byte-order mark, and UTF-16 turned into UTF-8. Other bytes are unchanged.
    pub fn into_text(mut self) -> Box<dyn Read + Send + 'a> {
        const UTF8_MARK: &[u8] = "\u{feff}".as_bytes();
        if let Some(encoding) = self.utf16() {
            return Box::new(
                DecodeReaderBytesBuilder::new()
                    .encoding(Some(encoding))
                    .strip_bom(true)
                    .build(self),
            );
        }
        if self.head.starts_with(UTF8_MARK) {
            self.served = UTF8_MARK.len();
        }
        Box::new(self)
    }
}

impl Read for InputFile<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match &self.head[self.served..] {
            [] => self.rest.read(buffer)?,
            mut head => head.read(buffer).inspect(|count| self.served += count)?,
        };
        (self.on_progress)(count as u64);
        Ok(count)
    }
}

/// Reads a whole text file that is small beside a model.
pub(super) fn read_text(path: &Path) -> Result<Vec<u8>, ReadError> {
    let input = InputFile::open(path, &|_| {})?;
    if !input.is_text() {
        return Err(ReadError::file("not a text file"));
    }
    let mut text = Vec::new();
    input.into_text().read_to_end(&mut text)?;
    Ok(text)
}

/// Reads a whole side file.
pub(super) fn read_bytes(path: &Path) -> Result<Vec<u8>, ReadError> {
    InputFile::open(path, &|_| {})?.into_bytes()
}

/// A name from a file: UTF-8 if it is valid as such, and otherwise Windows-1252.
pub(super) fn decode_name(bytes: &[u8]) -> String {
    match str::from_utf8(bytes) {
        Ok(name) => name.to_owned(),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned(),
    }
}

pub(super) fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}
