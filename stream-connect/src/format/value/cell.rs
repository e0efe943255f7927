//! Reads a piece of text as whatever type is wanted of it.

use std::str::FromStr;

use serde::de::value::StrDeserializer;
use serde::de::{Deserializer, Visitor};
use stream_core::Decimal;
use stream_core::time::{Date, Timestamp};

use super::{Mark, Spelling, find_name, is, number, time};
use crate::format::flaw::Flaw;
use crate::format::json::Lenient;

#[derive(Clone, Copy)]
pub(crate) struct Cell<'a> {
    pub(crate) text: &'a str,
    /// Whether it was marked as text, so that it is not NULL where text is wanted.
    pub(crate) literal: bool,
    pub(crate) mark: Mark,
    pub(crate) spelling: &'a Spelling,
}

impl<'a> Cell<'a> {
    pub(crate) fn literal(text: &'a str, spelling: &'a Spelling) -> Self {
        Self { text, literal: true, mark: spelling.mark.unwrap_or(Mark::LikelyPoint), spelling }
    }

    /// The text, for a type that has no way to be NULL.
    fn present(&self) -> Result<&'a str, Flaw> {
        match self.text.trim() {
            text if text.is_empty() || self.spelling.is_null(text) => {
                Err(Flaw::new("the value is missing, and the field is not an `Option`"))
            }
            text => Ok(text),
        }
    }

    #[cold]
    fn respelt_integer<N: TryFrom<i128>>(&self, kind: &str) -> Result<N, Flaw> {
        let number = number::whole(self.present()?, self.mark)?;
        number.try_into().map_err(|_| Flaw::new(format!("it is out of the range of `{kind}`")))
    }

    #[inline]
    fn float<N: FromStr + Into<f64> + Copy>(&self) -> Result<N, Flaw> {
        let number = match self.text.parse::<N>() {
            Ok(number) if self.mark.is_point() || !self.text.contains('.') => number,
            _ => (number::plain(self.present()?, self.mark)?.parse())
                .map_err(|_| Flaw::new("it is not a number"))?,
        };
        if number.into().is_infinite() && self.text.contains(|c: char| c.is_ascii_digit()) {
            return Err(Flaw::new("it is too large for its floating-point type"));
        }
        Ok(number)
    }

    fn boolean(&self) -> Result<bool, Flaw> {
        let text = self.present()?;
        let among = |words: [&str; 6]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
        if among(["true", "1", "t", "yes", "y", "on"]) {
            Ok(true)
        } else if among(["false", "0", "f", "no", "n", "off"]) {
            Ok(false)
        } else {
            Err(Flaw::new("it is not true or false"))
        }
    }

    /// For a type that takes anything. A number is one only if that loses none of its text.
    fn infer<'de, V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        let text = self.text;
        let digits = text.strip_prefix('-').unwrap_or(text).as_bytes();
        let numeric = matches!(digits, [b'1'..=b'9', ..] | [b'0'] | [b'0', b'.', ..]);
        if self.literal {
            visitor.visit_str(text)
        } else if self.spelling.is_null(text) {
            visitor.visit_unit()
        } else if let Ok(truth) = text.parse() {
            visitor.visit_bool(truth)
        } else if let (true, Ok(number)) = (numeric, text.parse()) {
            visitor.visit_i64(number)
        } else if let (true, Ok(number)) = (numeric, text.parse()) {
            visitor.visit_u64(number)
        } else if let (true, Ok(number)) = (numeric && text.contains(['.', ',']), self.float()) {
            visitor.visit_f64(number)
        } else {
            visitor.visit_str(text)
        }
    }

    /// A list, map or struct is JSON within the cell.
    fn nested(&self) -> Result<Lenient<'a>, Flaw> {
        match self.present()? {
            json if json.starts_with(['[', '{']) => Lenient::parse(json, self.spelling),
            _ => Err(Flaw::new("it is not a JSON array or object")),
        }
    }
}

macro_rules! integers {
    ($($method:ident $visit:ident $kind:ty,)*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
            let number = self.text.parse::<$kind>();
            visitor.$visit(number.or_else(|_| self.respelt_integer(stringify!($kind)))?)
        }
    )*};
}

impl<'de> Deserializer<'de> for Cell<'_> {
    type Error = Flaw;

    #[inline]
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        if is::<V::Value, Timestamp>() {
            visitor.visit_i64(time::timestamp(self.present()?, self.spelling)?.as_millis())
        } else if is::<V::Value, Decimal>() {
            self.deserialize_str(visitor)
        } else {
            self.infer(visitor)
        }
    }

    #[inline]
    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        if is::<V::Value, Date>() {
            let text = self.present()?;
            if matches!(text.as_bytes(), [_, _, _, _, b'-', _, _, b'-', _, _]) {
                return visitor.visit_str(text);
            }
            visitor.visit_str(&time::date(text, self.spelling)?.to_string())
        } else if is::<V::Value, Decimal>() {
            let text = self.present()?;
            let number = number::decimal(text, self.mark)?;
            if self.mark.is_point() && text.bytes().all(|b| b.is_ascii_digit() || b == b'.') {
                // Two points group thousands, which the visitor would not know.
                if text.find('.') == text.rfind('.') {
                    return visitor.visit_str(text);
                }
            }
            visitor.visit_str(&number.to_string())
        } else {
            visitor.visit_str(self.text)
        }
    }

    #[inline]
    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        let null = if is::<V::Value, Option<String>>() {
            !self.literal && self.spelling.is_null(self.text)
        } else {
            self.text.is_empty() || self.spelling.is_null(self.text)
        };
        if null { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    integers! {
        deserialize_i8 visit_i8 i8, deserialize_i16 visit_i16 i16, deserialize_i32 visit_i32 i32,
        deserialize_i64 visit_i64 i64, deserialize_i128 visit_i128 i128,
        deserialize_u8 visit_u8 u8, deserialize_u16 visit_u16 u16, deserialize_u32 visit_u32 u32,
        deserialize_u64 visit_u64 u64, deserialize_u128 visit_u128 u128,
    }

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        visitor.visit_f32(self.float()?)
    }

    #[inline]
    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        visitor.visit_f64(self.float()?)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        visitor.visit_bool(self.boolean()?)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Flaw> {
        match find_name(variants, self.text) {
            None if self.text.starts_with('{') => {
                self.nested()?.deserialize_enum(name, variants, visitor)
            }
            variant => visitor.visit_enum(StrDeserializer::new(variant.unwrap_or(self.text))),
        }
    }

    see_through_newtypes!();

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Flaw> {
        self.nested()?.deserialize_struct(name, fields, visitor)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        self.nested()?.deserialize_any(visitor)
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        visitor.visit_unit()
    }

    delegate! {
        deserialize_string() => deserialize_str,
        deserialize_char() => deserialize_str,
        deserialize_identifier() => deserialize_str,
        deserialize_bytes() => deserialize_str,
        deserialize_byte_buf() => deserialize_str,
        deserialize_map() => deserialize_seq,
        deserialize_tuple(usize) => deserialize_seq,
        deserialize_tuple_struct(&'static str, usize) => deserialize_seq,
        deserialize_unit() => deserialize_ignored_any,
        deserialize_unit_struct(&'static str) => deserialize_ignored_any,
    }
}
