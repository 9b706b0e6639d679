// Helpers that are put before every effect's shader.

@group(0) @binding(0) var bilinear: sampler;

@vertex
fn full_screen(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(vec2f(vec2u(corner & 1u, corner >> 1u)) * 4.0 - 1.0, 0.0, 1.0);
}

// A texel, or the nearest one inside the image.
fn fetch(image: texture_2d<f32>, at: vec2i) -> vec4f {
    return textureLoad(image, clamp(at, vec2i(0), vec2i(textureDimensions(image)) - 1), 0);
}

// The image filtered at a position in its texels.
fn filtered(image: texture_2d<f32>, at: vec2f) -> vec4f {
    return textureSampleLevel(image, bilinear, at / vec2f(textureDimensions(image)), 0.0);
}

// Six half floats in one texel, so that one fetch brings them all.
struct PackedTexel {
    color: vec4f,
    extra: vec2f,
}

fn pack(color: vec4f, extra: vec2f) -> vec4u {
    return vec4u(pack2x16float(color.rg), pack2x16float(color.ba), pack2x16float(extra), 0u);
}

fn fetch_packed(image: texture_2d<u32>, at: vec2i) -> PackedTexel {
    let bits = textureLoad(image, clamp(at, vec2i(0), vec2i(textureDimensions(image)) - 1), 0);
    return PackedTexel(vec4f(unpack2x16float(bits.x), unpack2x16float(bits.y)), unpack2x16float(bits.z));
}

fn peak(color: vec3f) -> f32 {
    return max(color.r, max(color.g, color.b));
}

fn premultiplied(color: vec4f) -> vec4f {
    return vec4f(color.rgb * color.a, color.a);
}

// Divides by alpha. What is too faint to have a colour of its own takes `fallback`.
fn unpremultiplied(color: vec4f, fallback: vec3f) -> vec4f {
    let lack = max(1.0 / 255.0 - color.a, 0.0);
    return vec4f((color.rgb + lack * fallback) / (color.a + lack), color.a);
}

// A pixel of the scene, premultiplied and no brighter than `most`. Shading can overflow, and a blur
// would spread one infinity or NaN over a large square.
fn light(scene: texture_2d<f32>, at: vec2i, most: f32) -> vec4f {
    let texel = fetch(scene, at);
    let color = select(vec4f(0.0), min(texel, vec4f(vec3f(65504.0), 1.0)), texel > vec4f(0.0));
    return vec4f(color.rgb * (color.a * most / max(peak(color.rgb), most)), color.a);
}

// The mean light of the four pixels under a texel of half the size. Limiting each keeps a lone
// glint from flashing as a large spot.
fn downsampled_light(scene: texture_2d<f32>, texel: vec2i) -> vec4f {
    let at = texel * 2;
    let most = 48.0;
    return 0.25 * (light(scene, at, most) + light(scene, at + vec2i(1, 0), most)
        + light(scene, at + vec2i(0, 1), most) + light(scene, at + 1, most));
}
