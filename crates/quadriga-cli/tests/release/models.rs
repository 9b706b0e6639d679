//! The model files of the reference pictures. Those whose names start with `bad-` are damaged copies.

use std::f32::consts::TAU;
use std::fmt::Write;

use glam::{Quat, Vec3};
use image::{Rgb, RgbImage, imageops};
use serde_json::json;

use crate::support::Folder;

pub fn write_all(folder: &Folder) {
    let texture = texture();
    texture.save(folder.path("texture.png")).unwrap();
    imageops::flip_vertical(&texture).save(folder.path("bad-flipped.png")).unwrap();
    imageops::flip_horizontal(&texture).save(folder.path("bad-mirrored.png")).unwrap();
    panorama().save(folder.path("panorama.png")).unwrap();

    write_obj(folder, "box", "texture.png");
    write_obj(folder, "bad-flipped", "bad-flipped.png");
    write_gltf(folder, "boxes", "texture.png", 3);
    write_gltf(folder, "bad-mirrored", "bad-mirrored.png", 3);
    write_gltf(folder, "bad-instance", "texture.png", 2);

    folder.write("torus.ply", ply(Faces::With, ["red", "green", "blue"]));
    folder.write("bad-channels.ply", ply(Faces::With, ["blue", "green", "red"]));
    folder.write("points.ply", ply(Faces::Without, ["red", "green", "blue"]));
    folder.write("bad-points.ply", ply(Faces::Without, ["blue", "green", "red"]));
    folder.write("torus.stl", stl(0));
    folder.write("bad-hole.stl", stl(RINGS * SIDES / 8));
    folder.write("lines.obj", lines(6));
    folder.write("bad-lines.obj", lines(5));
    folder.write("stripes.wgsl", STRIPES);
}

const STRIPES: &str = "
fn surface(given: Surface, at: Point) -> Surface {
    var striped = given;
    if fract(at.position.x * 2.0) < 0.5 {
        striped.color = vec4f(1.0, 0.7, 0.2, 1.0);
        striped.metallic = 1.0;
    }
    return striped;
}";

/// Red and green above, blue and yellow below, so that any flip or turn shows.
fn texture() -> RgbImage {
    const QUARTERS: [[u8; 3]; 4] = [[220, 40, 40], [40, 180, 60], [50, 80, 220], [230, 210, 50]];
    RgbImage::from_fn(32, 32, |x, y| Rgb(QUARTERS[(y / 16 * 2 + x / 16) as usize]))
}

/// A sky whose colour changes with the bearing, above brown ground.
fn panorama() -> RgbImage {
    RgbImage::from_fn(64, 32, |x, y| {
        Rgb(if y < 18 { [(x % 16 * 15) as u8, 140, 250 - y as u8 * 5] } else { [110, 80, 50] })
    })
}

/// The faces of a cube from -1 to 1. Seen from outside, the corners run anticlockwise from the
/// lower left.
fn cube() -> [[Vec3; 4]; 6] {
    let front = [(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)];
    let sides = [0.0, 0.25, 0.5, 0.75].map(|turns| Quat::from_rotation_y(turns * TAU));
    let ends = [0.25, -0.25].map(|turns| Quat::from_rotation_x(turns * TAU));
    let face = |turn: Quat| front.map(|(x, y)| (turn * Vec3::new(x, y, 1.0)).round());
    [sides[0], sides[1], sides[2], sides[3], ends[0], ends[1]].map(face)
}

/// A textured cube on a plain floor, behind a blended pane.
fn write_obj(folder: &Folder, name: &str, texture: &str) {
    let library = format!(
        "newmtl textured\nmap_Kd {texture}\n\
         newmtl floor\nKd 0.7 0.7 0.6\n\
         newmtl pane\nKd 0.2 0.9 0.9\nd 0.5\n"
    );
    folder.write(&format!("{name}.mtl"), library);
    let mut obj = format!("mtllib {name}.mtl\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nusemtl textured\n");
    for face in cube() {
        face.iter().for_each(|it| writeln!(obj, "v {} {} {}", it.x, it.y, it.z).unwrap());
        obj += "f -4/1 -3/2 -2/3 -1/4\n";
    }
    obj += "usemtl floor\nv -2 -1.01 2\nv 2 -1.01 2\nv 2 -1.01 -2\nv -2 -1.01 -2\nf -4 -3 -2 -1\n";
    obj += "usemtl pane\nv -1.8 -1 1.6\nv 0 -1 1.6\nv 0 0.4 1.6\nv -1.8 0.4 1.6\nf -4 -3 -2 -1\n";
    folder.write(&format!("{name}.obj"), obj);
}

