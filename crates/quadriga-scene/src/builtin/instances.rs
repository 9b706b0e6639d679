//! Puts the meshes of a built-in scene in their places.

use glam::{DAffine3, DVec3};

use crate::{MeshData, Node, Result, Scene};

/// The one transform of a mesh that is modelled where it stands.
pub(super) const IN_PLACE: [DAffine3; 1] = [DAffine3::IDENTITY];

/// Adds a mesh, and a node for each transform.
pub(super) fn place(
    scene: &mut Scene,
    name: &str,
    data: MeshData,
    transforms: impl IntoIterator<Item = DAffine3>,
) -> Result<()> {
    let mesh = scene.add_mesh(data)?;
    for transform in transforms {
        scene.add_node(Node::new(name, mesh, transform))?;
    }
    Ok(())
}

/// Turns by `angle` counter-clockwise about the Y axis, then moves to `position`.
pub(super) fn translate_rotate(position: DVec3, angle: f64) -> DAffine3 {
    DAffine3::from_translation(position) * DAffine3::from_rotation_y(angle)
}

/// Resizes, then moves to `position`.
pub(super) fn translate_scale(position: DVec3, size: f64) -> DAffine3 {
    DAffine3::from_translation(position) * DAffine3::from_scale(DVec3::splat(size))
}
