//! Made-up records, as from Flink's `datagen`.

use std::hash::{BuildHasher, RandomState};
use std::marker::PhantomData;
use std::ops::{RangeBounds, RangeInclusive};
use std::sync::Arc;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde_json::Value;
use stream_core::source::SourceOutput;
use stream_core::stream::Stream;
use stream_core::time::{Date, Timestamp};
use stream_core::{Data, Env, Error, ErrorKind, Result};

use super::indexed::{Indexed, Pace, Records};
use super::sequence::first_and_count;
use crate::Input;
use crate::dead_letter::Policy;
use crate::format::json::Lenient;
use crate::format::shape::{self, Kind};
use crate::format::value::Spelling;

/// Makes up records of any plain struct. A field with no rule gets random values of its type.
///
/// A record depends only on the seed and its index, but for times that follow the clock.
///
/// ```
/// # use stream_connect::prelude::*;
/// # use stream_core::prelude::*;
/// #[derive(Deserialize)]
/// struct Order {
///     id: u32,
///     price: i64,
/// }
///
/// let orders = Generator::new()
///     .field("id", Values::sequence(1..=3))
///     .field("price", Values::integers(10..=99));
/// let env = Env::new();
/// let ids = env.read::<Order>(orders).map(|order| order.id).collect();
/// env.execute()?;
/// assert_eq!(ids.into_vec(), [1, 2, 3]);
/// # Ok::<(), stream_core::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Generator {
    fields: Vec<(String, Values)>,
    seed: u64,
    pace: Pace,
}

impl Default for Generator {
    fn default() -> Self {
        let pace = Pace { count: None, splits: 1, rate: None };
        Self { fields: Vec::new(), seed: RandomState::new().hash_one(()), pace }
    }
}

impl Generator {
    /// Records without end, as fast as they are taken, and different in each run.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the rule for a field.
    pub fn field(mut self, name: impl Into<String>, values: Values) -> Self {
        self.fields.insert(0, (name.into(), values));
        self
    }

    /// Ends after this many records. It also ends when a sequence does.
    pub fn rows(mut self, count: u64) -> Self {
        self.pace.count = Some(count);
        self
    }

    /// Gives no more than this many records a second, and at least one.
    pub fn rate(mut self, per_second: u64) -> Self {
        self.pace.rate = Some(per_second.max(1));
        self
    }

    /// Makes the random values the same in each run.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Deals the records out to this many splits, which workers share.
    pub fn splits(mut self, splits: usize) -> Self {
        self.pace.splits = splits.max(1) as u64;
        self
    }

    /// The rule of each of `fields`.
    fn rules(
        &self,
        fields: Option<Vec<shape::Field>>,
    ) -> Result<Vec<(&'static str, Values)>, String> {
        let fields = fields.ok_or("a `Generator` makes structs with named fields")?;
        let known: Vec<_> = fields.iter().flat_map(|field| field.names.clone()).collect();
        if let Some((name, _)) = self.fields.iter().find(|(name, _)| !known.contains(&&**name)) {
            return Err(format!(
                "there is no field `{name}` to generate, only {}",
                known.join(", ")
            ));
        }
        let rule = |field: &shape::Field| {
            let name = field.names[0];
            let chosen = self.fields.iter().find(|(name, _)| field.names.contains(&&**name));
            let mut values = chosen.map_or(Values::any(), |(_, values)| values.clone());
            values.rule = values.rule.fit(field.kind).map_err(|why| format!("`{name}` {why}"))?;
            if values.null_rate > 0.0 && !field.optional {
                return Err(format!("`{name}` has a `null_rate`, but is not an `Option`"));
            }
            Ok((name, values))
        };
        fields.iter().map(rule).collect()
    }
}

/// The rule by which a [`Generator`] fills a field.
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

impl<T: Data + DeserializeOwned> Input<T> for Generator {
    fn add_to<P: Policy<T>>(self, env: &Env) -> Stream<P::Item> {
        let rules = self.rules(shape::fields_of::<T>()).unwrap_or_else(|mistake| {
            env.refuse(mistake);
            Vec::new()
        });
        let ends = rules.iter().filter_map(|(_, values)| match values.rule {
            Rule::Sequence { count, .. } => count,
            _ => None,
        });
        let pace = Pace { count: ends.chain(self.pace.count).min(), ..self.pace };
        let records = Arc::new(Generated { rules, seed: self.seed, records: PhantomData });
        P::accept_all(env.from_source(Indexed { name: "generator", records, pace }))
    }
}

struct Generated<T> {
    rules: Vec<(&'static str, Values)>,
    seed: u64,
    records: PhantomData<fn() -> T>,
}

/// Record `index` as a JSON object, whose reader converts each value to its field's type.
fn as_json(rules: &[(&'static str, Values)], seed: u64, index: u64) -> String {
    let mut random = Random(Random(seed).next() ^ Random(index).next().rotate_left(32));
    let entry = |(name, values): &(&str, Values)| {
        let null = random.fraction() < values.null_rate;
        ((*name).to_owned(), if null { Value::Null } else { values.rule.value(index, &mut random) })
    };
    Value::Object(rules.iter().map(entry).collect()).to_string()
}

impl<T: Data + DeserializeOwned> Records for Generated<T> {
    type Item = T;

    fn emit(
        &self,
        indices: impl Iterator<Item = u64>,
        out: &mut SourceOutput<'_, T>,
    ) -> Result<()> {
        let spelling = Spelling::default();
        for index in indices {
            let json = as_json(&self.rules, self.seed, index);
            let record = Lenient::parse(&json, &spelling).and_then(Lenient::read);
            out.emit(record.map_err(|flaw| {
                let letter = flaw.at("the generator", format!("record {index}"), &[]);
                Error::new(ErrorKind::InvalidJob, letter.to_string())
            })?);
        }
        Ok(())
    }
}
