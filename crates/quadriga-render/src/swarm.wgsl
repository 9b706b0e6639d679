// A school that follows a few looping currents, with its bodies pushed apart and turned alike.

struct Body {
    position: vec3f,
    heading: vec3f,
}

struct Settings {
    count: u32,
    // From 0 to 1 over the time in which everything repeats.
    phase: f32,
    // How far from the middle a body's own middle may be.
    reach: f32,
    body_radius: f32,
}

var<immediate> settings: Settings;
@group(0) @binding(0) var<storage, read_write> after: array<Body>;
@group(0) @binding(1) var<storage> before: array<Body>;

// Four numbers from 0 to 1 that fill their cube evenly as the body's number grows.
fn traits(body: u32) -> vec4f {
    return vec4f((vec4u(3679390609u, 3152041523u, 2700274805u, 2313257647u) * (body + 1u)) >> vec4u(8u)) / 16777216.0;
}

// The cosine and the sine, to a precision that drivers' own do not promise.
fn circle(turns: f32) -> vec2f {
    let x = abs(fract(vec2f(turns, turns - 0.25)) - 0.5) * 4.0 - 1.0;
    let squared = x * x;
    return x * (1.5707910 + squared * (-0.6458928 + squared * (0.0794343 - squared * 0.0043331)));
}

fn on_current(body: u32, phase: f32) -> vec3f {
    let own = traits(body);
    let school = f32(body % 3u) / 3.0;
    let along = phase * 5.0 + school + own.x * 0.42;
    let ring = 0.55 + 0.13 * circle(along * 2.0 + school + phase).x + 0.3 * (own.y - 0.5);
    let height = 0.26 * circle(along + school * 2.0 + phase * 2.0).y + 0.42 * (own.z - 0.5);
    let around = circle(along) * ring;
    return vec3f(around.x, height, around.y) * settings.reach;
}

@compute @workgroup_size(THREADS)
fn formation(@builtin(global_invocation_id) id: vec3u) {
    if id.x < settings.count {
        let here = on_current(id.x, settings.phase);
        after[id.x] = Body(here, normalize(on_current(id.x, settings.phase + 0.004) - here));
    }
}

// Every force is smooth and every step small, so rounding does not grow and all GPUs agree.
@compute @workgroup_size(THREADS)
fn relax(@builtin(global_invocation_id) id: vec3u) {
    let own = before[min(id.x, settings.count - 1u)];
    let room = 2.0 * settings.body_radius;
    var push = vec3f(0.0);
    var heading = own.heading * 8.0;
    var crowding = 1.0;
    for (var other = 0u; other < settings.count; other++) {
        let neighbour = before[other];
        let away = (own.position - neighbour.position) / room;
        let nearness = saturate(1.0 - dot(away, away));
        let weight = nearness * nearness;
        push += away * weight;
        heading += neighbour.heading * weight;
        crowding += weight;
    }
    let position = own.position + push * room * (0.3 / crowding);
    if id.x < settings.count {
        after[id.x] = Body(position / max(length(position) / settings.reach, 1.0), normalize(heading));
    }
}
