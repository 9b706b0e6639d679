//! Stone surfaces: a colour texture and a normal map from one function.

use glam::{DVec2, DVec3, IVec3, dvec2, dvec3};
use rayon::prelude::*;

use super::shapes::opaque;
use crate::noise::{fractal_noise, hash, smoothstep};
use crate::{Material, Pixels, Result, Scene, Texture, TextureRef};

/// A spot on a surface.
pub(super) struct Texel {
    /// The colour in sRGB, from 0 to 1.
    pub color: DVec3,
    /// The height in the world's units.
    pub height: f64,
}

/// Adds `material` with repeating textures of `side` texels, which span `width` in the world.
pub(super) fn surface(
    scene: &mut Scene,
    material: Material,
    side: u32,
    width: f64,
    texel: impl Fn(DVec2) -> Texel + Sync,
) -> Result<usize> {
    let spot = |index: u32| {
        let uv = (dvec2((index % side).into(), (index / side).into()) + 0.5) / f64::from(side);
        let Texel { color, height } = texel(uv);
        (opaque(color), height)
    };
    let (colors, heights): (Vec<_>, Vec<_>) = (0..side * side).into_par_iter().map(spot).unzip();
    let normal = |index: u32| {
        let x = index % side + side;
        let y = index / side + side;
        let height = |x: u32, y: u32| heights[(y % side * side + x % side) as usize];
        let right = height(x - 1, y) - height(x + 1, y);
        let up = height(x, y + 1) - height(x, y - 1);
        opaque(0.5 + 0.5 * dvec3(right, up, 2.0 * width / f64::from(side)).normalize())
    };
    let normals = (0..side * side).into_par_iter().map(normal).collect();

    let mut add = |kind: &str, texels: Vec<[u8; 4]>| {
        let pixels = Pixels { width: side, height: side, rgba: texels.into_flattened() };
        let texture = Texture::from_pixels(format!("{} {kind}", material.name), pixels)?;
        Result::<_>::Ok(Some(TextureRef::new(scene.add_texture(texture))))
    };
    let base_color_texture = add("colour", colors)?;
    let normal_texture = add("normals", normals)?;
    Ok(scene.add_material(Material { base_color_texture, normal_texture, ..material }))
}

/// Adds `material` as stones in an even number of staggered courses, which repeat after `width`.
pub(super) fn stones(
    scene: &mut Scene,
    material: Material,
    side: u32,
    width: f64,
    [per_course, courses]: [i32; 2],
) -> Result<usize> {
    let counts = dvec2(per_course.into(), courses.into());
    surface(scene, material, side, width, |uv| {
        let mut place = uv * counts;
        place.x += place.y.floor() / 2.0;
        let stone = IVec3::new(place.x as i32 % per_course, place.y as i32, 0);
        // Each stone has a grain of its own, so the joints hide where the texture repeats.
        let within = (place.fract() - 0.5) * width / counts;
        let grain = fractal_noise((within * 5.0).extend(90.0 * hash(stone)), 4);
        let to_joint = (width / counts / 2.0 - within.abs()).min_element() + 0.012 * grain;
        let tone = dvec3(1.0, 0.96, 0.9).lerp(dvec3(0.95, 0.96, 0.98), hash(stone.with_z(1)));
        let color = tone * (0.8 + 0.14 * hash(stone.with_z(2)) + 0.1 * grain);
        Texel {
            color: DVec3::splat(0.5).lerp(color, smoothstep(0.004, 0.018, to_joint)),
            height: (0.012 + 0.009 * grain) * smoothstep(0.0, 0.035, to_joint),
        }
    })
}
