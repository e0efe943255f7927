//! The impl form: the user writes the accumulator, and its methods become the traits'.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{
    Error, GenericArgument, Ident, ImplItem, ItemImpl, ReceiverKind, Signature, Type, parse_quote,
};

use super::{input_of, stubs};
use crate::description::{Description, Parameter};
use crate::function::signature::{self, bare, inside, last_segment, with_lifetime};
use crate::paths::Member;
use crate::suggest::nearest;

const METHODS: [&str; 4] = ["accumulate", "retract", "merge", "value"];

pub(super) fn expand(arguments: &TokenStream, mut block: ItemImpl) -> TokenStream {
    if let Some((path, _)) = &block.trait_ {
        let message = "`#[aggregate]` goes on the type's own `impl` block, not on a trait's";
        let error = Error::new_spanned(path, message).into_compile_error();
        return quote!(#block #error);
    }
    inline_methods(&mut block);
    let impls = match Methods::read(arguments, &block) {
        Ok(methods) => methods.emit(&block),
        Err(error) => recover(error, &block),
    };
    quote!(#block #impls)
}

/// They run once per record, often from another crate or codegen unit.
fn inline_methods(block: &mut ItemImpl) {
    for item in &mut block.items {
        if let ImplItem::Fn(method) = item
            && METHODS.iter().any(|name| method.sig.ident == name)
            && !method.attrs.iter().any(|attribute| attribute.path().is_ident("inline"))
        {
            method.attrs.push(parse_quote!(#[inline]));
        }
    }
}

/// Stubs with as much of the signature as can be read.
fn recover(error: Error, block: &ItemImpl) -> TokenStream {
    let parameters = find_nearest(block, "accumulate").and_then(|m| signature::parameters(m).ok());
    let output = find_nearest(block, "value").and_then(|m| signature::output(m).ok()).cloned();
    let (parameters, output) = (parameters.unwrap_or_default(), output.unwrap_or(parse_quote!(())));
    let output = with_lifetime(&output, "'static");
    let stubs = stubs(error, &block.self_ty, &block.generics, &input_type(&parameters), &output);
    let description = publish(block, &parameters, &output, true, true);
    quote!(#stubs #description)
}

struct Methods<'a> {
    accumulate: &'a Signature,
    retract: Option<&'a Signature>,
    merge: Option<&'a Signature>,
    parameters: Vec<Parameter>,
    output: &'a Type,
}

impl<'a> Methods<'a> {
    fn read(arguments: &TokenStream, block: &'a ItemImpl) -> syn::Result<Self> {
        if !arguments.is_empty() {
            let message = "on an `impl` block, `#[aggregate]` takes no arguments";
            return Err(Error::new_spanned(arguments, message));
        }
        let accumulate = require(block, "accumulate", "fn accumulate(&mut self, ...)")?;
        let value = require(block, "value", "fn value(&self) -> ...")?;
        let (retract, merge) = (find(block, "retract"), find(block, "merge"));
        let parameters = method_parameters(accumulate, true)?;
        if let Some(retract) = retract
            && method_parameters(retract, true)?.len() != parameters.len()
        {
            let message = "`retract` must have the same parameters as `accumulate`";
            return Err(Error::new_spanned(&retract.inputs, message));
        }
        if let Some(merge) = merge
            && !matches!(&method_parameters(merge, true)?[..], [other] if matches!(bare(&other.ty), Type::Reference(_)))
        {
            let message = "expected `fn merge(&mut self, other: &Self)`";
            return Err(Error::new_spanned(&merge.inputs, message));
        }
        if !method_parameters(value, false)?.is_empty() {
            return Err(Error::new_spanned(&value.inputs, "`value` takes only `&self`"));
        }
        let output = signature::output(value)?;
        if inside(output, "Result").is_some() {
            let message = "`value` cannot fail: return an `Option`, or fail in `accumulate`";
            return Err(Error::new_spanned(output, message));
        }
        if matches!(bare(output), Type::ImplTrait(_))
            || with_lifetime(output, "'static") != with_lifetime(output, "'_")
        {
            let message = "`value` must return an owned value of a named type";
            return Err(Error::new_spanned(output, message));
        }
        Ok(Self { accumulate, retract, merge, parameters, output })
    }

    fn emit(&self, block: &ItemImpl) -> TokenStream {
        let Self { parameters, output, .. } = self;
        let (core, owner) = (Member::Core.path(), &block.self_ty);
        let mut generics = block.generics.clone();
        if !generics.params.is_empty() {
            let bounds = &mut generics.make_where_clause().predicates;
            bounds.push(parse_quote!(Self: ::core::default::Default + ::core::clone::Clone + #core::Storable));
            bounds.push(parse_quote!(#output: #core::Data));
        }
        let (generics, _, bounds) = generics.split_for_impl();

        let local = |name: &str| Ident::new(name, Span::mixed_site());
        let (this, later) = (local("accumulator"), [local("later")]);
        let names: Vec<_> =
            (0..parameters.len()).map(|i| local(&format!("argument_{i}"))).collect();
        let (input, pattern) = (input_type(parameters), input_of(&names));
        let call = |method: &Signature, arguments: &[Ident]| {
            let (name, returned) = (&method.ident, method.output.span());
            let call = quote_spanned!(returned=> Self::#name(#this, #(#arguments),*));
            quote!(#core::__private::Outcome::into_result(#call))
        };
        let step = |method| {
            let call = call(method, &names);
            quote!((#this: &mut Self, #pattern: Self::Input<'_>) -> #core::Result<()> { #call })
        };
        let accumulate = step(self.accumulate);
        let value = quote!((#this: &Self) -> Self::Output { Self::value(#this) });
        let header = |name| {
            quote! {
                #[automatically_derived]
                #[allow(clippy::unit_arg)]
                impl #generics #core::aggregate::#name for #owner #bounds
            }
        };

        let merge = self.merge.map(|merge| {
            let call = call(merge, &later);
            quote!((#this: &mut Self, #(#later)*: &Self) -> #core::Result<()> { #call })
        });
        let try_merge = merge.iter();
        let aggregate = header(quote!(Aggregate));
        let mut impls = quote! {
            #aggregate {
                type Input<'__input> = #input;
                type Accumulator = #owner;
                type Output = #output;
                #[inline] fn accumulate #accumulate
                #[inline] fn value #value
                #(const MERGES: ::core::primitive::bool = true; #[inline] fn try_merge #try_merge)*
            }
        };
        if let Some(merge) = merge {
            let header = header(quote!(Merge));
            impls.extend(quote!(#header { #[inline] fn merge #merge }));
        }
        if let Some(retract) = self.retract.map(step) {
            let header = header(quote!(Retract));
            impls.extend(quote! {
                #header {
                    type Retractable = #owner;
                    #[inline] fn insert #accumulate
                    #[inline] fn retract #retract
                    #[inline] fn current #value
                }
            });
        }
        impls.extend(publish(
            block,
            parameters,
            output,
            self.retract.is_some(),
            self.merge.is_some(),
        ));
        impls
    }
}

fn input_type(parameters: &[Parameter]) -> Type {
    let types: Vec<_> = parameters.iter().map(|p| with_lifetime(&p.ty, "'__input")).collect();
    Type::Verbatim(input_of(&types))
}

fn signatures(block: &ItemImpl) -> impl Iterator<Item = &Signature> {
    block.items.iter().filter_map(|item| match item {
        ImplItem::Fn(method) => Some(&method.sig),
        _ => None,
    })
}

fn find<'a>(block: &'a ItemImpl, name: &str) -> Option<&'a Signature> {
    signatures(block).find(|method| method.ident == name)
}

fn find_nearest<'a>(block: &'a ItemImpl, name: &str) -> Option<&'a Signature> {
    find(block, &nearest(name, signatures(block).map(|method| method.ident.to_string()))?)
}

fn require<'a>(block: &'a ItemImpl, name: &str, shape: &str) -> syn::Result<&'a Signature> {
    find(block, name).ok_or_else(|| match find_nearest(block, name) {
        Some(near) => Error::new(
            near.ident.span(),
            format!("did you mean `{name}`? An aggregate needs `{shape}`"),
        ),
        None => Error::new_spanned(&block.self_ty, format!("an aggregate needs `{shape}`")),
    })
}

fn method_parameters(method: &Signature, mutates: bool) -> syn::Result<Vec<Parameter>> {
    match method.receiver().map(|receiver| &receiver.kind) {
        Some(ReceiverKind::Reference(_, _, mutable)) if mutable.is_some() == mutates => {
            signature::parameters(method)
        }
        _ => {
            let (name, receiver) = (&method.ident, if mutates { "&mut self" } else { "&self" });
            Err(Error::new(name.span(), format!("`{name}` must take `{receiver}`")))
        }
    }
}

/// Describes the aggregate to queries, if they can work out its type from its name and arguments.
fn publish(
    block: &ItemImpl,
    parameters: &[Parameter],
    output: &Type,
    retracts: bool,
    merges: bool,
) -> Option<TokenStream> {
    let name = last_segment(&block.self_ty)?;
    let type_parameters = signature::generic_arguments(name).map(|argument| {
        let GenericArgument::Type(ty) = argument else { return None };
        let name = &last_segment(ty)?.ident;
        block.generics.type_params().any(|parameter| parameter.ident == *name).then_some(name)
    });
    let mut placeholders = Placeholders(type_parameters.collect::<Option<_>>()?);
    let types = signature::name_types(&block.self_ty, &block.generics, parameters, output);
    let (mut parameters, mut output) = (parameters.to_vec(), output.clone());
    for ty in parameters.iter_mut().map(|parameter| &mut parameter.ty).chain([&mut output]) {
        placeholders.visit_type_mut(ty);
    }
    // The block does not show how visible the type is, and a wider description exposes nothing.
    let description = Description::Aggregate { parameters, output, retracts, merges };
    let description = description.publish(&name.ident, &parse_quote!(pub));
    Some(quote!(#description #types))
}

/// Renames the type's parameters to `__T0`, `__T1` and so on, for a query to fill in.
struct Placeholders<'a>(Vec<&'a Ident>);

impl VisitMut for Placeholders<'_> {
    fn visit_path_mut(&mut self, path: &mut syn::Path) {
        if let Some(first) = path.segments.first_mut()
            && let Some(place) = self.0.iter().position(|name| **name == first.ident)
        {
            first.ident = format_ident!("__T{place}");
        }
        visit_mut::visit_path_mut(self, path);
    }
}
