//! A turntable camera controller: it orbits about a pivot, and the model's up stays up.

use std::f64::consts::PI;
use std::ops::Range;

use glam::{DQuat, DVec2, DVec3};
use quadriga_scene::{Bounds, Camera, Scene};

use super::pick::nearest_hit;

const SPIN_DEGREES_PER_SECOND: f64 = 30.0;
/// A drag over the picture's whole height orbits by so many half turns.
const HALF_TURNS_PER_HEIGHT: f64 = 1.2;
/// One notch of the wheel multiplies the distance to the point under the cursor by this.
const ZOOM_PER_NOTCH: f64 = 0.85;
const MAX_NOTCHES_PER_EVENT: f64 = 20.0;
/// A second of flight covers this fraction of the distance to the pivot, so that it is slower
/// where the work is finer.
const FLIGHT_SPEED: f64 = 0.5;
/// How near and how far the pivot may be, relative to its distance from the initial camera.
const RELATIVE_DISTANCES: Range<f64> = 1e-7..1e5;

/// A change to the camera. Offsets and positions are in pixels, with x to the right and y down.
#[derive(Clone, Copy)]
pub enum CameraMotion {
    Orbit(DVec2),
    Pan(DVec2),
    Zoom {
        notches: f64,
        towards: DVec2,
    },
    /// Centres the surface at this position, and orbits about it from then on.
    SetPivot(DVec2),
    ViewFrom(StandardView),
    Reset,
    ToggleSpin,
}

#[derive(Clone, Copy)]
pub enum StandardView {
    Front,
    Right,
    Top,
}

impl CameraMotion {
    /// Makes a position in a stereo pair relative to the eye's picture that it lies in.
    pub fn within_eye(self, eye_width: u32) -> Self {
        let within = |pixel: DVec2| pixel.with_x(pixel.x % f64::from(eye_width.max(1)));
        match self {
            Self::Zoom { notches, towards } => Self::Zoom { notches, towards: within(towards) },
            Self::SetPivot(pixel) => Self::SetPivot(within(pixel)),
            other => other,
        }
    }
}

/// The pivot is the camera's focal point.
pub struct CameraController {
    camera: Camera,
    initial_camera: Camera,
    scene_bounds: Bounds,
    is_spinning: bool,
}

/// A camera's unit axes in the scene's space.
struct CameraAxes {
    right: DVec3,
    up: DVec3,
    forward: DVec3,
}

impl CameraAxes {
    fn of(camera: &Camera) -> Self {
        let forward = (camera.focal_point - camera.position).normalize();
        let right = forward.cross(camera.view_up).normalize();
        Self { right, up: right.cross(forward), forward }
    }
}

impl CameraController {
    pub fn new(camera: Camera, scene: &Scene) -> Self {
        let scene_bounds = scene.bounds().unwrap_or(Bounds {
            min: camera.position.min(camera.focal_point),
            max: camera.position.max(camera.focal_point),
        });
        Self { camera, initial_camera: camera, scene_bounds, is_spinning: false }
    }

    pub fn camera(&self) -> Camera {
        self.camera
    }

    /// Sets the camera, and stops any spin.
    pub fn stop_at(&mut self, camera: Camera) {
        self.camera = camera;
        self.is_spinning = false;
    }

    /// Moves the camera of a picture of `size`, unless that would make it invalid.
    pub fn apply(&mut self, motion: CameraMotion, scene: &Scene, size: [u32; 2]) {
        let mut camera = self.camera;
        let size = DVec2::from(size.map(f64::from));
        let CameraAxes { right, up, forward } = CameraAxes::of(&camera);
        let distance = pivot_distance(&camera);
        // These offsets and rays reach a depth of 1, so multiplying one by a depth gives a point.
        let pixel_size = 2.0 * (camera.view_angle.to_radians() / 2.0).tan() / size.y;
        let offset_of = |pixels: DVec2| (right * pixels.x - up * pixels.y) * pixel_size;
        let ray_through = |pixel: DVec2| forward + offset_of(pixel - size / 2.0);
        let depth_at = |pixel| nearest_hit(scene, self.camera.position, ray_through(pixel));
        match motion {
            CameraMotion::Orbit(pixels) => {
                let angles = -pixels / size.y * PI * HALF_TURNS_PER_HEIGHT;
                let rotation = DQuat::from_axis_angle(self.world_up(), angles.x)
                    * DQuat::from_axis_angle(right, angles.y);
                camera.position = camera.focal_point - rotation * forward * distance;
                camera.view_up = rotation * up;
            }
            CameraMotion::Pan(pixels) => translate(&mut camera, -offset_of(pixels) * distance),
            CameraMotion::Zoom { notches, towards } => {
                // Scaling about the point under the cursor keeps that point under the cursor.
                let depth = depth_at(towards).unwrap_or(distance);
                let anchor = camera.position + ray_through(towards) * depth;
                let notches = notches.clamp(-MAX_NOTCHES_PER_EVENT, MAX_NOTCHES_PER_EVENT);
                let factor = ZOOM_PER_NOTCH.powf(notches);
                camera.position = anchor.lerp(camera.position, factor);
                camera.focal_point = anchor.lerp(camera.focal_point, factor);
            }
            CameraMotion::SetPivot(pixel) => {
                let Some(depth) = depth_at(pixel) else { return };
                camera.focal_point = camera.position + ray_through(pixel) * depth;
                camera.position = camera.focal_point - forward * depth;
            }
            CameraMotion::ViewFrom(side) => camera = self.standard_camera(side, size.x / size.y),
            CameraMotion::Reset => {
                camera = self.initial_camera;
                self.is_spinning = false;
            }
            CameraMotion::ToggleSpin => self.is_spinning = !self.is_spinning,
        }
        let relative_distance = pivot_distance(&camera) / pivot_distance(&self.initial_camera);
        if camera.validate().is_ok() && RELATIVE_DISTANCES.contains(&relative_distance) {
            self.camera = camera;
        }
    }

