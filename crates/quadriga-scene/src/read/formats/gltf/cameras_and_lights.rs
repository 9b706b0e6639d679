//! Cameras and lights, in world space.

use std::cell::LazyCell;
use std::f32::consts::{FRAC_PI_2, FRAC_PI_4};

use glam::{DAffine3, DVec3};

use super::hierarchy::NodeVisit;
use super::schema::{self, Document};
use crate::read::cursor::quote;
use crate::read::error::ReadError;
use crate::read::model::ModelBuilder;
use crate::{Bounds, Camera, Light, LightKind};

/// Adds the cameras and lights of `visits`, after the geometry that the cameras focus on.
pub(super) fn add(
    visits: &[NodeVisit],
    document: &Document,
    model: &mut ModelBuilder,
) -> Result<(), ReadError> {
    let bounds = LazyCell::new(|| model.scene.bounds());
    let mut cameras = Vec::new();
    for visit in visits {
        if let Some(index) = visit.node.camera {
            cameras.push((index, camera(document.get(index)?, &visit.to_world, *bounds)));
        }
    }
    for (index, camera) in cameras {
        match camera.validate() {
            Ok(()) => model.scene.cameras.push(camera),
            Err(error) => model.warn(format!("cameras[{}] was left out: {error}", index.0)),
        }
    }
    for visit in visits {
        let Some(used) = &visit.node.extensions.punctual else { continue };
        match light(document.get(used.light)?, &visit.to_world) {
            Ok(light) => model.scene.lights.push(light),
            Err(cause) => model.warn(format!("lights[{}] was left out: {cause}", used.light.0)),
        }
    }
    Ok(())
}

fn forward(to_world: &DAffine3) -> DVec3 {
    -to_world.matrix3.z_axis.normalize_or_zero()
}

/// glTF has no focal point, so it is put level with the middle of the model.
fn camera(camera: &schema::Camera, to_world: &DAffine3, model: Option<Bounds>) -> Camera {
    let position = to_world.translation;
    let forward = forward(to_world);
    let depth =
        |model: Bounds| (model.center() - position).dot(forward).max(model.size().length() / 10.0);
    let distance = model.map(depth).filter(|&depth| depth > 0.0).unwrap_or(1.0);
    let angle = match (&camera.perspective, &camera.orthographic) {
        (Some(lens), _) => lens.yfov,
        (None, Some(lens)) => 2.0 * (lens.ymag.abs() / distance).atan(),
        (None, None) => 0.0,
    };
    let up = to_world.matrix3.y_axis.normalize_or_zero();
    Camera {
        orthographic: camera.perspective.is_none(),
        ..Camera::new(position, position + forward * distance, up, angle.to_degrees())
    }
}

fn light(light: &schema::Light, to_world: &DAffine3) -> Result<Light, String> {
    /// The least fade of a spot light, in radians, so that its angles differ.
    const EDGE: f32 = 1e-3;
    let is = |kind: &str| light.kind.eq_ignore_ascii_case(kind);
    let kind = if is("directional") {
        LightKind::Directional
    } else if is("point") {
        LightKind::Point
    } else if is("spot") {
        let outer = light.spot.outer_cone_angle.unwrap_or(FRAC_PI_4).clamp(EDGE, FRAC_PI_2);
        let inner = light.spot.inner_cone_angle.unwrap_or(0.0).clamp(0.0, outer - EDGE);
        LightKind::Spot { inner, outer }
    } else {
        return Err(format!("{} is not a kind of light", quote(&light.kind)));
    };
    Ok(Light {
        color: light.color.unwrap_or([1.0; 3]).map(|channel| channel.clamp(0.0, 1.0)),
        intensity: light.intensity.unwrap_or(1.0).clamp(0.0, f32::MAX),
        range: light.range.filter(|&range| range > 0.0 && range.is_finite()),
        ..Light::new(kind, to_world.translation, forward(to_world))
    })
}
