//! The scene in host memory, with what is worked out once for all of its frames.

use std::ops::Range;

use glam::{DAffine3, DVec3, Vec3};
use quadriga_scene::{
    Aabb, Bounds, Chunk, Environment, Instance, Light, Outline, Partition, Scene,
};

use crate::surface_shader::SurfaceShader;
use crate::variant::ShaderVariant;

/// The share of the data that is the whole scene.
pub(crate) const ALL_DATA: Range<f64> = 0.0..1.0;
/// The share of a GPU that draws no geometry.
pub(crate) const NO_DATA: Range<f64> = 0.0..0.0;

/// So many lights fit the smallest uniform buffer that Vulkan allows.
pub(crate) const MAX_LIGHTS: usize = 256;
/// The intensity of the default studio environment, at which white paint keeps its shading.
const STUDIO_INTENSITY: f32 = 0.8;
/// The studio is dimmed in a scene that has lights, so that their shadows show.
const DIMMED_STUDIO_INTENSITY: f32 = 0.2;

/// A scene with what every frame needs to know of it.
pub(crate) struct HostScene {
    pub scene: Scene,
    pub outline: Outline,
    pub instances: Vec<Instance>,
    pub partition: Partition,
    /// These are in the partition's order.
    pub placed_chunks: Vec<PlacedChunk>,
    /// The box that holds the whole scene at any time.
    pub bounds: Option<Bounds>,
    /// The diagonal of its bounds, or 0.
    pub size: f64,
    /// It is `None` if the scene is lit by the headlight.
    pub ibl: Option<ImageBasedLight>,
    /// Whether the user's surface shader may discard fragments of any surface.
    pub material_may_discard: bool,
    /// Whether what casts shadows changes with time.
    pub casters_move: bool,
    /// Every chunk of every mesh. A chunk's number is its index here.
    chunks: Vec<ChunkAddress>,
}

pub(crate) struct ImageBasedLight {
    pub environment: Environment,
    pub intensity: f32,
}

#[derive(Clone, Copy)]
struct ChunkAddress {
    mesh: usize,
    /// The index among that mesh's chunks.
    position: usize,
}

/// One chunk of one instance, with all that a frame reads of it in one place.
#[derive(Clone, Copy)]
pub(crate) struct PlacedChunk {
    pub instance: usize,
    /// Its number among all of the scene's chunks.
    pub chunk: usize,
    pub material: usize,
    pub variant: ShaderVariant,
    pub primitives: u32,
    pub bounds: Aabb,
}

impl HostScene {
    pub fn new(scene: Scene, material: Option<&SurfaceShader>) -> Self {
        let mut chunks = Vec::new();
        let mut first_chunks = Vec::new();
        for (index, mesh) in scene.meshes.iter().enumerate() {
            first_chunks.push(chunks.len());
            chunks.extend(
                (0..mesh.chunks.len()).map(|position| ChunkAddress { mesh: index, position }),
            );
        }
        let mut instances = scene.instances();
        let partition = scene.partition();
        // Only the GPU knows where a swarm's bodies are, so each is taken to fill the whole swarm.
        let bodies = scene.swarm.as_ref().map(|swarm| swarm.instances.clone()).unwrap_or_default();
        let reach = scene.swarm.as_ref().map_or(0.0, |swarm| swarm.reach);
        let swarm_bounds = Aabb { min: Vec3::splat(-reach), max: Vec3::splat(reach) };
        for body in instances.iter_mut().take(bodies.end).skip(bodies.start) {
            body.transform = DAffine3::IDENTITY;
        }
        let placed_chunks = partition.pieces().iter().map(|piece| {
            let instance = piece.instance as usize;
            let position = piece.chunk as usize;
            let chunk = &scene.meshes[instances[instance].mesh].chunks[position];
            PlacedChunk {
                instance,
                chunk: first_chunks[instances[instance].mesh] + position,
                material: chunk.material,
                variant: ShaderVariant::of(chunk, &scene, bodies.contains(&instance)),
                primitives: chunk.primitive_count() as u32,
                bounds: if bodies.contains(&instance) { swarm_bounds } else { chunk.bounds },
            }
        });
        let reach = DVec3::splat(reach.into());
        let outline = scene.outline();
        let bounds = outline.bounds.map(|bounds| match bodies.is_empty() {
            true => bounds,
            false => bounds.union(Bounds { min: -reach, max: reach }),
        });
        let material_may_discard = material.is_some_and(SurfaceShader::may_discard);
        Self {
            placed_chunks: placed_chunks.collect(),
            size: bounds.map_or(0.0, |bounds| bounds.size().length()),
            ibl: image_based_light(&scene, material.is_some() || outline.is_reflective),
            casters_move: !bodies.is_empty() || material.is_some_and(SurfaceShader::may_move),
            outline,
            instances,
            partition,
            bounds,
            material_may_discard,
            chunks,
            scene,
        }
    }

    /// The lights that are used, which are the first [`MAX_LIGHTS`].
    pub fn lights(&self) -> &[Light] {
        &self.scene.lights[..self.scene.lights.len().min(MAX_LIGHTS)]
    }

    pub fn lights_move(&self) -> bool {
        self.lights().iter().any(|light| light.orbit.is_some())
    }

    pub fn chunk_count(&self) -> usize {
        self.chunks.len()
    }

    pub fn chunk(&self, number: usize) -> &Chunk {
        let ChunkAddress { mesh, position } = self.chunks[number];
        &self.scene.meshes[mesh].chunks[position]
    }

    /// The numbers of the chunks that a share of the data draws, each once and in order.
    pub fn chunks_in(&self, data: Range<f64>) -> Vec<usize> {
        let placed = self.partition.slice(data).map(|(index, _)| &self.placed_chunks[index]);
        let mut numbers: Vec<usize> = placed.map(|placed| placed.chunk).collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    }
}

/// A scene with no light of its own gets the studio, unless the cheaper headlight does it justice.
fn image_based_light(scene: &Scene, needs_reflections: bool) -> Option<ImageBasedLight> {
    let studio = |intensity| ImageBasedLight { environment: Environment::studio(), intensity };
    match &scene.environment {
        Some(own) => Some(ImageBasedLight { environment: own.clone(), intensity: 1.0 }),
        None if !scene.lights.is_empty() => Some(studio(DIMMED_STUDIO_INTENSITY)),
        None if needs_reflections => Some(studio(STUDIO_INTENSITY)),
        None => None,
    }
}
