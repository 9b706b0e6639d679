// Places and shades geometry, in view space: x right, y up and z towards the eye.

override IS_SURFACE: bool;
override IS_FLAT: bool;
override IS_LIT: bool;
override IS_SEE_THROUGH: bool;
override HAS_BASE_COLOR: bool;
override HAS_OPACITY: bool;
override HAS_EMISSIVE: bool;
override HAS_NORMALS: bool;
override HAS_OCCLUSION: bool;
override HAS_FINISH: bool;

struct Frame {
    ray_scale: vec2f,
    ray_offset: vec2f,
    tint: vec4f,
    sample: u32,
}

struct Draw {
    clip_x: vec4f,
    clip_y: vec4f,
    clip_w: vec4f,
    normal_x: vec3f,
    roughness: f32,
    normal_y: vec3f,
    metallic: f32,
    normal_z: vec3f,
    unlit: u32,
    base_color: vec4f,
    emissive: vec3f,
    alpha_cutoff: f32,
}

struct Transform {
    u: vec3f,
    uv_set: f32,
    v: vec3f,
}

struct Mapping {
    transforms: array<Transform, 6>,
    normal_scale: f32,
    occlusion_strength: f32,
}

var<immediate> draw: Draw;
@group(0) @binding(0) var<uniform> frame: Frame;
@group(1) @binding(0) var<uniform> mapping: Mapping;
@group(1) @binding(1) var base_color_image: texture_2d<f32>;
@group(1) @binding(2) var base_color_sampler: sampler;
@group(1) @binding(3) var opacity_image: texture_2d<f32>;
@group(1) @binding(4) var opacity_sampler: sampler;
@group(1) @binding(5) var emissive_image: texture_2d<f32>;
@group(1) @binding(6) var emissive_sampler: sampler;
@group(1) @binding(7) var normal_image: texture_2d<f32>;
@group(1) @binding(8) var normal_sampler: sampler;
@group(1) @binding(9) var occlusion_image: texture_2d<f32>;
@group(1) @binding(10) var occlusion_sampler: sampler;
@group(1) @binding(11) var finish_image: texture_2d<f32>;
@group(1) @binding(12) var finish_sampler: sampler;

struct Vertex {
    @location(0) position: vec3f,
    @location(1) normal: vec2f,
}

struct Uvs {
    @location(3) first: vec2f,
    @location(4) second: vec2f,
}

struct Plain {
    @builtin(position) position: vec4f,
    @location(0) normal: vec3f,
}

struct Colored {
    @builtin(position) position: vec4f,
    @location(0) normal: vec3f,
    @location(1) color: vec4f,
}

struct Textured {
    @builtin(position) position: vec4f,
    @location(0) normal: vec3f,
    @location(1) color: vec4f,
    @location(2) uvs: vec4f,
}

fn place(vertex: Vertex) -> Plain {
    let at = vec4f(vertex.position, 1.0);
    let clip = vec4f(dot(draw.clip_x, at), dot(draw.clip_y, at), NEAR, dot(draw.clip_w, at));

    // The normal is a point on an octahedron whose lower half is folded outwards.
    let z = 1.0 - abs(vertex.normal.x) - abs(vertex.normal.y);
    let fold = vec2f(min(z, 0.0));
    let xy = vertex.normal + select(-fold, fold, vertex.normal >= vec2f(0.0));
    return Plain(clip, normalize(draw.normal_x * xy.x + draw.normal_y * xy.y + draw.normal_z * z));
}

fn to_linear(color: vec4f) -> vec4f {
    let curve = pow((color.rgb + 0.055) / 1.055, vec3f(2.4));
    return vec4f(select(curve, color.rgb / 12.92, color.rgb <= vec3f(0.04045)), color.a);
}

@vertex
fn place_plain(vertex: Vertex) -> Plain {
    return place(vertex);
}

@vertex
fn place_colored(vertex: Vertex, @location(2) color: vec4f) -> Colored {
    let placed = place(vertex);
    return Colored(placed.position, placed.normal, to_linear(color));
}

@vertex
fn place_textured(vertex: Vertex, uvs: Uvs) -> Textured {
    let placed = place(vertex);
    return Textured(placed.position, placed.normal, vec4f(1.0), vec4f(uvs.first, uvs.second));
}

@vertex
fn place_colored_textured(vertex: Vertex, @location(2) color: vec4f, uvs: Uvs) -> Textured {
    let placed = place(vertex);
    return Textured(placed.position, placed.normal, to_linear(color), vec4f(uvs.first, uvs.second));
}

// The direction from the eye through a pixel, with a z of -1.
fn ray_at(position: vec4f) -> vec3f {
    return vec3f(position.xy * frame.ray_scale + frame.ray_offset, -1.0);
}

