//! From columns to records.
//!
//! A row is spelt as JSON and read from that, so that it is converted and reported on as any other
//! record is, and a dead letter has something to hold.

use std::io::Write as _;
use std::marker::PhantomData;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    ArrowTimestampType, Date32Type, Date64Type, Decimal32Type, Decimal64Type, Decimal128Type,
    Decimal256Type, Float16Type, Float32Type, Float64Type, TimestampMicrosecondType,
    TimestampMillisecondType, TimestampNanosecondType, TimestampSecondType,
};
use arrow_array::{
    Array, RecordBatch, StructArray, downcast_dictionary_array, downcast_integer_array,
};
use arrow_schema::{DataType, Schema, TimeUnit};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use stream_core::source::{ReadStatus, SourceOutput, SplitReader};
use stream_core::time::{Date, Timestamp};
use stream_core::{Error, ErrorKind, Result, WorkerContext};

use crate::dead_letter::Policy;
use crate::format::contract::Decode;
use crate::format::flaw::Flaw;
use crate::format::json::{JsonDecoder, bytes};
use crate::format::shape;
use crate::format::value::Spelling;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Place {
    pub(crate) rows: u64,
    /// How many rows the input has, to see that it is the same after a restart.
    of: u64,
}

impl Place {
    pub(crate) fn resume(saved: Option<Self>, of: u64, name: &str) -> Result<Self> {
        match saved {
            Some(saved) if saved.of != of => {
                let message = format!("{name}: {of} rows, where the checkpoint knew {}", saved.of);
                Err(Error::new(ErrorKind::Checkpoint, message))
            }
            saved => Ok(saved.unwrap_or(Self { rows: 0, of })),
        }
    }
}

/// How columns are matched to fields, and converted where their types differ.
#[derive(Clone)]
pub(crate) struct Conversion {
    spelling: Spelling,
    allow_missing_columns: bool,
}

impl Conversion {
    pub(crate) fn new(spelling: Spelling, allow_missing_columns: bool) -> Self {
        Self { spelling: Spelling { marks_bytes: true, ..spelling }, allow_missing_columns }
    }

    /// The places of the columns that feed a field of `T`.
    pub(crate) fn wanted_columns<T: DeserializeOwned>(
        &self,
        schema: &Schema,
    ) -> Result<Vec<usize>, Flaw> {
        let names: Vec<_> = schema.fields().iter().map(|field| field.name().clone()).collect();
        let Some(fields) = shape::fields_of::<T>() else { return Ok((0..names.len()).collect()) };
        if !self.allow_missing_columns {
            shape::check_columns(&fields, &names, shape::ALLOW_MISSING)?;
        }
        let is_wanted = |&place: &usize| fields.iter().any(|field| field.is_fed_by(&names[place]));
        Ok((0..names.len()).filter(is_wanted).collect())
    }
}

pub(crate) struct BatchReader<T, P> {
    name: String,
    batches: Box<dyn Iterator<Item = Result<RecordBatch>>>,
    /// The wanted columns of the current batch, and the next row in them.
    current: (StructArray, usize),
    place: Place,
    conversion: Conversion,
    decoder: JsonDecoder,
    json: Vec<u8>,
    worker: WorkerContext,
    records: PhantomData<fn(P) -> T>,
}

impl<T, P> BatchReader<T, P> {
    pub(crate) fn new(
        name: String,
        batches: Box<dyn Iterator<Item = Result<RecordBatch>>>,
        place: Place,
        conversion: Conversion,
        worker: &WorkerContext,
    ) -> Self {
        Self {
            name,
            batches,
            current: (StructArray::new_empty_fields(0, None), 0),
            place,
            decoder: JsonDecoder(conversion.spelling.clone()),
            conversion,
            json: Vec::new(),
            worker: worker.clone(),
            records: PhantomData,
        }
    }
}

