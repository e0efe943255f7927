//! Reads JSON with numbers kept as text, so that they can be exact, and with a cell's leniency.

use std::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{
    Deserialize, DeserializeOwned, DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess,
    Visitor,
};
use serde_json::value::RawValue;
use stream_core::Decimal;
use stream_core::time::{Date, Timestamp};

use super::{bytes, check_depth};
use crate::format::flaw::Flaw;
use crate::format::value::{Cell, Mark, Spelling, find_name, is};

/// One well-formed JSON value.
#[derive(Clone, Copy)]
pub(crate) struct Lenient<'a> {
    json: &'a str,
    spelling: &'a Spelling,
}

impl<'a> Lenient<'a> {
    pub(crate) fn new(raw: &'a RawValue, spelling: &'a Spelling) -> Self {
        Self { json: raw.get(), spelling }
    }

    pub(crate) fn parse(text: &'a str, spelling: &'a Spelling) -> Result<Self, Flaw> {
        check_depth(text)?;
        // Files that were joined end to end have a byte-order mark at each seam.
        let raw = serde_json::from_str(text.trim_start_matches('\u{feff}'));
        raw.map(|raw| Self::new(raw, spelling)).map_err(|cause| {
            let message = cause.to_string();
            let (what, _) = message.split_once(" at line ").unwrap_or((&message, ""));
            let hint = match text.trim() {
                "[" | "{" => "; each value must be whole on one line",
                _ => "",
            };
            let reason = format!("it is not JSON: {what} at byte {}{hint}", cause.column());
            Flaw::new(reason).with_value(text)
        })
    }

    pub(crate) fn read<T: DeserializeOwned>(self) -> Result<T, Flaw> {
        T::deserialize(self).map_err(|flaw| self.blame(flaw))
    }

    fn blame(self, flaw: Flaw) -> Flaw {
        let unquoted = self.json.strip_prefix('"').and_then(|text| text.strip_suffix('"'));
        flaw.with_value(unquoted.unwrap_or(self.json))
    }

    fn with_cell<R>(self, read: impl FnOnce(Cell<'_>) -> Result<R, Flaw>) -> Result<R, Flaw> {
        if self.json == "null" {
            Err(Flaw::new("the value is missing, and the field is not an `Option`"))
        } else if self.json.starts_with('"') {
            read(Cell::literal(&self.parts::<String>()?, self.spelling))
        } else if self.spelling.marks_bytes
            && let Some(text) = bytes::as_text(self.json)
        {
            read(Cell::literal(&text?, self.spelling))
        } else {
            read(Cell { mark: Mark::Point, ..Cell::literal(self.json, self.spelling) })
        }
    }

    pub(crate) fn parts<P: Deserialize<'a>>(self) -> Result<P, Flaw> {
        serde_json::from_str(self.json).map_err(Flaw::custom)
    }

