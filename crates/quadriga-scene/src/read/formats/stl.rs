//! STL, binary and ASCII. Its normals are ignored: faces are shaded flat.

use std::io::Read;

use glam::{DVec3, Vec3};
use memchr::memmem;

use crate::build::{Attribute, RawMesh, Shading, Style, Welder};
use crate::read::blocks::{parse_lines, pipeline};
use crate::read::context::LoadContext;
use crate::read::cursor::Cursor;
use crate::read::error::ReadError;
use crate::read::input::InputFile;
use crate::read::model::ModelBuilder;
use crate::{Material, Topology};

const HEADER_SIZE: usize = 84;
const FACET_SIZE: usize = 50;

pub(super) fn read(
    input: InputFile,
    context: &LoadContext,
    model: &mut ModelBuilder,
) -> Result<RawMesh, ReadError> {
    let mut raw = RawMesh { repeats_vertices: true, ..RawMesh::default() };
    // Many binary files start with `solid` too.
    let has_keyword = input.head_holds("solid") || input.head_holds("facet");
    if has_keyword && input.is_text() && !has_exact_binary_size(&input) {
        read_ascii(input, context, model, &mut raw)?;
    } else {
        read_binary(input, context, model, &mut raw)?;
    }
    let material = model.scene.add_material(Material::fallback(!raw.colors.values.is_empty()));
    raw.end_run(
        raw.indices.len(),
        Style { topology: Topology::Triangles, material, shading: Shading::Flat },
    );
    Ok(raw)
}

pub(super) fn has_exact_binary_size(input: &InputFile) -> bool {
    declared_facets(input)
        .is_some_and(|facets| HEADER_SIZE as u64 + facets * FACET_SIZE as u64 == input.len())
}

fn declared_facets(input: &InputFile) -> Option<u64> {
    Some(u32::from_le_bytes(*input.head().get(..HEADER_SIZE)?.last_chunk()?).into())
}

fn read_binary(
    mut input: InputFile,
    context: &LoadContext,
    model: &mut ModelBuilder,
    raw: &mut RawMesh,
) -> Result<(), ReadError> {
    let declared = declared_facets(&input)
        .ok_or_else(|| ReadError::file("the file is cut short in its header"))?;
    let body = input.len().saturating_sub(HEADER_SIZE as u64);
    let room = body / FACET_SIZE as u64;
    let mut remaining = match declared {
        // A writer that streams may never go back to fill in the count.
        0 if body.is_multiple_of(FACET_SIZE as u64) => room,
        _ if declared > room => {
            let cause = format!(
                "the file is cut short, or is not STL: its header counts {declared} triangles"
            );
            return Err(ReadError::record("triangle", room, cause));
        }
        _ => declared,
    };
    let unread = body - remaining * FACET_SIZE as u64;

    let mut header = [0; HEADER_SIZE];
    input.read_exact(&mut header)?;
    let facets_per_block =
        (context.block_size / FACET_SIZE).clamp(1, Welder::<3>::CAPACITY / 3) as u64;
    let next = || {
        let facets = remaining.min(facets_per_block);
        remaining -= facets;
        let mut block = vec![0; facets as usize * FACET_SIZE];
        input.read_exact(&mut block)?;
        Ok((facets > 0).then_some(block))
    };
    let mut attributes = Vec::new();
    pipeline(
        next,
        |block| Facets::weld(&block),
        |facets| {
            let base = raw.positions.len() as u32;
            raw.positions.extend(facets.positions.iter().map(|position| position.as_dvec3()));
            raw.indices.extend(facets.indices.iter().map(|&index| base + u32::from(index)));
            attributes.extend(facets.attributes);
            raw.check_size().map_err(ReadError::file)
        },
    )?;

    let mut trailer = [0; FACET_SIZE];
    if input.read_exact(&mut trailer).is_ok() && !is_padding(&trailer) {
        model.warn(format!("{unread} bytes after the last of {declared} triangles were ignored"));
    }
    if let Some(values) = facet_colors(&header, &attributes) {
        let indices = (0..values.len() as u32).flat_map(|facet| [facet; 3]).collect();
        raw.colors = Attribute { values, indices };
    }
    Ok(())
}

/// Whether these bytes are filler or a closing remark, rather than a facet.
fn is_padding(bytes: &[u8]) -> bool {
    let is_text = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    bytes.iter().skip_while(|byte| is_text(byte)).all(|byte| Some(byte) == bytes.last())
}

/// A block of binary facets. Sharing vertices this early more than halves the memory of a load.
struct Facets {
    positions: Vec<Vec3>,
    indices: Vec<u16>,
    attributes: Vec<u16>,
}