// The normal of the face's visible side. Over a plane, 1/w is linear in the ray.
fn face_normal(position: vec4f) -> vec3f {
    let slope = vec2f(dpdx(position.w), dpdy(position.w)) / (frame.ray_scale * position.w);
    return vec3f(-slope, 1.0 - dot(slope, ray_at(position).xy));
}

fn surface_at(position: vec4f, normal: vec3f, color: vec4f) -> Surface {
    var facing = -ray_at(position);
    if IS_SURFACE {
        facing = face_normal(position);
    }
    // Neither winding nor stored normals can be trusted to face the eye.
    let turned = select(normal, -normal, dot(normal, facing) < 0.0);
    let shading_normal = normalize(select(turned, facing, IS_FLAT));
    return Surface(draw.base_color * color, shading_normal, draw.roughness, draw.metallic, draw.emissive, 1.0);
}

// A threshold from Bayer's 8×8 matrix, moved on for each sample.
fn dither(position: vec4f) -> f32 {
    let y = u32(position.y);
    let x = u32(position.x) ^ y;
    let rank = ((x & 1u) << 5u) | ((y & 1u) << 4u) | ((x & 2u) << 2u) | ((y & 2u) << 1u) | ((x & 4u) >> 1u) | ((y & 4u) >> 2u);
    return (f32((rank + (reverseBits(frame.sample) >> 26u)) & 63u) + 0.5) / 64.0;
}

fn output(position: vec4f, surface: Surface) -> vec4f {
    // Blending by coverage needs no order, so it is the same in every split.
    if IS_SEE_THROUGH && surface.color.a < select(draw.alpha_cutoff, dither(position), draw.alpha_cutoff < 0.0) {
        discard;
    }
    let lit = light(surface, -normalize(ray_at(position)));
    return vec4f(tinted(select(surface.color.rgb, lit, IS_LIT && draw.unlit == 0u), frame.tint), 1.0);
}

@fragment
fn shade_plain(in: Plain) -> @location(0) vec4f {
    return output(in.position, surface_at(in.position, in.normal, vec4f(1.0)));
}

@fragment
fn shade_colored(in: Colored) -> @location(0) vec4f {
    return output(in.position, surface_at(in.position, in.normal, in.color));
}

fn coordinates(slot: u32, in: Textured) -> vec2f {
    let transform = mapping.transforms[slot];
    let uv = vec3f(select(in.uvs.xy, in.uvs.zw, transform.uv_set > 0.0), 1.0);
    return vec2f(dot(transform.u, uv), dot(transform.v, uv));
}

// Bends `normal` by a tangent-space normal, in the frame that the coordinates' gradients span
// (Schüler, "Normal Mapping without Precomputed Tangents", 2006).
fn bent(normal: vec3f, by: vec3f, position: vec4f, uv: vec2f) -> vec3f {
    let point = ray_at(position) / position.w;
    let across = cross(normal, dpdy(point) * position.w);
    let down = cross(dpdx(point) * position.w, normal);
    let tangent = across * dpdx(uv.x) + down * dpdy(uv.x);
    // In an image v grows downwards, while green points up.
    let bitangent = -(across * dpdx(uv.y) + down * dpdy(uv.y));
    let sizes = vec2f(length(tangent), length(bitangent));
    let along = select(vec2f(0.0), by.xy / sizes, sizes > vec2f(0.0));
    return normalize(tangent * along.x + bitangent * along.y + normal * max(by.z, 0.01));
}

@fragment
fn shade_textured(in: Textured, @builtin(front_facing) is_front: bool) -> @location(0) vec4f {
    var surface = surface_at(in.position, in.normal, in.color);
    if HAS_BASE_COLOR {
        surface.color *= textureSample(base_color_image, base_color_sampler, coordinates(0u, in));
    }
    if HAS_OPACITY {
        surface.color.a *= textureSample(opacity_image, opacity_sampler, coordinates(1u, in)).r;
    }
    if HAS_EMISSIVE {
        surface.emissive *= textureSample(emissive_image, emissive_sampler, coordinates(2u, in)).rgb;
    }
    if HAS_NORMALS && IS_SURFACE {
        let uv = coordinates(3u, in);
        let by = textureSample(normal_image, normal_sampler, uv).xyz * 2.0 - 1.0;
        // From behind, a bump is a dent.
        let scale = select(-mapping.normal_scale, mapping.normal_scale, is_front);
        surface.normal = bent(surface.normal, vec3f(by.xy * scale, by.z), in.position, uv);
    }
    if HAS_OCCLUSION {
        let open = textureSample(occlusion_image, occlusion_sampler, coordinates(4u, in)).r;
        surface.openness = mix(1.0, open, mapping.occlusion_strength);
    }
    if HAS_FINISH {
        let texel = textureSample(finish_image, finish_sampler, coordinates(5u, in));
        surface.roughness *= texel.g;
        surface.metallic *= texel.b;
    }
    return output(in.position, surface);
}
