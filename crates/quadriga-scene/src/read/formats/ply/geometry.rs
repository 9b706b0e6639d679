//! Gathers PLY records into a mesh.

use glam::{DVec3, Vec3};

use super::record::{Field, Record};
use crate::build::{Attribute, NO_VALUE, Polygon, RawMesh, Shading, Style};
use crate::{Topology, color};

/// A texture number that no header reaches.
const NO_TEXTURE: usize = usize::MAX;

const POSITION: [Field; 3] = [Field::X, Field::Y, Field::Z];
const NORMAL: [Field; 3] = [Field::NormalX, Field::NormalY, Field::NormalZ];
const COLOR: [Field; 3] = [Field::Red, Field::Green, Field::Blue];
const SPLAT_COLOR: [Field; 3] = [Field::SplatRed, Field::SplatGreen, Field::SplatBlue];

/// The mesh so far. Until [`finish`](Self::finish), the material of a run is its texture's number.
#[derive(Default)]
pub(super) struct MeshBuilder {
    raw: RawMesh,
    /// It is taken from the header, since faces may come first.
    vertex_count: u32,
    corner_uvs: Attribute<[f32; 2]>,
    vertex_colors: Colors,
    face_colors: Colors,
    /// The face colour of each corner.
    face_color_indices: Vec<u32>,
}

#[derive(Default)]
struct Colors {
    channels: Vec<[f32; 3]>,
    least_white: f32,
}

impl Colors {
    fn add(&mut self, record: &Record) -> bool {
        /// The spherical harmonic of degree 0.
        const HARMONIC: f64 = 0.282_094_8;
        let splat = || {
            record.get(SPLAT_COLOR).map(|terms| terms.map(|term| (0.5 + HARMONIC * term).min(1.0)))
        };
        let Some(color) = record.get(COLOR).or_else(splat) else { return false };
        if self.channels.is_empty() {
            self.least_white = record.least_white();
        }
        self.channels.push(color.map(|channel| channel as f32));
        true
    }

    fn quantize(&self) -> Vec<[u8; 4]> {
        color::quantize(&self.channels, self.least_white)
    }
}

impl MeshBuilder {
    pub fn new(vertex_count: u32) -> Self {
        Self { vertex_count, ..Self::default() }
    }

    pub fn clear(&mut self) {
        *self = Self::new(self.vertex_count);
    }

    /// Adds a record of the element called `name`.
    #[inline]
    pub fn add(&mut self, name: &str, record: &Record) -> Result<(), String> {
        match name {
            "vertex" => return self.add_vertex(record),
            "face" => self.add_face(record)?,
            "tristrips" => self.add_strips(record)?,
            "edge" => self.add_edge(record)?,
            _ => {}
        }
        self.raw.check_size()
    }

    /// The fast path for vertices with no other properties.
    pub fn add_positions(&mut self, positions: impl Iterator<Item = [f32; 3]>) {
        self.raw.positions.extend(positions.map(|position| Vec3::from(position).as_dvec3()));
    }

    /// The fast path for triangles with no other properties. Stops before one that is faulty, and
    /// returns how many it added.
    pub fn add_triangles(&mut self, triangles: impl Iterator<Item = [u32; 3]>) -> usize {
        let indices = &mut self.raw.indices;
        let count = self.vertex_count;
        let before = indices.len();
        for triangle in triangles.take_while(|&[a, b, c]| a.max(b).max(c) < count) {
            indices.extend_from_slice(&triangle);
        }
        let added = (indices.len() - before) / 3;
        self.end_run(Topology::Triangles, 0);
        added
    }

    #[inline]
    fn add_vertex(&mut self, record: &Record) -> Result<(), String> {
        let position = record.get(POSITION).ok_or("it lacks one of the properties x, y and z")?;
        self.raw.positions.push(position.into());
        if let Some(normal) = record.get(NORMAL) {
            self.raw.normals.values.push(DVec3::from(normal).as_vec3());
        }
        if let Some([u, v]) = record.get([Field::U, Field::V]) {
            self.raw.uvs.values.push(flip(u, v));
        }
        self.vertex_colors.add(record);
        Ok(())
    }

