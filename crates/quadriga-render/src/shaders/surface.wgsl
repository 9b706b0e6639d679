// Finds the surface at a fragment. Every pass that draws geometry has an entry point here.

override IS_SURFACE: bool = true;
override IS_FLAT: bool = false;
override IS_LIT: bool = true;
override IS_SEE_THROUGH: bool = false;

@group(0) @binding(2) var nearer_depth: texture_2d<f32>;
@group(0) @binding(3) var opaque_depth: texture_2d<f32>;

// The normal of the face's visible side. Over a plane, 1/w is linear in the ray.
fn face_normal(position: vec4f) -> vec3f {
    let slope = vec2f(dpdx(position.w), dpdy(position.w)) / (this_frame.ray_scale * position.w);
    return vec3f(-slope, 1.0 - dot(slope, ray_at(position).xy));
}

fn untextured(position: vec4f, normal: vec3f, color: vec4f) -> Surface {
    var facing = -ray_at(position);
    if IS_SURFACE {
        facing = face_normal(position);
    }
    // Neither winding nor stored normals can be trusted to face the eye.
    let turned = select(normal, -normal, dot(normal, facing) < 0.0);
    let shading_normal = normalize(select(turned, facing, IS_FLAT));
    let draw = this_draw;
    return Surface(draw.base_color * color, shading_normal, draw.roughness, draw.metallic, draw.emissive, 1.0);
}

// The surface as the scene describes it, changed by the user's surface shader if there is one. That
// shader works in the scene's coordinates, and not in view space.
fn visible_surface(in: Varyings, is_front: bool) -> Surface {
    var found = material_surface(in, is_front);
    if HAS_MATERIAL {
        let ray = this_frame.to_scene * ray_at(in.position);
        let position = this_frame.eye_in_scene + ray * (this_frame.unit / in.position.w);
        found.normal = this_frame.to_scene * found.normal;
        found = surface(found, Point(position, -normalize(ray), first_uv(in), this_frame.time));
        found = Surface(
            saturate(found.color),
            normalize(found.normal * this_frame.to_scene),
            saturate(found.roughness),
            saturate(found.metallic),
            max(found.emissive, vec3f(0.0)),
            saturate(found.occlusion),
        );
    }
    if IS_SEE_THROUGH && found.color.a < this_draw.alpha_cutoff {
        discard;
    }
    return found;
}

fn draw_is_lit() -> bool {
    return IS_LIT && (this_draw.flags & 1u) == 0u;
}

fn fragment_color(found: Surface, position: vec4f, light_visibility: u32) -> vec3f {
    let lit = shaded(found, ray_at(position), 1.0 / position.w, light_visibility);
    return tinted(select(found.color.rgb, lit, draw_is_lit()), this_frame.tint);
}

@fragment
fn shade_forward(in: Varyings, @builtin(front_facing) is_front: bool) -> @location(0) vec4f {
    return vec4f(fragment_color(visible_surface(in, is_front), in.position, light_visibility_at(in.position)), 1.0);
}

@fragment
fn store_surface(in: Varyings, @builtin(front_facing) is_front: bool) -> @location(0) vec4u {
    var found = visible_surface(in, is_front);
    found.color = vec4f(tinted(found.color.rgb, this_frame.tint), 1.0);
    return pack_gbuffer(found, draw_is_lit());
}

// The alpha test of passes that write only depth.
@fragment
fn cut_holes(in: Varyings, @builtin(front_facing) is_front: bool) {
    _ = visible_surface(in, is_front);
}

// A transparent fragment between the layers that were peeled off and the opaque surface.
fn transparent(in: Varyings, is_front: bool, nearer: f32) -> vec4f {
    let found = visible_surface(in, is_front);
    // The factor allows for a stored depth that was rounded otherwise.
    if in.position.z >= nearer * 0.9999995 || in.position.z <= textureLoad(opaque_depth, vec2i(in.position.xy), 0).r {
        discard;
    }
    return vec4f(fragment_color(found, in.position, NO_SHADOWS), found.color.a);
}

@fragment
fn peel_first(in: Varyings, @builtin(front_facing) is_front: bool) -> @location(0) vec4f {
    return transparent(in, is_front, 2.0);
}

@fragment
fn peel_next(in: Varyings, @builtin(front_facing) is_front: bool) -> @location(0) vec4f {
    return transparent(in, is_front, textureLoad(nearer_depth, vec2i(in.position.xy), 0).r);
}

// Sums the layers behind the peeled ones, as optical depths, which add up in any order.
@fragment
fn add_remaining(in: Varyings, @builtin(front_facing) is_front: bool) -> @location(0) vec4f {
    let color = transparent(in, is_front, textureLoad(nearer_depth, vec2i(in.position.xy), 0).r);
    return vec4f(min(color.rgb, vec3f(256.0)), 1.0) * -log2(max(1.0 - color.a, 0.001));
}
