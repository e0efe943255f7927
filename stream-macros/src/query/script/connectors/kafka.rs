//! `kafka` and `upsert-kafka`.

use proc_macro2::TokenStream;
use quote::quote;

use super::{Connector, Feature, Options, Reads, Schema, Sink, Source, call};
use crate::query::ast::Name;
use crate::query::diagnostic::Result;
use crate::query::script::formats::{Format, TEXT_FORMATS};
use crate::query::script::options::COUNT;
use crate::query::script::syntax::Metadata;
use crate::query::script::table::places;
use crate::query::types::{BIGINT, INT, Kind};

const SERVERS: &str = "properties.bootstrap.servers";

pub(super) fn appending(schema: &Schema, options: &mut Options<'_>) -> Result<Connector> {
    let (key, prefix) = match options.literal("value.format")? {
        Some(_) => ("value.format", "value."),
        None => ("format", ""),
    };
    let name = options.required(key, |options, key| options.choice(key, &TEXT_FORMATS))?;
    let format = Format::new(name, prefix, schema, options)?;
    if !schema.key.is_empty() && ["csv", "json"].contains(&name) {
        return options
            .at("connector")
            .fail("a `kafka` table in this format cannot have a PRIMARY KEY; use `upsert-kafka`");
    }
    let Builders { source, mut sink } = builders(&format, options)?;
    let modes = ["group-offsets", "earliest-offset", "latest-offset", "timestamp"];
    let start = match options.choice("scan.startup.mode", &modes)? {
        Some("earliest-offset") => quote!(Earliest),
        Some("latest-offset") => quote!(Latest),
        Some("timestamp") => time("scan.startup.timestamp-millis", options)?,
        _ => quote!(Committed),
    };
    let metadata = (!schema.metadata.is_empty()).then(|| quote!(.with_metadata()));
    let source =
        format.source(quote!(#source.start_at(__connect::kafka::StartAt::#start) #metadata));
    for column in &schema.metadata {
        check_metadata(column, &format)?;
        if !column.is_virtual {
            sink = Err("writing METADATA is not supported; mark those columns VIRTUAL");
        }
    }

    let keyed = options.choice("key.format", &["json"])?.is_some()
        | options.literal("key.fields")?.is_some();
    if keyed {
        options.required("key.format", |options, key| options.choice(key, &["json"]))?;
        let list = options.required("key.fields", |options, key| {
            Ok(options.literal(key)?.map(|list| list.text.as_str()))
        })?;
        let names = list.split_terminator(';').map(str::trim);
        let at = options.at("key.fields");
        places(&schema.row, &names.clone().map(|name| Name::new(name, at)).collect::<Vec<_>>())?;
        sink = if format.is_changelog {
            Err("`key.fields` with `debezium-json` is not supported")
        } else {
            sink.map(|sink| quote!(#sink.key([#(#names),*])))
        };
    }
    let guarantees = ["at-least-once", "exactly-once", "none"];
    let id = "sink.transactional-id-prefix";
    let exactly_once =
        match (options.choice("sink.delivery-guarantee", &guarantees)?, options.text(id)?) {
            (Some("exactly-once"), _) => Some(options.required(id, Options::text)?),
            _ => None,
        };
    let exactly_once = call("exactly_once", exactly_once);
    let sink = sink.map(|sink| Sink {
        destination: quote!(#sink #exactly_once),
        takes: format.takes(),
        spelling: format.spelling,
    });
    Ok(connector(source, sink, options))
}

fn check_metadata(Metadata { field, key, .. }: &Metadata, format: &Format) -> Result<()> {
    if format.is_changelog {
        return key.at.unsupported("METADATA with `debezium-json`");
    }
    let kind = match key.text.as_str() {
        "topic" => Kind::Text,
        "partition" if *field.kind() != BIGINT => INT,
        "partition" | "offset" => BIGINT,
        "timestamp" => Kind::Timestamp,
        other => {
            return Err(key.at.unknown(
                "metadata",
                other,
                ["topic", "partition", "offset", "timestamp"],
            ));
        }
    };
    if kind != *field.kind() {
        return field.name.at.fail(format!(
            "the metadata `{}` is {kind}, not {}",
            key.text,
            field.kind()
        ));
    }
    Ok(())
}

pub(super) fn upserting(schema: &Schema, options: &mut Options<'_>) -> Result<Connector> {
    if schema.key.is_empty() {
        return schema.name.at.fail("an `upsert-kafka` table needs a PRIMARY KEY");
    }
    options.required("key.format", |options, key| options.choice(key, &["json"]))?;
    let name =
        options.required("value.format", |options, key| options.choice(key, &["csv", "json"]))?;
    let format = Format::new(name, "value.", schema, options)?;
    let Builders { source, sink } = builders(&format, options)?;
    options.choice("sink.delivery-guarantee", &["at-least-once", "none"])?;
    let source =
        Source { reads: Reads::Messages, ..format.source(quote!(#source.with_metadata())) };
    let sink = sink.map(|sink| Sink::keyed(&sink, schema, format.spelling));
    Ok(connector(source, sink, options))
}

fn connector(
    source: Source,
    sink: std::result::Result<Sink, &'static str>,
    options: &Options<'_>,
) -> Connector {
    let feature = Some(Feature { gate: "kafka", at: options.at("connector") });
    Connector { source: Ok(source), sink, lookup: None, feature }
}

/// What the two connectors have in common.
struct Builders {
    source: TokenStream,
    sink: std::result::Result<TokenStream, &'static str>,
}

fn builders(format: &Format, options: &mut Options<'_>) -> Result<Builders> {
    let (topic, servers) =
        (options.required("topic", Options::text)?, options.required(SERVERS, Options::text)?);
    options.forbid(
        "properties.sasl.jaas.config",
        "Java's client; set `properties.sasl.username` and `properties.sasl.password`",
    )?;
    let mut kafka = quote!(__connect::kafka::Kafka::new(#servers));
    for key in options.keys_under("properties.").into_iter().filter(|key| key.text != SERVERS) {
        let (name, value) = (&key.text["properties.".len()..], options.text(&key.text)?);
        kafka.extend(quote!(.property(#name, #value)));
    }
    // Keys are never parsed: their columns are in the values too.
    options.flag("key.json.ignore-parse-errors")?;
    options.choice("value.fields-include", &["ALL"])?;
    let end =
        match options.choice("scan.bounded.mode", &["unbounded", "latest-offset", "timestamp"])? {
            Some("latest-offset") => Some(quote!(Latest)),
            Some("timestamp") => Some(time("scan.bounded.timestamp-millis", options)?),
            _ => None,
        };
    let end = call("end_at", end.map(|end| quote!(__connect::kafka::EndAt::#end)));
    let discovery = options.duration("scan.topic-partition-discovery.interval")?;
    let discovery =
        discovery.map(|every| quote!(Some(#every).filter(|__every| !__every.is_zero())));
    let (code, discovery) = (&format.code, call("discovery_interval", discovery));
    let sink = match options.written("topic") {
        Some(topics) if topics.text.contains(';') => Err("it has several topics"),
        _ => Ok(quote!(__connect::kafka::KafkaSink::new(#kafka, #topic, #code))),
    };
    Ok(Builders { source: quote!(__script::topics(#kafka, #topic, #code) #end #discovery), sink })
}

fn time(key: &str, options: &mut Options<'_>) -> Result<TokenStream> {
    let millis = options.required(key, |options, key| options.integer(key, COUNT))?;
    Ok(quote!(Time(__rt::Timestamp::from_millis(#millis))))
}
