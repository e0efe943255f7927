//! A table that a script has created.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Ident;
use syn::ext::IdentExt;

use super::connectors::{self, Connector, Reads};
use super::row::{Declared, Field, RowType, ident_of};
use super::syntax::{Column, CreateTable, Metadata, Watermark};
use crate::paths::Member;
use crate::query::ast::{self, Alias, Expr, Item, Name, Query, Select};
use crate::query::declaration::Parameter;
use crate::query::diagnostic::Result;
use crate::query::types::Kind;

/// What a connector needs to know of its table.
pub(super) struct Schema {
    pub(super) name: Name,
    /// The physical columns.
    pub(super) row: RowType,
    pub(super) key: Vec<usize>,
    pub(super) partitions: Vec<usize>,
    pub(super) metadata: Vec<Metadata>,
}

pub(super) struct Table {
    pub(super) schema: Schema,
    pub(super) connector: Connector,
    pub(super) time: Option<EventTime>,
    /// The physical columns, and the metadata.
    pub(super) received: RowType,
    /// The rows that queries scan: those columns, and the event time if that is computed.
    pub(super) scanned: RowType,
    /// The name under which they do.
    pub(super) parameter: Ident,
    columns: Vec<Column>,
}

pub(super) struct EventTime {
    pub(super) field: Field,
    pub(super) computed: Option<Expr>,
    pub(super) delay_millis: u64,
}

impl Schema {
    pub(super) fn key_names(&self) -> Vec<&str> {
        self.key.iter().map(|&place| self.row.fields[place].name.text.as_str()).collect()
    }
}

impl EventTime {
    /// Makes the column one that cannot be NULL.
    fn new(watermark: &Watermark, columns: &mut [Column]) -> Result<Self> {
        let Name { text: wanted, at } = &watermark.column;
        let Some(place) = columns.iter().position(|own| own.name().text == *wanted) else {
            return Err(at.unknown("column", wanted, columns.iter().map(|own| &own.name().text)));
        };
        let (field, computed) = match &mut columns[place] {
            Column::Computed(name, value) => {
                if value.as_call().is_some_and(|call| call.name.upper() == "PROCTIME") {
                    return at.fail("processing time cannot have a watermark");
                }
                let field = Field::new(name.clone(), Declared::of(Kind::Timestamp), place);
                (field, Some(value.clone()))
            }
            Column::Physical(field) | Column::Metadata(Metadata { field, .. }) => {
                field.declared.ty.nullable = false;
                (field.clone(), None)
            }
        };
        match field.kind() {
            Kind::Timestamp => Ok(Self { field, computed, delay_millis: watermark.delay_millis }),
            kind => at.fail(format!("a watermark needs a TIMESTAMP, but `{wanted}` is {kind}")),
        }
    }
}

impl Table {
    /// The structs of its rows.
    pub(super) fn declare(&self) -> TokenStream {
        let mut rows = vec![&self.schema.row, &self.received, &self.scanned];
        rows.dedup_by(|a, b| a.ident == b.ident);
        rows.into_iter().map(RowType::declare).collect()
    }

    pub(super) fn new(create: CreateTable, index: usize, parameters: &[Parameter]) -> Result<Self> {
        let CreateTable { name, mut columns, key, watermark, partitions, options } = create;
        distinct(columns.iter().map(Column::name), "column")?;
        let time = watermark.map(|mark| EventTime::new(&mark, &mut columns)).transpose()?;
        let (ident, table) = (format_ident!("__Row{index}"), name.text.clone());
        let (mut row, mut metadata) = (RowType { ident, table, fields: Vec::new() }, Vec::new());
        for column in &columns {
            match column {
                Column::Physical(field) => row.fields.push(field.clone()),
                Column::Metadata(column) => metadata.push(column.clone()),
                Column::Computed(..) => {}
            }
        }
        let (key, partitions) = (places(&row, &key)?, places(&row, &partitions)?);
        for &place in &key {
            row.fields[place].declared.ty.nullable = false;
        }
        let mut received = row.clone();
        if !metadata.is_empty() {
            received.ident = format_ident!("__Received{index}");
            received.fields.extend(metadata.iter().map(|column| column.field.clone()));
        }
        let mut scanned = received.clone();
        if let Some(EventTime { field, computed: Some(_), .. }) = &time {
            scanned.ident = format_ident!("__Timed{index}");
            scanned.fields.push(field.clone());
        }
        let is_free = |_: &Ident| parameters.iter().all(|other| other.sql_name() != name.text);
        let parameter = ident_of(&name.text).filter(is_free);
        let parameter = parameter.unwrap_or_else(|| format_ident!("__table{index}"));
        let schema = Schema { name, row, key, partitions, metadata };
        let connector = connectors::configure(&schema, &options, parameters)?;
        Ok(Self { schema, connector, time, received, scanned, parameter, columns })
    }

    pub(super) fn updates(&self) -> bool {
        matches!(&self.connector.source, Ok(source) if source.reads != Reads::Rows)
    }

    /// The parameter by which a query takes its rows, as structs of type `row`.
    pub(super) fn as_parameter(&self, row: &RowType) -> TokenStream {
        let (core, table) = (Member::Core.path(), Member::Table.path());
        let (name, row) = (&self.parameter, &row.ident);
        if self.updates() {
            quote!(#name: #table::Table<#row>)
        } else {
            quote!(#name: #core::stream::Stream<#row>)
        }
    }

    /// The view that adds the computed columns, and restores the names that Rust cannot spell.
    pub(super) fn view(&self) -> Option<(Alias, Query)> {
        let name = &self.schema.name;
        let is_plain = self.parameter.unraw() == name.text
            && self.columns.len() == self.schema.row.fields.len()
            && self.schema.row.fields.iter().all(|field| field.ident.unraw() == field.name.text);
        let item = |column: &Column| match column {
            Column::Computed(name, value) if self.scanned.place(name).is_err() => {
                Item::Value(value.clone(), Some(name.clone()))
            }
            column => Item::Value(Expr::column(column.name().clone()), None),
        };
        let alias = Alias { name: name.clone(), columns: Vec::new() };
        (!is_plain)
            .then(|| (alias, self.select(&self.scanned, self.columns.iter().map(item).collect())))
    }

    /// The query of `items`, from the parameter with rows of type `row`.
    pub(super) fn select(&self, row: &RowType, items: Vec<Item>) -> Query {
        let name = self.schema.name.clone();
        let at = name.at;
        let scan = ast::Table::Named(Name::new(self.parameter.unraw().to_string(), at));
        let columns = row.fields.iter().map(|field| field.name.clone()).collect();
        let from = ast::Table::Aliased(Box::new(scan), Alias { name, columns });
        Query::Select(Box::new(Select { items, ..Select::all_of(from, at) }))
    }
}

/// Where each of `names` is among the fields of `row`.
pub(super) fn places(row: &RowType, names: &[Name]) -> Result<Vec<usize>> {
    distinct(names, "column")?;
    names.iter().map(|name| row.place(name)).collect()
}

pub(super) fn distinct<'a>(names: impl IntoIterator<Item = &'a Name>, what: &str) -> Result<()> {
    let mut seen = std::collections::BTreeSet::new();
    match names.into_iter().find(|name| !seen.insert(&name.text)) {
        Some(again) => again.at.fail(format!("the {what} `{}` is there twice", again.text)),
        None => Ok(()),
    }
}
