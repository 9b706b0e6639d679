//! Faces with many corners. The largest are of a size at which quadratic work would never finish.

use std::f64::consts::TAU;

use proptest::collection::vec;
use proptest::prelude::*;
use quadriga_scene::Scene;
use quadriga_scene::glam::{DVec2, Vec2, Vec3, dvec2};

use crate::support::*;

/// A binary PLY file of faces in the plane z = 0.
fn ply(faces: &[Vec<Vec2>]) -> Vec<u8> {
    let corners = faces.iter().flatten();
    let header = format!(
        "ply\nformat binary_little_endian 1.0\nelement vertex {}\nproperty float x\n\
         property float y\nproperty float z\nelement face {}\n\
         property list uint uint vertex_indices\nend_header\n",
        corners.clone().count(),
        faces.len()
    );
    let mut file = header.into_bytes();
    file.extend(corners.flat_map(|at| [at.x, at.y, 0.0]).flat_map(f32::to_le_bytes));
    let mut first = 0;
    for sides in faces.iter().map(|face| face.len() as u32) {
        file.extend([sides].into_iter().chain(first..first + sides).flat_map(u32::to_le_bytes));
        first += sides;
    }
    file
}

/// The area of the triangles that face +z, and of those that face -z.
fn areas(scene: &Scene) -> [f64; 2] {
    let mut areas = [0.0; 2];
    for chunk in &scene.meshes[0].chunks {
        for triangle in chunk.indices.as_chunks::<3>().0 {
            let [a, b, c] = triangle.map(|it| Vec3::from(chunk.vertices[usize::from(it)].position));
            let area = (b.as_dvec3() - a.as_dvec3()).cross(c.as_dvec3() - a.as_dvec3()).z / 2.0;
            areas[usize::from(area < 0.0)] += area.abs();
        }
    }
    areas
}

/// Triangles that are wound as the outline is and add up to its area neither overlap nor leave it.
#[track_caller]
fn assert_filled(outline: &[DVec2], tolerance: f64) {
    let rounded: Vec<Vec2> = outline.iter().map(|corner| corner.as_vec2()).collect();
    let edges = rounded.iter().zip(rounded.iter().cycle().skip(1));
    let area = edges.map(|(a, b)| a.as_dvec2().perp_dot(b.as_dvec2())).sum::<f64>() / 2.0;
    let scene = load("a.ply", ply(&[rounded]));
    assert_eq!(scene.summary().triangles as usize, outline.len() - 2);
    let [mut along, mut against] = areas(&scene);
    if area < 0.0 {
        (along, against) = (against, along);
    }
    let error = (along - area.abs()).abs() + against;
    assert!(error <= tolerance * area.abs(), "{along} and {against} for {area}");
}

/// Positions are rounded again when a mesh is moved to its origin.
const EXACT: f64 = 1e-7;

fn polar(corners: usize, radius: impl Fn(usize) -> f64) -> Vec<DVec2> {
    let corner = |nth| DVec2::from_angle(TAU * nth as f64 / corners as f64) * radius(nth);
    (0..corners).map(corner).collect()
}

/// The gaps between the teeth reach down to the height `base`.
fn comb(teeth: usize, base: f64) -> Vec<DVec2> {
    let tooth = |x: f64| [(x + 1.0, base), (x + 1.0, 1000.0), (x, 1000.0), (x, base)];
    let teeth = (0..teeth).rev().map(|nth| 2.0 * nth as f64);
    let back = [DVec2::ZERO, dvec2(2.0 * teeth.len() as f64 - 1.0, 0.0)];
    back.into_iter().chain(teeth.flat_map(tooth).map(DVec2::from)).collect()
}

fn spiral(corners: usize, turns: f64) -> Vec<DVec2> {
    let side = |offset: f64| {
        (0..corners / 2).map(move |nth| {
            let turn = turns * nth as f64 / (corners / 2) as f64;
            DVec2::from_angle(TAU * turn) * (1.0 + turn + offset)
        })
    };
    side(0.5).chain(side(0.0).rev()).collect()
}

