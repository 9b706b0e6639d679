//! Depth of field: at half the size, each texel gathers those whose circles of confusion cover it.

use std::f32::consts::PI;

use quadriga::gpu::Format::{R32Float, Rgba32Uint};

use crate::post::chain::{Chain, ChainImage, StepInput};
use crate::post::pipeline::PostShader;
use crate::post::settings::PostSettings;
use crate::post::tone_map::{Blur, HdrImages};

const DEPTH_OF_FIELD: PostShader = PostShader { name: "depth of field", source: WGSL };

/// The most rings in the gather, of four taps each.
const MAX_RINGS: f32 = 20.0;

pub(super) fn add(chain: &mut Chain, settings: &PostSettings, hdr: &mut HdrImages) {
    let [focus, scale, at_infinity, largest] = settings.thin_lens();
    let mut add = |entry, format, level, inputs: &[StepInput], count: f32| {
        let constants = [focus, scale, at_infinity, largest, count];
        chain.add(DEPTH_OF_FIELD.pipeline(entry, format), level, inputs, &constants)
    };
    let inputs = [hdr.color.same_texel(), ChainImage::DEPTH.same_texel()];
    let downsampled = add("downsample", Rgba32Uint, 1, &inputs, 0.0);

    // Tiles tell the gather how far to look for blurred things in front, so it can stop early.
    let spread = 2 * (largest + 1.0).ceil() as u32;
    let level = (spread / 4).next_power_of_two().ilog2().max(2);
    let tile_side = (1 << (level - 1)) as f32;
    let tiles = add("nearest_in_tile", R32Float, level, &[downsampled.same_texel()], tile_side);
    let steps = spread.div_ceil(tiles.texel_side());
    let inputs = [tiles.within(steps * tiles.texel_side())];
    let tiles = add("nearest_around", R32Float, level, &inputs, steps as f32);

    // This many rings would have a tap for every texel.
    let dense = (PI / 4.0 * (largest + 0.5).powi(2)).ceil();
    let inputs = [downsampled.within(spread), tiles.same_texel()];
    let constants = [focus, scale, at_infinity, largest, dense.min(MAX_RINGS), (level - 1) as f32];
    let mut image =
        chain.add(DEPTH_OF_FIELD.pipeline("gather", Rgba32Uint), 1, &inputs, &constants);
    if dense > MAX_RINGS {
        let stride = ((dense / MAX_RINGS).sqrt() / 2.0).round();
        let inputs = [image.within(2 * stride as u32)];
        let constants = [0.0, 0.0, 0.0, 0.0, stride];
        image = chain.add(DEPTH_OF_FIELD.pipeline("fill_gaps", Rgba32Uint), 1, &inputs, &constants);
    }
    hdr.blur = Some(Blur { downsampled, image });
}

