// Poses one body of a swarm, as the simulation left it.

struct SwarmBody {
    position: vec3f,
    heading: vec3f,
}

@group(0) @binding(1) var<storage> swarm_bodies: array<SwarmBody>;

fn apply_pose(vertex: PositionAndNormal) -> PositionAndNormal {
    let body = swarm_bodies[this_draw.flags >> 1u];
    let side = normalize(vec3f(body.heading.z, 0.0, -body.heading.x));
    let turn = mat3x3f(side, cross(body.heading, side), body.heading);
    return PositionAndNormal(vec4f(body.position + turn * vertex.position.xyz, 1.0), turn * vertex.normal);
}
