use std::fmt;
use std::ops::{BitAnd, BitOr};

/// A device mask, which is a set of GPUs: bit `i` stands for the GPU at index `i` of
/// [`Gpus`](crate::Gpus).
#[doc(alias("device mask", "node mask", "affinity mask"))]
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct GpuMask(u32);

impl GpuMask {
    /// The most GPUs that can work together.
    pub const CAPACITY: usize = 32;
    /// No GPU.
    pub const NONE: Self = Self(0);

    /// The GPU at `index` alone, or no GPU if the index is 32 or more.
    pub const fn single(index: usize) -> Self {
        if index < Self::CAPACITY { Self(1 << index) } else { Self::NONE }
    }

    /// The first `count` GPUs.
    pub const fn first(count: usize) -> Self {
        if count < Self::CAPACITY { Self((1 << count) - 1) } else { Self(u32::MAX) }
    }

    /// The set with exactly these bits.
    pub const fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    /// One bit per GPU.
    pub const fn bits(self) -> u32 {
        self.0
    }

    /// Whether the GPU at `index` is in the set.
    pub const fn contains(self, index: usize) -> bool {
        self.0 & Self::single(index).0 != 0
    }

    /// How many GPUs are in the set.
    pub const fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// Whether the set has no GPU.
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The indices in the set, lowest first.
    pub fn iter(self) -> impl Iterator<Item = usize> + Clone {
        let end = Self::CAPACITY - self.0.leading_zeros() as usize;
        (0..end).filter(move |&index| self.contains(index))
    }
}

impl From<usize> for GpuMask {
    fn from(index: usize) -> Self {
        Self::single(index)
    }
}

impl FromIterator<usize> for GpuMask {
    fn from_iter<I: IntoIterator<Item = usize>>(indices: I) -> Self {
        indices.into_iter().map(Self::single).fold(Self::NONE, BitOr::bitor)
    }
}

impl BitOr for GpuMask {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for GpuMask {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl fmt::Debug for GpuMask {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holds_all_32_gpus_and_no_more() {
        assert_eq!(GpuMask::first(32).iter().collect::<Vec<_>>(), Vec::from_iter(0..32));
        assert_eq!(GpuMask::from_iter([31, 0, 2]).bits(), 0x8000_0005);
        assert!(GpuMask::single(32).is_empty());
        assert!(!GpuMask::first(32).contains(32));
    }
}
