//! `glass`: a chain of glass and metal links over panes that cut through each other, before a
//! lattice. No order of drawing the objects gives the right picture.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::LazyLock;

use glam::{DAffine3, DVec3, Vec2, Vec3Swizzles, dvec2, dvec3};

use super::instances::{IN_PLACE, place, translate_rotate, translate_scale};
use super::masonry::stones;
use super::props;
use super::shapes::{Shape, ball, detail, glass, paint, polar};
use crate::color::to_byte;
use crate::{
    AlphaMode, Camera, Environment, Light, LightKind, Material, Result, Scene, Texture, TextureRef,
};

const TOWARDS_SUN: DVec3 = dvec3(0.66, 0.62, 0.3);
const FLOOR_RADIUS: f64 = 5.6;

pub(super) fn build(scale: f64) -> Result<Scene> {
    static SKY: LazyLock<Environment> =
        LazyLock::new(|| Environment::daylight(TOWARDS_SUN.as_vec3()));
    let sun = Light::new(LightKind::Directional, DVec3::ZERO, -TOWARDS_SUN);
    let mut scene = Scene {
        cameras: vec![Camera::new(dvec3(-1.7, 2.7, 8.0), dvec3(0.0, 1.35, 0.0), DVec3::Y, 38.0)],
        lights: vec![Light { color: [1.0, 0.94, 0.84], intensity: 3.0, ..sun }],
        environment: Some(SKY.clone()),
        shows_environment: true,
        ..Scene::default()
    };
    let detail = detail(scale);
    add_terrace(&mut scene, detail)?;
    add_lattice(&mut scene, detail)?;
    add_chain(&mut scene, detail)?;
    add_panes(&mut scene, detail)?;
    add_bubbles(&mut scene, detail)?;
    Ok(scene)
}

fn add_terrace(scene: &mut Scene, detail: impl Fn(u32) -> u32) -> Result<()> {
    const REPEAT: f64 = 4.0;
    let paving = paint("paving", [206, 192, 170], 0.0, 0.6);
    let paving = stones(scene, paving, detail(512).min(512), REPEAT, [4, 6])?;
    let floor = Shape::lathe(&[[FLOOR_RADIUS, 0.0], [0.0, 0.0]], detail(128));
    place(scene, "floor", floor.mapped(paving, |point| point.xz() / REPEAT), IN_PLACE)?;
    let stone = scene.add_material(paint("stone", [190, 184, 174], 0.0, 0.7));
    place(scene, "steps", props::steps(FLOOR_RADIUS, detail(128)).into_mesh(stone), IN_PLACE)
}

/// A curved screen of interlaced circles, between posts.
fn add_lattice(scene: &mut Scene, detail: impl Fn(u32) -> u32) -> Result<()> {
    const RADIUS: f64 = 4.7;
    const HEIGHT: f64 = 2.4;
    const CELL: f64 = 0.6;
    const PANEL: f64 = 4.0 * CELL / RADIUS;
    let texture = Texture::from_fn("lattice", 128, 128, |uv| {
        let off_circle = |center: Vec2| (uv.distance(center) - 0.5).abs();
        let distance = off_circle(Vec2::splat(0.5)).min(off_circle(uv.round()));
        [255, 255, 255, to_byte((0.5 + (0.045 - distance) * 32.0).into())]
    })?;
    let wood = paint("cedar", [150, 92, 56], 0.0, 0.6);
    let base_color_texture = Some(TextureRef::new(scene.add_texture(texture)));
    let fretwork = scene.add_material(Material {
        name: "lattice".into(),
        base_color_texture,
        alpha_mode: AlphaMode::Mask(0.5),
        double_sided: true,
        ..wood.clone()
    });
    let wood = scene.add_material(wood);
    let bays = |count| {
        (0..count).map(|nth| translate_rotate(DVec3::ZERO, PI + PANEL * f64::from(nth - 3)))
    };

    let panel = Shape::sheet(detail(8), 1, |s, t| polar(RADIUS, PANEL * s, HEIGHT * t));
    let unrolled = |point: DVec3| dvec2(RADIUS * point.x.atan2(point.z), -point.y) / CELL;
    place(scene, "lattice", panel.mapped(fretwork, unrolled), bays(6))?;
    let steps = detail(8);
    let rail = Shape::rings(steps + 1, detail(8), false, |ring, angle| {
        let along = PANEL * f64::from(ring) / f64::from(steps);
        polar(RADIUS + 0.05 * angle.cos(), along, HEIGHT - 0.05 * angle.sin())
    });
    place(scene, "rail", rail.into_mesh(wood), bays(6))?;
    let post = [[0.08, -0.05], [0.08, HEIGHT + 0.12], [0.11, HEIGHT + 0.14], [0.0, HEIGHT + 0.3]];
    let post = Shape::lathe(&post, detail(16)).into_mesh(wood);
    place(scene, "post", post, bays(7).map(|bay| bay * translate_rotate(DVec3::Z * RADIUS, 0.0)))
}

