//! Typed values out of buffer views: interleaved, quantised or sparse.

use std::borrow::Cow;

use super::buffers::Buffers;
use super::schema::{Accessor, BufferView, Entry, Integer, Sparse};
use crate::read::cursor::quote;
use crate::read::error::ReadError;

/// How many zeros an accessor with no view may stand for, beyond a few for each sparse value.
const FREE_ZEROS: usize = 1 << 16;
const ZEROS_PER_SPARSE_VALUE: usize = 16;
const MAX_STRIDE: usize = 1 << 12;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Component {
    I8,
    U8,
    I16,
    U16,
    U32,
    F32,
}

impl Component {
    fn new(Integer(code): Integer) -> Result<Self, String> {
        Ok(match code {
            5120 => Self::I8,
            5121 => Self::U8,
            5122 => Self::I16,
            5123 => Self::U16,
            // Some exporters declare their indices as signed.
            5124 | 5125 => Self::U32,
            5126 => Self::F32,
            _ => return Err(format!("{code} is not a component type")),
        })
    }

    fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::U32 | Self::F32 => 4,
        }
    }

    /// The value that means 1 when normalised.
    fn unit(self) -> f64 {
        match self {
            Self::I8 => i8::MAX.into(),
            Self::U8 => u8::MAX.into(),
            Self::I16 => i16::MAX.into(),
            Self::U16 => u16::MAX.into(),
            Self::U32 => u32::MAX.into(),
            Self::F32 => 1.0,
        }
    }

    /// Replaces the first of `values` by as many as `bytes` holds.
    #[inline]
    fn read(self, bytes: &[u8], values: &mut [f64]) {
        #[inline]
        fn each<const N: usize, T: Into<f64>>(
            bytes: &[u8],
            values: &mut [f64],
            from: fn([u8; N]) -> T,
        ) {
            for (value, bytes) in values.iter_mut().zip(bytes.as_chunks().0) {
                *value = from(*bytes).into();
            }
        }
        match self {
            Self::I8 => each(bytes, values, i8::from_le_bytes),
            Self::U8 => each(bytes, values, u8::from_le_bytes),
            Self::I16 => each(bytes, values, i16::from_le_bytes),
            Self::U16 => each(bytes, values, u16::from_le_bytes),
            Self::U32 => each(bytes, values, u32::from_le_bytes),
            Self::F32 => each(bytes, values, f32::from_le_bytes),
        }
    }
}

/// How many of an accessor's elements may be used though its view does not hold them.
pub(super) fn most_without_view(sparse_values: usize) -> usize {
    FREE_ZEROS + ZEROS_PER_SPARSE_VALUE * sparse_values
}

/// An accessor whose ranges have been checked, so that any element below `count` can be read.
pub(super) struct AccessorReader<'a> {
    pub index: Integer,
    pub count: usize,
    /// The number of components in an element.
    pub width: usize,
    component: Component,
    /// What an integer is divided by when it is normalised.
    unit: f64,
    is_normalized: bool,
    /// It is empty if every element is zero.
    bytes: Cow<'a, [u8]>,
    stride: usize,
    /// The elements that sparse storage replaces, in order.
    replaced: Vec<SparseElement<'a>>,
}

struct SparseElement<'a> {
    index: usize,
    bytes: &'a [u8],
}

impl<'a> AccessorReader<'a> {
    /// Opens an accessor that must have at least `width` components.
    pub fn open(index: Integer, width: usize, buffers: &'a Buffers) -> Result<Self, ReadError> {
        let accessor: &Accessor = buffers.document.get(index)?;
        let mut values = Self::zeros(index, accessor)?;
        values.require_width(width)?;
        if let Some(view) = accessor.buffer_view {
            let stride = buffers.document.get::<BufferView>(view)?.byte_stride.0;
            if stride != 0 && !(values.size()..=MAX_STRIDE).contains(&stride) {
                return Err(values.error(format!("its view's stride of {stride} does not suit it")));
            }
            values.stride = stride.max(values.size());
            let length =
                values.count.checked_sub(1).map_or(0, |last| last * values.stride + values.size());
            values.bytes = values.slice(buffers.view(view)?, accessor.byte_offset, length)?.into();
        }
        if let Some(sparse) = &accessor.sparse {
            values.replaced = values.read_sparse(sparse, buffers)?;
        }
        Ok(values)
    }

    /// An accessor whose data a decoder gives, as so many components for each element.
    pub fn decoded(
        index: Integer,
        accessor: &Accessor,
        is_integer: bool,
        read: impl FnOnce(usize) -> Vec<f32>,
    ) -> Result<Self, ReadError> {
        let declared = Self::zeros(index, accessor)?;
        let floats = read(declared.width);
        Ok(Self {
            count: floats.len() / declared.width,
            component: Component::F32,
            unit: if is_integer { declared.unit } else { 1.0 },
            bytes: floats
                .into_iter()
                .map(f32::to_le_bytes)
                .collect::<Vec<_>>()
                .into_flattened()
                .into(),
            stride: 4 * declared.width,
            ..declared
        })
    }

