//! Operators, and the functions that treat NULL in a way of their own.

use super::coerce::{assign, convert, unify};
use crate::query::ast::Literal;
use crate::query::diagnostic::{Location, Result};
use crate::query::plan::{Comparison, Expr, Function, Op, Prepare};
use crate::query::types::{BIGINT, Kind, Type};

/// Those that are written as functions.
pub(super) const NAMED: [&str; 11] = [
    "COALESCE",
    "IFNULL",
    "NVL",
    "NULLIF",
    "IF",
    "GREATEST",
    "LEAST",
    "MOD",
    "CONCAT",
    "CONCAT_WS",
    "CARDINALITY",
];

pub(super) fn is_operator(name: &str) -> bool {
    const WORDS: [&str; 11] = [
        "AND",
        "OR",
        "NOT",
        "CASE",
        "IN",
        "BETWEEN",
        "LIKE",
        "SIMILAR",
        "ARRAY",
        "ARRAY_CONTAINS",
        "ELEMENT",
    ];
    !name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        || name.starts_with("IS ")
        || WORDS.contains(&name)
        || NAMED.contains(&name)
}

pub(super) fn bind(name: &str, operands: Vec<Expr>, at: Location) -> Result<Expr> {
    let all_as = |kind: Kind| -> Result<Vec<Expr>> {
        operands
            .iter()
            .map(|operand| assign(operand.clone(), &kind, &format!("`{name}`"), at))
            .collect()
    };
    let variadic = |name| Function { variadic: true, ..Function::new(name) };
    let comparison = Comparison::ALL.into_iter().find(|(symbol, _)| *symbol == name);
    Ok(match (name, operands.as_slice()) {
        ("AND", [_, ..]) => Expr::strict(Op::And, all_as(Kind::Bool)?, Kind::Bool),
        ("OR", [_, ..]) => Expr::any(all_as(Kind::Bool)?),
        ("NOT", [_]) => all_as(Kind::Bool)?.remove(0).negated(),
        ("IS NULL", [value]) => value.clone().null_test(),
        ("IS TRUE" | "IS FALSE", [_]) => {
            let truth = Expr::literal(Literal::Bool(name == "IS TRUE"), Kind::Bool);
            Expr::not_distinct(all_as(Kind::Bool)?.remove(0), truth)
        }
        ("IS NOT DISTINCT FROM", [a, b]) => {
            let [a, b] = comparable(a, b, at)?;
            Expr::not_distinct(a, b)
        }
        (_, [a, b]) if let Some((_, comparison)) = comparison => compare(comparison, a, b, at)?,
        ("BETWEEN", [value, low, high]) => {
            let above = compare(Comparison::GreaterOrEqual, value, low, at)?;
            let below = compare(Comparison::LessOrEqual, value, high, at)?;
            Expr::strict(Op::And, vec![above, below], Kind::Bool)
        }
        ("IN", [value, list @ ..]) if !list.is_empty() => Expr::any(
            list.iter()
                .map(|item| compare(Comparison::Equal, value, item, at))
                .collect::<Result<_>>()?,
        ),
        ("CASE", _) | ("IF", [_, _, _]) if operands.len() % 2 == 1 => case(operands, at)?,
        ("COALESCE", [_, ..]) | ("IFNULL" | "NVL", [_, _]) => {
            let (values, kind) = unify(operands, name, at)?;
            coalesce(values, kind)
        }
        ("NULLIF", [a, b]) => {
            let null = Expr::literal(Literal::Null, Kind::Null);
            case(vec![compare(Comparison::Equal, a, b, at)?, null, a.clone()], at)?
        }
        ("GREATEST" | "LEAST", [_, ..]) => {
            let (values, kind) = unify(operands, name, at)?;
            let function = variadic(if name == "LEAST" { "least" } else { "greatest" });
            Function { borrows: true, ..function }.call(values, kind)
        }
        ("||" | "CONCAT", _)
            if operands.iter().any(|part| {
                matches!(part.ty.kind, Kind::Array(_) | Kind::Interval | Kind::Months)
            }) =>
        {
            variadic("concat").call(all_as(Kind::Text)?, Kind::Text)
        }
        ("||" | "CONCAT", [_, ..]) => {
            variadic("concat").call(operands.into_iter().map(as_text).collect(), Kind::Text)
        }
        ("CONCAT_WS", [_, _, ..]) => {
            let mut parts = all_as(Kind::Text)?;
            let separator = parts.remove(0);
            Function::new("concat_ws")
                .call(vec![separator, array(parts, Kind::Text.nullable_if(true))], Kind::Text)
        }
        ("LIKE" | "SIMILAR", [_, _] | [_, _, _]) => like(name, all_as(Kind::Text)?, at)?,
        ("+" | "-", [value]) => signed(name, value.clone(), at)?,
        ("+" | "-" | "*" | "/" | "%" | "MOD", [a, b]) => {
            arithmetic(name, a.clone(), b.clone(), at)?
        }
        ("ARRAY", [_, ..]) => {
            let (items, kind) = unify(operands, "ARRAY", at)?;
            let nullable = items.iter().any(|item| item.ty.nullable);
            array(items, kind.nullable_if(nullable))
        }
        ("[]" | "CARDINALITY" | "ARRAY_CONTAINS" | "ELEMENT", [list, rest @ ..]) => {
            of_array(name, list, rest, at)?
        }
        _ => return at.fail(format!("{name} cannot take {} arguments", operands.len())),
    })
}

