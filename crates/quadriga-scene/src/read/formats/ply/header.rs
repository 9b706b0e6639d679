//! The PLY header: the encoding, and the layout of each element's records.

use std::io::BufRead;

use crate::read::blocks::blank_out_invisibles;
use crate::read::cursor::{Cursor, quote};
use crate::read::error::ReadError;
use crate::read::input::decode_name;

const MAX_HEADER: usize = 16 << 20;

pub(super) struct Header {
    pub encoding: Encoding,
    pub elements: Vec<Element>,
    pub texture_files: Vec<String>,
    pub lines: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Encoding {
    Ascii,
    LittleEndian,
    BigEndian,
}

/// Names are in lower case.
pub(super) struct Element {
    pub name: String,
    pub count: u64,
    pub properties: Vec<Property>,
}

impl Element {
    /// The error of a file that ends after `done` of this element's records.
    pub fn cut_short(&self, done: u64) -> ReadError {
        ReadError::record(
            &self.name,
            done,
            format!("the file is cut short: its header counts {}", self.count),
        )
    }
}

pub(super) struct Property {
    pub name: String,
    /// The type of the length, if this is a list.
    pub length: Option<Scalar>,
    pub value: Scalar,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

impl Scalar {
    fn parse(word: &[u8]) -> Result<Self, String> {
        Ok(match &word.to_ascii_lowercase()[..] {
            b"char" | b"int8" => Self::I8,
            b"uchar" | b"uint8" => Self::U8,
            b"short" | b"int16" => Self::I16,
            b"ushort" | b"uint16" => Self::U16,
            b"int" | b"int32" => Self::I32,
            b"uint" | b"uint32" => Self::U32,
            b"int64" => Self::I64,
            b"uint64" => Self::U64,
            b"float" | b"float32" => Self::F32,
            b"double" | b"float64" => Self::F64,
            _ => return Err(format!("{} is not a PLY type", quote(word))),
        })
    }

    pub fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }
}

impl Header {
    /// Reads up to the first byte of data.
    pub fn read(input: &mut impl BufRead) -> Result<Self, ReadError> {
        let mut header = Self {
            encoding: Encoding::Ascii,
            elements: Vec::new(),
            texture_files: Vec::new(),
            lines: 0,
        };
        let mut lines = Lines { input, bytes: 0, ends_in_return: None };
        let mut has_magic = false;
        let mut buffer = [0; 16];
        loop {
            header.lines += 1;
            let Some(mut line) = lines.next()? else {
                return Err(ReadError::line(
                    header.lines,
                    "the file is cut short: the header has no `end_header`",
                ));
            };
            blank_out_invisibles(&mut line);
            let mut cursor = Cursor::new(&line);
            match cursor.keyword(&mut buffer) {
                b"" => {}
                b"ply" => has_magic = true,
                _ if !has_magic => {
                    return Err(ReadError::file("not a PLY file: it does not start with `ply`"));
                }
                b"end_header" => return Ok(header),
                keyword => header
                    .parse_line(keyword, &mut cursor)
                    .map_err(|cause| ReadError::line(header.lines, cause))?,
            }
        }
    }

    fn parse_line(&mut self, keyword: &[u8], cursor: &mut Cursor) -> Result<(), String> {
        let next_word = |cursor: &mut Cursor| decode_name(cursor.word()).to_ascii_lowercase();
        match keyword {
            b"format" => {
                self.encoding = match next_word(cursor).as_str() {
                    "ascii" => Encoding::Ascii,
                    "binary_little_endian" => Encoding::LittleEndian,
                    "binary_big_endian" => Encoding::BigEndian,
                    other => return Err(format!("{} is not a PLY format", quote(other))),
                }
            }
            b"element" => {
                let name = next_word(cursor);
                let count = next_word(cursor);
                let count =
                    count.parse().map_err(|_| format!("{} is not a count", quote(count)))?;
                self.elements.push(Element { name, count, properties: Vec::new() });
            }
            b"property" => {
                let element =
                    self.elements.last_mut().ok_or("a property comes before any element")?;
                let (length, value) = match cursor.word() {
                    word if word.eq_ignore_ascii_case(b"list") => {
                        (Some(Scalar::parse(cursor.word())?), cursor.word())
                    }
                    word => (None, word),
                };
                element.properties.push(Property {
                    length,
                    value: Scalar::parse(value)?,
                    name: next_word(cursor),
                });
            }
            b"comment" if cursor.word().eq_ignore_ascii_case(b"TextureFile") => {
                self.texture_files.push(cursor.name())
            }
            _ => {}
        }
        Ok(())
    }
}

/// Splits lines without taking a byte too many: binary data may well start with a line feed.
struct Lines<'a, R> {
    input: &'a mut R,
    bytes: usize,
    /// Whether lines end in a lone CR, as the first one shows.
    ends_in_return: Option<bool>,
}

impl<R: BufRead> Lines<'_, R> {
    fn next(&mut self) -> Result<Option<Vec<u8>>, ReadError> {
        let mut line = Vec::new();
        while let Some(&byte) = self.input.fill_buf()?.first() {
            self.input.consume(1);
            self.bytes += 1;
            match byte {
                _ if self.bytes > MAX_HEADER => {
                    return Err(ReadError::file("the header has no `end_header`"));
                }
                b'\n' | b'\r' => {
                    let feed_follows = byte == b'\r' && self.input.fill_buf()?.starts_with(b"\n");
                    let ends_in_return =
                        *self.ends_in_return.get_or_insert(byte == b'\r' && !feed_follows);
                    self.input.consume(usize::from(feed_follows && !ends_in_return));
                    return Ok(Some(line));
                }
                _ => line.push(byte),
            }
        }
        Ok((!line.is_empty()).then_some(line))
    }
}
