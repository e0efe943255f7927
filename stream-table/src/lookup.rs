//! Tables that live elsewhere, and are asked for one key at a time.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use stream_core::engine::{Counter, OperatorContext, PerWorker};
use stream_core::time::Timestamp;
use stream_core::{BoxError, Error, Key, Result};

/// Finds the rows that have a key, in a database, a service or a map. Each worker has its own clone.
///
/// A closure `|key: &K| -> Result<Vec<Row>, BoxError>` is one.
pub trait Lookup<K, Row>: Send + 'static {
    /// The rows whose key is `key`.
    ///
    /// # Errors
    ///
    /// An error fails the job.
    fn lookup(&mut self, key: &K) -> Result<Vec<Row>, BoxError>;
}

impl<K, Row, F: FnMut(&K) -> Result<Vec<Row>, BoxError> + Send + 'static> Lookup<K, Row> for F {
    fn lookup(&mut self, key: &K) -> Result<Vec<Row>, BoxError> {
        self(key)
    }
}

type Connect<K, Row> = dyn Fn() -> Box<dyn Lookup<K, Row>> + Send + Sync;

/// The right side of a lookup join. A query declares one as
/// `#[key(id)] customers: LookupTable<i64, Customer>`; the key of several columns is their tuple.
#[must_use]
pub struct LookupTable<K, Row> {
    connect: Arc<Connect<K, Row>>,
    capacity: usize,
    max_age: Duration,
}

impl<K: Key, Row> LookupTable<K, Row> {
    /// A table that asks `source` for every row that is joined with it.
    pub fn new(source: impl Lookup<K, Row> + Clone) -> Self {
        let source = PerWorker::new(source);
        Self {
            connect: Arc::new(move || Box::new(source.get())),
            capacity: 0,
            max_age: Duration::ZERO,
        }
    }

    /// Lets each worker keep the answers for `capacity` keys, empty ones too, for up to `max_age` of
    /// processing time. The oldest answer makes room for a new one.
    pub fn cached(self, capacity: usize, max_age: Duration) -> Self {
        Self { capacity, max_age, ..self }
    }

    pub(crate) fn open(&self, cx: &OperatorContext) -> Client<K, Row> {
        Client {
            source: (self.connect)(),
            capacity: self.capacity,
            max_age: self.max_age,
            answers: HashMap::default(),
            expiries: VecDeque::new(),
            lookups: cx.counter("lookups"),
        }
    }
}

impl<K, Row> Clone for LookupTable<K, Row> {
    fn clone(&self) -> Self {
        Self { connect: Arc::clone(&self.connect), ..*self }
    }
}

impl<K, Row> fmt::Debug for LookupTable<K, Row> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LookupTable")
            .field("capacity", &self.capacity)
            .field("max_age", &self.max_age)
            .finish_non_exhaustive()
    }
}

/// One worker's access to a [`LookupTable`].
pub(crate) struct Client<K, Row> {
    source: Box<dyn Lookup<K, Row>>,
    capacity: usize,
    max_age: Duration,
    answers: HashMap<K, Vec<Row>, foldhash::fast::RandomState>,
    /// The keys of `answers`, oldest first.
    expiries: VecDeque<(Timestamp, K)>,
    lookups: Counter,
}

impl<K: Key, Row: 'static> Client<K, Row> {
    #[inline]
    pub(crate) fn rows(&mut self, key: K, now: Timestamp) -> Result<&[Row]> {
        let mut surplus = self.expiries.len().saturating_sub(self.capacity);
        while let Some((_, old)) =
            self.expiries.pop_front_if(|(expiry, _)| surplus > 0 || *expiry <= now)
        {
            self.answers.remove(&old);
            surplus = surplus.saturating_sub(1);
        }
        Ok(match self.answers.entry(key) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(unknown) => {
                let key = unknown.key();
                self.lookups.add(1);
                let rows = self.source.lookup(key).map_err(|cause| {
                    Error::user(cause).context(format_args!("cannot look up {key:?}"))
                })?;
                self.expiries.push_back((now + self.max_age, key.clone()));
                unknown.insert(rows)
            }
        })
    }
}
