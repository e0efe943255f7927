//! `INSERT INTO`: from a query's result to a table's connector.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Ident;

use super::connectors::{Sink, Spelling, Takes};
use super::job::Job;
use super::row::Field;
use super::select::{Selected, Target};
use super::syntax::Insert;
use super::table::{Schema, places};
use crate::paths;
use crate::query::diagnostic::Result;

impl Job<'_> {
    pub(super) fn insert(&mut self, insert: &Insert) -> Result<()> {
        let (name, at) = (&insert.table.text, insert.table.at);
        let names = self.tables.iter().map(|table| &table.schema.name.text);
        let Some(place) = names.clone().position(|own| own == name) else {
            return Err(at.unknown("table to insert into", name, names));
        };
        let (mut relation, mut arguments) = (self.bind(&insert.query)?, Vec::new());
        self.find_lookups(&mut relation.plan, &mut arguments)?;
        arguments.extend(self.read_tables(&relation.plan)?);

        let table = &self.tables[place];
        let (schema, sink) = (&table.schema, table.connector.sink.as_ref());
        let sink = sink.map_err(|why| at.mistake(format!("`{name}` cannot be written: {why}")))?;
        let mut function = format_ident!("{}_{}", self.declaration.name, table.parameter);
        if let earlier @ 1.. = self.written.iter().filter(|&&other| other == place).count() {
            function = format_ident!("{function}_{}", earlier + 1);
        }
        let target =
            Target { name: function, row: &schema.row, places: filled(insert, schema)?, at };
        let selected = self.select(relation, arguments, &target)?;
        if let Some((at, cause)) = &selected.updates
            && sink.takes == Takes::Rows
            && !self.is_batch
        {
            return at.fail(format!(
                "{cause} makes the result update, but `{name}` only takes new rows; write to an upsert table with a PRIMARY KEY, or in `debezium-json`"
            ));
        }
        self.code.extend(write(selected, schema, sink));
        self.features.extend(table.connector.feature);
        self.written.push(place);
        Ok(())
    }
}

/// The places of the columns that `insert` gives values for.
fn filled(insert: &Insert, Schema { row, .. }: &Schema) -> Result<Vec<usize>> {
    let Some(columns) = &insert.columns else { return Ok((0..row.fields.len()).collect()) };
    let places = places(row, columns)?;
    let mut absent = row.fields.iter().enumerate().filter(|(place, _)| !places.contains(place));
    match absent.find(|(_, field)| !field.declared.ty.nullable) {
        Some((_, field)) => insert
            .table
            .at
            .fail(format!("the column `{}` cannot be NULL, so it needs a value", field.name.text)),
        None => Ok(places),
    }
}

fn write(
    Selected { mut changes, updates, key }: Selected,
    schema: &Schema,
    sink: &Sink,
) -> TokenStream {
    let row = &schema.row.ident;
    let has_same_key = key.is_some_and(|key| key.iter().all(|place| schema.key.contains(place)));
    if sink.takes == Takes::Upserts && updates.is_some() && !has_same_key {
        let key = schema.key.iter().map(|&place| &schema.row.fields[place].ident);
        changes = quote!(__script::by_key(#changes, |__row: &#row| __script::fingerprint(&(#(&__row.#key,)*))));
    }
    let destination = &sink.destination;
    let (items, records) = match sink.spelling {
        Spelling::Printed => {
            let cells = schema.row.fields.iter().map(printed);
            let lines = quote!(#changes.map(|__rt::Change { kind: __kind, row: __row }| __script::line(__kind, &[#(#cells),*])));
            (quote!(), lines)
        }
        spelling => {
            let (declared, value) = stored(schema, spelling);
            let changes = quote!(__script::convert(#changes, |__row| Ok(#value)));
            match sink.takes {
                Takes::Rows => {
                    (quote!(#declared type __Record = __Stored;), quote!(__script::rows(#changes)))
                }
                _ => (quote!(#declared type __Record = __rt::Change<__Stored>;), changes),
            }
        }
    };
    quote!({ #items __connect::WriteExt::write(#records, #destination); })
}

fn printed(Field { ident, declared, .. }: &Field) -> TokenStream {
    let is_instant = declared.is_instant;
    quote!(__script::Value::printed(&__row.#ident, #is_instant))
}

/// The field of a stored row that names the folder for the column at `place`.
pub(super) fn partition_field(place: usize) -> Ident {
    format_ident!("__partition{place}")
}

/// The struct that the connector serializes, and how one is made of `__row`.
fn stored(schema: &Schema, spelling: Spelling) -> (TokenStream, TokenStream) {
    let field = |(place, Field { name, ident, declared }): (usize, &Field)| {
        let (name, ty, is_instant) = (&name.text, declared.ty.rust(), declared.is_instant);
        match spelling {
            // As in Flink, such a value is in the folder's name and not in the file.
            _ if schema.partitions.contains(&place) => {
                let (folder, value) = (partition_field(place), quote!(__row.#ident));
                let value = if declared.ty.nullable { value } else { quote!(Some(#value)) };
                (
                    quote!(#[serde(skip)] #folder: ::std::string::String),
                    quote!(#folder: #value.map(|__value| __script::Value::printed(&__value, #is_instant)).unwrap_or_default()),
                )
            }
            Spelling::Text { is_iso } => (
                quote!(#[serde(rename = #name)] #ident: <#ty as __script::Value>::Spelt),
                quote!(#ident: __script::Value::spelt(__row.#ident, __script::Times { is_iso: #is_iso, is_instant: #is_instant })?),
            ),
            _ => (quote!(#[serde(rename = #name)] #ident: #ty), quote!(#ident: __row.#ident)),
        }
    };
    let (fields, values): (Vec<_>, Vec<_>) =
        schema.row.fields.iter().enumerate().map(field).unzip();
    let serde = paths::derive_serde();
    (quote!(#serde struct __Stored { #(#fields),* }), quote!(__Stored { #(#values),* }))
}
