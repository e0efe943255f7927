//! Interval literals.

use crate::query::ast::Literal;

/// The fields of an interval from the largest, each with its length in the smallest of its family.
const MONTHS: [(&str, i64); 2] = [("YEAR", 12), ("MONTH", 1)];
const MILLIS: [(&str, i64); 4] =
    [("DAY", 86_400_000), ("HOUR", 3_600_000), ("MINUTE", 60_000), ("SECOND", 1000)];

/// `INTERVAL 'text' first TO last`, with the units in the singular.
pub(super) fn literal(text: &str, first: &str, last: &str) -> Option<Literal> {
    let text = text.trim();
    let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let read = |fields: &[(&str, i64)]| {
        let place = |unit: &str| fields.iter().position(|(name, _)| *name == unit);
        total(text, fields.get(place(first)?..=place(last)?)?).map(|total| sign * total)
    };
    let months = read(&MONTHS).or_else(|| read(&[("QUARTER", 3)]));
    let millis = || read(&MILLIS).or_else(|| read(&[("WEEK", 604_800_000)]));
    let millis = || millis().or_else(|| read(&[("MILLISECOND", 1)]));
    months.map(Literal::Months).or_else(|| millis().map(Literal::Millis))
}

fn total(text: &str, fields: &[(&str, i64)]) -> Option<i64> {
    let (whole, fraction) = match text.split_once('.') {
        Some((whole, fraction)) if fields.last()?.0 == "SECOND" && fraction.len() <= 3 => {
            (whole, format!("{fraction:0<3}").parse::<u16>().ok()?)
        }
        _ => (text, 0),
    };
    let parts: Vec<&str> = whole.split([' ', ':', '-']).collect();
    let add = |total: i64, (part, (_, length)): (&&str, &(&str, i64))| {
        total.checked_add(part.parse::<i64>().ok()?.checked_mul(*length)?)
    };
    let total = parts.iter().zip(fields).try_fold(i64::from(fraction), add);
    total.filter(|_| parts.len() == fields.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_single_and_compound_units() {
        assert_eq!(literal("90", "SECOND", "SECOND"), Some(Literal::Millis(90_000)));
        assert_eq!(literal("-0.25", "SECOND", "SECOND"), Some(Literal::Millis(-250)));
        assert_eq!(literal("1 02:03", "DAY", "MINUTE"), Some(Literal::Millis(93_780_000)));
        assert_eq!(literal("2-3", "YEAR", "MONTH"), Some(Literal::Months(27)));
        assert_eq!(literal("1.5", "HOUR", "HOUR"), None);
        assert_eq!(literal("1", "DAY", "HOUR"), None);
    }
}
