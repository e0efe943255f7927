//! Event-time streams, pattern detection and streaming SQL, compiled to native code.

pub use stream_cep as cep;
pub use stream_connect as connect;
pub use stream_core::*;
#[cfg(feature = "sql")]
pub use stream_macros::table_query;
pub use stream_macros::{Event, aggregate, function, pattern};
#[cfg(feature = "sql")]
pub use stream_table as table;

/// The names that most jobs use. It has no `Result` or `Error`, so those stay yours.
pub mod prelude {
    pub use stream_cep::prelude::*;
    pub use stream_connect::prelude::*;
    pub use stream_core::prelude::*;
    #[cfg(feature = "sql")]
    pub use stream_macros::table_query;
    pub use stream_macros::{Event, aggregate, function, pattern};
    #[cfg(feature = "sql")]
    pub use stream_table::prelude::*;
}

/// What generated code calls. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    #[cfg(feature = "sql")]
    pub use stream_table;
    pub use {stream_cep, stream_connect, stream_core, stream_macros};
}

/// Makes each Rust block of the README and the manual a test.
#[cfg(doctest)]
mod manual {
    macro_rules! pages {
        ($($page:ident = $path:literal),* $(,)?) => {$(
            #[doc = include_str!(concat!("../", $path))]
            mod $page {}
        )*};
    }

    pages! {
        aggregates = "docs/aggregates.md",
        clusters = "docs/clusters.md",
        queries = "docs/queries.md",
        running = "docs/running.md",
        sql_scripts = "docs/sql-scripts.md",
        state_and_recovery = "docs/state-and-recovery.md",
        streams = "docs/streams.md",
        testing = "docs/testing.md",
        time_and_windows = "docs/time-and-windows.md",
    }
}
