//! The formats that a table can name, and their options.

use proc_macro2::TokenStream;
use quote::quote;

use super::connectors::{Reads, Source, Spelling, Takes};
use super::options::Options;
use super::table::Schema;
use crate::query::diagnostic::Result;
use crate::query::types::Kind;

pub(super) const TEXT_FORMATS: [&str; 3] = ["csv", "json", "debezium-json"];

pub(super) struct Format {
    pub(super) code: TokenStream,
    pub(super) spelling: Spelling,
    pub(super) is_changelog: bool,
    skips_bad_records: bool,
}

impl Format {
    /// The format `name`, whose options start with `prefix` and then that name.
    pub(super) fn new(
        name: &str,
        prefix: &str,
        schema: &Schema,
        options: &mut Options<'_>,
    ) -> Result<Self> {
        let key = |option: &str| format!("{prefix}{name}.{option}");
        let (code, spelling) = match name {
            "parquet" => (quote!(__connect::format::Parquet::new()), Spelling::Native),
            "csv" => (csv(&key, schema, options)?, Spelling::Text { is_iso: false }),
            _ => {
                let times =
                    options.choice(&key("timestamp-format.standard"), &["SQL", "ISO-8601"])?;
                // Decimals are always written plainly, and an envelope's schema is seen without help.
                options.flag(&key("encode.decimal-as-plain-number"))?;
                let code = if name == "debezium-json" {
                    options.flag(&key("schema-include"))?;
                    quote!(__connect::format::DebeziumJson::new())
                } else {
                    let strict = key("fail-on-missing-field");
                    if options.flag(&strict)? {
                        return options
                            .at(&strict)
                            .fail("this is not supported; declare the columns NOT NULL");
                    }
                    quote!(__connect::format::JsonLines::new())
                };
                (code, Spelling::Text { is_iso: times == Some("ISO-8601") })
            }
        };
        let skips_bad_records = name != "parquet" && options.flag(&key("ignore-parse-errors"))?;
        Ok(Self { code, spelling, is_changelog: name == "debezium-json", skips_bad_records })
    }

    /// The source that reads `input`, which has this format.
    pub(super) fn source(&self, input: TokenStream) -> Source {
        let reads = if self.is_changelog { Reads::Changes } else { Reads::Rows };
        Source { input, reads, skips_bad_records: self.skips_bad_records }
    }

    pub(super) fn takes(&self) -> Takes {
        if self.is_changelog { Takes::Changes } else { Takes::Rows }
    }
}

fn csv(
    key: &dyn Fn(&str) -> String,
    schema: &Schema,
    options: &mut Options<'_>,
) -> Result<TokenStream> {
    if let Some(array) =
        schema.row.fields.iter().find(|field| matches!(field.kind(), Kind::Array(_)))
    {
        return array.name.at.unsupported("an ARRAY in CSV");
    }
    let delimiter = options.character(&key("field-delimiter"))?.unwrap_or(b',');
    let quote = options.character(&key("quote-character"))?.unwrap_or(b'"');
    let null = options.text(&key("null-literal"))?.unwrap_or(quote!(""));
    let comments = options.flag(&key("allow-comments"))?.then(|| quote!(.allow_comments()));
    Ok(quote! {
        __connect::format::Csv::new().without_header().delimiter(#delimiter).quote(#quote)
            .null_values([#null]) #comments
    })
}
