// The light for plain models, which is cheap and moves with the camera: a warm key from the upper
// left, a cool fill from the lower right, and a sky that is brighter above.

const KEY = vec3f(-0.48, 0.6, 0.64);
const KEY_COLOR = vec3f(0.86, 0.82, 0.76);
const FILL = vec3f(0.8, -0.168, 0.576);
const FILL_COLOR = vec3f(0.15, 0.18, 0.23);
const SKY_COLOR = vec3f(0.93, 0.98, 1.08);

// Reflections keep the sky's contrast only while the surface is smooth.
fn reflected_sky(direction: vec3f, roughness: f32) -> f32 {
    return 0.42 + 0.36 * clamp(direction.y / (0.15 + roughness) + 0.2, -1.0, 1.0);
}

fn reflected_light(surface: Surface, point: vec3f, to_eye: vec3f, light_visibility: u32) -> vec3f {
    let normal = surface.normal;
    let key = max(dot(normal, KEY), 0.0);
    let fill = max(dot(normal, FILL), 0.0);
    let ambient = FILL_COLOR * fill + SKY_COLOR * (0.13 + 0.08 * normal.y);
    let diffuse = KEY_COLOR * key + ambient * surface.occlusion;

    // GGX, with visibility folded into one factor (Zioma, "Optimizing PBR for Mobile", 2015).
    let roughness = max(surface.roughness, 0.08);
    let alpha_squared = roughness * roughness * roughness * roughness;
    let halfway = normalize(KEY + to_eye);
    let n_dot_h = dot(normal, halfway);
    let spread = n_dot_h * n_dot_h * (alpha_squared - 1.0) + 1.0;
    let highlight = key * alpha_squared / (spread * spread * (3.3 * roughness + 1.6));

    let n_dot_v = saturate(dot(normal, to_eye));
    let sky = reflected_sky(2.0 * n_dot_v * normal - to_eye, roughness) * surface.occlusion;
    let grazing = (1.0 - n_dot_v) * (1.0 - n_dot_v);
    let f0 = mix(vec3f(0.04), surface.color.rgb, surface.metallic);
    let sheen = grazing * grazing * (1.0 - roughness) * 0.5 * sky;
    let specular = f0 * (KEY_COLOR * highlight + SKY_COLOR * sky) + sheen;
    return surface.color.rgb * (1.0 - surface.metallic) * diffuse + specular;
}
