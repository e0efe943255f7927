//! Made-up records, as from Flink's `datagen`.

use std::hash::{BuildHasher, RandomState};
use std::marker::PhantomData;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use stream_core::source::SourceOutput;
use stream_core::stream::Stream;
use stream_core::{Data, Env, Error, ErrorKind, Result};

use super::indexed::{Indexed, Pace, Records};
use super::values::{Values, as_json};
use crate::Input;
use crate::dead_letter::Policy;
use crate::format::json::Lenient;
use crate::format::shape;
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
            let values = chosen.map_or(Values::any(), |(_, values)| values.clone());
            Ok((name, values.fit(field).map_err(|why| format!("`{name}` {why}"))?))
        };
        fields.iter().map(rule).collect()
    }
}

impl<T: Data + DeserializeOwned> Input<T> for Generator {
    fn add_to<P: Policy<T>>(self, env: &Env) -> Stream<P::Item> {
        let rules = self.rules(shape::fields_of::<T>()).unwrap_or_else(|mistake| {
            env.refuse(mistake);
            Vec::new()
        });
        let ends = rules.iter().filter_map(|(_, values)| values.count());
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
