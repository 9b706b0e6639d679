//! The texture statements of MTL, with their options.

use std::ops::Range;

use glam::{Affine2, Mat2, Vec2};

use crate::Wrap;
use crate::read::cursor::Cursor;

pub(super) struct MapStatement {
    pub file: String,
    pub wrap: Wrap,
    pub transform: Affine2,
    pub bump_scale: f32,
}

impl MapStatement {
    /// Options may come before or after the file's name, which may hold spaces.
    pub fn parse(cursor: &mut Cursor) -> Option<Self> {
        let mut scale = Vec2::ONE;
        let mut offset = Vec2::ZERO;
        let mut wrap = Wrap::Repeat;
        let mut bump_scale = 1.0;
        let line = cursor.name();
        let mut name = None::<Range<usize>>;
        let cursor = &mut Cursor::new(line.as_bytes());
        while cursor.find_word() {
            let start = cursor.offset();
            // What is left of the line has no comment, so a `#` belongs to the name.
            let word = if cursor.eat(b'#') { b"#" } else { cursor.word() };
            match &word.to_ascii_lowercase()[..] {
                b"-s" => scale = option_values(cursor, scale),
                b"-o" => offset = option_values(cursor, offset),
                b"-bm" => bump_scale = option_values(cursor, Vec2::ONE).x,
                b"-t" | b"-mm" | b"-boost" | b"-texres" => _ = option_values(cursor, Vec2::ZERO),
                b"-clamp" => {
                    wrap = if cursor.word().eq_ignore_ascii_case(b"on") {
                        Wrap::Clamp
                    } else {
                        Wrap::Repeat
                    }
                }
                b"-blendu" | b"-blendv" | b"-cc" | b"-imfchan" | b"-type" | b"-colorspace" => {
                    _ = cursor.word()
                }
                _ => name.get_or_insert(start..start).end = cursor.offset(),
            }
        }
        // The options count v from the bottom of the image, and chunks from the top.
        let translation = Vec2::new(offset.x, 1.0 - scale.y - offset.y);
        let transform = Affine2::from_mat2_translation(Mat2::from_diagonal(scale), translation);
        Some(Self { file: line.get(name?)?.to_owned(), wrap, transform, bump_scale })
    }
}

/// Reads an option's one to three numbers, of which the first two replace those of `values`.
fn option_values(cursor: &mut Cursor, values: Vec2) -> Vec2 {
    let mut values = values.extend(0.0);
    for axis in 0..3 {
        let mut ahead = cursor.clone();
        let Some(value) =
            ahead.number().ok().map(|value| value as f32).filter(|value| value.is_finite())
        else {
            break;
        };
        values[axis] = value;
        *cursor = ahead;
    }
    values.truncate()
}
