//! The default pose: morph targets at their weights, and skins at their joints.

use glam::{DAffine3, DMat4, DVec3};

use super::accessor::AccessorReader;
use super::buffers::Buffers;
use super::primitive::PrimitiveReader;
use super::schema::{Integer, Node, Skin};
use crate::read::error::ReadError;

/// The vectors of one attribute, after the morph targets that have a weight.
pub(super) fn morphed(
    primitive: &PrimitiveReader,
    name: &str,
    values: &AccessorReader,
    weights: &[f64],
) -> Result<Vec<DVec3>, ReadError> {
    let mut vectors: Vec<DVec3> = primitive.read(values).map(DVec3::from).collect();
    for (target, &weight) in primitive.primitive.targets.iter().zip(weights) {
        let Some(&index) = target.get(name).filter(|_| weight != 0.0) else { continue };
        let offsets = primitive.per_vertex(index, 3)?;
        for (vector, offset) in vectors.iter_mut().zip(primitive.read(&offsets)) {
            *vector += DVec3::from(offset) * weight;
        }
    }
    Ok(vectors)
}

/// For each joint of a skin, the transform from the mesh to the world.
pub(super) fn joints(
    skin: Integer,
    to_world: &[DAffine3],
    buffers: &Buffers,
) -> Result<Vec<DMat4>, ReadError> {
    let Skin { inverse_bind_matrices, joints } = buffers.document.get(skin)?;
    let inverse_bind =
        inverse_bind_matrices.map(|index| AccessorReader::open(index, 16, buffers)).transpose()?;
    inverse_bind
        .as_ref()
        .map_or(Ok(()), |inverse_bind| inverse_bind.require_count(joints.len()))?;
    let joint = |(nth, &node): (usize, &Integer)| {
        buffers.document.get::<Node>(node)?;
        let inverse_bind = inverse_bind
            .as_ref()
            .map(|inverse_bind| DMat4::from_cols_array(&inverse_bind.get(nth)));
        Ok(to_world[node.0] * inverse_bind.unwrap_or(DMat4::IDENTITY))
    };
    joints.iter().enumerate().map(joint).collect()
}

/// For each vertex, the blend of its joints' transforms; that of the first joint if it has none.
pub(super) fn blends(
    primitive: &PrimitiveReader,
    joints: &[DMat4],
) -> Result<Vec<DAffine3>, ReadError> {
    let mut sums = vec![(DMat4::ZERO, 0.0); primitive.vertices.len()];
    for set in 0.. {
        let indices = primitive.attribute(&format!("JOINTS_{set}"), 4)?;
        let weights =
            primitive.attribute(&format!("WEIGHTS_{set}"), 4)?.map(AccessorReader::normalized);
        let (Some(indices), Some(weights)) = (indices, weights) else { break };
        let influences = primitive.read::<4>(&indices).zip(primitive.read::<4>(&weights));
        for ((sum, total), (numbers, weights)) in sums.iter_mut().zip(influences) {
            for (number, weight) in
                numbers.into_iter().zip(weights).filter(|(_, weight)| *weight > 0.0)
            {
                let missing = || indices.error(format!("the joint {number} is out of range"));
                *sum += *joints.get(number as usize).ok_or_else(missing)? * weight;
                *total += weight;
            }
        }
    }
    let rigid = joints.first().copied().unwrap_or(DMat4::IDENTITY);
    let blend = |(sum, total): (DMat4, f64)| if total > 0.0 { sum / total } else { rigid };
    Ok(sums.into_iter().map(blend).map(DAffine3::from_mat4).collect())
}
