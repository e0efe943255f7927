//! Takes a record apart into named columns, for CSV, databases and keys.

use std::borrow::Cow;
use std::fmt::Display;

use serde::ser::{self, Impossible, Serialize, Serializer};
use stream_core::time::Timestamp;
use stream_core::{Error, ErrorKind, Result};

use super::flaw::Flaw;
use super::value::is;

/// One column's value. A list, map or struct is text that holds JSON.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Value {
    Null,
    Bool(bool),
    /// A number's digits, which lose nothing on the way.
    Number(String),
    Time(Timestamp),
    Text(String),
}

impl Value {
    /// The value as text, unless it is NULL.
    pub(crate) fn text(&self) -> Option<Cow<'_, str>> {
        match self {
            Self::Null => None,
            Self::Bool(truth) => Some(if *truth { "true" } else { "false" }.into()),
            Self::Time(time) => Some(time.to_string().into()),
            Self::Number(text) | Self::Text(text) => Some(text.into()),
        }
    }
}

/// A record's columns. Those of a tuple are named `f0`, `f1` and so on, as is a lone value.
#[derive(Debug, Default)]
pub(crate) struct Row {
    pub(crate) names: Vec<Cow<'static, str>>,
    pub(crate) values: Vec<Value>,
}

impl Row {
    /// Replaces the columns with those of `record`.
    pub(crate) fn fill<T: Serialize + ?Sized>(&mut self, record: &T) -> Result<()> {
        self.names.clear();
        self.values.clear();
        let filled = match record.serialize(&mut *self) {
            Err(_) if self.names.is_empty() => self.push_unnamed(record),
            filled => filled,
        };
        filled.map_err(|flaw| Error::new(ErrorKind::Data, format!("cannot write a record: {flaw}")))
    }

    fn push<T: Serialize + ?Sized>(
        &mut self,
        name: Cow<'static, str>,
        value: &T,
    ) -> Result<(), Flaw> {
        let value = value_of(value).map_err(|flaw| flaw.in_field(&name));
        self.names.push(name);
        self.values.push(value?);
        Ok(())
    }

    fn push_unnamed<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Flaw> {
        self.push(format!("f{}", self.names.len()).into(), value)
    }
}

pub(crate) fn value_of<T: Serialize + ?Sized>(value: &T) -> Result<Value, Flaw> {
    let as_json = |_| serde_json::to_string(value).map(Value::Text).map_err(ser::Error::custom);
    value.serialize(Scalar).or_else(as_json)
}

/// Writes `Serializer` methods for the shapes that the caller must handle in another way.
macro_rules! decline {
    ($($method:ident $(<$value:ident>)? ($($argument:ty),*) -> $output:ty;)*) => {$(
        fn $method $(<$value: Serialize + ?Sized>)? (self, $(_: $argument),*) -> Result<$output, Flaw> {
            Err(Flaw::new(""))
        }
    )*};
}

type Name = &'static str;

impl Serializer for &mut Row {
    type Ok = ();
    type Error = Flaw;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeTupleVariant = Impossible<(), Flaw>;
    type SerializeStructVariant = Impossible<(), Flaw>;

