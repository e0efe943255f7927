//! `filesystem`.

use quote::quote;

use super::{Connector, Feature, Options, Schema, Sink, call};
use crate::query::diagnostic::Result;
use crate::query::script::formats::{Format, TEXT_FORMATS};
use crate::query::script::writing::partition_field;

pub(super) fn configure(schema: &Schema, options: &mut Options<'_>) -> Result<Connector> {
    let path = options.required("path", Options::path)?;
    let scheme = options.written("path").and_then(|path| path.text.split_once("://"));
    if let Some((scheme, _)) = scheme.filter(|(scheme, _)| *scheme != "file") {
        return options.at("path").unsupported(format!("a path in `{scheme}://`"));
    }
    let names = [&TEXT_FORMATS[..], &["parquet"]].concat();
    let name = options.required("format", |options, key| options.choice(key, &names))?;
    let format = Format::new(name, "", schema, options)?;
    let (path, code) = (quote!(__script::local_path(__env, #path)), &format.code);

    let watch = call("watch_new_files", options.duration("source.monitor-interval")?);
    let mut source =
        Ok(format.source(quote!(__connect::file::FileSource::new(#path, #code) #watch)));
    if !schema.partitions.is_empty() {
        source = Err("reading a table that is PARTITIONED BY is not supported");
    }

    let size = options.size("sink.rolling-policy.file-size")?;
    let size = call("roll_size", size.map(|size| quote!(#size as u64)));
    let interval = options.duration("sink.rolling-policy.rollover-interval")?;
    let interval = interval.unwrap_or(quote!(::core::time::Duration::from_secs(30 * 60)));
    // A file rolls when it is due, so there is nothing to check for.
    options.duration("sink.rolling-policy.check-interval")?;
    let unnamed =
        options.text("partition.default-name")?.unwrap_or(quote!("__DEFAULT_PARTITION__"));
    let levels = schema.partitions.iter().map(|&place| {
        let (name, field) = (&schema.row.fields[place].name.text, partition_field(place));
        let row = if format.is_changelog { quote!(__record.row) } else { quote!(__record) };
        quote!(.partition_by(#name, __script::partition(#unnamed, |__record: &__Record| &#row.#field)))
    });
    let destination = quote!(__connect::file::FileSink::new(#path, #code).roll_interval(#interval) #size #(#levels)*);
    let sink = Ok(Sink { destination, takes: format.takes(), spelling: format.spelling });
    let feature =
        (name == "parquet").then(|| Feature { gate: "parquet", at: options.at("format") });
    Ok(Connector { source, sink, lookup: None, feature })
}
