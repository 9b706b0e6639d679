//! Joins the scenes of many files into one, sharing what they have in common.

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use crate::{AlphaMode, Material, Node, Scene, Texture};

/// Where the parts of one model are in the joined scene.
#[derive(Clone)]
pub(super) struct MergedRanges {
    nodes: Range<usize>,
    cameras: Range<usize>,
    lights: Range<usize>,
}

#[derive(Default)]
pub(super) struct Merger {
    scene: Scene,
    /// The textures by name, which says where each came from.
    textures: HashMap<String, usize>,
    /// The materials by their [fingerprints](fingerprint).
    materials: HashMap<u64, Vec<usize>>,
    warnings: HashSet<String>,
}

impl Merger {
    pub fn add(&mut self, model: Scene) -> MergedRanges {
        let Scene {
            mut nodes,
            mut meshes,
            materials,
            textures,
            cameras,
            camera_path,
            lights,
            environment,
            shows_environment,
            swarm,
            backdrop,
            warnings,
            source_files: _,
            whole: _,
        } = model;
        let textures: Vec<usize> =
            textures.into_iter().map(|texture| self.share_texture(texture)).collect();
        let share = |mut material: Material| {
            material.textures_mut().for_each(|used| used.texture = textures[used.texture]);
            self.share_material(material)
        };
        let materials: Vec<usize> = materials.into_iter().map(share).collect();
        for chunk in meshes.iter_mut().flat_map(|mesh| &mut mesh.chunks) {
            chunk.material = materials[chunk.material];
        }

        // A scene has only one swarm, environment and camera path, so the first model's is kept.
        if let (None, Some(mut swarm)) = (&self.scene.swarm, swarm) {
            let first = self.scene.instances().len();
            swarm.instances = first + swarm.instances.start..first + swarm.instances.end;
            self.scene.swarm = Some(swarm);
        }
        if self.scene.environment.is_none() {
            self.scene.environment = environment;
            self.scene.shows_environment = shows_environment;
        }
        if self.scene.cameras.is_empty() {
            self.scene.camera_path = camera_path;
        }

        let first_node = self.scene.nodes.len();
        let first_mesh = self.scene.meshes.len();
        for node in &mut nodes {
            node.parent = node.parent.map(|parent| first_node + parent);
            node.mesh = node.mesh.map(|mesh| first_mesh + mesh);
        }
        self.scene.meshes.extend(meshes);
        self.scene.backdrop = self.scene.backdrop.or(backdrop);
        warnings.into_iter().for_each(|warning| self.warn(warning));
        MergedRanges {
            nodes: append(&mut self.scene.nodes, nodes),
            cameras: append(&mut self.scene.cameras, cameras),
            lights: append(&mut self.scene.lights, lights),
        }
    }

    /// Adds an earlier model again, sharing its meshes.
    pub fn repeat(&mut self, earlier: &MergedRanges) {
        let Scene { nodes, cameras, lights, .. } = &mut self.scene;
        let shift = nodes.len() - earlier.nodes.start;
        for index in earlier.nodes.clone() {
            let parent = nodes[index].parent.map(|parent| parent + shift);
            nodes.push(Node { parent, ..nodes[index].clone() });
        }
        cameras.extend_from_within(earlier.cameras.clone());
        lights.extend_from_within(earlier.lights.clone());
    }

    pub fn warn(&mut self, warning: String) {
        if self.warnings.insert(warning.clone()) {
            self.scene.warnings.push(warning);
        }
    }

    pub fn finish(self) -> Scene {
        self.scene
    }

    fn share_texture(&mut self, texture: Texture) -> usize {
        *self
            .textures
            .entry(texture.name().to_owned())
            .or_insert_with(|| self.scene.add_texture(texture))
    }

    fn share_material(&mut self, material: Material) -> usize {
        let similar = self.materials.entry(fingerprint(&material)).or_default();
        let equal = similar.iter().copied().find(|&index| self.scene.materials[index] == material);
        equal.unwrap_or_else(|| *similar.push_mut(self.scene.add_material(material)))
    }
}

/// Returns where the new items are. The first are not copied, since they may be millions.
fn append<T>(items: &mut Vec<T>, new: Vec<T>) -> Range<usize> {
    let start = items.len();
    if start == 0 {
        *items = new;
    } else {
        items.extend(new);
    }
    start..items.len()
}

/// A hash of every value that a file can vary freely, so that few unequal materials share one.
fn fingerprint(material: &Material) -> u64 {
    let mut hasher = DefaultHasher::new();
    material.name.hash(&mut hasher);
    material.textures().for_each(|used| (used.texture, used.wrap, used.nearest).hash(&mut hasher));
    let cutoff = if let AlphaMode::Mask(cutoff) = material.alpha_mode { cutoff } else { 0.0 };
    let Material { metallic, roughness, normal_scale, occlusion_strength, .. } = *material;
    let factors = [metallic, roughness, normal_scale, occlusion_strength, cutoff];
    let transforms = material.textures().flat_map(|used| used.transform.to_cols_array());
    let numbers = factors.into_iter().chain(material.base_color).chain(material.emissive);
    // Adding zero turns -0 into 0, which it equals.
    numbers.chain(transforms).for_each(|number| (number + 0.0).to_bits().hash(&mut hasher));
    hasher.finish()
}
