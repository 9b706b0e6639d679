//! From a mesh's stored positions to pixels.
//!
//! Transforms are composed in f64 about the eye and only then rounded, so that survey coordinates
//! keep their precision. Depth is reversed and has no far plane: it is [`NEAR`] over the distance.

use glam::{DAffine3, DMat3, DVec2, DVec3, DVec4, UVec2, Vec2, Vec3, Vec4};
use quadriga::Window;
use quadriga::gpu::Rect;
use quadriga_scene::{Aabb, Camera};

/// The distance of the near plane, in view space.
pub(crate) const NEAR: f32 = 1e-4;

/// An orthographic camera is drawn as a long lens from this many times as far. More would cost
/// precision in depth.
const ORTHOGRAPHIC_ZOOM: f64 = 500.0;

/// Covers rounding, the snapping of vertices, and the width of lines and points.
const MARGIN_PIXELS: f32 = 2.0;

/// The volume that a camera or a light sees. It may be off-centre, and has no far plane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Frustum {
    pub eye: DVec3,
    /// Its columns point right, up and backwards.
    pub axes: DMat3,
    /// The length in the scene of 1 in view space.
    pub unit: f64,
    /// The field of view, as its lower left and upper right corners at a distance of 1.
    pub field: [DVec2; 2],
}

impl Frustum {
    /// `jitter` moves the view by so many pixels right and down.
    pub fn of_camera(camera: &Camera, scene_size: f64, size: [u32; 2], jitter: [f32; 2]) -> Self {
        let (back, distance) = (camera.position - camera.focal_point).normalize_and_length();
        let right = camera.view_up.normalize().cross(back).normalize();
        let size = UVec2::from(size).as_dvec2();
        let pixel = 2.0 * (camera.view_angle.to_radians() / 2.0).tan() / zoom(camera) / size.y;
        let middle = Vec2::new(jitter[0], -jitter[1]).as_dvec2();
        Self {
            eye: camera.position + back * distance * (zoom(camera) - 1.0),
            axes: DMat3::from_cols(right, back.cross(right), back),
            unit: if scene_size > 0.0 { distance.min(scene_size) } else { distance },
            field: [middle - size / 2.0, middle + size / 2.0].map(|corner| corner * pixel),
        }
    }

    /// Turns `camera`'s frustum into that of an eye which lies `offset` to its right. The eye looks
    /// the same way, and its field is sheared so that the focal plane stays in place in the picture.
    pub fn for_eye(self, camera: &Camera, offset: f64) -> Self {
        let shear = DVec2::X * offset / camera.position.distance(camera.focal_point);
        let eye = self.eye + self.axes.x_axis * offset * zoom(camera);
        Self { eye, field: self.field.map(|corner| corner - shear), ..self }
    }

    /// The part of the frustum that a window of its picture shows.
    pub fn cropped_to(self, Window { picture, area, .. }: Window) -> Self {
        let [low, high] = self.field;
        let pixel = (high - low) / UVec2::from(picture).as_dvec2();
        let below_left = UVec2::new(area.x, picture[1] - area.bottom()).as_dvec2();
        let above_right = UVec2::new(picture[0] - area.right(), area.y).as_dvec2();
        Self { field: [low + below_left * pixel, high - above_right * pixel], ..self }
    }

    /// A point of the scene in view space.
    pub fn to_view(self, point: DVec3) -> DVec3 {
        self.axes.transpose() * (point - self.eye) / self.unit
    }
}

/// The factor by which a camera's focal length is multiplied when it is drawn.
pub(crate) fn zoom(camera: &Camera) -> f64 {
    if camera.orthographic { ORTHOGRAPHIC_ZOOM } else { 1.0 }
}

/// A frustum whose view fills a window of an image.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Projection {
    pub frustum: Frustum,
    pub size: [u32; 2],
    pub window: Rect,
    /// Clip-space x and y, for a step right and up at a distance of 1.
    clip_scale: DVec2,
    /// Where straight ahead lies in clip space.
    clip_offset: DVec2,
    /// The window's lower left and upper right in clip space, with the margin.
    clip_limits: [Vec2; 2],
}

/// The transforms of one instance in one view.
#[derive(Clone, Copy)]
pub(crate) struct InstanceTransform {
    /// Multiplied by a position, these rows give clip-space x, y and w.
    pub rows: [Vec4; 3],
    /// The columns that take a normal to view space, up to its length.
    pub normals: [Vec3; 3],
    /// The eye in the mesh's own coordinates.
    pub eye: Vec3,
    pub mirrored: bool,
}

