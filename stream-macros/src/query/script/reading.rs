//! From a table's connector to the stream that queries scan. All that read a table share it.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::connectors::{Reads, Source};
use super::job::Job;
use super::row::Field;
use super::select::{Argument, Target, scans};
use super::syntax::Metadata;
use super::table::{EventTime, Table};
use crate::query::ast::{Expr, Item};
use crate::query::diagnostic::{Location, Result};
use crate::query::plan::Plan;

impl Job<'_> {
    /// The arguments for the script's tables that `plan` scans. Their sources are added if need be.
    pub(super) fn read_tables(&mut self, plan: &Plan) -> Result<Vec<Argument>> {
        let mut scanned: Vec<_> = scans(plan)
            .into_iter()
            .filter_map(|(scan, at)| Some((self.table_of(scan)?, at)))
            .collect();
        scanned.sort_unstable();
        scanned.dedup_by_key(|(place, _)| *place);
        scanned.into_iter().map(|(place, at)| self.read_table(place, at)).collect()
    }

    fn read_table(&mut self, place: usize, at: Location) -> Result<Argument> {
        let (table, local) = (&self.tables[place], format_ident!("__source{place}"));
        let name = &table.schema.name.text;
        let source = table.connector.source.as_ref();
        let source = source.map_err(|why| at.mistake(format!("`{name}` cannot be read: {why}")))?;
        // A topic is meant to be read while it is written.
        let is_topic = table.connector.feature.is_some_and(|feature| feature.gate == "kafka");
        if self.written.contains(&place) && !is_topic {
            return at.fail(format!(
                "all INSERTs run at once, so this would not see what an earlier one writes to `{name}`; use a view, or two scripts"
            ));
        }
        if !self.read.contains(&place) {
            let rows = self.open(table, source)?;
            self.code.extend(quote!(let #local = #rows;));
            self.features.extend(table.connector.feature);
            self.read.push(place);
        }
        Ok(Argument {
            parameter: table.as_parameter(&table.scanned),
            value: quote!(::core::clone::Clone::clone(&#local)),
        })
    }

    /// A `Table` if the source updates, and otherwise a `Stream`.
    fn open(&self, table: &Table, source: &Source) -> Result<TokenStream> {
        let Source { input, reads, skips_bad_records } = source;
        let (row, name) = (&table.schema.row, &table.schema.row.ident);
        let has_metadata = !table.schema.metadata.is_empty();
        let record = match reads {
            _ if has_metadata => quote!(__connect::kafka::Message<#name>),
            Reads::Rows => quote!(#name),
            Reads::Changes => quote!(__rt::Change<#name>),
            Reads::Messages => quote!(__connect::kafka::Message<#name>),
        };
        let records = quote!(__script::read::<#record>(__env, #input, #skips_bad_records));
        let clock = table.time.as_ref().map(|EventTime { field, delay_millis, .. }| {
            let (row, field) = (&table.scanned.ident, &field.ident);
            quote!(__script::EventTime { of: |__row: &#row| __row.#field, delay_millis: #delay_millis })
        });
        let computed = table.time.as_ref().and_then(|time| time.computed.as_ref());
        let has_decimals = row.fields.iter().any(|field| field.declared.digits.is_some());
        let (mut changes, clock) = match (reads, clock) {
            (_, clock) if has_metadata => (with_metadata(table, &records), clock),
            (Reads::Rows, None) if !has_decimals => return Ok(records),
            (Reads::Rows, Some(clock)) if !has_decimals && computed.is_none() => {
                return Ok(quote!(#clock.of_rows(#records)));
            }
            (Reads::Rows, clock) => (quote!(__script::inserts(#records)), clock),
            (Reads::Changes, clock) => (records, clock),
            (Reads::Messages, _) if let Some(time) = computed => {
                return time.at.unsupported("a watermark on a computed column of `upsert-kafka`");
            }
            // Each partition has its own watermark only until the messages are grouped by key.
            (Reads::Messages, Some(clock)) => {
                (quote!(__script::upserts(#clock.of_messages(#records))), None)
            }
            (Reads::Messages, None) => (quote!(__script::upserts(#records)), None),
        };
        if has_decimals && !has_metadata {
            let fields =
                row.fields.iter().map(|field| (field.ident.clone(), field.declared.ty.clone()));
            changes = row.conform(&changes, &fields.collect::<Vec<_>>());
        }
        let scanned = |changes: &TokenStream| match reads {
            Reads::Rows => quote!(__script::rows(#changes)),
            _ => quote!(__script::Table::from_changelog(#changes)),
        };
        if let Some(time) = computed {
            changes = self.with_time(table, scanned(&changes), time)?;
        }
        Ok(scanned(&clock.map_or(changes.clone(), |clock| quote!(#clock.of_changes(#changes)))))
    }

    /// The changes of `rows`, with the computed column that is their event time.
    fn with_time(&self, table: &Table, rows: TokenStream, time: &Expr) -> Result<TokenStream> {
        let (received, row) = (&table.received, &table.scanned);
        let query = table.select(received, vec![Item::All(None), Item::Value(time.clone(), None)]);
        let parameter = table.as_parameter(received);
        let relation = self.bind_among(&query, vec![parameter.clone()])?;
        let name = format_ident!("{}_{}_time", self.declaration.name, table.parameter);
        let target = Target { name, row, places: (0..row.fields.len()).collect(), at: time.at };
        Ok(self.select(relation, vec![Argument { parameter, value: rows }], &target)?.changes)
    }
}

/// The insertions of the values of Kafka's `messages`, each with the table's metadata columns.
fn with_metadata(Table { schema, received, .. }: &Table, messages: &TokenStream) -> TokenStream {
    let physical = schema.row.fields.iter().map(|Field { ident, declared, .. }| {
        ((ident.clone(), declared.ty.clone()), quote!(__row.#ident))
    });
    let metadata = schema.metadata.iter().map(|Metadata { field, key, .. }| {
        let is_time = key.text == "timestamp";
        let own = format_ident!("{}", if is_time { "time" } else { &key.text });
        let value =
            quote!(::core::convert::Into::into(::core::clone::Clone::clone(&__message.#own)));
        ((field.ident.clone(), field.kind().clone().nullable_if(is_time)), value)
    });
    let (fields, values): (Vec<_>, Vec<_>) = physical.chain(metadata).unzip();
    let names: Vec<_> = fields.iter().map(|(name, _)| name).collect();
    let types = fields.iter().map(|(_, ty)| ty.rust());
    let changes = quote!({
        struct __Flat { #(#names: #types),* }
        __script::values(#messages, |__row, __message| __Flat { #(#names: #values),* })
    });
    received.conform(&changes, &fields)
}
