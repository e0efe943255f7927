//! `jdbc`, for PostgreSQL and MySQL.

use proc_macro2::TokenStream;
use quote::quote;

use super::{Connector, Feature, Options, Schema, Sink, Source, Spelling, call, credentials};
use crate::query::diagnostic::Result;
use crate::query::script::options::{COUNT, RETRIES};
use crate::query::types::Kind;

pub(super) fn configure(schema: &Schema, options: &mut Options<'_>) -> Result<Connector> {
    if let Some(array) =
        schema.row.fields.iter().find(|field| matches!(field.kind(), Kind::Array(_)))
    {
        return array.name.at.unsupported("an ARRAY in a `jdbc` table");
    }
    let url = options.required("url", Options::text)?;
    let table = options.required("table-name", Options::text)?;
    let feature = Some(Feature { gate: gate(options)?, at: options.at("connector") });
    let login =
        credentials(options)?.map(|[user, password]| quote!(.user(#user).password(#password)));
    let database = quote!(__connect::sql::Database::new(#url) #login);
    // The URL picks the driver, and rows are always streamed.
    options.text("driver")?;
    options.integer("scan.fetch-size", i64::MIN..=i64::MAX)?;
    options.flag("scan.auto-commit")?;
    let source = Source::of_rows(quote!(__connect::sql::SqlSource::table(#database, #table)));

    let (retry, cache) = (retry("lookup.max-retries", options)?, cache(options)?);
    let lookup = quote!(|__key: &[&str]| {
        let __lookup = __connect::sql::SqlLookup::new(#database #retry, #table, __key.iter().copied());
        __script::LookupTable::new(__lookup) #cache
    });

    let retry = self::retry("sink.max-retries", options)?;
    let rows = options.integer("sink.buffer-flush.max-rows", COUNT)?.unwrap_or(quote!(100));
    let interval = options.duration("sink.buffer-flush.interval")?;
    let interval =
        call("flush_interval", interval.map(|interval| quote!(__script::period(#interval))));
    let sink = quote! {
        __connect::sql::SqlSink::new(#database #retry, #table).flush_rows(__script::limit(#rows)) #interval
    };
    let sink = Sink::keyed(&sink, schema, Spelling::Native);
    Ok(Connector { source: Ok(source), sink: Ok(sink), lookup: Some(lookup), feature })
}

fn gate(options: &Options<'_>) -> Result<&'static str> {
    let Some(url) = options.written("url") else { return Ok("database") };
    match url.text.split_once("://") {
        Some(("jdbc:postgresql", _)) => Ok("postgres"),
        Some(("jdbc:mysql" | "jdbc:mariadb", _)) => Ok("mysql"),
        _ => url.at.fail(
            "`url` must start with `jdbc:postgresql://`, `jdbc:mysql://` or `jdbc:mariadb://`",
        ),
    }
}

fn retry(key: &str, options: &mut Options<'_>) -> Result<TokenStream> {
    let times = options.integer(key, RETRIES)?;
    Ok(call("retry", times.map(|times| quote!(__connect::Retry::attempts(#times as u32)))))
}

fn cache(options: &mut Options<'_>) -> Result<Option<TokenStream>> {
    const ROWS: &str = "lookup.partial-cache.max-rows";
    const AGE: &str = "lookup.partial-cache.expire-after-write";
    let (rows, age) = match options.choice("lookup.cache", &["NONE", "PARTIAL"])? {
        Some("PARTIAL") => (ROWS, AGE),
        _ => {
            [ROWS, AGE]
                .iter()
                .try_for_each(|key| options.forbid(key, "'lookup.cache' = 'PARTIAL'"))?;
            ("lookup.cache.max-rows", "lookup.cache.ttl")
        }
    };
    let limits = (options.integer(rows, 1..=i64::MAX)?, options.duration(age)?);
    if let (None, None) = limits {
        if rows == ROWS {
            options.required(ROWS, |_, _| Ok(None::<()>))?;
        }
        return Ok(None);
    }
    let rows = limits.0.unwrap_or(quote!(0));
    let age = limits.1.unwrap_or(quote!(__script::period(::core::time::Duration::ZERO)));
    Ok(Some(quote!(.cached(__script::limit(#rows), #age))))
}
