//! From a mesh's stored positions to pixels.
//!
//! Transforms are composed in f64 about the eye and only then rounded, so that survey coordinates
//! keep their precision. Depth is reversed and has no far plane: it is [`NEAR`] over the distance.

use glam::{DAffine3, DMat3, DVec2, DVec3, DVec4, Vec2, Vec3, Vec4};
use quadriga::Part;
use quadriga::gpu::Rect;
use quadriga_scene::{Aabb, Camera};

/// The distance of the near plane, in units of the focal distance or the scene's size.
pub(crate) const NEAR: f32 = 1e-4;

/// An orthographic camera is drawn as a long lens from this many times as far. More would cost
/// precision in depth.
const ORTHOGRAPHIC_ZOOM: f64 = 500.0;

/// Covers rounding, the snapping of vertices, and the width of lines and points.
const MARGIN_PIXELS: f32 = 2.0;

pub(crate) struct Projection {
    eye: DVec3,
    /// To right, up and backwards, scaled to the unit of [`NEAR`].
    view_from_world: DMat3,
    /// Clip-space x and y, for a step right and up at a distance of 1.
    focus: DVec2,
    /// The sample's jitter in clip space.
    shift: DVec2,
    size: Vec2,
}

/// An instance as the camera sees it.
#[derive(Clone, Copy)]
pub(crate) struct Placement {
    /// Multiplied by a position, they give clip-space x, y and w.
    pub rows: [Vec4; 3],
    /// The columns that take a normal to view space, up to its length.
    pub normals: [Vec3; 3],
    /// The eye among the mesh's positions.
    pub eye: Vec3,
    pub mirrored: bool,
}

impl Projection {
    pub fn new(camera: &Camera, scene_size: f64, part: &Part) -> Self {
        let (back, distance) = (camera.position - camera.focal_point).normalize_and_length();
        let right = camera.view_up.normalize().cross(back).normalize();
        let unit = if scene_size > 0.0 { distance.min(scene_size) } else { distance };
        let size = DVec2::from(part.size().map(f64::from));
        let zoom = if camera.orthographic { ORTHOGRAPHIC_ZOOM } else { 1.0 };
        let focus = zoom / (camera.view_angle.to_radians() / 2.0).tan();
        Self {
            eye: camera.position + back * distance * (zoom - 1.0),
            view_from_world: DMat3::from_cols(right, back.cross(right), back).transpose() / unit,
            focus: DVec2::new(focus * size.y / size.x, focus),
            shift: Vec2::from(part.jitter()).as_dvec2() * DVec2::new(-2.0, 2.0) / size,
            size: size.as_vec2(),
        }
    }

    /// A scale and an offset that take a pixel's position to the x and y of its ray at z = -1.
    pub fn rays(&self) -> Vec4 {
        let scale = DVec2::new(2.0, -2.0) / self.size.as_dvec2() / self.focus;
        let offset = (DVec2::new(-1.0, 1.0) - self.shift) / self.focus;
        DVec4::from((scale, offset)).as_vec4()
    }

    pub fn place(&self, to_world: &DAffine3) -> Placement {
        let linear = self.view_from_world * to_world.matrix3;
        let offset = self.view_from_world * (to_world.translation - self.eye);
        let [x, y, z] = [0, 1, 2].map(|axis| linear.row(axis).extend(offset[axis]));
        let rows = [x * self.focus.x - z * self.shift.x, y * self.focus.y - z * self.shift.y, -z];

        // Cofactors, unlike the inverse, exist for a mesh that is scaled flat.
        let [a, b, c] = [linear.x_axis, linear.y_axis, linear.z_axis];
        let (cofactors, determinant) = ([b.cross(c), c.cross(a), a.cross(b)], linear.determinant());
        let largest =
            cofactors.iter().map(|column| column.length()).fold(f64::MIN_POSITIVE, f64::max);
        Placement {
            rows: rows.map(DVec4::as_vec4),
            normals: cofactors.map(|column| (column / largest.copysign(determinant)).as_vec3()),
            eye: (DVec3::from(cofactors.map(|column| -column.dot(offset))) / determinant).as_vec3(),
            mirrored: determinant < 0.0,
        }
    }

    /// The pixels that anything inside `bounds` could cover; empty if it is out of view.
    pub fn footprint(&self, placement: &Placement, bounds: &Aabb) -> Rect {
        let (origin, sides) = (placement.clip(bounds.min), bounds.max - bounds.min);
        let mut corners = [origin; 8];
        for axis in 0..3 {
            let edge = Vec3::from(placement.rows.map(|row| row[axis])) * sides[axis];
            (0..1 << axis)
                .for_each(|corner| corners[(1 << axis) + corner] = corners[corner] + edge);
        }
        let (mut low, mut high) = (Vec2::INFINITY, Vec2::NEG_INFINITY);
        if corners.iter().all(|corner| corner.z >= NEAR) {
            for point in corners.map(|corner| corner.truncate() / corner.z) {
                (low, high) = (low.min(point), high.max(point));
            }
        } else {
            // It reaches behind the eye, where projection fails, so only the planes can tell.
            let widened = 1.0 + 2.0 * MARGIN_PIXELS / self.size;
            let beyond = |outside: &dyn Fn(Vec3) -> bool| corners.into_iter().all(outside);
            let aside =
                [(0, 1.0), (0, -1.0), (1, 1.0), (1, -1.0)].into_iter().any(|(axis, sign)| {
                    beyond(&|corner| sign * corner[axis] > corner.z * widened[axis])
                });
            if aside || beyond(&|corner| corner.z < NEAR / 2.0) {
                return Rect::default();
            }
            (low, high) = (Vec2::NEG_ONE, Vec2::ONE);
        }
        let pixel = |x: f32, y: f32, margin: f32| {
            (Vec2::new(1.0 + x, 1.0 - y) * self.size / 2.0 + margin).clamp(Vec2::ZERO, self.size)
        };
        let start = pixel(low.x, high.y, -MARGIN_PIXELS).as_uvec2();
        let size = pixel(high.x, low.y, MARGIN_PIXELS).ceil().as_uvec2().saturating_sub(start);
        Rect::new(start.x, start.y, size.x, size.y)
    }
}

impl Placement {
    /// Clip-space x, y and w.
    pub fn clip(&self, position: Vec3) -> Vec3 {
        Vec3::from(self.rows.map(|row| row.dot(position.extend(1.0))))
    }
}