    /// The entries of an object, under the names of the `fields` that they stand for.
    fn entries(self, fields: &[&'static str]) -> Result<Entries<'a>, Flaw> {
        let Pairs(mut pairs) = self.parts()?;
        let unmatched = |field: &&str| pairs.iter().all(|(key, _)| key != field);
        let unmatched: Vec<_> = fields.iter().copied().filter(unmatched).collect();
        for (key, _) in pairs.iter_mut().filter(|(key, _)| !fields.contains(&key.as_str())) {
            if let Some(field) = find_name(&unmatched, key) {
                field.clone_into(key);
            }
        }
        Ok(Entries { pairs: pairs.into_iter(), current: None, spelling: self.spelling })
    }
}

impl<'de> Deserializer<'de> for Lenient<'_> {
    type Error = Flaw;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        if is::<V::Value, Timestamp>() || is::<V::Value, Decimal>() {
            return self.with_cell(|cell| cell.deserialize_any(visitor));
        }
        match self.json.as_bytes().first() {
            Some(b'{') => visitor.visit_map(self.entries(&[])?),
            Some(b'[') => {
                let items = self.parts::<Vec<_>>()?.into_iter().enumerate();
                let mut items = Items { items, spelling: self.spelling };
                let value = visitor.visit_seq(&mut items)?;
                match items.items.len() {
                    0 => Ok(value),
                    extra => Err(Flaw::new(format!("the array has {extra} items too many"))),
                }
            }
            _ => self.parts::<serde_json::Value>()?.deserialize_any(visitor).map_err(Flaw::custom),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        let text = self.json.strip_prefix('"').and_then(|text| text.strip_suffix('"'));
        // For a type that could hold the text, such as a string, "NA" is a value like another.
        macro_rules! option_of {
            ($($kind:ty)*) => { $(is::<V::Value, Option<$kind>>())||* };
        }
        let holds_no_text =
            option_of!(i8 i16 i32 i64 u8 u16 u32 u64 usize f32 f64 bool Decimal Date Timestamp);
        if self.json == "null" || holds_no_text && text.is_some_and(|t| self.spelling.is_null(t)) {
            visitor.visit_none()
        } else {
            visitor.visit_some(self)
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Flaw> {
        match self.json.as_bytes().first() {
            Some(b'{') => visitor.visit_map(self.entries(fields)?),
            Some(b'"') => self.with_cell(|cell| cell.deserialize_struct("", fields, visitor)),
            Some(b'[') => Err(Flaw::new("it is an array, where one object is wanted")),
            _ => Err(Flaw::new("it is not a JSON object")),
        }
    }

    /// A database may hand over a column of JSON as text.
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        if self.json.starts_with('"') {
            return self.with_cell(|cell| cell.deserialize_seq(visitor));
        }
        self.deserialize_any(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Flaw> {
        if self.json.starts_with('{') {
            return visitor.visit_enum(MapAccessDeserializer::new(self.entries(variants)?));
        }
        self.with_cell(|cell| cell.deserialize_enum(name, variants, visitor))
    }

    see_through_newtypes!();

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        visitor.visit_unit()
    }

    scalars_from!(with_cell);

    delegate! {
        deserialize_map() => deserialize_seq,
        deserialize_tuple(usize) => deserialize_seq,
        deserialize_tuple_struct(&'static str, usize) => deserialize_seq,
    }

    serde::forward_to_deserialize_any!(bytes byte_buf unit unit_struct);
}

/// An object's entries in their order, with any repeats.
struct Pairs<'a>(Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for Pairs<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Pairs<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut entries: A) -> Result<Self, A::Error> {
        while let Some(pair) = entries.next_entry()? {
            self.0.push(pair);
        }
        Ok(self)
    }
}

struct Entries<'a> {
    pairs: std::vec::IntoIter<(String, &'a RawValue)>,
    current: Option<(String, &'a RawValue)>,
    spelling: &'a Spelling,
}

impl<'de> MapAccess<'de> for Entries<'_> {
    type Error = Flaw;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Flaw> {
        self.current = self.pairs.next();
        let key = self.current.as_ref().map(|(key, _)| Cell::literal(key, self.spelling));
        key.map(|key| seed.deserialize(key)).transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Flaw> {
        let (key, raw) = self.current.take().ok_or_else(|| Flaw::new("a value has no key"))?;
        let value = Lenient::new(raw, self.spelling);
        seed.deserialize(value).map_err(|flaw| value.blame(flaw).in_field(key))
    }
}

struct Items<'a> {
    items: std::iter::Enumerate<std::vec::IntoIter<&'a RawValue>>,
    spelling: &'a Spelling,
}

impl<'de> SeqAccess<'de> for Items<'_> {
    type Error = Flaw;

    fn next_element_seed<V: DeserializeSeed<'de>>(
        &mut self,
        seed: V,
    ) -> Result<Option<V::Value>, Flaw> {
        let Some((index, raw)) = self.items.next() else { return Ok(None) };
        let value = Lenient::new(raw, self.spelling);
        seed.deserialize(value).map(Some).map_err(|flaw| value.blame(flaw).in_field(index))
    }
}
