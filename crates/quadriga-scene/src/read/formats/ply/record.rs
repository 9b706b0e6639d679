//! Picks the properties that matter out of a record, in either encoding.

use super::header::{Element, Property, Scalar};

/// The values of a record, one after another.
pub(super) trait ValueStream {
    /// The next value, or `None` if there are no more.
    fn next(&mut self, scalar: Scalar) -> Option<f64>;

    /// The next value as the length of a list, or `None` if that many items do not follow.
    fn list_length(&mut self, length: Scalar, item: Scalar) -> Option<usize>;
}

/// What a property means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Field {
    X,
    Y,
    Z,
    NormalX,
    NormalY,
    NormalZ,
    U,
    V,
    Red,
    Green,
    Blue,
    /// The constant terms of a Gaussian splat's spherical harmonics.
    SplatRed,
    SplatGreen,
    SplatBlue,
    EdgeStart,
    EdgeEnd,
    TextureNumber,
    IndexList,
    UvList,
    Ignored,
}

impl Field {
    fn named(name: &str, is_list: bool) -> Self {
        match (name, is_list) {
            ("vertex_indices" | "vertex_index", true) => Self::IndexList,
            ("texcoord", true) => Self::UvList,
            (_, true) => Self::Ignored,
            ("x", _) => Self::X,
            ("y", _) => Self::Y,
            ("z", _) => Self::Z,
            ("nx" | "normal_x", _) => Self::NormalX,
            ("ny" | "normal_y", _) => Self::NormalY,
            ("nz" | "normal_z", _) => Self::NormalZ,
            ("s" | "u" | "texture_u" | "texture_s", _) => Self::U,
            ("t" | "v" | "texture_v" | "texture_t", _) => Self::V,
            ("red" | "r" | "diffuse_red", _) => Self::Red,
            ("green" | "g" | "diffuse_green", _) => Self::Green,
            ("blue" | "b" | "diffuse_blue", _) => Self::Blue,
            ("f_dc_0", _) => Self::SplatRed,
            ("f_dc_1", _) => Self::SplatGreen,
            ("f_dc_2", _) => Self::SplatBlue,
            ("vertex1", _) => Self::EdgeStart,
            ("vertex2", _) => Self::EdgeEnd,
            ("texnumber", _) => Self::TextureNumber,
            _ => Self::Ignored,
        }
    }
}

/// One property of a record.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Column {
    field: Field,
    /// The type of the length, if this is a list.
    length: Option<Scalar>,
    value: Scalar,
}

/// The layout of an element's records, and the last one read.
pub(super) struct Record {
    layout: Vec<Column>,
    /// A bit for each field that the element has.
    present: u32,
    scalars: [f64; Field::Ignored as usize + 1],
    pub indices: Vec<f64>,
    pub uvs: Vec<f64>,
}

impl Record {
    pub fn new(element: &Element) -> Self {
        let column = |property: &Property| Column {
            field: Field::named(&property.name, property.length.is_some()),
            length: property.length,
            value: property.value,
        };
        let layout: Vec<Column> = element.properties.iter().map(column).collect();
        let present = layout.iter().fold(0, |bits, column| bits | 1 << column.field as u32);
        Self { layout, present, scalars: [0.0; _], indices: Vec::new(), uvs: Vec::new() }
    }

    #[inline]
    pub fn has<const N: usize>(&self, fields: [Field; N]) -> bool {
        fields.iter().all(|&field| self.present & 1 << field as u32 != 0)
    }

    /// The values of `fields`, if the element has them all.
    #[inline]
    pub fn get<const N: usize>(&self, fields: [Field; N]) -> Option<[f64; N]> {
        self.has(fields).then(|| fields.map(|field| self.scalars[field as usize]))
    }

    /// The least value that can mean full brightness in this element's colours.
    pub fn least_white(&self) -> f32 {
        let red = self.layout.iter().find(|column| column.field == Field::Red);
        if red.is_none_or(|red| matches!(red.value, Scalar::F32 | Scalar::F64)) {
            1.0
        } else {
            255.0
        }
    }

    /// Whether a record is just a byte that counts 32-bit indices, as in nearly every scan.
    pub fn is_plain_index_list(&self) -> bool {
        matches!(
            self.layout[..],
            [Column {
                field: Field::IndexList,
                length: Some(Scalar::U8),
                value: Scalar::I32 | Scalar::U32
            }]
        )
    }

    /// Whether a record is just three floats, as in most scans.
    pub fn is_plain_position(&self) -> bool {
        self.layout
            == [Field::X, Field::Y, Field::Z].map(|field| Column {
                field,
                length: None,
                value: Scalar::F32,
            })
    }

    /// Reads the next record, or returns `None` if the values run out first.
    #[inline]
    pub fn read(&mut self, values: &mut impl ValueStream) -> Option<()> {
        for &Column { field, length, value } in &self.layout {
            let Some(length) = length else {
                self.scalars[field as usize] = values.next(value)?;
                continue;
            };
            let mut list = match field {
                Field::IndexList => Some(&mut self.indices),
                Field::UvList => Some(&mut self.uvs),
                _ => None,
            };
            list.iter_mut().for_each(|list| list.clear());
            for _ in 0..values.list_length(length, value)? {
                let item = values.next(value)?;
                list.iter_mut().for_each(|list| list.push(item));
            }
        }
        Some(())
    }
}
