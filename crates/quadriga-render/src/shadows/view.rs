//! How a light sees the scene. It does not depend on the camera, so shadows stay put as that moves.

use std::f64::consts::TAU;

use glam::{DMat3, DVec2, DVec3};
use quadriga::gpu::Rect;
use quadriga_scene::{Bounds, Light, LightKind};

use crate::projection::{Frustum, Projection};

/// The sun is drawn from so many times the scene's size away. More would cost precision in depth.
const SUN_DISTANCE: f64 = 1000.0;
/// The tangent of the widest half angle for one map, which spreads its texels too unevenly beyond.
const MAX_HALF_FIELD: f64 = 1.75;
/// The filter reaches this many texels beyond what it is asked about.
const BORDER_TEXELS: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct ShadowView {
    /// For a cube, the axes are the scene's and the field is that of each face.
    pub frustum: Frustum,
    /// Whether it has six faces, in three columns and two rows of one image.
    pub is_cube: bool,
    /// The side of the map, or of each face, in texels.
    pub side: u32,
    /// The distance at which the light has faded out.
    pub range: Option<f64>,
}

impl ShadowView {
    pub fn new(light: &Light, bounds: &Bounds, side: u32) -> Self {
        let diagonal = bounds.size().length();
        let unit = if diagonal > 0.0 { diagonal } else { 1.0 };
        let towards_scene = (bounds.center() - light.position).normalize_or(DVec3::NEG_Y);
        let (eye, ahead, cone) = match light.kind {
            LightKind::Directional => {
                (bounds.center() - light.direction * unit * SUN_DISTANCE, light.direction, None)
            }
            LightKind::Spot { outer, .. } => {
                (light.position, light.direction, Some(f64::from(outer).tan().abs()))
            }
            _ => (light.position, towards_scene, None),
        };
        // Most scenes stand on level ground, which a map with a level axis fits best.
        let right = ahead.cross(DVec3::Y).try_normalize().unwrap_or(DVec3::X);
        let axes = DMat3::from_cols(right, right.cross(ahead), -ahead);
        let frustum = Frustum { eye, axes, unit, field: [DVec2::NEG_ONE, DVec2::ONE] };

        let cone = DVec2::splat(cone.unwrap_or(f64::INFINITY));
        let [low, high] = field_of(bounds, &frustum).map(|corner| corner.clamp(-cone, cone));
        let is_cube = (-low).max(high).max_element() > MAX_HALF_FIELD;
        let (frustum, side) = match is_cube {
            true => (Frustum { axes: DMat3::IDENTITY, ..frustum }, side / 4),
            false => (Frustum { field: [low, high], ..frustum }, side),
        };
        // A flat scene seen edge on still needs a map with an area.
        let [low, high] = frustum.field;
        let width = (high - low).max(DVec2::splat((high - low).max_element().max(1e-9) / 64.0));
        let half = width / 2.0 * f64::from(side) / (f64::from(side) - 2.0 * BORDER_TEXELS);
        let field = [-half, half].map(|corner| low.midpoint(high) + corner);
        let range = light.range.filter(|_| light.kind != LightKind::Directional).map(f64::from);
        Self { frustum: Frustum { field, ..frustum }, is_cube, side, range }
    }

    /// The view with the largest image of those that a light has along its orbit.
    pub fn largest(light: &Light, bounds: &Bounds, side: u32) -> Self {
        const STEPS: u32 = 360;
        let period = light.orbit.map_or(0.0, |orbit| TAU / orbit.radians_per_second);
        let times = (1..STEPS).map(|step| period * f64::from(step) / f64::from(STEPS));
        (times.filter(|time| time.is_finite()))
            .map(|time| Self::new(&light.at(time), bounds, side))
            .find(|view| !view.is_cube)
            .unwrap_or_else(|| Self::new(light, bounds, side))
    }

    /// Whether any light gets as far as `bounds`.
    pub fn reaches(&self, bounds: &Bounds) -> bool {
        let eye = self.frustum.eye;
        self.range.is_none_or(|range| eye.max(bounds.min).min(bounds.max).distance(eye) < range)
    }

    /// The size of its image.
    pub fn size(&self) -> [u32; 2] {
        if self.is_cube { [3 * self.side, 2 * self.side] } else { [self.side; 2] }
    }

    /// A cube's faces are laid out as `mask.wgsl` reads them: a column for each axis, and the
    /// negative side in the lower row.
    pub fn faces(&self) -> Vec<Projection> {
        let cell =
            |column, row| Rect::new(column * self.side, row * self.side, self.side, self.side);
        if !self.is_cube {
            return vec![Projection::new(self.frustum, self.size(), cell(0, 0))];
        }
        let face = |face: u32| {
            let axis = face as usize % 3;
            let row = face / 3;
            let back = DVec3::AXES[axis] * [-1.0, 1.0][row as usize];
            let up = DVec3::AXES[(axis + 2) % 3];
            let frustum =
                Frustum { axes: DMat3::from_cols(up.cross(back), up, back), ..self.frustum };
            Projection::new(frustum, self.size(), cell(face % 3, row))
        };
        (0..6).map(face).collect()
    }
}

/// The least field that holds `bounds`; endless if they reach behind the eye.
fn field_of(bounds: &Bounds, frustum: &Frustum) -> [DVec2; 2] {
    let mut field = [DVec2::INFINITY, DVec2::NEG_INFINITY];
    for corner in 0..8 {
        let upper = [1, 2, 4].map(|bit| corner & bit != 0).into();
        let seen = frustum.to_view(DVec3::select(upper, bounds.max, bounds.min));
        if seen.z >= 0.0 {
            return [DVec2::NEG_INFINITY, DVec2::INFINITY];
        }
        let at = seen.truncate() / -seen.z;
        field = [field[0].min(at), field[1].max(at)];
    }
    field
}
