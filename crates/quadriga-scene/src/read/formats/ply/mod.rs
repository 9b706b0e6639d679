//! The Stanford polygon format, PLY.

mod ascii;
mod binary;
mod geometry;
mod header;
mod record;

use std::collections::HashMap;
use std::io::BufReader;
use std::path::Path;

use crate::build::{Attribute, MAX_INDICES, RawMesh};
use crate::read::context::LoadContext;
use crate::read::error::ReadError;
use crate::read::input::InputFile;
use crate::read::model::ModelBuilder;
use crate::{Material, Texture, TextureRef};
use binary::Keep;
use geometry::MeshBuilder;
use header::{Encoding, Header};

pub(super) fn read(
    input: InputFile,
    context: &LoadContext,
    model: &mut ModelBuilder,
) -> Result<RawMesh, ReadError> {
    let size = input.len();
    let mut input = BufReader::new(input.into_text());
    let header = Header::read(&mut input)?;
    let mut geometry = MeshBuilder::new(vertex_count(&header)?);
    let has_surplus = match header.encoding {
        Encoding::Ascii => ascii::read(input, &header, context.block_size, &mut geometry)?,
        _ => {
            if binary::is_suspiciously_small(&header, size) {
                validate_only(model.path, context.block_size)?;
            }
            binary::read(input, size, &header, context.block_size, Keep::All, &mut geometry)?
        }
    };
    if has_surplus {
        model.warn("data after the last record was ignored; the header's counts may be too low");
    }
    let mut raw = geometry.finish().map_err(ReadError::file)?;
    add_materials(&mut raw, &header, context, model)?;
    Ok(raw)
}

/// Checks a binary file without keeping it, so that a huge broken download costs no memory.
fn validate_only(path: &Path, block_size: usize) -> Result<bool, ReadError> {
    let input = InputFile::open(path, &|_| {})?;
    let size = input.len();
    let mut input = BufReader::new(input.into_text());
    let header = Header::read(&mut input)?;
    let mut geometry = MeshBuilder::new(vertex_count(&header)?);
    binary::read(input, size, &header, block_size, Keep::Nothing, &mut geometry)
}

fn vertex_count(header: &Header) -> Result<u32, ReadError> {
    let mut vertices = header.elements.iter().filter(|element| element.name == "vertex");
    match (vertices.next(), vertices.next()) {
        (Some(element), None) if element.count > MAX_INDICES as u64 => Err(ReadError::file(
            format!("the header counts {} vertices; the limit is {MAX_INDICES}", element.count),
        )),
        (Some(element), None) if !element.properties.is_empty() => Ok(element.count as u32),
        _ => Err(ReadError::file("the header must have one `vertex` element, with properties")),
    }
}

/// Replaces the texture numbers in the runs by materials.
fn add_materials(
    raw: &mut RawMesh,
    header: &Header,
    context: &LoadContext,
    model: &mut ModelBuilder,
) -> Result<(), ReadError> {
    let uses_textures = context.options.materials && !raw.uvs.values.is_empty();
    let files = if uses_textures { &header.texture_files[..] } else { &[] };
    let folders = [model.folder()];
    if !uses_textures {
        // They are still source files of the model.
        header.texture_files.iter().for_each(|file| _ = context.side_files.find(file, &folders));
    }
    let mut textures = Vec::new();
    for file in files {
        textures.push(model.accept_texture(context.side_files.texture(file, &folders))?);
    }
    // Colours beside a texture are a coarse copy of it, and would darken it.
    if textures.iter().any(Option::is_some) {
        raw.colors = Attribute::default();
    }

    let mut materials = HashMap::new();
    for run in &mut raw.runs {
        let texture = textures.get(run.style.material).and_then(Option::as_ref);
        run.style.material = *materials.entry(texture.map(Texture::name)).or_insert_with(|| {
            let fallback = Material::fallback(texture.is_some() || !raw.colors.values.is_empty());
            let index = texture.map(|texture| model.scene.add_texture(texture.clone()));
            model.scene.add_material(Material {
                base_color_texture: index.map(TextureRef::new),
                ..fallback
            })
        });
    }
    Ok(())
}
