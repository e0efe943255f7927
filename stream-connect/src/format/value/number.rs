//! Numbers with decimal commas, grouped thousands and accountants' signs.

use stream_core::Decimal;

use crate::format::flaw::Flaw;

/// What is known of the mark between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mark {
    /// The user has said so.
    Point,
    Comma,
    /// The input suggests so. That settles `1.200`, but does not rule out `12,5`.
    LikelyPoint,
    LikelyComma,
    Unknown,
}

impl Mark {
    /// What `text` gives away, if it is a number that can be read in only one way.
    pub(crate) fn shown_by(text: &str) -> Self {
        match (text.contains([',', '.']), plain(text, Self::Point), plain(text, Self::Comma)) {
            (true, Ok(_), Err(_)) => Self::LikelyPoint,
            (true, Err(_), Ok(_)) => Self::LikelyComma,
            _ => Self::Unknown,
        }
    }

    #[inline]
    pub(super) fn is_point(self) -> bool {
        matches!(self, Self::Point | Self::LikelyPoint)
    }
}

pub(super) fn whole(text: &str, mark: Mark) -> Result<i128, Flaw> {
    // Where a whole number is due, `1.000` is as likely a thousand as one.
    let mark = if matches!(mark, Mark::Point | Mark::Comma) { mark } else { Mark::Unknown };
    let plain = plain(text, mark)?;
    plain.parse().or_else(|_| match exact(&plain)?.normalize() {
        number if number.scale() == 0 => Ok(number.mantissa()),
        _ => Err(Flaw::new("it is not a whole number")),
    })
}

pub(super) fn decimal(text: &str, mark: Mark) -> Result<Decimal, Flaw> {
    match Decimal::from_str_exact(text) {
        Ok(number) if mark.is_point() && !text.contains('_') => Ok(number),
        _ => exact(&plain(text, mark)?),
    }
}

fn exact(plain: &str) -> Result<Decimal, Flaw> {
    let number = match plain.split_once('e') {
        Some((digits, _)) => Decimal::from_str_exact(digits).and(Decimal::from_scientific(plain)),
        None => Decimal::from_str_exact(plain),
    };
    number.map_err(|_| Flaw::new("it has more digits than can be kept exactly"))
}

/// The number as Rust writes it.
pub(super) fn plain(text: &str, mark: Mark) -> Result<String, Flaw> {
    let (sign, unsigned) = split_sign(text.trim());
    let (digits, exponent) = match unsigned.split_once(['e', 'E']) {
        Some((digits, exponent)) if exponent.parse::<i32>().is_ok() => (digits, Some(exponent)),
        _ => (unsigned, None),
    };
    let by_point = ungroup(digits, '.').filter(|_| mark != Mark::Comma);
    let by_comma = ungroup(digits, ',').filter(|_| mark != Mark::Point);
    let digits = match (by_point, by_comma) {
        (Some(a), Some(b)) if a == b => a,
        (Some(number), None) | (None, Some(number)) => number,
        (Some(number), _) if mark == Mark::LikelyPoint && digits.contains('.') => number,
        (_, Some(number)) if mark == Mark::LikelyComma && digits.contains(',') => number,
        (Some(by_point), Some(by_comma)) => {
            return Err(Flaw::new(format!(
                "it is ambiguous: choose `decimal_point()` for {by_point} \
                 or `decimal_comma()` for {by_comma}"
            )));
        }
        (None, None) => return Err(Flaw::new("it is not a number")),
    };
    Ok(match exponent {
        Some(exponent) => format!("{sign}{digits}e{exponent}"),
        None => format!("{sign}{digits}"),
    })
}

fn split_sign(text: &str) -> (&str, &str) {
    let negative = (text.strip_prefix(['-', '\u{2212}']))
        .or_else(|| text.strip_suffix('-'))
        .or_else(|| text.strip_prefix('(')?.strip_suffix(')'));
    negative.map_or_else(|| ("", text.strip_prefix('+').unwrap_or(text)), |rest| ("-", rest))
}

/// Reads unsigned `text` with `mark` before the fraction, if its other marks then group thousands.
fn ungroup(text: &str, mark: char) -> Option<String> {
    let all_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, ""));
    if !all_digits(fraction) || whole.is_empty() && fraction.is_empty() {
        return None;
    }
    let mut number = match whole.chars().find(|c| !c.is_ascii_digit()) {
        None if whole.is_empty() => "0".to_owned(),
        None => whole.to_owned(),
        Some(gap @ (',' | '.' | ' ' | '\'' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\u{2019}')) => {
            let mut groups = whole.split(gap);
            let first = groups.next()?;
            let grouped = (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && groups.all(|group| group.len() == 3 && all_digits(group));
            grouped.then(|| whole.replace(gap, ""))?
        }
        Some(_) => return None,
    };
    if !fraction.is_empty() {
        number.extend([".", fraction]);
    }
    Some(number)
}
