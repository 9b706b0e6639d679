//! The values of a rig file. Each checks itself as it is read, so that an error has its line.

use std::fmt;
use std::marker::PhantomData;

use serde::Deserialize;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Deserializer, Error, IntoDeserializer, MapAccess, SeqAccess, Visitor};

/// A number from `LEAST` millionths to `MOST`.
#[derive(Clone, Copy)]
pub struct Number<const LEAST: u32, const MOST: u32>(pub f64);

pub type Positive = Number<1, 1_000_000>;
pub type Amount = Number<0, 1_000_000>;
pub type Fraction = Number<0, 1>;

/// A whole number from `LEAST` to `MOST`.
#[derive(Clone, Copy)]
pub struct Whole<const LEAST: u32, const MOST: u32>(pub u32);

/// A list, or a value that stands for a list of one.
pub struct Several<T>(pub Vec<T>);

struct Expecting<T>(PhantomData<T>);

impl<const LEAST: u32, const MOST: u32> Visitor<'_> for Expecting<Number<LEAST, MOST>> {
    type Value = Number<LEAST, MOST>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a number from {} to {MOST}", f64::from(LEAST) / 1e6)
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Self::Value, E> {
        if (f64::from(LEAST) / 1e6..=f64::from(MOST)).contains(&value) {
            return Ok(Number(value));
        }
        Err(E::custom(format!("{value:?} is not {}", &self as &dyn serde::de::Expected)))
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Self::Value, E> {
        self.visit_f64(value as f64)
    }
}

impl<const LEAST: u32, const MOST: u32> Visitor<'_> for Expecting<Whole<LEAST, MOST>> {
    type Value = Whole<LEAST, MOST>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a whole number from {LEAST} to {MOST}")
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Self::Value, E> {
        let whole = u32::try_from(value).ok().filter(|value| (LEAST..=MOST).contains(value));
        let expected: &dyn serde::de::Expected = &self;
        whole.map(Whole).ok_or_else(|| E::custom(format!("{value} is not {expected}")))
    }
}

impl<'de, T: Deserialize<'de>> Visitor<'de> for Expecting<Several<T>> {
    type Value = Several<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number or a table, or a list of them")
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Self::Value, E> {
        Ok(Several(vec![T::deserialize(value.into_deserializer())?]))
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Self::Value, E> {
        Ok(Several(vec![T::deserialize(value.into_deserializer())?]))
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
        Ok(Several(vec![T::deserialize(MapAccessDeserializer::new(map))?]))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Self::Value, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(list)).map(Several)
    }
}

impl<'de, const LEAST: u32, const MOST: u32> Deserialize<'de> for Number<LEAST, MOST> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(Expecting::<Self>(PhantomData))
    }
}

impl<'de, const LEAST: u32, const MOST: u32> Deserialize<'de> for Whole<LEAST, MOST> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(Expecting::<Self>(PhantomData))
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Several<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(Expecting::<Self>(PhantomData))
    }
}
