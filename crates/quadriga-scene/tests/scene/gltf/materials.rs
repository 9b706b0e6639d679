//! Materials and their textures.

use std::f32::consts::FRAC_PI_2;

use image::{ImageFormat, Rgba, RgbaImage};
use quadriga_scene::glam::Vec2;
use quadriga_scene::{AlphaMode, Material, Scene, TextureRef, Wrap};
use serde_json::{Value, json};

use crate::support::gltf::*;
use crate::support::*;

/// A square with three sets of coordinates, and red, green and blue textures.
fn with_material(material: Value) -> Gltf {
    let mut gltf = Gltf::square();
    for set in 0..3u8 {
        gltf.attribute(&format!("TEXCOORD_{set}"), &[[f32::from(set), 0.25]; 4]);
    }
    for color in [RED, GREEN, BLUE] {
        gltf.texture(&png(color));
    }
    gltf.primitive()["material"] = gltf.push("materials", material).into();
    gltf
}

fn textured() -> Gltf {
    with_material(json!({"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}))
}

fn material(material: Value) -> Material {
    with_material(material).load().materials.remove(0)
}

fn texel(scene: &Scene, used: Option<TextureRef>) -> [u8; 4] {
    first_pixel(scene, used.unwrap().texture)
}

#[test]
fn every_input_is_carried() {
    let scene = with_material(json!({
        "name": "paint", "doubleSided": true, "emissiveFactor": [1, 0.5, 0],
        "pbrMetallicRoughness": {
            "baseColorFactor": [0.1, 0.2, 0.3, 0.4], "metallicFactor": 0.5, "roughnessFactor": 0.6,
            "baseColorTexture": {"index": 0}, "metallicRoughnessTexture": {"index": 1}},
        "normalTexture": {"index": 2, "scale": 0.7},
        "occlusionTexture": {"index": 1, "strength": 0.8},
        "emissiveTexture": {"index": 0},
        "extensions": {"KHR_materials_emissive_strength": {"emissiveStrength": 4}, "KHR_materials_unlit": {}},
    }))
    .load();
    let paint = &scene.materials[0];
    assert_eq!((&*paint.name, paint.double_sided, paint.unlit), ("paint", true, true));
    assert_eq!((paint.base_color, paint.emissive), ([0.1, 0.2, 0.3, 0.4], [4.0, 2.0, 0.0]));
    assert_eq!(
        [paint.metallic, paint.roughness, paint.normal_scale, paint.occlusion_strength],
        [0.5, 0.6, 0.7, 0.8]
    );
    let maps = [
        paint.base_color_texture,
        paint.metallic_roughness_texture,
        paint.normal_texture,
        paint.occlusion_texture,
        paint.emissive_texture,
    ];
    assert_eq!(maps.map(|used| texel(&scene, used)), [RED, GREEN, BLUE, GREEN, RED]);
    assert_eq!(scene.textures.len(), 3);
}

#[test]
fn defaults_and_alpha_modes() {
    let plain = material(json!({}));
    assert_eq!(plain, Gltf::square().load().materials[0]);
    assert_eq!((plain.base_color, plain.metallic, plain.roughness), ([1.0; 4], 1.0, 1.0));
    assert_eq!(
        (plain.alpha_mode, plain.double_sided, plain.unlit),
        (AlphaMode::Opaque, false, false)
    );
    assert_eq!(material(json!({"alphaMode": "BLEND"})).alpha_mode, AlphaMode::Blend);
    assert_eq!(material(json!({"alphaMode": "MASK"})).alpha_mode, AlphaMode::Mask(0.5));
    assert_eq!(
        material(json!({"alphaMode": "mask", "alphaCutoff": 0.25})).alpha_mode,
        AlphaMode::Mask(0.25)
    );
}

#[test]
fn samplers_and_transforms() {
    let moved =
        json!({"offset": [0, 1], "rotation": FRAC_PI_2, "scale": [0.5, 0.25], "texCoord": 2});
    let mut gltf = with_material(
        json!({"emissiveTexture": {"index": 0, "extensions": {"KHR_texture_transform": moved}}}),
    );
    let sampler = gltf.push("samplers", json!({"wrapS": 33071, "wrapT": 33648, "magFilter": 9728}));
    gltf.json["textures"][0]["sampler"] = sampler.into();
    let scene = gltf.load();
    let used = scene.materials[0].emissive_texture.unwrap();
    assert_eq!((used.wrap, used.nearest), ([Wrap::Clamp, Wrap::Mirror], true));
    assert!(used.transform.transform_point2(Vec2::ONE).abs_diff_eq(Vec2::new(0.25, 0.5), 1e-6));
    assert_eq!(corners(&scene)[0].uv, [2000, 250]);
}

#[test]
fn any_two_sets_of_coordinates() {
    let mut gltf = with_material(json!({
        "pbrMetallicRoughness": {"baseColorTexture": {"index": 0, "texCoord": 1}},
        "occlusionTexture": {"index": 1},
    }));
    let scene = gltf.load();
    let chunk = &scene.meshes[0].chunks[0];
    let sets = scene.materials[0].textures().map(|used| used.uv_set);
    assert_eq!(sets.collect::<Vec<_>>(), [0, 1]);
    assert_eq!((chunk.uvs[0], chunk.second_uvs[0]), ([1.0, 0.25], [0.0, 0.25]));

    gltf.json["materials"][0]["normalTexture"] = json!({"index": 2, "texCoord": 2});
    assert_eq!(load_warned("a.glb", gltf.glb(), "third set").textures.len(), 2);
}

#[test]
fn tangents_come_with_a_normal_map() {
    for (material, expected) in [(json!({"normalTexture": {"index": 2}}), 4), (json!({}), 0)] {
        let mut gltf = with_material(material);
        gltf.attribute("NORMAL", &[[0f32, 0., 1.]; 4]);
        gltf.attribute("TANGENT", &[[0f32, 2., 0., -1.]; 4]);
        assert_eq!(gltf.load().meshes[0].chunks[0].tangents, vec![[0, 32767, 0, -32767]; expected]);
    }
}

#[test]
fn specular_glossiness_becomes_metallic_roughness() {
    let glossy = |terms| {
        with_material(json!({"extensions": {"KHR_materials_pbrSpecularGlossiness": terms}})).load()
    };
    let plastic = glossy(
        json!({"diffuseTexture": {"index": 0}, "specularFactor": [0.04, 0.04, 0.04], "glossinessFactor": 0.75}),
    );
    let material = &plastic.materials[0];
    assert_eq!((material.base_color, material.metallic, material.roughness), ([1.0; 4], 0.0, 0.25));
    assert_eq!(texel(&plastic, material.base_color_texture), RED);

    let gold = glossy(json!({"diffuseFactor": [0, 0, 0, 1], "specularFactor": [1, 0.75, 0.25]}));
    assert_near(gold.materials[0].metallic, 1.0);
    assert_near(gold.materials[0].base_color[2], 0.25);

    for (specular, color, metal) in [(1, GREEN, 255), (0, RED, 0)] {
        let scene = glossy(
            json!({"diffuseTexture": {"index": 0}, "specularGlossinessTexture": {"index": 1},
            "specularFactor": [specular, specular, specular], "glossinessFactor": 0.8}),
        );
        assert_eq!(texel(&scene, scene.materials[0].base_color_texture), color);
        assert_eq!(texel(&scene, scene.materials[0].metallic_roughness_texture)[1..3], [51, metal]);
    }
}

#[test]
fn glass_is_blended() {
    let glass = |terms| {
        let core = json!({"metallicFactor": 0});
        with_material(json!({"pbrMetallicRoughness": core, "extensions": {"KHR_materials_transmission": terms}})).load()
    };
    assert_eq!(glass(json!({})).materials[0].alpha_mode, AlphaMode::Opaque);
    let clear = &glass(json!({"transmissionFactor": 1})).materials[0];
    assert_eq!((clear.alpha_mode, clear.base_color[3]), (AlphaMode::Blend, 0.25));
    let masked = glass(json!({"transmissionFactor": 1, "transmissionTexture": {"index": 0}}));
    assert_eq!(texel(&masked, masked.materials[0].opacity_texture)[0], 64);
}

#[test]
fn images_from_extensions_outrank_their_fallbacks() {
    let webp = encode(RgbaImage::from_pixel(1, 1, Rgba(BLUE)), ImageFormat::WebP);
    let ktx2 = include_bytes!("../data/uastc.ktx2");
    for (extension, file, side) in
        [("EXT_texture_webp", &webp[..], 1), ("KHR_texture_basisu", ktx2, 8)]
    {
        let mut gltf = textured();
        let source = gltf.push("images", json!({"uri": data_uri(file)}));
        gltf.json["textures"][0]["extensions"][extension]["source"] = source.into();
        assert_eq!(gltf.load().textures[0].decode(99).unwrap().width, side);
        gltf.json["images"][source]["uri"] = "gone".into();
        assert_same(&gltf.load(), &textured().load());
    }
}

#[test]
fn images_beside_the_file_may_be_missing() {
    let folder = Folder::new();
    let mut gltf = textured();
    gltf.json["images"][0] = json!({"uri": "my%20skin.png"});
    assert_eq!(folder.load_warned("a.glb", gltf.glb(), "was not found").textures.len(), 0);
    folder.write("my skin.png", png(RED));
    assert_same(&folder.load("a.glb", gltf.glb()), &textured().load());
}

#[test]
fn embedded_images_of_different_files_stay_apart() {
    let folder = Folder::new();
    let mut other = textured();
    other.json["images"][0] = json!({"uri": data_uri(&png(BLUE))});
    let files = [folder.write("a.glb", textured().glb()), folder.write("b/a.glb", other.glb())];
    let scene = load_files(&files, |_| {}).unwrap();
    assert_eq!(
        [0, 1].map(|nth| texel(&scene, scene.materials[nth].base_color_texture)),
        [RED, BLUE]
    );

    let basic = load_files(&files, |options| options.materials = false).unwrap();
    assert_eq!((&basic.materials[..], basic.textures.len()), (&[Material::default()][..], 0));
}