impl<T: DeserializeOwned + 'static, P: Policy<T>> SplitReader for BatchReader<T, P> {
    type Item = P::Item;
    type Position = Place;

    fn read(&mut self, out: &mut SourceOutput<'_, P::Item>) -> Result<ReadStatus> {
        while out.has_room() {
            let (rows, next) = &mut self.current;
            if *next == rows.len() {
                let Some(batch) = self.batches.next().transpose()? else {
                    return Ok(ReadStatus::Finished);
                };
                let wanted = self.conversion.wanted_columns::<T>(&batch.schema());
                let wanted = wanted.map_err(|flaw| flaw.into_error(&self.name))?;
                self.current = (batch.project(&wanted).map_err(Error::user)?.into(), 0);
                continue;
            }
            self.json.clear();
            let read = spell(rows, *next, &mut self.json).and_then(|()| {
                let json = String::from_utf8_lossy(&self.json);
                self.decoder.decode(&json, |record| out.emit(P::accept(record)))
            });
            (*next, self.place.rows) = (*next + 1, self.place.rows + 1);
            if let Err(flaw) = read {
                let flaw = if flaw.missing().is_some() { flaw.fatal() } else { flaw };
                let place = format!("row {}", self.place.rows);
                let letter = flaw.or_fail(&self.name)?.at(&self.name, place, &self.json);
                out.emit(P::reject(letter, &self.worker)?);
            }
        }
        Ok(ReadStatus::More)
    }

    fn position(&self) -> Place {
        self.place
    }
}

fn put(out: &mut Vec<u8>, value: impl Serialize) -> Result<(), Flaw> {
    serde_json::to_writer(out, &value).map_err(|cause| Flaw::new(cause.to_string()))
}

/// Writes one value of `array` as JSON.
fn spell(array: &dyn Array, at: usize, out: &mut Vec<u8>) -> Result<(), Flaw> {
    if array.is_null(at) {
        return put(out, ());
    }
    match array.data_type() {
        DataType::Null => put(out, ()),
        DataType::Boolean => put(out, array.as_boolean().value(at)),
        DataType::Float16 => float(out, array.as_primitive::<Float16Type>().value(at).to_f32()),
        DataType::Float32 => float(out, array.as_primitive::<Float32Type>().value(at)),
        DataType::Float64 => float(out, array.as_primitive::<Float64Type>().value(at)),
        DataType::Decimal32(..) => {
            decimal(out, &array.as_primitive::<Decimal32Type>().value_as_string(at))
        }
        DataType::Decimal64(..) => {
            decimal(out, &array.as_primitive::<Decimal64Type>().value_as_string(at))
        }
        DataType::Decimal128(..) => {
            decimal(out, &array.as_primitive::<Decimal128Type>().value_as_string(at))
        }
        DataType::Decimal256(..) => {
            decimal(out, &array.as_primitive::<Decimal256Type>().value_as_string(at))
        }
        DataType::Utf8 => put(out, array.as_string::<i32>().value(at)),
        DataType::LargeUtf8 => put(out, array.as_string::<i64>().value(at)),
        DataType::Utf8View => put(out, array.as_string_view().value(at)),
        DataType::Binary => bytes::write(out, array.as_binary::<i32>().value(at)),
        DataType::LargeBinary => bytes::write(out, array.as_binary::<i64>().value(at)),
        DataType::BinaryView => bytes::write(out, array.as_binary_view().value(at)),
        DataType::FixedSizeBinary(_) => bytes::write(out, array.as_fixed_size_binary().value(at)),
        DataType::Date32 => {
            let date = Date::from_days(array.as_primitive::<Date32Type>().value(at));
            put(out, date.ok_or_else(|| Flaw::new("the date is not in the years -9999 to 9999"))?)
        }
        DataType::Date64 => {
            put(out, Timestamp::from_millis(array.as_primitive::<Date64Type>().value(at)))
        }
        DataType::Timestamp(TimeUnit::Second, _) => {
            put(out, time::<TimestampSecondType>(array, at))
        }
        DataType::Timestamp(TimeUnit::Millisecond, _) => {
            put(out, time::<TimestampMillisecondType>(array, at))
        }
        DataType::Timestamp(TimeUnit::Microsecond, _) => {
            put(out, time::<TimestampMicrosecondType>(array, at))
        }
        DataType::Timestamp(TimeUnit::Nanosecond, _) => {
            put(out, time::<TimestampNanosecondType>(array, at))
        }
        DataType::List(_) => list(&array.as_list::<i32>().value(at), out),
        DataType::LargeList(_) => list(&array.as_list::<i64>().value(at), out),
        DataType::FixedSizeList(..) => list(&array.as_fixed_size_list().value(at), out),
        DataType::Struct(fields) => enclose(*b"{}", fields.len(), out, |index, out| {
            let name = fields[index].name();
            put(out, name)?;
            out.push(b':');
            spell(array.as_struct().column(index), at, out).map_err(|flaw| flaw.in_field(name))
        }),
        DataType::Map(..) => map(&array.as_map().value(at), out),
        DataType::Dictionary(..) => downcast_dictionary_array!(
            array => match array.key(at) {
                Some(key) => spell(array.values(), key, out),
                None => put(out, ()),
            },
            other => Err(unreadable(other)),
        ),
        _ => {
            downcast_integer_array!(array => put(out, array.value(at)), other => Err(unreadable(other)))
        }
    }
}

