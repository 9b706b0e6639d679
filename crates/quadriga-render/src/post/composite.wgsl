// Composites the blur and the glow over the HDR scene, tone-maps it, and puts the background behind.

@group(0) @binding(1) var scene: texture_2d<f32>;
@group(0) @binding(2) var depths: texture_2d<f32>;
@group(0) @binding(3) var blurred: texture_2d<u32>;
@group(0) @binding(4) var glow_after_blur: texture_2d<f32>;
@group(0) @binding(2) var glow_alone: texture_2d<f32>;

struct CompositeConstants {
    background: vec4f,
    lens: ThinLens,
    glow_gain: f32,
    glow_scale: f32,
    tone_map: f32,
}

var<immediate> constants: CompositeConstants;

fn sharp_at(position: vec2f) -> vec4f {
    return light(scene, vec2i(position), 65504.0);
}

fn defocused_at(position: vec2f) -> vec4f {
    let pixel = vec2i(position);
    let at = pixel >> vec2u(1u);
    let toward = (pixel & vec2i(1)) * 2 - 1;
    let own = fetch_packed(blurred, at);
    let beside = fetch_packed(blurred, at + vec2i(toward.x, 0));
    let above = fetch_packed(blurred, at + vec2i(0, toward.y));
    let corner = fetch_packed(blurred, at + toward);
    let layer = (9.0 * own.color + 3.0 * (beside.color + above.color) + corner.color) / 16.0;
    let opacity = (9.0 * own.extra + 3.0 * (beside.extra + above.extra) + corner.extra) / 16.0;

    // The pixel's own depth decides, so a sharp edge stays as fine as it was.
    let defocus = blurriness(circle_of_confusion(constants.lens, fetch(depths, pixel).r));
    let wanted = mix(defocus, 1.0, opacity.y);
    // A gap that is too narrow to be in the layer stays sharp.
    let gain = wanted / max(opacity.x, 1.0 / 64.0);
    return layer * gain + sharp_at(position) * saturate(1.0 - opacity.x * gain);
}

fn glow_at(glow: texture_2d<f32>, position: vec2f) -> vec3f {
    return filtered(glow, position * constants.glow_scale).rgb * constants.glow_gain;
}

fn composite(light: vec4f, glow: vec3f) -> vec4f {
    // A lamp that is blurred over the background covers little of it, yet outshines it.
    let coverage = saturate(max(light.a, peak(light.rgb)));
    let color = light.rgb / max(coverage, 1e-6) + glow;
    let surface = vec4f(saturate(select(color, tone_map(color), constants.tone_map > 0.0)), 1.0);
    // The background is not tone-mapped, so the glow is screened over it.
    let halo = vec4f(glow, peak(glow)) * inverseSqrt(1.0 + peak(glow) * peak(glow));
    let behind = halo + (1.0 - halo) * premultiplied(constants.background);
    return unpremultiplied(mix(behind, surface, coverage), constants.background.rgb);
}

@fragment
fn scene_alone(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return composite(sharp_at(position.xy), vec3f(0.0));
}

@fragment
fn with_blur(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return composite(defocused_at(position.xy), vec3f(0.0));
}

@fragment
fn with_glow(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return composite(sharp_at(position.xy), glow_at(glow_alone, position.xy));
}

@fragment
fn with_blur_and_glow(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return composite(defocused_at(position.xy), glow_at(glow_after_blur, position.xy));
}
