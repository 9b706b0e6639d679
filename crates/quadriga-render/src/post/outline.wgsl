// Over a plane, depth is affine in the picture, so its slopes to either side of a pixel differ only
// where the surface bends or ends. Slopes relative to the depth do not depend on the scene's scale.

@group(0) @binding(1) var picture: texture_2d<f32>;
@group(0) @binding(2) var depths: texture_2d<f32>;

struct Settings {
    step: f32,
    // Turns a relative change of depth over one step into the tangent of the surface's tilt.
    to_slope: f32,
}

var<immediate> settings: Settings;

// The cosines of the bends at which a crease starts to show and is fully drawn: 20° and 35°.
const CREASE = vec2f(0.94, 0.82);
// The same for how many times steeper one side of a silhouette is than the other.
const JUMP = vec2f(3.0, 6.0);

// The slopes before and after a pixel. At the picture's border one stands for both.
fn slopes(at: vec2i, step: vec2i, depth: f32) -> vec2f {
    let around = vec2f(fetch(depths, at - step).r, fetch(depths, at + step).r);
    let nearest = max(max(around.x, around.y), max(depth, 1e-30));
    let both = vec2f(depth - around.x, around.y - depth) / nearest * settings.to_slope;
    let outside = vec2(any(at < step), any(at + step >= vec2i(textureDimensions(depths))));
    return select(both, both.yx, outside);
}

fn gentler(slopes: vec2f) -> f32 {
    return min(abs(slopes.x), abs(slopes.y));
}

fn ramp(ends: vec2f, value: f32) -> f32 {
    return saturate((value - ends.x) / (ends.y - ends.x));
}

fn ink(along: vec2f, across: f32) -> f32 {
    let flat = 1.0 + across * across;
    let lengths = along * along + flat;
    let cosine = (along.x * along.y + flat) * inverseSqrt(lengths.x * lengths.y);
    // At a grazing angle even a jump hardly bends the surface.
    let jump = abs(along.x - along.y) / (1.0 + gentler(along) + across);
    return max(ramp(CREASE, cosine), ramp(JUMP, jump));
}

@fragment
fn outline(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let at = vec2i(position.xy);
    let step = i32(settings.step);
    let depth = fetch(depths, at).r;
    let across = slopes(at, vec2i(step, 0), depth);
    let down = slopes(at, vec2i(0, step), depth);
    let drawn = max(ink(across, gentler(down)), ink(down, gentler(across)));
    // The ramp is meant as the eye sees it, and the colour is linear.
    let kept = (1.0 - drawn) * (1.0 - drawn);
    let color = fetch(picture, at);
    return straight(mix(vec4f(0.0, 0.0, 0.0, 1.0), premultiplied(color), kept), color.rgb);
}