/// Numbers and times turn into text where they are joined to some.
fn as_text(value: Expr) -> Expr {
    convert(value, &Kind::Text)
}

pub(super) fn coalesce(values: Vec<Expr>, kind: Kind) -> Expr {
    let nullable = values.iter().all(|value| value.ty.nullable);
    Expr::new(Op::Coalesce, values, kind.nullable_if(nullable))
}

/// An enum, a `char` or a newtype is compared with a type of SQL's as what it serializes to.
fn comparable(a: &Expr, b: &Expr, at: Location) -> Result<[Expr; 2]> {
    if let (Kind::Opaque(_), known) | (known, Kind::Opaque(_)) = (&a.ty.kind, &b.ty.kind)
        && (known.is_number()
            || matches!(known, Kind::Text | Kind::Bool | Kind::Timestamp | Kind::Date))
    {
        let kind = if known.is_integer() { &Kind::Decimal } else { known };
        return Ok([convert(a.clone(), kind), convert(b.clone(), kind)]);
    }
    let (mut both, _) = unify(vec![a.clone(), b.clone()], "a comparison", at)?;
    Ok([both.remove(0), both.remove(0)])
}

pub(super) fn compare(comparison: Comparison, a: &Expr, b: &Expr, at: Location) -> Result<Expr> {
    let [a, b] = comparable(a, b, at)?;
    Ok(Expr::compare(comparison, a, b))
}

/// Takes each condition and its result, and then the result otherwise.
pub(super) fn case(mut operands: Vec<Expr>, at: Location) -> Result<Expr> {
    let count = operands.len();
    let is_result = |place: usize| place % 2 == 1 || place + 1 == count;
    let results = (0..count).filter(|&place| is_result(place)).map(|place| operands[place].clone());
    let (results, kind) = unify(results.collect(), "the results of CASE", at)?;
    let nullable = results.iter().any(|result| result.ty.nullable);
    let mut results = results.into_iter();
    for (place, operand) in operands.iter_mut().enumerate() {
        *operand = match is_result(place).then(|| results.next()).flatten() {
            Some(result) => result,
            None => assign(operand.clone(), &Kind::Bool, "WHEN", at)?,
        };
    }
    Ok(Expr::new(Op::Case, operands, kind.nullable_if(nullable)))
}

fn like(name: &str, mut operands: Vec<Expr>, at: Location) -> Result<Expr> {
    let escape = match operands.get(2).map(Expr::as_literal) {
        None => None,
        Some(Some(Literal::Text(text))) if text.chars().count() == 1 => text.chars().next(),
        Some(_) => return at.fail("ESCAPE takes one literal character"),
    };
    let prepare =
        if name == "LIKE" { Prepare::Like { escape } } else { Prepare::Similar { escape } };
    let pattern = super::builtins::prepared(prepare, operands.swap_remove(1), at)?;
    Ok(Function::new("regexp").call(vec![operands.swap_remove(0), pattern], Kind::Bool))
}

fn signed(sign: &str, value: Expr, at: Location) -> Result<Expr> {
    let kind = value.ty.kind.clone();
    if !kind.is_number() && !matches!(kind, Kind::Interval | Kind::Months) {
        return at.fail(format!(
            "type mismatch: `{sign}` needs a number, but `{}` is {kind}",
            value.text
        ));
    }
    let literal = match value.as_literal() {
        _ if sign == "+" => return Ok(value),
        Some(Literal::Integer(n)) => Literal::Integer(-n),
        Some(Literal::Millis(millis)) => Literal::Millis(-millis),
        _ => {
            let is_unsigned = matches!(kind, Kind::Integer(integer) if !integer.is_signed());
            let kind = if is_unsigned { kind.common(&BIGINT).unwrap_or(kind) } else { kind };
            return Ok(Function::fallible("negate").call(vec![convert(value, &kind)], kind));
        }
    };
    Ok(Expr::literal(literal, kind))
}

