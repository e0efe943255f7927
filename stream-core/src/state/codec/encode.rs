//! From values to bytes.

use hashbrown::HashMap;
use serde::ser::{self, Serialize};

use super::{CodecError, MAX_DEPTH, tag};

type Outcome = Result<(), CodecError>;

/// Writes a run of values. Field and variant names are spelt out once per run.
#[derive(Default)]
pub(crate) struct Encoder {
    bytes: Vec<u8>,
    /// By address and length, which is quicker than by text. A name at two addresses is spelt twice.
    names: HashMap<(usize, usize), usize>,
    depth: usize,
}

impl Encoder {
    pub(crate) fn append(&mut self, value: &impl Serialize) -> Outcome {
        value.serialize(self)
    }

    pub(crate) fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    fn tag(&mut self, tag: u8) -> Outcome {
        self.bytes.push(tag);
        Ok(())
    }

    fn number(&mut self, tag: u8, mut number: u128) -> Outcome {
        self.bytes.push(tag);
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.tag(number as u8)
    }

    fn block(&mut self, tag: u8, bytes: &[u8]) -> Outcome {
        self.number(tag, bytes.len() as u128)?;
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    fn name(&mut self, name: &'static str) -> Outcome {
        let count = self.names.len();
        match *self.names.entry((name.as_ptr().addr(), name.len())).or_insert(count) {
            known if known < count => self.number(tag::KNOWN_NAME, known as u128),
            _ => self.block(tag::NEW_NAME, name.as_bytes()),
        }
    }

    fn variant(&mut self, name: &'static str) -> Outcome {
        self.tag(tag::VARIANT)?;
        self.name(name)
    }

    fn open(&mut self, tag: u8) -> Result<&mut Self, CodecError> {
        self.tag(tag)?;
        Ok(self)
    }

    fn nested<T: Serialize + ?Sized>(&mut self, value: &T) -> Outcome {
        if self.depth == MAX_DEPTH {
            return Err(CodecError::too_deep());
        }
        self.depth += 1;
        let outcome = value.serialize(&mut *self);
        self.depth -= 1;
        outcome
    }
}

macro_rules! widen {
    ($wide:ident: $($method:ident($narrow:ty)),*) => {$(
        fn $method(self, value: $narrow) -> Outcome {
            self.$wide(value.into())
        }
    )*};
}

impl ser::Serializer for &mut Encoder {
    type Ok = ();
    type Error = CodecError;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    fn is_human_readable(&self) -> bool {
        false
    }

    widen!(serialize_u128: serialize_u8(u8), serialize_u16(u16), serialize_u32(u32), serialize_u64(u64));
    widen!(serialize_i128: serialize_i8(i8), serialize_i16(i16), serialize_i32(i32), serialize_i64(i64));

    fn serialize_u128(self, value: u128) -> Outcome {
        self.number(tag::UNSIGNED, value)
    }

    fn serialize_i128(self, value: i128) -> Outcome {
        match u128::try_from(value) {
            Ok(unsigned) => self.number(tag::UNSIGNED, unsigned),
            Err(_) => self.number(tag::NEGATIVE, (!value).cast_unsigned()),
        }
    }

    fn serialize_bool(self, value: bool) -> Outcome {
        self.tag(if value { tag::TRUE } else { tag::FALSE })
    }

    fn serialize_f32(self, value: f32) -> Outcome {
        self.open(tag::F32)?.bytes.extend(value.to_le_bytes());
        Ok(())
    }

    fn serialize_f64(self, value: f64) -> Outcome {
        self.open(tag::F64)?.bytes.extend(value.to_le_bytes());
        Ok(())
    }

    fn serialize_char(self, value: char) -> Outcome {
        self.serialize_str(value.encode_utf8(&mut [0; 4]))
    }

    fn serialize_str(self, value: &str) -> Outcome {
        self.block(tag::TEXT, value.as_bytes())
    }

    fn serialize_bytes(self, value: &[u8]) -> Outcome {
        self.block(tag::BYTES, value)
    }

    fn serialize_none(self) -> Outcome {
        self.tag(tag::NONE)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Outcome {
        self.open(tag::SOME)?.nested(value)
    }

    fn serialize_unit(self) -> Outcome {
        self.tag(tag::UNIT)
    }

    fn serialize_unit_struct(self, _: &'static str) -> Outcome {
        self.tag(tag::UNIT)
    }

    fn serialize_unit_variant(self, _: &'static str, _: u32, variant: &'static str) -> Outcome {
        self.name(variant)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        value: &T,
    ) -> Outcome {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Outcome {
        self.variant(variant)?;
        self.nested(value)
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Self, CodecError> {
        self.open(tag::SEQUENCE)
    }

    fn serialize_tuple(self, _: usize) -> Result<Self, CodecError> {
        self.open(tag::SEQUENCE)
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Result<Self, CodecError> {
        self.open(tag::SEQUENCE)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Self, CodecError> {
        self.variant(variant)?;
        self.open(tag::SEQUENCE)
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Self, CodecError> {
        self.open(tag::MAP)
    }

    fn serialize_struct(self, _: &'static str, _: usize) -> Result<Self, CodecError> {
        self.open(tag::MAP)
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Self, CodecError> {
        self.variant(variant)?;
        self.open(tag::MAP)
    }
}

/// Implements a compound serializer whose methods each write a value, after its name if it has one.
macro_rules! compound {
    ($serializer:ident: $($method:ident($($name:ident)?)),*) => {
        impl ser::$serializer for &mut Encoder {
            type Ok = ();
            type Error = CodecError;

            $(fn $method<T: Serialize + ?Sized>(&mut self, $($name: &'static str,)? value: &T) -> Outcome {
                $(self.name($name)?;)?
                self.nested(value)
            })*

            fn end(self) -> Outcome {
                self.tag(tag::END)
            }
        }
    };
}

compound!(SerializeSeq: serialize_element());
compound!(SerializeTuple: serialize_element());
compound!(SerializeTupleStruct: serialize_field());
compound!(SerializeTupleVariant: serialize_field());
compound!(SerializeMap: serialize_key(), serialize_value());
compound!(SerializeStruct: serialize_field(name));
compound!(SerializeStructVariant: serialize_field(name));
