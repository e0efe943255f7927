//! From a table's options to the builders of `stream-connect`, which generated code knows as `__connect`.

mod console;
mod datagen;
mod elasticsearch;
mod filesystem;
mod jdbc;
mod kafka;

use proc_macro2::TokenStream;

use super::options::Options;
use super::syntax::Setting;
use super::table::{Schema, distinct};
use crate::query::declaration::Parameter;
use crate::query::diagnostic::{Location, Result};

const NAMES: [&str; 9] = [
    "datagen",
    "print",
    "blackhole",
    "filesystem",
    "kafka",
    "upsert-kafka",
    "jdbc",
    "elasticsearch",
    "elasticsearch-7",
];

/// The ways to use a table. A way that it lacks has the reason instead.
pub(super) struct Connector {
    pub(super) source: std::result::Result<Source, &'static str>,
    pub(super) sink: std::result::Result<Sink, &'static str>,
    /// A closure from the names of key columns to a `LookupTable`.
    pub(super) lookup: Option<TokenStream>,
    pub(super) feature: Option<Feature>,
}

/// A feature of the crate that a table needs, and where it asks for that.
#[derive(Clone, Copy)]
pub(super) struct Feature {
    /// The end of the name of the macro that tests for it.
    pub(super) gate: &'static str,
    pub(super) at: Location,
}

pub(super) struct Source {
    pub(super) input: TokenStream,
    pub(super) reads: Reads,
    pub(super) skips_bad_records: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reads {
    Rows,
    Changes,
    /// Kafka's messages, each of which replaces the last with its key.
    Messages,
}

pub(super) struct Sink {
    /// It knows the type that it is given as `__Record`.
    pub(super) destination: TokenStream,
    pub(super) takes: Takes,
    pub(super) spelling: Spelling,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Takes {
    Rows,
    Changes,
    /// Changes, of which it keeps the last for each primary key.
    Upserts,
}

#[derive(Clone, Copy)]
pub(super) enum Spelling {
    /// The values as they are.
    Native,
    /// Times and decimals as Flink's text formats write them.
    Text { is_iso: bool },
    /// A line such as `+I[a, b]`.
    Printed,
}

impl Connector {
    fn none() -> Self {
        let (source, sink) = (Err("its connector only writes"), Err("its connector only reads"));
        Self { source, sink, lookup: None, feature: None }
    }
}

impl Source {
    fn of_rows(input: TokenStream) -> Self {
        Self { input, reads: Reads::Rows, skips_bad_records: false }
    }
}

impl Sink {
    /// The sink of `builder`, which upserts if the table has a primary key.
    fn keyed(builder: &TokenStream, schema: &Schema, spelling: Spelling) -> Self {
        let key = schema.key_names();
        if key.is_empty() {
            return Self { destination: builder.clone(), takes: Takes::Rows, spelling };
        }
        let destination = quote::quote!(#builder.upsert([#(#key),*]));
        Self { destination, takes: Takes::Upserts, spelling }
    }
}

pub(super) fn configure(
    schema: &Schema,
    settings: &[Setting],
    parameters: &[Parameter],
) -> Result<Connector> {
    distinct(settings.iter().map(|setting| &setting.key), "option")?;
    let options = &mut Options::new(&schema.name, settings, parameters);
    let name = options.required("connector", |options, key| options.choice(key, &NAMES))?;
    let connector = match name {
        "datagen" => datagen::configure(schema, options)?,
        "print" => console::print(options)?,
        "blackhole" => console::blackhole(),
        "filesystem" => filesystem::configure(schema, options)?,
        "kafka" => kafka::appending(schema, options)?,
        "upsert-kafka" => kafka::upserting(schema, options)?,
        "jdbc" => jdbc::configure(schema, options)?,
        "elasticsearch" | "elasticsearch-7" => elasticsearch::configure(schema, options)?,
        _ => Connector::none(),
    };
    options.finish()?;
    if !schema.partitions.is_empty() && name != "filesystem" {
        return schema.name.at.fail("only a `filesystem` table can be PARTITIONED BY");
    }
    match schema.metadata.first() {
        Some(column) if name != "kafka" => {
            column.field.name.at.unsupported(format!("METADATA of `{name}`"))
        }
        _ => Ok(connector),
    }
}

/// `.method(value)`, if there is a value.
fn call(method: &str, value: Option<TokenStream>) -> TokenStream {
    let method = quote::format_ident!("{method}");
    value.map(|value| quote::quote!(.#method(#value))).unwrap_or_default()
}

/// The options `username` and `password`, which come together.
fn credentials(options: &mut Options<'_>) -> Result<Option<[TokenStream; 2]>> {
    if options.text("username")?.or(options.text("password")?).is_none() {
        return Ok(None);
    }
    Ok(Some([
        options.required("username", Options::text)?,
        options.required("password", Options::text)?,
    ]))
}
