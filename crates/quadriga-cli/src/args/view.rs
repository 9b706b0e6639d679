//! The options for the camera and the picture.

use clap::Args;
use glam::DVec3;
use quadriga_render::View;
use quadriga_session::CameraOptions;

use super::light::LightArgs;
use super::values::{self, Switch};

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
    pub light: LightArgs,
}

impl ViewArgs {
    pub fn up(&self) -> Option<DVec3> {
        self.up.or(self.z_up.then_some(DVec3::Z))
    }

    pub fn camera(&self) -> CameraOptions {
        let mut camera = CameraOptions::default();
        camera.index = self.camera_index;
        camera.position = self.camera_position;
        camera.focal_point = self.camera_focal_point;
        camera.view_up = self.camera_view_up;
        camera.view_angle = self.camera_view_angle;
        camera
    }

    /// Sets all that the options say of a view, but for its camera.
    pub fn apply(&self, view: &mut View) {
        view.background = self.background_color.or(view.background).filter(|_| !self.no_background);
        view.shows_sky = self.background_color.is_none();
        view.sky_up = self.up().unwrap_or(DVec3::Y);
        view.tint_gpus = self.tint_gpus;
        view.cull = self.cull == Switch::On;
        view.eye_separation = self.eye_separation;
        self.light.apply(view);
    }
}