pub(super) fn arithmetic(symbol: &str, a: Expr, b: Expr, at: Location) -> Result<Expr> {
    use Kind::{Date, Interval, Months, Timestamp};
    let function = Function::fallible(match symbol {
        "+" => "add",
        "-" => "subtract",
        "*" => "multiply",
        "/" => "divide",
        _ => "remainder",
    });
    let (left, right) = (a.ty.kind.clone(), b.ty.kind.clone());
    let is_number = |kind: &Kind| kind.is_number() || *kind == Kind::Null;
    Ok(match (symbol, &left, &right) {
        _ if is_number(&left) && is_number(&right) => match unify(vec![a, b], "arithmetic", at)? {
            (_, Kind::Null) => Expr::literal(Literal::Null, Kind::Null),
            (operands, kind) => function.call(operands, kind),
        },
        ("+", Interval | Months, Timestamp | Date) | ("*", Kind::Integer(_), Interval | Months) => {
            return arithmetic(symbol, b, a, at);
        }
        ("+" | "-", Timestamp | Date, Interval | Months) => {
            let whole_days =
                matches!(b.as_literal(), Some(Literal::Millis(millis)) if millis % 86_400_000 == 0);
            let stays_date = left == Date && (right == Months || whole_days);
            let (name, length) = match (symbol, right) {
                ("+", Interval) => ("later", b),
                (_, Interval) => ("earlier", b),
                _ => ("add_months", signed(symbol, b, at)?),
            };
            let moved =
                Function::fallible(name).call(vec![convert(a, &Timestamp), length], Timestamp);
            if stays_date { convert(moved, &Date) } else { moved }
        }
        ("-", Timestamp | Date, Timestamp | Date) => Function::fallible("elapsed")
            .call(vec![convert(b, &Timestamp), convert(a, &Timestamp)], Interval),
        ("+" | "-", Interval, Interval) | ("+" | "-", Months, Months) => {
            function.call(vec![a, b], left)
        }
        ("*" | "/", Interval | Months, Kind::Integer(_)) => {
            function.call(vec![a, convert(b, &BIGINT)], left)
        }
        _ => {
            let advice = match (&left, &right) {
                (Kind::Opaque(_), _) | (_, Kind::Opaque(_)) => {
                    "; CAST a type of your own to a number first"
                }
                (Kind::Text, Kind::Text) if symbol == "+" => "; text is joined with `||`",
                _ => "",
            };
            return at.fail(format!(
                "type mismatch: `{symbol}` cannot take `{}`, which is {left}, and `{}`, which is {right}{advice}",
                a.text, b.text
            ));
        }
    })
}

fn array(items: Vec<Expr>, item: Type) -> Expr {
    Expr::new(Op::Array, items, Kind::Array(Box::new(item)).required())
}

fn of_array(name: &str, list: &Expr, rest: &[Expr], at: Location) -> Result<Expr> {
    let Kind::Array(item) = &list.ty.kind else {
        return at
            .fail(format!("type mismatch: `{}` is {}, not an array", list.text, list.ty.kind));
    };
    let element = |place: Expr| Expr::new(Op::Element, vec![list.clone(), place], item.or_null());
    Ok(match (name, rest) {
        ("[]", [place]) => element(assign(place.clone(), &BIGINT, "an index", at)?),
        ("CARDINALITY", []) => {
            Function::fallible("cardinality").call(vec![list.clone()], crate::query::types::INT)
        }
        ("ELEMENT", []) => {
            element(Function::fallible("only_place").call(vec![list.clone()], BIGINT))
        }
        ("ARRAY_CONTAINS", [sought]) => {
            let sought = assign(sought.clone(), &item.kind, name, at)?;
            if sought.ty.nullable && !item.nullable {
                let absent = Expr::literal(Literal::Bool(false), Kind::Bool);
                let present = Expr::new(Op::Present, vec![sought.clone()], (**item).clone());
                return case(
                    vec![sought.null_test(), absent, of_array(name, list, &[present], at)?],
                    at,
                );
            }
            Function::new("contains_all")
                .call(vec![list.clone(), array(vec![sought], (**item).clone())], Kind::Bool)
        }
        _ => return at.fail(format!("{name} cannot take {} arguments", rest.len() + 1)),
    })
}
