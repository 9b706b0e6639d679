//! The lights and the environment that a session adds to a model.

use std::path::{Path, PathBuf};

use glam::DVec3;
use quadriga_render::SurfaceShader;
use quadriga_scene::{Environment, Light, LightKind, Orbit, Scene};

use crate::view_path::FRAMES_PER_SECOND;
use crate::{Error, Result};

/// The irradiance that makes white paint look white.
const WHITE: f64 = 3.0;
/// The afternoon sun of [`EnvironmentSource::Daylight`] stands at the left, where +Y is up.
const SUN_DIRECTION: DVec3 = DVec3::new(0.6, -0.62, -0.5);
const SUN_COLOR: [f32; 3] = [1.0, 0.94, 0.84];
const SUN_INTENSITY: f32 = 0.7 * WHITE as f32;

/// How a model is lit, beside its own lights. The default adds nothing, and a model with no light
/// of its own is lit well enough to be seen.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Lighting {
    /// The image-based light, in place of the scene's own.
    pub environment: Option<EnvironmentSource>,
    /// Whether the environment is shown behind the model. With none, the studio is.
    pub shows_environment: bool,
    /// The positions of point lights to add, in the model's coordinates. Together they light the
    /// model's middle well, whatever its units.
    pub point_lights: Vec<DVec3>,
    /// By how many degrees those lights turn about the model in each frame.
    pub light_orbit: Option<f64>,
    /// A WGSL file whose `surface` function decides how every surface looks.
    pub material: Option<PathBuf>,
}

/// Where image-based light comes from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum EnvironmentSource {
    /// Soft boxes in a neutral room.
    Studio,
    /// A sky with a sun that casts shadows.
    Daylight,
    /// A panorama in a Radiance HDR, OpenEXR or ordinary image file.
    Panorama(PathBuf),
}

/// The contents of the files that a [`Lighting`] names.
pub(crate) struct LightingFiles {
    pub material: Option<SurfaceShader>,
    pub panorama: Option<Environment>,
}

impl Lighting {
    /// The files that it names.
    pub fn files(&self) -> Vec<PathBuf> {
        self.material.iter().chain(self.panorama()).cloned().collect()
    }

    fn panorama(&self) -> Option<&PathBuf> {
        match &self.environment {
            Some(EnvironmentSource::Panorama(path)) => Some(path),
            _ => None,
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let positions_are_finite = self.point_lights.iter().all(|position| position.is_finite());
        if !positions_are_finite || !self.light_orbit.is_none_or(f64::is_finite) {
            return Err(Error::usage("the lights' positions and their orbit must be finite"));
        }
        Ok(())
    }

    pub(crate) fn read_files(&self) -> Result<LightingFiles> {
        Ok(LightingFiles {
            panorama: self.panorama().map(Environment::load).transpose()?,
            material: self.material.as_deref().map(read_material).transpose()?,
        })
    }

    /// Adds the lights and the environment to `scene`. `panorama` is that of [`Self::read_files`].
    pub(crate) fn apply(&self, scene: &mut Scene, panorama: Option<Environment>, up: DVec3) {
        self.add_point_lights(scene, up);
        match &self.environment {
            Some(EnvironmentSource::Studio) => scene.environment = Some(Environment::studio()),
            Some(EnvironmentSource::Daylight) => add_daylight(scene, up),
            Some(EnvironmentSource::Panorama(_)) => scene.environment = panorama,
            None => {}
        }
        if self.shows_environment {
            scene.environment.get_or_insert_with(Environment::studio);
            scene.shows_environment = true;
        }
    }

    fn add_point_lights(&self, scene: &mut Scene, up: DVec3) {
        if self.point_lights.is_empty() {
            return;
        }
        let Some(bounds) = scene.bounds() else { return };
        let orbit = self.light_orbit.map(|degrees| {
            Orbit::new(bounds.center(), up, (degrees % 360.0).to_radians() * FRAMES_PER_SECOND)
        });
        let count = self.point_lights.len() as f64;
        let lights = self.point_lights.iter().map(|&position| {
            let distance = position.distance(bounds.center()).max(bounds.size().length() / 4.0);
            let mut light = Light::new(LightKind::Point, position, DVec3::NEG_Z);
            light.intensity = (WHITE * distance.powi(2) / count.sqrt()) as f32;
            light.orbit = orbit;
            light
        });
        // Only a scene's first lights cast shadows, so these go before its own.
        scene.lights.splice(..0, lights);
    }
}

fn read_material(path: &Path) -> Result<SurfaceShader> {
    let source = std::fs::read_to_string(path)
        .map_err(|cause| Error::Read { path: path.to_owned(), cause })?;
    Ok(SurfaceShader::new(&path.display().to_string(), &source)?)
}

/// Adds a sun, unless the scene has one, and the sky around that sun.
fn add_daylight(scene: &mut Scene, up: DVec3) {
    let to_scene = Environment::orientation(up);
    let own = scene.lights.iter().find(|light| light.kind == LightKind::Directional).copied();
    let sun = own.unwrap_or_else(|| {
        let mut sun = Light::new(LightKind::Directional, DVec3::ZERO, to_scene * SUN_DIRECTION);
        sun.color = SUN_COLOR;
        sun.intensity = SUN_INTENSITY;
        scene.lights.insert(0, sun);
        sun
    });
    let towards_sun = to_scene.transpose() * -sun.direction;
    scene.environment = Some(Environment::daylight(towards_sun.as_vec3()));
}
