//! The functions that take a unit of time, or read the clock.

use super::coerce::{assign, convert};
use super::operators::arithmetic;
use crate::query::ast::{self, Literal, Name};
use crate::query::diagnostic::{Location, Result};
use crate::query::plan::{Expr, Function, Op};
use crate::query::types::{BIGINT, INT, Kind};

pub(super) const TAKE_A_UNIT: [&str; 5] =
    ["EXTRACT", "TIMESTAMPADD", "TIMESTAMPDIFF", "FLOOR TO", "CEIL TO"];

pub(super) const CLOCKS: [&str; 6] = [
    "PROCTIME",
    "NOW",
    "CURRENT_TIMESTAMP",
    "LOCALTIMESTAMP",
    "CURRENT_ROW_TIMESTAMP",
    "CURRENT_DATE",
];

/// The shorthands for `EXTRACT`, each with its variant of the runtime's `Unit`.
pub(super) const PARTS: [(&str, &str); 10] = [
    ("YEAR", "Year"),
    ("QUARTER", "Quarter"),
    ("MONTH", "Month"),
    ("WEEK", "Week"),
    ("DAYOFYEAR", "DayOfYear"),
    ("DAYOFMONTH", "Day"),
    ("DAYOFWEEK", "DayOfWeek"),
    ("HOUR", "Hour"),
    ("MINUTE", "Minute"),
    ("SECOND", "Second"),
];

/// The units that have a length: a number of months, or of milliseconds.
const LENGTHS: [(&str, &str, Literal); 9] = [
    ("YEAR", "Year", Literal::Months(12)),
    ("QUARTER", "Quarter", Literal::Months(3)),
    ("MONTH", "Month", Literal::Months(1)),
    ("WEEK", "Week", Literal::Millis(604_800_000)),
    ("DAY", "Day", Literal::Millis(86_400_000)),
    ("HOUR", "Hour", Literal::Millis(3_600_000)),
    ("MINUTE", "Minute", Literal::Millis(60_000)),
    ("SECOND", "Second", Literal::Millis(1000)),
    ("MILLISECOND", "Millisecond", Literal::Millis(1)),
];

/// What only `EXTRACT` takes.
const FIELDS: [(&str, &str); 8] = [
    ("DOY", "DayOfYear"),
    ("DOW", "DayOfWeek"),
    ("ISODOW", "IsoDayOfWeek"),
    ("ISOYEAR", "IsoYear"),
    ("DECADE", "Decade"),
    ("CENTURY", "Century"),
    ("MILLENNIUM", "Millennium"),
    ("EPOCH", "Epoch"),
];

pub(super) fn is_clock(name: &Name) -> bool {
    CLOCKS.contains(&name.upper().as_str())
}

pub(super) fn part_named(function: &str) -> Option<&'static str> {
    PARTS.into_iter().find(|(name, _)| *name == function).map(|(_, unit)| unit)
}

fn unit(variant: &'static str) -> Expr {
    Expr::new(Op::Unit(variant), Vec::new(), Kind::Null.required())
}

pub(super) fn extract(variant: &'static str, time: Expr, at: Location) -> Result<Expr> {
    let time = assign(time, &Kind::Timestamp, "a part of a time", at)?;
    Ok(Function::fallible("extract").call(vec![unit(variant), time], BIGINT))
}

pub(super) fn epoch_seconds(time: Expr, at: Location) -> Result<Expr> {
    extract("Epoch", time, at)
}

pub(super) fn with_unit(
    function: &Name,
    written: &ast::Expr,
    arguments: Vec<Expr>,
) -> Result<Expr> {
    let (name, at) = (function.upper(), function.at);
    let word = written.text.to_ascii_uppercase();
    let word = word.trim_start_matches("SQL_TSI_").trim_end_matches('S');
    if let ("EXTRACT", [time]) = (name.as_str(), &arguments[..])
        && let Some((_, variant)) =
            FIELDS.into_iter().chain(PARTS).find(|(known, _)| *known == word)
    {
        return extract(variant, time.clone(), at);
    }
    let Some((_, variant, length)) = LENGTHS.into_iter().find(|(known, ..)| *known == word) else {
        return Err(written.at.unknown(
            "unit of time",
            &written.text,
            LENGTHS.map(|(known, ..)| known),
        ));
    };
    let in_months = matches!(length, Literal::Months(_));
    let length = Expr::literal(length, if in_months { Kind::Months } else { Kind::Interval });
    let as_time = |value: &Expr| assign(value.clone(), &Kind::Timestamp, &name, at);
    let keeps_date = |moved: Expr, time: &Expr| match (&time.ty.kind, word) {
        (Kind::Date, "YEAR" | "QUARTER" | "MONTH" | "WEEK" | "DAY") => convert(moved, &Kind::Date),
        _ => moved,
    };
    match (name.as_str(), &arguments[..]) {
        ("EXTRACT", [time]) => extract(variant, time.clone(), at),
        ("FLOOR TO" | "CEIL TO", [time]) => {
            let round =
                Function::fallible(if name == "FLOOR TO" { "floor_time" } else { "ceil_time" });
            Ok(keeps_date(round.call(vec![unit(variant), as_time(time)?], Kind::Timestamp), time))
        }
        ("TIMESTAMPADD", [count, time]) => {
            let length = arithmetic("*", length, assign(count.clone(), &BIGINT, &name, at)?, at)?;
            Ok(keeps_date(arithmetic("+", as_time(time)?, length, at)?, time))
        }
        ("TIMESTAMPDIFF", [from, to]) => {
            let between = Function::fallible(if in_months { "months_between" } else { "elapsed" });
            let between = between.call(vec![as_time(from)?, as_time(to)?], length.ty.kind.clone());
            Ok(convert(Function::fallible("divide").call(vec![between, length], BIGINT), &INT))
        }
        _ => at.fail(format!("{name} cannot take {} arguments", arguments.len() + 1)),
    }
}

/// What is wrong with a format in Java's letters, of which the runtime knows these.
pub(super) fn format_fault(format: &str) -> Option<String> {
    const LETTERS: &str = "yuMdDEaHhmsS";
    let pieces: Vec<&str> = format.split('\'').collect();
    if pieces.len().is_multiple_of(2) {
        return Some("the date format has a quote that is not closed".to_owned());
    }
    let mut unquoted = pieces.into_iter().step_by(2).flat_map(str::chars);
    let letter = unquoted.find(|&c| c.is_ascii_alphabetic() && !LETTERS.contains(c))?;
    Some(format!(
        "the date format has the unknown letter `{letter}`; use those of `{LETTERS}`, and quote others"
    ))
}
