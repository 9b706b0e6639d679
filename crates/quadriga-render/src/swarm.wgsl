// A school that follows a few looping currents, with its bodies pushed apart and turned alike.

struct Body {
    position: vec3f,
    heading: vec3f,
}

struct SwarmConstants {
    count: u32,
    // From 0 to 1 over the time in which everything repeats.
    phase: f32,
    // How far from the middle a body's own middle may be.
    reach: f32,
    body_radius: f32,
}

var<immediate> constants: SwarmConstants;
@group(0) @binding(0) var<storage, read_write> after: array<Body>;
@group(0) @binding(1) var<storage> before: array<Body>;

// Four numbers from 0 to 1 that fill their cube evenly as the body's number grows.
fn quasi_random(body: u32) -> vec4f {
    return vec4f((vec4u(3679390609u, 3152041523u, 2700274805u, 2313257647u) * (body + 1u)) >> vec4u(8u)) / 16777216.0;
}

// The cosine and the sine, to a precision that drivers' own do not promise.
fn cos_sin(turns: f32) -> vec2f {
    let x = abs(fract(vec2f(turns, turns - 0.25)) - 0.5) * 4.0 - 1.0;
    let squared = x * x;
    return x * (1.5707910 + squared * (-0.6458928 + squared * (0.0794343 - squared * 0.0043331)));
}

fn on_current(body: u32, phase: f32) -> vec3f {
    let own = quasi_random(body);
    let school = f32(body % 3u) / 3.0;
    let along = phase * 5.0 + school + own.x * 0.42;
    let ring = 0.55 + 0.13 * cos_sin(along * 2.0 + school + phase).x + 0.3 * (own.y - 0.5);
    let height = 0.26 * cos_sin(along + school * 2.0 + phase * 2.0).y + 0.42 * (own.z - 0.5);
    let around = cos_sin(along) * ring;
    return vec3f(around.x, height, around.y) * constants.reach;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn formation(@builtin(global_invocation_id) id: vec3u) {
    if id.x < constants.count {
        let here = on_current(id.x, constants.phase);
        after[id.x] = Body(here, normalize(on_current(id.x, constants.phase + 0.004) - here));
    }
}

// Every force is smooth and every step small, so rounding does not grow and all GPUs agree.
@compute @workgroup_size(WORKGROUP_SIZE)
fn relax(@builtin(global_invocation_id) id: vec3u) {
    let own = before[min(id.x, constants.count - 1u)];
    let room = 2.0 * constants.body_radius;
    var push = vec3f(0.0);
    var heading = own.heading * 8.0;
    var crowding = 1.0;
    for (var other = 0u; other < constants.count; other++) {
        let neighbour = before[other];
        let away = (own.position - neighbour.position) / room;
        let nearness = saturate(1.0 - dot(away, away));
        let weight = nearness * nearness;
        push += away * weight;
        heading += neighbour.heading * weight;
        crowding += weight;
    }
    let position = own.position + push * room * (0.3 / crowding);
    if id.x < constants.count {
        after[id.x] = Body(position / max(length(position) / constants.reach, 1.0), normalize(heading));
    }
}
