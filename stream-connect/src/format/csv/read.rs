//! Turns a row into a record.

use serde::de::value::StrDeserializer;
use serde::de::{DeserializeOwned, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use stream_core::Decimal;
use stream_core::time::Timestamp;

use super::Csv;
use super::header::{Table, missing_column};
use super::split::Cells;
use crate::format::contract::{Decode, Frame, Framing};
use crate::format::flaw::Flaw;
use crate::format::shape::Field;
use crate::format::value::{Cell, Mark, is};

pub struct CsvDecoder {
    csv: Csv,
    fields: Option<Vec<Field>>,
    table: Table,
    cells: Cells,
}

impl CsvDecoder {
    pub(super) fn new(csv: Csv, fields: Option<Vec<Field>>) -> Self {
        let table = Table::positional(&csv, fields.as_deref());
        Self { csv, fields, table, cells: Cells::default() }
    }

    /// Splits the row, and says whether it holds a record.
    fn split(&mut self, row: &str) -> Result<bool, Flaw> {
        if self.csv.comments && row.starts_with('#') {
            return Ok(false);
        }
        let Self { cells, table, .. } = self;
        cells.split(row, table.dialect)?;
        let (found, wanted) = (cells.len(), table.names.len());
        if cells.are_empty_from(0) && !(wanted <= 1 && cells.is_quoted(0)) {
            return Ok(false);
        }
        let padded = found > wanted && found <= table.max_width && cells.are_empty_from(wanted);
        if found == wanted || wanted == 0 || padded {
            return Ok(true);
        }
        let flaw = Flaw::new(format!("the row has {found} cells, where {wanted} are expected"));
        let flaw = flaw.with_value(row);
        Err(match table.names.get(found) {
            Some(first_missing) => flaw.in_field(first_missing),
            None => flaw,
        })
    }
}

impl Framing for CsvDecoder {
    fn preamble(&mut self, bytes: &[u8], at_end: bool) -> Result<Option<Frame>, Flaw> {
        self.csv.check().map_err(Flaw::new)?;
        if !self.csv.header {
            return Ok(Some(Frame { len: 0, next: 0, lines: 0 }));
        }
        let found = Table::find(&self.csv, self.fields.as_deref(), bytes, at_end)?;
        Ok(found.map(|(table, frame)| {
            self.table = table;
            frame
        }))
    }

    #[inline]
    fn frame(&self, bytes: &[u8], at_end: bool) -> Option<Frame> {
        self.table.dialect.frame(bytes, at_end)
    }

    fn ends_at_line_feed(&self, bytes: &[u8]) -> bool {
        !bytes.contains(&self.csv.quote)
    }
}

impl<T: DeserializeOwned> Decode<T> for CsvDecoder {
    #[inline]
    fn decode(&mut self, row: &str, mut emit: impl FnMut(T)) -> Result<(), Flaw> {
        if self.split(row)? {
            let record = T::deserialize(RowReader { decoder: self, row, next: 0 });
            emit(record.map_err(|flaw| match flaw.missing() {
                Some(field) => missing_column(field, &self.table.names, ""),
                None => flaw,
            })?);
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct RowReader<'a> {
    decoder: &'a CsvDecoder,
    row: &'a str,
    next: usize,
}

impl RowReader<'_> {
    #[inline]
    fn read_cell<R>(
        self,
        index: usize,
        mark: Mark,
        read: impl FnOnce(Cell<'_>) -> Result<R, Flaw>,
    ) -> Result<R, Flaw> {
        let CsvDecoder { csv, table, cells, .. } = self.decoder;
        let text = cells.text(self.row, index);
        let literal = cells.is_quoted(index)
            && !(table.quotes_freely && (text.is_empty() || cells.all_quoted()));
        read(Cell { text, literal, mark, spelling: &csv.spelling })
            .map_err(|flaw| self.blame(flaw, index))
    }

    #[cold]
    fn blame(self, flaw: Flaw, index: usize) -> Flaw {
        let flaw = flaw.with_value(self.decoder.cells.text(self.row, index));
        match self.decoder.table.names.get(index) {
            Some(name) => flaw.in_field(name),
            None => flaw.in_field(index + 1),
        }
    }

    fn mark(self) -> Mark {
        let CsvDecoder { csv, table, .. } = self.decoder;
        let found = table.columns.first().map(|column| column.mark);
        found.or(csv.spelling.mark).unwrap_or(Mark::LikelyPoint)
    }

    fn with_first_cell<R>(self, read: impl FnOnce(Cell<'_>) -> Result<R, Flaw>) -> Result<R, Flaw> {
        self.check_header_is_no_data()?;
        self.read_cell(0, self.mark(), read)
    }

    /// A type with no field names would take any first row for the header, and so lose it.
    fn check_header_is_no_data(self) -> Result<(), Flaw> {
        if !self.decoder.table.has_number_for_name {
            return Ok(());
        }
        let reason = "the header holds a number; if it is a row of data, choose `without_header()`";
        Err(Flaw::new(reason).fatal())
    }
}

impl<'de> Deserializer<'de> for RowReader<'_> {
    type Error = Flaw;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        if is::<V::Value, Timestamp>() || is::<V::Value, Decimal>() {
            self.with_first_cell(|cell| cell.deserialize_any(visitor))
        } else if self.decoder.table.names.is_empty() {
            visitor.visit_seq(self)
        } else {
            visitor.visit_map(self)
        }
    }

    #[inline]
    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        visitor.visit_map(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Flaw> {
        self.check_header_is_no_data()?;
        visitor.visit_seq(self)
    }

    see_through_newtypes!();

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Flaw> {
        self.with_first_cell(|cell| cell.deserialize_enum(name, variants, visitor))
    }

    scalars_from!(with_first_cell);
    scalars_from!(with_first_cell: deserialize_option deserialize_bytes deserialize_byte_buf);

    delegate! {
        deserialize_struct(&'static str, &'static [&'static str]) => deserialize_map,
        deserialize_tuple(usize) => deserialize_seq,
        deserialize_tuple_struct(&'static str, usize) => deserialize_seq,
    }

    serde::forward_to_deserialize_any!(unit unit_struct ignored_any);
}

impl<'de> MapAccess<'de> for RowReader<'_> {
    type Error = Flaw;

    #[inline]
    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Flaw> {
        let column = self.decoder.table.columns.get(self.next);
        column.map(|column| seed.deserialize(StrDeserializer::new(&column.key))).transpose()
    }

    #[inline]
    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Flaw> {
        let column = self.decoder.table.columns.get(self.next);
        let column = column.ok_or_else(|| Flaw::new("a value has no column"))?;
        self.next += 1;
        self.read_cell(column.index, column.mark, |cell| seed.deserialize(cell))
    }
}

impl<'de> SeqAccess<'de> for RowReader<'_> {
    type Error = Flaw;

    fn next_element_seed<V: DeserializeSeed<'de>>(
        &mut self,
        seed: V,
    ) -> Result<Option<V::Value>, Flaw> {
        if self.next == self.decoder.cells.len() {
            return Ok(None);
        }
        self.next += 1;
        self.read_cell(self.next - 1, self.mark(), |cell| seed.deserialize(cell)).map(Some)
    }
}