impl Facets {
    fn weld(block: &[u8]) -> Self {
        let facets = block.as_chunks::<FACET_SIZE>().0;
        let mut welder = Welder::new(3 * facets.len());
        let mut positions = Vec::new();
        let mut indices = Vec::with_capacity(3 * facets.len());
        for facet in facets {
            for corner in facet[12..48].as_chunks::<12>().0 {
                let bits = bytemuck::cast::<_, [u32; 3]>(*corner).map(u32::from_le);
                let (index, is_new) = welder.insert(bits);
                if is_new {
                    positions.push(Vec3::from(bits.map(f32::from_bits)));
                }
                indices.push(index);
            }
        }
        let attributes =
            facets.iter().map(|facet| u16::from_le_bytes([facet[48], facet[49]])).collect();
        Self { positions, indices, attributes }
    }
}

/// The facets' colours, if there is evidence that their attribute words are colours and not junk.
fn facet_colors(header: &[u8], attributes: &[u16]) -> Option<Vec<[u8; 4]>> {
    const FLAG: u16 = 1 << 15;
    let unpack = |word: u16, shifts: [u16; 3]| {
        let [r, g, b] = shifts.map(|shift| ((word >> shift & 31) * 255 / 31) as u8);
        [r, g, b, 255]
    };
    // Materialise Magics names a default colour in the header, and flags the facets that take it.
    if let Some(&[r, g, b]) =
        memmem::find(header, b"COLOR=").and_then(|at| header[at + 6..].first_chunk())
    {
        let color =
            |&word: &u16| if word & FLAG == 0 { unpack(word, [0, 5, 10]) } else { [r, g, b, 255] };
        let is_unused = attributes.iter().all(|&word| word == 0);
        return Some(if is_unused {
            vec![[r, g, b, 255]; attributes.len()]
        } else {
            attributes.iter().map(color).collect()
        });
    }
    // VisCAM and SolidView flag the facets that have a colour.
    let is_colored = attributes.iter().all(|word| word & FLAG != 0)
        && attributes.windows(2).any(|pair| pair[0] != pair[1]);
    is_colored.then(|| attributes.iter().map(|&word| unpack(word, [10, 5, 0])).collect())
}

/// Where the parser of ASCII STL stands.
#[derive(Clone, Copy)]
enum ParseState {
    InFacet,
    BetweenFacets,
    AfterSolid,
}

#[derive(Default)]
struct TextBlock {
    positions: Vec<DVec3>,
    /// How many of `positions` come before the end of each facet.
    facet_ends: Vec<usize>,
    state: Option<ParseState>,
}

fn read_ascii(
    input: InputFile,
    context: &LoadContext,
    model: &mut ModelBuilder,
    raw: &mut RawMesh,
) -> Result<(), ReadError> {
    let mut facet_start = 0;
    let mut facets = 0;
    let mut state = ParseState::AfterSolid;
    parse_lines(input.into_text(), context.block_size, 1, parse_text, |block, _| {
        let base = raw.positions.len();
        raw.positions.extend(block.positions);
        for end in block.facet_ends.into_iter().map(|end| base + end) {
            match end - facet_start {
                0 => continue,
                sides @ (1 | 2) => {
                    return Err(ReadError::record(
                        "facet",
                        facets,
                        format!("it has {sides} of 3 vertices"),
                    ));
                }
                sides => raw.push_face(sides, |nth| (facet_start + nth) as u32),
            }
            facet_start = end;
            facets += 1;
        }
        state = block.state.unwrap_or(state);
        raw.check_size().map_err(ReadError::file)
    })?;
    match state {
        ParseState::InFacet => {
            return Err(ReadError::record("facet", facets, "the file is cut short"));
        }
        ParseState::BetweenFacets => {
            model.warn("there is no `endsolid`, so the file may be cut short")
        }
        ParseState::AfterSolid => {}
    }
    Ok(())
}

fn parse_text(cursor: &mut Cursor) -> Result<TextBlock, String> {
    let mut block = TextBlock::default();
    let mut buffer = [0; 16];
    while cursor.find_word() {
        match cursor.keyword(&mut buffer) {
            b"facet" => block.state = Some(ParseState::InFacet),
            b"vertex" => {
                block.positions.push(cursor.vector()?);
                block.state = Some(ParseState::InFacet);
            }
            b"endloop" | b"endfacet" => {
                block.facet_ends.push(block.positions.len());
                block.state = Some(ParseState::BetweenFacets);
            }
            keyword @ (b"endsolid" | b"end")
                if keyword == b"endsolid" || cursor.skip_word("solid") =>
            {
                block.facet_ends.push(block.positions.len());
                block.state = Some(ParseState::AfterSolid);
                skip_name(cursor);
            }
            b"solid" => skip_name(cursor),
            b"" => _ = cursor.rest_of_line(),
            _ => {}
        }
    }
    Ok(block)
}

/// A solid's name may hold any keyword, and ends with its line or where a facet starts.
fn skip_name(cursor: &mut Cursor) {
    while cursor.has_word() {
        let mut ahead = cursor.clone();
        if ahead.skip_word("facet") && ahead.skip_word("normal") {
            return;
        }
        cursor.word();
    }
}
