//! `plant`: a grid of process bays, each with tanks, pipes and a wall that hides its neighbours.
//!
//! Every part is a mesh of its own, as in a CAD export. Parts that touch sink into each other, so
//! no two faces share a plane and the picture never depends on drawing order.

use std::f64::consts::{FRAC_PI_2, TAU};

use glam::{DAffine3, DVec3, IVec3, dvec3};
use rayon::prelude::*;

use super::shapes::{Shape, paint, polar};
use crate::noise::hash;
use crate::{Camera, Mesh, Node, Result, Scene};

const BAYS: f64 = 196.0;
const BAY_WIDTH: f64 = 10.0;

struct Paint {
    name: &'static str,
    srgb: [u8; 3],
    metallic: f32,
    roughness: f32,
}

const PAINTS: [Paint; 9] = [
    Paint { name: "concrete", srgb: [176, 174, 168], metallic: 0.0, roughness: 0.9 },
    Paint { name: "steel", srgb: [112, 122, 136], metallic: 0.3, roughness: 0.5 },
    Paint { name: "tank white", srgb: [232, 232, 226], metallic: 0.0, roughness: 0.4 },
    Paint { name: "tank grey", srgb: [168, 184, 196], metallic: 0.2, roughness: 0.35 },
    Paint { name: "tank teal", srgb: [92, 156, 160], metallic: 0.0, roughness: 0.4 },
    Paint { name: "pipe red", srgb: [200, 68, 56], metallic: 0.0, roughness: 0.4 },
    Paint { name: "pipe yellow", srgb: [236, 184, 52], metallic: 0.0, roughness: 0.4 },
    Paint { name: "pipe green", srgb: [76, 152, 92], metallic: 0.0, roughness: 0.4 },
    Paint { name: "pipe blue", srgb: [60, 112, 196], metallic: 0.0, roughness: 0.4 },
];
const CONCRETE: usize = 0;
const STEEL: usize = 1;
const TANK_PAINTS: [usize; 3] = [2, 3, 4];
const PIPE_PAINTS: [usize; 4] = [5, 6, 7, 8];

pub(super) fn build(scale: f64) -> Result<Scene> {
    let materials = PAINTS
        .map(|Paint { name, srgb, metallic, roughness }| paint(name, srgb, metallic, roughness))
        .into();
    let mut scene = Scene { materials, ..Scene::default() };

    let bays = ((BAYS * scale).round() as i32).max(1);
    let columns = f64::from(bays).sqrt().ceil() as i32;
    let build_bay = |number| {
        let parts = Bay::new(number).parts.into_iter();
        parts
            .map(|BayPart { name, shape, paint }| {
                Ok((name, shape.into_mesh(paint).build(&scene.materials)?))
            })
            .collect()
    };
    let built: Vec<Vec<(&str, Mesh)>> =
        (0..bays).into_par_iter().map(build_bay).collect::<Result<_>>()?;

    for (number, parts) in (0..).zip(built) {
        let offset = |cell: i32| (f64::from(cell) - f64::from(columns - 1) / 2.0) * BAY_WIDTH;
        let transform = DAffine3::from_translation(dvec3(
            offset(number % columns),
            0.0,
            offset(number / columns),
        ));
        let parent = Some(scene.add_node(Node {
            name: format!("bay {number}"),
            transform,
            ..Node::default()
        })?);
        for (name, mesh) in parts {
            scene.meshes.push(mesh);
            scene.add_node(Node {
                parent,
                ..Node::new(name, scene.meshes.len() - 1, DAffine3::IDENTITY)
            })?;
        }
    }

    let width = f64::from(columns) * BAY_WIDTH;
    let position = dvec3(0.55, 0.27, 0.78) * width + dvec3(7.0, 8.0, 9.0);
    scene.cameras.push(Camera::new(position, dvec3(0.0, 3.0 - 0.06 * width, 0.0), DVec3::Y, 40.0));
    Ok(scene)
}

/// The parts of one bay, around its own origin.
struct Bay {
    number: i32,
    /// How many random numbers it has taken.
    randoms_taken: i32,
    parts: Vec<BayPart>,
}

struct BayPart {
    name: &'static str,
    shape: Shape,
    /// An index into [`PAINTS`].
    paint: usize,
}

impl Bay {
    fn new(number: i32) -> Self {
        let mut bay = Self { number, randoms_taken: 0, parts: Vec::new() };
        let wall_height = bay.random(3.0, 6.5);
        bay.add_box("slab", dvec3(-4.95, -0.4, -4.95), dvec3(4.95, 0.0, 4.95), CONCRETE);
        bay.add_box("wall", dvec3(-4.7, -0.1, -4.8), dvec3(4.7, wall_height, -4.5), CONCRETE);
        bay.add_tank(-2.3);
        bay.add_tank(2.3);
        bay.add_pipe_rack();
        bay
    }

