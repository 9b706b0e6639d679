//! MTL material libraries, and how their Phong terms become a metallic-roughness material.

use std::collections::HashMap;
use std::ops::Range;

use glam::{Affine2, Mat2, Vec2};

use crate::color::srgb_to_linear;
use crate::read::cursor::Cursor;
use crate::read::input::Fault;
use crate::{AlphaMode, Material, TextureRef, Wrap};

/// More faulty statements than this are ignored in silence.
const MAX_FAULTS: usize = 10;

/// What a library says about one material.
#[derive(Default)]
pub(super) struct Definition {
    diffuse: Option<[f32; 3]>,
    emissive: Option<[f32; 3]>,
    dissolve: Option<f32>,
    transparency: Option<f32>,
    shininess: Option<f32>,
    roughness: Option<f32>,
    metallic: Option<f32>,
    diffuse_map: Option<Map>,
    emissive_map: Option<Map>,
    opacity_map: Option<Map>,
    normal_map: Option<Map>,
}

/// A texture statement.
pub(super) struct Map {
    pub file: String,
    pub wrap: Wrap,
    pub transform: Affine2,
}

/// Returns the definitions by name, and the faults of the statements that were skipped.
pub(super) fn parse(text: &[u8]) -> (HashMap<String, Definition>, Vec<Fault>) {
    let (mut definitions, mut faults) = (Vec::<(String, Definition)>::new(), Vec::new());
    let (mut cursor, mut buffer) = (Cursor::new(text), [0; 16]);
    while cursor.find_word() {
        let keyword = cursor.keyword(&mut buffer);
        if keyword == b"newmtl" {
            definitions.push((cursor.name(), Definition::default()));
        } else if let Some((_, definition)) = definitions.last_mut()
            && let Err(cause) = definition.parse_statement(keyword, &mut cursor)
            && faults.len() < MAX_FAULTS
        {
            faults.push(Fault::line(1 + cursor.lines_before(cursor.offset()), cause));
        }
        cursor.rest_of_line();
    }
    (definitions.into_iter().collect(), faults)
}

impl Definition {
    fn parse_statement(&mut self, keyword: &[u8], cursor: &mut Cursor) -> Result<(), String> {
        match keyword {
            b"kd" => self.diffuse = Some(color(cursor)?),
            b"ke" => self.emissive = Some(color(cursor)?),
            b"d" => {
                cursor.skip_word("-halo");
                self.dissolve = Some(amount(cursor)?);
            }
            b"tr" => self.transparency = Some(amount(cursor)?),
            b"ns" => self.shininess = Some(amount(cursor)?),
            b"pr" => self.roughness = Some(amount(cursor)?),
            b"pm" => self.metallic = Some(amount(cursor)?),
            b"map_kd" => self.diffuse_map = Map::parse(cursor),
            b"map_ke" => self.emissive_map = Map::parse(cursor),
            b"map_d" => self.opacity_map = Map::parse(cursor),
            b"norm" | b"map_kn" => self.normal_map = Map::parse(cursor),
            _ => {}
        }
        Ok(())
    }

    pub fn to_material(
        &self,
        name: &str,
        has_colors: bool,
        mut load: impl FnMut(&Map) -> Option<TextureRef>,
    ) -> Material {
        let mut load = |map: &Option<Map>| map.as_ref().and_then(&mut load);
        let (base_color_texture, emissive_texture) =
            (load(&self.diffuse_map), load(&self.emissive_map));
        // An opacity map that is the colour map again means that image's alpha.
        let cuts_by_alpha = matches!((&self.opacity_map, &self.diffuse_map), (Some(a), Some(b)) if a.file == b.file);
        let opacity_texture = if cuts_by_alpha { None } else { load(&self.opacity_map) };

        // Exporters write black beside a map, meaning that the map alone counts.
        let factor = |color: Option<[f32; 3]>, map: &Option<Map>| {
            color.filter(|&color| map.is_none() || color != [0.0; 3])
        };
        let fallback = Material::fallback(has_colors || base_color_texture.is_some());
        let [r, g, b, _] = fallback.base_color;
        let linear = |color: [f32; 3]| color.map(|channel| srgb_to_linear(channel.min(1.0)));
        let [r, g, b] = factor(self.diffuse, &self.diffuse_map).map_or([r, g, b], linear);
        // Above 1, emission is an intensity rather than a colour.
        let glow = |color: [f32; 3]| {
            color.map(|channel| if channel > 1.0 { channel } else { srgb_to_linear(channel) })
        };
        let unstated_glow = [if emissive_texture.is_some() { 1.0 } else { 0.0 }; 3];

        // Exporters disagree on the direction of `Tr`, but none means an invisible surface.
        let from_transparency = self.transparency.filter(|&tr| tr < 1.0).map(|tr| 1.0 - tr);
        let alpha = self.dissolve.or(from_transparency).unwrap_or(1.0).min(1.0);
        let alpha_mode = if alpha < 1.0 {
            AlphaMode::Blend
        } else if cuts_by_alpha || opacity_texture.is_some() {
            AlphaMode::Mask(0.5)
        } else {
            AlphaMode::Opaque
        };
        // The Beckmann lobe as wide as the Phong lobe (Walter et al., 2007), as perceptual roughness.
        let from_shininess = self.shininess.map(|exponent| (2.0 / (exponent + 2.0)).powf(0.25));

        Material {
            name: name.to_owned(),
            base_color: [r, g, b, alpha],
            base_color_texture,
            opacity_texture,
            emissive: factor(self.emissive, &self.emissive_map).map_or(unstated_glow, glow),
            emissive_texture,
            normal_texture: load(&self.normal_map),
            metallic: self.metallic.unwrap_or(0.0).min(1.0),
            roughness: self.roughness.or(from_shininess).unwrap_or(fallback.roughness).min(1.0),
            alpha_mode,
            ..fallback
        }
    }
}

impl Map {
    /// Options may come before or after the file's name, which may hold spaces.
    fn parse(cursor: &mut Cursor) -> Option<Self> {
        let (mut scale, mut offset, mut wrap) = (Vec2::ONE, Vec2::ZERO, Wrap::Repeat);
        let (line, mut name) = (cursor.name(), None::<Range<usize>>);
        let cursor = &mut Cursor::new(line.as_bytes());
        while cursor.find_word() {
            let start = cursor.offset();
            // What is left of the line has no comment, so a `#` belongs to the name.
            let word = if cursor.eat(b'#') { b"#" } else { cursor.word() };
            match &word.to_ascii_lowercase()[..] {
                b"-s" => scale = option_values(cursor, scale),
                b"-o" => offset = option_values(cursor, offset),
                b"-t" | b"-mm" | b"-bm" | b"-boost" | b"-texres" => {
                    _ = option_values(cursor, Vec2::ZERO)
                }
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
        Some(Self { file: line.get(name?)?.to_owned(), wrap, transform })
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
        (values[axis], *cursor) = (value, ahead);
    }
    values.truncate()
}

/// A finite number, raised to 0 if it is below.
fn amount(cursor: &mut Cursor) -> Result<f32, String> {
    let value = cursor.number()? as f32;
    if value.is_finite() { Ok(value.max(0.0)) } else { Err("a number is not finite".into()) }
}

/// Three channels, or one for a grey.
fn color(cursor: &mut Cursor) -> Result<[f32; 3], String> {
    let red = amount(cursor)?;
    Ok(if cursor.has_word() { [red, amount(cursor)?, amount(cursor)?] } else { [red; 3] })
}
