//! The elements and properties of PLY.

use crate::support::write::{PLY_ENCODINGS, ply};
use crate::support::*;

const VERTICES: &str = "element vertex 4\nproperty float x\nproperty float y\nproperty float z";
const FACE: &str = "element face 1\nproperty list uchar int vertex_indices";
const SQUARE: [[f64; 3]; 4] = [[0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [0., 1., 0.]];
const SQUARE_OBJ: &str = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n";

type Record<'a> = Vec<(&'a str, f64)>;

fn typed<'a>(scalar: &'a str, values: &[f64]) -> Record<'a> {
    values.iter().map(|&value| (scalar, value)).collect()
}

fn list<'a>(scalar: &'a str, values: &[f64]) -> Record<'a> {
    [typed("uchar", &[values.len() as f64]), typed(scalar, values)].concat()
}

fn quad() -> Record<'static> {
    list("int", &[0., 1., 2., 3.])
}

/// The square's vertices, each followed by `extra`, and then `rest`.
fn square<'a>(extra: impl Fn([f64; 3]) -> Record<'a>, rest: &[Record<'a>]) -> Vec<Record<'a>> {
    [&SQUARE.map(|point| [typed("float", &point), extra(point)].concat()), rest].concat()
}

#[track_caller]
fn assert_draws_as(header: &str, records: &[Record], obj: &str) {
    for encoding in PLY_ENCODINGS {
        assert_same(&load("a.ply", ply(encoding, header, records)), &load("a.obj", obj));
    }
}

fn rgb(scalar: &str) -> String {
    format!("property {scalar} red\nproperty {scalar} green\nproperty {scalar} blue")
}

#[test]
fn every_scalar_type_under_both_spellings() {
    let scalars = "char int8 uchar uint8 short int16 ushort uint16 int int32 uint uint32 \
                   float float32 double float64";
    for scalar in scalars.split(' ') {
        let header = format!("{VERTICES}\n{FACE}")
            .replace("uchar int", "float float")
            .replace("float", scalar);
        let mut records = SQUARE.map(|point| typed(scalar, &point)).to_vec();
        records.push(typed(scalar, &[4., 0., 1., 2., 3.]));
        assert_draws_as(&header, &records, SQUARE_OBJ);
    }
}

#[test]
fn any_order_among_unknown_elements_and_lists() {
    let header = "obj_info scanner\nelement camera 1\nproperty list uchar double view\n\
        element face 1\nproperty short flags\nproperty list uchar int vertex_index\n\
        property list uchar float weights\nelement nothing 0\nproperty int a\n\
        element vertex 4\nproperty float z\nproperty list uchar short seen_by\nproperty float y\n\
        property uchar quality\nproperty double x";
    let face = [typed("short", &[7.]), quad(), list("float", &[])].concat();
    let mut records = vec![list("double", &[1., 2.]), face];
    records.extend(SQUARE.map(|[x, y, z]| {
        let tail = vec![("float", y), ("uchar", 9.), ("double", x)];
        [typed("float", &[z]), list("short", &[5., 6.]), tail].concat()
    }));
    assert_draws_as(header, &records, SQUARE_OBJ);
}

#[test]
fn strips_alternate_and_restart() {
    let header = format!("{VERTICES}\nelement tristrips 1\nproperty list uchar int vertex_indices");
    for strip in [&[1., 2., 0., 3.][..], &[0., 1., 2., -1., 0., 2., 3., -1.]] {
        assert_draws_as(&header, &square(|_| vec![], &[list("int", strip)]), SQUARE_OBJ);
    }
}

#[test]
fn the_first_data_byte_may_be_a_line_feed() {
    let header = format!("{VERTICES}\n{FACE}").replace("float", "uchar");
    let mut records = SQUARE.map(|[x, y, z]| typed("uchar", &[x + 10., y, z])).to_vec();
    records.push(quad());
    let file = ply("binary_little_endian", &header, &records);
    let (head, body) = file.split_at(file.len() - 12 - 17);
    for end in ["\n", "\r\n", "\r"] {
        let head = String::from_utf8_lossy(head).replace('\n', end);
        assert_twins("a.ply", [head.as_bytes(), body].concat(), ply("ascii", &header, &records));
    }
}

#[test]
fn colours_of_any_depth_on_vertices_or_faces() {
    let gradient = "v 0 0 0 0 0 .2\nv 1 0 0 1 0 .2\nv 1 1 0 1 1 .2\nv 0 1 0 0 1 .2\nf 1 2 3 4\n";
    let red = SQUARE_OBJ.replace(" 0\n", " 0 1 0 0\n");
    for (scalar, white) in [("uchar", 255.), ("ushort", 65535.), ("float", 1.), ("double", 255.)] {
        let color = |[x, y, _]: [f64; 3]| typed(scalar, &[x * white, y * white, white / 5.]);
        let header = format!("{VERTICES}\n{}\n{FACE}", rgb(scalar));
        assert_draws_as(&header, &square(color, &[quad()]), gradient);

        let face = [quad(), typed(scalar, &[white, 0., 0.])].concat();
        let header = format!("{VERTICES}\n{FACE}\n{}", rgb(scalar));
        assert_draws_as(&header, &square(|_| vec![], &[face]), &red);
    }
}

#[test]
fn a_texture_with_coordinates_on_vertices_or_faces() {
    let folder = Folder::new();
    folder.write("my skin.png", png(RED));
    folder.write("a.mtl", "newmtl m\nmap_Kd my skin.png\n");
    let uvs = "vt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4";
    let obj = format!("mtllib a.mtl\nusemtl m\n{}", SQUARE_OBJ.replace("f 1 2 3 4", uvs));
    let clean = folder.load("a.obj", obj);

    let face = [quad(), list("float", &[0., 0., 1., 0., 1., 1., 0., 1.])].concat();
    let layouts = [
        (
            format!("property float s\nproperty float t\n{FACE}"),
            square(|[x, y, _]| typed("float", &[x, y]), &[quad()]),
        ),
        (format!("{FACE}\nproperty list uchar float texcoord"), square(|_| vec![], &[face])),
    ];
    for (layout, records) in layouts {
        let header = format!("comment TextureFile my skin.png\n{VERTICES}\n{layout}");
        for encoding in PLY_ENCODINGS {
            assert_same(&folder.load("a.ply", ply(encoding, &header, &records)), &clean);
        }
    }
}

#[test]
fn edges_and_point_clouds() {
    let vertices = SQUARE_OBJ.replace("f 1 2 3 4\n", "");
    assert_draws_as(VERTICES, &square(|_| vec![], &[]), &vertices);
    assert_draws_as(&format!("{VERTICES}\nelement face 0"), &square(|_| vec![], &[]), &vertices);
    let header = format!("{VERTICES}\nelement edge 1\nproperty int vertex1\nproperty int vertex2");
    let records = square(|_| vec![], &[typed("int", &[0., 2.])]);
    assert_draws_as(&header, &records, &format!("{vertices}l 1 3\n"));
}

#[test]
fn faces_of_two_vertices_are_lines() {
    let header = format!("{VERTICES}\n{FACE}").replace("face 1", "face 100");
    let records = square(|_| vec![], &vec![list("int", &[0., 2.]); 100]);
    assert_draws_as(&header, &records, &SQUARE_OBJ.replace("f 1 2 3 4\n", &"l 1 3\n".repeat(100)));
}

#[test]
fn gaussian_splats_are_points_in_their_mean_colour() {
    let header =
        format!("{VERTICES}\nproperty float f_dc_0\nproperty float f_dc_1\nproperty float f_dc_2");
    let records = square(|_| typed("float", &[9., -9., 0.3545]), &[]);
    let obj = SQUARE_OBJ.replace("f 1 2 3 4\n", "").replace(" 0\n", " 0 1 0 .6\n");
    assert_draws_as(&header, &records, &obj);
}

#[test]
fn faulty_records_are_named() {
    let header = format!("{VERTICES}\n{FACE}");
    for encoding in PLY_ENCODINGS {
        for index in [4., -1.] {
            let records = square(|_| vec![], &[list("int", &[0., 1., index])]);
            let words = format!("face 1: the index {index} is out of range");
            assert_refused("a.ply", ply(encoding, &header, &records), &words);
        }
        for count in ["2000000000", "18446744073709551615"] {
            let header = header.replace("face 1", &format!("face {count}"));
            assert_refused("a.ply", ply(encoding, &header, &square(|_| vec![], &[quad()])), count);
        }
    }
    assert_refused(
        "a.ply",
        ply("ascii", "element vertex 1\nproperty real x", &[]),
        "line 4: `real`",
    );
}

#[test]
fn records_beyond_the_count_are_a_warning() {
    for encoding in PLY_ENCODINGS {
        let records = square(|_| vec![], &[quad(), quad()]);
        let file = ply(encoding, &format!("{VERTICES}\n{FACE}"), &records);
        assert_eq!(load_warned("a.ply", file, "after the last record").summary().triangles, 2);
    }
}
