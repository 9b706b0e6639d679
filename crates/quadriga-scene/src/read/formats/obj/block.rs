//! Parses one block of an OBJ file, knowing nothing of the blocks before it.

use glam::{DVec3, Vec3};

use crate::Topology;
use crate::build::{NO_VALUE, Polygon, Shading};
use crate::read::cursor::{Cursor, quote};

/// The colour of a vertex that has none, in a file where others do.
pub(super) const NO_COLOR: [f32; 3] = [f32::NAN; 3];

#[derive(Default)]
pub(super) struct ObjBlock {
    pub positions: Vec<DVec3>,
    /// It stops after the last vertex that has a colour.
    pub colors: Vec<[f32; 3]>,
    pub uvs: Vec<[f32; 2]>,
    pub normals: Vec<Vec3>,
    /// References to positions, texture coordinates and normals.
    pub references: [References; 3],
    pub polygons: Vec<Polygon>,
    /// Changes of state, each with the number of corners before it.
    pub changes: Vec<(usize, StateChange)>,
    pub libraries: Vec<String>,
    pub short_faces: usize,
    pub has_free_form: bool,
    primitives: Option<Primitives>,
}

pub(super) enum StateChange {
    Material(String),
    Smoothing(Shading),
    Primitives(Primitives),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Primitives {
    pub topology: Topology,
    pub have_normals: bool,
}

/// One kind of index for each corner. Only the merge can check them or resolve negative ones.
#[derive(Default)]
pub(super) struct References {
    /// These count from 0, and stop after the last corner that has one.
    pub indices: Vec<u32>,
    /// The corners whose index counts from the start of this block, wrapping if it lies before.
    pub relative: Vec<usize>,
    /// The most values that a positive index needs the file to have.
    pub forward: IndexExtent,
    /// The most values that a negative index needs before this block.
    pub backward: IndexExtent,
}

/// How many values an index needs to exist, and where that index is written.
#[derive(Clone, Copy, Default)]
pub(super) struct IndexExtent {
    pub values: u64,
    /// The line within the block. While the block is being parsed, a byte offset.
    pub line: u64,
}

impl References {
    /// Records `index` as written, where the block has `defined` values so far.
    #[inline]
    fn push(&mut self, corner: usize, index: i64, defined: usize, offset: usize) {
        if self.indices.len() < corner {
            self.indices.resize(corner, NO_VALUE);
        }
        let (resolved, extent, needed) = if index > 0 {
            (index - 1, &mut self.forward, index)
        } else {
            self.relative.push(corner);
            let resolved = defined as i64 + index;
            (resolved, &mut self.backward, -resolved)
        };
        if needed > extent.values as i64 {
            *extent = IndexExtent { values: needed as u64, line: offset as u64 };
        }
        self.indices.push(resolved as u32);
    }
}

/// The position, texture and normal indices of a vertex as written; 0 where there is none.
type Corner = [i64; 3];

impl ObjBlock {
    pub fn parse(cursor: &mut Cursor) -> Result<Self, String> {
        let mut block = Self::default();
        let mut corners = Vec::new();
        let mut buffer = [0; 16];
        while cursor.find_word() {
            match cursor.keyword(&mut buffer) {
                b"v" => block.vertex(cursor)?,
                b"vt" => {
                    let u = cursor.number()?;
                    let v = if cursor.has_word() { cursor.number()? } else { 0.0 };
                    block.uvs.push([u as f32, (1.0 - v) as f32]);
                }
                b"vn" => block.normals.push(cursor.vector()?.as_vec3()),
                b"f" | b"fo" => block.element(Topology::Triangles, cursor, &mut corners)?,
                b"l" => block.element(Topology::Lines, cursor, &mut corners)?,
                b"p" => block.element(Topology::Points, cursor, &mut corners)?,
                b"s" => block.change(StateChange::Smoothing(smoothing(cursor))),
                b"usemtl" => block.change(StateChange::Material(cursor.name())),
                b"mtllib" => block.libraries.push(cursor.name()),
                b"curv" | b"surf" => block.has_free_form = true,
                _ => {}
            }
            cursor.rest_of_line();
        }
        for References { forward, backward, .. } in &mut block.references {
            for extent in [forward, backward] {
                extent.line = cursor.lines_before(extent.line as usize);
            }
        }
        Ok(block)
    }

    pub fn corner_count(&self) -> usize {
        self.references[0].indices.len()
    }

    fn change(&mut self, change: StateChange) {
        self.changes.push((self.corner_count(), change));
    }

    #[inline]
    fn vertex(&mut self, cursor: &mut Cursor) -> Result<(), String> {
        let position = cursor.vector()?;
        let mut extra = [0.0; 3];
        let mut count = 0;
        while count < extra.len() && cursor.has_word() {
            extra[count] = cursor.number()? as f32;
            count += 1;
        }
        // One more number is a weight, which only curves use. Three are a colour.
        if count == extra.len() {
            self.colors.resize(self.positions.len(), NO_COLOR);
            self.colors.push(extra);
        }
        self.positions.push(position);
        Ok(())
    }

    #[inline]
    fn element(
        &mut self,
        topology: Topology,
        cursor: &mut Cursor,
        corners: &mut Vec<Corner>,
    ) -> Result<(), String> {
        let offset = cursor.offset();
        corners.clear();
        while cursor.has_word() {
            let mut start = cursor.clone();
            let Some(corner) = corner(cursor) else {
                return Err(format!(
                    "{} is not a vertex reference; those count from 1",
                    quote(start.word())
                ));
            };
            corners.push(corner);
        }
        if corners.len() < topology.corners() {
            self.short_faces += 1;
            return if cursor.at_end() { Err("the file is cut short".into()) } else { Ok(()) };
        }

        let primitives = Primitives { topology, have_normals: corners[0][2] != 0 };
        if self.primitives != Some(primitives) {
            self.primitives = Some(primitives);
            self.change(StateChange::Primitives(primitives));
        }
        let sides = corners.len();
        if sides == topology.corners() || topology == Topology::Points {
            corners.iter().for_each(|&corner| self.push(corner, offset));
        } else if topology == Topology::Lines {
            corners.windows(2).flatten().for_each(|&corner| self.push(corner, offset));
        } else {
            self.polygons
                .push(Polygon { first_corner: self.corner_count() as u32, sides: sides as u32 });
            Polygon::fan(sides).for_each(|nth| self.push(corners[nth], offset));
        }
        Ok(())
    }

    #[inline(always)]
    fn push(&mut self, [position, uv, normal]: Corner, offset: usize) {
        let corner = self.corner_count();
        self.references[0].push(corner, position, self.positions.len(), offset);
        if uv != 0 {
            self.references[1].push(corner, uv, self.uvs.len(), offset);
        }
        if normal != 0 {
            self.references[2].push(corner, normal, self.normals.len(), offset);
        }
    }
}

#[inline]
fn corner(cursor: &mut Cursor) -> Option<Corner> {
    let position = cursor.integer().filter(|&index| index != 0)?;
    let mut next = || if cursor.eat(b'/') { cursor.integer().unwrap_or(0) } else { 0 };
    let corner = [position, next(), next()];
    cursor.at_word_end().then_some(corner)
}

fn smoothing(cursor: &mut Cursor) -> Shading {
    cursor.has_word();
    match cursor.integer() {
        Some(0) => Shading::Flat,
        Some(group) => Shading::Group((group as u32).max(1)),
        None if cursor.word().eq_ignore_ascii_case(b"on") => Shading::Group(1),
        None => Shading::Flat,
    }
}
