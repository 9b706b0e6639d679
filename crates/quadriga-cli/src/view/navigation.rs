//! How the camera moves. It turns like a turntable, so the model's up stays up.

use std::f64::consts::PI;

use glam::{DQuat, DVec2, DVec3};
use quadriga_scene::{Bounds, Camera, Scene};

use super::pick::nearest_hit;

const SPIN_DEGREES_PER_SECOND: f64 = 30.0;
const ZOOM_PER_NOTCH: f64 = 0.85;

/// Distances are in pixels, right and down.
#[derive(Clone, Copy)]
pub enum Motion {
    Orbit(DVec2),
    Pan(DVec2),
    Zoom { notches: f64, towards: DVec2 },
    Pivot(DVec2),
    See(Side),
    Reset,
    Spin,
}

#[derive(Clone, Copy)]
pub enum Side {
    Front,
    Right,
    Top,
}

impl Motion {
    /// The same with its place counted within its eye's picture, which is so wide.
    pub fn within_eye(self, width: u32) -> Self {
        let within = |pixel: DVec2| pixel.with_x(pixel.x % f64::from(width.max(1)));
        match self {
            Self::Zoom { notches, towards } => Self::Zoom { notches, towards: within(towards) },
            Self::Pivot(pixel) => Self::Pivot(within(pixel)),
            other => other,
        }
    }
}

pub struct Navigation {
    pub camera: Camera,
    home: Camera,
    bounds: Bounds,
    is_spinning: bool,
}

impl Navigation {
    pub fn new(home: Camera, scene: &Scene) -> Self {
        let bounds = scene.bounds().unwrap_or(Bounds {
            min: home.position.min(home.focal_point),
            max: home.position.max(home.focal_point),
        });
        Self { camera: home, home, bounds, is_spinning: false }
    }

    /// Puts the camera somewhere, and lets it rest there.
    pub fn stop_at(&mut self, camera: Camera) {
        self.camera = camera;
        self.is_spinning = false;
    }

    /// Moves the camera, unless that would leave it without a view.
    pub fn apply(&mut self, motion: Motion, scene: &Scene, size: [u32; 2]) {
        let (mut camera, size) = (self.camera, DVec2::from(size.map(f64::from)));
        let ([right, up, ahead], distance) =
            (self.axes(), camera.position.distance(camera.focal_point));
        let per_pixel = 2.0 * (camera.view_angle.to_radians() / 2.0).tan() / size.y;
        let across = |pixels: DVec2| (right * pixels.x - up * pixels.y) * per_pixel;
        // With a depth of 1, so that a distance along it is a depth.
        let ray = |pixel: DVec2| ahead + across(pixel - size / 2.0);
        let depth_at = |pixel| nearest_hit(scene, self.camera.position, ray(pixel));
        match motion {
            Motion::Orbit(pixels) => {
                let angles = -pixels / size.y * PI * 1.2;
                let turn = DQuat::from_axis_angle(self.up(), angles.x)
                    * DQuat::from_axis_angle(right, angles.y);
                camera.position = camera.focal_point - turn * ahead * distance;
                camera.view_up = turn * up;
            }
            Motion::Pan(pixels) => shift(&mut camera, -across(pixels) * distance),
            Motion::Zoom { notches, towards } => {
                // Shrinking about the point under the cursor keeps it there.
                let fixed = camera.position + ray(towards) * depth_at(towards).unwrap_or(distance);
                let factor = ZOOM_PER_NOTCH.powf(notches.clamp(-20.0, 20.0));
                camera.position = fixed.lerp(camera.position, factor);
                camera.focal_point = fixed.lerp(camera.focal_point, factor);
            }
            Motion::Pivot(pixel) => {
                let Some(depth) = depth_at(pixel) else { return };
                camera.focal_point = camera.position + ray(pixel) * depth;
                camera.position = camera.focal_point - ahead * depth;
            }
            Motion::See(side) => camera = self.seen_from(side, size.x / size.y),
            Motion::Reset => (camera, self.is_spinning) = (self.home, false),
            Motion::Spin => self.is_spinning ^= true,
        }
        let reach = camera.position.distance(camera.focal_point)
            / self.home.position.distance(self.home.focal_point);
        if camera.validate().is_ok() && (1e-7..1e5).contains(&reach) {
            self.camera = camera;
        }
    }