    /// Spins and flies for so many seconds. In `flight`, x is right, y is up and z is forwards.
    /// Returns whether the camera is in motion.
    pub fn advance(&mut self, seconds: f64, flight: DVec3) -> bool {
        if self.is_spinning {
            let angle = -(SPIN_DEGREES_PER_SECOND * seconds).to_radians();
            let rotation = DQuat::from_axis_angle(self.world_up(), angle);
            let camera = &mut self.camera;
            camera.position =
                camera.focal_point + rotation * (camera.position - camera.focal_point);
            camera.view_up = rotation * camera.view_up;
        }
        let speed = pivot_distance(&self.camera) * FLIGHT_SPEED;
        let CameraAxes { right, forward, .. } = CameraAxes::of(&self.camera);
        let heading = right * flight.x + self.world_up() * flight.y + forward * flight.z;
        translate(&mut self.camera, heading * speed * seconds);
        self.is_spinning || flight != DVec3::ZERO
    }

    /// The turntable's axis.
    fn world_up(&self) -> DVec3 {
        self.initial_camera.view_up.normalize()
    }

    /// A camera that shows the whole scene from one side.
    fn standard_camera(&self, side: StandardView, aspect: f64) -> Camera {
        let framing = |up| Camera::framing(&self.scene_bounds, up, aspect, self.camera.view_angle);
        let front = framing(self.world_up());
        match side {
            StandardView::Front => front,
            StandardView::Right => front.orbited(90.0),
            StandardView::Top => {
                // Seen from above, the model's far side is at the top of the picture.
                let mut top = framing(front.focal_point - front.position);
                top.position = top.focal_point + self.world_up() * pivot_distance(&top);
                top
            }
        }
    }
}

fn pivot_distance(camera: &Camera) -> f64 {
    camera.position.distance(camera.focal_point)
}

fn translate(camera: &mut Camera, offset: DVec3) {
    camera.position += offset;
    camera.focal_point += offset;
}

#[cfg(test)]
mod tests {
    use glam::DAffine3;
    use quadriga_scene::{Material, MeshData, Node};

    use super::*;

    /// The camera after these motions. It starts 4 units from the origin and 3 from a wall, on which
    /// a pixel is 0.06 wide.
    fn after(motions: &[CameraMotion]) -> Camera {
        let mut scene = Scene::default();
        let corners = vec![
            DVec3::new(-2.0, -2.0, 0.0),
            DVec3::new(2.0, -2.0, 0.0),
            DVec3::new(0.0, 4.0, 0.0),
        ];
        let data = MeshData::new(corners, vec![0, 1, 2], scene.add_material(Material::default()));
        let mesh = scene.add_mesh(data).unwrap();
        scene.add_node(Node::new("wall", mesh, DAffine3::from_translation(DVec3::Z))).unwrap();
        let mut controller =
            CameraController::new(Camera::new(DVec3::Z * 4.0, DVec3::ZERO, DVec3::Y, 90.0), &scene);
        motions.iter().for_each(|&motion| controller.apply(motion, &scene, [100, 100]));
        controller.camera
    }

    #[track_caller]
    fn assert_at(actual: DVec3, expected: [f64; 3]) {
        assert!(actual.abs_diff_eq(expected.into(), 1e-6), "{actual}");
    }

    #[test]
    fn the_model_follows_a_drag() {
        assert_at(after(&[CameraMotion::Pan(DVec2::new(10.0, 5.0))]).focal_point, [-0.8, 0.4, 0.0]);
        let quarter_turn = 100.0 / HALF_TURNS_PER_HEIGHT / 2.0;
        assert_at(
            after(&[CameraMotion::Orbit(DVec2::X * quarter_turn)]).position,
            [-4.0, 0.0, 0.0],
        );
        assert_at(after(&[CameraMotion::Orbit(DVec2::Y * quarter_turn)]).position, [0.0, 4.0, 0.0]);
    }

    #[test]
    fn zooming_heads_for_the_surface_under_the_cursor_and_never_passes_it() {
        let zoom = CameraMotion::Zoom { notches: 10.0, towards: DVec2::new(60.0, 50.0) };
        assert_at(
            after(&[zoom; 30]).position.map(|part| (part * 1e4).round() / 1e4),
            [0.6, 0.0, 1.0],
        );
    }

    #[test]
    fn a_double_click_centres_what_it_hits_and_ignores_the_background() {
        let camera = after(&[
            CameraMotion::SetPivot(DVec2::new(60.0, 40.0)),
            CameraMotion::SetPivot(DVec2::ZERO),
        ]);
        assert_at(camera.focal_point, [0.6, 0.6, 1.0]);
        assert_at(camera.position, [0.6, 0.6, 4.0]);
    }

    #[test]
    fn the_standard_views_look_along_the_axes() {
        for (side, back) in [
            (StandardView::Front, DVec3::Z),
            (StandardView::Right, DVec3::X),
            (StandardView::Top, DVec3::Y),
        ] {
            let camera =
                after(&[CameraMotion::Orbit(DVec2::ONE * 9.0), CameraMotion::ViewFrom(side)]);
            assert_at((camera.position - camera.focal_point).normalize(), back.into());
        }
        assert_eq!(
            after(&[CameraMotion::ViewFrom(StandardView::Top), CameraMotion::Reset]),
            after(&[])
        );
    }
}
