use std::ops::Range;

use glam::{DAffine3, DVec3, Vec3};
use quadriga_scene::{
    Aabb, Bounds, Chunk, Environment, Instance, Light, Outline, Partition, Scene,
};

use crate::SurfaceShader;
use crate::passes::Variant;

/// They fit the least uniform buffer that Vulkan allows.
pub(crate) const MOST_LIGHTS: usize = 256;
/// How bright the studio is, so that white paint keeps its shading.
const STUDIO: f32 = 0.8;
/// The same beside a scene's own lights, so that their shadows show.
const DIMMED: f32 = 0.2;

/// A scene with what every frame needs to know of it.
pub(crate) struct Model {
    pub scene: Scene,
    pub outline: Outline,
    pub instances: Vec<Instance>,
    pub partition: Partition,
    /// In the partition's order.
    pub pieces: Vec<Piece>,
    /// Holds all of it at any time.
    pub bounds: Option<Bounds>,
    /// The diagonal of its bounds, or 0.
    pub size: f64,
    /// The light from all around and its strength, or `None` for the headlight.
    pub sky: Option<(Environment, f32)>,
    /// Whether a material of the user's may cut holes in any surface.
    pub has_holes: bool,
    /// Whether what casts shadows changes with time.
    pub casters_move: bool,
    /// Every chunk once, as its mesh and its position there.
    chunks: Vec<(usize, usize)>,
}

/// One chunk of one instance, with all that a frame reads of it in one place.
#[derive(Clone, Copy)]
pub(crate) struct Piece {
    pub instance: usize,
    /// Its number among all of the scene's chunks.
    pub chunk: usize,
    pub material: usize,
    pub variant: Variant,
    pub primitives: u32,
    pub bounds: Aabb,
}

impl Model {
    pub fn new(scene: Scene, material: Option<&SurfaceShader>) -> Self {
        let (mut chunks, mut first_chunks) = (Vec::new(), Vec::new());
        for (index, mesh) in scene.meshes.iter().enumerate() {
            first_chunks.push(chunks.len());
            chunks.extend((0..mesh.chunks.len()).map(|position| (index, position)));
        }
        let (mut instances, partition) = (scene.instances(), scene.partition());
        // Only the GPU knows where a swarm's bodies are, so each is taken to fill the whole swarm.
        let (bodies, reach) =
            scene.swarm.as_ref().map_or((0..0, 0.0), |s| (s.instances.clone(), s.reach));
        let swarm = Aabb { min: Vec3::splat(-reach), max: Vec3::splat(reach) };
        for body in instances.iter_mut().take(bodies.end).skip(bodies.start) {
            body.transform = DAffine3::IDENTITY;
        }
        let pieces = partition.pieces().iter().map(|piece| {
            let (instance, position) = (piece.instance as usize, piece.chunk as usize);
            let chunk = &scene.meshes[instances[instance].mesh].chunks[position];
            Piece {
                instance,
                chunk: first_chunks[instances[instance].mesh] + position,
                material: chunk.material,
                variant: Variant::of(chunk, &scene, bodies.contains(&instance)),
                primitives: chunk.primitive_count() as u32,
                bounds: if bodies.contains(&instance) { swarm } else { chunk.bounds },
            }
        });
        let reach = DVec3::splat(reach.into());
        let outline = scene.outline();
        let bounds = outline.bounds.map(|bounds| match bodies.is_empty() {
            true => bounds,
            false => bounds.union(Bounds { min: -reach, max: reach }),
        });
        let has_holes = material.is_some_and(SurfaceShader::may_discard);
        Self {
            pieces: pieces.collect(),
            size: bounds.map_or(0.0, |bounds| bounds.size().length()),
            sky: sky(&scene, material.is_some() || outline.is_reflective),
            casters_move: !bodies.is_empty() || material.is_some_and(SurfaceShader::may_move),
            outline,
            instances,
            partition,
            bounds,
            has_holes,
            chunks,
            scene,
        }
    }

    /// Those that are drawn.
    pub fn lights(&self) -> &[Light] {
        &self.scene.lights[..self.scene.lights.len().min(MOST_LIGHTS)]
    }

    pub fn chunk_count(&self) -> usize {
        self.chunks.len()
    }

    pub fn chunk(&self, number: usize) -> &Chunk {
        let (mesh, position) = self.chunks[number];
        &self.scene.meshes[mesh].chunks[position]
    }

    /// The numbers of the chunks that a share of the data draws, each once and in order.
    pub fn chunks_in(&self, data: Range<f64>) -> Vec<usize> {
        let pieces = self.partition.slice(data).map(|(piece, _)| &self.pieces[piece]);
        let mut numbers: Vec<usize> = pieces.map(|piece| piece.chunk).collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    }
}

/// A scene with no light of its own gets the studio, unless the cheaper headlight does it justice.
fn sky(scene: &Scene, needs_reflections: bool) -> Option<(Environment, f32)> {
    match &scene.environment {
        Some(own) => Some((own.clone(), 1.0)),
        None if !scene.lights.is_empty() => Some((Environment::studio(), DIMMED)),
        None => needs_reflections.then(|| (Environment::studio(), STUDIO)),
    }
}
