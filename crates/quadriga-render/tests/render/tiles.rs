//! Pictures in tiles against the same pictures whole.

use quadriga::gpu::LinkChoice;
use quadriga::{Error, Offload, Plan, Split, Team};
use quadriga_render::{SceneRenderer, View};
use quadriga_scene::BuiltIn;
use quadriga_testing::{LAVAPIPE, Picture, on_devices};

use crate::support::*;

/// The picture in tiles, with how many of them drew a shadow map.
fn tiled(team: &mut Team<SceneRenderer>, view: &View, side: u32) -> (Picture, usize) {
    let mut pixels = Vec::new();
    let mut tiles = Vec::new();
    for strip in team.strips(view, ODD_SIZE, Some(side)).unwrap().map(Result::unwrap) {
        pixels.extend(strip.pixels);
        tiles.extend(strip.tiles);
    }
    assert!(tiles.len() >= 4);
    tiles.retain(|tile| tile.timings().spans.iter().any(|span| &*span.name == "shadow map"));
    (Picture::new(ODD_SIZE, &pixels), tiles.len())
}

#[test]
fn every_split_gives_the_whole_picture_in_tiles() {
    let late = Plan::new(Split::Single).offload(Offload::new(SceneRenderer::SHADOWS).late());
    let [mut sampled, mut stereo] = [Split::Subpixel, Split::Views].map(Plan::new);
    sampled.samples = 2;
    stereo.stereo = true;
    let cases = [
        (BuiltIn::Demo, vec![Plan::new(Split::SortLast), sampled, stereo]),
        (BuiltIn::Lopsided, vec![Plan::new(Split::Hybrid)]),
        (BuiltIn::Glass, vec![Plan::new(Split::Alternate)]),
        (BuiltIn::Lights, vec![Plan::new(Split::SortFirst), late]),
    ];
    on_devices(&[LAVAPIPE; 2], |gpus| {
        for (built_in, plans) in cases {
            let scene = built_in.build(0.05).unwrap();
            let mut view = scene.cameras.first().copied().map_or(head_on(), View::new);
            let mut team = team(gpus, scene, ODD_SIZE, LinkChoice::Auto);
            view.shadow_side = 256;
            for plan in plans {
                team.set_plan(plan.clone()).unwrap();
                view.time += 0.5;
                let (in_tiles, mapped) = tiled(&mut team, &view, 128);
                let whole = picture(&team.render(&view).unwrap());
                in_tiles.assert_near(&whole, 3, 0.001, &format!("{built_in:?} {}", plan.split));
                assert!(built_in != BuiltIn::Lights || mapped == 1, "{mapped} tiles drew maps");
            }
        }
    });
}

#[test]
fn effects_leave_no_seam_and_one_that_reaches_too_far_is_refused() {
    let scene = BuiltIn::Lights.build(0.05).unwrap();
    let mut plain = View::new(scene.cameras[0]);
    plain.shadows = false;
    plain.exposure = 2.0;
    plain.aperture = 3.0;
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let mut team = team(gpus, scene, ODD_SIZE, LinkChoice::Auto);
        team.set_plan(Plan::new(Split::SortFirst)).unwrap();
        let [mut glowing, mut others] = [plain; 2];
        glowing.effects.bloom = true;
        let effects = &mut others.effects;
        effects.depth_of_field = true;
        effects.outline = true;
        effects.fxaa = true;
        for (view, name) in [(glowing, "bloom"), (others, "other effects")] {
            let whole = picture(&team.render(&view).unwrap());
            tiled(&mut team, &view, 190).0.assert_near(&whole, 3, 0.001, name);
        }
        let refusal = team.strips(&glowing, ODD_SIZE, Some(64)).err();
        assert!(matches!(refusal, Some(Error::Reach { side: 64, .. })));
    });
}
