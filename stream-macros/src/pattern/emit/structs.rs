//! The match and the timed-out partial match: their declarations, and how a run fills them.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::ext::IdentExt;

use super::Emitter;
use crate::paths;
use crate::pattern::syntax::{Pattern, Shape};

impl Emitter<'_> {
    pub(super) fn partial_name(&self) -> Ident {
        format_ident!("{}Partial", self.pattern.name.unraw())
    }

    pub(super) fn structs(&self) -> TokenStream {
        let Pattern { attributes, name, .. } = self.pattern;
        let (docs, shared): (Vec<_>, Vec<_>) =
            attributes.iter().partition(|attribute| attribute.path().is_ident("doc"));
        let fallback = docs.is_empty().then(|| quote!(#[doc = "A match of the pattern."]));
        let partial_doc = format!("A partial match of `{name}` that has timed out.");
        let whole = self.declare(name, &quote!(#(#docs)* #fallback), &shared, Shape::One);
        let partial_doc = quote!(#[doc = #partial_doc]);
        let partial = self.declare(&self.partial_name(), &partial_doc, &shared, Shape::Optional);
        quote!(#whole #partial)
    }

    /// A struct in which no stage is more certain than `at_least`.
    fn declare(
        &self,
        name: &Ident,
        docs: &TokenStream,
        attributes: &[&syn::Attribute],
        at_least: Shape,
    ) -> TokenStream {
        let mut fields = Vec::new();
        for (_, stage) in self.pattern.accepting() {
            let (name, payload) = (&stage.name, self.payload_type(stage));
            let ty = match stage.shape.max(at_least) {
                Shape::One => payload,
                Shape::Optional => quote!(::core::option::Option<#payload>),
                Shape::Repeated | Shape::Negation => quote!(::std::vec::Vec<#payload>),
            };
            let doc = format!("What the stage `{name}` has accepted.");
            fields.push(quote!(#[doc = #doc] pub #name: #ty));
            for accumulator in &stage.accumulators {
                let doc = format!("The accumulator over the events of `{name}`.");
                let (name, aggregate) = (&accumulator.name, self.aggregate(accumulator));
                fields.push(quote!(#[doc = #doc] pub #name: #aggregate::Output));
            }
        }
        let visibility = &self.pattern.visibility;
        let item = quote!(#visibility struct #name { #(#fields),* });
        let (derive_serde, event) = (paths::derive_serde(), crate::event::expand(item.clone()));
        quote! {
            #docs
            #[derive(::core::clone::Clone, ::core::fmt::Debug)]
            #derive_serde
            #(#attributes)*
            #[allow(private_interfaces, clippy::struct_field_names)]
            #item
            #event
        }
    }

    pub(super) fn builders(&self) -> TokenStream {
        let (mut blanks, mut arms, mut reversals, mut fields) = (vec![], vec![], vec![], vec![]);
        for (id, stage) in self.pattern.accepting() {
            let (name, payload) = (&stage.name, self.payload(id));
            let event = quote!(#payload(__event).cloned());
            if let (Shape::Repeated, Some(len)) = (stage.shape, self.plan.registers.stages[id].len)
            {
                blanks.push(
                    quote!(#name: ::std::vec::Vec::with_capacity(__run.registers.0[#len] as usize)),
                );
                arms.push(quote! {
                    __State::#name => if let ::core::option::Option::Some(__event) = #event {
                        __partial.#name.push(__event);
                    }
                });
                reversals.push(quote!(__partial.#name.reverse();));
            } else {
                blanks.push(quote!(#name: ::core::option::Option::None));
                arms.push(quote!(__State::#name => __partial.#name = #event));
            }
            let required = (stage.shape == Shape::One).then(|| quote!(?));
            fields.push(quote!(#name: __partial.#name #required));
        }
        for accumulator in self.pattern.accumulators() {
            let (name, aggregate) = (&accumulator.name, self.aggregate(accumulator));
            let place = self.accumulator(&quote!(__run), accumulator);
            blanks.push(quote!(#name: #aggregate::value(&#place)));
            fields.push(quote!(#name: __partial.#name));
        }
        let (name, partial) = (&self.pattern.name, self.partial_name());
        quote! {
            #[inline]
            fn partial<'a>(
                __run: &__Run,
                __events: impl ::core::iter::Iterator<Item = (u8, &'a Self::Event)>,
            ) -> #partial {
                let mut __partial = #partial { #(#blanks),* };
                __events.for_each(|(__stage, __event)| {
                    match __STATES[__stage as usize] { #(#arms,)* }
                });
                #(#reversals)*
                __partial
            }

            #[inline]
            fn complete(__partial: #partial) -> ::core::option::Option<#name> {
                ::core::option::Option::Some(#name { #(#fields),* })
            }
        }
    }
}
