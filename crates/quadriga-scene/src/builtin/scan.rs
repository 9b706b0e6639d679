//! `scan`: one dense closed surface, like a scanned coral.

use std::f64::consts::FRAC_PI_4;

use glam::{DAffine3, DVec3};
use rayon::prelude::*;

use super::shapes::Shape;
use crate::noise::{fractal_noise, noise};
use crate::{Camera, Material, Node, Result, Scene};

const TRIANGLES: f64 = 4e6;

pub(super) fn build(scale: f64) -> Result<Scene> {
    let mut shape = cube_sphere(((TRIANGLES * scale / 12.0).sqrt().round() as u32).max(2));
    shape.positions.par_iter_mut().for_each(|point| *point *= radius(*point));

    let mut scene = Scene::default();
    let material = scene.add_material(Material { double_sided: false, ..Material::default() });
    let mesh = scene.add_mesh(shape.into_mesh(material))?;
    scene.add_node(Node::new("scan", mesh, DAffine3::from_scale(DVec3::new(1.2, 1.0, 1.1))))?;
    scene.cameras.push(Camera::new(DVec3::new(0.0, 1.2, 4.9), DVec3::ZERO, DVec3::Y, 30.0));
    Ok(scene)
}

/// Broad lobes, winding ridges and a fine grain.
fn radius(direction: DVec3) -> f64 {
    let lobes = noise(direction * 1.7 + 3.0);
    let ridges = (11.0 * noise(direction * 3.6 + 11.0)).cos();
    1.0 + 0.16 * lobes + 0.014 * ridges + 0.012 * fractal_noise(direction * 22.0, 3)
}

/// A unit sphere made from a cube with `cells` squares along each edge, sharing all its vertices.
fn cube_sphere(cells: u32) -> Shape {
    // The cube's lattice points are numbered bottom face, top face, then the rings between them.
    let n = cells;
    let row = cells + 1;
    let index = |[x, y, z]: [u32; 3]| {
        if y == 0 || y == n {
            return (y / n * row + z) * row + x;
        }
        let along_ring = match (x, z) {
            (_, 0) => x,
            _ if x == n => n + z,
            _ if z == n => 3 * n - x,
            _ => 4 * n - z,
        };
        2 * row * row + (y - 1) * 4 * n + along_ring
    };
    // Equal angles rather than equal steps keep the triangles near one size.
    let warp: Vec<f64> = (0..=n)
        .map(|step| ((2.0 * f64::from(step) / f64::from(n) - 1.0) * FRAC_PI_4).tan())
        .collect();

    let mut shape = Shape {
        positions: vec![DVec3::ZERO; (6 * n * n + 2) as usize],
        indices: Vec::with_capacity(36 * (n * n) as usize),
    };
    for (axis, level) in [(0, 0), (0, n), (1, 0), (1, n), (2, 0), (2, n)] {
        let lattice = |u: u32, v: u32| {
            let mut point = [level; 3];
            (point[(axis + 1) % 3], point[(axis + 2) % 3]) =
                if level == n { (u, v) } else { (v, u) };
            point
        };
        for (u, v) in (0..=n).flat_map(|v| (0..=n).map(move |u| (u, v))) {
            let point = lattice(u, v);
            shape.positions[index(point) as usize] =
                DVec3::from(point.map(|step| warp[step as usize])).normalize();
            if u < n && v < n {
                shape.add_quad(
                    [point, lattice(u + 1, v), lattice(u + 1, v + 1), lattice(u, v + 1)].map(index),
                );
            }
        }
    }
    shape
}