const WGSL: &str = concat!(
    include_str!("../thin_lens.wgsl"),
    r"
// `downsampled` holds premultiplied colour and the circle of confusion. `gathered` holds a premultiplied
// layer to lay over the sharp picture, its opacity, and the part of that which is due to things
// before the focal plane. What is sharp is not in the layer, so filtering cannot smear it.

@group(0) @binding(1) var scene: texture_2d<f32>;
@group(0) @binding(2) var depths: texture_2d<f32>;
@group(0) @binding(1) var downsampled: texture_2d<u32>;
@group(0) @binding(1) var tiles: texture_2d<f32>;
@group(0) @binding(2) var nearest: texture_2d<f32>;
@group(0) @binding(1) var gathered: texture_2d<u32>;

struct DepthOfFieldConstants {
    lens: ThinLens,
    // By entry point: the texels in a tile's side, the tiles to each side, the rings of the gather,
    // or the texels between taps.
    count: f32,
    // How many halvings take `downsampled` to `nearest`.
    tile_shift: f32,
}

var<immediate> constants: DepthOfFieldConstants;

const PI = 3.14159265;
// The radius of a disc as large as a texel.
const TEXEL_RADIUS = 0.5642;
// A quarter of the golden angle, as its cosine and sine: each ring has four taps.
const TURN = vec2f(0.82534082, 0.56463486);

@fragment
fn downsample(@builtin(position) position: vec4f) -> @location(0) vec4u {
    let at = vec2i(position.xy) * 2;
    let depth = max(
        max(fetch(depths, at).r, fetch(depths, at + vec2i(1, 0)).r),
        max(fetch(depths, at + vec2i(0, 1)).r, fetch(depths, at + 1).r),
    );
    return pack(downsampled_light(scene, vec2i(position.xy)), vec2f(circle_of_confusion(constants.lens, depth), 0.0));
}

@fragment
fn nearest_in_tile(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let side = i32(constants.count);
    var radius = 0.0;
    for (var y = 0; y < side; y++) {
        for (var x = 0; x < side; x++) {
            radius = max(radius, -fetch_packed(downsampled, vec2i(position.xy) * side + vec2i(x, y)).extra.x);
        }
    }
    return vec4f(radius);
}

@fragment
fn nearest_around(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let steps = i32(constants.count);
    var radius = 0.0;
    for (var y = -steps; y <= steps; y++) {
        for (var x = -steps; x <= steps; x++) {
            radius = max(radius, fetch(tiles, vec2i(position.xy) + vec2i(x, y)).r);
        }
    }
    return vec4f(radius);
}

struct Sums {
    // What lies in front of the texel, weighed by how much of it that hides.
    front: vec4f,
    front_weight: f32,
    near_weight: f32,
    // The texel's own surface, and what shows through it from behind.
    own: vec4f,
    own_weight: f32,
}

// `area` is how many texels the tap stands for.
fn add_tap(sums: ptr<function, Sums>, at: vec2i, away: f32, area: f32, centre: f32) {
    let tap = fetch_packed(downsampled, at);
    // What lies behind spreads only as far as the texel is itself blurred.
    let radius = abs(min(tap.extra.x, centre));
    let weight = area * saturate(radius - away + 0.5);
    let in_front = saturate(centre - tap.extra.x - 0.5);
    let hides = weight * in_front / max(PI * radius * radius, 1.0);
    (*sums).front += tap.color * hides;
    (*sums).front_weight += hides;
    (*sums).near_weight += hides * saturate(-4.0 * tap.extra.x);
    (*sums).own += tap.color * (weight * (1.0 - in_front));
    (*sums).own_weight += weight * (1.0 - in_front);
}

@fragment
fn gather(@builtin(position) position: vec4f) -> @location(0) vec4u {
    let at = vec2i(position.xy);
    let centre = fetch_packed(downsampled, at);
    let radius = centre.extra.x;
    // The taps lie on one spiral everywhere, and those beyond this would have no weight.
    let enough = max(abs(radius), fetch(nearest, at >> vec2u(u32(constants.tile_shift))).r) + 0.5;

    var sums = Sums(vec4f(0.0), 0.0, 0.0, centre.color, 1.0);
    var heading = vec2f(1.0, 0.0);
    var inner = TEXEL_RADIUS;
    let span = max(constants.lens.largest + 0.5 - TEXEL_RADIUS, 0.0);
    for (var ring = 1.0; ring <= constants.count && inner < enough; ring += 1.0) {
        // The power of 3/4 puts more taps near the middle, for small circles.
        let root = sqrt(ring / constants.count);
        let outer = TEXEL_RADIUS + span * root * sqrt(root);
        let middle = (inner + outer) / 2.0;
        let area = PI / 4.0 * (outer * outer - inner * inner);
        let step = vec2i(round(heading * max(middle, 0.75)));
        let across = vec2i(-step.y, step.x);
        let away = max(middle, 1.0);
        add_tap(&sums, at + step, away, area, radius);
        add_tap(&sums, at - step, away, area, radius);
        add_tap(&sums, at + across, away, area, radius);
        add_tap(&sums, at - across, away, area, radius);
        heading = heading.x * TURN + heading.y * vec2f(-TURN.y, TURN.x);
        inner = outer;
    }

    let scale = 1.0 / max(sums.front_weight, 1.0);
    let hidden = sums.front_weight * scale;
    let near = sums.near_weight * scale;
    // Inside a near thing's silhouette only the layer can show what is behind it. So the layer
    // takes over gradually on the way there, and the silhouette leaves no line.
    let near_cover = max(smoothstep(0.15, 0.45, near), blurriness(min(radius, 0.0)));
    let shown = (1.0 - hidden) * max(blurriness(radius), near_cover);
    let layer = sums.front * scale + sums.own * (shown / sums.own_weight);
    return pack(layer, vec2f(hidden + shown, mix(near, 1.0, near_cover)));
}

// A tent filter, as wide as the gaps between the gather's taps.
@fragment
fn fill_gaps(@builtin(position) position: vec4f) -> @location(0) vec4u {
    var sum = PackedTexel();
    for (var y = -1; y <= 1; y++) {
        for (var x = -1; x <= 1; x++) {
            let tap = fetch_packed(gathered, vec2i(position.xy) + vec2i(x, y) * i32(constants.count));
            let weight = f32((2 - abs(x)) * (2 - abs(y))) / 16.0;
            sum = PackedTexel(sum.color + tap.color * weight, sum.extra + tap.extra * weight);
        }
    }
    return pack(sum.color, sum.extra);
}
"
);
