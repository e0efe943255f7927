//! Event-time streams, pattern detection and streaming SQL, compiled to native code.
//!
//! ```
//! use stream_dsl::prelude::*;
//!
//! let env = Env::new();
//! let words = env.from_iter("to be or not to be".split(' ').map(String::from));
//! let counts = words.key_by_ref(|word| word.as_str()).aggregate::<Count>().collect();
//! env.execute()?;
//! assert_eq!(counts.into_vec().pop(), Some(("be".to_owned(), 2)));
//! # Ok::<(), stream_dsl::Error>(())
//! ```
//!
//! A job starts with an [`Env`], whose sources give [`Stream`](stream::Stream)s of types that
//! derive [`Event`](macro@Event). The page of each macro is its reference: [`pattern!`] finds
//! sequences of events, `table_query!` compiles SQL, and [`aggregate`](macro@aggregate) and
//! [`function`] declare what both can call. The manual is in the repository's `docs/` folder.
//!
//! What these pages show is the public API. Items that they hide serve the macros, and may change
//! in any release. A trait that cannot be implemented without them, such as
//! [`KeySelector`](stream::KeySelector) or [`Input`](connect::Input), is only for use in bounds.

#[doc(inline)]
pub use stream_cep as cep;
#[doc(inline)]
pub use stream_connect as connect;
pub use stream_core::*;
#[cfg(feature = "sql")]
pub use stream_macros::table_query;
pub use stream_macros::{Event, aggregate, function, pattern};
#[cfg(feature = "sql")]
#[doc(inline)]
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
        connectors = "docs/connectors.md",
        formats = "docs/formats.md",
        getting_started = "docs/getting-started.md",
        patterns = "docs/patterns.md",
        queries = "docs/queries.md",
        readme = "README.md",
        running = "docs/running.md",
        sql_functions = "docs/sql-functions.md",
        sql_scripts = "docs/sql-scripts.md",
        state_and_recovery = "docs/state-and-recovery.md",
        streams = "docs/streams.md",
        testing = "docs/testing.md",
        time_and_windows = "docs/time-and-windows.md",
    }

    #[cfg(feature = "dashboard")]
    pages! { monitoring = "docs/monitoring.md" }
}

#[cfg(test)]
mod tests {
    use std::fs;

    #[test]
    fn every_page_with_rust_in_it_is_a_test() {
        let pages = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/docs")).unwrap();
        for page in pages.map(Result::unwrap) {
            let text = fs::read(page.path()).unwrap();
            let has_rust = String::from_utf8_lossy(&text).contains("```rust");
            let entry = format!("= \"docs/{}\"", page.file_name().display());
            assert!(!has_rust || include_str!("lib.rs").contains(&entry), "`pages!` lacks {entry}");
        }
    }
}
