// Geometry that is placed by its instance alone has no pose of its own.

fn apply_pose(vertex: PositionAndNormal) -> PositionAndNormal {
    return vertex;
}
