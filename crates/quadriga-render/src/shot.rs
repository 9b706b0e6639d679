//! One sample of one frame, as the shaders are told of it.

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};
use glam::{DMat3, Vec3, Vec4};
use quadriga::Part;
use quadriga::gpu::Rect;
use quadriga_scene::{Environment, Light, LightKind};

use crate::View;
use crate::look::Look;
use crate::model::Model;
use crate::projection::{Lens, Projection};

pub(crate) struct Shot {
    pub view: View,
    pub look: Look,
    pub projection: Projection,
    /// Where the scene's lights are now.
    pub lights: Vec<Light>,
    /// The `Lighting` of `physical.wgsl`. Empty under the headlight.
    pub lighting: Vec<u8>,
}

/// As in `frame.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Frame {
    rays: Vec4,
    tint: Vec4,
    to_scene: [Vec4; 3],
    eye: Vec3,
    unit: f32,
    exposure: f32,
    time: [f32; 3],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Sky {
    from_view: [Vec4; 3],
    irradiance: [Vec4; 9],
    strength: f32,
    last_level: [f32; 3],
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

impl Shot {
    pub fn new(model: &Model, view: &View, part: &Part) -> Self {
        let (window, offset) = (part.window(), view.eye_offset(part.eye()));
        let lens = Lens::of_camera(&view.camera, model.size, window.picture, part.jitter());
        let lens = lens.beside(&view.camera, offset).through(window);
        let lights: Vec<Light> = model.lights().iter().map(|light| light.at(view.time)).collect();
        let lighting = model.sky.as_ref().map(|(sky, strength)| {
            let to_sky = Environment::orientation(view.sky_up).transpose();
            let sky = Sky {
                from_view: columns(to_sky * lens.axes),
                irradiance: sky.irradiance().map(|term| term.extend(0.0)),
                strength: *strength,
                last_level: [sky.levels().len() as f32 - 1.0; 3],
            };
            let mut records: Vec<_> = lights.iter().map(|light| seen(light, &lens)).collect();
            records.resize(lights.len().max(1), PunctualLight::default());
            [bytes_of(&sky), cast_slice(&records)].concat()
        });
        let [width, height] = part.size();
        Self {
            view: *view,
            look: Look::new(model, view),
            projection: Projection::new(lens, part.size(), Rect::sized(width, height)),
            lights,
            lighting: lighting.unwrap_or_default(),
        }
    }

    /// `projection` is its own, or a light's.
    pub fn frame(&self, projection: &Projection, tint: Vec4) -> Frame {
        Frame {
            rays: projection.rays(),
            tint,
            to_scene: columns(projection.lens.axes),
            eye: projection.lens.eye.as_vec3(),
            unit: projection.lens.unit as f32,
            exposure: self.view.exposure.exp2(),
            time: [self.view.time as f32; 3],
        }
    }
}

/// A light in view space, by the formulas of `KHR_lights_punctual`.
fn seen(light: &Light, lens: &Lens) -> PunctualLight {
    let backwards = (lens.axes.transpose() * -light.direction).as_vec3();
    let color = Vec3::from(light.color) * light.intensity;
    if light.kind == LightKind::Directional {
        let position = backwards.extend(0.0);
        return PunctualLight { position, color, inverse_range_squared: 0.0, cone: Vec4::W };
    }
    let range = light.range.map_or(f64::INFINITY, f64::from);
    PunctualLight {
        position: lens.to_view(light.position).as_vec3().extend(1.0),
        color: (color.as_dvec3() / lens.unit.powi(2)).as_vec3(),
        inverse_range_squared: (lens.unit / range).powi(2) as f32,
        cone: match light.kind {
            LightKind::Spot { inner, outer } => {
                backwards.extend(-outer.cos()) / (inner.cos() - outer.cos()).max(0.001)
            }
            _ => Vec4::W,
        },
    }
}
