//! From a `.gltf` or `.glb` file to its document and its binary chunk.

use std::io::Read;

use encoding_rs::WINDOWS_1252;

use super::schema::{AnyVersion, Asset, Document};
use crate::read::error::ReadError;
use crate::read::input::InputFile;

pub(in crate::read::formats) const GLB_MAGIC: &[u8] = b"glTF";

pub(super) fn open(input: InputFile) -> Result<(Document, Option<Vec<u8>>), ReadError> {
    if input.head().starts_with(GLB_MAGIC) {
        return open_binary(input);
    }
    if !input.is_text() || !input.head_holds("{") {
        return Err(ReadError::file("not a glTF file: it starts with neither `{` nor `glTF`"));
    }
    let mut text = Vec::new();
    input.into_text().read_to_end(&mut text)?;
    Ok((parse(&text)?, None))
}

fn open_binary(mut input: InputFile) -> Result<(Document, Option<Vec<u8>>), ReadError> {
    // The file starts with its magic, version and length, and then the length and type of a chunk.
    const HEADER_BYTES: u32 = 20;
    const CHUNK_HEADER_BYTES: u32 = 8;
    let mut left = input.len();
    let mut take = |length: u32, part: &str| {
        let cause =
            format!("the file is cut short: {part} takes {length} bytes, and {left} are left");
        left = left.checked_sub(length.into()).ok_or_else(|| ReadError::file(cause))?;
        let mut bytes = vec![0; length as usize];
        input.read_exact(&mut bytes)?;
        Ok::<_, ReadError>(bytes)
    };
    let word = |bytes: &[u8], nth: usize| u32::from_le_bytes(bytes.as_chunks().0[nth]);

    let header = take(HEADER_BYTES, "its header")?;
    if word(&header, 1) != 2 {
        return Err(other_version(word(&header, 1)));
    }
    if !header.ends_with(b"JSON") {
        return Err(ReadError::file("its first chunk is not JSON"));
    }
    let json = take(word(&header, 3), "its JSON chunk")?;
    let document = parse(&json)?;
    // What lies beyond the length in the header is no chunk.
    let mut counted =
        u64::from(word(&header, 2)).saturating_sub(u64::from(HEADER_BYTES) + json.len() as u64);
    while counted >= u64::from(CHUNK_HEADER_BYTES) {
        let header = take(CHUNK_HEADER_BYTES, "a chunk's header")?;
        let chunk = take(word(&header, 0), "its binary chunk")?;
        if header.ends_with(b"BIN\0") {
            return Ok((document, Some(chunk)));
        }
        counted = counted.saturating_sub(u64::from(CHUNK_HEADER_BYTES) + chunk.len() as u64);
    }
    Ok((document, None))
}

fn parse(text: &[u8]) -> Result<Document, ReadError> {
    let text = match str::from_utf8(text) {
        Ok(text) => text.into(),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(text).0,
    };
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\0');
    let parsed = serde_json::from_str::<Document>(text).or_else(|error| {
        if error.is_syntax() {
            serde_json::from_slice(&respell(text.as_bytes()))
        } else {
            Err(error)
        }
    });
    match parsed {
        Ok(document) => check_version(&document.asset).map(|()| document),
        Err(error) => {
            // Version 1 has objects where version 2 has arrays.
            if let Ok(AnyVersion { asset }) = serde_json::from_str(text) {
                check_version(&asset)?;
            }
            let cause =
                if error.is_eof() { "the file is cut short".into() } else { describe(&error) };
            Err(ReadError::line(error.line() as u64, cause))
        }
    }
}

fn describe(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&message[..], |(cause, _)| cause);
    format!("column {}: {}", error.column(), cause.chars().take(200).collect::<String>())
}

fn check_version(asset: &Asset) -> Result<(), ReadError> {
    let version = asset.version.to_string();
    match version.trim_matches('"').split('.').next().and_then(|major| major.parse().ok()) {
        Some(2) | None => Ok(()),
        Some(major) => Err(other_version(major)),
    }
}

fn other_version(major: u32) -> ReadError {
    ReadError::file(format!("this is glTF {major}; convert it to glTF 2"))
}

/// Spells as JSON does the numbers that scripts write otherwise: `.5`, `+1`, `1.` and `NaN`.
fn respell(mut text: &[u8]) -> Vec<u8> {
    let is_in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
    let mut json = Vec::with_capacity(text.len());
    while let Some(&first) = text.first() {
        let length = if first == b'"' {
            let mut end = 1;
            while text.get(end).is_some_and(|&byte| byte != b'"') {
                end += if text[end] == b'\\' { 2 } else { 1 };
            }
            text.len().min(end + 1)
        } else {
            text.iter().take_while(is_in_word).count().max(1)
        };
        let token;
        (token, text) = text.split_at(length);
        match fast_float2::parse::<f64, _>(token) {
            Ok(value) if value.is_finite() => json.extend(format!("{value:?}").bytes()),
            Ok(_) => json.extend(b"null"),
            Err(_) => json.extend(token),
        }
    }
    json
}
