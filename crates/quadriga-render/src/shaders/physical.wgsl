// The metallic-roughness model of glTF, under point-like lights and an environment. The renderer
// adds LIGHT_COUNT and LIGHT_SLOTS.

struct PunctualLight {
    // If w is 0, this is the direction towards the light.
    position: vec4f,
    color: vec3f,
    inverse_range_squared: f32,
    // Multiplied by the direction towards it, this is 0 at the cone's edge and 1 within.
    cone: vec4f,
}

struct Lighting {
    to_environment: mat3x3f,
    irradiance: array<vec3f, 9>,
    environment_intensity: f32,
    last_level: f32,
    lights: array<PunctualLight, LIGHT_SLOTS>,
}

@group(0) @binding(4) var<uniform> this_lighting: Lighting;
@group(0) @binding(5) var environment_map: texture_cube<f32>;
@group(0) @binding(6) var brdf_table: texture_2d<f32>;
@group(0) @binding(7) var ibl_sampler: sampler;

const DIELECTRIC_F0 = 0.04;

fn environment_radiance(direction: vec3f, roughness: f32) -> vec3f {
    let level = roughness * this_lighting.last_level;
    return textureSampleLevel(environment_map, ibl_sampler, this_lighting.to_environment * direction, level).rgb * this_lighting.environment_intensity;
}

fn environment_irradiance(normal: vec3f) -> vec3f {
    let n = this_lighting.to_environment * normal;
    let terms = this_lighting.irradiance;
    let sum = terms[0] + terms[1] * n.x + terms[2] * n.y + terms[3] * n.z
        + terms[4] * (n.x * n.y) + terms[5] * (n.y * n.z) + terms[6] * (n.z * n.x)
        + terms[7] * (n.x * n.x - n.y * n.y) + terms[8] * (3.0 * n.z * n.z - 1.0);
    return max(sum, vec3f(0.0)) * this_lighting.environment_intensity;
}

// What leaves after more than one bounce between facets (Fdez-Agüera, "A Multiple-Scattering
// Microfacet Model for Real-Time Image Based Lighting", 2019).
fn multiple_scattering(f0: vec3f, first: vec3f, missing: f32) -> vec3f {
    let average = f0 + (1.0 - f0) / 21.0;
    return first * average * missing / (1.0 - average * missing);
}

// The split sum. `brdf` holds its scale and bias of F0.
fn image_based_light(surface: Surface, to_eye: vec3f, n_dot_v: f32, brdf: vec2f) -> vec3f {
    let missing = 1.0 - brdf.x - brdf.y;
    let dielectric = vec3f(DIELECTRIC_F0 * brdf.x + brdf.y);
    let dielectric_multiple = multiple_scattering(vec3f(DIELECTRIC_F0), dielectric, missing);
    let metal = surface.color.rgb * brdf.x + brdf.y;
    let scattered = mix(
        dielectric_multiple + surface.color.rgb * (1.0 - dielectric - dielectric_multiple),
        multiple_scattering(surface.color.rgb, metal, missing),
        surface.metallic,
    );
    // A rough lobe leans from the mirror direction towards the normal.
    let alpha = surface.roughness * surface.roughness;
    let lobe = mix(2.0 * n_dot_v * surface.normal - to_eye, surface.normal, alpha * alpha);
    let mirrored = mix(dielectric, metal, surface.metallic) * environment_radiance(lobe, surface.roughness);
    return (mirrored + scattered * environment_irradiance(surface.normal)) * surface.occlusion;
}

// The BRDF times the cosine: GGX with height-correlated Smith visibility, and Lambert.
fn direct_light(surface: Surface, to_eye: vec3f, n_dot_v: f32, to_light: vec3f, energy_compensation: vec3f) -> vec3f {
    let halfway = normalize(to_eye + to_light + vec3f(0.0, 0.0, 1e-6));
    let n_dot_l = saturate(dot(surface.normal, to_light));
    // A perfect mirror would show a light of no size nowhere.
    let roughness = max(surface.roughness, 0.06);
    let alpha_squared = roughness * roughness * roughness * roughness;
    let n_dot_h = saturate(dot(surface.normal, halfway));
    let spread = n_dot_h * n_dot_h * (alpha_squared - 1.0) + 1.0;
    let masking = sqrt(vec2f(n_dot_v * n_dot_v, n_dot_l * n_dot_l) * (1.0 - alpha_squared) + alpha_squared);
    let specular = alpha_squared * 0.5 / (spread * spread * max(dot(vec2f(n_dot_l, n_dot_v), masking), 1e-6));

    let glancing = 1.0 - saturate(dot(to_eye, halfway));
    let fresnel = glancing * glancing * glancing * glancing * glancing;
    let dielectric = mix(surface.color.rgb, vec3f(specular), mix(DIELECTRIC_F0, 1.0, fresnel));
    let metal = mix(surface.color.rgb, vec3f(1.0), fresnel) * specular * energy_compensation;
    return mix(dielectric, metal, surface.metallic) * (n_dot_l / 3.14159265);
}

fn reflected_light(surface: Surface, point: vec3f, to_eye: vec3f, light_visibility: u32) -> vec3f {
    let n_dot_v = clamp(dot(surface.normal, to_eye), 1e-3, 1.0);
    let place = (vec2f(n_dot_v, surface.roughness) * (BRDF_SIDE - 1.0) + 0.5) / BRDF_SIDE;
    let brdf = textureSampleLevel(brdf_table, ibl_sampler, place, 0.0).rg;
    let energy_compensation = 1.0 + surface.color.rgb * (1.0 / (brdf.x + brdf.y) - 1.0);

    var sum = image_based_light(surface, to_eye, n_dot_v, brdf);
    for (var nth = 0u; nth < LIGHT_COUNT; nth++) {
        let light = this_lighting.lights[nth];
        let offset = light.position.xyz - point * light.position.w;
        let squared = max(dot(offset, offset), 1e-12);
        let to_light = offset * inverseSqrt(squared);
        let near_end = squared * light.inverse_range_squared;
        let cone = saturate(dot(light.cone, vec4f(to_light, 1.0)));
        let visibility = select(1.0, f32((light_visibility >> (nth * 4u)) & 15u) / 15.0, nth < 8u);
        let arriving = saturate(1.0 - near_end * near_end) * cone * cone * visibility / squared;
        sum += light.color * arriving * direct_light(surface, to_eye, n_dot_v, to_light, energy_compensation);
    }
    return sum;
}

@fragment
fn show_sky(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return vec4f(tinted(exposed(environment_radiance(ray_at(position), 0.0)), this_frame.tint), 1.0);
}
