//! `#[aggregate]`: on an `impl` block it reads `methods`, and on a struct, `fields`.

mod fields;
mod methods;

pub(crate) use fields::resume;
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Error, Generics, Item, Type};

use crate::paths::Member;

pub(crate) fn expand(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let error = match syn::parse2(item.clone()) {
        Ok(Item::Impl(block)) => return methods::expand(&arguments, block),
        Ok(Item::Struct(result)) => return fields::expand(arguments, &result),
        // The compiler reports broken syntax itself.
        Err(_) => return item,
        Ok(_) => {
            "`#[aggregate]` goes on an `impl` block, or as `#[aggregate(EventType)]` on a struct"
        }
    };
    let error = Error::new(proc_macro2::Span::call_site(), error).into_compile_error();
    quote!(#item #error)
}

/// The error, and impls that keep the aggregate's uses from adding errors of their own.
fn stubs(
    error: Error,
    owner: &Type,
    generics: &Generics,
    input: &Type,
    output: &Type,
) -> TokenStream {
    let (core, error) = (Member::Core.path(), error.into_compile_error());
    let mut generics = generics.clone();
    generics.make_where_clause().predicates.push(syn::parse_quote!(Self: #core::Data));
    let (parameters, _, bounds) = generics.split_for_impl();
    let never = quote!({ ::core::unreachable!() });
    let step = quote!((_: &mut (), _: Self::Input<'_>) -> #core::Result<()> #never);
    quote! {
        #error
        impl #parameters #core::aggregate::Aggregate for #owner #bounds {
            type Input<'__input> = #input;
            type Accumulator = ();
            type Output = #output;
            fn accumulate #step
            fn value(_: &()) -> Self::Output #never
        }
        impl #parameters #core::aggregate::Merge for #owner #bounds {
            fn merge(_: &mut (), _: &()) -> #core::Result<()> #never
        }
        impl #parameters #core::aggregate::Retract for #owner #bounds {
            type Retractable = ();
            fn insert #step
            fn retract #step
            fn current(_: &()) -> Self::Output #never
        }
    }
}

/// An aggregate's input, as a type, value or pattern: the one argument, or a tuple of them.
fn input_of(arguments: &[impl quote::ToTokens]) -> TokenStream {
    match arguments {
        [only] => quote!(#only),
        _ => quote!((#(#arguments),*)),
    }
}
