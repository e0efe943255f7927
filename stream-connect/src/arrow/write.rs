//! From records to columns.

use std::str::FromStr;
use std::sync::Arc;

use arrow_array::types::{
    Date32Type, Decimal128Type, Float32Type, Float64Type, Int8Type, Int16Type, Int32Type,
    Int64Type, TimestampMillisecondType, UInt8Type, UInt16Type, UInt32Type, UInt64Type,
};
use arrow_array::{
    ArrayRef, ArrowPrimitiveType, BooleanArray, PrimitiveArray, RecordBatch, StringArray,
};
use arrow_schema::{DataType, Field, Schema, SchemaRef, TimeUnit};
use serde::Serialize;
use serde::de::DeserializeOwned;
use stream_core::time::{Date, Timestamp};
use stream_core::{Decimal, Error, ErrorKind, Result};

use crate::format::row::{Row, Value};
use crate::format::shape::{self, Kind};

const BATCH_ROWS: usize = 8192;

/// Well under the 2 GiB of text that one column can hold.
const BATCH_BYTES: usize = 32 << 20;

const DECIMAL_DIGITS: u8 = 38;

/// How a struct's fields become columns.
///
/// Numbers, booleans and text keep their types, and only an `Option` is nullable. A `Timestamp` is
/// milliseconds in UTC, a `Date` is `Date32`, and a `Decimal` is `Decimal128`. A list, map or
/// nested struct is text that holds JSON.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Columns {
    decimal_scale: u8,
}

impl Default for Columns {
    fn default() -> Self {
        Self { decimal_scale: 18 }
    }
}

impl Columns {
    /// The default mapping.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how many of a decimal column's 38 digits follow the point. The default is 18.
    /// A value that does not fit is an error.
    pub fn decimal_scale(mut self, scale: u8) -> Self {
        self.decimal_scale = scale.min(DECIMAL_DIGITS);
        self
    }

    /// One batch of all of `rows`, such as a table's.
    ///
    /// # Errors
    ///
    /// If `T` is not a struct with named fields, or a value does not fit its column.
    pub fn to_batch<T: Serialize + DeserializeOwned>(&self, rows: &[T]) -> Result<RecordBatch> {
        let mut builder = self.builder::<T>()?;
        rows.iter().try_for_each(|row| builder.push(row))?;
        builder.take()
    }

    pub(crate) fn builder<T: DeserializeOwned>(&self) -> Result<BatchBuilder> {
        let reason = "Arrow and Parquet take structs with named fields, none of them flattened";
        let fields =
            shape::fields_of::<T>().ok_or_else(|| Error::new(ErrorKind::InvalidJob, reason))?;
        let columns = vec![Vec::new(); fields.len()];
        Ok(BatchBuilder {
            mapping: *self,
            fields,
            schema: None,
            row: Row::default(),
            columns,
            bytes: 0,
        })
    }

    fn data_type(&self, kind: Kind) -> DataType {
        match kind {
            Kind::Bool => DataType::Boolean,
            Kind::Integer { max, .. } => match max {
                0x7f => DataType::Int8,
                0xff => DataType::UInt8,
                0x7fff => DataType::Int16,
                0xffff => DataType::UInt16,
                0x7fff_ffff => DataType::Int32,
                0xffff_ffff => DataType::UInt32,
                u64::MAX => DataType::UInt64,
                _ => DataType::Int64,
            },
            Kind::Float { single: true } => DataType::Float32,
            Kind::Float { single: false } => DataType::Float64,
            Kind::Decimal => DataType::Decimal128(DECIMAL_DIGITS, self.decimal_scale.cast_signed()),
            Kind::Timestamp => DataType::Timestamp(TimeUnit::Millisecond, Some("UTC".into())),
            Kind::Date => DataType::Date32,
            Kind::Text | Kind::Enum(_) | Kind::Other => DataType::Utf8,
        }
    }
}

pub(crate) struct BatchBuilder {
    mapping: Columns,
    fields: Vec<shape::Field>,
    /// Made at the first record, which shows which of a field's names it is written under.
    schema: Option<SchemaRef>,
    row: Row,
    columns: Vec<Vec<Value>>,
    bytes: usize,
}

impl BatchBuilder {
    pub(crate) fn push<T: Serialize>(&mut self, record: &T) -> Result<()> {
        self.row.fill(record)?;
        self.push_row()
    }

