//! Learns a record type's fields by watching what its `Deserialize` asks for.

use std::hash::{BuildHasher, RandomState};

use serde::de::value::StrDeserializer;
use serde::de::{DeserializeOwned, DeserializeSeed, Deserializer, MapAccess, Visitor};
use stream_core::Decimal;
use stream_core::time::{Date, Timestamp};

use super::flaw::Flaw;
use super::value::{is, same_name};

#[derive(Clone, Debug)]
pub(crate) struct Field {
    /// Its name and its aliases.
    pub(crate) names: Vec<&'static str>,
    pub(crate) optional: bool,
    pub(crate) kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Bool,
    Integer { min: i64, max: u64 },
    Float { single: bool },
    Decimal,
    Text,
    Timestamp,
    Date,
    Enum(&'static [&'static str]),
    Other,
}

impl Field {
    pub(crate) fn is_fed_by(&self, column: &str) -> bool {
        self.names.iter().any(|name| same_name(name, column))
    }
}

pub(crate) const ALLOW_MISSING: &str = "; `allow_missing_columns()` would read it as `None`";

/// Fails if an `Option` field has no column, since serde would read it as `None` in silence.
pub(crate) fn check_columns(
    fields: &[Field],
    columns: &[String],
    advice: &str,
) -> Result<(), Flaw> {
    let unfed =
        |field: &&Field| field.optional && !columns.iter().any(|name| field.is_fed_by(name));
    fields.iter().find(unfed).map_or(Ok(()), |field| {
        let (name, columns) = (field.names[0], columns.join("`, `"));
        Err(Flaw::new(format!("there is no column `{name}`, only `{columns}`{advice}")).fatal())
    })
}

/// The fields of `T`, if it is a plain struct.
pub(crate) fn fields_of<T: DeserializeOwned>() -> Option<Vec<Field>> {
    // A probe has no values to give, so it always fails. What counts is what it noted.
    probe_fields(|probe| drop(T::deserialize(probe)))
}

fn probe_fields(run: fn(&mut Probe)) -> Option<Vec<Field>> {
    let hasher = RandomState::new();
    let probe = |key| {
        let (kind, hasher) = (Kind::Other, hasher.clone());
        let mut probe = Probe { key, hasher, names: None, identity: 0, optional: false, kind };
        run(&mut probe);
        probe
    };
    let mut fields: Vec<(u64, Field)> = Vec::new();
    for &name in probe(None).names? {
        let Probe { identity, optional, kind, .. } = probe(Some(name));
        match fields.iter_mut().find(|(other, _)| *other == identity) {
            Some((_, field)) => field.names.push(name),
            None => fields.push((identity, Field { names: vec![name], optional, kind })),
        }
    }
    Some(fields.into_iter().map(|(_, field)| field).collect())
}

struct Probe {
    /// The field to ask about.
    key: Option<&'static str>,
    hasher: RandomState,
    names: Option<&'static [&'static str]>,
    /// The same for a field's name and for its aliases.
    identity: u64,
    optional: bool,
    kind: Kind,
}

fn stop<T>() -> Result<T, Flaw> {
    Err(Flaw::new(""))
}

impl<'de> Deserializer<'de> for &mut Probe {
    type Error = Flaw;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Flaw> {
        stop()
    }

    see_through_newtypes!();

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Flaw> {
        self.names = Some(names);
        visitor.visit_map(self)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option
        unit unit_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

impl<'de> MapAccess<'de> for Probe {
    type Error = Flaw;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Flaw> {
        let Some(name) = self.key.take() else { return stop() };
        let key = seed.deserialize(StrDeserializer::<Flaw>::new(name))?;
        // A derived key is an enum with a variant for each field. A hand-written one may be text.
        self.identity = match size_of::<K::Value>() {
            0..=2 => self.hasher.hash_one(std::mem::discriminant(&key)),
            _ => self.hasher.hash_one(name),
        };
        Ok(Some(key))
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Flaw> {
        seed.deserialize(ValueProbe(self))
    }
}

struct ValueProbe<'a>(&'a mut Probe);

macro_rules! kinds {
    ($($method:ident => $kind:expr,)*) => {$(
        fn $method<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Flaw> {
            self.0.kind = $kind;
            stop()
        }
    )*};
}

impl<'de> Deserializer<'de> for ValueProbe<'_> {
    type Error = Flaw;

    kinds! {
        deserialize_any => known::<V::Value>().unwrap_or(Kind::Other),
        deserialize_str => known::<V::Value>().unwrap_or(Kind::Text),
        deserialize_string => Kind::Text,
        deserialize_bool => Kind::Bool,
        deserialize_f32 => Kind::Float { single: true },
        deserialize_f64 => Kind::Float { single: false },
        deserialize_i8 => Kind::Integer { min: i8::MIN.into(), max: i8::MAX as u64 },
        deserialize_i16 => Kind::Integer { min: i16::MIN.into(), max: i16::MAX as u64 },
        deserialize_i32 => Kind::Integer { min: i32::MIN.into(), max: i32::MAX as u64 },
        deserialize_i64 => Kind::Integer { min: i64::MIN, max: i64::MAX as u64 },
        deserialize_u8 => Kind::Integer { min: 0, max: u8::MAX.into() },
        deserialize_u16 => Kind::Integer { min: 0, max: u16::MAX.into() },
        deserialize_u32 => Kind::Integer { min: 0, max: u32::MAX.into() },
        deserialize_u64 => Kind::Integer { min: 0, max: u64::MAX },
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        // A type that is an option of itself would never end.
        if std::mem::replace(&mut self.0.optional, true) {
            return stop();
        }
        visitor.visit_some(self)
    }

    see_through_newtypes!();

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        _: V,
    ) -> Result<V::Value, Flaw> {
        self.0.kind = Kind::Enum(variants);
        stop()
    }

    serde::forward_to_deserialize_any! {
        i128 u128 char bytes byte_buf unit unit_struct seq tuple tuple_struct map struct identifier
        ignored_any
    }
}

fn known<V>() -> Option<Kind> {
    let kinds = [
        (is::<V, Timestamp>(), Kind::Timestamp),
        (is::<V, Date>(), Kind::Date),
        (is::<V, Decimal>(), Kind::Decimal),
    ];
    kinds.into_iter().find_map(|(fits, kind)| fits.then_some(kind))
}
