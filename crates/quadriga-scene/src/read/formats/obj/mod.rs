//! Wavefront OBJ. Blocks are parsed in parallel and joined here in order.

mod block;
mod libraries;
mod map;
mod material;
mod mtl;

use std::collections::HashMap;

use crate::build::{Attribute, NO_VALUE, Polygon, RawMesh, Shading, Style};
use crate::read::blocks::parse_lines;
use crate::read::context::LoadContext;
use crate::read::error::ReadError;
use crate::read::input::InputFile;
use crate::read::model::ModelBuilder;
use crate::{Topology, color};
use block::{IndexExtent, NO_COLOR, ObjBlock, Primitives, StateChange};

/// What the three indices of a corner refer to.
const KINDS: [&str; 3] = ["vertex", "texture coordinate", "normal"];

pub(super) fn read(
    input: InputFile,
    context: &LoadContext,
    model: &mut ModelBuilder,
) -> Result<RawMesh, ReadError> {
    if !input.is_text() {
        return Err(ReadError::file("not a Wavefront OBJ file: it holds binary data"));
    }
    let mut obj = ObjBuilder::new(context.options.materials);
    parse_lines(input.into_text(), context.block_size, 1, ObjBlock::parse, |block, line| {
        obj.append(block, line)
    })?;
    obj.check_references(model)?;
    obj.finish_attributes();
    if obj.short_faces > 0 {
        model.warn(format!(
            "faces or lines left out because they have too few vertices: {}",
            obj.short_faces
        ));
    }
    if obj.has_free_form {
        model.warn("free-form curves and surfaces are not drawn; export them as polygons");
    }
    let has_colors = !obj.raw.colors.values.is_empty();
    if !context.options.materials {
        libraries::record_unused(&std::mem::take(&mut obj.libraries), context, model);
    }
    libraries::add_materials(&obj.libraries, &obj.used_materials, has_colors, context, model)?;
    Ok(obj.raw)
}

/// The file so far.
struct ObjBuilder {
    raw: RawMesh,
    colors: Vec<[f32; 3]>,
    /// The largest index of each kind, with its line in the file.
    extent: [IndexExtent; 3],
    short_faces: usize,
    has_free_form: bool,

    reads_materials: bool,
    libraries: Vec<String>,
    /// The names of the materials that have geometry; the empty name is the default material.
    used_materials: Vec<String>,
    material_numbers: HashMap<String, usize>,

    material: String,
    /// The number of `material`, once it has geometry. Keeping it saves hashing the name for each
    /// run of faces.
    current_number: Option<usize>,
    smoothing: Shading,
    primitives: Primitives,
}

impl ObjBuilder {
    fn new(reads_materials: bool) -> Self {
        Self {
            raw: RawMesh::default(),
            colors: Vec::new(),
            extent: Default::default(),
            short_faces: 0,
            has_free_form: false,
            reads_materials,
            libraries: Vec::new(),
            used_materials: Vec::new(),
            material_numbers: HashMap::new(),
            material: String::new(),
            current_number: None,
            smoothing: Shading::Creased,
            primitives: Primitives { topology: Topology::Triangles, have_normals: false },
        }
    }

    fn value_counts(&self) -> [usize; 3] {
        [self.raw.positions.len(), self.raw.uvs.values.len(), self.raw.normals.values.len()]
    }

