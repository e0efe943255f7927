//! The rules by which a generator fills fields.

use std::ops::{RangeBounds, RangeInclusive};
use std::time::Duration;

use serde_json::Value;
use stream_core::time::{Date, Timestamp};

use super::sequence::first_and_count;
use crate::format::shape::{Field, Kind};

/// The rule by which a [`Generator`](super::Generator) fills a field.
#[derive(Clone, Debug)]
#[must_use]
pub struct Values {
    rule: Rule,
    null_rate: f64,
}

#[derive(Clone, Debug)]
enum Rule {
    Any,
    Sequence { first: i64, count: Option<u64> },
    Integers(RangeInclusive<i64>),
    Floats(RangeInclusive<f64>),
    Hundredths(RangeInclusive<f64>),
    Text(RangeInclusive<usize>),
    OneOf(Vec<String>),
    Recent(Duration),
    RecentDate(Duration),
    Times { first: Timestamp, step: Duration },
}

impl Values {
    fn of(rule: Rule) -> Self {
        Self { rule, null_rate: 0.0 }
    }

    /// What a field gets by default: any value of its type, 100 characters of text, or the time now.
    pub fn any() -> Self {
        Self::of(Rule::Any)
    }

    /// The numbers of a range, in order. The generator ends when they do.
    pub fn sequence(range: impl RangeBounds<i64>) -> Self {
        let (first, count) = first_and_count(range);
        Self::of(Rule::Sequence { first, count })
    }

    /// Random whole numbers.
    pub fn integers(range: RangeInclusive<i64>) -> Self {
        Self::of(Rule::Integers(range))
    }

    /// Random numbers with fractions. A `Decimal` gets two places.
    pub fn floats(range: RangeInclusive<f64>) -> Self {
        Self::of(Rule::Floats(range))
    }

    /// Random hexadecimal text, of a length in this range.
    pub fn text(length: RangeInclusive<usize>) -> Self {
        Self::of(Rule::Text(length))
    }

    /// A random one of these, read as the field's type.
    pub fn one_of(choices: impl IntoIterator<Item: ToString>) -> Self {
        Self::of(Rule::OneOf(choices.into_iter().map(|choice| choice.to_string()).collect()))
    }

    /// The clock's time, less a random part of `max_past`.
    pub fn recent(max_past: Duration) -> Self {
        Self::of(Rule::Recent(max_past))
    }

    /// Times that start at `first` and rise by `step`.
    pub fn times(first: Timestamp, step: Duration) -> Self {
        Self::of(Rule::Times { first, step })
    }

    /// Makes this share of the values `None`, from 0 to 1.
    pub fn null_rate(mut self, share: f64) -> Self {
        self.null_rate = share;
        self
    }

    /// The rule as it applies to `field`, or why it cannot.
    pub(super) fn fit(self, field: &Field) -> Result<Self, &'static str> {
        let rule = self.rule.fit(field.kind)?;
        if self.null_rate > 0.0 && !field.optional {
            return Err("has a `null_rate`, but is not an `Option`");
        }
        Ok(Self { rule, ..self })
    }

    /// How many values there are, if they come to an end.
    pub(super) fn count(&self) -> Option<u64> {
        match self.rule {
            Rule::Sequence { count, .. } => count,
            _ => None,
        }
    }
}

impl Rule {
    fn fit(self, kind: Kind) -> Result<Self, &'static str> {
        let rule = match (self, kind) {
            (Self::Any, Kind::Bool) => Values::one_of([true, false]).rule,
            (Self::Any, Kind::Integer { min, max }) => {
                Self::Integers(min..=max.try_into().unwrap_or(i64::MAX))
            }
            (Self::Any, Kind::Float { .. }) => Self::Floats(0.0..=1e6),
            (Self::Any, Kind::Decimal) => Self::Hundredths(0.0..=1e6),
            (Self::Any, Kind::Text) => Self::Text(100..=100),
            (Self::Any, Kind::Timestamp) => Self::Recent(Duration::ZERO),
            (Self::Any, Kind::Date) => Self::RecentDate(Duration::ZERO),
            (Self::Any, Kind::Enum(variants)) => Values::one_of(variants).rule,
            (Self::Any, Kind::Other) => {
                return Err("needs a rule, since its type is not a plain one");
            }
            (Self::Floats(range), Kind::Decimal) => Self::Hundredths(range),
            (Self::Recent(past), Kind::Date) => Self::RecentDate(past),
            (rule, _) => rule,
        };
        let empty = match &rule {
            Self::Integers(range) => range.is_empty(),
            Self::Floats(range) | Self::Hundredths(range) => range.is_empty(),
            Self::Text(range) => range.is_empty(),
            Self::OneOf(choices) => choices.is_empty(),
            _ => false,
        };
        if empty { Err("has no values to choose from") } else { Ok(rule) }
    }

    fn value(&self, index: u64, random: &mut Random) -> Value {
        let mut past = |max: &Duration| Timestamp::now() - max.mul_f64(random.fraction());
        match self {
            Self::Any => Value::Null,
            Self::Sequence { first, .. } => first.wrapping_add_unsigned(index).into(),
            Self::Integers(range) => {
                let above = random.up_to(range.end().abs_diff(*range.start()));
                range.start().wrapping_add_unsigned(above).into()
            }
            Self::Floats(range) => random.within(range).into(),
            Self::Hundredths(range) => format!("{:.2}", random.within(range)).into(),
            Self::Text(length) => {
                let extra = random.up_to((length.end() - length.start()) as u64) as usize;
                let digit = |_| char::from(b"0123456789abcdef"[random.up_to(15) as usize]);
                (0..length.start() + extra).map(digit).collect::<String>().into()
            }
            Self::OneOf(all) => all[random.up_to(all.len() as u64 - 1) as usize].as_str().into(),
            Self::Recent(max) => past(max).as_millis().into(),
            Self::RecentDate(max) => Date::from_timestamp(past(max)).map(|d| d.to_string()).into(),
            Self::Times { first, step } => {
                let since = step.as_nanos().saturating_mul(index.into()) / 1_000_000;
                first.add_millis(since.try_into().unwrap_or(i64::MAX)).as_millis().into()
            }
        }
    }
}

/// SplitMix64. It is written out because a seed must give the same records in every release.
struct Random(u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }

    fn up_to(&mut self, max: u64) -> u64 {
        ((u128::from(self.next()) * (u128::from(max) + 1)) >> 64) as u64
    }

    fn fraction(&mut self) -> f64 {
        (self.next() >> 11) as f64 / (1_u64 << 53) as f64
    }

    fn within(&mut self, range: &RangeInclusive<f64>) -> f64 {
        let share = self.fraction();
        (range.start() * (1.0 - share) + range.end() * share).clamp(*range.start(), *range.end())
    }
}

/// Record `index` as a JSON object, whose reader converts each value to its field's type.
pub(super) fn as_json(rules: &[(&'static str, Values)], seed: u64, index: u64) -> String {
    let mut random = Random(Random(seed).next() ^ Random(index).next().rotate_left(32));
    let entry = |(name, values): &(&str, Values)| {
        let null = random.fraction() < values.null_rate;
        ((*name).to_owned(), if null { Value::Null } else { values.rule.value(index, &mut random) })
    };
    Value::Object(rules.iter().map(entry).collect()).to_string()
}
