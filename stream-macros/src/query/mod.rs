//! `table_query!`.

use proc_macro2::TokenStream;

pub(crate) fn expand(input: TokenStream) -> TokenStream {
    input
}

pub(crate) fn resume(input: TokenStream) -> TokenStream {
    input
}