/// An arch of links, every other one of glass.
fn add_chain(scene: &mut Scene, detail: impl Fn(u32) -> u32) -> Result<()> {
    const RADIUS: f64 = 3.0;
    let gold = scene.add_material(paint("gold", [255, 208, 120], 1.0, 0.22));
    let steel = scene.add_material(paint("steel", [214, 218, 224], 1.0, 0.25));
    let tints = [
        glass("ruby", [226, 30, 50], 0.6),
        glass("amber", [255, 150, 20], 0.5),
        glass("citrine", [240, 220, 40], 0.45),
        glass("emerald", [20, 190, 100], 0.5),
        glass("aquamarine", [30, 200, 220], 0.35),
        glass("sapphire", [30, 80, 230], 0.6),
        glass("amethyst", [160, 60, 220], 0.5),
    ]
    .map(|tint| scene.add_material(tint));
    let links = 2 * tints.len() - 1;
    for nth in 0..links {
        let (material, twist) = if nth % 2 == 0 {
            (tints[nth / 2], 0.5)
        } else {
            ([gold, steel][nth / 2 % 2], 0.5 - FRAC_PI_2)
        };
        let along = DAffine3::from_rotation_z(PI * (nth as f64 / (links - 1) as f64 - 0.5));
        let link = props::ring([0.53, 0.33], 0.11, detail(72), detail(24)).into_mesh(material);
        let upright = translate_rotate(DVec3::Y * RADIUS, 0.0) * DAffine3::from_rotation_x(twist);
        place(scene, "link", link, [translate_rotate(DVec3::Y * 0.2, 0.0) * along * upright])?;
    }
    Ok(())
}

/// Three leaning panes that cut through each other, a ball and a ring.
fn add_panes(scene: &mut Scene, detail: impl Fn(u32) -> u32) -> Result<()> {
    const CENTER: DVec3 = dvec3(0.0, 1.1, 0.0);
    let tints = [
        glass("cyan pane", [20, 180, 230], 0.3),
        glass("magenta pane", [230, 40, 140], 0.55),
        glass("yellow pane", [255, 200, 30], 0.6),
    ];
    for (nth, tint) in (0..).map(f64::from).zip(tints) {
        let pane = Shape::sheet(1, 1, |s, t| {
            dvec3(3.0 * s - 1.5, (2.25 - 0.12 * nth) * t - 0.05, 0.42 - 0.55 * t)
        });
        let pane = pane.into_mesh(scene.add_material(Material { metallic: 0.0, ..tint }));
        place(scene, "pane", pane, [translate_rotate(DVec3::ZERO, -0.2 + TAU * nth / 3.0)])?;
    }
    let ivory = scene.add_material(paint("ivory", [240, 236, 226], 0.0, 0.3));
    place(scene, "ball", ball(detail(64), ivory), [translate_scale(CENTER, 0.55)])?;
    let copper = scene.add_material(paint("copper", [245, 160, 125], 1.0, 0.25));
    let hoop = props::ring([1.15; 2], 0.07, detail(128), detail(20)).into_mesh(copper);
    place(scene, "hoop", hoop, [translate_rotate(CENTER, 0.7) * DAffine3::from_rotation_x(1.25)])
}

/// Pairs of overlapping bubbles, the larger about a solid vase.
fn add_bubbles(scene: &mut Scene, detail: impl Fn(u32) -> u32) -> Result<()> {
    let spots = [dvec3(-2.0, 0.0, 1.9), dvec3(1.2, 0.0, 2.4)];
    let lacquer = scene.add_material(paint("lacquer", [180, 30, 30], 0.0, 0.2));
    let vase = props::vase(detail(48), detail(32)).into_mesh(lacquer);
    place(scene, "vase", vase, spots.map(|at| translate_scale(at, 0.85)))?;
    for (tint, offset, radius) in [
        (glass("clear bubble", [200, 230, 240], 0.25), dvec3(0.0, 0.52, 0.0), 0.58),
        (glass("green bubble", [40, 200, 130], 0.6), dvec3(0.55, 0.3, 0.3), 0.33),
    ] {
        let bubble = ball(detail(56), scene.add_material(tint));
        place(scene, "bubble", bubble, spots.map(|at| translate_scale(at + offset, radius)))?;
    }
    Ok(())
}
