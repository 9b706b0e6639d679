// Marches each pixel's ray through a glowing gyroid. The cost is in proportion to the steps, and
// nothing amplifies rounding, so all GPUs agree on the picture.

struct BackdropConstants {
    tint: vec4f,
    size: vec2f,
    offset: vec2f,
    spot: vec2f,
    phase: f32,
    steps: f32,
    min_effort: f32,
}

var<immediate> constants: BackdropConstants;

const RAY_LENGTH = 2.2;

// Close to a sine with a period of 1, and unlike `sin` the same on every GPU.
fn wave(turns: vec3f) -> vec3f {
    let slope = 1.0 - 2.0 * fract(turns);
    return 4.0 * slope * (1.0 - abs(slope));
}

@fragment
fn march(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let pixel = position.xy + constants.offset;
    let away = (pixel / constants.size - constants.spot) / 0.45;
    let nearness = saturate(1.0 - dot(away, away));
    let effort = mix(constants.min_effort, 1.0, nearness * nearness);
    let steps = max(ceil(constants.steps * effort), 1.0);
    let stride = RAY_LENGTH / constants.steps;

    let ray = normalize(vec3f((pixel - constants.size / 2.0) / constants.size.y, 0.8)) * stride;
    var point = vec3f(0.25, 0.0, constants.phase);
    var transmittance = 1.0;
    var glow = vec2f(0.0);
    for (var taken = 0.0; taken < steps; taken += 1.0) {
        point += ray;
        let field = dot(wave(point), wave(point.yzx + 0.25));
        let scattered = saturate(1.0 - 9.0 * abs(field + 0.35)) * min(stride * 9.0, 1.0) * transmittance;
        glow += scattered * vec2f(1.0, taken);
        transmittance -= scattered;
    }
    let far = glow.y / constants.steps;
    let near = max(glow.x - 2.2 * far, 0.0);
    let color = vec3f(1.5, 0.42, 0.08) * near * near + vec3f(0.02, 0.5, 1.2) * far + vec3f(0.004, 0.008, 0.03);
    return vec4f(tinted(color, constants.tint), 1.0);
}
