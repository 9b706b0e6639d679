//! The camera and the lights of one sample of one frame, in the form that the shaders read.

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};
use glam::{DMat3, Vec3, Vec4};
use quadriga::Part;
use quadriga::gpu::Rect;
use quadriga_scene::{Environment, Light, LightKind};

use crate::host_scene::{HostScene, ImageBasedLight};
use crate::pipeline_key::PipelineKey;
use crate::projection::{Frustum, Projection};
use crate::view::View;

pub(crate) struct ViewConstants {
    pub view: View,
    pub key: PipelineKey,
    pub projection: Projection,
    /// The scene's lights at the view's time.
    pub lights: Vec<Light>,
    /// The bytes of `Lighting` in `physical.wgsl`. They are empty under the headlight.
    pub lighting: Vec<u8>,
}

/// The layout of `FrameUniforms` in `frame.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct FrameUniforms {
    rays: Vec4,
    tint: Vec4,
    to_scene: [Vec4; 3],
    eye: Vec3,
    unit: f32,
    exposure: f32,
    time: f32,
    padding: [f32; 2],
}

/// The layout of `Lighting` in `physical.wgsl`, up to its array of lights.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct IblUniforms {
    from_view: [Vec4; 3],
    irradiance: [Vec4; 9],
    intensity: f32,
    last_level: f32,
    padding: [f32; 2],
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct PunctualLight {
    position: Vec4,
    color: Vec3,
    inverse_range_squared: f32,
    cone: Vec4,
}

fn columns(matrix: DMat3) -> [Vec4; 3] {
    [0, 1, 2].map(|column| matrix.col(column).as_vec3().extend(0.0))
}

impl ViewConstants {
    pub fn new(host: &HostScene, view: &View, part: &Part) -> Self {
        let window = part.window();
        let offset = view.eye_offset(part.eye());
        let frustum = Frustum::of_camera(&view.camera, host.size, window.picture, part.jitter());
        let frustum = frustum.for_eye(&view.camera, offset).cropped_to(window);
        let lights: Vec<Light> = host.lights().iter().map(|light| light.at(view.time)).collect();
        let lighting = host.ibl.as_ref().map(|ImageBasedLight { environment, intensity }| {
            let to_environment = Environment::orientation(view.sky_up).transpose();
            let ibl = IblUniforms {
                from_view: columns(to_environment * frustum.axes),
                irradiance: environment.irradiance().map(|term| term.extend(0.0)),
                intensity: *intensity,
                last_level: environment.levels().len() as f32 - 1.0,
                padding: [0.0; 2],
            };
            let mut records: Vec<_> =
                lights.iter().map(|light| in_view_space(light, &frustum)).collect();
            // WGSL has no empty arrays.
            records.resize(lights.len().max(1), PunctualLight::default());
            [bytes_of(&ibl), cast_slice(&records)].concat()
        });
        let [width, height] = part.size();
        Self {
            view: *view,
            key: PipelineKey::new(host, view),
            projection: Projection::new(frustum, part.size(), Rect::sized(width, height)),
            lights,
            lighting: lighting.unwrap_or_default(),
        }
    }

    /// The uniforms for drawing with `projection`, which is the camera's or a light's.
    pub fn frame_uniforms(&self, projection: &Projection, tint: Vec4) -> FrameUniforms {
        FrameUniforms {
            rays: projection.rays(),
            tint,
            to_scene: columns(projection.frustum.axes),
            eye: projection.frustum.eye.as_vec3(),
            unit: projection.frustum.unit as f32,
            exposure: self.view.exposure.exp2(),
            time: self.view.time as f32,
            padding: [0.0; 2],
        }
    }
}

/// A light in view space, by the formulas of `KHR_lights_punctual`.
fn in_view_space(light: &Light, frustum: &Frustum) -> PunctualLight {
    let backwards = (frustum.axes.transpose() * -light.direction).as_vec3();
    let color = Vec3::from(light.color) * light.intensity;
    if light.kind == LightKind::Directional {
        let position = backwards.extend(0.0);
        return PunctualLight { position, color, inverse_range_squared: 0.0, cone: Vec4::W };
    }
    let range = light.range.map_or(f64::INFINITY, f64::from);
    PunctualLight {
        position: frustum.to_view(light.position).as_vec3().extend(1.0),
        color: (color.as_dvec3() / frustum.unit.powi(2)).as_vec3(),
        inverse_range_squared: (frustum.unit / range).powi(2) as f32,
        cone: match light.kind {
            LightKind::Spot { inner, outer } => {
                backwards.extend(-outer.cos()) / (inner.cos() - outer.cos()).max(0.001)
            }
            _ => Vec4::W,
        },
    }
}
