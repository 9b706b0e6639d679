//! MTL material libraries, as they are written.

use std::collections::HashMap;

use super::map::MapStatement;
use crate::read::cursor::Cursor;
use crate::read::error::ReadError;

/// More faulty statements than this are ignored in silence.
const MAX_ERRORS: usize = 10;

/// What a library says about one material.
#[derive(Default)]
pub(super) struct Definition {
    pub diffuse: Option<[f32; 3]>,
    pub emissive: Option<[f32; 3]>,
    pub dissolve: Option<f32>,
    pub transparency: Option<f32>,
    pub shininess: Option<f32>,
    pub roughness: Option<f32>,
    pub metallic: Option<f32>,
    pub diffuse_map: Option<MapStatement>,
    pub emissive_map: Option<MapStatement>,
    pub opacity_map: Option<MapStatement>,
    pub normal_map: Option<MapStatement>,
    pub bump_map: Option<MapStatement>,
    pub roughness_map: Option<MapStatement>,
    pub metallic_map: Option<MapStatement>,
}

/// Returns the definitions by name, and the errors of the statements that were skipped.
pub(super) fn parse(text: &[u8]) -> (HashMap<String, Definition>, Vec<ReadError>) {
    let mut definitions = Vec::<(String, Definition)>::new();
    let mut errors = Vec::new();
    let mut cursor = Cursor::new(text);
    let mut buffer = [0; 16];
    while cursor.find_word() {
        let keyword = cursor.keyword(&mut buffer);
        if keyword == b"newmtl" {
            definitions.push((cursor.name(), Definition::default()));
        } else if let Some((_, definition)) = definitions.last_mut()
            && let Err(cause) = definition.parse_statement(keyword, &mut cursor)
            && errors.len() < MAX_ERRORS
        {
            errors.push(ReadError::line(1 + cursor.lines_before(cursor.offset()), cause));
        }
        cursor.rest_of_line();
    }
    (definitions.into_iter().collect(), errors)
}

impl Definition {
    pub fn maps(&self) -> impl Iterator<Item = &MapStatement> {
        let maps = [
            &self.diffuse_map,
            &self.emissive_map,
            &self.opacity_map,
            &self.normal_map,
            &self.bump_map,
            &self.roughness_map,
            &self.metallic_map,
        ];
        maps.into_iter().flatten()
    }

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
            b"map_kd" => self.diffuse_map = MapStatement::parse(cursor),
            b"map_ke" => self.emissive_map = MapStatement::parse(cursor),
            b"map_d" => self.opacity_map = MapStatement::parse(cursor),
            b"norm" | b"map_kn" => self.normal_map = MapStatement::parse(cursor),
            b"bump" | b"map_bump" => self.bump_map = MapStatement::parse(cursor),
            b"map_pr" => self.roughness_map = MapStatement::parse(cursor),
            b"map_pm" => self.metallic_map = MapStatement::parse(cursor),
            _ => {}
        }
        Ok(())
    }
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
