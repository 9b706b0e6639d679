//! `terrain`: a mountain valley in twelve sections, each with a large texture of its own.
//!
//! A section is at most one chunk, so that it is one run of the partition.

use std::sync::Arc;

use glam::{DVec2, DVec3, Vec2, Vec3, Vec3A, Vec3Swizzles, dvec2, dvec3, uvec3, vec3, vec3a};
use rayon::prelude::*;

use super::instances::{IN_PLACE, place};
use super::shapes::{Shape, detail, paint};
use crate::noise::{fractal_noise, hash, smoothstep};
use crate::{Camera, Environment, Material, MeshData, Result, Scene, Texture, TextureRef, Wrap};

const SECTIONS: [u32; 2] = [4, 3];
const SECTION_WIDTH: f64 = 100.0;
const CELLS: u32 = 64;
const TEXELS: f64 = 2048.0;
/// The side of the random pattern that repeats over the land.
const GRAIN_CELLS: u32 = 256;
const TOWARDS_SUN: Vec3 = vec3(-0.8, 0.56, 0.2);

pub(super) fn build(scale: f64) -> Result<Scene> {
    let mut scene = Scene {
        cameras: vec![Camera::new(dvec3(0.0, 66.0, 160.0), dvec3(0.0, 20.0, 0.0), DVec3::Y, 42.0)],
        environment: Some(Environment::from_fn(sky)),
        shows_environment: true,
        ..Scene::default()
    };
    // The sides may differ by one, which halves the steps by which memory grows.
    let width = (TEXELS * scale.sqrt()).round().max(1.0);
    let height = (TEXELS * TEXELS * scale / width).round().max(1.0);
    let cells = detail(scale.min(1.0))(CELLS);
    let grain = Arc::new(Field::new(GRAIN_CELLS, |x, y| {
        let random = |z| hash(uvec3(x % GRAIN_CELLS, y % GRAIN_CELLS, z).as_ivec3()) as f32;
        Vec3A::from([0, 1, 2].map(random)) - 0.5
    }));

    let [across, along] = SECTIONS;
    for nth in 0..across * along {
        let cell = dvec2((nth % across).into(), (nth / across).into());
        let corner = (cell - dvec2(across.into(), along.into()) / 2.0) * SECTION_WIDTH;
        let name = format!("section {nth}");
        let land = land_of_section(corner, 2 * cells);
        let grain = grain.clone();
        let texture = Texture::from_fn(&name, width as u32, height as u32, move |uv| {
            ground(land.at(uv), &grain, cell.as_vec2() + uv)
        })?;
        let texture = TextureRef::new(scene.add_texture(texture));
        let material = scene.add_material(Material {
            base_color_texture: Some(TextureRef { wrap: [Wrap::Clamp; 2], ..texture }),
            ..paint(&name, [255; 3], 0.0, 0.95)
        });
        place(&mut scene, &name, section(corner, cells, material), IN_PLACE)?;
    }
    Ok(scene)
}

/// A clear sky over haze, with a broad sun that stands in for a light.
fn sky(direction: Vec3) -> Vec3 {
    let blue = smoothstep(-0.2, 0.3, direction.y.into()) as f32;
    let disc = ((direction.dot(TOWARDS_SUN.normalize()) - 0.98) / 0.02).max(0.0);
    vec3(0.56, 0.68, 0.8).lerp(vec3(0.18, 0.36, 0.74), blue) + vec3(58.0, 51.0, 40.0) * disc
}

/// The height of the land, which is below 0 in the lake.
fn elevation(place: DVec2) -> f64 {
    let point = dvec3(place.x, 0.0, place.y) / 85.0 + dvec3(3.1, 0.3, 8.4);
    let from_lake = ((place - dvec2(0.0, 30.0)) / dvec2(200.0, 165.0)).length();
    let mountains = smoothstep(0.2, 0.95, from_lake + 0.35 * fractal_noise(point * 0.9 + 5.0, 2));
    // A crest sharper than the mesh is fine would look like a saw.
    let ridges = (1.0 - 1.6 * fractal_noise(point, 4).hypot(0.05)).powi(2);
    mountains * (12.0 + 50.0 * ridges) + 9.0 * fractal_noise(point * 2.3, 4) - 1.0
}

