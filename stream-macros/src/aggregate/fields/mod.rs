//! The struct form: the user declares the result, and the accumulator is generated.
//!
//! It needs the event's columns, so `expand` asks the event to describe itself to `resume`, which
//! goes on to `parse` the fields' attributes, `plan` an aggregate for each, and `emit` the impls.

mod emit;
mod expression;
mod parse;
mod plan;

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::parse::{ParseStream, Parser};
use syn::{Error, ItemStruct, Path, PathArguments, Type, parse_quote};

use super::stubs;
use crate::description::{Description, Parameter, Question};
use crate::function::signature::{bare, name_types};
use crate::paths::Member;

pub(super) fn expand(arguments: TokenStream, declared: &ItemStruct) -> TokenStream {
    let mut result = declared.clone();
    result.fields.iter_mut().for_each(parse::strip);
    let event = syn::parse2::<Type>(arguments).ok();
    let rest = match event.as_ref().and_then(|event| Some((event, description_path(event)?))) {
        Some((event, describe)) => {
            let (macros, published) = (Member::Macros.path(), publish(declared, event));
            let question = Question::for_fields(&describe)
                .ask(&quote!(#macros::__aggregate_resume), &quote!(#event; #declared));
            quote!(#published #question)
        }
        None => {
            let message = "name the event that the fields read: `#[aggregate(EventType)]`";
            let core = Member::Core.path();
            let input = parse_quote!(#core::aggregate::AnyRecord);
            recover(Error::new(Span::call_site(), message), declared, &input)
        }
    };
    quote!(#result #rest)
}

pub(crate) fn resume(input: TokenStream) -> TokenStream {
    let read = |input: ParseStream<'_>| {
        let (event, _, declared) =
            (input.parse()?, input.parse::<syn::Token![;]>()?, input.parse()?);
        let description;
        syn::braced!(description in input);
        Ok((event, declared, description.parse()?))
    };
    read.parse2(input).map_or_else(Error::into_compile_error, |(event, declared, description)| {
        compile(&event, &declared, description)
            .unwrap_or_else(|error| recover(error, &declared, &parse_quote!(&'__input #event)))
    })
}

fn compile(
    event: &Type,
    declared: &ItemStruct,
    description: Description,
) -> syn::Result<TokenStream> {
    let columns = match description {
        Description::Event { fields, .. } => fields,
        Description::Opaque => Vec::new(),
        _ => return Err(Error::new_spanned(event, "expected a type with `#[derive(Event)]`")),
    };
    let columns = expression::Columns { event, columns: &columns };
    let plan = plan::plan(&parse::fields(declared)?, columns)?;
    Ok(emit::emit(declared, event, plan))
}

fn recover(error: Error, declared: &ItemStruct, input: &Type) -> TokenStream {
    stubs(error, &own_type(declared), &declared.generics, input, &parse_quote!(Self))
}

fn own_type(declared: &ItemStruct) -> Type {
    let (name, (_, arguments, _)) = (&declared.ident, declared.generics.split_for_impl());
    parse_quote!(#name #arguments)
}

/// The event's path without its generic arguments, which is that of its description.
fn description_path(event: &Type) -> Option<Path> {
    let Type::Path(syn::TypePath { path, qself: None, .. }) = bare(event) else { return None };
    let mut path = path.clone();
    path.segments.iter_mut().for_each(|segment| segment.arguments = PathArguments::None);
    Some(path)
}

/// A name has one description, so a result that is itself an event keeps that one.
fn publish(declared: &ItemStruct, event: &Type) -> Option<TokenStream> {
    let derives = declared.attrs.iter().filter(|attribute| attribute.path().is_ident("derive"));
    let derives = derives.filter_map(|derive| derive.meta.require_list().ok());
    let mut words = derives.flat_map(|list| list.tokens.clone());
    if words.any(|word| word.to_string() == "Event") || !declared.generics.params.is_empty() {
        return None;
    }
    let parameters = vec![Parameter { name: parse_quote!(event), ty: parse_quote!(&#event) }];
    let output = own_type(declared);
    let types = name_types(&output, &declared.generics, &parameters, &output);
    // Only the members' types know whether they retract and merge, so the trait bounds decide.
    let description = Description::Aggregate { parameters, output, retracts: true, merges: true };
    let description = description.publish(&declared.ident, &declared.vis);
    Some(quote!(#description #types))
}