    fn zeros(index: Integer, accessor: &Accessor) -> Result<Self, ReadError> {
        let error = |cause| Accessor::error(index, cause);
        let component = Component::new(accessor.component_type).map_err(error)?;
        let width = match accessor.shape.to_ascii_uppercase().as_str() {
            "SCALAR" => 1,
            "VEC2" => 2,
            "VEC3" => 3,
            "VEC4" => 4,
            "MAT4" => 16,
            _ => {
                return Err(error(format!(
                    "the type {} does not suit its use",
                    quote(&accessor.shape)
                )));
            }
        };
        Ok(Self {
            index,
            count: accessor.count.0,
            width,
            component,
            unit: component.unit(),
            is_normalized: accessor.normalized,
            bytes: Cow::Borrowed(&[]),
            stride: 0,
            replaced: Vec::new(),
        })
    }

    fn read_sparse(
        &self,
        sparse: &Sparse,
        buffers: &'a Buffers,
    ) -> Result<Vec<SparseElement<'a>>, ReadError> {
        let Sparse { count: Integer(count), indices, values } = sparse;
        let component =
            Component::new(indices.component_type).map_err(|cause| self.error(cause))?;
        let sparse_indices = self.slice(
            buffers.view(indices.buffer_view)?,
            indices.byte_offset,
            count * component.size(),
        )?;
        let elements =
            self.slice(buffers.view(values.buffer_view)?, values.byte_offset, count * self.size())?;
        let mut replaced = Vec::with_capacity(*count);
        for (bytes, element) in
            sparse_indices.chunks(component.size()).zip(elements.chunks(self.size()))
        {
            let mut sparse_index = [0.0];
            component.read(bytes, &mut sparse_index);
            if !(0.0..self.count as f64).contains(&sparse_index[0]) {
                return Err(
                    self.error(format!("the sparse index {} is out of range", sparse_index[0]))
                );
            }
            replaced.push(SparseElement { index: sparse_index[0] as usize, bytes: element });
        }
        replaced.sort_by_key(|sparse| sparse.index);
        Ok(replaced)
    }

    fn slice(
        &self,
        view: &'a [u8],
        Integer(start): Integer,
        length: usize,
    ) -> Result<&'a [u8], ReadError> {
        view.get(start..start + length).ok_or_else(|| {
            let count = self.count;
            let end = start + length;
            let size = view.len();
            self.error(format!("its count of {count} needs {end} bytes, but its view has {size}"))
        })
    }

    /// The size of an element.
    fn size(&self) -> usize {
        self.width * self.component.size()
    }

    pub fn error(&self, cause: impl Into<String>) -> ReadError {
        Accessor::error(self.index, cause)
    }

    pub fn require_width(&self, width: usize) -> Result<(), ReadError> {
        if self.width < width {
            return Err(self.error(format!("it has {} components, but needs {width}", self.width)));
        }
        Ok(())
    }

    pub fn require_count(&self, count: usize) -> Result<(), ReadError> {
        if self.count < count {
            return Err(self.error(format!("it has {} elements, but needs {count}", self.count)));
        }
        Ok(())
    }

    /// The count, for a caller that will allocate so many elements. Fails if no data backs it.
    pub fn backed_count(&self) -> Result<usize, ReadError> {
        if self.bytes.is_empty() && self.count > most_without_view(self.replaced.len()) {
            return Err(self.error(format!("it has a count of {}, but no data", self.count)));
        }
        Ok(self.count)
    }

    /// Treats integers as fractions, as their use demands even where the file does not say so.
    pub fn normalized(self) -> Self {
        Self { is_normalized: true, ..self }
    }

    /// The first `N` components of an element; those that it does not have are zero.
    #[inline]
    pub fn get<const N: usize>(&self, element: usize) -> [f64; N] {
        let bytes = match self.replaced.binary_search_by_key(&element, |sparse| sparse.index) {
            Ok(found) => self.replaced[found].bytes,
            Err(_) if self.bytes.is_empty() => &[],
            Err(_) => &self.bytes[element * self.stride..][..self.size()],
        };
        let mut values = [0.0; N];
        self.component.read(bytes, &mut values);
        if self.is_normalized && self.unit != 1.0 {
            values = values.map(|value| (value / self.unit).max(-1.0));
        }
        values
    }

    /// Every element, as an index.
    pub fn to_indices(&self) -> Result<Vec<u32>, ReadError> {
        let is_unsigned = matches!(self.component, Component::U8 | Component::U16 | Component::U32);
        if !is_unsigned || self.is_normalized || self.width != 1 {
            return Err(self.error("indices must be unsigned integers"));
        }
        Ok((0..self.backed_count()?).map(|nth| self.get::<1>(nth)[0] as u32).collect())
    }
}
