// Vertices with texture coordinates, and the textures that they address.

override HAS_BASE_COLOR: bool;
override HAS_OPACITY: bool;
override HAS_EMISSIVE: bool;
override HAS_NORMALS: bool;
override HAS_OCCLUSION: bool;
override HAS_FINISH: bool;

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
@group(1) @binding(11) var metallic_roughness_image: texture_2d<f32>;
@group(1) @binding(12) var metallic_roughness_sampler: sampler;

struct UvInput {
    @location(3) first: vec2f,
    @location(4) second: vec2f,
}

struct Varyings {
    @builtin(position) @invariant position: vec4f,
    @location(0) normal: vec3f,
    @location(1) color: vec4f,
    @location(2) uvs: vec4f,
}

@vertex
fn place_textured(vertex: VertexInput, uvs: UvInput) -> Varyings {
    let at = transformed(vertex);
    return Varyings(at.position, at.normal, vec4f(1.0), vec4f(uvs.first, uvs.second));
}

@vertex
fn place_colored_textured(vertex: VertexInput, @location(2) color: vec4f, uvs: UvInput) -> Varyings {
    let at = transformed(vertex);
    return Varyings(at.position, at.normal, decoded_srgb(color), vec4f(uvs.first, uvs.second));
}

fn first_uv(in: Varyings) -> vec2f {
    return in.uvs.xy;
}

fn coordinates(slot: u32, in: Varyings) -> vec2f {
    let transform = mapping.transforms[slot];
    let uv = vec3f(select(in.uvs.xy, in.uvs.zw, transform.uv_set > 0.0), 1.0);
    return vec2f(dot(transform.u, uv), dot(transform.v, uv));
}

// Bends `normal` by a tangent-space normal, in the frame that the coordinates' gradients span
// (Schüler, "Normal Mapping without Precomputed Tangents", 2006).
fn apply_normal_map(normal: vec3f, tangent_normal: vec3f, position: vec4f, uv: vec2f) -> vec3f {
    let point = ray_at(position) / position.w;
    let across = cross(normal, dpdy(point) * position.w);
    let down = cross(dpdx(point) * position.w, normal);
    let tangent = across * dpdx(uv.x) + down * dpdy(uv.x);
    // In an image v grows downwards, while green points up.
    let bitangent = -(across * dpdx(uv.y) + down * dpdy(uv.y));
    let sizes = vec2f(length(tangent), length(bitangent));
    let along = select(vec2f(0.0), tangent_normal.xy / sizes, sizes > vec2f(0.0));
    return normalize(tangent * along.x + bitangent * along.y + normal * max(tangent_normal.z, 0.01));
}

fn material_surface(in: Varyings, is_front: bool) -> Surface {
    var surface = untextured(in.position, in.normal, in.color);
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
        let tangent_normal = textureSample(normal_image, normal_sampler, uv).xyz * 2.0 - 1.0;
        // From behind, a bump is a dent.
        let scale = select(-mapping.normal_scale, mapping.normal_scale, is_front);
        surface.normal = apply_normal_map(surface.normal, vec3f(tangent_normal.xy * scale, tangent_normal.z), in.position, uv);
    }
    if HAS_OCCLUSION {
        let open = textureSample(occlusion_image, occlusion_sampler, coordinates(4u, in)).r;
        surface.occlusion = mix(1.0, open, mapping.occlusion_strength);
    }
    // The finish is the metallic-roughness texture.
    if HAS_FINISH {
        let texel = textureSample(metallic_roughness_image, metallic_roughness_sampler, coordinates(5u, in));
        surface.roughness *= texel.g;
        surface.metallic *= texel.b;
    }
    return surface;
}
