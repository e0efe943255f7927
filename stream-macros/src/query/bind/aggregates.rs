//! Calls of aggregates, and the built-in ones.

use quote::{format_ident, quote};

use super::coerce::{assign, convert, unify};
use super::scope::Scope;
use super::{Binder, builtins, operators, time};
use crate::description::Description;
use crate::query::ast::{self, Call, Literal};
use crate::query::diagnostic::{Location, Result};
use crate::query::plan::{AggregateCall, AggregateFunction, Expr, Passing};
use crate::query::types::{BIGINT, Integer, Kind, Type};

pub(super) const NAMES: [&str; 19] = [
    "COUNT",
    "SUM",
    "SUM0",
    "AVG",
    "MIN",
    "MAX",
    "FIRST_VALUE",
    "LAST_VALUE",
    "LISTAGG",
    "ARRAY_AGG",
    "STDDEV",
    "STDDEV_POP",
    "STDDEV_SAMP",
    "VARIANCE",
    "VAR_POP",
    "VAR_SAMP",
    "BOOL_AND",
    "BOOL_OR",
    "SINGLE_VALUE",
];

impl Binder<'_> {
    pub(super) fn is_aggregate(&self, call: &Call) -> Result<bool> {
        let name = call.name.upper();
        let is_scalar = operators::is_operator(&name)
            || builtins::is_function(&name)
            || builtins::misplaced(&name).is_some()
            || time::TAKE_A_UNIT.contains(&name.as_str())
            || time::is_clock(&call.name);
        if call.over.is_some() || is_scalar {
            return Ok(false);
        }
        Ok(NAMES.contains(&name.as_str())
            || matches!(self.user_item(&call.name)?.1, Description::Aggregate { .. }))
    }

    /// `has_rows` says that the aggregate is never asked for its result over no rows.
    pub(super) fn aggregate_call(
        &mut self,
        call: &Call,
        whole: &ast::Expr,
        has_rows: bool,
        scope: &mut Scope<'_>,
    ) -> Result<AggregateCall> {
        let (name, at) = (call.name.upper(), call.name.at);
        let arguments = self.expressions(&call.arguments, scope)?;
        let filter =
            call.filter.as_ref().map(|filter| self.condition(filter, scope)).transpose()?;
        let has_value =
            has_rows && filter.is_none() && arguments.iter().all(|value| !value.ty.nullable);
        let mut bound = if NAMES.contains(&name.as_str()) || name == "LAG" {
            built_in(&name, arguments, has_value, at)?
        } else {
            let places: Vec<Location> = call.arguments.iter().map(|argument| argument.at).collect();
            let (function, arguments) = self.user_aggregate(&call.name, arguments, &places)?;
            with_function(function, arguments, false, at)
        };
        if call.distinct && bound.arguments.is_empty() {
            return at.fail("DISTINCT needs an argument");
        }
        bound.distinct = call.distinct && !matches!(name.as_str(), "MIN" | "MAX");
        Ok(AggregateCall { filter, text: whole.text.as_str().into(), ..bound })
    }
}

fn with_function(
    function: AggregateFunction,
    arguments: Vec<Expr>,
    has_value: bool,
    at: Location,
) -> AggregateCall {
    let (output, _) = &function.callee.outputs[0];
    let ty = output.kind.clone().nullable_if(output.nullable && !has_value);
    let text = function.name.as_str().into();
    AggregateCall { function, arguments, distinct: false, filter: None, ty, text, at }
}

