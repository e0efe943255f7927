//! The compilers behind the macros of Stream DSL. Programs reach them through `stream-dsl`.
//!
//! Each folder holds one macro, and its `reference.md` is that macro's manual.

mod aggregate;
mod description;
mod event;
mod function;
mod paths;
mod pattern;
#[cfg(feature = "sql")]
mod query;
mod suggest;

use proc_macro::TokenStream;

#[doc = include_str!("event/reference.md")]
#[proc_macro_derive(Event, attributes(event))]
pub fn derive_event(item: TokenStream) -> TokenStream {
    event::expand(item.into()).into()
}

#[doc = include_str!("aggregate/reference.md")]
#[proc_macro_attribute]
pub fn aggregate(arguments: TokenStream, item: TokenStream) -> TokenStream {
    aggregate::expand(arguments.into(), item.into()).into()
}

/// Where `#[aggregate]` goes on once the event has described itself. Not part of the public API.
#[doc(hidden)]
#[proc_macro]
pub fn __aggregate_resume(input: TokenStream) -> TokenStream {
    aggregate::resume(input.into()).into()
}

#[doc = include_str!("function/reference.md")]
#[proc_macro_attribute]
pub fn function(arguments: TokenStream, item: TokenStream) -> TokenStream {
    function::expand(arguments.into(), item.into()).into()
}

#[doc = include_str!("pattern/reference.md")]
#[proc_macro]
pub fn pattern(input: TokenStream) -> TokenStream {
    pattern::expand(input.into()).into()
}

#[cfg(feature = "sql")]
#[doc = include_str!("query/reference.md")]
#[proc_macro]
pub fn table_query(input: TokenStream) -> TokenStream {
    query::expand(input.into()).into()
}

/// Where `table_query!` goes on once an item has described itself. Not part of the public API.
#[cfg(feature = "sql")]
#[doc(hidden)]
#[proc_macro]
pub fn __table_query_resume(input: TokenStream) -> TokenStream {
    query::resume(input.into()).into()
}
