//! `swarm`: a school of fish over a sea bed with rocks and kelp.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::{DAffine3, DVec3, IVec3, Vec3, dvec3, vec3};

use super::instances::{IN_PLACE, place, translate_rotate, translate_scale};
use super::shapes::{Shape, detail, paint, polar};
use crate::noise::{fractal_noise, hash, noise, smoothstep};
use crate::{Camera, Environment, Material, MeshData, Result, Scene, Swarm};

const BODIES: i32 = 512;
const REACH: f64 = 6.0;
const BODY_RADIUS: f64 = 0.35;
const ITERATIONS: f64 = 9.0;
const BED_RADIUS: f64 = 60.0;

struct Species {
    name: &'static str,
    /// The sRGB colour of the body.
    body: DVec3,
    /// The sRGB colour of the bars, or of the back if there are none.
    markings: DVec3,
    /// The height of the body, as a fraction of its length.
    depth: f64,
    bars: f64,
    metallic: f32,
}

const SPECIES: [Species; 4] = [
    Species {
        name: "sardine",
        body: dvec3(0.9, 0.94, 0.97),
        markings: dvec3(0.2, 0.4, 0.6),
        depth: 0.22,
        bars: 0.0,
        metallic: 0.7,
    },
    Species {
        name: "clownfish",
        body: dvec3(1.0, 0.45, 0.08),
        markings: dvec3(1.0, 0.98, 0.95),
        depth: 0.33,
        bars: 3.0,
        metallic: 0.0,
    },
    Species {
        name: "butterflyfish",
        body: dvec3(1.0, 0.85, 0.12),
        markings: dvec3(0.15, 0.13, 0.12),
        depth: 0.45,
        bars: 2.0,
        metallic: 0.0,
    },
    Species {
        name: "snapper",
        body: dvec3(0.98, 0.4, 0.38),
        markings: dvec3(0.7, 0.12, 0.2),
        depth: 0.29,
        bars: 0.0,
        metallic: 0.25,
    },
];

pub(super) fn build(scale: f64) -> Result<Scene> {
    let iterations = ((ITERATIONS * scale).round() as u32).max(1);
    let mut scene = Scene {
        cameras: vec![Camera::new(dvec3(0.0, 2.0, 12.0), dvec3(0.0, -0.4, 0.0), DVec3::Y, 45.0)],
        environment: Some(Environment::from_fn(water)),
        shows_environment: true,
        swarm: Some(Swarm::new(0..BODIES as usize, REACH as f32, BODY_RADIUS as f32, iterations)),
        ..Scene::default()
    };
    let detail = detail(scale.min(1.0));
    for (first, Species { name, body, markings, depth, bars, metallic }) in (0..).zip(SPECIES) {
        let skin = Material { double_sided: true, ..paint(name, [255; 3], metallic, 0.35) };
        let fish = fish(depth, detail(14), detail(10)).tinted(scene.add_material(skin), |point| {
            let point = point / BODY_RADIUS;
            let barred = smoothstep(0.2, 0.7, (bars * 4.0 * (point.z - 0.1)).cos());
            body.lerp(markings, if bars > 0.0 { barred } else { smoothstep(0.0, depth, point.y) })
        });
        place(&mut scene, name, fish, (first..BODIES).step_by(SPECIES.len()).map(resting_place))?;
    }
    add_sea_bed(&mut scene, detail)?;
    Ok(scene)
}

/// Dark below, blue about, and bright where the day comes through the surface.
fn water(direction: Vec3) -> Vec3 {
    let height = f64::from(direction.y);
    let about =
        vec3(0.012, 0.1, 0.2).lerp(vec3(0.06, 0.42, 0.62), smoothstep(-0.2, 0.6, height) as f32);
    let shafts = noise(direction.as_dvec3().with_y(0.0).normalize_or_zero() * 9.0);
    let day = smoothstep(0.45, 0.9, height) as f32;
    about * (1.0 + 0.16 * shafts * smoothstep(-0.1, 0.4, height)) as f32 + vec3(3.0, 3.1, 2.8) * day
}

/// A place in a school that circles the Y axis.
fn resting_place(body: i32) -> DAffine3 {
    const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;
    let height = 2.0 * (f64::from(body) + 0.5) / f64::from(BODIES) - 1.0;
    let distance = (REACH - BODY_RADIUS) * (0.55 + 0.44 * hash(IVec3::new(body, 0, 0)));
    let angle = GOLDEN_ANGLE * f64::from(body);
    let direction = polar((1.0 - height * height).sqrt(), angle, 0.75 * height);
    translate_rotate(direction * distance, angle + FRAC_PI_2)
}

