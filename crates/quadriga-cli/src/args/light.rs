use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum, value_parser};
use glam::DVec3;
use quadriga::gpu::Gpus;
use quadriga_render::{Pipeline, SceneRenderer, Shading, SurfaceShader, View};
use quadriga_scene::{Environment, Light, LightKind, Orbit, Scene};

use super::{FRAMES_PER_SECOND, InputArgs, SMALLEST_SHADOW_MAP, Switch, values};

/// The irradiance that makes white paint look white.
const WHITE: f64 = 3.0;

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

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Effect {
    /// What is brighter than white glows
    Bloom,
    /// Depth of field about the focal point
    Dof,
    /// Smoother edges
    Fxaa,
    /// Dark lines along silhouettes and creases
    Outline,
    /// No effect
    None,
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
    #[arg(long, value_name = "N", default_value_t = 2048, value_parser = value_parser!(u32).range(i64::from(SMALLEST_SHADOW_MAP)..=16_384))]
    shadow_size: u32,
    /// Brighten the light by so many stops
    #[arg(long, value_name = "EV", default_value_t = 0.0, value_parser = values::stops, allow_negative_numbers = true)]
    exposure: f32,
    /// Compress bright light in place of clipping it
    #[arg(long, default_value = "on", ignore_case = true)]
    tone_mapping: Switch,
    /// What is done to the picture afterwards
    #[arg(long, value_name = "EFFECT,…", value_delimiter = ',', ignore_case = true)]
    post: Vec<Effect>,
    /// How strongly depth of field blurs
    #[arg(long, value_name = "F", default_value_t = 1.0, value_parser = values::positive)]
    aperture: f64,
}

/// What the options' files hold. They are read before the models, which take longer.
pub struct Rigging<'a> {
    options: &'a LightArgs,
    material: Option<SurfaceShader>,
    panorama: Option<Environment>,
    up: DVec3,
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
        (view.shadows, view.shadow_side) = (self.shadows == Switch::On, self.shadow_size);
        (view.exposure, view.tone_map) = (self.exposure, self.tone_mapping == Switch::On);
        view.aperture = self.aperture.min(100.0) as f32;
        let has = |effect| self.post.contains(&effect);
        view.effects.bloom = has(Effect::Bloom);
        view.effects.depth_of_field = has(Effect::Dof);
        view.effects.fxaa = has(Effect::Fxaa);
        view.effects.outline =
            has(Effect::Outline) || self.shading == ShadingName::Toon && self.post.is_empty();
    }

    pub(super) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.material.iter().chain(&self.hdri_file)
    }

    /// The options with the contents of their files, for processes to compare.
    #[cfg(feature = "mpi")]
    pub(super) fn identity(&self) -> String {
        use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
        let contents: Vec<_> = self.files().map(|path| std::fs::read(path).ok()).collect();
        format!("{self:?} {}", BuildHasherDefault::<DefaultHasher>::new().hash_one(contents))
    }

    pub(super) fn read(&self, up: DVec3) -> Result<Rigging<'_>> {
        let material = self.material.as_ref().map(|path| {
            let name = path.display().to_string();
            let source = std::fs::read_to_string(path);
            let source = source.map_err(|cause| anyhow::anyhow!("cannot read {name}: {cause}"))?;
            anyhow::Ok(SurfaceShader::new(&name, &source)?)
        });
        let panorama = self.hdri_file.as_ref().map(Environment::load).transpose()?;
        Ok(Rigging { options: self, material: material.transpose()?, panorama, up })
    }
}

impl Rigging<'_> {
    /// Lights `scene` as the options say.
    pub fn renderer(
        self,
        gpus: &Gpus,
        mut scene: Scene,
        input: &InputArgs,
    ) -> Result<SceneRenderer> {
        self.add_lights(&mut scene);
        let generated = self.options.sky.map(|sky| match sky {
            Sky::Studio => Environment::studio(),
            Sky::Daylight => daylight(&mut scene, self.up),
        });
        scene.environment = self.panorama.or(generated).or(scene.environment.take());
        if self.options.hdri_skybox {
            scene.environment.get_or_insert_with(Environment::studio);
            scene.shows_environment = true;
        }
        let builder =
            SceneRenderer::builder(gpus, scene).compress_textures(input.compress_textures);
        Ok(self.material.iter().fold(builder, |builder, it| builder.material(it)).build()?)
    }

    /// Together they light the model's middle well, whatever its units.
    fn add_lights(&self, scene: &mut Scene) {
        let places = &self.options.light;
        let Some(bounds) = (!places.is_empty()).then(|| scene.bounds()).flatten() else { return };
        let turn = |degrees: f64| {
            Orbit::new(bounds.center(), self.up, (degrees % 360.0).to_radians() * FRAMES_PER_SECOND)
        };
        let lights = places.iter().map(|&place| {
            let distance = place.distance(bounds.center()).max(bounds.size().length() / 4.0);
            let mut light = Light::new(LightKind::Point, place, DVec3::NEG_Z);
            light.intensity = (WHITE * distance.powi(2) / (places.len() as f64).sqrt()) as f32;
            light.orbit = self.options.light_orbit.map(turn);
            light
        });
        // They come first, so that they are among those that cast shadows.
        scene.lights.splice(..0, lights);
    }
}

/// Adds an afternoon sun at the left, unless the scene has one, and returns the sky about it.
fn daylight(scene: &mut Scene, up: DVec3) -> Environment {
    let to_scene = Environment::orientation(up);
    let own = scene.lights.iter().find(|light| light.kind == LightKind::Directional).copied();
    let sun = own.unwrap_or_else(|| {
        let direction = to_scene * DVec3::new(0.6, -0.62, -0.5);
        let mut sun = Light::new(LightKind::Directional, DVec3::ZERO, direction);
        (sun.color, sun.intensity) = ([1.0, 0.94, 0.84], 0.7 * WHITE as f32);
        scene.lights.insert(0, sun);
        sun
    });
    Environment::daylight((to_scene.transpose() * -sun.direction).as_vec3())
}
