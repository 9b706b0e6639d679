//! Scenes, views and comparisons that several tests use.

use std::f64::consts::PI;
use std::sync::LazyLock;

use glam::{DAffine3, DVec3, Vec3};
use quadriga::gpu::{Gpus, LinkChoice};
use quadriga::{Frame, Plan, Split, Team};
use quadriga_render::{SceneRenderer, Shading, View};
use quadriga_scene::{Camera, Environment, Material, MeshData, Node, Scene, srgb_to_linear};
use quadriga_testing::{LAVAPIPE, Picture, SWIFTSHADER, on_devices};

pub const ODD_SIZE: [u32; 2] = [333, 211];

pub const RED: [u8; 4] = [255, 0, 0, 255];
pub const GREEN: [u8; 4] = [0, 255, 0, 255];
pub const BLUE: [u8; 4] = [0, 0, 255, 255];
pub const WHITE: [u8; 4] = [255; 4];
pub const EMPTY: [u8; 4] = [0; 4];

pub fn picture(frame: &Frame) -> Picture {
    Picture::new(frame.size(), frame.pixels())
}

pub fn team(gpus: &Gpus, scene: Scene, size: [u32; 2], link: LinkChoice) -> Team<SceneRenderer> {
    let renderer = SceneRenderer::new(gpus, scene).unwrap();
    Team::builder(gpus, renderer)
        .split(Split::Single)
        .size(size[0], size[1])
        .link(link)
        .build()
        .unwrap()
}

pub fn draw(team: &mut Team<SceneRenderer>, plan: &Plan, views: &[View]) -> Vec<Picture> {
    team.set_plan(plan.clone()).unwrap();
    team.frames(views.iter().copied()).map(|frame| picture(&frame.unwrap())).collect()
}

/// Views from the scene's own camera, which turns by `degrees` in each frame.
pub fn orbit(scene: &Scene, frames: u32, degrees: f64) -> Vec<View> {
    let view = |frame| {
        let mut view = View::new(scene.cameras[0].orbited(f64::from(frame) * degrees));
        view.time = f64::from(frame);
        view.shadow_side = 256;
        view
    };
    (0..frames).map(view).collect()
}

/// An unlit view along -Z with a transparent background. In a picture of 100×100, (x, y, 0) lands
/// on (50 + 50x, 50 - 50y).
pub fn head_on() -> View {
    let mut view = View::new(Camera::new(DVec3::Z, DVec3::ZERO, DVec3::Y, 90.0));
    view.background = None;
    view.shading = Shading::Unlit;
    view
}

/// Gives `check` the picture of each driver alone.
pub fn on_each_driver(scene: &Scene, view: &View, check: impl Fn(Picture, &str)) {
    for name in [LAVAPIPE, SWIFTSHADER] {
        let frame = on_devices(&[name], |gpus| {
            picture(&team(gpus, scene.clone(), [100, 100], LinkChoice::Auto).render(view).unwrap())
        });
        check(frame, name);
    }
}

/// A picture of 100×100 with each pixel from its column and row.
pub fn painted(pixel: impl Fn(u32, u32) -> [u8; 4]) -> Picture {
    Picture { size: [100, 100], pixels: (0..10_000).map(|at| pixel(at % 100, at / 100)).collect() }
}

pub fn solid(color: [u8; 4]) -> Material {
    Material::colored(color.map(|part| f32::from(part) / 255.0))
}

/// A rectangle that faces +Z, with an image's coordinates.
pub fn quad(
    scene: &mut Scene,
    material: Material,
    [left, bottom, right, top]: [f64; 4],
    z: f64,
) -> MeshData {
    let corners = [(left, bottom), (right, bottom), (right, top), (left, top)];
    let positions = corners.map(|(x, y)| DVec3::new(x, y, z)).to_vec();
    let mut data = MeshData::new(positions, vec![0, 1, 2, 0, 2, 3], scene.add_material(material));
    data.uvs = vec![[0.0, 1.0], [1.0, 1.0], [1.0, 0.0], [0.0, 0.0]];
    data
}

pub fn place(scene: &mut Scene, data: MeshData, transform: DAffine3) {
    let mesh = scene.add_mesh(data).unwrap();
    scene.add_node(Node::new("", mesh, transform)).unwrap();
}

pub fn add_quad(scene: &mut Scene, material: Material, edges: [f64; 4], z: f64) {
    let data = quad(scene, material, edges, z);
    place(scene, data, DAffine3::IDENTITY);
}

/// Like [`head_on`], with light that is neither tone-mapped nor exposed.
pub fn lit_head_on() -> View {
    let mut view = head_on();
    view.shading = Shading::Pbr;
    view.tone_map = false;
    view
}

/// An empty scene with no image-based light.
pub fn dark_scene() -> Scene {
    static NIGHT: LazyLock<Environment> = LazyLock::new(|| Environment::from_fn(|_| Vec3::ZERO));
    let mut scene = Scene::default();
    scene.environment = Some(NIGHT.clone());
    scene
}

pub fn matte() -> Material {
    let mut material = solid(WHITE);
    material.roughness = 1.0;
    material
}

pub fn linear(level: u8) -> f64 {
    srgb_to_linear(f32::from(level) / 255.0).into()
}

/// A sphere about the origin, with exact normals.
pub fn sphere(scene: &mut Scene, material: Material, radius: f64) -> MeshData {
    const STEPS: u32 = 48;
    let direction = |index: u32| {
        let [down, round] = [index / STEPS, 2 * (index % STEPS)]
            .map(|step| f64::from(step) * PI / f64::from(STEPS));
        DVec3::new(down.sin() * round.sin(), down.cos(), down.sin() * round.cos())
    };
    let directions: Vec<DVec3> = (0..(STEPS + 1) * STEPS).map(direction).collect();
    let quad = |index: u32| {
        let next = index / STEPS * STEPS + (index + 1) % STEPS;
        [index, index + STEPS, next + STEPS, index, next + STEPS, next]
    };
    let positions = directions.iter().map(|direction| direction * radius).collect();
    let mut data = MeshData::new(
        positions,
        (0..STEPS * STEPS).flat_map(quad).collect(),
        scene.add_material(material),
    );
    data.normals = directions.iter().map(|direction| direction.as_vec3()).collect();
    data
}

/// The measure by which splits, offloads and pipelines give the same picture.
#[track_caller]
pub fn assert_alike(pictures: &[Picture], expected: &[Picture], what: &str) {
    assert_eq!(pictures.len(), expected.len(), "{what}");
    for (frame, (picture, expected)) in pictures.iter().zip(expected).enumerate() {
        picture.assert_near(expected, 3, 0.001, &format!("{what} frame {frame}"));
    }
}
