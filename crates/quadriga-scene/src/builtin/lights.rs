//! `lights`: a groin-vaulted hall of three aisles, through which four lamps circle.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, SQRT_2, TAU};

use glam::{DAffine3, DVec2, DVec3, Vec3, Vec3Swizzles, dvec2, dvec3, vec3};

use super::instances::{IN_PLACE, place, translate_rotate, translate_scale};
use super::masonry::stones;
use super::props;
use super::shapes::{Shape, ball, detail, paint};
use crate::{Camera, CameraPath, Environment, Light, LightKind, Orbit, Result, Scene};

/// Half the width of a bay, and so the radius of its vault.
const RADIUS: f64 = 2.0;
/// The bays across and along the hall.
const BAYS: [u32; 2] = [3, 5];
const HALF_WIDTH: f64 = RADIUS * BAYS[0] as f64;
const HALF_LENGTH: f64 = RADIUS * BAYS[1] as f64;
/// The height at which the vaults start.
const SPRING: f64 = 3.1;
/// The width after which the stonework repeats.
const REPEAT: f64 = 4.0;

pub(super) fn build(scale: f64) -> Result<Scene> {
    let path = camera_path()?;
    let mut scene = Scene {
        cameras: vec![path.at(0.0)],
        camera_path: Some(path),
        lights: lamps().into(),
        environment: Some(Environment::from_fn(bounce_light)),
        ..Scene::default()
    };
    add_shell(&mut scene, scale)?;
    add_arcades(&mut scene, detail(scale))?;
    add_vases(&mut scene, detail(scale))?;
    add_armillary(&mut scene, detail(scale))?;
    Ok(scene)
}

/// An environment that stands in for the light that the stone throws back.
fn bounce_light(direction: Vec3) -> Vec3 {
    let patches = (5.0 * direction.x).cos() * (4.0 * direction.z).cos();
    vec3(0.075, 0.055, 0.04).lerp(vec3(0.04, 0.05, 0.075), 0.5 + 0.5 * direction.y)
        * (1.0 + 0.7 * patches)
}

/// Two circle the four middle columns, one the front of the nave, and one a column at the back.
fn lamps() -> [Light; 4] {
    let lamp = |color, intensity, position, center: DVec2, radians_per_second| Light {
        color,
        intensity,
        orbit: Some(Orbit::new(dvec3(center.x, 0.0, center.y), DVec3::Y, radians_per_second)),
        ..Light::new(LightKind::Point, position, DVec3::NEG_Y)
    };
    [
        lamp([1.0, 0.62, 0.3], 15.0, dvec3(0.5, 2.5, 2.8), dvec2(0.0, 4.1), 0.9),
        lamp([0.25, 0.5, 1.0], 20.0, dvec3(-4.2, 2.3, 0.9), dvec2(0.0, 0.0), 0.45),
        lamp([1.0, 0.22, 0.16], 17.0, dvec3(4.1, 2.0, -1.2), dvec2(0.0, 0.0), -0.35),
        lamp([0.35, 1.0, 0.65], 11.0, dvec3(0.2, 2.2, -6.5), dvec2(2.0, -6.0), 0.7),
    ]
}

/// The camera goes up one aisle and down the other, always facing the middle.
fn camera_path() -> Result<CameraPath> {
    let eyes = [
        dvec3(0.45, 1.7, 7.3),
        dvec3(3.9, 1.9, 7.6),
        dvec3(4.1, 1.6, 0.0),
        dvec3(3.8, 1.4, -6.6),
        dvec3(0.0, 2.0, -8.4),
        dvec3(-3.8, 2.3, -6.6),
        dvec3(-4.1, 1.7, 0.0),
        dvec3(-3.9, 1.5, 7.6),
    ];
    let key = |eye| Camera::new(eye, dvec3(0.0, 1.9, 0.0), DVec3::Y, 55.0);
    CameraPath::new(eyes.map(key).into(), 48.0)
}

/// The points of a lattice on the floor, a bay apart and centred on the hall.
fn lattice([across, along]: [u32; 2]) -> impl Iterator<Item = DVec3> {
    let at = |nth: u32, count: u32| RADIUS * (f64::from(2 * nth + 1) - f64::from(count));
    (0..across * along)
        .map(move |nth| dvec3(at(nth % across, across), 0.0, at(nth / across, along)))
}

/// The floor, the walls and the vaults.
fn add_shell(scene: &mut Scene, scale: f64) -> Result<()> {
    let detail = detail(scale);
    let texels = detail(512).min(512);
    let flags = stones(scene, paint("flags", [200, 196, 190], 0.0, 0.33), texels, REPEAT, [4, 4])?;
    let ashlar = paint("ashlar", [226, 216, 198], 0.0, 0.85);
    let ashlar = stones(scene, ashlar, texels, REPEAT, [6, 12])?;
    let across = |fraction: f64| RADIUS * (2.0 * fraction - 1.0);

    let floor = Shape::sheet(1, 1, |s, t| dvec3(across(s), 0.0, -across(t)));
    let floor = floor.mapped(flags, |point| point.xz() / REPEAT);
    place(scene, "floor", floor, lattice(BAYS).map(|bay| translate_rotate(bay, 0.0)))?;

    let sides = || {
        lattice(BAYS)
            .flat_map(|bay| [0.0, 1.0, 2.0, 3.0].map(|nth| translate_rotate(bay, nth * FRAC_PI_2)))
    };
    let is_outer = |side: &DAffine3| {
        let beyond = side.transform_point3(DVec3::NEG_Z * 2.0 * RADIUS).abs();
        beyond.x > HALF_WIDTH || beyond.z > HALF_LENGTH
    };
    let top = SPRING + RADIUS + 0.1;
    let wall = Shape::sheet(1, 1, |s, t| dvec3(across(s), (top + 0.1) * t - 0.1, -RADIUS));
    let wall = wall.mapped(ashlar, |point| dvec2(point.x, -point.y) / REPEAT);
    place(scene, "wall", wall, sides().filter(is_outer))?;

    // A quarter of a bay's vault: the part of a barrel between two groins.
    let web = Shape::sheet(2 * detail(12), detail(4), |s, t| {
        let (sin, cos) = (PI * s).sin_cos();
        dvec3(-cos, sin, (1.0 - cos.abs()) * t - 1.0) * RADIUS + DVec3::Y * SPRING
    });
    let unrolled = |point: DVec3| dvec2(point.z, RADIUS * point.x.atan2(point.y - SPRING)) / REPEAT;
    place(scene, "vault", web.mapped(ashlar, unrolled), sides())
}

