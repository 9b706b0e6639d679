//! Puts the WGSL files together into the shaders that one scene needs.

mod material;

use std::collections::{BTreeSet, HashMap};

use quadriga::Result;
use quadriga::gpu::Shader;
use quadriga_scene::{BRDF_SIDE, Cluster};

pub use material::SurfaceShader;

use crate::model::Model;
use crate::passes::{CELL, THREADS, Vertices};
use crate::projection::NEAR;

pub(crate) struct Shaders {
    /// For each kind of vertex in the scene. Each also has the full-screen passes that shade.
    geometry: HashMap<Vertices, Shader>,
    pub cull: Shader,
    pub occluders: Shader,
}

/// Parses a pass's own file with what all may use. That comes last, so errors name the right line.
pub(crate) fn parse(name: &str, source: &str) -> Result<Shader> {
    Ok(Shader::wgsl(name, &[source, &shared()].join("\n"))?)
}

fn shared() -> String {
    let clusters = Cluster::MAX_PRIMITIVES;
    format!(
        "{}const NEAR = {NEAR:?}f;\nconst CELL = {CELL}u;\n\
         const CLUSTER_PRIMITIVES = {clusters}u;\nconst THREADS = {THREADS}u;\n",
        include_str!("common.wgsl")
    )
}

impl Shaders {
    pub fn new(model: &Model, material: Option<&SurfaceShader>) -> Result<Self> {
        let kinds = model.pieces.iter().map(|piece| piece.variant.vertices());
        let mut kinds: BTreeSet<Vertices> = kinds.collect();
        if kinds.is_empty() {
            kinds.insert(Vertices::default());
        }
        let geometry = kinds.into_iter().map(|vertices| {
            let own = geometry_source(model, vertices, material.is_some());
            Ok((vertices, material::link(material, &own)?))
        });
        Ok(Self {
            geometry: geometry.collect::<Result<_>>()?,
            cull: parse("cull.wgsl", include_str!("../passes/cull.wgsl"))?,
            occluders: parse("occluders.wgsl", include_str!("../passes/occluders.wgsl"))?,
        })
    }

    pub fn geometry(&self, vertices: Vertices) -> &Shader {
        &self.geometry[&vertices]
    }

    /// One that has `shade_deferred` and, under physical light, `show_sky`.
    pub fn full_screen(&self) -> &Shader {
        self.geometry.values().next().expect("there is at least one kind of vertex")
    }
}

fn geometry_source(model: &Model, vertices: Vertices, has_material: bool) -> String {
    let lights = model.lights().len();
    let constants = format!(
        "const HAS_MATERIAL = {has_material};\nconst LIGHT_COUNT = {lights}u;\n\
         const LIGHT_SLOTS = {}u;\nconst BRDF_SIDE = {BRDF_SIDE}.0;",
        lights.max(1)
    );
    let files = [
        include_str!("frame.wgsl"),
        include_str!("place.wgsl"),
        if vertices.is_body { include_str!("body.wgsl") } else { include_str!("still.wgsl") },
        match (vertices.is_textured, vertices.has_colors) {
            (true, _) => include_str!("textured.wgsl"),
            (false, true) => include_str!("colored.wgsl"),
            (false, false) => include_str!("plain.wgsl"),
        },
        include_str!("surface.wgsl"),
        include_str!("shade.wgsl"),
        match model.sky {
            Some(_) => include_str!("physical.wgsl"),
            None => include_str!("headlight.wgsl"),
        },
        include_str!("deferred.wgsl"),
        include_str!("../post/tone_map.wgsl"),
        &shared(),
        &constants,
    ];
    files.join("\n")
}
