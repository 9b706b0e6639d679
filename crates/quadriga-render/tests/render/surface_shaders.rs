//! A user's own surface function.

use glam::{DAffine3, DVec3};
use quadriga::Team;
use quadriga_render::{Pipeline, SceneRenderer, SurfaceShader};
use quadriga_scene::Scene;
use quadriga_testing::{LAVAPIPE, SWIFTSHADER, on_devices};

use crate::support::*;

/// Its names are ones that the renderer's own shaders have too.
const STRIPES: &str = "
const NEAR = 100.0;
fn shaded(x: f32) -> bool { return x > NEAR; }

fn surface(given: Surface, at: Point) -> Surface {
    if at.position.y > 0.5 + at.time { discard; }
    var placed = given;
    placed.color *= select(vec4f(1, 0, 0, 1), vec4f(0, given.normal.z, 0, 1), shaded(at.position.x));
    return placed;
}";

#[test]
fn a_material_decides_the_surface_in_the_scenes_coordinates_in_both_pipelines() {
    let material = SurfaceShader::new("stripes.wgsl", STRIPES).unwrap();
    let mut scene = Scene::default();
    let aside = DVec3::X * 100.0;
    let data = quad(&mut scene, solid(WHITE), [-2.0, -2.0, 2.0, 2.0], 0.0);
    place(&mut scene, data, DAffine3::from_translation(aside));
    let expected = painted(|x, y| {
        if y < 15 {
            EMPTY
        } else if x < 50 {
            RED
        } else {
            GREEN
        }
    });
    for name in [LAVAPIPE, SWIFTSHADER] {
        on_devices(&[name], |gpus| {
            let renderer =
                SceneRenderer::builder(gpus, scene.clone()).material(&material).build().unwrap();
            assert!(renderer.is_animated());
            let mut team = Team::builder(gpus, renderer).size(100, 100).build().unwrap();
            for pipeline in [Pipeline::Forward, Pipeline::Deferred] {
                let mut view = head_on();
                view.camera.position = aside + DVec3::Z;
                view.camera.focal_point = aside;
                view.pipeline = pipeline;
                view.time = 0.2;
                picture(&team.render(&view).unwrap()).assert_same(&expected, name);
            }
        });
    }
}

#[test]
fn a_faulty_material_is_refused_with_its_line() {
    let refusal = |source: &str| SurfaceShader::new("mine.wgsl", source).unwrap_err().to_string();
    let faulty = STRIPES.replace("given.normal.z", "at.missing");
    for source in [faulty.clone(), format!("\u{feff}{}", faulty.replace('\n', "\r\n"))] {
        assert!(refusal(&source).contains("mine.wgsl:8:"), "{}", refusal(&source));
    }
    for source in ["", "fn surface(given: Surface) -> Surface { return given; }"] {
        assert!(refusal(source).contains("must define `fn surface("));
    }
    let bound = "fn surface(a: Surface, b: Point) -> Surface { return a; }\n@group(2) @binding(0) var s: sampler;";
    assert!(refusal(bound).contains("line 2: a material has no inputs"));
    assert!(refusal("fn surface(a: Surface, b: Point) -> Surface {\n").contains("mine.wgsl:2:"));
}
