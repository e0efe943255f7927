//! From bytes to values.
//!
//! The methods that serde calls are instantiated for every user type, so each reads only the shape
//! that its type expects, and leaves the parsing to functions that are compiled once.

use serde::de::value::BorrowedStrDeserializer;
use serde::de::{self, Deserialize, DeserializeSeed, Visitor};

use super::{CodecError, MAX_DEPTH, tag};

type Outcome<T> = Result<T, CodecError>;

/// Reads the run of values that one `Encoder` wrote.
pub(crate) struct Decoder<'de> {
    rest: &'de [u8],
    names: Vec<&'de str>,
    /// The latest field or variant name, for error messages.
    field: &'de str,
    depth: usize,
}

impl<'de> Decoder<'de> {
    pub(crate) fn new(bytes: &'de [u8]) -> Self {
        Self { rest: bytes, names: Vec::new(), field: "", depth: 0 }
    }

    pub(crate) fn is_done(&self) -> bool {
        self.rest.is_empty()
    }

    pub(crate) fn next<T: Deserialize<'de>>(&mut self) -> Outcome<T> {
        self.field = "";
        T::deserialize(&mut *self).map_err(|error| self.locate(error))
    }

    #[cold]
    fn locate(&self, error: CodecError) -> CodecError {
        match self.field {
            "" => error,
            field => CodecError::new(format_args!("{error}, at or after `{field}`")),
        }
    }

    fn take(&mut self, count: usize) -> Outcome<&'de [u8]> {
        self.rest.split_off(..count).ok_or_else(|| CodecError::new("the data ends too soon"))
    }

    fn array<const N: usize>(&mut self) -> Outcome<[u8; N]> {
        self.take(N).map(|bytes| std::array::from_fn(|index| bytes[index]))
    }

    fn byte(&mut self) -> Outcome<u8> {
        Ok(self.take(1)?[0])
    }

    /// Consumes the next byte if it is `tag`.
    fn eat(&mut self, tag: u8) -> bool {
        self.rest.first() == Some(&tag) && self.rest.split_off_first().is_some()
    }

    fn expect(&mut self, tag: u8, expected: &dyn de::Expected) -> Outcome<()> {
        if self.eat(tag) { Ok(()) } else { Err(self.mismatch(expected)) }
    }

    #[cold]
    fn mismatch(&self, expected: &dyn de::Expected) -> CodecError {
        let found = match self.rest.first().copied() {
            Some(tag::SEQUENCE) => "a sequence",
            Some(tag::MAP) => "a struct or map",
            Some(tag::NONE | tag::SOME) => "an Option",
            Some(tag::TEXT) => "text",
            Some(tag::UNSIGNED | tag::NEGATIVE | tag::F32 | tag::F64) => "a number",
            _ => "another kind of value",
        };
        de::Error::invalid_type(de::Unexpected::Other(found), expected)
    }

    fn number(&mut self) -> Outcome<u128> {
        let mut number = 0;
        for shift in (0..128).step_by(7) {
            let byte = self.byte()?;
            number |= u128::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(CodecError::new("a number is too long"))
    }

    fn count(&mut self) -> Outcome<usize> {
        usize::try_from(self.number()?).map_err(CodecError::new)
    }

    fn block(&mut self) -> Outcome<&'de [u8]> {
        self.count().and_then(|length| self.take(length))
    }

    fn utf8(&mut self) -> Outcome<&'de str> {
        str::from_utf8(self.block()?).map_err(CodecError::new)
    }

    /// Text, or a field or variant name.
    fn text(&mut self, expected: &dyn de::Expected) -> Outcome<&'de str> {
        if self.eat(tag::TEXT) {
            return self.utf8();
        }
        if self.eat(tag::NEW_NAME) {
            self.field = self.utf8()?;
            self.names.push(self.field);
        } else {
            self.expect(tag::KNOWN_NAME, expected)?;
            let index = self.count()?;
            self.field = self.names.get(index).ok_or_else(|| CodecError::new("an unknown name"))?;
        }
        Ok(self.field)
    }

    fn descend(&mut self) -> Outcome<()> {
        self.depth += 1;
        // An empty container at the encoder's limit counts one level more here.
        if self.depth > MAX_DEPTH + 1 { Err(CodecError::too_deep()) } else { Ok(()) }
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.descend()?;
        let value = read(self);
        self.depth -= 1;
        value
    }

    fn open(&mut self, tag: u8, expected: &dyn de::Expected) -> Outcome<()> {
        self.expect(tag, expected)?;
        self.descend()
    }

    fn close(&mut self) -> Outcome<()> {
        self.depth -= 1;
        let too_long = || CodecError::new("the saved value has more parts than the type");
        self.eat(tag::END).then_some(()).ok_or_else(too_long)
    }

    fn at_end(&self) -> bool {
        self.rest.first() == Some(&tag::END)
    }
}

