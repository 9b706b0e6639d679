//! glTF 2.0, as `.gltf` and `.glb`. Only what the default scene uses is read or checked.

mod accessor;
mod buffers;
mod cameras_and_lights;
mod container;
mod cost;
mod draco;
mod extensions;
mod hierarchy;
mod material;
mod mesh;
mod meshopt;
mod pbr;
mod pose;
mod posed_meshes;
mod primitive;
mod schema;
mod specular;
mod textures;

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use glam::DMat4;

pub(super) use container::GLB_MAGIC;

use crate::Node;
use crate::partition::WHOLE_SHARE;
use crate::read::context::LoadContext;
use crate::read::error::ReadError;
use crate::read::input::InputFile;
use crate::read::model::ModelBuilder;
use crate::read::parallel;
use buffers::Buffers;
use cost::ReadCost;
use draco::DracoSurplus;
use hierarchy::Hierarchy;
use material::Materials;
use mesh::{GatheredMesh, MeshInputs};
use posed_meshes::{PosedMesh, PosedMeshes};
use schema::Integer;

/// Adds the file's scene to the model, below one node that stands for the file.
pub(super) fn read(
    input: InputFile,
    context: &LoadContext,
    model: &mut ModelBuilder,
) -> Result<(), ReadError> {
    let (mut document, binary_chunk) = container::open(input)?;
    buffers::record_side_files(&document, model.folder(), &context.side_files);
    extensions::check_required(&document, model)?;
    // A library of meshes is shown as it is.
    if document.nodes.is_empty() {
        let node = |mesh| schema::Node { mesh: Some(Integer(mesh)), ..Default::default() };
        document.nodes = (0..document.meshes.len()).map(node).collect();
        document.scenes = Vec::new();
    }
    let buffers = Buffers::new(&document, binary_chunk, model.folder(), &context.side_files);
    model.data_size += buffers.size_of_files;
    let hierarchy = Hierarchy::new(&document)?;
    let poses = PosedMeshes::new(&hierarchy.visits, &document, context.options.skins)?;
    let cost = ReadCost::check(&hierarchy.visits, &poses.distinct, &document, model.data_size)?;
    model.scene.nodes.reserve_exact(cost.nodes());
    add_nodes(&hierarchy, &poses, &buffers, model)?;

    let skins = read_skins(&poses.distinct, &hierarchy, &buffers)?;
    let primitives =
        poses.distinct.iter().flat_map(|posed| &document.meshes[posed.mesh.0].primitives);
    let materials = Materials::add(primitives, context.options.materials, &buffers, model)?;
    let inputs = MeshInputs {
        buffers: &buffers,
        materials: &materials,
        skins: &skins,
        draco_surplus: &DracoSurplus::new(cost.declared()),
    };
    add_meshes(&poses.distinct, &inputs, context, model)?;
    cameras_and_lights::add(&hierarchy.visits, &document, model)
}

/// Adds the nodes. The number of a node's mesh is that of its pose.
fn add_nodes(
    hierarchy: &Hierarchy,
    poses: &PosedMeshes,
    buffers: &Buffers,
    model: &mut ModelBuilder,
) -> Result<(), ReadError> {
    let root = Node { name: model.name(), ..Node::default() };
    let nodes = &mut model.scene.nodes;
    nodes.push(root);
    nodes.extend(hierarchy.visits.iter().map(|visit| Node {
        name: visit.node.name.clone().unwrap_or_default(),
        parent: Some(visit.parent.map_or(0, |parent| 1 + parent)),
        transform: visit.transform,
        mesh: None,
    }));

    for (place, visit) in (1..).zip(&hierarchy.visits) {
        let Some(number) = poses.of_node[visit.index.0] else { continue };
        let placed = Node { parent: Some(place), mesh: Some(number), ..Node::default() };
        if poses.distinct[number].skin.is_some() {
            // Joints place a skinned mesh in the world, whatever its own node says.
            nodes.push(Node { parent: Some(0), ..placed });
        } else if let Some(instancing) = &visit.node.extensions.instancing {
            let add = |transform| nodes.push(Node { transform, ..placed.clone() });
            hierarchy::instances(visit, instancing, buffers, add)?;
        } else {
            nodes[place].mesh = placed.mesh;
        }
    }
    Ok(())
}

/// The joints of each skin that some pose uses.
fn read_skins(
    poses: &[PosedMesh],
    hierarchy: &Hierarchy,
    buffers: &Buffers,
) -> Result<HashMap<Integer, Vec<DMat4>>, ReadError> {
    let mut skins = HashMap::new();
    for skin in poses.iter().filter_map(|posed| posed.skin) {
        if let Entry::Vacant(entry) = skins.entry(skin) {
            entry.insert(pose::joints(skin, &hierarchy.to_world, buffers)?);
        }
    }
    Ok(skins)
}

fn add_meshes(
    poses: &[PosedMesh],
    inputs: &MeshInputs,
    context: &LoadContext,
    model: &mut ModelBuilder,
) -> Result<(), ReadError> {
    let build = |posed: &PosedMesh| {
        let GatheredMesh { raw, warnings } = GatheredMesh::new(posed, inputs)?;
        Ok((context.build_mesh(raw, &model.scene.materials, WHOLE_SHARE), warnings))
    };
    let built = parallel::map_until(poses, build, Result::<_, ReadError>::is_err);
    for (built, posed) in built.into_iter().flatten().zip(poses) {
        let (built, warnings) = built?;
        model.add_mesh(built);
        warnings
            .iter()
            .for_each(|warning| model.warn(format!("meshes[{}]: {warning}", posed.mesh.0)));
    }
    Ok(())
}