    fn random(&mut self, low: f64, high: f64) -> f64 {
        self.randoms_taken += 1;
        low + (high - low) * hash(IVec3::new(self.number, self.randoms_taken, 0))
    }

    fn pick(&mut self, paints: &[usize]) -> usize {
        paints[self.random(0.0, paints.len() as f64) as usize]
    }

    fn add(&mut self, name: &'static str, shape: &Shape, transform: DAffine3, paint: usize) {
        let mut placed = Shape::default();
        placed.add(shape, transform);
        self.parts.push(BayPart { name, shape: placed, paint });
    }

    fn add_box(&mut self, name: &'static str, min: DVec3, max: DVec3, paint: usize) {
        self.parts.push(BayPart { name, shape: Shape::cuboid(min, max), paint });
    }

    /// A domed tank with a hoop, and a pipe that arches from its top to the ground.
    fn add_tank(&mut self, x: f64) {
        let radius = self.random(1.1, 1.9);
        let height = self.random(2.5, 8.5);
        let at = |y: f64, z: f64| DAffine3::from_translation(dvec3(x, y, z - 2.0));
        let dome = (0..=10).map(|step| FRAC_PI_2 * f64::from(step) / 10.0);
        let dome = dome.map(|angle| [radius * angle.cos(), height + 0.5 * radius * angle.sin()]);
        let profile: Vec<_> = [[0.0, -0.2], [radius, -0.2]].into_iter().chain(dome).collect();
        let paint = self.pick(&TANK_PAINTS);
        self.add("tank", &Shape::lathe(&profile, 48), at(0.0, 0.0), paint);

        let hoop = Shape::tube(48, 6, 0.06, |t| dvec3(t.cos(), t.sin(), 0.0) * (radius + 0.02));
        self.add(
            "hoop",
            &hoop,
            at(0.8 * height, 0.0) * DAffine3::from_rotation_x(FRAC_PI_2),
            STEEL,
        );

        let bend = 1.3;
        let top = height + 0.5 * radius + 0.3;
        let riser = Shape::rings(19, 12, false, |ring, around| {
            let turn = TAU / 2.0 * f64::from(ring.clamp(1, 17) - 1) / 16.0;
            let outward = dvec3(0.0, turn.sin(), -turn.cos());
            let level = match ring {
                0 => height,
                18 => -0.2,
                _ => top,
            };
            dvec3(0.16 * around.cos(), level, bend) + outward * (bend + 0.16 * around.sin())
        });
        let paint = self.pick(&PIPE_PAINTS);
        self.add("riser", &riser, at(0.0, 0.0), paint);
        self.add("flange", &flange(0.16), at(0.9, 2.0 * bend), STEEL);
    }

    /// Two tiers of flanged pipes on steel frames.
    fn add_pipe_rack(&mut self) {
        for x in [-3.6, 3.6] {
            for z in [1.7, 4.4] {
                self.add_box(
                    "post",
                    dvec3(x - 0.1, -0.1, z - 0.1),
                    dvec3(x + 0.1, 3.6, z + 0.1),
                    STEEL,
                );
            }
            for y in [1.6, 3.0] {
                self.add_box(
                    "beam",
                    dvec3(x - 0.07, y - 0.15, 1.7),
                    dvec3(x + 0.07, y, 4.4),
                    STEEL,
                );
            }
        }
        for (y, z) in [1.6, 3.0].into_iter().flat_map(|y| [2.25, 3.05, 3.85].map(|z| (y, z))) {
            let radius = self.random(0.1, 0.24);
            let along_x = |x: f64| {
                DAffine3::from_translation(dvec3(x, y + radius - 0.02, z))
                    * DAffine3::from_rotation_z(FRAC_PI_2)
            };
            let paint = self.pick(&PIPE_PAINTS);
            self.add("pipe", &cylinder(radius, 4.9, 24), along_x(0.0), paint);
            let x = self.random(-3.0, 3.0);
            self.add("flange", &flange(radius), along_x(x), STEEL);
        }
    }
}

fn cylinder(radius: f64, half_length: f64, around: u32) -> Shape {
    let low = -half_length;
    let high = half_length;
    Shape::lathe(&[[0.0, low], [radius, low], [radius, high], [0.0, high]], around)
}

/// A bolted disc around a pipe on the Y axis.
fn flange(pipe_radius: f64) -> Shape {
    let mut flange = cylinder(pipe_radius + 0.13, 0.05, 32);
    let bolt = cylinder(0.025, 0.09, 6);
    for step in 0..10 {
        let place = polar(pipe_radius + 0.075, TAU * f64::from(step) / 10.0, 0.0);
        flange.add(&bolt, DAffine3::from_translation(place));
    }
    flange
}
