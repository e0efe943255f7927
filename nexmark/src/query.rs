//! Declaring a query so that its one text serves both engines, and running it.

use stream_dsl::Result;
use stream_dsl::prelude::*;

use crate::answer::{Outcome, Recorder};
use crate::events::Events;
use crate::tables::Tables;

/// One Nexmark query.
pub struct Query {
    /// From `q0` to `q22`.
    pub name: &'static str,
    /// The text that `table_query!` compiled.
    pub sql: &'static str,
    pub(crate) define: fn(&Tables<'_>, &Recorder),
}

impl Query {
    /// Runs it for its checksum and its time.
    pub fn time(&self, events: &Events, workers: usize) -> Result<Outcome> {
        self.run(events, workers, Recorder::start(false))
    }

    /// Runs it and keeps its changelog too.
    pub fn answer(&self, events: &Events, workers: usize) -> Result<Outcome> {
        self.run(events, workers, Recorder::start(true))
    }

    fn run(&self, events: &Events, workers: usize, recorder: Recorder) -> Result<Outcome> {
        let env = Env::new().parallelism(workers);
        (self.define)(&Tables { env: &env, events, splits: workers }, &recorder);
        env.execute()?;
        Ok(recorder.finish())
    }
}

/// Declares `QUERIES`. Each entry has its tables, the columns of its result, and its SQL.
macro_rules! queries {
    ($(
        $(#[$doc:meta])*
        $name:ident($($(#[$key:meta])? $table:ident: $ty:ty),+) -> ($($column:ident),+)
        $sql:literal
    )+) => {
        $(
            $(#[$doc])*
            mod $name {
                use super::*;

                table_query! {
                    fn query($($(#[$key])? $table: $ty),+) -> Table<struct Answer> { $sql }
                }

                crate::answer::impl_row!(Answer: $($column),+);

                pub(super) const QUERY: crate::Query = crate::Query {
                    name: stringify!($name),
                    sql: $sql,
                    define: |tables, recorder| {
                        recorder.record(query($(tables.$table()),+).to_changelog());
                    },
                };
            }
        )+

        /// All the queries, in order.
        pub const QUERIES: &[crate::Query] = &[$($name::QUERY),+];
    };
}
pub(crate) use queries;
