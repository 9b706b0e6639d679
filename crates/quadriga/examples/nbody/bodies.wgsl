const BODIES = 1024u;
const TICK = 0.02;
// Keeps a near miss from flinging a body away.
const SOFTENING = 0.01;

struct Body { position: vec3f, mass: f32, velocity: vec3f }
@group(0) @binding(0) var<storage> before: array<Body>;
@group(0) @binding(1) var<storage, read_write> after: array<Body>;

// Even bodies circle body 0, and odd ones body 1.
@compute @workgroup_size(64) fn seed(@builtin(global_invocation_id) id: vec3u) {
    let side = f32(id.x % 2) * 2 - 1;
    var body = Body(vec3f(1.3, 0.1, 0) * side, 1, vec3f(-0.42, 0.36, 0) * side);
    if id.x >= 2 {
        let radius = 0.1 + 0.6 * f32(id.x) / f32(BODIES);
        let angle = f32(id.x / 2) * 2.39996;
        let speed = radius * pow(radius * radius + SOFTENING, -0.75);
        body.position += vec3f(cos(angle), sin(angle), 0) * radius;
        body.velocity += vec3f(-sin(angle), cos(angle), 0) * speed;
        body.mass = 0.05 / f32(BODIES);
    }
    after[id.x] = body;
}

@compute @workgroup_size(64) fn step(@builtin(global_invocation_id) id: vec3u) {
    var body = before[id.x];
    var pull = vec3f();
    for (var other = 0u; other < BODIES; other++) {
        let towards = before[other].position - body.position;
        let nearness = inverseSqrt(dot(towards, towards) + SOFTENING);
        pull += towards * before[other].mass * nearness * nearness * nearness;
    }
    body.velocity += pull * TICK;
    body.position += body.velocity * TICK;
    after[id.x] = body;
}

var<immediate> aspect: f32;

struct Corner {
    @builtin(position) at: vec4f,
    @location(0) offset: vec2f,
    @location(1) @interpolate(flat) color: vec3f,
}

@vertex fn place(@builtin(vertex_index) vertex: u32, @builtin(instance_index) nth: u32) -> Corner {
    let corner = array(0u, 1, 2, 2, 1, 3)[vertex];
    let offset = vec2f(vec2u(corner & 1, corner >> 1)) * 2 - 1;
    let at = before[nth].position.xy + offset * select(0.025, 0.12, nth < 2);
    let color = select(vec3f(1, 0.45, 0.15), vec3f(0.2, 0.45, 1), nth % 2 == 1);
    return Corner(vec4f(at / vec2f(aspect, 1) * 0.6, 0.5, 1), offset, color);
}

@fragment fn shine(corner: Corner) -> @location(0) vec4f {
    let glow = saturate(1 - length(corner.offset));
    return vec4f(corner.color * glow * glow * 1.5, 0);
}
