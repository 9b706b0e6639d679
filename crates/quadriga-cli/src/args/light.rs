//! The options for light, shading and effects.

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Args, ValueEnum, value_parser};
use glam::DVec3;
use quadriga_render::{Effect, Pipeline, Shading, View};
use quadriga_session::{EnvironmentSource, Lighting};

use super::values::{self, Switch};

/// A larger `--aperture` counts as this.
const WIDEST_APERTURE: f64 = 100.0;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum ShadingName {
    /// Physically based materials
    Pbr,
    /// A few flat tones, with outlines unless --post says otherwise
    Toon,
    /// The base colour exactly
    Unlit,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum PipelineName {
    /// Deferred with shadows, and otherwise forward
    Auto,
    /// Light surfaces as they are drawn
    Forward,
    /// Store each pixel's surface, and light it afterwards
    Deferred,
}

/// The names of the renderer's effects, and `none`.
fn effect_parser() -> PossibleValuesParser {
    let value = |effect: Effect| PossibleValue::new(effect.name()).help(effect.summary());
    let none = PossibleValue::new("none").help("No effect");
    PossibleValuesParser::new(Effect::all().into_iter().map(value).chain([none]))
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Sky {
    /// Soft boxes in a neutral room
    Studio,
    /// A sky with a sun that casts shadows
    Daylight,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Light and effects")]
pub struct LightArgs {
    /// How surfaces are lit
    #[arg(long, default_value = "pbr", ignore_case = true)]
    shading: ShadingName,
    /// When surfaces are lit; the picture is the same
    #[arg(long, default_value = "auto", ignore_case = true)]
    pipeline: PipelineName,
    /// A WGSL file whose `surface` function decides how every surface looks
    #[arg(long, value_name = "F.wgsl")]
    material: Option<PathBuf>,
    /// Light the scene with a panorama: Radiance HDR, OpenEXR or an ordinary image
    #[arg(long, value_name = "FILE")]
    hdri_file: Option<PathBuf>,
    /// Light the scene with a generated sky
    #[arg(long, conflicts_with = "hdri_file", ignore_case = true)]
    sky: Option<Sky>,
    /// Show the panorama or the sky behind the scene
    #[arg(long, conflicts_with_all = ["background_color", "no_background"])]
    hdri_skybox: bool,
    /// Add a point light, in the file's coordinates; may be repeated
    #[arg(long, value_name = "X,Y,Z", value_parser = values::vector, allow_hyphen_values = true)]
    light: Vec<DVec3>,
    /// Turn those lights about the model by so many degrees in each frame
    #[arg(long, value_name = "DEG", requires = "light", value_parser = values::number, allow_negative_numbers = true)]
    light_orbit: Option<f64>,
    /// Whether the scene's lights cast shadows
    #[arg(long, default_value = "on", ignore_case = true)]
    shadows: Switch,
    /// The side of a shadow map in texels; each face of a cube map has a quarter of it
    #[arg(long, value_name = "N", default_value_t = 2048, value_parser = value_parser!(u32).range(i64::from(View::MIN_SHADOW_SIDE)..=16_384))]
    shadow_size: u32,
    /// Brighten the light by so many stops
    #[arg(long, value_name = "EV", default_value_t = 0.0, value_parser = values::stops, allow_negative_numbers = true)]
    exposure: f32,
    /// Compress bright light in place of clipping it
    #[arg(long, default_value = "on", ignore_case = true)]
    tone_mapping: Switch,
    /// What is done to the picture afterwards
    #[arg(long, value_name = "EFFECT,…", value_delimiter = ',', ignore_case = true, value_parser = effect_parser())]
    post: Vec<String>,
    /// How strongly depth of field blurs
    #[arg(long, value_name = "F", default_value_t = 1.0, value_parser = values::positive)]
    aperture: f64,
}

impl LightArgs {
    pub fn apply(&self, view: &mut View) {
        view.shading = match self.shading {
            ShadingName::Pbr => Shading::Pbr,
            ShadingName::Toon => Shading::Toon,
            ShadingName::Unlit => Shading::Unlit,
        };
        view.pipeline = match self.pipeline {
            PipelineName::Auto => Pipeline::Auto,
            PipelineName::Forward => Pipeline::Forward,
            PipelineName::Deferred => Pipeline::Deferred,
        };
        view.shadows = self.shadows == Switch::On;
        view.shadow_side = self.shadow_size;
        view.exposure = self.exposure;
        view.tone_map = self.tone_mapping == Switch::On;
        view.aperture = self.aperture.min(WIDEST_APERTURE) as f32;
        for effect in self.post.iter().filter_map(|name| Effect::named(name)) {
            view.effects.set(effect, true);
        }
        view.effects.outline |= self.shading == ShadingName::Toon && self.post.is_empty();
    }

    pub fn lighting(&self) -> Lighting {
        let sky = self.sky.map(|sky| match sky {
            Sky::Studio => EnvironmentSource::Studio,
            Sky::Daylight => EnvironmentSource::Daylight,
        });
        let mut lighting = Lighting::default();
        lighting.environment = self.hdri_file.clone().map(EnvironmentSource::Panorama).or(sky);
        lighting.shows_environment = self.hdri_skybox;
        lighting.point_lights = self.light.clone();
        lighting.light_orbit = self.light_orbit;
        lighting.material = self.material.clone();
        lighting
    }

    /// The options with the contents of their files, for processes to compare.
    #[cfg(feature = "mpi")]
    pub fn identity(&self) -> String {
        use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
        let files = self.lighting().files();
        let contents: Vec<_> = files.iter().map(|path| std::fs::read(path).ok()).collect();
        format!("{self:?} {}", BuildHasherDefault::<DefaultHasher>::new().hash_one(contents))
    }
}
