//! `demo`: a golden knot and a ring of spheres in a half-open colonnade, under a low sun.

use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

use glam::{DVec2, DVec3, IVec3, Vec3Swizzles, dvec3};

use super::instances::{IN_PLACE, place, translate_rotate, translate_scale};
use super::masonry::{Texel, surface};
use super::props;
use super::shapes::{Shape, ball, detail, glass, paint, polar};
use crate::noise::{fractal_noise, hash, smoothstep};
use crate::{Camera, Environment, Light, LightKind, Material, Result, Scene};

const TOWARDS_SUN: DVec3 = dvec3(-0.82, 0.42, 0.38);
const FLOOR_RADIUS: f64 = 6.4;
const COLUMNS: u32 = 11;
const COLUMN_HEIGHT: f64 = 4.2;
const COLONNADE_RADIUS: f64 = 5.5;
/// The colonnade starts at this angle from the front and ends as far before it.
const OPENING: f64 = 0.44 * PI;
const SPHERE_RADIUS: f64 = 0.52;
const KNOT_CENTER: DVec3 = dvec3(0.0, 2.5, 0.0);

pub(super) fn build(scale: f64) -> Result<Scene> {
    static SKY: LazyLock<Environment> =
        LazyLock::new(|| Environment::daylight(TOWARDS_SUN.as_vec3()));
    let sun = Light::new(LightKind::Directional, DVec3::ZERO, -TOWARDS_SUN);
    let mut scene = Scene {
        cameras: vec![Camera::new(dvec3(1.5, 3.0, 12.0), dvec3(0.0, 1.75, 0.0), DVec3::Y, 40.0)],
        lights: vec![Light { color: [1.0, 0.78, 0.56], intensity: 4.0, ..sun }],
        environment: Some(SKY.clone()),
        shows_environment: true,
        ..Scene::default()
    };
    add_building(&mut scene, scale)?;
    add_sculptures(&mut scene, detail(scale))?;
    Ok(scene)
}

fn add_building(scene: &mut Scene, scale: f64) -> Result<()> {
    let detail = detail(scale);
    let marble = paint("tiles", [255; 3], 0.0, 0.3);
    let texels = detail(1024).min(1024);
    let tiles = surface(scene, marble, texels, 2.0 * FLOOR_RADIUS, tile)?;
    let floor = Shape::lathe(&[[FLOOR_RADIUS, 0.0], [0.0, 0.0]], detail(192));
    let floor = floor.mapped(tiles, |point| 0.5 + point.xz() / FLOOR_RADIUS / 2.0);
    place(scene, "floor", floor, IN_PLACE)?;

    let stone = scene.add_material(paint("limestone", [232, 222, 204], 0.0, 0.7));
    let weathered = |shape: Shape| {
        shape.tinted(stone, |point| DVec3::splat(0.93 + 0.09 * fractal_noise(point * 1.7, 3)))
    };
    place(scene, "steps", weathered(props::steps(FLOOR_RADIUS, detail(192))), IN_PLACE)?;
    place(scene, "pedestal", weathered(props::pedestal(1.25, detail(128))), IN_PLACE)?;
    place(scene, "lintel", weathered(lintel(detail(128))), IN_PLACE)?;
    let angle = |nth: f64| OPENING + (TAU - 2.0 * OPENING) * nth / f64::from(COLUMNS - 1);
    let column = weathered(props::column(COLUMN_HEIGHT, detail(120), detail(26)));
    let columns = (0..COLUMNS).map(|nth| angle(nth.into()));
    place(
        scene,
        "column",
        column,
        columns.map(|at| translate_rotate(polar(COLONNADE_RADIUS, at, 0.0), at)),
    )?;

    // A lamp hangs in each gap between columns.
    let gaps = (1..COLUMNS).map(|nth| angle(f64::from(nth) - 0.5));
    let lamps = gaps.map(|at| polar(COLONNADE_RADIUS, at, COLUMN_HEIGHT - 0.85));
    let bronze = scene.add_material(paint("bronze", [150, 110, 70], 1.0, 0.4));
    let hanger = [[0.0, 0.06], [0.13, 0.08], [0.1, 0.16], [0.015, 0.22], [0.015, 0.9]];
    let hanger = Shape::lathe(&hanger, detail(16)).into_mesh(bronze);
    place(scene, "hanger", hanger, lamps.clone().map(|at| translate_scale(at, 1.0)))?;
    let flame = scene.add_material(glowing("lamp", [16.0, 6.5, 1.5]));
    place(scene, "lamp", ball(detail(20), flame), lamps.map(|at| translate_scale(at, 0.14)))
}

