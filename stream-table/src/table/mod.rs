//! A table, and the ways between it and a stream.

mod collect;
mod print;
mod upsert;

use std::fmt::{self, Debug};

pub use collect::CollectedRows;
use stream_core::stream::{Chain, Stream};
use stream_core::{Data, Env, Storable};
pub use upsert::Upserts;

use crate::operators::final_rows_in_batch;
use crate::value::Opaque;
use crate::{Change, Schema};

/// Rows of type `T` that can change as a job runs. `table_query!` reads and returns them.
///
/// Clone a table to read it more than once.
#[must_use = "a table does nothing until it is collected, printed or turned into a stream"]
pub struct Table<T> {
    changes: Stream<Change<T>>,
    upserts: Upserts,
    /// The schema and the plan of the query that made it.
    query: Option<(Schema, &'static str)>,
}

/// The result of a query.
pub fn table<T>(
    changes: Stream<Change<T>>,
    schema: Schema,
    plan: &'static str,
    upserts: Upserts,
) -> Table<T> {
    Table { changes, upserts, query: Some((schema, plan)) }
}

impl<T: Data> Table<T> {
    /// The table to which each record of `rows` is added.
    pub fn from_stream(rows: Stream<T, impl Chain<T>>) -> Self {
        Self { changes: rows.map(Change::insert).boxed(), upserts: Upserts::Paired, query: None }
    }

    /// The table of these rows.
    pub fn from_rows(
        env: &Env,
        rows: impl IntoIterator<Item = T, IntoIter: Send + 'static>,
    ) -> Self {
        Self::from_stream(env.from_iter(rows))
    }

    /// The table that `changes` build. A retraction must repeat the whole row that it takes back.
    pub fn from_changelog(changes: Stream<Change<T>, impl Chain<Change<T>>>) -> Self
    where
        T: Storable + Clone + Debug,
    {
        let mut changes = changes.boxed();
        if changes.env().is_batch() {
            let comparable = changes.map(|change| change.map(Opaque)).boxed();
            changes = final_rows_in_batch(comparable, "final_rows")
                .map(|change| change.map(|row| row.0))
                .boxed();
        }
        Self { changes, upserts: Upserts::NoKey, query: None }
    }

    /// The job that the table belongs to.
    pub fn env(&self) -> &Env {
        self.changes.env()
    }

    /// Every change, with the event times and watermarks of the input.
    /// In a batch job these are the final rows, as insertions.
    pub fn to_changelog(self) -> Stream<Change<T>> {
        self.changes
    }

    /// Every change as a row, with `true` if it is added and `false` if it is taken back.
    pub fn to_retract_stream(self) -> Stream<(bool, T)> {
        self.changes.map(|change| (change.kind.is_addition(), change.row)).boxed()
    }

    /// The columns, if a query made the table.
    pub fn schema(&self) -> Option<Schema> {
        self.query.map(|(schema, _)| schema)
    }

    /// The optimised plan, if a query made the table: a line for each operator, above its inputs.
    /// It marks the operators that update their result, and those whose state grows without bound.
    pub fn explain(&self) -> Option<&'static str> {
        self.query.map(|(_, plan)| plan)
    }
}

impl<T: Data + Clone> Clone for Table<T> {
    fn clone(&self) -> Self {
        Self { changes: self.changes.clone(), ..*self }
    }
}

impl<T> Debug for Table<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Table<{}>", std::any::type_name::<T>())
    }
}
