// Halving and doubling both weigh texels 1, 3, 3, 1. Repeated, that tends to a quadratic B-spline,
// so the glow is smooth with very few taps.

@group(0) @binding(1) var source: texture_2d<f32>;
@group(0) @binding(2) var coarser: texture_2d<f32>;
@group(0) @binding(1) var shrunk: texture_2d<u32>;
@group(0) @binding(2) var blurred: texture_2d<u32>;

// Of `source` and of `coarser`.
var<immediate> gains: vec2f;

// The threshold of 1 sets in gradually, from this far below it.
const KNEE = 0.3;
// The excess levels off towards this.
const CEILING = 16.0;

fn excess(color: vec3f) -> vec4f {
    let brightness = peak(color);
    let soft = clamp(brightness - 1.0 + KNEE, 0.0, 2.0 * KNEE);
    let over = max(soft * soft / (4.0 * KNEE), brightness - 1.0);
    return vec4f(color * (over / ((1.0 + over / CEILING) * max(brightness, KNEE))), 0.0);
}

@fragment
fn excess_of_scene(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return excess(mean_light(source, vec2i(position.xy)).rgb);
}

@fragment
fn excess_of_blurred(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let at = vec2i(position.xy);
    let blur = fetch_wide(blurred, at);
    return excess(blur.color.rgb + (1.0 - blur.extra.x) * fetch_wide(shrunk, at).color.rgb);
}

@fragment
fn halve(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let at = position.xy * 2.0;
    let across = vec2f(0.75, -0.75);
    return 0.25 * (filtered(source, at - 0.75) + filtered(source, at + 0.75)
        + filtered(source, at - across) + filtered(source, at + across));
}

@fragment
fn sum(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return gains.x * fetch(source, vec2i(position.xy)) + gains.y * filtered(coarser, position.xy / 2.0);
}
