//! `#[function]`.

pub(crate) mod signature;

use proc_macro2::TokenStream;
use quote::quote;
use signature::{bare, generic_arguments, inside, is_scalar, is_text, peeled, with_lifetime};
use syn::{Error, GenericArgument, Generics, ItemFn, Type, TypeParamBound, parse_quote};

use crate::description::{Description, Parameter};

pub(crate) fn expand(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let function = syn::parse2(item.clone())
        .map_err(|error| Error::new(error.span(), "`#[function]` goes on a free function"));
    let described = function.and_then(|function| describe(&function));
    let described = described.unwrap_or_else(Error::into_compile_error);
    let refusal = (!arguments.is_empty()).then(|| {
        Error::new_spanned(arguments, "`#[function]` takes no arguments").into_compile_error()
    });
    quote!(#item #described #refusal)
}

fn describe(function: &ItemFn) -> syn::Result<TokenStream> {
    let ItemFn { vis, sig, .. } = function;
    if let Some(receiver) = sig.receiver() {
        return Err(Error::new_spanned(receiver, "`#[function]` goes on a free function"));
    }
    let mut parameters = signature::parameters(sig)?;
    for parameter in &mut parameters {
        if !sig.generics.params.is_empty() {
            parameter.ty = with_lifetime(&parameter.ty, "'_");
        }
    }
    let returned = signature::output(sig)?;
    let success = inside(returned, "Result");
    let item = iterator_item(success.unwrap_or(returned))?;
    let output = item.or(success).unwrap_or(returned);
    if inside(output, "Result").is_some() {
        let message = "a row cannot be a `Result`: return `Result<impl Iterator<Item = _>, _>`";
        return Err(Error::new_spanned(output, message));
    }
    let types = opaque_types(function, &parameters, output);
    let description = Description::Function {
        parameters,
        output: with_lifetime(output, "'_"),
        is_table: item.is_some(),
        is_fallible: success.is_some(),
    };
    let description = description.publish(&sig.ident, vis);
    Ok(quote!(#description #types))
}

/// The `T` of `impl Iterator<Item = T>` or of its boxed form.
fn iterator_item(ty: &Type) -> syn::Result<Option<&Type>> {
    let bounds = match bare(inside(ty, "Box").unwrap_or(ty)) {
        Type::ImplTrait(opaque) => &opaque.bounds,
        Type::TraitObject(object) => &object.bounds,
        _ => return Ok(None),
    };
    let traits = bounds.iter().filter_map(|bound| match bound {
        TypeParamBound::Trait(bound) => bound.path.segments.last(),
        _ => None,
    });
    let item = traits.flat_map(generic_arguments).find_map(|argument| match argument {
        GenericArgument::AssocType(item) if item.ident == "Item" => Some(&item.ty),
        _ => None,
    });
    let message = "a query must know this type: name it, or return `impl Iterator<Item = _>`";
    item.map(Some).ok_or_else(|| Error::new_spanned(ty, message))
}

/// A type under the function's name, through which a query names the types it does not know.
/// It is left out where it can be, since it would hide a crate or module of that name.
fn opaque_types(function: &ItemFn, parameters: &[Parameter], output: &Type) -> TokenStream {
    let mut types = parameters.iter().map(|parameter| &parameter.ty).chain([output]).map(peeled);
    if types.all(|ty| is_scalar(ty) || is_text(ty)) {
        return TokenStream::new();
    }
    let (visibility, name) = (&function.vis, &function.sig.ident);
    let types =
        signature::name_types(&parse_quote!(#name), &Generics::default(), parameters, output);
    quote! {
        #[doc(hidden)]
        #[allow(non_camel_case_types, dead_code, missing_debug_implementations)]
        #visibility struct #name {}
        #types
    }
}