    fn serialize_struct(self, _: Name, _: usize) -> Result<Self, Flaw> {
        Ok(self)
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Self, Flaw> {
        Ok(self)
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Self, Flaw> {
        Ok(self)
    }

    fn serialize_tuple(self, _: usize) -> Result<Self, Flaw> {
        Ok(self)
    }

    fn serialize_tuple_struct(self, _: Name, _: usize) -> Result<Self, Flaw> {
        Ok(self)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: Name,
        inner: &T,
    ) -> Result<(), Flaw> {
        inner.serialize(self)
    }

    decline! {
        serialize_bool(bool) -> (); serialize_char(char) -> (); serialize_str(&str) -> ();
        serialize_i8(i8) -> (); serialize_i16(i16) -> (); serialize_i32(i32) -> ();
        serialize_u8(u8) -> (); serialize_u16(u16) -> (); serialize_u32(u32) -> ();
        serialize_i64(i64) -> (); serialize_u64(u64) -> (); serialize_bytes(&[u8]) -> ();
        serialize_f32(f32) -> (); serialize_f64(f64) -> ();
        serialize_none() -> (); serialize_some<T>(&T) -> ();
        serialize_unit() -> (); serialize_unit_struct(Name) -> ();
        serialize_unit_variant(Name, u32, Name) -> ();
        serialize_newtype_variant<T>(Name, u32, Name, &T) -> ();
        serialize_tuple_variant(Name, u32, Name, usize) -> Self::SerializeTupleVariant;
        serialize_struct_variant(Name, u32, Name, usize) -> Self::SerializeStructVariant;
    }
}

macro_rules! unnamed_columns {
    ($($shape:ident $method:ident,)*) => {$(
        impl ser::$shape for &mut Row {
            type Ok = ();
            type Error = Flaw;

            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Flaw> {
                self.push_unnamed(value)
            }

            fn end(self) -> Result<(), Flaw> {
                Ok(())
            }
        }
    )*};
}

unnamed_columns! {
    SerializeSeq serialize_element,
    SerializeTuple serialize_element,
    SerializeTupleStruct serialize_field,
}

impl ser::SerializeStruct for &mut Row {
    type Ok = ();
    type Error = Flaw;

    fn serialize_field<T: Serialize + ?Sized>(
        &mut self,
        name: Name,
        value: &T,
    ) -> Result<(), Flaw> {
        self.push(name.into(), value)
    }

    /// Every row must have every column.
    fn skip_field(&mut self, name: Name) -> Result<(), Flaw> {
        self.push(name.into(), &())
    }

    fn end(self) -> Result<(), Flaw> {
        Ok(())
    }
}

impl ser::SerializeMap for &mut Row {
    type Ok = ();
    type Error = Flaw;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Flaw> {
        self.names.push(value_of(key)?.text().unwrap_or_default().into_owned().into());
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Flaw> {
        self.values.push(value_of(value)?);
        Ok(())
    }

    fn end(self) -> Result<(), Flaw> {
        Ok(())
    }
}

struct Scalar;

macro_rules! numbers {
    ($($method:ident $kind:ty,)*) => {$(
        fn $method(self, number: $kind) -> Result<Value, Flaw> {
            Ok(Value::Number(format!("{number:?}")))
        }
    )*};
}

impl Serializer for Scalar {
    type Ok = Value;
    type Error = Flaw;
    type SerializeSeq = Impossible<Value, Flaw>;
    type SerializeTuple = Self::SerializeSeq;
    type SerializeTupleStruct = Self::SerializeSeq;
    type SerializeTupleVariant = Self::SerializeSeq;
    type SerializeMap = Self::SerializeSeq;
    type SerializeStruct = Self::SerializeSeq;
    type SerializeStructVariant = Self::SerializeSeq;

    numbers! {
        serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64,
        serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64,
        serialize_i128 i128, serialize_u128 u128, serialize_f32 f32, serialize_f64 f64,
    }

    fn serialize_bool(self, truth: bool) -> Result<Value, Flaw> {
        Ok(Value::Bool(truth))
    }

    fn serialize_char(self, letter: char) -> Result<Value, Flaw> {
        Ok(Value::Text(letter.into()))
    }

    fn serialize_str(self, text: &str) -> Result<Value, Flaw> {
        Ok(Value::Text(text.to_owned()))
    }

    fn collect_str<T: Display + ?Sized>(self, value: &T) -> Result<Value, Flaw> {
        let text = value.to_string();
        if is::<T, Timestamp>() {
            return text.parse().map(Value::Time).map_err(ser::Error::custom);
        }
        Ok(Value::Text(text))
    }

    fn serialize_none(self) -> Result<Value, Flaw> {
        Ok(Value::Null)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, inner: &T) -> Result<Value, Flaw> {
        inner.serialize(self)
    }

    fn serialize_unit(self) -> Result<Value, Flaw> {
        Ok(Value::Null)
    }

    fn serialize_unit_struct(self, _: Name) -> Result<Value, Flaw> {
        Ok(Value::Null)
    }

    fn serialize_unit_variant(self, _: Name, _: u32, variant: Name) -> Result<Value, Flaw> {
        self.serialize_str(variant)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: Name,
        inner: &T,
    ) -> Result<Value, Flaw> {
        inner.serialize(self)
    }

    decline! {
        serialize_bytes(&[u8]) -> Value;
        serialize_newtype_variant<T>(Name, u32, Name, &T) -> Value;
        serialize_seq(Option<usize>) -> Self::SerializeSeq;
        serialize_map(Option<usize>) -> Self::SerializeSeq;
        serialize_tuple(usize) -> Self::SerializeSeq;
        serialize_struct(Name, usize) -> Self::SerializeSeq;
        serialize_tuple_struct(Name, usize) -> Self::SerializeSeq;
        serialize_tuple_variant(Name, u32, Name, usize) -> Self::SerializeSeq;
        serialize_struct_variant(Name, u32, Name, usize) -> Self::SerializeSeq;
    }
}
