//! How records are written as bytes. One format serves files, sockets and messages alike.

/// Adds the options that all text formats have to one with a `text: TextOptions` field.
macro_rules! text_format {
    ($format:ty) => {
        impl $format {
            /// Reads text in this encoding, given by a label such as `windows-1251` or `shift_jis`.
            /// Otherwise UTF-8, UTF-16 and Windows-1252 are told apart. Output is always UTF-8.
            pub fn encoding(mut self, label: impl Into<String>) -> Self {
                self.text.encoding = Some(label.into());
                self
            }

            /// Refuses a record of more bytes than this. The default is 16 MiB.
            pub fn max_record_size(mut self, bytes: usize) -> Self {
                self.text.max_record_size = bytes;
                self
            }
        }

        impl $crate::format::contract::TextFormat for $format {
            fn text_options(&self) -> &$crate::format::contract::TextOptions {
                &self.text
            }
        }
    };
}

/// Adds the options that settle ambiguous values to a format with a `spelling: Spelling` field.
macro_rules! spelling_options {
    ($format:ty) => {
        impl $format {
            /// Says whether `03/04/2024` is in April or March. Otherwise such a date is an error.
            pub fn date_order(mut self, order: $crate::format::DateOrder) -> Self {
                self.spelling.date_order = Some(order);
                self
            }

            /// Says what a time that is a bare number counts. The default is milliseconds.
            pub fn epoch_unit(mut self, unit: $crate::format::EpochUnit) -> Self {
                self.spelling.epoch_unit = Some(unit);
                self
            }

            /// Says that in text `1,200` is 1.2, and that points group thousands.
            pub fn decimal_comma(mut self) -> Self {
                self.spelling.mark = Some($crate::format::value::Mark::Comma);
                self
            }

            /// Says that in text `1.200` is 1.2, and that commas group thousands.
            pub fn decimal_point(mut self) -> Self {
                self.spelling.mark = Some($crate::format::value::Mark::Point);
                self
            }
        }
    };
}

/// Adds the option of input with named columns to a type with an `allow_missing_columns` field.
macro_rules! column_options {
    ($format:ty) => {
        impl $format {
            /// Reads an `Option` field that has no column as `None`. Otherwise that is an error.
            pub fn allow_missing_columns(mut self) -> Self {
                self.allow_missing_columns = true;
                self
            }
        }
    };
}

#[cfg(feature = "arrow")]
pub(crate) use {column_options, spelling_options};

/// Writes `Deserializer` methods that leave their work to another of its methods.
macro_rules! delegate {
    ($($method:ident($($unused:ty),*) => $target:ident,)*) => {$(
        #[inline]
        fn $method<V: serde::de::Visitor<'de>>(
            self,
            $(_: $unused,)*
            visitor: V,
        ) -> Result<V::Value, Self::Error> {
            self.$target(visitor)
        }
    )*};
}

/// Writes the `Deserializer` method that reads a newtype as what it wraps.
macro_rules! see_through_newtypes {
    () => {
        fn deserialize_newtype_struct<V: serde::de::Visitor<'de>>(
            self,
            _: &'static str,
            visitor: V,
        ) -> Result<V::Value, Self::Error> {
            visitor.visit_newtype_struct(self)
        }
    };
}

/// Writes `Deserializer` methods that call the same method of the cell that `self.$inner` lends.
macro_rules! scalars_from {
    ($inner:ident) => {
        scalars_from!($inner: deserialize_bool deserialize_i8 deserialize_i16 deserialize_i32
            deserialize_i64 deserialize_i128 deserialize_u8 deserialize_u16 deserialize_u32
            deserialize_u64 deserialize_u128 deserialize_f32 deserialize_f64 deserialize_char
            deserialize_str deserialize_string deserialize_identifier);
    };
    ($inner:ident: $($method:ident)*) => {$(
        fn $method<V: serde::de::Visitor<'de>>(self, visitor: V) -> Result<V::Value, Self::Error> {
            self.$inner(|cell| cell.$method(visitor))
        }
    )*};
}

pub(crate) mod contract;
mod csv;
#[cfg(feature = "table")]
mod debezium;
pub(crate) mod flaw;
pub(crate) mod json;
pub(crate) mod lines;
#[cfg(feature = "parquet")]
mod parquet;
pub(crate) mod row;
pub(crate) mod shape;
pub(crate) mod value;

pub use self::contract::{ReadFormat, TextFormat, WriteFormat};
pub use self::csv::Csv;
#[cfg(feature = "table")]
pub use self::debezium::DebeziumJson;
pub use self::json::JsonLines;
pub use self::lines::Lines;
#[cfg(feature = "parquet")]
pub use self::parquet::Parquet;
pub use self::value::{DateOrder, EpochUnit};