/// `has_value` says that at least one row always counts.
pub(super) fn built_in(
    name: &str,
    mut arguments: Vec<Expr>,
    mut has_value: bool,
    at: Location,
) -> Result<AggregateCall> {
    let Some(kind) = arguments.first().map(|first| first.ty.kind.clone()) else {
        return if name == "COUNT" {
            Ok(AggregateCall::count_rows(at))
        } else {
            at.fail(format!("{name} needs an argument"))
        };
    };
    let (rust, count) = (kind.rust(), arguments.len());
    let owned = |kind: &Kind| (kind.clone().required(), Passing::Owned);
    // The core's aggregates take text by reference, and clone only what they keep.
    let (kept, keeps) = match kind {
        Kind::Text => (quote!(str), (Kind::Text.required(), Passing::Slice)),
        _ => (rust.clone(), owned(&kind)),
    };
    let nullable = |kind: &Kind| kind.clone().nullable_if(true);
    let (path, parameters, output): (_, Vec<(Type, Passing)>, Type) = match (name, count) {
        ("COUNT", _) => {
            let parameters =
                arguments.iter().map(|value| (value.ty.kind.clone().required(), Passing::Ignored));
            (quote!(Count), parameters.collect(), BIGINT.required())
        }
        ("SUM" | "SUM0" | "AVG", 1)
        | ("STDDEV" | "STDDEV_POP" | "STDDEV_SAMP" | "VARIANCE" | "VAR_POP" | "VAR_SAMP", 1)
            if !kind.is_number() =>
        {
            return at.fail(format!(
                "type mismatch: {name} needs a number, but `{}` is {kind}",
                arguments[0].text
            ));
        }
        ("SUM" | "SUM0", 1) => {
            let wide = match kind {
                Kind::Integer(Integer { bits: ..64, .. }) => BIGINT,
                kind => kind,
            };
            let rust = wide.rust();
            arguments[0] = convert(arguments[0].clone(), &wide);
            if has_value || name == "SUM0" {
                (quote!(Sum::<#rust>), vec![owned(&wide)], wide.required())
            } else {
                (
                    quote!(NonEmpty::<__rt::aggregates::Sum<#rust>>),
                    vec![owned(&wide)],
                    nullable(&wide),
                )
            }
        }
        ("AVG", 1) if kind.is_integer() => {
            (quote!(WholeAverage::<#rust>), vec![owned(&kind)], nullable(&kind))
        }
        ("AVG", 1) => (quote!(Average::<#rust>), vec![owned(&kind)], nullable(&kind)),
        ("STDDEV" | "STDDEV_POP" | "STDDEV_SAMP" | "VARIANCE" | "VAR_POP" | "VAR_SAMP", 1) => {
            let (of_sample, is_root) = (!name.ends_with("POP"), name.starts_with("STDDEV"));
            // A sample of one has no spread, and that of integers may not fit their type.
            has_value &= !of_sample && !kind.is_integer();
            let path = if kind.is_integer() {
                quote!(WholeSpread::<#rust, #of_sample, #is_root>)
            } else {
                let (stem, suffix) = (
                    if is_root { "StdDev" } else { "Variance" },
                    if of_sample { "" } else { "Pop" },
                );
                let spread = format_ident!("{stem}{suffix}");
                quote!(Finished::<__rt::aggregates::#spread<#rust>, __rt::aggregates::Narrow<#rust>>)
            };
            (path, vec![owned(&kind)], nullable(&kind))
        }
        ("BOOL_AND" | "BOOL_OR", 1) => {
            let argument = assign(arguments.remove(0), &Kind::Bool, name, at)?;
            return built_in(
                if name == "BOOL_AND" { "MIN" } else { "MAX" },
                vec![argument],
                has_value,
                at,
            );
        }
        ("MIN", 1) => (quote!(Min::<#kept>), vec![keeps], nullable(&kind)),
        ("MAX", 1) => (quote!(Max::<#kept>), vec![keeps], nullable(&kind)),
        ("FIRST_VALUE", 1) => (quote!(First::<#kept>), vec![keeps], nullable(&kind)),
        ("LAST_VALUE", 1) => (quote!(Last::<#kept>), vec![keeps], nullable(&kind)),
        ("LISTAGG", 1 | 2) => {
            arguments.resize(2, Expr::literal(Literal::Text(",".into()), Kind::Text));
            arguments = arguments
                .into_iter()
                .map(|text| assign(text, &Kind::Text, name, at))
                .collect::<Result<_>>()?;
            (
                quote!(ListAgg),
                vec![(Kind::Text.required(), Passing::Slice); 2],
                nullable(&Kind::Text),
            )
        }
        ("ARRAY_AGG", 1) => {
            let item = arguments[0].ty.clone();
            let (rust, list) = (item.rust(), Kind::Array(Box::new(item.clone())));
            (
                quote!(NonEmpty::<__rt::aggregates::Collect<#rust>>),
                vec![(item, Passing::Owned)],
                nullable(&list),
            )
        }
        ("SINGLE_VALUE", 1) => {
            (quote!(Single::<#rust>), vec![(nullable(&kind), Passing::Owned)], nullable(&kind))
        }
        ("RANK" | "DENSE_RANK", 1) => {
            let is_dense = name == "DENSE_RANK";
            (
                quote!(Rank::<#rust, #is_dense>),
                vec![(nullable(&kind), Passing::Owned)],
                BIGINT.required(),
            )
        }
        ("LAG", 1..=3) => return lag(arguments, at),
        _ => return at.fail(format!("{name} cannot take {count} arguments")),
    };
    let mut function = AggregateFunction::built_in(name, path, parameters, output);
    function.is_ordered = matches!(name, "FIRST_VALUE" | "LAST_VALUE" | "LISTAGG" | "ARRAY_AGG");
    Ok(with_function(function, arguments, has_value, at))
}

fn lag(mut arguments: Vec<Expr>, at: Location) -> Result<AggregateCall> {
    let offset = if arguments.len() > 1 { arguments.remove(1) } else { Expr::bigint(1) };
    super::coerce::amount(&offset, &BIGINT, "the offset of LAG", at)?;
    arguments.resize(2, Expr::literal(Literal::Null, Kind::Null));
    let (mut arguments, kind) = unify(arguments, "LAG", at)?;
    let has_value = arguments.iter().all(|value| !value.ty.nullable);
    arguments.push(convert(offset, &BIGINT));
    let (rust, ty) = (kind.rust(), kind.nullable_if(true));
    let parameters = [ty.clone(), ty.clone(), BIGINT.required()].map(|ty| (ty, Passing::Owned));
    let function = AggregateFunction::built_in("LAG", quote!(Lag::<#rust>), parameters.into(), ty);
    Ok(with_function(function, arguments, has_value, at))
}