impl Projection {
    pub fn new(frustum: Frustum, size: [u32; 2], window: Rect) -> Self {
        let pixel = 2.0 / UVec2::from(size).as_dvec2();
        let clip = |x, y| (UVec2::new(x, y).as_dvec2() * pixel - 1.0) * DVec2::new(1.0, -1.0);
        let low = clip(window.x, window.bottom());
        let high = clip(window.right(), window.y);
        let clip_scale = (high - low) / (frustum.field[1] - frustum.field[0]);
        let margin = pixel * f64::from(MARGIN_PIXELS);
        let clip_limits = [low - margin, high + margin].map(|corner| corner.as_vec2());
        Self {
            frustum,
            size,
            window,
            clip_scale,
            clip_offset: low - frustum.field[0] * clip_scale,
            clip_limits,
        }
    }

    /// A scale and an offset that take a pixel's position to the x and y of its ray at z = -1.
    pub fn rays(&self) -> Vec4 {
        let scale = DVec2::new(2.0, -2.0) / UVec2::from(self.size).as_dvec2() / self.clip_scale;
        let offset = (DVec2::new(-1.0, 1.0) - self.clip_offset) / self.clip_scale;
        DVec4::from((scale, offset)).as_vec4()
    }

    pub fn instance_transform(&self, to_world: &DAffine3) -> InstanceTransform {
        let linear = self.frustum.axes.transpose() / self.frustum.unit * to_world.matrix3;
        let offset = self.frustum.to_view(to_world.translation);
        let [x, y, z] = [0, 1, 2].map(|axis| linear.row(axis).extend(offset[axis]));
        let rows = [
            x * self.clip_scale.x - z * self.clip_offset.x,
            y * self.clip_scale.y - z * self.clip_offset.y,
            -z,
        ];

        // Cofactors, unlike the inverse, exist for a mesh that is scaled flat.
        let [a, b, c] = [linear.x_axis, linear.y_axis, linear.z_axis];
        let cofactors = [b.cross(c), c.cross(a), a.cross(b)];
        let determinant = linear.determinant();
        let largest =
            cofactors.iter().map(|column| column.length()).fold(f64::MIN_POSITIVE, f64::max);
        InstanceTransform {
            rows: rows.map(DVec4::as_vec4),
            normals: cofactors.map(|column| (column / largest.copysign(determinant)).as_vec3()),
            eye: (DVec3::from(cofactors.map(|column| -column.dot(offset))) / determinant).as_vec3(),
            mirrored: determinant < 0.0,
        }
    }

    /// The pixels that anything inside `bounds` could cover; empty if it is out of view.
    pub fn screen_bounds(&self, transform: &InstanceTransform, bounds: &Aabb) -> Rect {
        let origin = transform.clip(bounds.min);
        let sides = bounds.max - bounds.min;
        let mut corners = [origin; 8];
        for axis in 0..3 {
            let edge = Vec3::from(transform.rows.map(|row| row[axis])) * sides[axis];
            for corner in 0..1 << axis {
                corners[(1 << axis) + corner] = corners[corner] + edge;
            }
        }
        let mut low = Vec2::INFINITY;
        let mut high = Vec2::NEG_INFINITY;
        if corners.iter().all(|corner| corner.z >= NEAR) {
            for point in corners.map(|corner| corner.truncate() / corner.z) {
                low = low.min(point);
                high = high.max(point);
            }
        } else {
            // It reaches behind the eye, where projection fails, so only the planes can tell.
            let all_corners = |outside: &dyn Fn(Vec3) -> bool| corners.into_iter().all(outside);
            let is_beside_window = (0..2).any(|axis| {
                all_corners(&|corner| corner[axis] < corner.z * self.clip_limits[0][axis])
                    || all_corners(&|corner| corner[axis] > corner.z * self.clip_limits[1][axis])
            });
            if is_beside_window || all_corners(&|corner| corner.z < NEAR / 2.0) {
                return Rect::default();
            }
            low = Vec2::NEG_ONE;
            high = Vec2::ONE;
        }
        let size = UVec2::from(self.size).as_vec2();
        let pixel = |x: f32, y: f32, margin: f32| {
            (Vec2::new(1.0 + x, 1.0 - y) * size / 2.0 + margin).clamp(Vec2::ZERO, size)
        };
        let start = pixel(low.x, high.y, -MARGIN_PIXELS).as_uvec2();
        let size = pixel(high.x, low.y, MARGIN_PIXELS).ceil().as_uvec2().saturating_sub(start);
        Rect::new(start.x, start.y, size.x, size.y).intersection(self.window)
    }
}

impl InstanceTransform {
    /// A position's clip-space x, y and w.
    pub fn clip(&self, position: Vec3) -> Vec3 {
        Vec3::from(self.rows.map(|row| row.dot(position.extend(1.0))))
    }
}
