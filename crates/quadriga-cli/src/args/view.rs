use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum};
use glam::DVec3;
use quadriga_render::View;
use quadriga_scene::{self as scene, Bounds, Camera, Scene};

use super::light::{LightArgs, Rigging};
use super::{FRAMES_PER_SECOND, usage, values};

const VIEW_ANGLE: f64 = 30.0;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Switch {
    On,
    Off,
}

#[derive(Args)]
#[command(next_help_heading = "Picture")]
pub struct ViewArgs {
    /// The axis that points up [default: +Y]
    #[arg(long, value_name = "AXIS", value_parser = values::axis, allow_hyphen_values = true)]
    up: Option<DVec3>,
    /// The same as --up +Z
    #[arg(short, long, conflicts_with = "up")]
    z_up: bool,
    /// Where the eye is, in the file's coordinates [default: the whole model in view]
    #[arg(long, value_name = "X,Y,Z", value_parser = values::vector, allow_hyphen_values = true)]
    camera_position: Option<DVec3>,
    /// What it looks at [default: the model's middle]
    #[arg(long, value_name = "X,Y,Z", value_parser = values::vector, allow_hyphen_values = true)]
    camera_focal_point: Option<DVec3>,
    /// The direction that is up in the picture
    #[arg(long, value_name = "X,Y,Z", value_parser = values::vector, allow_hyphen_values = true)]
    camera_view_up: Option<DVec3>,
    /// The vertical field of view [default: 30]
    #[arg(long, value_name = "DEG", value_parser = values::view_angle)]
    camera_view_angle: Option<f64>,
    /// Start from one of the file's own cameras, counted from 0
    #[arg(long, value_name = "N")]
    camera_index: Option<usize>,
    /// For --stereo, in the file's units [default: 1/30 of the distance to the focal point]
    #[arg(long, value_name = "D", requires = "stereo", value_parser = values::number, allow_negative_numbers = true)]
    eye_separation: Option<f64>,
    /// sRGB, each from 0 to 1 [default: 0.2,0.2,0.2]
    #[arg(long, value_name = "R,G,B", value_parser = values::color)]
    background_color: Option<[f32; 3]>,
    /// Leave the background transparent
    #[arg(long)]
    pub no_background: bool,
    /// Colour each pixel by the GPU that drew it
    #[arg(long)]
    tint_gpus: bool,
    /// Leave out what cannot be seen; the picture is the same
    #[arg(long, default_value = "on", ignore_case = true)]
    cull: Switch,
    #[command(flatten)]
    light: LightArgs,
}

/// The views of a sequence.
#[derive(Clone)]
pub struct CameraPath {
    pub first: View,
    /// The scene's own, if the options leave the camera to it.
    flight: Option<scene::CameraPath>,
    degrees_per_frame: f64,
}

impl CameraPath {
    pub fn at(&self, frame: f64) -> View {
        let mut view = self.first;
        (view.time, view.time_step) = (frame / FRAMES_PER_SECOND, FRAMES_PER_SECOND.recip());
        let camera = self.flight.as_ref().map_or(view.camera, |flight| flight.at(view.time));
        view.camera = camera.orbited(frame * (self.degrees_per_frame % 360.0));
        view
    }
}

impl ViewArgs {
    fn up(&self) -> Option<DVec3> {
        self.up.or(self.z_up.then_some(DVec3::Z))
    }

    /// The files that these options name.
    pub fn files(&self) -> Vec<PathBuf> {
        self.light.files().cloned().collect()
    }

    pub fn rigging(&self) -> Result<Rigging<'_>> {
        self.light.read(self.up().unwrap_or(DVec3::Y))
    }

    #[cfg(feature = "mpi")]
    pub fn light_identity(&self) -> String {
        self.light.identity()
    }

    /// The view that the options give from this camera.
    pub fn seen_from(&self, camera: Camera) -> View {
        let mut view = View::new(camera);
        view.background = self.background_color.or(view.background).filter(|_| !self.no_background);
        (view.shows_sky, view.sky_up) =
            (self.background_color.is_none(), self.up().unwrap_or(DVec3::Y));
        (view.tint_gpus, view.cull) = (self.tint_gpus, self.cull == Switch::On);
        view.eye_separation = self.eye_separation;
        self.light.apply(&mut view);
        view
    }

    /// A `built_in` scene starts from its own camera.
    pub fn path(
        &self,
        scene: &Scene,
        built_in: bool,
        size: [u32; 2],
        degrees_per_frame: f64,
    ) -> Result<CameraPath> {
        let camera = self.camera(scene, built_in, f64::from(size[0]) / f64::from(size[1]))?;
        let flight = scene.camera_path.clone().filter(|_| scene.cameras.first() == Some(&camera));
        Ok(CameraPath { first: self.seen_from(camera), flight, degrees_per_frame })
    }

    fn camera(&self, scene: &Scene, built_in: bool, aspect: f64) -> Result<Camera> {
        let up = self.up();
        let own = match self.camera_index {
            None => scene.cameras.first().filter(|_| built_in && up.is_none()),
            Some(index) => Some(scene.cameras.get(index).ok_or_else(|| {
                usage(format!(
                    "there is no camera {index}: the scene has {}, counted from 0",
                    scene.cameras.len()
                ))
            })?),
        };
        let mut camera = own.copied().unwrap_or_else(|| {
            let bounds = scene.bounds().unwrap_or(Bounds { min: DVec3::NEG_ONE, max: DVec3::ONE });
            let up = up.or(self.camera_view_up).unwrap_or(DVec3::Y);
            framing(&bounds, up, aspect, self.camera_view_angle.unwrap_or(VIEW_ANGLE))
        });
        let (ahead, focal_point) = (
            camera.focal_point - camera.position,
            self.camera_focal_point.unwrap_or(camera.focal_point),
        );
        camera.position = self.camera_position.unwrap_or(focal_point - ahead);
        camera.focal_point = focal_point;
        camera.view_angle = self.camera_view_angle.unwrap_or(camera.view_angle);
        camera.view_up = self.camera_view_up.unwrap_or(camera.view_up);
        if self.camera_view_up.is_none() && camera.validate().is_err() {
            // Seen from straight above, the model's back is at the top of the picture.
            camera.view_up = ahead;
        }
        camera.validate().map_err(usage)?;
        Ok(camera)
    }
}

/// The view from the front; or, where that would see a flat model edge on, from an angle.
fn framing(bounds: &Bounds, up: DVec3, aspect: f64, view_angle: f64) -> Camera {
    const FLAT: f64 = 0.01;
    let mut camera = Camera::framing(bounds, up, aspect, view_angle);
    let (back, diagonal) =
        ((camera.position - camera.focal_point).normalize(), bounds.size().length());
    let thickness = |axis: &DVec3| bounds.size().dot(axis.abs());
    let flat = [camera.view_up, camera.view_up.cross(back)]
        .into_iter()
        .find(|axis| thickness(axis) < FLAT * diagonal);
    if let Some(axis) = flat.filter(|_| thickness(&back) >= FLAT * diagonal) {
        let half_angle = ((view_angle.to_radians() / 2.0).tan() * aspect.min(1.0)).atan();
        camera.position =
            camera.focal_point + (back + axis).normalize() * diagonal / 2.0 / half_angle.sin();
    }
    camera
}
