//! `demo`: a knot and a ring of spheres in a half-open colonnade, on a tiled plinth.
//!
//! Contact shading is baked into the floor's texture and the vertex colours.

use std::f64::consts::{PI, TAU};

use glam::{DAffine3, DVec3, IVec3, dvec3};
use rayon::prelude::*;

use super::shapes::{Shape, paint, polar};
use crate::color::to_byte;
use crate::noise::{fractal, hash, ramp};
use crate::{Camera, Material, MeshData, Node, Pixels, Result, Scene, Texture, TextureRef};

const FLOOR_RADIUS: f64 = 6.4;
const FLOOR_TEXELS: u32 = 1024;
const COLUMNS: u32 = 11;
const COLUMN_HEIGHT: f64 = 4.2;
const COLONNADE_RADIUS: f64 = 5.5;
/// The colonnade starts at this angle from the front and ends as far before it.
const OPENING: f64 = 0.44 * PI;
const SPHERES: u32 = 9;
const SPHERE_RADIUS: f64 = 0.52;
const PEDESTAL_RADIUS: f64 = 1.25;

pub(super) fn build(scale: f64) -> Result<Scene> {
    let mut scene = Scene::default();
    let detail = |steps: f64| ((steps * scale.sqrt()).round() as u32).max(4);
    let stone = scene.add_material(paint("limestone", [240, 230, 212], 0.0, 0.7));
    let enamel = scene.add_material(paint("enamel", [255; 3], 0.0, 0.28));
    let texture = scene.add_texture(Texture::from_pixels("floor", floor_pixels())?);
    let tiles = scene.add_material(Material {
        base_color_texture: Some(TextureRef::new(texture)),
        ..paint("tiles", [255; 3], 0.0, 0.45)
    });

    place(&mut scene, "floor", floor(detail(192.0), tiles), [DVec3::ZERO])?;
    place(&mut scene, "steps", steps(detail(192.0), stone), [DVec3::ZERO])?;
    place(&mut scene, "pedestal", pedestal(detail(128.0), stone), [DVec3::ZERO])?;
    place(&mut scene, "column", column(detail(120.0), detail(28.0), stone), column_places())?;
    place(&mut scene, "lintel", lintel(detail(128.0), stone), [DVec3::ZERO])?;
    place(&mut scene, "knot", knot(detail(900.0), detail(56.0), enamel), [dvec3(0.0, 2.5, 0.0)])?;
    for (nth, center) in (0..).zip(sphere_places()) {
        let hue = f64::from(nth) / f64::from(SPHERES);
        place(&mut scene, "sphere", sphere(detail(104.0), hue, enamel), [center])?;
    }
    scene.cameras.push(Camera::new(dvec3(3.2, 6.4, 17.2), dvec3(0.0, 1.25, 0.0), DVec3::Y, 35.0));
    Ok(scene)
}

fn place(
    scene: &mut Scene,
    name: &str,
    data: MeshData,
    places: impl IntoIterator<Item = DVec3>,
) -> Result<()> {
    let mesh = scene.add_mesh(data)?;
    for place in places {
        scene.add_node(Node::new(name, mesh, DAffine3::from_translation(place)))?;
    }
    Ok(())
}

fn column_places() -> impl Iterator<Item = DVec3> {
    let angle = |nth| OPENING + (TAU - 2.0 * OPENING) * f64::from(nth) / f64::from(COLUMNS - 1);
    (0..COLUMNS).map(move |nth| polar(COLONNADE_RADIUS, angle(nth), 0.0))
}

fn sphere_places() -> impl Iterator<Item = DVec3> {
    let angle = |nth| TAU * (f64::from(nth) + 0.75) / f64::from(SPHERES);
    (0..SPHERES).map(move |nth| polar(3.5, angle(nth), SPHERE_RADIUS))
}

fn rainbow(hue: f64) -> DVec3 {
    (DVec3::splat(hue) + dvec3(0.0, 0.36, 0.62)).map(|phase| 0.56 + 0.40 * (TAU * phase).cos())
}

fn opaque(color: DVec3) -> [u8; 4] {
    color.extend(1.0).to_array().map(to_byte)
}

/// Colours each vertex by its position.
fn tinted(shape: Shape, material: usize, color: impl Fn(DVec3) -> DVec3) -> MeshData {
    let colors = shape.positions.iter().map(|&position| opaque(color(position))).collect();
    MeshData { colors, ..shape.into_mesh(material) }
}