impl<'de> de::Deserializer<'de> for &mut Decoder<'de> {
    type Error = CodecError;

    fn is_human_readable(&self) -> bool {
        false
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self.rest.first().copied() {
            Some(tag::SEQUENCE) => return self.deserialize_seq(visitor),
            Some(tag::MAP) => return self.deserialize_map(visitor),
            Some(tag::NONE | tag::SOME) => return self.deserialize_option(visitor),
            Some(tag::TEXT | tag::NEW_NAME | tag::KNOWN_NAME) => {
                return self.deserialize_str(visitor);
            }
            _ => {}
        }
        match self.byte()? {
            tag::UNIT => visitor.visit_unit(),
            tag::FALSE => visitor.visit_bool(false),
            tag::TRUE => visitor.visit_bool(true),
            tag::UNSIGNED => match self.number()? {
                small if small <= u64::MAX.into() => visitor.visit_u64(small as u64),
                large => visitor.visit_u128(large),
            },
            tag::NEGATIVE => match !self.number()?.cast_signed() {
                small if small >= i64::MIN.into() => visitor.visit_i64(small as i64),
                large => visitor.visit_i128(large),
            },
            tag::F32 => visitor.visit_f32(f32::from_le_bytes(self.array()?)),
            tag::F64 => visitor.visit_f64(f64::from_le_bytes(self.array()?)),
            tag::BYTES => visitor.visit_borrowed_bytes(self.block()?),
            // Serde's buffer for `flatten` and untagged enums knows a variant as a map of one entry.
            tag::VARIANT => {
                self.nested(|decoder| visitor.visit_map(OneEntry { decoder, key_read: false }))
            }
            other => Err(CodecError::new(format_args!("an unknown tag {other}"))),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        if self.eat(tag::NONE) {
            return visitor.visit_none();
        }
        // Without the tag, the value was saved before its field became optional.
        self.eat(tag::SOME);
        self.nested(|decoder| visitor.visit_some(decoder))
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Outcome<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        self.open(tag::SEQUENCE, &visitor)?;
        let value = visitor.visit_seq(&mut *self)?;
        self.close().map(|()| value)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Outcome<V::Value> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: usize,
        visitor: V,
    ) -> Outcome<V::Value> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        self.open(tag::MAP, &visitor)?;
        let value = visitor.visit_map(&mut *self)?;
        self.close().map(|()| value)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Outcome<V::Value> {
        self.deserialize_map(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Outcome<V::Value> {
        let has_payload = self.eat(tag::VARIANT);
        let name = self.text(&visitor)?;
        visitor.visit_enum(Variant { decoder: self, name, has_payload })
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        let text = self.text(&visitor)?;
        visitor.visit_borrowed_str(text)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        self.deserialize_str(visitor)
    }

    fn deserialize_identifier<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self.rest.first() {
            // The keys of a flattened map need not be text.
            Some(&(tag::UNSIGNED | tag::NEGATIVE)) => self.deserialize_any(visitor),
            _ => self.deserialize_str(visitor),
        }
    }

    /// Serde skips a field that the type does not know, which here would lose state in silence.
    fn deserialize_ignored_any<V: Visitor<'de>>(self, _: V) -> Outcome<V::Value> {
        Err(CodecError::new("the saved value has a field that the type lacks"))
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char bytes byte_buf unit unit_struct
    }
}

impl<'de> de::SeqAccess<'de> for Decoder<'de> {
    type Error = CodecError;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Outcome<Option<S::Value>> {
        if self.at_end() { Ok(None) } else { seed.deserialize(self).map(Some) }
    }
}

impl<'de> de::MapAccess<'de> for Decoder<'de> {
    type Error = CodecError;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Outcome<Option<S::Value>> {
        de::SeqAccess::next_element_seed(self, seed)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Outcome<S::Value> {
        seed.deserialize(self)
    }
}

struct OneEntry<'a, 'de> {
    decoder: &'a mut Decoder<'de>,
    key_read: bool,
}

impl<'de> de::MapAccess<'de> for OneEntry<'_, 'de> {
    type Error = CodecError;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Outcome<Option<S::Value>> {
        if std::mem::replace(&mut self.key_read, true) {
            return Ok(None);
        }
        seed.deserialize(&mut *self.decoder).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Outcome<S::Value> {
        seed.deserialize(&mut *self.decoder)
    }
}

struct Variant<'a, 'de> {
    decoder: &'a mut Decoder<'de>,
    name: &'de str,
    has_payload: bool,
}

impl<'a, 'de> Variant<'a, 'de> {
    fn payload(self, wanted: bool) -> Outcome<&'a mut Decoder<'de>> {
        let changed = || CodecError::new("the variant's fields have changed");
        (self.has_payload == wanted).then_some(self.decoder).ok_or_else(changed)
    }
}

impl<'de> de::EnumAccess<'de> for Variant<'_, 'de> {
    type Error = CodecError;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Outcome<(S::Value, Self)> {
        Ok((seed.deserialize(BorrowedStrDeserializer::<CodecError>::new(self.name))?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_, 'de> {
    type Error = CodecError;

    fn unit_variant(self) -> Outcome<()> {
        self.payload(false).map(drop)
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Outcome<S::Value> {
        self.payload(true)?.nested(|decoder| seed.deserialize(decoder))
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Outcome<V::Value> {
        de::Deserializer::deserialize_seq(self.payload(true)?, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        _: &'static [&'static str],
        visitor: V,
    ) -> Outcome<V::Value> {
        de::Deserializer::deserialize_map(self.payload(true)?, visitor)
    }
}