    fn add_face(&mut self, record: &Record) -> Result<(), String> {
        if !record.has([Field::IndexList]) {
            return Err("it has no list called vertex_indices".into());
        }
        let start = self.raw.indices.len();
        let sides = record.indices.len();
        for &index in &record.indices {
            self.vertex(index)?;
        }
        if sides < 3 {
            self.raw.indices.extend(record.indices.iter().map(|&index| index as u32));
            self.end_run(if sides == 2 { Topology::Lines } else { Topology::Points }, 0);
            return Ok(());
        }
        self.raw.push_face(sides, |nth| record.indices[nth] as u32);

        if record.uvs.len() == 2 * sides {
            let Attribute { values, indices } = &mut self.corner_uvs;
            indices.resize(start, NO_VALUE);
            indices.extend(Polygon::fan(sides).map(|nth| (values.len() + nth) as u32));
            values.extend(record.uvs.as_chunks().0.iter().map(|&[u, v]| flip(u, v)));
        }
        if self.face_colors.add(record) {
            self.face_color_indices.resize(start, NO_VALUE);
            self.face_color_indices
                .resize(self.raw.indices.len(), self.face_colors.channels.len() as u32 - 1);
        }
        let texture = match record.get([Field::TextureNumber]) {
            Some([number]) if number < 0.0 => NO_TEXTURE,
            number => number.map_or(0, |[number]| number as usize),
        };
        self.end_run(Topology::Triangles, texture);
        Ok(())
    }

    fn add_strips(&mut self, record: &Record) -> Result<(), String> {
        let is_restart = |&index: &f64| index == -1.0 || index == f64::from(u32::MAX);
        for strip in record.indices.split(is_restart) {
            for (nth, &[a, b, c]) in strip.array_windows().enumerate() {
                let [a, b, c] = [self.vertex(a)?, self.vertex(b)?, self.vertex(c)?];
                // A repeated vertex only turns the strip.
                if a != b && b != c && a != c {
                    self.raw.indices.extend(if nth % 2 == 0 { [a, b, c] } else { [b, a, c] });
                }
            }
        }
        self.end_run(Topology::Triangles, 0);
        Ok(())
    }

    fn add_edge(&mut self, record: &Record) -> Result<(), String> {
        if let Some([start, end]) = record.get([Field::EdgeStart, Field::EdgeEnd]) {
            self.raw.indices.extend([self.vertex(start)?, self.vertex(end)?]);
            self.end_run(Topology::Lines, 0);
        }
        Ok(())
    }

    fn vertex(&self, index: f64) -> Result<u32, String> {
        let vertex = index as u32;
        if f64::from(vertex) == index && vertex < self.vertex_count {
            return Ok(vertex);
        }
        Err(format!(
            "the index {index} is out of range: the file has {} vertices, counted from 0",
            self.vertex_count
        ))
    }

    #[inline]
    fn end_run(&mut self, topology: Topology, material: usize) {
        self.raw.end_run(
            self.raw.indices.len(),
            Style { topology, material, shading: Shading::Creased },
        );
    }

    pub fn finish(mut self) -> Result<RawMesh, String> {
        self.raw.check_size()?;
        if self.raw.indices.is_empty() {
            self.raw.make_point_cloud(0);
        }
        if !self.corner_uvs.values.is_empty() {
            self.raw.uvs = self.corner_uvs;
        }
        // Some tools write both kinds of colour, and leave the unused kind all one value.
        let vertices_vary = self.vertex_colors.channels.windows(2).any(|pair| pair[0] != pair[1]);
        self.raw.colors = if vertices_vary || self.face_color_indices.is_empty() {
            Attribute::per_vertex(self.vertex_colors.quantize())
        } else {
            Attribute { values: self.face_colors.quantize(), indices: self.face_color_indices }
        };
        Ok(self.raw)
    }
}

/// PLY counts v from the bottom of the image.
fn flip(u: f64, v: f64) -> [f32; 2] {
    [u as f32, (1.0 - v) as f32]
}
