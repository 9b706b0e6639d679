struct Frame { size: vec2u, sample: u32 }
var<immediate> frame: Frame;

@vertex fn full_screen(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(vec2f(vec2u(corner & 1, corner >> 1)) * 4 - 1, 0.5, 1);
}

const FAR = 40.0;
const SKY = vec3f(0.75, 0.68, 0.62);

// Rows of arches on the ground, each with a ball beneath it.
fn distance_to_shapes(point: vec3f) -> f32 {
    let local = vec3f(fract(point.x / 4 + 0.5) * 4 - 2, point.y, fract(point.z / 3 + 0.5) * 3 - 1.5);
    let arch = length(vec2f(length(local.xy) - 1.3, local.z)) - 0.2;
    return min(arch, length(local - vec3f(0, 0.45, 0)) - 0.45);
}

// How far the ray goes before it meets a shape, up to `most`.
fn travel(origin: vec3f, direction: vec3f, most: f32) -> f32 {
    var far = 0.0;
    for (var step = 0; step < 96; step++) {
        let point = origin + direction * far;
        let gap = distance_to_shapes(point);
        if far >= most || (point.y > 1.6 && direction.y >= 0) {
            return most;
        } else if gap < 0.001 * far {
            break;
        }
        far += gap;
    }
    return min(far, most);
}

fn normal_at(point: vec3f) -> vec3f {
    const NUDGE = vec2f(0.002, 0);
    let around = vec3f(
        distance_to_shapes(point + NUDGE.xyy),
        distance_to_shapes(point + NUDGE.yxy),
        distance_to_shapes(point + NUDGE.yyx),
    );
    return normalize(around - distance_to_shapes(point));
}

@fragment fn march(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    // Each frame takes another point of the pixel and of the sun.
    let chance = fract(f32(frame.sample) * vec4f(0.8567, 0.7339, 0.6287, 0.5386) + 0.5) - 0.5;
    let screen = (pixel.xy + chance.xy - vec2f(frame.size) / 2) / f32(frame.size.y);
    let sun = normalize(vec3f(-0.8, 0.6, 0.35) + vec3f(0, chance.zw) * 0.16);

    const EYE = vec3f(2.1, 2.3, 1.0);
    let forward = normalize(vec3f(-0.5, -0.13, -1));
    let right = normalize(cross(forward, vec3f(0, 1, 0)));
    let direction = normalize(forward * 1.1 + right * screen.x + cross(forward, right) * screen.y);
    let sky = mix(SKY, vec3f(0.12, 0.28, 0.65), saturate(direction.y * 3));

    let to_ground = min(EYE.y / max(-direction.y, 1e-4), FAR);
    let far = travel(EYE, direction, to_ground);
    if far >= FAR {
        return vec4f(sky, 1);
    }
    let point = EYE + direction * far;
    let is_ground = far >= to_ground;
    let normal = select(normal_at(point), vec3f(0, 1, 0), is_ground);
    let hue = 0.4 + 0.35 * cos(round(point.x / 4) * 1.1 + round(point.z / 3) * 0.7 + vec3f(0, 1.5, 3));
    let is_lit = travel(point + normal * (0.01 + 0.002 * far), sun, 6) >= 6;
    let light = vec3f(0.2, 0.26, 0.38) * (0.7 + 0.3 * normal.y)
        + vec3f(1.2, 1.0, 0.75) * max(dot(normal, sun), 0) * f32(is_lit);
    let color = select(hue, vec3f(0.5), is_ground) * light;
    return vec4f(mix(color, SKY, smoothstep(6, FAR, far)), 1);
}

@group(0) @binding(0) var latest: texture_2d<f32>;
@group(0) @binding(1) var earlier: texture_2d<f32>;

struct Mean { @location(0) shown: vec4f, @location(1) kept: vec4f }

@fragment fn accumulate(@builtin(position) pixel: vec4f) -> Mean {
    let at = vec2u(pixel.xy);
    let mean = mix(textureLoad(earlier, at, 0), textureLoad(latest, at, 0), 1 / f32(frame.sample + 1));
    return Mean(mean, mean);
}
