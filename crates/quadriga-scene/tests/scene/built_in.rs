//! What each built-in scene promises.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use quadriga_scene::glam::{DVec3, Vec3};
use quadriga_scene::{AlphaMode, BuiltIn, Instance, Scene, Texture};

fn triangles(scene: &Scene, instances: &[Instance]) -> Vec<[DVec3; 3]> {
    let mut triangles = Vec::new();
    for Instance { mesh, transform } in instances {
        for chunk in &scene.meshes[*mesh].chunks {
            let corner = |index: u16| {
                let stored = Vec3::from(chunk.vertices[usize::from(index)].position);
                transform.transform_point3(stored.as_dvec3())
            };
            triangles.extend(chunk.indices.as_chunks().0.iter().map(|face| face.map(corner)));
        }
    }
    triangles
}

#[test]
fn the_lamps_and_the_camera_of_the_hall_keep_clear_of_it() {
    let scene = BuiltIn::Lights.build(1.0).unwrap();
    let triangles = triangles(&scene, &scene.instances());
    assert!((100_000..150_000).contains(&triangles.len()), "{}", triangles.len());
    let path = scene.camera_path.as_ref().unwrap();
    assert_eq!(path.at(0.0), scene.cameras[0]);
    assert_eq!(scene.lights.len(), 4);

    let rounds = || (0..160).map(|step| f64::from(step) / 160.0);
    let mut places: Vec<_> = rounds().map(|part| path.at(part * path.period()).position).collect();
    for light in &scene.lights {
        let period = std::f64::consts::TAU / light.orbit.unwrap().radians_per_second;
        places.extend(rounds().map(|part| light.at(part * period).position));
    }
    let hall = scene.bounds().unwrap();
    assert!(places.iter().all(|&place| place.clamp(hall.min, hall.max) == place));
    places.sort_by(|a, b| a.z.total_cmp(&b.z));
    for [a, b, c] in triangles {
        let min = a.min(b).min(c) - 0.3;
        let max = a.max(b).max(c) + 0.3;
        let first = places.partition_point(|place| place.z < min.z);
        for &place in places[first..].iter().take_while(|place| place.z <= max.z) {
            assert!(place.clamp(min, max) != place, "{place} is at the triangle {a} {b} {c}");
        }
    }
}

#[test]
fn the_swarm_keeps_to_its_ball_and_all_else_keeps_out() {
    let scene = BuiltIn::Swarm.build(2.0).unwrap();
    let swarm = scene.swarm.clone().unwrap();
    let instances = scene.instances();
    assert_eq!((swarm.instances.len(), swarm.iterations), (512, 18));
    assert!(scene.lights.is_empty());
    for (nth, instance) in instances.iter().enumerate() {
        let is_body = swarm.instances.contains(&nth);
        for corner in triangles(&scene, &[*instance]).into_flattened() {
            assert_eq!(corner.length() < swarm.reach.into(), is_body, "{nth} at {corner}");
        }
        if is_body {
            let mut stored = scene.meshes[instance.mesh].chunks.iter().flat_map(|c| &c.vertices);
            assert!(stored.all(|at| Vec3::from(at.position).length() <= swarm.body_radius));
        }
    }
}

#[test]
fn glass_has_every_alpha_mode() {
    let scene = BuiltIn::Glass.build(0.05).unwrap();
    let chunks = || scene.meshes.iter().flat_map(|mesh| &mesh.chunks);
    let drawn =
        |mode| chunks().map(|c| &scene.materials[c.material]).find(|m| m.alpha_mode == mode);
    assert!(drawn(AlphaMode::Opaque).is_some());
    assert!(drawn(AlphaMode::Blend).unwrap().base_color[3] < 1.0);
    let lattice = drawn(AlphaMode::Mask(0.5)).unwrap().base_color_texture.unwrap();
    let pixels = scene.textures[lattice.texture].decode(128).unwrap();
    let solid = pixels.rgba.chunks(4).filter(|pixel| pixel[3] >= 128).count();
    assert!((0.2..0.7).contains(&(solid as f64 / (128.0 * 128.0))), "{solid}");
}

#[test]
fn terrain_is_twelve_equal_sections_whose_textures_go_with_the_scale() {
    for scale in [0.001, 0.001_03, 0.37, 1.0, 64.0] {
        let scene = BuiltIn::Terrain.build(scale).unwrap();
        assert_eq!(scene.textures.len(), 12);
        for texture in &scene.textures {
            let texels = f64::from(texture.width() * texture.height());
            assert!((texels / (2048.0 * 2048.0 * scale) - 1.0).abs() < 0.01, "{texture:?}");
        }
        let partition = scene.partition();
        let instances = scene.instances();
        let mut seen = HashSet::new();
        for twelfth in (0..12).map(f64::from) {
            let slice: Vec<_> = partition.slice(twelfth / 12.0..(twelfth + 1.0) / 12.0).collect();
            let [(piece, _)] = slice[..] else { panic!("{slice:?}") };
            let piece = partition.pieces()[piece];
            let mesh = &scene.meshes[instances[piece.instance as usize].mesh];
            let material = &scene.materials[mesh.chunks[piece.chunk as usize].material];
            assert!(seen.insert(material.base_color_texture.unwrap().texture));
        }
    }
    let textures = BuiltIn::Terrain.build(0.001).unwrap().textures;
    let pictures: HashSet<_> = textures.iter().map(|t| t.decode(64).unwrap().rgba).collect();
    assert_eq!(pictures.len(), 12);
}

#[test]
fn a_generated_texture_is_computed_only_when_decoded() {
    let calls = Arc::new(AtomicU32::new(0));
    let counter = calls.clone();
    let texture = Texture::from_fn("ramp", 2, 4, move |uv| {
        counter.fetch_add(1, Ordering::Relaxed);
        [(uv.x * 200.0) as u8, (uv.y * 200.0) as u8, 0, 255]
    })
    .unwrap();
    assert_eq!(calls.load(Ordering::Relaxed), 0);
    assert_eq!(texture.decode(4).unwrap().rgba[4..12], [150, 25, 0, 255, 50, 75, 0, 255]);
    assert_eq!(texture.decode(2).unwrap().rgba, [100, 50, 0, 255, 100, 150, 0, 255]);
    assert!(Texture::from_fn("none", 0, 4, |_| [0; 4]).is_err());
}

#[test]
fn the_smallest_scales_still_give_scenes() {
    for built_in in BuiltIn::ALL {
        let scene = built_in.build(1e-12).unwrap();
        crate::support::assert_valid(&scene);
        assert!(scene.textures.iter().all(|texture| texture.decode(16).is_ok()));
    }
}
