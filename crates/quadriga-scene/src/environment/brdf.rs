//! The half of the split sum that depends only on the material. It samples visible normals as
//! Dupuy and Benyoub do in "Sampling Visible GGX Normals with Spherical Caps" (2023).

use std::f32::consts::TAU;
use std::sync::LazyLock;

use glam::vec3;

use super::hammersley;

/// The number of rows, and of columns, in [`brdf_table`].
pub const BRDF_SIDE: u32 = 32;

const SAMPLES: u32 = 256;
/// Stands in for a view along the surface.
const LEAST_COSINE: f32 = 1e-3;

/// What a surface reflects of a uniform radiance of 1, as a scale and a bias for its F0.
///
/// The model is GGX with height-correlated Smith masking and Schlick's Fresnel term. The column is
/// n·v and the row perceptual roughness; both are 0 at the first texel's centre and 1 at the last's.
pub fn brdf_table() -> &'static [[f32; 2]] {
    static TABLE: LazyLock<Vec<[f32; 2]>> = LazyLock::new(|| {
        let points: Vec<_> = hammersley(SAMPLES).map(|[u, v]| (u, (TAU * v).sin_cos())).collect();
        let fraction = |step: u32| step as f32 / (BRDF_SIDE - 1) as f32;
        let entry = |nth| integrate(fraction(nth % BRDF_SIDE), fraction(nth / BRDF_SIDE), &points);
        (0..BRDF_SIDE * BRDF_SIDE).map(entry).collect()
    });
    &TABLE
}

/// Each point is a depth into the cap, with the sine and cosine of an angle about it.
fn integrate(n_dot_v: f32, roughness: f32, points: &[(f32, (f32, f32))]) -> [f32; 2] {
    let (n_dot_v, alpha) = (n_dot_v.max(LEAST_COSINE), roughness * roughness);
    let view = vec3((1.0 - n_dot_v * n_dot_v).sqrt(), 0.0, n_dot_v);
    let stretch = vec3(alpha, alpha, 1.0);
    let stretched = (view * stretch).normalize();
    // 1 + 2Λ in Smith's terms.
    let hiding = |cosine: f32| (1.0 + alpha * alpha * (1.0 / (cosine * cosine) - 1.0)).sqrt();
    let from_view = hiding(n_dot_v);

    let (mut scale, mut bias) = (0.0, 0.0);
    for &(depth, (sin, cos)) in points {
        let z = 1.0 - depth * (1.0 + stretched.z);
        let radius = (1.0 - z * z).sqrt();
        let half = ((vec3(radius * cos, radius * sin, z) + stretched) * stretch).normalize();
        let v_dot_h = view.dot(half);
        let n_dot_l = 2.0 * v_dot_h * half.z - n_dot_v;
        if n_dot_l > 0.0 {
            let lit = (1.0 + from_view) / (from_view + hiding(n_dot_l));
            let fresnel = (1.0 - v_dot_h).max(0.0).powi(5);
            scale += lit * (1.0 - fresnel);
            bias += lit * fresnel;
        }
    }
    [scale, bias].map(|sum| sum / points.len() as f32)
}
