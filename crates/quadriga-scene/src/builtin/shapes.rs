//! The shapes that built-in scenes are made of, all wound counter-clockwise from outside.

use std::f64::consts::{PI, TAU};

use glam::{DAffine3, DVec2, DVec3};

use crate::color::{srgb_to_linear, to_byte};
use crate::{AlphaMode, Material, MeshData};

/// A single-sided material of an sRGB colour.
pub(super) fn paint(name: &str, srgb: [u8; 3], metallic: f32, roughness: f32) -> Material {
    let [r, g, b] = srgb.map(|channel| srgb_to_linear(f32::from(channel) / 255.0));
    Material {
        name: name.into(),
        metallic,
        roughness,
        double_sided: false,
        ..Material::colored([r, g, b, 1.0])
    }
}

/// Polished glass of an sRGB colour, whose far side shows through.
pub(super) fn glass(name: &str, srgb: [u8; 3], opacity: f32) -> Material {
    // Blending dims reflections with the rest, and a share of metal brings them back.
    let mut material = paint(name, srgb, 0.7, 0.14);
    material.base_color[3] = opacity;
    Material { alpha_mode: AlphaMode::Blend, double_sided: true, ..material }
}

/// Quantises an sRGB colour whose channels go from 0 to 1.
pub(super) fn opaque(color: DVec3) -> [u8; 4] {
    color.extend(1.0).to_array().map(to_byte)
}

/// Triangles with no normals, which the mesh builder computes.
#[derive(Default)]
pub(super) struct Shape {
    pub positions: Vec<DVec3>,
    pub indices: Vec<u32>,
}

impl Shape {
    /// Rings of `around` points, each joined to the next; the last joins the first if `closed`.
    ///
    /// `point` takes the ring's number and the angle around it.
    pub fn rings(count: u32, around: u32, closed: bool, point: impl Fn(u32, f64) -> DVec3) -> Self {
        let mut shape = Self::default();
        for ring in 0..count {
            let angles = (0..around).map(|step| TAU * f64::from(step) / f64::from(around));
            shape.positions.extend(angles.map(|angle| point(ring, angle)));
        }
        for ring in 0..count - u32::from(!closed) {
            for step in 0..around {
                let index = |up, on| (ring + up) % count * around + (step + on) % around;
                shape.add_quad([index(0, 0), index(0, 1), index(1, 1), index(1, 0)]);
            }
        }
        shape
    }

    /// An open sheet. `point` takes two fractions, which run right and up as seen from the front.
    pub fn sheet(across: u32, up: u32, point: impl Fn(f64, f64) -> DVec3) -> Self {
        let mut shape = Self::default();
        for (x, y) in (0..=up).flat_map(|y| (0..=across).map(move |x| (x, y))) {
            let fraction = |step, steps| f64::from(step) / f64::from(steps);
            shape.positions.push(point(fraction(x, across), fraction(y, up)));
            if x < across && y < up {
                let index = |right, above| (y + above) * (across + 1) + x + right;
                shape.add_quad([index(0, 0), index(1, 0), index(1, 1), index(0, 1)]);
            }
        }
        shape
    }

    /// A profile of `[radius, height]` points, from the bottom up, turned about the Y axis.
    pub fn lathe(profile: &[[f64; 2]], around: u32) -> Self {
        Self::rings(profile.len() as u32, around, false, |ring, angle| {
            let [radius, height] = profile[ring as usize];
            polar(radius, angle, height)
        })
    }

    /// A sphere of radius 1.
    pub fn sphere(around: u32) -> Self {
        let steps = (around / 2).max(2);
        let latitudes = (0..=steps).map(|step| PI * f64::from(step) / f64::from(steps));
        let profile: Vec<_> = latitudes.map(|angle| [angle.sin(), -angle.cos()]).collect();
        Self::lathe(&profile, around)
    }

    /// A tube along a closed curve of period 2π that never runs parallel to the Z axis.
    pub fn tube(along: u32, around: u32, radius: f64, curve: impl Fn(f64) -> DVec3) -> Self {
        Self::rings(along, around, true, |ring, angle| {
            let t = TAU * f64::from(ring) / f64::from(along);
            let tangent = (curve(t + 1e-4) - curve(t - 1e-4)).normalize();
            let side = tangent.cross(DVec3::Z).normalize();
            curve(t) + (side * angle.cos() + tangent.cross(side) * angle.sin()) * radius
        })
    }

    /// An axis-aligned box.
    pub fn cuboid(min: DVec3, max: DVec3) -> Self {
        let corner = |n: u32| DVec3::select([n & 1 != 0, n & 2 != 0, n & 4 != 0].into(), max, min);
        let mut shape = Self { positions: (0..8).map(corner).collect(), indices: Vec::new() };
        for face in
            [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]]
        {
            shape.add_quad(face);
        }
        shape
    }

    pub fn add_quad(&mut self, [a, b, c, d]: [u32; 4]) {
        self.indices.extend([a, b, c, a, c, d]);
    }

    pub fn add(&mut self, other: &Self, transform: DAffine3) {
        let base = self.positions.len() as u32;
        self.indices.extend(other.indices.iter().map(|index| base + index));
        self.positions
            .extend(other.positions.iter().map(|&point| transform.transform_point3(point)));
    }

    pub fn into_mesh(self, material: usize) -> MeshData {
        MeshData::new(self.positions, self.indices, material)
    }

    /// Gives each vertex an sRGB colour by its position.
    pub fn tinted(self, material: usize, color: impl Fn(DVec3) -> DVec3) -> MeshData {
        let colors = self.positions.iter().map(|&position| opaque(color(position))).collect();
        MeshData { colors, ..self.into_mesh(material) }
    }

    /// Gives each vertex texture coordinates by its position.
    pub fn mapped(self, material: usize, uv: impl Fn(DVec3) -> DVec2) -> MeshData {
        let uvs = self.positions.iter().map(|&position| uv(position).as_vec2().into()).collect();
        MeshData { uvs, ..self.into_mesh(material) }
    }
}

/// A sphere of radius 1 with exact normals, so that reflections in it are smooth.
pub(super) fn ball(around: u32, material: usize) -> MeshData {
    let shape = Shape::sphere(around);
    let normals = shape.positions.iter().map(|point| point.as_vec3()).collect();
    MeshData { normals, ..shape.into_mesh(material) }
}

/// The point at `angle` counter-clockwise from +Z about the Y axis.
pub(super) fn polar(radius: f64, angle: f64, height: f64) -> DVec3 {
    DVec3::new(radius * angle.sin(), height, radius * angle.cos())
}

/// Multiplies the steps along each side of a surface so that its triangles go with `scale`.
pub(super) fn detail(scale: f64) -> impl Fn(u32) -> u32 + Copy {
    move |steps| ((f64::from(steps) * scale.sqrt()).round() as u32).max(4)
}
