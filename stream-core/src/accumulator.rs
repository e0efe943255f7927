//! Job accumulators: values that any closure can add to, merged across workers for the report.

use std::any::Any;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex};

use crate::aggregate::{Aggregate, Merge, Sum};
use crate::runtime::lock;
use crate::state::codec::{self, Blob};
use crate::{Env, Error, Report, Result};

/// Workers add to different shards, so that they seldom wait for one another.
const SHARDS: usize = 16;

thread_local! {
    static SHARD: Cell<usize> = const { Cell::new(0) };
}

/// Makes the calling thread add to the shard of this worker of its process.
pub(crate) fn use_shard(local_worker: usize) {
    SHARD.set(local_worker % SHARDS);
}

/// Adds to a named value of the job from any closure. Clones add to the same value.
///
/// Checkpoints include it, so a restart counts nothing twice. Read it from the [`Report`].
///
/// ```
/// # use stream_core::prelude::*;
/// let env = Env::new();
/// let odd = env.counter("odd");
/// env.from_iter(1..=5).for_each(move |n| odd.add(n % 2));
/// assert_eq!(env.execute()?.counter("odd"), Some(3));
/// # Ok::<(), stream_core::Error>(())
/// ```
pub struct Accumulator<A: Aggregate>(Arc<Shards<A>>);

struct Shards<A: Aggregate>([Shard<A::Accumulator>; SHARDS]);

/// What was added since the last checkpoint, or why adding failed. On a cache line of its own.
#[repr(align(128))]
struct Shard<T>(Mutex<Result<T>>);

impl<A: Aggregate> Accumulator<A> {
    /// Adds an input. If that fails, as on overflow, so does the job, at its next checkpoint or end.
    pub fn add(&self, input: A::Input<'_>) {
        let mut shard = lock(&self.0.0[SHARD.get()].0);
        if let Ok(accumulator) = &mut *shard
            && let Err(error) = A::accumulate(accumulator, input)
        {
            *shard = Err(error);
        }
    }
}

impl<A: Aggregate> Clone for Accumulator<A> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<A: Aggregate> fmt::Debug for Accumulator<A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Accumulator<{}>", std::any::type_name::<A>())
    }
}

/// How often each value was added.
#[derive(Debug)]
pub struct Histogram;

impl Aggregate for Histogram {
    type Input<'a> = i64;
    type Accumulator = BTreeMap<i64, u64>;
    type Output = BTreeMap<i64, u64>;

    fn accumulate(counts: &mut Self::Accumulator, value: i64) -> Result<()> {
        *counts.entry(value).or_default() += 1;
        Ok(())
    }

    fn value(counts: &Self::Accumulator) -> Self::Output {
        counts.clone()
    }
}

impl Merge for Histogram {
    fn merge(counts: &mut Self::Accumulator, later: &Self::Accumulator) -> Result<()> {
        later.iter().for_each(|(&value, count)| *counts.entry(value).or_default() += count);
        Ok(())
    }
}

impl Env {
    /// The job's accumulator of this name, which can be any aggregate that has a `merge`.
    pub fn accumulator<A: Merge>(&self, name: &str) -> Accumulator<A> {
        let shards = std::array::from_fn(|_| Shard(Mutex::new(Ok(A::Accumulator::default()))));
        let fresh = Arc::new(Shards::<A>(shards));
        let known: Arc<dyn AnyAccumulator> = {
            let accumulators = &mut self.definition().graph.accumulators.0;
            Arc::clone(accumulators.entry(name.to_owned()).or_insert_with(|| fresh.clone()))
        };
        Accumulator((known as Arc<dyn Any + Send + Sync>).downcast().unwrap_or_else(|_| {
            self.refuse(format!("two accumulators of different types are named `{name}`"));
            fresh
        }))
    }

    /// An accumulator that sums integers.
    pub fn counter(&self, name: &str) -> Accumulator<Sum<i64>> {
        self.accumulator(name)
    }

    /// An accumulator that sums floats.
    pub fn float_counter(&self, name: &str) -> Accumulator<Sum<f64>> {
        self.accumulator(name)
    }

    /// An accumulator that counts how often each value is added.
    pub fn histogram(&self, name: &str) -> Accumulator<Histogram> {
        self.accumulator(name)
    }
}

impl Report {
    /// The final value of an [`Env::accumulator`], if the job has one of this name and type.
    pub fn accumulator<A: Merge>(&self, name: &str) -> Option<A::Output> {
        let known: &dyn Any = &**self.accumulators.0.get(name)?;
        let total = self.totals.get(name).filter(|_| known.is::<Shards<A>>())?;
        codec::decode(&total.0).ok().map(|accumulator| A::value(&accumulator))
    }

    /// The final value of an [`Env::counter`].
    pub fn counter(&self, name: &str) -> Option<i64> {
        self.accumulator::<Sum<i64>>(name)
    }

    /// The final value of an [`Env::float_counter`].
    pub fn float_counter(&self, name: &str) -> Option<f64> {
        self.accumulator::<Sum<f64>>(name)
    }

    /// The final counts of an [`Env::histogram`].
    pub fn histogram(&self, name: &str) -> Option<BTreeMap<i64, u64>> {
        self.accumulator::<Histogram>(name)
    }
}

/// Encoded accumulators by name.
pub(crate) type Totals = BTreeMap<String, Blob>;

/// A job's accumulators. Each worker hands over what it has added, and the coordinator sums that up.
#[derive(Clone, Default)]
pub(crate) struct Accumulators(BTreeMap<String, Arc<dyn AnyAccumulator>>);

impl Accumulators {
    /// Empties the shard of one worker of this process.
    pub(crate) fn take(&self, local_worker: usize) -> Result<Totals> {
        let take = |(name, accumulator): (&String, &Arc<dyn AnyAccumulator>)| {
            Ok((name.clone(), accumulator.take(local_worker % SHARDS).map_err(named(name))?))
        };
        self.0.iter().map(take).collect()
    }

    pub(crate) fn merge(&self, totals: &mut Totals, added: Totals) -> Result<()> {
        for (name, mut value) in added {
            if let (Some(accumulator), Some(total)) = (self.0.get(&name), totals.get(&name)) {
                value = accumulator.merge(total, &value).map_err(named(&name))?;
            }
            totals.insert(name, value);
        }
        Ok(())
    }

    /// Forgets what a failed run added after its last checkpoint.
    pub(crate) fn discard(&self) {
        for accumulator in self.0.values() {
            (0..SHARDS).for_each(|shard| drop(accumulator.take(shard)));
        }
    }
}

impl fmt::Debug for Accumulators {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.keys()).finish()
    }
}

fn named(name: &str) -> impl FnOnce(Error) -> Error {
    move |error| error.context(format_args!("accumulator `{name}`"))
}

trait AnyAccumulator: Any + Send + Sync {
    fn take(&self, shard: usize) -> Result<Blob>;
    fn merge(&self, total: &Blob, added: &Blob) -> Result<Blob>;
}

impl<A: Merge> AnyAccumulator for Shards<A> {
    fn take(&self, shard: usize) -> Result<Blob> {
        let added = std::mem::replace(&mut *lock(&self.0[shard].0), Ok(A::Accumulator::default()))?;
        Ok(Blob(codec::encode(&added)?))
    }

    fn merge(&self, total: &Blob, added: &Blob) -> Result<Blob> {
        let mut total = codec::decode(&total.0)?;
        A::merge(&mut total, &codec::decode(&added.0)?)?;
        Ok(Blob(codec::encode(&total)?))
    }
}
