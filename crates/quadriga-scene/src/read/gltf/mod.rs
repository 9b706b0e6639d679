//! glTF 2.0, as `.gltf` and `.glb`. Only what the default scene uses is read or checked.

mod accessor;
mod buffers;
mod container;
mod draco;
mod extensions;
mod hierarchy;
mod material;
mod mesh;
mod meshopt;
mod pose;
mod primitive;
mod schema;
mod specular;
mod staging;
mod textures;

use std::collections::HashMap;

use rayon::prelude::*;

pub(super) use container::GLB_MAGIC;

use super::input::{Fault, Input};
use super::{Loader, Model};
use crate::Node;
use crate::build::MAX_INDICES;
use buffers::Buffers;
use hierarchy::Hierarchy;
use material::Materials;
use mesh::{Gathered, Posed};
use schema::Whole;

/// The most nodes and instances in a file.
const MAX_NODES: usize = 1 << 24;

/// Adds the file's scene to the model, below one node that stands for the file.
pub(super) fn read(input: Input, loader: &Loader, model: &mut Model) -> Result<(), Fault> {
    let (mut document, binary_chunk) = container::open(input)?;
    buffers::record_side_files(&document, model.folder(), &loader.side_files);
    extensions::check_required(&document, model)?;
    // A library of meshes is shown as it is.
    if document.nodes.is_empty() {
        let node = |mesh| schema::Node { mesh: Some(Whole(mesh)), ..Default::default() };
        (document.nodes, document.scenes) =
            ((0..document.meshes.len()).map(node).collect(), Vec::new());
    }
    let buffers = Buffers::new(&document, binary_chunk, model.folder(), &loader.side_files);
    let hierarchy = Hierarchy::new(&document)?;
    let poses = add_nodes(&hierarchy, loader.options.skins, &buffers, model)?;
    add_meshes(&poses, loader, &buffers, model)?;
    staging::add(&hierarchy.visits, &document, model)
}

/// Adds the nodes, and returns the meshes that they name, in the order of their numbers.
fn add_nodes<'a>(
    hierarchy: &Hierarchy<'a>,
    poses_skins: bool,
    buffers: &Buffers<'a>,
    model: &mut Model,
) -> Result<Vec<Posed<'a>>, Fault> {
    let mut nodes = vec![Node { name: model.name(), ..Node::default() }];
    nodes.extend(hierarchy.visits.iter().map(|visit| Node {
        name: visit.node.name.clone().unwrap_or_default(),
        parent: Some(visit.parent.map_or(0, |parent| 1 + parent)),
        transform: visit.transform,
        mesh: None,
    }));

    let (mut poses, mut numbers) = (Vec::new(), HashMap::new());
    for (place, visit) in (1..).zip(&hierarchy.visits) {
        let Some(mesh) = visit.node.mesh else { continue };
        let default_weights = &buffers.document.get::<schema::Mesh>(mesh)?.weights;
        let weights = visit.node.weights.as_ref().unwrap_or(default_weights);
        let skin = visit.node.skin.filter(|_| poses_skins);
        let own_weights = visit.node.weights.iter().flatten().map(|weight| weight.to_bits());
        let key = (mesh, skin, own_weights.collect::<Vec<_>>());
        let number = *numbers.entry(key).or_insert(poses.len());
        if number == poses.len() {
            let joints =
                skin.map(|skin| pose::joints(skin, &hierarchy.to_world, buffers)).transpose()?;
            poses.push(Posed { mesh, weights, joints });
        }

        let placed = Node { parent: Some(place), mesh: Some(number), ..Node::default() };
        if skin.is_some() {
            // Joints place a skinned mesh in the world, whatever its own node says.
            nodes.push(Node { parent: Some(0), ..placed });
        } else if let Some(instancing) = &visit.node.extensions.instancing {
            let room = MAX_NODES.saturating_sub(nodes.len());
            let transforms = hierarchy::instances(visit, instancing, room, buffers)?;
            nodes.extend(
                transforms.into_iter().map(|transform| Node { transform, ..placed.clone() }),
            );
        } else {
            nodes[place].mesh = placed.mesh;
        }
    }
    model.scene.nodes = nodes;
    Ok(poses)
}

fn add_meshes(
    poses: &[Posed],
    loader: &Loader,
    buffers: &Buffers,
    model: &mut Model,
) -> Result<(), Fault> {
    let document = buffers.document;
    let primitives = poses.iter().flat_map(|posed| &document.meshes[posed.mesh.0].primitives);
    let mut indices = 0;
    for primitive in primitives.clone() {
        indices += primitive::declared_size(primitive, document)?;
        if indices > MAX_INDICES {
            let cause = format!(
                "its accessors count {indices} vertices or indices; the limit is {MAX_INDICES}"
            );
            return Err(Fault::file(cause));
        }
    }
    let materials = Materials::add(primitives, loader.options.materials, buffers, model)?;

    let build = |posed: &Posed| {
        let Gathered { raw, warnings } = Gathered::new(posed, &materials, buffers)?;
        Ok((loader.build(raw, &model.scene.materials, 0.0..1.0), warnings))
    };
    // Collected whole, so that which fault is reported does not depend on timing.
    let built: Vec<Result<_, Fault>> = poses.par_iter().map(build).collect();
    for (built, posed) in built.into_iter().zip(poses) {
        let (built, warnings) = built?;
        model.add_mesh(built);
        warnings
            .iter()
            .for_each(|warning| model.warn(format!("meshes[{}]: {warning}", posed.mesh.0)));
    }
    Ok(())
}
