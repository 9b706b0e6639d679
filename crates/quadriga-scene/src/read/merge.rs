//! Joins the scenes of many files into one, sharing what they have in common.

use std::collections::{HashMap, HashSet};

use crate::{Material, Scene, Texture};

/// Enough of a material to make unequal ones with the same key rare.
type MaterialKey = (String, [u32; 4], Option<usize>);

#[derive(Default)]
pub(super) struct Merger {
    scene: Scene,
    /// A texture's name says where it came from.
    textures: HashMap<String, usize>,
    materials: HashMap<MaterialKey, Vec<usize>>,
    warnings: HashSet<String>,
}

impl Merger {
    pub fn add(&mut self, model: Scene) {
        let Scene {
            nodes,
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

        // Of what a scene has only one, the first is kept.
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

        let (first_node, first_mesh) = (self.scene.nodes.len(), self.scene.meshes.len());
        for mut node in nodes {
            node.parent = node.parent.map(|parent| first_node + parent);
            node.mesh = node.mesh.map(|mesh| first_mesh + mesh);
            self.scene.nodes.push(node);
        }
        self.scene.meshes.extend(meshes);
        self.scene.cameras.extend(cameras);
        self.scene.lights.extend(lights);
        self.scene.backdrop = self.scene.backdrop.or(backdrop);
        warnings.into_iter().for_each(|warning| self.warn(warning));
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
        let texture = material.base_color_texture.map(|used| used.texture);
        let key = (material.name.clone(), material.base_color.map(f32::to_bits), texture);
        let similar = self.materials.entry(key).or_default();
        let equal = similar.iter().copied().find(|&index| self.scene.materials[index] == material);
        equal.unwrap_or_else(|| *similar.push_mut(self.scene.add_material(material)))
    }
}
