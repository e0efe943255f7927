//! The columns of a query's result.

use std::fmt;

/// The names and SQL types of a query's columns. It displays as Flink prints a schema.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Schema {
    /// Each with its type, and whether it is the event time.
    columns: &'static [(&'static str, &'static str, bool)],
    key: Option<&'static [usize]>,
}

/// One column of a [`Schema`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SchemaColumn {
    /// Its name.
    pub name: &'static str,
    /// Its type, such as `BIGINT NOT NULL`.
    pub sql_type: &'static str,
    /// Whether it is the rows' event time.
    pub is_time: bool,
}

impl Schema {
    #[doc(hidden)]
    pub const fn new(
        columns: &'static [(&'static str, &'static str, bool)],
        key: Option<&'static [usize]>,
    ) -> Self {
        Self { columns, key }
    }

    /// The columns, in order.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = SchemaColumn> + use<> {
        self.columns.iter().map(|&(name, sql_type, is_time)| SchemaColumn {
            name,
            sql_type,
            is_time,
        })
    }

    /// The columns in which no two rows agree, if the planner knows of any.
    /// They are none at all for a table of one row.
    pub fn key(&self) -> Option<Vec<&'static str>> {
        Some(self.key?.iter().map(|&place| self.columns[place].0).collect())
    }
}

impl fmt::Display for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = |column: SchemaColumn| {
            format!(
                "`{}` {}{}",
                column.name,
                column.sql_type,
                if column.is_time { " *ROWTIME*" } else { "" }
            )
        };
        let key = self.key().filter(|key| !key.is_empty());
        let key = key.map(|key| format!("UNIQUE (`{}`)", key.join("`, `")));
        write!(
            f,
            "(\n  {}\n)",
            self.columns().map(line).chain(key).collect::<Vec<_>>().join(",\n  ")
        )
    }
}
