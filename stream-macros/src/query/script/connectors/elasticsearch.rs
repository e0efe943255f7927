//! `elasticsearch` and `elasticsearch-7`.

use proc_macro2::TokenStream;
use quote::quote;

use super::{Connector, Feature, Options, Schema, Sink, call, credentials};
use crate::query::diagnostic::Result;
use crate::query::script::formats::Format;
use crate::query::script::options::{COUNT, RETRIES};

pub(super) fn configure(schema: &Schema, options: &mut Options<'_>) -> Result<Connector> {
    let hosts = options.required("hosts", Options::text)?;
    let index = options.required("index", Options::text)?;
    if options.written("index").is_some_and(|index| index.text.contains('{')) {
        return options.at("index").unsupported("a dynamic index");
    }
    options.choice("format", &["json"])?;
    let format = Format::new("json", "", schema, options)?;
    // Every checkpoint flushes, which serves both.
    options.choice("sink.delivery-guarantee", &["at-least-once", "none"])?;
    let delimiter = options.character("document-id.key-delimiter")?.map(char::from);
    let limit = |count| quote!(__script::limit(#count));
    let interval = options.duration("sink.bulk-flush.interval")?;
    let calls = [
        call("basic_auth", credentials(options)?.map(|[user, password]| quote!(#user, #password))),
        call("key_delimiter", delimiter.map(|delimiter| quote!(#delimiter))),
        call("flush_rows", options.integer("sink.bulk-flush.max-actions", COUNT)?.map(limit)),
        call("flush_size", options.size("sink.bulk-flush.max-size")?.map(limit)),
        call("flush_interval", interval.map(|interval| quote!(__script::period(#interval)))),
        call(
            "timeout",
            options.duration("socket.timeout")?.map(|wait| quote!(__script::period(#wait))),
        ),
        call("retry", retry(options)?),
    ];
    let sink = quote!(__connect::elasticsearch::ElasticsearchSink::new(#hosts, #index) #(#calls)*);
    let feature = Some(Feature { gate: "elasticsearch", at: options.at("connector") });
    Ok(Connector {
        sink: Ok(Sink::keyed(&sink, schema, format.spelling)),
        feature,
        ..Connector::none()
    })
}

fn retry(options: &mut Options<'_>) -> Result<Option<TokenStream>> {
    let strategies = ["NONE", "DISABLED", "CONSTANT", "EXPONENTIAL"];
    let strategy = options.choice("sink.bulk-flush.backoff.strategy", &strategies)?;
    let times = options.integer("sink.bulk-flush.backoff.max-retries", RETRIES)?;
    let delay = options.duration("sink.bulk-flush.backoff.delay")?;
    if strategy.is_none() && times.is_none() && delay.is_none() {
        return Ok(None);
    }
    let times = times.unwrap_or(quote!(8));
    let delay = delay.unwrap_or(quote!(::core::time::Duration::from_millis(50)));
    let longest = match strategy {
        Some("NONE" | "DISABLED") => return Ok(Some(quote!(__connect::Retry::attempts(0)))),
        Some("CONSTANT") => delay.clone(),
        _ => quote!(#delay.max(::core::time::Duration::from_secs(60))),
    };
    Ok(Some(quote!(__connect::Retry::attempts(#times as u32).backoff(#delay, #longest))))
}