fn floor(around: u32, material: usize) -> MeshData {
    let disc = Shape::lathe(&[[FLOOR_RADIUS, 0.0], [0.0, 0.0]], around);
    let uv =
        |point: &DVec3| [point.x, point.z].map(|value| (0.5 + value / FLOOR_RADIUS / 2.0) as f32);
    MeshData { uvs: disc.positions.iter().map(uv).collect(), ..disc.into_mesh(material) }
}

fn floor_pixels() -> Pixels {
    // Each casts a soft round shadow: its place, how far full shade and any shade reach, and depth.
    let shadows: Vec<(DVec3, f64, f64, f64)> = (column_places()
        .map(|place| (place, 0.3, 1.0, 0.5)))
    .chain(sphere_places().map(|place| (place.with_y(0.0), 0.0, 0.85, 0.68)))
    .chain([(DVec3::ZERO, 1.0, 2.2, 0.55)])
    .collect();
    let texel = |index: u32| {
        let coordinate =
            |step| ((f64::from(step) + 0.5) / f64::from(FLOOR_TEXELS) * 2.0 - 1.0) * FLOOR_RADIUS;
        let point = dvec3(coordinate(index % FLOOR_TEXELS), 0.0, coordinate(index / FLOOR_TEXELS));
        let light = shadows.iter().map(|&(place, full, any, depth)| {
            1.0 - depth * (1.0 - ramp(full, any, point.distance(place)))
        });
        opaque(tile_color(point) * light.product::<f64>())
    };
    let texels: Vec<[u8; 4]> =
        (0..FLOOR_TEXELS * FLOOR_TEXELS).into_par_iter().map(texel).collect();
    Pixels { width: FLOOR_TEXELS, height: FLOOR_TEXELS, rgba: texels.into_flattened() }
}

/// Rings of marble tiles in two tones.
fn tile_color(point: DVec3) -> DVec3 {
    const SECTORS: f64 = 36.0;
    const RING_WIDTH: f64 = 0.8;
    let radius = point.length();
    let (ring, sector) = (radius / RING_WIDTH, (point.x.atan2(point.z) / TAU + 0.5) * SECTORS);
    let tile = IVec3::new(ring as i32, sector as i32, 0);
    let marble = match (tile.x, (tile.x + tile.y) % 2) {
        (2 | 7, _) => dvec3(0.66, 0.42, 0.33),
        (_, 0) => dvec3(0.88, 0.85, 0.79),
        _ => dvec3(0.44, 0.52, 0.58),
    };
    let veins = 1.0 - ramp(0.0, 0.08, fractal(point * 1.6 + 40.0 * hash(tile), 3).abs());
    let to_edge = |value: f64| (value - value.round()).abs();
    let to_joint = (to_edge(ring) * RING_WIDTH).min(to_edge(sector) * TAU * radius / SECTORS);
    let polished = marble * (0.95 + 0.07 * hash(tile) - 0.06 * veins);
    dvec3(0.36, 0.34, 0.32).lerp(polished, ramp(0.003, 0.022, to_joint))
}

fn steps(around: u32, material: usize) -> MeshData {
    let mut profile = vec![[0.0, -0.75]];
    for step in [2.0, 1.0, 0.0] {
        let (radius, top) = (FLOOR_RADIUS + 0.45 * step, -0.25 * step);
        profile.extend([[radius, top - 0.25], [radius, top]]);
    }
    // The profile alternates between inner corners, which get less light, and outer ones.
    let shade = |index: usize| opaque(DVec3::splat([0.95, 0.68][index / around as usize % 2]));
    let shape = Shape::lathe(&profile, around);
    MeshData {
        colors: (0..shape.positions.len()).map(shade).collect(),
        ..shape.into_mesh(material)
    }
}

fn pedestal(around: u32, material: usize) -> MeshData {
    let profile = [
        [1.0, -0.05],
        [1.0, 0.16],
        [0.84, 0.16],
        [0.74, 0.26],
        [0.72, 0.4],
        [0.76, 0.54],
        [0.9, 0.62],
        [0.9, 0.76],
        [0.6, 0.76],
        [0.0, 0.76],
    ];
    let shape = Shape::lathe(&profile.map(|[radius, y]| [radius * PEDESTAL_RADIUS, y]), around);
    tinted(shape, material, |point| {
        DVec3::splat(0.6 + 0.38 * ramp(0.3, 1.2, point.with_y(0.0).length()))
    })
}