/// A strip with square holes, each joined to the outside by a pair of coincident edges.
fn keyholes(holes: usize) -> Vec<DVec2> {
    let hole = |x: f64| [(x, 0.), (x, 1.), (x, 2.), (x + 1., 2.), (x + 1., 1.), (x, 1.), (x, 0.)];
    let width = 2.0 * holes as f64 + 1.0;
    let holes = (0..holes).flat_map(|nth| hole(2.0 * nth as f64 + 1.0));
    holes.chain([(width, 0.0), (width, 3.0), (0.0, 3.0), (0.0, 0.0)]).map(DVec2::from).collect()
}

fn shapes(corners: usize) -> [Vec<DVec2>; 6] {
    let star = polar(corners, |nth| if nth % 2 == 0 { 1.0 } else { 0.5 });
    let repeated = comb(corners / 8, 1.0).into_iter().flat_map(|corner| [corner; 2]).collect();
    let spiral = spiral(corners, (corners as f64).sqrt() / 8.0);
    [star, repeated, spiral, comb(corners / 4, 1.0), comb(corners / 4, 0.0), keyholes(corners / 7)]
}

#[test]
fn concave_faces_are_filled_in_either_direction_and_along_either_axis() {
    for mut outline in shapes(1000) {
        for _quarter_turn in 0..4 {
            outline.iter_mut().for_each(|corner| *corner = corner.perp());
            assert_filled(&outline, EXACT);
            outline.reverse();
            assert_filled(&outline, EXACT);
        }
    }
}

#[test]
fn crossings_that_rounding_makes_stay_small_errors() {
    for outline in shapes(1000) {
        for angle in [0.1, 0.7, 2.0] {
            let turned = outline.iter().map(|&corner| DVec2::from_angle(angle).rotate(corner));
            assert_filled(&turned.collect::<Vec<_>>(), 1e-3);
        }
    }
}

#[test]
fn huge_faces_are_filled() {
    assert_filled(&polar(700_000, |_| 1.0), EXACT);
    assert_filled(&polar(200_000, |nth| if nth % 2 == 0 { 1.0 } else { 0.5 }), EXACT);
    assert_filled(&comb(50_000, 1.0).iter().map(|at| at.perp()).collect::<Vec<_>>(), EXACT);
}

#[test]
fn a_huge_face_that_crosses_itself_everywhere_keeps_its_count_of_triangles() {
    const CORNERS: usize = 200_000;
    let corner = |nth: usize| Vec2::new((nth * nth % 9973) as f32, (nth * nth * nth % 9967) as f32);
    let scene = load("a.ply", ply(&[(0..CORNERS).map(corner).collect()]));
    assert_eq!(scene.summary().triangles as usize, CORNERS - 2);
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn random_stars_are_filled(radii in vec(1u8..6, 130..300)) {
        assert_filled(&polar(radii.len(), |nth| radii[nth].into()), EXACT);
    }

    /// Columns whose ends lie on a coarse grid, so that many corners touch or are in line.
    #[test]
    fn random_skylines_are_filled(columns in vec((0u8..4, 0u8..3), 70..150), is_turned: bool) {
        let at = |x: usize, y: u8| dvec2(x as f64, y.into());
        let bottom = columns.iter().enumerate().map(|(x, &(low, _))| at(x, low));
        let top = columns.iter().enumerate().map(|(x, &(low, height))| at(x, low + height));
        let outline = bottom.chain(top.rev()).map(|it| if is_turned { it.perp() } else { it });
        assert_filled(&outline.collect::<Vec<_>>(), EXACT);
    }

    #[test]
    fn any_outline_gives_a_valid_mesh(corners in vec((0u8..12, 0u8..12), 130..200), step in 1u8..12) {
        // A walk with short steps crosses itself seldom enough to be swept to its end.
        let mut at = Vec2::ZERO;
        let walk = corners.iter().map(|&(x, y)| {
            at += Vec2::new((x % (step + 1)).into(), (y % (step + 1)).into()) - f32::from(step / 2);
            at
        });
        let scene = load("a.ply", ply(&[walk.collect()]));
        prop_assert_eq!(scene.summary().triangles as usize, corners.len() - 2);
    }
}