fn add_sculptures(scene: &mut Scene, detail: impl Fn(u32) -> u32) -> Result<()> {
    let gold = scene.add_material(paint("gold", [255, 214, 140], 1.0, 0.27));
    let knot = knot(detail(900), detail(56)).into_mesh(gold);
    place(scene, "knot", knot, [translate_scale(KNOT_CENTER, 1.0)])?;
    let core = scene.add_material(glowing("core", [2.0, 9.0, 18.0]));
    let mut cores = vec![translate_scale(KNOT_CENTER, 0.27)];

    let spheres = [
        paint("chrome", [240, 242, 245], 1.0, 0.04),
        glass("blue glass", [40, 140, 220], 0.5),
        paint("ivory", [240, 234, 220], 0.0, 0.35),
        paint("brass", [225, 190, 110], 1.0, 0.4),
        glass("green glass", [50, 200, 140], 0.5),
        paint("cobalt enamel", [24, 60, 170], 0.0, 0.12),
        paint("copper", [245, 160, 125], 1.0, 0.22),
        paint("red enamel", [190, 24, 30], 0.0, 0.12),
        glass("amber glass", [250, 160, 40], 0.5),
    ];
    let step = TAU / spheres.len() as f64;
    for (nth, material) in (0..).zip(spheres) {
        let center = polar(3.5, step * (f64::from(nth) + 0.85), SPHERE_RADIUS - 0.005);
        if material.double_sided {
            cores.push(translate_scale(center, 0.1));
        }
        let sphere = ball(detail(104), scene.add_material(material));
        place(scene, "sphere", sphere, [translate_scale(center, SPHERE_RADIUS)])?;
    }
    place(scene, "core", ball(detail(32), core), cores)
}

fn glowing(name: &str, emissive: [f32; 3]) -> Material {
    Material { emissive, ..paint(name, [40; 3], 0.0, 0.4) }
}

/// Rings of marble tiles in two tones.
fn tile(uv: DVec2) -> Texel {
    const SECTORS: f64 = 36.0;
    const RING_WIDTH: f64 = 0.8;
    let point = (uv * 2.0 - 1.0).extend(0.0) * FLOOR_RADIUS;
    let radius = point.length();
    let ring = radius / RING_WIDTH;
    let sector = (point.x.atan2(point.y) / TAU + 0.5) * SECTORS;
    let tile = IVec3::new(ring as i32, sector as i32, 0);
    let marble = match (tile.x, (tile.x + tile.y) % 2) {
        (2 | 7, _) => dvec3(0.66, 0.42, 0.3),
        (_, 0) => dvec3(0.86, 0.83, 0.77),
        _ => dvec3(0.42, 0.46, 0.48),
    };
    let grain = fractal_noise(point * 1.6 + 40.0 * hash(tile), 3);
    let veins = 1.0 - smoothstep(0.0, 0.08, grain.abs());
    let to_edge = |value: f64| (value - value.round()).abs();
    let to_joint = (to_edge(ring) * RING_WIDTH).min(to_edge(sector) * TAU * radius / SECTORS);
    let polished = marble * (0.95 + 0.07 * hash(tile) - 0.06 * veins);
    Texel {
        color: dvec3(0.36, 0.34, 0.32).lerp(polished, smoothstep(0.003, 0.022, to_joint)),
        height: (0.01 + 0.008 * grain) * smoothstep(0.0, 0.04, to_joint),
    }
}

/// The curved beam on top of the columns.
fn lintel(along: u32) -> Shape {
    let section = [
        [0.38, 0.0],
        [-0.38, 0.0],
        [-0.38, 0.36],
        [-0.52, 0.42],
        [-0.52, 0.56],
        [0.52, 0.56],
        [0.52, 0.42],
        [0.38, 0.36],
    ];
    let start = OPENING - 0.1;
    let sides = section.len() as u32;
    // An extra ring at each end, shrunk to a point, closes the beam.
    Shape::rings(along + 3, sides, false, |ring, around| {
        let is_cap = ring == 0 || ring == along + 2;
        let corner = (around / TAU * f64::from(sides)).round() as usize;
        let [out, up] = if is_cap { [0.0, 0.3] } else { section[corner] };
        let t = f64::from(ring.clamp(1, along + 1) - 1) / f64::from(along);
        polar(COLONNADE_RADIUS + out, start + (TAU - 2.0 * start) * t, COLUMN_HEIGHT + up)
    })
}

/// A (3, 5) torus knot.
fn knot(along: u32, around: u32) -> Shape {
    Shape::tube(along, around, 0.19, |t| {
        let radius = 1.12 + 0.46 * (5.0 * t).cos();
        dvec3(radius * (3.0 * t).sin(), -radius * (3.0 * t).cos(), 0.58 * (5.0 * t).sin())
    })
}