/// A fish with its nose along +Z, whose body is `depth` times as tall as long.
fn fish(depth: f64, rings: u32, around: u32) -> Shape {
    let mut shape = Shape::rings(rings + 1, around, false, |ring, angle| {
        let t = f64::from(ring) / f64::from(rings);
        let girth = (PI * t.powf(1.35)).sin().max(0.0).powf(0.7) + 0.12 * (1.0 - t);
        dvec3(0.13 * girth * angle.cos(), depth * girth * angle.sin(), 1.6 * t - 0.62)
    });
    let mut fin = |corners: [DVec3; 4]| {
        let first = shape.positions.len() as u32;
        shape.positions.extend(corners);
        shape.add_quad([0, 1, 2, 3].map(|nth| first + nth));
    };
    let flat = |corners: [[f64; 2]; 4]| corners.map(|[z, y]| dvec3(0.0, y, z));
    fin(flat([[-0.5, 0.0], [-0.93, 0.33], [-0.8, 0.0], [-0.93, -0.33]]));
    fin(flat([[0.5, 0.8 * depth], [0.15, depth + 0.17], [-0.3, 0.6 * depth + 0.1], [-0.3, 0.05]]));
    fin(flat([[0.1, -0.7 * depth], [-0.15, -depth - 0.08], [-0.35, -0.6 * depth], [-0.3, -0.05]]));
    for side in [-1.0, 1.0] {
        let corners = [[0.1, -0.04, 0.5], [0.3, -0.12, 0.3], [0.27, -0.2, 0.2], [0.1, -0.08, 0.38]];
        fin(corners.map(|[x, y, z]| dvec3(side * x, y, z)));
    }
    shape.positions.iter_mut().for_each(|point| *point *= BODY_RADIUS);
    shape
}

/// The point of the sea bed at this distance and angle from the middle.
fn bed(radius: f64, angle: f64) -> DVec3 {
    let point = polar(radius, angle, 0.0);
    let dunes = (0.5 + 3.0 * smoothstep(8.0, 40.0, radius)) * fractal_noise(point * 0.16, 3);
    point.with_y(dunes - REACH - 0.7)
}

/// An sRGB colour as it looks through the water between a point and the school.
fn murky(color: DVec3, point: DVec3) -> DVec3 {
    color.lerp(dvec3(0.02, 0.26, 0.38), 1.0 - (-(point.length() - REACH) / 12.0).exp())
}

fn add_sea_bed(scene: &mut Scene, detail: impl Fn(u32) -> u32) -> Result<()> {
    let matte = scene.add_material(paint("sea bed", [255; 3], 0.0, 1.0));
    let rings = detail(48);
    let sand = Shape::rings(rings + 1, detail(96), false, |ring, angle| {
        bed(BED_RADIUS * (1.0 - f64::from(ring) / f64::from(rings)).powi(2), angle)
    });
    let sand = sand.tinted(matte, |point| {
        murky(dvec3(0.56, 0.56, 0.47) * (1.0 + 0.14 * fractal_noise(point * 0.8, 2)), point)
    });
    place(scene, "sand", sand, IN_PLACE)?;

    let random = |nth: i32, what: i32| hash(IVec3::new(nth, what, 7));
    let mut rocks = Shape::default();
    for nth in 0..36 {
        let mut rock = Shape::sphere(detail(20));
        for point in &mut rock.positions {
            *point *=
                dvec3(1.0, 0.7, 1.0) * (1.0 + 0.5 * fractal_noise(*point + f64::from(3 * nth), 3));
        }
        let spot = bed(6.0 + 9.0 * random(nth, 0), TAU * random(nth, 1));
        rocks.add(&rock, translate_scale(spot, 0.3 + 1.2 * random(nth, 2).powi(2)));
    }
    let rocks = rocks.tinted(matte, |point| {
        let growth = smoothstep(-0.1, 0.4, fractal_noise(point * 1.3, 2));
        murky(dvec3(0.4, 0.4, 0.38).lerp(dvec3(0.6, 0.36, 0.42), growth), point)
    });
    place(scene, "rocks", rocks, IN_PLACE)?;

    let leaf = Material { double_sided: true, ..paint("kelp", [255; 3], 0.0, 0.7) };
    let kelp = kelp(detail(20), scene.add_material(leaf));
    place(scene, "kelp", kelp, IN_PLACE)
}

/// Clumps of twisting blades, behind and beside the school.
fn kelp(steps: u32, material: usize) -> MeshData {
    let mut blades = Shape::default();
    for nth in 0..96 {
        let of_clump = |what| hash(IVec3::new(nth / 6, what, 11));
        let of_blade = |what| hash(IVec3::new(nth, what, 13));
        let height = 3.0 + 5.0 * of_blade(0);
        let phase = TAU * of_blade(1);
        let blade = Shape::sheet(1, steps, |s, t| {
            let width = 0.36 * (PI * (0.1 + 0.89 * t)).sin().sqrt();
            let sway = dvec3(0.22 * (7.0 * t + phase).sin() + 0.9 * t * t, height * t - 0.2, 0.0);
            sway + polar(width * (s - 0.5), phase + 4.0 * t, 0.0)
        });
        let angle = PI + 4.0 * ((f64::from(nth / 6) + of_clump(0)) / 16.0 - 0.5);
        let root = bed(8.5 + 6.0 * of_clump(1) + of_blade(2), angle + 0.1 * of_blade(3));
        blades.add(&blade, translate_rotate(root, phase));
    }
    blades.tinted(material, |point| murky(dvec3(0.36, 0.62, 0.22), point))
}
