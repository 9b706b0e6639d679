use anyhow::Result;
use clap::{Args, ValueEnum};
use glam::DVec3;
use quadriga_render::{Shading, View};
use quadriga_scene::{Bounds, Camera, Scene};

use super::{usage, values};

const VIEW_ANGLE: f64 = 30.0;
const FRAMES_PER_SECOND: f64 = 60.0;

#[derive(Clone, Copy, ValueEnum)]
enum ShadingName {
    /// Materials under the default light
    Pbr,
    /// The base colour exactly
    Unlit,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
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
    /// sRGB, each from 0 to 1 [default: 0.2,0.2,0.2]
    #[arg(long, value_name = "R,G,B", value_parser = values::color)]
    background_color: Option<[f32; 3]>,
    /// Leave the background transparent
    #[arg(long)]
    pub no_background: bool,
    /// How surfaces are lit
    #[arg(long, default_value = "pbr", ignore_case = true)]
    shading: ShadingName,
    /// Colour each pixel by the GPU that drew it
    #[arg(long)]
    pub tint_gpus: bool,
    /// Leave out what cannot be seen; the picture is the same
    #[arg(long, default_value = "on", ignore_case = true)]
    pub cull: Switch,
}

/// The views of a sequence.
#[derive(Clone, Copy)]
pub struct CameraPath {
    pub first: View,
    degrees_per_frame: f64,
}

impl CameraPath {
    pub fn at(&self, frame: f64) -> View {
        let mut view = self.first;
        view.camera = view.camera.orbited(frame * (self.degrees_per_frame % 360.0));
        view.time = frame / FRAMES_PER_SECOND;
        view
    }
}

impl ViewArgs {
    pub fn is_lit(&self) -> bool {
        matches!(self.shading, ShadingName::Pbr)
    }

    /// A `built_in` scene starts from its own camera.
    pub fn path(
        &self,
        scene: &Scene,
        built_in: bool,
        size: [u32; 2],
        degrees_per_frame: f64,
    ) -> Result<CameraPath> {
        let mut first =
            View::new(self.camera(scene, built_in, f64::from(size[0]) / f64::from(size[1]))?);
        first.background =
            self.background_color.or(first.background).filter(|_| !self.no_background);
        first.shading = if self.is_lit() { Shading::Pbr } else { Shading::Unlit };
        first.tint_gpus = self.tint_gpus;
        first.cull = self.cull == Switch::On;
        Ok(CameraPath { first, degrees_per_frame })
    }

    fn camera(&self, scene: &Scene, built_in: bool, aspect: f64) -> Result<Camera> {
        let up = self.up.or(self.z_up.then_some(DVec3::Z));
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
