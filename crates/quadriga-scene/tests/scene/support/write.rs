//! Writers for each format and variant.

use super::Polygons;
use super::gltf::Gltf;

pub const PLY_ENCODINGS: [&str; 3] = ["ascii", "binary_little_endian", "binary_big_endian"];

/// A PLY file with these header lines, and records of values that each come with their type.
pub fn ply(encoding: &str, header: &str, records: &[Vec<(&str, f64)>]) -> Vec<u8> {
    let mut file = format!("ply\nformat {encoding} 1.0\n{header}\nend_header\n").into_bytes();
    for record in records {
        if encoding == "ascii" {
            let words: Vec<String> = record.iter().map(|(_, value)| value.to_string()).collect();
            file.extend((words.join(" ") + "\n").bytes());
            continue;
        }
        for &(scalar, value) in record {
            let integer = (value as i64).to_le_bytes();
            let mut bytes = match scalar {
                "char" | "int8" | "uchar" | "uint8" => integer[..1].to_vec(),
                "short" | "int16" | "ushort" | "uint16" => integer[..2].to_vec(),
                "int" | "int32" | "uint" | "uint32" => integer[..4].to_vec(),
                "float" | "float32" => (value as f32).to_le_bytes().to_vec(),
                _ => value.to_le_bytes().to_vec(),
            };
            if encoding == "binary_big_endian" {
                bytes.reverse();
            }
            file.extend(bytes);
        }
    }
    file
}

/// A binary STL file of facets with their attribute words.
pub fn binary_stl(header: &[u8], facets: &[([[f32; 3]; 3], u16)]) -> Vec<u8> {
    let mut file = header.to_vec();
    file.resize(80, b' ');
    file.extend((facets.len() as u32).to_le_bytes());
    for (corners, attribute) in facets {
        file.extend([0; 12]);
        file.extend(corners.as_flattened().iter().flat_map(|value| value.to_le_bytes()));
        file.extend(attribute.to_le_bytes());
    }
    file
}

/// Ways to save the same text.
pub fn text_forms(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{text}");
    vec![
        ("clean", text.into()),
        ("byte-order mark", marked.clone().into()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("unmarked UTF-16", utf16(text, u16::to_le_bytes)),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("tabs", text.replace(' ', "\t").into()),
        ("blank lines", format!("\n{}", text.replace('\n', "\n\n")).into()),
        ("padding", text.replace('\n', "  \n  ").into()),
        ("no final line end", text.trim_end().into()),
    ]
}

impl Polygons {
    /// Every way to write this mesh, each with a file name.
    pub fn files(&self) -> Vec<(&'static str, Vec<u8>)> {
        let mut files = self.texts().map(|(name, text)| (name, text.into_bytes())).to_vec();
        for encoding in &PLY_ENCODINGS[1..] {
            files.push(("plain.ply", self.ply(encoding, ["float", "uchar", "int"])));
            files.push(("wide.ply", self.ply(encoding, ["double", "uint", "ushort"])));
        }
        let facets: Vec<_> = self.facets().map(|corners| (corners, 0)).collect();
        files.push(("binary.stl", binary_stl(b"solid", &facets)));
        let gltf = Gltf::indexed(&self.positions, self.triangles().as_flattened().as_chunks().0);
        files.extend([("a.glb", gltf.glb()), ("a.gltf", gltf.text().into())]);
        files
    }

    pub fn texts(&self) -> [(&'static str, String); 5] {
        let ply = self.ply("ascii", ["float", "uchar", "int"]);
        [
            ("plain.obj", self.obj(" ")),
            ("continued.obj", self.obj(" \\\n")),
            ("relative.obj", self.relative_obj()),
            ("ascii.ply", String::from_utf8(ply).unwrap()),
            ("ascii.stl", self.ascii_stl()),
        ]
    }

    fn facets(&self) -> impl Iterator<Item = [[f32; 3]; 3]> {
        let position = |index: u32| self.positions[index as usize];
        self.triangles().into_iter().map(move |triangle| triangle.map(position))
    }

    fn obj(&self, gap: &str) -> String {
        let vertices = self.positions.iter().map(|[x, y, z]| format!("v {x}{gap}{y} {z}\n"));
        let faces = self.faces.iter().map(|face| {
            let words: Vec<String> = face.iter().map(|index| (index + 1).to_string()).collect();
            format!("f {}\n", words.join(gap))
        });
        vertices.chain(faces).collect()
    }

    /// Each face follows its own vertices, and counts back to them.
    fn relative_obj(&self) -> String {
        let mut text = String::new();
        for face in &self.faces {
            for [x, y, z] in face.iter().map(|&index| self.positions[index as usize]) {
                text += &format!("v {x:e} {y:+} {z:.4}\nvn 0 0 1\n");
            }
            text += "f";
            text.extend((1..=face.len()).rev().map(|back| format!(" -{back}//-{back}")));
            text += "\n";
        }
        text
    }

    fn ply(&self, encoding: &str, [real, length, index]: [&str; 3]) -> Vec<u8> {
        let header = format!(
            "element vertex {}\nproperty {real} x\nproperty {real} y\nproperty {real} z\n\
             element face {}\nproperty list {length} {index} vertex_indices",
            self.positions.len(),
            self.faces.len()
        );
        let vertices =
            self.positions.iter().map(|point| point.map(|value| (real, value.into())).to_vec());
        let faces = self.faces.iter().map(|face| {
            let indices = face.iter().map(|&value| (index, value.into()));
            [(length, face.len() as f64)].into_iter().chain(indices).collect()
        });
        ply(encoding, &header, &vertices.chain(faces).collect::<Vec<_>>())
    }

    fn ascii_stl(&self) -> String {
        let mut text = String::from("solid mesh\n");
        for corners in self.facets() {
            text += "facet normal 0 0 0\nouter loop\n";
            text.extend(corners.map(|[x, y, z]| format!("vertex {x} {y} {z}\n")));
            text += "endloop\nendfacet\n";
        }
        text + "endsolid mesh\n"
    }
}