/// The columns, with the arches between them and the ribs along the groins.
fn add_arcades(scene: &mut Scene, detail: impl Fn(u32) -> u32) -> Result<()> {
    let stone = scene.add_material(paint("sandstone", [208, 196, 176], 0.0, 0.65));
    let [across, along] = BAYS;
    let column = props::column(SPRING, detail(80), detail(10)).into_mesh(stone);
    place(
        scene,
        "column",
        column,
        lattice([across + 1, along + 1]).map(|at| translate_rotate(at, 0.0)),
    )?;

    let crosswise = lattice([across, along + 1]).map(|at| translate_rotate(at, 0.0));
    let lengthwise = lattice([across + 1, along]).map(|at| translate_rotate(at, FRAC_PI_2));
    let arch = rib(RADIUS, 0.2, 0.36, detail(28)).into_mesh(stone);
    place(scene, "arch", arch, crosswise.chain(lengthwise))?;

    let groins = lattice(BAYS)
        .flat_map(|bay| [translate_rotate(bay, FRAC_PI_4), translate_rotate(bay, -FRAC_PI_4)]);
    let groin = rib(RADIUS * SQRT_2, 0.09, 0.2, detail(28)).into_mesh(stone);
    place(scene, "rib", groin, groins)?;
    let boss = ball(detail(16), scene.add_material(paint("gilt", [240, 196, 110], 1.0, 0.45)));
    let crowns = lattice(BAYS).map(|bay| translate_scale(bay.with_y(SPRING + RADIUS - 0.1), 0.22));
    place(scene, "boss", boss, crowns)
}

/// A chamfered rib in the XY plane, under a vault that spans twice `reach`.
fn rib(reach: f64, half_width: f64, depth: f64, steps: u32) -> Shape {
    let section = [[-0.2, -1.0], [0.6, -1.0], [1.0, -0.4], [1.0, 0.4], [0.6, 1.0], [-0.2, 1.0]];
    Shape::rings(steps + 1, section.len() as u32, false, |ring, around| {
        let [inward, aside] = section[(around / TAU * section.len() as f64).round() as usize];
        let (sin, cos) = (PI * f64::from(ring) / f64::from(steps)).sin_cos();
        let inset = inward * depth;
        dvec3((reach - inset) * cos, SPRING + (RADIUS - inset) * sin, aside * half_width)
    })
}

/// A vase on a pedestal by the wall of each bay of the aisles.
fn add_vases(scene: &mut Scene, detail: impl Fn(u32) -> u32) -> Result<()> {
    let spots = lattice([2, BAYS[1]]).map(|at| at.with_x(at.x.signum() * (HALF_WIDTH - 0.75)));
    let spots: Vec<DVec3> = spots.collect();
    let marble = scene.add_material(paint("marble", [214, 210, 204], 0.0, 0.35));
    let pedestal = props::pedestal(0.42, detail(32)).into_mesh(marble);
    place(scene, "pedestal", pedestal, spots.iter().map(|&at| translate_rotate(at, 0.0)))?;
    let glazes = [
        paint("copper", [240, 165, 130], 1.0, 0.4),
        paint("porcelain", [236, 236, 230], 0.0, 0.15),
        paint("celadon", [110, 170, 150], 0.0, 0.2),
    ];
    let kinds = glazes.len();
    for (first, glaze) in glazes.into_iter().enumerate() {
        let vase = props::vase(detail(48), detail(22)).into_mesh(scene.add_material(glaze));
        let tops = spots
            .iter()
            .skip(first)
            .step_by(kinds)
            .map(|at| translate_scale(at.with_y(0.76), 1.05));
        place(scene, "vase", vase, tops)?;
    }
    Ok(())
}

/// Nested rings about a globe, in the middle of the hall.
fn add_armillary(scene: &mut Scene, detail: impl Fn(u32) -> u32) -> Result<()> {
    const CENTER: DVec3 = dvec3(0.0, 1.72, 0.0);
    let basalt = scene.add_material(paint("basalt", [96, 94, 98], 0.0, 0.3));
    place(scene, "plinth", props::pedestal(0.8, detail(64)).into_mesh(basalt), IN_PLACE)?;
    let mut rings = Shape::default();
    for nth in (0..5).map(f64::from) {
        let ring = props::ring([0.95 - 0.11 * nth; 2], 0.045, detail(80), detail(12));
        let tilt = DAffine3::from_rotation_z(0.5 * nth) * DAffine3::from_rotation_x(0.95 * nth);
        rings.add(&ring, translate_rotate(CENTER, 0.5) * tilt);
    }
    let brass = scene.add_material(paint("brass", [245, 205, 125], 1.0, 0.42));
    place(scene, "rings", rings.into_mesh(brass), IN_PLACE)?;
    let globe = ball(detail(48), scene.add_material(paint("alabaster", [240; 3], 0.0, 0.25)));
    place(scene, "globe", globe, [translate_scale(CENTER, 0.32)])
}
