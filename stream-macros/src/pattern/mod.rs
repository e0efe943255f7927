//! `pattern!`: [`parse`] reads it, [`check`] refuses what has no meaning, [`plan`] lays out the
//! automaton, and [`emit`] writes that as code.

mod check;
mod closure;
mod digest;
mod emit;
mod mermaid;
mod parse;
mod plan;
mod registers;
mod syntax;

use proc_macro2::TokenStream;

use self::plan::Plan;

pub(crate) fn expand(input: TokenStream) -> TokenStream {
    let (mut pattern, mut errors) = match parse::pattern(input) {
        Ok(parsed) => parsed,
        Err(error) => return error.into_compile_error(),
    };
    if errors.is_empty() {
        errors = check::pattern(&pattern);
    }
    if errors.is_empty() {
        match Plan::of(&pattern) {
            Ok(plan) => return emit::pattern(&pattern, &plan),
            Err(error) => errors.push(error),
        }
    }
    // The struct and its `pattern` function are still declared, so that their uses add no errors.
    pattern.reduce_to_fields();
    let stub = emit::pattern(&pattern, &Plan::inert(&pattern));
    errors.into_iter().map(syn::Error::into_compile_error).chain([stub]).collect()
}

/// For MATCH_RECOGNIZE, which writes a pattern and reports any fault in its own terms. The
/// pattern must have no negation.
#[cfg(feature = "sql")]
pub(crate) fn compile(input: TokenStream) -> syn::Result<TokenStream> {
    let (mut pattern, errors) = parse::pattern(input)?;
    pattern.is_sql = true;
    match errors.into_iter().next().or_else(|| check::pattern(&pattern).into_iter().next()) {
        Some(error) => Err(error),
        None => Ok(emit::pattern(&pattern, &Plan::of(&pattern)?)),
    }
}
