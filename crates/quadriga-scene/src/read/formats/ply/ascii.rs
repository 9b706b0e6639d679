//! The body of an ASCII PLY file: numbers are parsed in parallel, and given meaning in order.

use std::io::Read;

use super::geometry::MeshBuilder;
use super::header::{Element, Header, Scalar};
use super::record::{Record, ValueStream};
use crate::read::blocks::parse_lines;
use crate::read::cursor::Cursor;
use crate::read::error::ReadError;

/// Returns whether more records follow than the header counts.
pub(super) fn read(
    text: impl Read + Send,
    header: &Header,
    block_size: usize,
    geometry: &mut MeshBuilder,
) -> Result<bool, ReadError> {
    let mut elements = header
        .elements
        .iter()
        .filter(|element| element.count > 0 && !element.properties.is_empty());
    let mut start_next = || {
        elements.next().map(|element| OpenElement {
            element,
            record: Record::new(element),
            done: 0,
        })
    };
    let mut current = start_next();
    let mut has_surplus = false;
    let mut has_remark = false;

    parse_lines(
        text,
        block_size,
        header.lines + 1,
        |cursor| Ok(Rows::parse(cursor)),
        |rows, first_line| {
            let mut start = 0;
            for &end in &rows.ends {
                let Some(OpenElement { element, record, done }) = &mut current else {
                    has_surplus |= !has_remark;
                    break;
                };
                let error = |cause| ReadError::record(&element.name, *done, cause);
                record
                    .read(&mut &rows.values[start..end])
                    .ok_or_else(|| error("its line has too few values".into()))?;
                geometry.add(&element.name, record).map_err(error)?;
                start = end;
                *done += 1;
                if *done == element.count {
                    current = start_next();
                }
            }
            // Some writers sign off with a remark.
            has_remark |= rows.error.is_some();
            match rows.error.filter(|_| current.is_some()) {
                Some(LineError { line, cause }) => Err(ReadError::line(first_line + line, cause)),
                None => Ok(()),
            }
        },
    )?;
    match current {
        Some(OpenElement { element, done, .. }) => Err(element.cut_short(done)),
        None => Ok(has_surplus),
    }
}

/// The element whose records are being read.
struct OpenElement<'a> {
    element: &'a Element,
    record: Record,
    /// How many of its records have been read.
    done: u64,
}

/// The numbers on the lines of a block, up to the first error.
#[derive(Default)]
struct Rows {
    values: Vec<f64>,
    /// Where each line that is not blank ends in `values`.
    ends: Vec<usize>,
    error: Option<LineError>,
}

struct LineError {
    /// It counts from the first line of the block, which is 0.
    line: u64,
    cause: String,
}

impl Rows {
    fn parse(cursor: &mut Cursor) -> Self {
        let mut rows = Self::default();
        while cursor.find_word() {
            let start = rows.values.len();
            while cursor.has_word() {
                let mut before = cursor.clone();
                match cursor.number() {
                    Ok(value) => rows.values.push(value),
                    Err(_) if before.word().eq_ignore_ascii_case(b"comment") => break,
                    Err(cause) => {
                        rows.error =
                            Some(LineError { line: cursor.lines_before(cursor.offset()), cause });
                        return rows;
                    }
                }
            }
            if rows.values.len() > start {
                rows.ends.push(rows.values.len());
            }
            cursor.rest_of_line();
        }
        rows
    }
}

impl ValueStream for &[f64] {
    fn next(&mut self, _: Scalar) -> Option<f64> {
        self.split_off_first().copied()
    }

    fn list_length(&mut self, length: Scalar, _: Scalar) -> Option<usize> {
        let length = self.next(length)?;
        (0.0..=self.len() as f64).contains(&length).then_some(length as usize)
    }
}