/// The upward normal, from heights `step` to either side.
fn normal(place: DVec2, step: f64) -> DVec3 {
    let fall = |along: DVec2| {
        elevation(place - along * step).max(0.0) - elevation(place + along * step).max(0.0)
    };
    dvec3(fall(DVec2::X), 2.0 * step, fall(DVec2::Y)).normalize()
}

fn section(corner: DVec2, cells: u32, material: usize) -> MeshData {
    let shape = Shape::sheet(cells, cells, |s, t| {
        let place = corner + dvec2(s, 1.0 - t) * SECTION_WIDTH;
        dvec3(place.x, elevation(place).max(0.0), place.y)
    });
    // Taken from the land rather than the mesh, so that neighbours agree along their border.
    let step = SECTION_WIDTH / f64::from(cells) / 2.0;
    let normals = shape.positions.par_iter().map(|at| normal(at.xz(), step).as_vec3()).collect();
    MeshData { normals, ..shape.mapped(material, |point| (point.xz() - corner) / SECTION_WIDTH) }
}

/// A section's elevation, steepness and moisture.
fn land_of_section(corner: DVec2, cells: u32) -> Field {
    Field::new(cells, |x, y| {
        let place = corner + dvec2(x.into(), y.into()) / f64::from(cells) * SECTION_WIDTH;
        let height = elevation(place);
        let rise = |along: DVec2| (elevation(place + along * 0.5) - height) / 0.5;
        let steepness = rise(DVec2::X).hypot(rise(DVec2::Y));
        dvec3(height, steepness, fractal_noise(place.extend(0.0) / 22.0, 3)).as_vec3a()
    })
}

/// The colour of the land at `place`, which is counted in sections.
fn ground(land: Vec3A, grain: &Field, place: Vec2) -> [u8; 4] {
    let patch = place * 0.9;
    let coarse = grain.at(patch - patch.as_uvec2().as_vec2());
    // Speckles about a texel across need no filter.
    let speckle = (place * TEXELS as f32).as_uvec2() % GRAIN_CELLS;
    let fine = grain.values[(speckle.y * (GRAIN_CELLS + 1) + speckle.x) as usize];
    let rough = land + (coarse + 0.4 * fine) * vec3a(2.0, 0.3, 0.16);
    let over = |value: f32, from: f32, to: f32| ((value - from) / (to - from)).clamp(0.0, 1.0);

    let meadow = vec3a(0.52, 0.56, 0.28).lerp(vec3a(0.33, 0.47, 0.2), over(land.z, -0.4, 0.1));
    let forest = vec3a(0.14, 0.28, 0.15) * (1.0 + 0.7 * coarse.x);
    let color = meadow.lerp(forest, over(rough.z, 0.0, 0.05) * over(rough.x, 30.0, 22.0));
    let bare = over(rough.y + rough.x / 45.0, 1.25, 1.5);
    let color = color.lerp(vec3a(0.47, 0.44, 0.41) * (1.0 + 0.25 * coarse.z), bare);
    let color = color.lerp(vec3a(0.93, 0.94, 0.96), over(rough.x - 9.0 * rough.y, 32.0, 35.0));
    let color = color.lerp(vec3a(0.72, 0.67, 0.52), over(land.x, 0.6, 0.3)) * (1.0 + 0.12 * fine.y);
    let lake = vec3a(0.24, 0.52, 0.54).lerp(vec3a(0.08, 0.27, 0.42), over(land.x, 0.0, -2.5));
    let color = color.lerp(lake, over(land.x, 0.05, -0.05)) * 255.0;
    [color.x as u8, color.y as u8, color.z as u8, 255]
}

/// Values at the corners of a grid over the unit square.
struct Field {
    cells: u32,
    values: Vec<Vec3A>,
}

impl Field {
    fn new(cells: u32, value: impl Fn(u32, u32) -> Vec3A + Sync) -> Self {
        let side = cells + 1;
        let values = (0..side * side).into_par_iter().map(|nth| value(nth % side, nth / side));
        Self { cells, values: values.collect() }
    }

    #[inline]
    fn at(&self, uv: Vec2) -> Vec3A {
        let place = uv * self.cells as f32;
        let [x, y] = [place.x, place.y].map(|at| (at as u32).min(self.cells - 1));
        let row = |y: u32| {
            let left = (y * (self.cells + 1) + x) as usize;
            self.values[left].lerp(self.values[left + 1], place.x - x as f32)
        };
        row(y).lerp(row(y + 1), place.y - y as f32)
    }
}
