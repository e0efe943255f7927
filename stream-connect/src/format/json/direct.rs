//! serde_json's own reading, held back from the two things that it would get wrong in silence:
//! skipping a key that is a field's name in another case, and rounding a `Decimal` through `f64`.

use std::fmt;

use serde::de::value::BorrowedStrDeserializer;
use serde::de::{
    DeserializeOwned, DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, Visitor,
};
use serde_json::de::StrRead;
use serde_json::value::RawValue;
use stream_core::time::Timestamp;

use super::Lenient;
use crate::format::value::{Spelling, is, same_name};

/// A number of up to this many digits survives `f64`.
const EXACT_DIGITS: usize = 15;

#[inline]
pub(super) fn read<T: DeserializeOwned>(line: &str, spelling: &Spelling) -> Option<T> {
    let mut json = serde_json::Deserializer::from_str(line);
    let value = T::deserialize(Record { json: &mut json, line, spelling }).ok()?;
    json.end().ok().map(|()| value)
}

fn has_long_number(line: &str) -> bool {
    let mut digits = 0;
    line.bytes().any(|byte| {
        digits =
            if byte.is_ascii_digit() { digits + 1 } else { digits * usize::from(byte == b'.') };
        digits > EXACT_DIGITS
    })
}

/// Whether `V` is known to hold no `Decimal`.
#[inline]
fn is_plain<V>() -> bool {
    macro_rules! any_of {
        ($($kind:ty)*) => { $(is::<V, $kind>() || is::<V, Option<$kind>>())||* };
    }
    any_of!(String i64 u64 i32 u32 i16 u16 i8 u8 usize f64 f32 bool Timestamp Vec<String>)
}

struct Record<'a, 'de> {
    json: &'a mut serde_json::Deserializer<StrRead<'de>>,
    line: &'de str,
    spelling: &'a Spelling,
}

macro_rules! unless_rounded {
    ($($method:ident($($name:ident: $kind:ty),*))*) => {$(
        fn $method<V: Visitor<'de>>(self, $($name: $kind,)* visitor: V) -> serde_json::Result<V::Value> {
            if has_long_number(self.line) {
                return Err(Error::custom("may be rounded"));
            }
            self.json.$method($($name,)* visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Record<'_, 'de> {
    type Error = serde_json::Error;

    #[inline]
    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> serde_json::Result<V::Value> {
        let Self { json, line, spelling } = self;
        json.deserialize_map(Watched {
            inner: visitor,
            fields,
            line,
            spelling,
            key: "",
            long: None,
        })
    }

    see_through_newtypes!();

    unless_rounded! {
        deserialize_any() deserialize_option()
        deserialize_enum(name: &'static str, variants: &'static [&'static str])
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit
        unit_struct seq tuple tuple_struct map identifier ignored_any
    }
}

/// Wraps first a struct's visitor, and then the entries that it is given.
struct Watched<'a, 'de, Inner> {
    inner: Inner,
    fields: &'static [&'static str],
    line: &'de str,
    spelling: &'a Spelling,
    key: &'de str,
    /// Whether the line has a long number, once that has been asked.
    long: Option<bool>,
}

impl<'de, V: Visitor<'de>> Visitor<'de> for Watched<'_, 'de, V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.expecting(f)
    }

    #[inline]
    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<V::Value, A::Error> {
        let Self { inner, fields, line, spelling, key, long } = self;
        inner.visit_map(Watched { inner: entries, fields, line, spelling, key, long })
    }
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Watched<'_, 'de, A> {
    type Error = A::Error;

    #[inline]
    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        let Some(key) = self.inner.next_key()? else { return Ok(None) };
        self.key = key;
        seed.deserialize(BorrowedStrDeserializer::new(key)).map(Some)
    }

    #[inline]
    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        if is::<V::Value, IgnoredAny>() {
            if self.fields.iter().any(|field| same_name(field, self.key)) {
                return Err(Error::custom("is a field in another spelling"));
            }
        } else if !is_plain::<V::Value>()
            && *self.long.get_or_insert_with(|| has_long_number(self.line))
        {
            let raw: &RawValue = self.inner.next_value()?;
            return seed.deserialize(Lenient::new(raw, self.spelling)).map_err(Error::custom);
        }
        self.inner.next_value_seed(seed)
    }
}