fn column(around: u32, rings: u32, material: usize) -> MeshData {
    const FLUTES: f64 = 20.0;
    let (foot, neck) = (0.3, COLUMN_HEIGHT - 0.36);
    let flute = |angle: f64| (angle * FLUTES / 2.0).sin().abs();
    let mut shape = Shape::rings(rings, around, false, |ring, angle| {
        let t = f64::from(ring) / f64::from(rings - 1);
        polar((0.33 - 0.06 * t * t) * (1.0 - 0.07 * flute(angle)), angle, foot + (neck - foot) * t)
    });
    let base = [
        [0.47, -0.05],
        [0.47, 0.1],
        [0.42, 0.1],
        [0.45, 0.15],
        [0.45, 0.2],
        [0.41, 0.25],
        [0.37, 0.26],
        [0.36, 0.32],
        [0.0, 0.32],
    ];
    let capital = [
        [0.0, -0.02],
        [0.3, -0.02],
        [0.3, 0.05],
        [0.35, 0.1],
        [0.41, 0.17],
        [0.43, 0.23],
        [0.47, 0.23],
        [0.47, 0.38],
        [0.0, 0.38],
    ];
    shape.add(&Shape::lathe(&base, around.div_ceil(2).max(4)), DAffine3::IDENTITY);
    shape.add(
        &Shape::lathe(&capital, around.div_ceil(2).max(4)),
        DAffine3::from_translation(DVec3::Y * neck),
    );
    tinted(shape, material, |point| {
        let groove =
            if (foot..=neck).contains(&point.y) { flute(point.x.atan2(point.z)) } else { 0.0 };
        let ends = ramp(-0.6, 0.9, point.y) * ramp(-1.2, 0.9, COLUMN_HEIGHT - point.y);
        DVec3::splat((1.0 - 0.16 * groove) * (0.62 + 0.38 * ends))
    })
}

/// The curved beam on top of the columns.
fn lintel(along: u32, material: usize) -> MeshData {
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
    let (start, sides) = (OPENING - 0.1, section.len() as u32);
    // An extra ring at each end, shrunk to a point, closes the beam.
    let shape = Shape::rings(along + 3, sides, false, |ring, around| {
        let is_cap = ring == 0 || ring == along + 2;
        let corner = (around / TAU * f64::from(sides)).round() as usize;
        let [out, up] = if is_cap { [0.0, 0.3] } else { section[corner] };
        let t = f64::from(ring.clamp(1, along + 1) - 1) / f64::from(along);
        polar(COLONNADE_RADIUS + out, start + (TAU - 2.0 * start) * t, COLUMN_HEIGHT + up)
    });
    tinted(shape, material, |point| {
        DVec3::splat(0.84 + 0.16 * ramp(0.36, 0.5, point.y - COLUMN_HEIGHT))
    })
}

/// A (3, 5) torus knot that runs once through the rainbow.
fn knot(along: u32, around: u32, material: usize) -> MeshData {
    let shape = Shape::tube(along, around, 0.19, |t| {
        let radius = 1.12 + 0.46 * (5.0 * t).cos();
        dvec3(radius * (3.0 * t).sin(), -radius * (3.0 * t).cos(), 0.58 * (5.0 * t).sin())
    });
    let color = |(index, point): (u32, &DVec3)| {
        let exposure = 0.78 + 0.22 * ramp(0.5, 1.4, point.length());
        opaque(rainbow(f64::from(index / around) / f64::from(along)) * exposure)
    };
    MeshData {
        colors: (0..).zip(&shape.positions).map(color).collect(),
        ..shape.into_mesh(material)
    }
}

/// A glass marble with a pale swirl.
fn sphere(around: u32, hue: f64, material: usize) -> MeshData {
    let mut shape = Shape::default();
    shape.add(&Shape::sphere(around), DAffine3::from_scale(DVec3::splat(SPHERE_RADIUS)));
    let normals = shape.positions.iter().map(|point| point.as_vec3()).collect();
    let mesh = tinted(shape, material, |point| {
        let swirl = (9.0 * point.y + 7.0 * fractal(point * 2.2 + 30.0 * hue, 2)).sin();
        let exposure = 0.55 + 0.45 * ramp(-SPHERE_RADIUS, 0.1, point.y);
        rainbow(hue).lerp(DVec3::splat(0.96), 0.55 * ramp(0.55, 1.0, swirl)) * exposure
    });
    MeshData { normals, ..mesh }
}