    fn append(&mut self, block: ObjBlock, first_line: u64) -> Result<(), ReadError> {
        let first_corner = self.raw.indices.len();
        let counts = self.value_counts();
        for (kind, mut references) in block.references.into_iter().enumerate() {
            let IndexExtent { values, line } = references.backward;
            if values > counts[kind] as u64 {
                let cause = format!("a negative index reaches before the first {}", KINDS[kind]);
                return Err(ReadError::line(first_line + line, cause));
            }
            let IndexExtent { values, line } = references.forward;
            if values > self.extent[kind].values {
                self.extent[kind] = IndexExtent { values, line: first_line + line };
            }
            for &corner in &references.relative {
                references.indices[corner] =
                    references.indices[corner].wrapping_add(counts[kind] as u32);
            }
            let RawMesh { indices, uvs, normals, .. } = &mut self.raw;
            let indices = [indices, &mut uvs.indices, &mut normals.indices].into_iter().nth(kind);
            if let Some(indices) = indices.filter(|_| !references.indices.is_empty()) {
                indices.resize(first_corner, NO_VALUE);
                indices.extend(references.indices);
            }
        }

        if !block.colors.is_empty() {
            self.colors.resize(counts[0], NO_COLOR);
            self.colors.extend(block.colors);
        }
        self.raw.positions.extend(block.positions);
        self.raw.uvs.values.extend(block.uvs);
        self.raw.normals.values.extend(block.normals);
        self.raw.check_size().map_err(|cause| ReadError::line(first_line, cause))?;
        let shifted = |polygon: Polygon| Polygon {
            first_corner: first_corner as u32 + polygon.first_corner,
            ..polygon
        };
        self.raw.polygons.extend(block.polygons.into_iter().map(shifted));

        for (corner, change) in block.changes {
            self.end_run(first_corner + corner);
            match change {
                StateChange::Material(name) if self.reads_materials => {
                    self.material = name;
                    self.current_number = None;
                }
                StateChange::Material(_) => {}
                StateChange::Smoothing(smoothing) => self.smoothing = smoothing,
                StateChange::Primitives(primitives) => self.primitives = primitives,
            }
        }
        self.end_run(self.raw.indices.len());
        self.libraries.extend(block.libraries);
        self.short_faces += block.short_faces;
        self.has_free_form |= block.has_free_form;
        Ok(())
    }

    fn end_run(&mut self, end: usize) {
        if end == self.raw.runs.last().map_or(0, |run| run.corners.end) {
            return;
        }
        let Primitives { topology, have_normals } = self.primitives;
        // Normals in the file take precedence over smoothing groups.
        let shading = if have_normals { Shading::Creased } else { self.smoothing };
        let material = self.material_number();
        self.raw.end_run(end, Style { topology, material, shading });
    }

    fn material_number(&mut self) -> usize {
        *self.current_number.get_or_insert_with(|| {
            let name = std::mem::take(&mut self.material);
            *self.material_numbers.entry(name).or_insert_with_key(|name| {
                self.used_materials.push(name.clone());
                self.used_materials.len() - 1
            })
        })
    }

    /// Waits for the end of the file, because a face may come before its vertices.
    fn check_references(&self, model: &mut ModelBuilder) -> Result<(), ReadError> {
        for (kind, count) in self.value_counts().into_iter().enumerate() {
            let IndexExtent { values, line } = self.extent[kind];
            let name = KINDS[kind];
            if values <= count as u64 {
                continue;
            }
            let cause = format!("{name} {values} is used, but the file has {count}");
            // Some tools strip all the `vt` or `vn` lines and leave the faces as they were.
            if kind == 0 || count > 0 {
                return Err(ReadError::line(line, cause));
            }
            model.warn(format!("line {line}: {cause}"));
        }
        Ok(())
    }

    fn finish_attributes(&mut self) {
        let vertices = self.raw.positions.len();
        if !self.colors.is_empty() {
            let mut colors = std::mem::take(&mut self.colors);
            colors.resize(vertices, NO_COLOR);
            self.raw.colors = Attribute::per_vertex(color::quantize(&colors, 1.0));
        }
        // In a point cloud, both lists of indices are empty, and so the same.
        simplify(&mut self.raw.uvs, &self.raw.indices, vertices);
        simplify(&mut self.raw.normals, &self.raw.indices, vertices);
        if self.raw.indices.is_empty() && !self.has_free_form {
            let material = self.material_number();
            self.raw.make_point_cloud(material);
        }
    }
}

/// Makes an attribute per-vertex if it is indexed as the positions are, and drops it if unused.
fn simplify<T>(attribute: &mut Attribute<T>, position_indices: &[u32], vertices: usize) {
    if attribute.values.len() == vertices && attribute.indices == position_indices {
        attribute.indices = Vec::new();
    } else if attribute.indices.is_empty() {
        attribute.values = Vec::new();
    }
}
