//! Integers, however JSON spells them.

use serde::{Deserialize, Deserializer, de};

/// An index, size or code. JSON may spell it `3.0` or `3e0`.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Integer(pub usize);

impl<'de> Deserialize<'de> for Integer {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        /// It is low enough that an offset plus a count times a stride cannot overflow.
        const MAX: f64 = (1u64 << 48) as f64;
        let value = f64::deserialize(deserializer)?;
        if value.fract() == 0.0 && (0.0..=MAX).contains(&value) {
            return Ok(Self(value as usize));
        }
        Err(de::Error::custom(format!("{value:?} is not a possible index or count")))
    }
}
