//! The half of the split sum that depends only on the material. It samples visible normals as
//! Dupuy and Benyoub do in "Sampling Visible GGX Normals with Spherical Caps" (2023).

use std::f32::consts::TAU;
use std::sync::LazyLock;

use glam::vec3;

use super::sampling::hammersley;

/// The number of rows, and of columns, in [`brdf_table`].
pub const BRDF_SIDE: u32 = 32;

const SAMPLES: u32 = 256;
/// A view along the surface is taken to have this cosine.
const MIN_COSINE: f32 = 1e-3;

/// The BRDF lookup table of the split sum: what a surface reflects of a uniform radiance of 1, as a
/// scale and a bias for its F0.
///
/// The model is GGX with height-correlated Smith masking and Schlick's Fresnel term. The column is
/// n·v and the row perceptual roughness; both are 0 at the first texel's centre and 1 at the last's.
#[doc(alias = "BRDF LUT", alias = "DFG")]
pub fn brdf_table() -> &'static [[f32; 2]] {
    static TABLE: LazyLock<Vec<[f32; 2]>> = LazyLock::new(|| {
        let point = |[u, v]: [f32; 2]| {
            let (sin, cos) = (TAU * v).sin_cos();
            CapPoint { depth: u, sin, cos }
        };
        let points: Vec<_> = hammersley(SAMPLES).map(point).collect();
        let fraction = |step: u32| step as f32 / (BRDF_SIDE - 1) as f32;
        let entry = |nth| integrate(fraction(nth % BRDF_SIDE), fraction(nth / BRDF_SIDE), &points);
        (0..BRDF_SIDE * BRDF_SIDE).map(entry).collect()
    });
    &TABLE
}

/// A point of the spherical cap: a depth into it, and the sine and cosine of an angle about it.
struct CapPoint {
    depth: f32,
    sin: f32,
    cos: f32,
}

fn integrate(n_dot_v: f32, roughness: f32, points: &[CapPoint]) -> [f32; 2] {
    let n_dot_v = n_dot_v.max(MIN_COSINE);
    let alpha = roughness * roughness;
    let view = vec3((1.0 - n_dot_v * n_dot_v).sqrt(), 0.0, n_dot_v);
    let stretch = vec3(alpha, alpha, 1.0);
    let stretched = (view * stretch).normalize();
    // This is 1 + 2Λ in Smith's terms.
    let masking = |cosine: f32| (1.0 + alpha * alpha * (1.0 / (cosine * cosine) - 1.0)).sqrt();
    let view_masking = masking(n_dot_v);

    let mut scale = 0.0;
    let mut bias = 0.0;
    for &CapPoint { depth, sin, cos } in points {
        let z = 1.0 - depth * (1.0 + stretched.z);
        let radius = (1.0 - z * z).sqrt();
        let half = ((vec3(radius * cos, radius * sin, z) + stretched) * stretch).normalize();
        let v_dot_h = view.dot(half);
        let n_dot_l = 2.0 * v_dot_h * half.z - n_dot_v;
        if n_dot_l > 0.0 {
            let lit = (1.0 + view_masking) / (view_masking + masking(n_dot_l));
            let fresnel = (1.0 - v_dot_h).max(0.0).powi(5);
            scale += lit * (1.0 - fresnel);
            bias += lit * fresnel;
        }
    }
    [scale, bias].map(|sum| sum / points.len() as f32)
}