fn unreadable(kind: &DataType) -> Flaw {
    Flaw::new(format!("a column of type {kind} cannot be read")).fatal()
}

/// JSON has no number for NaN or infinity, but they are read from text.
fn float<N: Into<f64> + Serialize + ToString + Copy>(
    out: &mut Vec<u8>,
    number: N,
) -> Result<(), Flaw> {
    if number.into().is_finite() { put(out, number) } else { put(out, number.to_string()) }
}

/// The zeros of a wide scale would take up a `Decimal`'s 28 digits.
fn decimal(out: &mut Vec<u8>, text: &str) -> Result<(), Flaw> {
    let text =
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text };
    out.write_all(text.as_bytes()).map_err(|cause| Flaw::new(cause.to_string()))
}

fn time<A: ArrowTimestampType>(array: &dyn Array, at: usize) -> Timestamp {
    let count = array.as_primitive::<A>().value(at);
    Timestamp::from_millis(match A::UNIT {
        TimeUnit::Second => count.saturating_mul(1000),
        TimeUnit::Millisecond => count,
        TimeUnit::Microsecond => count.div_euclid(1000),
        TimeUnit::Nanosecond => count.div_euclid(1_000_000),
    })
}

fn list(items: &dyn Array, out: &mut Vec<u8>) -> Result<(), Flaw> {
    enclose(*b"[]", items.len(), out, |index, out| spell(items, index, out))
}

fn map(entries: &StructArray, out: &mut Vec<u8>) -> Result<(), Flaw> {
    enclose(*b"{}", entries.len(), out, |index, out| {
        let mut key = Vec::new();
        spell(entries.column(0), index, &mut key)?;
        if key.starts_with(b"\"") {
            out.extend(key);
        } else {
            let key = String::from_utf8_lossy(&key);
            put(out, bytes::as_text(&key).transpose()?.as_deref().unwrap_or(&key))?;
        }
        out.push(b':');
        spell(entries.column(1), index, out)
    })
}

fn enclose(
    [open, close]: [u8; 2],
    count: usize,
    out: &mut Vec<u8>,
    mut item: impl FnMut(usize, &mut Vec<u8>) -> Result<(), Flaw>,
) -> Result<(), Flaw> {
    out.push(open);
    for index in 0..count {
        out.extend((index > 0).then_some(b','));
        item(index, out)?;
    }
    out.push(close);
    Ok(())
}
