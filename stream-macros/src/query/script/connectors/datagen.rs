//! `datagen`.

use std::ops::RangeInclusive;

use proc_macro2::TokenStream;
use quote::quote;

use super::{Connector, Options, Schema, Source, call};
use crate::query::diagnostic::Result;
use crate::query::script::options::COUNT;
use crate::query::script::row::Field;
use crate::query::types::Kind;

const ROWS_PER_SECOND: i64 = 10_000;
const TEXT_LENGTH: u32 = 100;

pub(super) fn configure(schema: &Schema, options: &mut Options<'_>) -> Result<Connector> {
    let rate =
        options.integer("rows-per-second", 1..=i64::MAX)?.unwrap_or(quote!(#ROWS_PER_SECOND));
    let rows =
        call("rows", options.integer("number-of-rows", COUNT)?.map(|rows| quote!(#rows as u64)));
    let mut input = quote!(__connect::generate::Generator::new().rate(#rate as u64) #rows);
    for field in &schema.row.fields {
        let (name, values) = (&field.name.text, values(field, options)?);
        input.extend(quote!(.field(#name, __connect::generate::Values::#values)));
    }
    Ok(Connector { source: Ok(Source::of_rows(input)), ..Connector::none() })
}

fn values(field: &Field, options: &mut Options<'_>) -> Result<TokenStream> {
    let key = |option: &str| format!("fields.{}.{option}", field.name.text);
    let is_sequence = options.choice(&key("kind"), &["random", "sequence"])? == Some("sequence");
    let (kind, is_text) = (field.kind(), *field.kind() == Kind::Text);
    let conditions = [
        (&["start", "end"][..], is_sequence, "a column whose `kind` is 'sequence'"),
        (&["min", "max"], !is_sequence && kind.is_number(), "a random number"),
        (&["length", "var-len"], !is_sequence && is_text, "random text"),
        (&["max-past"], *kind == Kind::Timestamp, "a TIMESTAMP"),
        (
            &["null-rate"],
            !is_sequence && field.declared.ty.nullable,
            "a random column that can be NULL",
        ),
    ];
    for (names, _, needs) in conditions.iter().filter(|(_, holds, _)| !holds) {
        names.iter().try_for_each(|name| options.forbid(&key(name), needs))?;
    }
    for [low, high] in [["min", "max"], ["start", "end"]].map(|pair| pair.map(key)) {
        let number = |key: &str| options.written(key)?.text.trim().parse::<f64>().ok();
        if number(&low).zip(number(&high)).is_some_and(|(low, high)| low > high) {
            return options.at(&low).fail(format!("`{low}` is above `{high}`"));
        }
    }
    if !is_sequence {
        let (values, nulls) = (random(field, &key, options)?, key("null-rate"));
        let share = options.written(&nulls).and_then(|share| share.text.trim().parse().ok());
        if share.is_some_and(|share| !(0.0..=1.0).contains(&share)) {
            return options.at(&nulls).fail(format!("`{nulls}` must be from 0 to 1"));
        }
        let nulls = call("null_rate", options.float(&nulls)?);
        return Ok(quote!(#values #nulls));
    }
    if !kind.is_number() && !is_text {
        return options.at(&key("kind")).fail(format!("a sequence cannot be of type {kind}"));
    }
    let mut bound =
        |name| options.required(&key(name), |options, key| options.integer(key, range(kind)));
    let (start, end) = (bound("start")?, bound("end")?);
    Ok(quote!(sequence(#start..=#end)))
}

fn random(
    field: &Field,
    key: &dyn Fn(&str) -> String,
    options: &mut Options<'_>,
) -> Result<TokenStream> {
    Ok(match field.kind() {
        kind @ Kind::Integer(_) => {
            let (least, most) = range(kind).into_inner();
            let min = options.integer(&key("min"), range(kind))?.unwrap_or(quote!(#least));
            let max = options.integer(&key("max"), range(kind))?.unwrap_or(quote!(#most));
            quote!(integers(#min..=#max))
        }
        kind @ (Kind::Float | Kind::Double | Kind::Decimal) => {
            let most = match field.declared.digits {
                // The generator makes hundredths in a double, which has about 15 digits.
                Some((all, after)) => {
                    10_f64.powf((all - after).min(13).into()) - 0.1_f64.powf(after.min(2).into())
                }
                None if *kind == Kind::Float => f32::MAX.into(),
                None => f64::MAX,
            };
            let min = options.float(&key("min"))?.unwrap_or(quote!(0.0));
            let max = options.float(&key("max"))?.unwrap_or(quote!(#most));
            quote!(floats(#min..=#max))
        }
        Kind::Text => {
            // `VARCHAR(2147483647)` is how Flink spells `STRING`.
            let declared = field.declared.length.filter(|&length| length < i32::MAX.unsigned_abs());
            let (usual, most) = (declared.unwrap_or(TEXT_LENGTH), declared.unwrap_or(1 << 24));
            let length =
                options.integer(&key("length"), 1..=most.into())?.unwrap_or(quote!(#usual));
            let least = if options.flag(&key("var-len"))? { quote!(1) } else { length.clone() };
            quote!(text(#least as usize..=#length as usize))
        }
        Kind::Timestamp if let Some(past) = options.duration(&key("max-past"))? => {
            quote!(recent(#past))
        }
        Kind::Array(_) => return field.name.at.unsupported("an ARRAY from `datagen`"),
        _ => quote!(any()),
    })
}

/// The whole numbers that a column can be given.
fn range(kind: &Kind) -> RangeInclusive<i64> {
    let Kind::Integer(integer) = kind else { return i64::MIN..=i64::MAX };
    let most = i64::MAX >> (63 - (integer.bits - u32::from(integer.is_signed())).min(63));
    if integer.is_signed() { -most - 1..=most } else { 0..=most }
}