/// A textured cube, placed once by a node and up to three times by `EXT_mesh_gpu_instancing`, with
/// a camera and a light.
fn write_gltf(folder: &Folder, name: &str, texture: &str, instances: usize) {
    const FLOAT: u32 = 5126;
    const CORNERS: [usize; 6] = [0, 1, 2, 0, 2, 3];
    const UVS: [[f32; 2]; 4] = [[0.0, 1.0], [1.0, 1.0], [1.0, 0.0], [0.0, 0.0]];
    let positions = cube().map(|face| CORNERS.map(|corner| face[corner]));
    let uvs = [CORNERS.map(|corner| UVS[corner]); 6];
    let places: [[f32; 3]; 3] = [[-3.0, -1.5, 0.0], [0.0, -1.5, 0.0], [3.0, -1.5, 0.0]];
    let parts: [&[u8]; 3] =
        [bytemuck::bytes_of(&positions), bytemuck::bytes_of(&uvs), bytemuck::bytes_of(&places)];
    folder.write("boxes.bin", parts.concat());

    let view = |nth: usize| {
        let offset = parts[..nth].concat().len();
        json!({"buffer": 0, "byteOffset": offset, "byteLength": parts[nth].len()})
    };
    let turned = Quat::from_rotation_y(0.7).to_array();
    let downwards = Quat::from_rotation_x(-0.3).to_array();
    let gltf = json!({
        "asset": {"version": "2.0"},
        "extensionsUsed": ["EXT_mesh_gpu_instancing", "KHR_lights_punctual"],
        "extensions": {"KHR_lights_punctual": {"lights": [{"type": "directional", "intensity": 2}]}},
        "scene": 0,
        "scenes": [{"nodes": [0, 1, 2]}],
        "nodes": [
            {"mesh": 0, "translation": [0, 1.6, 0], "rotation": turned, "scale": [1.6, 0.8, 1]},
            {"mesh": 0, "extensions": {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 2}}}},
            {
                "camera": 0, "translation": [0, 3.5, 12], "rotation": downwards,
                "extensions": {"KHR_lights_punctual": {"light": 0}},
            },
        ],
        "cameras": [{"type": "perspective", "perspective": {"yfov": 0.6, "znear": 0.1}}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0, "TEXCOORD_0": 1}, "material": 0}]}],
        "materials": [{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}, "metallicFactor": 0}}],
        "textures": [{"source": 0}],
        "images": [{"uri": texture}],
        "accessors": [
            {
                "bufferView": 0, "componentType": FLOAT, "count": 36, "type": "VEC3",
                "min": [-1, -1, -1], "max": [1, 1, 1],
            },
            {"bufferView": 1, "componentType": FLOAT, "count": 36, "type": "VEC2"},
            {"bufferView": 2, "componentType": FLOAT, "count": instances, "type": "VEC3"},
        ],
        "bufferViews": [view(0), view(1), view(2)],
        "buffers": [{"uri": "boxes.bin", "byteLength": parts.concat().len()}],
    });
    folder.write(&format!("{name}.gltf"), gltf.to_string());
}

/// The steps about the torus's axis, and about its tube.
const RINGS: usize = 48;
const SIDES: usize = 16;

fn torus_vertex(index: usize) -> Vec3 {
    let about_axis = (index / SIDES) as f32 / RINGS as f32 * TAU;
    let about_tube = (index % SIDES) as f32 / SIDES as f32 * TAU;
    let in_section = Vec3::new(1.0 + 0.4 * about_tube.cos(), 0.4 * about_tube.sin(), 0.0);
    Quat::from_rotation_y(-about_axis) * in_section
}

fn torus_quads() -> impl Iterator<Item = [usize; 4]> {
    (0..RINGS * SIDES).map(|index| {
        let corner = |(ring, side): (usize, usize)| {
            (index / SIDES + ring) % RINGS * SIDES + (index + side) % SIDES
        };
        [(0, 0), (0, 1), (1, 1), (1, 0)].map(corner)
    })
}

#[derive(PartialEq)]
enum Faces {
    With,
    Without,
}

/// A torus in ASCII, whose x, y and z give these colour channels.
fn ply(faces: Faces, channels: [&str; 3]) -> String {
    let count = RINGS * SIDES;
    let mut ply = format!("ply\nformat ascii 1.0\nelement vertex {count}\n");
    ply.extend(["x", "y", "z"].map(|axis| format!("property float {axis}\n")));
    ply.extend(channels.map(|channel| format!("property uchar {channel}\n")));
    if faces == Faces::With {
        writeln!(ply, "element face {count}\nproperty list uchar int vertex_indices").unwrap();
    }
    ply += "end_header\n";
    for at in (0..count).map(torus_vertex) {
        let color = (at / Vec3::new(1.4, 0.4, 1.4) * 100.0 + 150.0).as_uvec3();
        writeln!(ply, "{} {} {} {} {} {}", at.x, at.y, at.z, color.x, color.y, color.z).unwrap();
    }
    if faces == Faces::With {
        torus_quads().for_each(|[a, b, c, d]| writeln!(ply, "4 {a} {b} {c} {d}").unwrap());
    }
    ply
}

/// The torus in binary, without its first few quads.
fn stl(missing_quads: usize) -> Vec<u8> {
    let quads = torus_quads().skip(missing_quads);
    let triangles: Vec<_> = quads.flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).collect();
    let mut stl = vec![0; 80];
    stl.extend((triangles.len() as u32).to_le_bytes());
    for corners in triangles {
        let normal_and_corners = [Vec3::ZERO].into_iter().chain(corners.map(torus_vertex));
        stl.extend(normal_and_corners.flat_map(|it| it.to_array()).flat_map(f32::to_le_bytes));
        stl.extend([0, 0]);
    }
    stl
}

/// Up to six coloured circles along the torus.
fn lines(circles: usize) -> String {
    let mut obj = String::new();
    for circle in 0..circles {
        let tint = circle as f32 / 5.0;
        for ring in 0..=RINGS {
            let at = torus_vertex(ring % RINGS * SIDES + circle * SIDES / 6);
            writeln!(obj, "v {} {} {} 1 {tint} {}", at.x, at.y, at.z, 1.0 - tint).unwrap();
        }
        let indices: String = (1..=RINGS + 1).map(|back| format!(" -{back}")).collect();
        writeln!(obj, "l{indices}").unwrap();
    }
    obj
}