    fn push_row(&mut self) -> Result<()> {
        let Row { names, values } = &mut self.row;
        let fits = |(field, name): (&shape::Field, &str)| field.names.contains(&name);
        if names.len() != self.fields.len()
            || self.schema.is_none()
                && !self.fields.iter().zip(names.iter().map(|n| &**n)).all(fits)
        {
            let reason = "Arrow and Parquet take structs that write the same fields as they read";
            return Err(Error::new(ErrorKind::InvalidJob, reason));
        }
        for (column, value) in self.columns.iter_mut().zip(values.drain(..)) {
            self.bytes += if let Value::Text(text) = &value { text.len() } else { 0 };
            column.push(value);
        }
        if self.schema.is_none() {
            self.schema = Some(self.make_schema());
        }
        Ok(())
    }

    fn make_schema(&self) -> SchemaRef {
        let column = |(index, field): (usize, &shape::Field)| {
            let name = self.row.names.get(index).map_or(field.names[0], |name| name);
            let nullable = field.optional || field.kind == Kind::Other;
            Field::new(name, self.mapping.data_type(field.kind), nullable)
        };
        Arc::new(Schema::new(self.fields.iter().enumerate().map(column).collect::<Vec<_>>()))
    }

    pub(crate) fn is_full(&self) -> bool {
        self.bytes >= BATCH_BYTES || self.columns.iter().any(|column| column.len() >= BATCH_ROWS)
    }

    pub(crate) fn take(&mut self) -> Result<RecordBatch> {
        let schema = self.schema.clone().unwrap_or_else(|| self.make_schema());
        let arrays = schema.fields().iter().zip(&mut self.columns);
        let arrays = arrays.map(|(field, values)| to_array(field, &std::mem::take(values)));
        let arrays = arrays.collect::<Result<_>>()?;
        self.bytes = 0;
        RecordBatch::try_new(schema, arrays).map_err(|e| Error::new(ErrorKind::Data, e.to_string()))
    }
}

fn to_array(field: &Field, values: &[Value]) -> Result<ArrayRef> {
    match *field.data_type() {
        DataType::Int8 => primitives::<Int8Type>(field, values, parse),
        DataType::Int16 => primitives::<Int16Type>(field, values, parse),
        DataType::Int32 => primitives::<Int32Type>(field, values, parse),
        DataType::Int64 => primitives::<Int64Type>(field, values, parse),
        DataType::UInt8 => primitives::<UInt8Type>(field, values, parse),
        DataType::UInt16 => primitives::<UInt16Type>(field, values, parse),
        DataType::UInt32 => primitives::<UInt32Type>(field, values, parse),
        DataType::UInt64 => primitives::<UInt64Type>(field, values, parse),
        DataType::Float32 => primitives::<Float32Type>(field, values, parse),
        DataType::Float64 => primitives::<Float64Type>(field, values, parse),
        DataType::Date32 => {
            primitives::<Date32Type>(field, values, |value| parse(value).map(Date::as_days))
        }
        DataType::Timestamp(..) => {
            primitives::<TimestampMillisecondType>(field, values, |value| match value {
                Value::Time(time) => Some(time.as_millis()),
                other => parse(other).map(Timestamp::as_millis),
            })
        }
        DataType::Decimal128(_, scale) => primitives::<Decimal128Type>(field, values, |value| {
            let number = parse::<Decimal>(value)?.normalize();
            let zeros = u32::from(scale.unsigned_abs()).checked_sub(number.scale())?;
            let digits = number.mantissa().checked_mul(10_i128.pow(zeros))?;
            (digits.unsigned_abs() < 10_u128.pow(DECIMAL_DIGITS.into())).then_some(digits)
        }),
        DataType::Boolean => Ok(Arc::new(BooleanArray::from(convert(field, values, parse)?))),
        _ => Ok(Arc::new(values.iter().map(Value::text).collect::<StringArray>())),
    }
}

fn parse<N: FromStr>(value: &Value) -> Option<N> {
    value.text()?.parse().ok()
}

fn primitives<A: ArrowPrimitiveType>(
    field: &Field,
    values: &[Value],
    read: impl Fn(&Value) -> Option<A::Native>,
) -> Result<ArrayRef> {
    let array = PrimitiveArray::<A>::from_iter(convert(field, values, read)?);
    Ok(Arc::new(array.with_data_type(field.data_type().clone())))
}

fn convert<N>(
    field: &Field,
    values: &[Value],
    read: impl Fn(&Value) -> Option<N>,
) -> Result<Vec<Option<N>>> {
    let convert = |value: &Value| match (value, read(value)) {
        (Value::Null, _) => Ok(None),
        (_, Some(converted)) => Ok(Some(converted)),
        (_, None) => {
            let (text, name, kind) =
                (value.text().unwrap_or_default(), field.name(), field.data_type());
            let hint =
                if matches!(kind, DataType::Decimal128(..)) { ": see `decimal_scale`" } else { "" };
            Err(Error::new(
                ErrorKind::Data,
                format!("{text} does not fit `{name}`, a {kind}{hint}"),
            ))
        }
    };
    values.iter().map(convert).collect()
}
