//! Conversions, written and implied.

use crate::query::ast::{CastTarget, Literal};
use crate::query::diagnostic::{Location, Result};
use crate::query::plan::{Amount, Expr, Op};
use crate::query::types::{Kind, Type};

/// `value` as `to`, where that is known to be possible.
pub(super) fn convert(value: Expr, to: &Kind) -> Expr {
    let text = value.text.clone();
    let converted = match (value.as_literal(), to) {
        _ if value.ty.kind == *to => return value,
        (Some(Literal::Null), _) => Expr::literal(Literal::Null, to.clone()),
        (Some(&Literal::Integer(n)), Kind::Integer(integer)) if integer.holds(n) => {
            Expr::literal(Literal::Integer(n), to.clone())
        }
        (Some(Literal::Decimal(digits, scale)), Kind::Double)
            if let Ok(nearest) = format!("{digits}e-{scale}").parse() =>
        {
            Expr::literal(Literal::Double(nearest), Kind::Double)
        }
        _ if value.ty.kind == Kind::Null => Expr::literal(Literal::Null, to.clone()),
        _ => Expr::strict(Op::Cast { or_null: false, digits: None }, vec![value], to.clone()),
    };
    converted.quoted_as(&text)
}

pub(super) fn cast(value: Expr, to: &CastTarget, or_null: bool, at: Location) -> Result<Expr> {
    let (from, kind) = (&value.ty.kind, &to.kind);
    let is_scalar = |kind: &Kind| kind.is_number() || *kind == Kind::Bool;
    let is_time = |kind: &Kind| matches!(kind, Kind::Timestamp | Kind::Date);
    let possible = match from {
        Kind::Null | Kind::Opaque(_) | Kind::Text => true,
        Kind::Array(_) | Kind::Months => false,
        Kind::Interval => kind.is_integer(),
        _ => {
            *kind == Kind::Text
                || is_scalar(from) && is_scalar(kind)
                || is_time(from) && is_time(kind)
        }
    };
    if !possible {
        let advice = match (from, kind) {
            (Kind::Integer(_), Kind::Timestamp) => {
                "; use TO_TIMESTAMP_LTZ(number, 3) for milliseconds"
            }
            (Kind::Timestamp, Kind::Integer(_)) => "; use EXTRACT(EPOCH FROM time) for seconds",
            _ => "",
        };
        return at
            .fail(format!("`{}` is {from}, which cannot be cast to {kind}{advice}", value.text));
    }
    check_time_literal(&value, kind, at)?;
    if *from == Kind::Null || (!or_null && to.digits.is_none()) {
        return Ok(convert(value, kind));
    }
    let ty = kind.clone().nullable_if(or_null || value.ty.nullable);
    Ok(Expr::new(Op::Cast { or_null, digits: to.digits }, vec![value], ty))
}

/// Catches the mistakes in a written date that need no calendar.
fn check_time_literal(value: &Expr, to: &Kind, at: Location) -> Result<()> {
    let (Some(Literal::Text(text)), Kind::Timestamp | Kind::Date) = (value.as_literal(), to) else {
        return Ok(());
    };
    let date = text.trim().split([' ', 'T']).next().unwrap_or_default();
    let parts: Vec<_> = date.split('-').map(str::parse::<u32>).collect();
    match parts[..] {
        [Ok(_), Ok(1..=12), Ok(1..=31)] => Ok(()),
        _ => at.fail(format!("'{text}' is not a {to}; write it like '2024-02-29 23:57:05'")),
    }
}

/// Whether `value` is a literal that can stand for a `kind`, although its own type is another.
fn adapts(value: &Expr, kind: &Kind) -> bool {
    match (value.as_literal(), kind) {
        (Some(Literal::Text(_)), Kind::Timestamp | Kind::Date) => true,
        // No signed type of 64 bits holds these, and `id + 1` should not need one of 128.
        (Some(Literal::Integer(n)), Kind::Integer(integer)) => {
            integer.bits >= 64 && integer.holds(*n)
        }
        _ => false,
    }
}

/// Converts all of `values` to the one type that they share.
pub(super) fn unify(values: Vec<Expr>, what: &str, at: Location) -> Result<(Vec<Expr>, Kind)> {
    let (literals, others): (Vec<_>, Vec<_>) =
        values.iter().partition(|value| value.as_literal().is_some());
    let (mut kind, mut first) = (Kind::Null, None::<&Expr>);
    for value in others.into_iter().chain(literals) {
        if adapts(value, &kind) {
            check_time_literal(value, &kind, at)?;
            continue;
        }
        let Some(common) = kind.common(&value.ty.kind) else {
            let (a, b) = (first.map_or("", |first| &first.text), &value.text);
            return at.fail(format!(
                "type mismatch in {what}: `{a}` is {kind}, but `{b}` is {}",
                value.ty.kind
            ));
        };
        kind = common;
        first = first.or(Some(value).filter(|value| value.ty.kind != Kind::Null));
    }
    Ok((values.into_iter().map(|value| convert(value, &kind)).collect(), kind))
}

/// `value` as an argument or a field of type `to`. An integer that does not fit fails the job.
pub(super) fn assign(value: Expr, to: &Kind, what: &str, at: Location) -> Result<Expr> {
    let from = &value.ty.kind;
    let widens = from.common(to).as_ref() == Some(to)
        || from.is_integer() && to.is_integer()
        || *from == Kind::Decimal && to.is_float();
    if !widens && !adapts(&value, to) {
        return at
            .fail(format!("type mismatch: {what} needs {to}, but `{}` is {from}", value.text));
    }
    check_time_literal(&value, to, at)?;
    Ok(convert(value, to))
}

/// Like [`assign`], for the user's own code. A type of theirs may be an alias of any other, which
/// only rustc can tell.
pub(in crate::query) fn assign_to_rust(
    value: Expr,
    to: &Kind,
    what: &str,
    at: Location,
) -> Result<Expr> {
    match (&value.ty.kind, to) {
        (Kind::Null, _) => Ok(convert(value, to)),
        (Kind::Opaque(_), _) | (_, Kind::Opaque(_)) => Ok(value),
        _ => assign(value, to, what, at),
    }
}

/// A count, or with `Kind::Interval` a length of time, that is a literal or a parameter.
pub(super) fn amount(value: &Expr, of: &Kind, what: &str, at: Location) -> Result<Amount> {
    let Type { kind, nullable } = &value.ty;
    let fits = !nullable && (kind == of || kind.is_integer() && of.is_integer());
    match &value.op {
        Op::Literal(Literal::Millis(millis)) if fits => Ok(Amount::Fixed(*millis)),
        Op::Literal(Literal::Integer(count @ 0..)) if fits => {
            Ok(Amount::Fixed(i64::try_from(*count).unwrap_or(i64::MAX)))
        }
        Op::Parameter(name) if fits => Ok(Amount::Parameter(name.clone())),
        _ if of.is_integer() => {
            at.fail(format!("{what} must be a whole number from zero up, or an integer parameter"))
        }
        _ => at.fail(format!(
            "{what} must be an interval of days to seconds, or a `Duration` parameter"
        )),
    }
}