    /// Spins, and flies right, up and forwards. Returns whether the camera is on the move.
    pub fn advance(&mut self, seconds: f64, flight: DVec3) -> bool {
        if self.is_spinning {
            let turn = DQuat::from_axis_angle(
                self.up(),
                -(SPIN_DEGREES_PER_SECOND * seconds).to_radians(),
            );
            let Camera { position, focal_point, view_up, .. } = &mut self.camera;
            (*position, *view_up) =
                (*focal_point + turn * (*position - *focal_point), turn * *view_up);
        }
        // The closer the pivot, the finer the work, and the slower the flight.
        let speed = self.camera.position.distance(self.camera.focal_point) / 2.0;
        let [right, _, ahead] = self.axes();
        let heading = right * flight.x + self.up() * flight.y + ahead * flight.z;
        shift(&mut self.camera, heading * speed * seconds);
        self.is_spinning || flight != DVec3::ZERO
    }

    fn up(&self) -> DVec3 {
        self.home.view_up.normalize()
    }

    /// Right, up and ahead.
    fn axes(&self) -> [DVec3; 3] {
        let ahead = (self.camera.focal_point - self.camera.position).normalize();
        let right = ahead.cross(self.camera.view_up).normalize();
        [right, right.cross(ahead), ahead]
    }

    fn seen_from(&self, side: Side, aspect: f64) -> Camera {
        let framed = |up| Camera::framing(&self.bounds, up, aspect, self.camera.view_angle);
        let front = framed(self.up());
        match side {
            Side::Front => front,
            Side::Right => front.orbited(90.0),
            Side::Top => {
                let mut top = framed(front.focal_point - front.position);
                top.position = top.focal_point + self.up() * top.position.distance(top.focal_point);
                top
            }
        }
    }
}

fn shift(camera: &mut Camera, by: DVec3) {
    camera.position += by;
    camera.focal_point += by;
}

#[cfg(test)]
mod tests {
    use glam::DAffine3;
    use quadriga_scene::{Material, MeshData, Node};

    use super::*;

    /// From 4 in front of the origin and 3 in front of a wall, where a pixel is 0.06 wide.
    fn after(motions: &[Motion]) -> Camera {
        let mut scene = Scene::default();
        let corners = vec![
            DVec3::new(-2.0, -2.0, 0.0),
            DVec3::new(2.0, -2.0, 0.0),
            DVec3::new(0.0, 4.0, 0.0),
        ];
        let data = MeshData::new(corners, vec![0, 1, 2], scene.add_material(Material::default()));
        let mesh = scene.add_mesh(data).unwrap();
        scene.add_node(Node::new("wall", mesh, DAffine3::from_translation(DVec3::Z))).unwrap();
        let mut navigation =
            Navigation::new(Camera::new(DVec3::Z * 4.0, DVec3::ZERO, DVec3::Y, 90.0), &scene);
        motions.iter().for_each(|&motion| navigation.apply(motion, &scene, [100, 100]));
        navigation.camera
    }

    #[track_caller]
    fn assert_at(actual: DVec3, expected: [f64; 3]) {
        assert!(actual.abs_diff_eq(expected.into(), 1e-6), "{actual}");
    }

    #[test]
    fn the_model_follows_a_drag() {
        assert_at(after(&[Motion::Pan(DVec2::new(10.0, 5.0))]).focal_point, [-0.8, 0.4, 0.0]);
        let quarter_turn = 100.0 / 1.2 / 2.0;
        assert_at(after(&[Motion::Orbit(DVec2::X * quarter_turn)]).position, [-4.0, 0.0, 0.0]);
        assert_at(after(&[Motion::Orbit(DVec2::Y * quarter_turn)]).position, [0.0, 4.0, 0.0]);
    }

    #[test]
    fn zooming_heads_for_the_surface_under_the_cursor_and_never_passes_it() {
        let zoom = Motion::Zoom { notches: 10.0, towards: DVec2::new(60.0, 50.0) };
        assert_at(
            after(&[zoom; 30]).position.map(|part| (part * 1e4).round() / 1e4),
            [0.6, 0.0, 1.0],
        );
    }

    #[test]
    fn a_double_click_centres_what_it_hits_and_ignores_the_background() {
        let camera = after(&[Motion::Pivot(DVec2::new(60.0, 40.0)), Motion::Pivot(DVec2::ZERO)]);
        assert_at(camera.focal_point, [0.6, 0.6, 1.0]);
        assert_at(camera.position, [0.6, 0.6, 4.0]);
    }

    #[test]
    fn the_fixed_views_look_along_the_axes() {
        for (side, back) in
            [(Side::Front, DVec3::Z), (Side::Right, DVec3::X), (Side::Top, DVec3::Y)]
        {
            let camera = after(&[Motion::Orbit(DVec2::ONE * 9.0), Motion::See(side)]);
            assert_at((camera.position - camera.focal_point).normalize(), back.into());
        }
        assert_eq!(after(&[Motion::See(Side::Top), Motion::Reset]), after(&[]));
    }
}
