//! Puts the WGSL files together into the shaders that one scene needs.

use std::collections::{BTreeSet, HashMap};

use quadriga::Result;
use quadriga::gpu::Shader;
use quadriga_scene::{BRDF_SIDE, Cluster};

use crate::host_scene::HostScene;
use crate::projection::NEAR;
use crate::surface_shader::{self, SurfaceShader};
use crate::variant::VertexKind;

/// The side of a Hi-Z cell, in texels of the next finer level.
pub(crate) const HI_Z_CELL: u32 = 8;
/// The threads in a workgroup. Culling keeps a bit for each in one word.
pub(crate) const WORKGROUP_SIZE: u32 = 32;

pub(crate) struct Shaders {
    /// There is one for each kind of vertex in the scene. Each also has the full-screen passes that
    /// shade.
    geometry: HashMap<VertexKind, Shader>,
    pub cull: Shader,
    pub hi_z: Shader,
}

/// Parses a pass's own file with `common.wgsl`, which comes last so that errors name the right line.
pub(crate) fn parse(name: &str, source: &str) -> Result<Shader> {
    Ok(Shader::wgsl(name, &[source, &common_source()].join("\n"))?)
}

fn common_source() -> String {
    let clusters = Cluster::MAX_PRIMITIVES;
    format!(
        "{}const NEAR = {NEAR:?}f;\nconst HI_Z_CELL = {HI_Z_CELL}u;\n\
         const CLUSTER_PRIMITIVES = {clusters}u;\nconst WORKGROUP_SIZE = {WORKGROUP_SIZE}u;\n",
        include_str!("common.wgsl")
    )
}

impl Shaders {
    pub fn new(host: &HostScene, material: Option<&SurfaceShader>) -> Result<Self> {
        let kinds = host.placed_chunks.iter().map(|placed| placed.variant.vertex_kind());
        let mut kinds: BTreeSet<VertexKind> = kinds.collect();
        if kinds.is_empty() {
            kinds.insert(VertexKind::default());
        }
        let geometry = kinds.into_iter().map(|kind| {
            let own = geometry_source(host, kind, material.is_some());
            Ok((kind, surface_shader::link(material, &own)?))
        });
        Ok(Self {
            geometry: geometry.collect::<Result<_>>()?,
            cull: parse("cull.wgsl", include_str!("../passes/cull.wgsl"))?,
            hi_z: parse("hi_z.wgsl", include_str!("../passes/hi_z.wgsl"))?,
        })
    }

    pub fn geometry(&self, kind: VertexKind) -> &Shader {
        &self.geometry[&kind]
    }

    /// A shader that has `shade_deferred` and, under physical light, `show_sky`.
    pub fn full_screen(&self) -> &Shader {
        self.geometry.values().next().expect("there is at least one kind of vertex")
    }
}

fn geometry_source(host: &HostScene, kind: VertexKind, has_material: bool) -> String {
    let lights = host.lights().len();
    let constants = format!(
        "const HAS_MATERIAL = {has_material};\nconst LIGHT_COUNT = {lights}u;\n\
         const LIGHT_SLOTS = {}u;\nconst BRDF_SIDE = {BRDF_SIDE}.0;",
        lights.max(1)
    );
    let files = [
        include_str!("frame.wgsl"),
        include_str!("vertex.wgsl"),
        if kind.is_body { include_str!("swarm_body.wgsl") } else { include_str!("rigid.wgsl") },
        match (kind.is_textured, kind.has_colors) {
            (true, _) => include_str!("textured.wgsl"),
            (false, true) => include_str!("colored.wgsl"),
            (false, false) => include_str!("plain.wgsl"),
        },
        include_str!("surface.wgsl"),
        include_str!("shade.wgsl"),
        match host.ibl {
            Some(_) => include_str!("physical.wgsl"),
            None => include_str!("headlight.wgsl"),
        },
        include_str!("deferred.wgsl"),
        include_str!("../post/tone_map.wgsl"),
        &common_source(),
        &constants,
    ];
    files.join("\n")
}
