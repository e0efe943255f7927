//! Tables, and what the compiled queries of Stream DSL run on.
//!
//! Programs normally reach this through the `stream-dsl` crate, and `table_query!`.
//!
//! A [`Table`] is a stream of [`Change`]s. The rest of the crate is what generated code calls:
//! relational operators that are generic over their rows, and SQL's functions and aggregates.

mod aggregates;
mod cast;
mod change;
mod functions;
mod lookup;
mod non_finite;
mod operators;
mod schema;
mod table;
mod text;
mod value;

pub use change::{Change, RowKind};
pub use lookup::{Lookup, LookupTable};
pub use schema::{Schema, SchemaColumn};
pub use table::{CollectedRows, Table};

/// The names that most jobs use.
pub mod prelude {
    pub use crate::{Change, LookupTable, RowKind, Table};
}

/// What generated code calls. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use stream_cep::Detect;
    pub use stream_core::__private::{Float, Seen};
    pub use stream_core::aggregate::{Aggregate, Merge, Retract};
    pub use stream_core::time::{Timestamp, millis};
    pub use stream_core::window::Window;
    pub use stream_core::{Decimal, Env, Error, Result};

    pub use crate::aggregates::{Aggregation, DistinctSet};
    pub use crate::cast::{CastFrom, cast_serialized};
    pub use crate::operators::*;
    pub use crate::table::{Upserts, table};
    pub use crate::text::{IntoText, Text};
    pub use crate::value::*;
    pub use crate::{Change, RowKind};

    /// SQL's aggregates.
    pub mod aggregates {
        pub use stream_core::aggregate::{
            Collect, First, Last, Max, Min, NonEmpty, StdDev, StdDevPop, Sum, Variance, VariancePop,
        };

        pub use crate::aggregates::built_in::*;
    }

    /// SQL's scalar functions.
    pub mod functions {
        pub use crate::functions::*;
    }
}
