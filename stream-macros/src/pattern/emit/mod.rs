//! Writes a pattern as its two structs and an implementation of `stream_cep`'s `Automaton`.

mod closures;
mod steps;
mod structs;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::Index;
use syn::ext::IdentExt;
use syn::spanned::Spanned;

use self::closures::Tests;
use super::mermaid;
use super::plan::Plan;
use super::syntax::{Accumulator, Duration, Pattern, Skip, Stage, StageId};
use crate::description::Parameter;
use crate::event::variant_id;
use crate::paths::Member;

pub(super) fn pattern(pattern: &Pattern, plan: &Plan) -> TokenStream {
    let (core, cep) = (Member::Core.path(), Member::Cep.path());
    let emitter = Emitter { pattern, plan, tests: Tests::of(pattern), core, cep };
    let Emitter { core, cep, .. } = &emitter;
    let Pattern { name, visibility, parameters, event, .. } = pattern;
    let (structs, automaton) = (emitter.structs(), emitter.automaton());
    let (closures, accepts) = (emitter.closures(), emitter.accepts());
    let arguments = parameters.iter().map(|Parameter { name, .. }| name);
    let states: Vec<_> = pattern.accepting().map(|(_, stage)| &stage.name).collect();
    let state_count = states.len();
    quote! {
        #structs

        #[allow(
            dead_code, non_camel_case_types, non_snake_case, unreachable_code, unreachable_patterns,
            unused_assignments, unused_braces, unused_mut, unused_parens, unused_variables,
            clippy::all, clippy::pedantic, clippy::nursery
        )]
        const _: () = {
            use #cep::__private as __cep;
            type __Run = __cep::RunOf<__Automaton>;
            type __Forks<'a> = __cep::Forks<'a, __Run>;
            type __Candidate<'a> = __cep::Candidate<'a, #event>;

            #[derive(::core::clone::Clone, ::core::marker::Copy)]
            enum __State { #(#states),* }
            const __STATES: [__State; #state_count] = [#(__State::#states),*];

            #[derive(::core::clone::Clone)]
            struct __Automaton { #(#parameters),* }

            impl __Automaton { #closures #accepts }

            #automaton

            // The detour through `Same` lets a public struct have a private automaton.
            impl<__A: __cep::Automaton<Match = #name>> #cep::Match for #name
            where
                __Automaton: #core::__private::Same<Type = __A>,
            {
                type Event = __A::Event;
                type Partial = __A::Partial;
                type Automaton = __A;
            }

            impl #name {
                /// The pattern, to give to `detect` or to a `Matcher`.
                #[allow(private_interfaces)]
                #visibility fn pattern(#(#parameters),*) -> #cep::Pattern<Self> {
                    #cep::Pattern::compiled(__Automaton { #(#arguments),* })
                }
            }
        };
    }
}

struct Emitter<'a> {
    pattern: &'a Pattern,
    plan: &'a Plan,
    tests: Tests,
    core: TokenStream,
    cep: TokenStream,
}

impl Emitter<'_> {
    fn automaton(&self) -> TokenStream {
        let Self { pattern, plan, .. } = self;
        let (name, event, partial) = (&pattern.name, &pattern.event, self.partial_name());
        let (title, digest) = (name.unraw().to_string(), format!("{:016x}", pattern.digest));
        let mermaid = mermaid::diagram(pattern, plan);
        let blank = plan
            .registers
            .holds_event
            .iter()
            .map(|&holds_event| if holds_event { quote!(__cep::NOTHING) } else { quote!(0) });
        let (register_count, ranked) = (blank.len(), plan.registers.lengths);
        // Nested pairs, since a flat tuple has its traits only up to twelve.
        let accumulators: Vec<_> = pattern.accumulators().collect();
        let accumulators = accumulators.iter().rev().fold(quote!(()), |rest, accumulator| {
            let aggregate = self.aggregate(accumulator);
            quote!((#aggregate::Accumulator, #rest))
        });
        let skip = self.skip();
        let has_gaps = pattern.stages.iter().any(|stage| stage.gap.is_some());
        let (ambiguous, is_sql) = (plan.is_ambiguous(), pattern.is_sql);
        let (classify, steps, durations) = (self.classify(), self.steps(), self.durations());
        let (builders, carried) = (self.builders(), plan.sequence_length(pattern));
        quote! {
            impl __cep::Automaton for __Automaton {
                type Event = #event;
                type Match = #name;
                type Partial = #partial;
                type Registers = __cep::Registers<#register_count>;
                type Accumulators = #accumulators;
                type Carried = [#event; #carried];

                const NAME: &'static ::core::primitive::str = #title;
                const DIGEST: &'static ::core::primitive::str = #digest;
                const MERMAID: &'static ::core::primitive::str = #mermaid;
                const BLANK: Self::Registers = __cep::Registers([#(#blank),*]);
                const SKIP: ::core::option::Option<__cep::Skip> = #skip;
                const RANKED: usize = #ranked;
                const TIES_AS_IN_SQL: bool = #is_sql;
                const HAS_GAPS: bool = #has_gaps;
                const AMBIGUOUS: bool = #ambiguous;

                #classify
                #steps
                #durations
                #builders
            }
        }
    }

    fn skip(&self) -> TokenStream {
        let rule = match &self.pattern.skip {
            None => return quote!(::core::option::Option::None),
            Some(Skip::ToNext) => quote!(ToNext),
            Some(Skip::PastLastEvent) => quote!(PastLastEvent),
            Some(Skip::ToFirst(stage)) => quote!(ToFirst(__State::#stage as u8)),
            Some(Skip::ToLast(stage)) => quote!(ToLast(__State::#stage as u8)),
        };
        quote!(::core::option::Option::Some(__cep::Skip::#rule))
    }

    fn durations(&self) -> TokenStream {
        let within = self.pattern.within.as_ref().map(millis).map(|within| {
            quote! {
                #[inline]
                fn within(&self) -> ::core::option::Option<i64> { ::core::option::Option::Some(#within) }
            }
        });
        let checks = self.pattern.durations().filter_map(|duration| {
            let Duration::Parameter(name) = duration else { return None };
            let (millis, name) = (millis(duration), name.unraw().to_string());
            Some(quote!(if #millis == 0 { return ::core::option::Option::Some(#name); }))
        });
        quote! {
            #within

            fn zero_duration(&self) -> ::core::option::Option<&'static ::core::primitive::str> {
                #(#checks)*
                ::core::option::Option::None
            }
        }
    }

    fn stage(&self, id: StageId) -> &Stage {
        &self.pattern.stages[id]
    }

    /// The number by which runs know a stage.
    fn state(&self, id: StageId) -> TokenStream {
        let name = &self.stage(id).name;
        quote!(__State::#name as u8)
    }

    /// The name of a stage's helper function.
    fn method(&self, prefix: &str, id: StageId) -> Ident {
        format_ident!("{prefix}_{}", self.stage(id).name.unraw())
    }

    /// The type of what a stage's closures and field get.
    fn payload_type(&self, stage: &Stage) -> TokenStream {
        let (core, event) = (&self.core, &self.pattern.event);
        let Some(variant) = &stage.subtype else { return quote!(#event) };
        let id = variant_id(variant);
        let (core, event) = (respan(quote!(#core), variant), respan(quote!(#event), variant));
        quote_spanned!(variant.span()=> <#event as #core::__private::Variant<#id>>::Type)
    }

    /// A function from an event to the stage's payload, if it has one.
    fn payload(&self, id: StageId) -> TokenStream {
        let method = self.method("payload", id);
        if self.stage(id).subtype.is_some() { quote!(Self::#method) } else { quote!(__cep::whole) }
    }

    fn aggregate(&self, accumulator: &Accumulator) -> TokenStream {
        let (core, aggregate) = (&self.core, &accumulator.aggregate);
        quote_spanned!(aggregate.span()=> <#aggregate as #core::aggregate::Aggregate>)
    }

    /// Where `run` keeps an accumulator.
    fn accumulator(&self, run: &TokenStream, accumulator: &Accumulator) -> TokenStream {
        let before = self.pattern.accumulators().take_while(|other| other.name != accumulator.name);
        let path = before.map(|_| Index::from(1)).chain([Index::from(0)]);
        quote!(#run.accumulators #(.#path)*)
    }
}

fn millis(duration: &Duration) -> TokenStream {
    match duration {
        Duration::Millis(millis) => quote!(#millis),
        Duration::Parameter(name) => {
            let this = Ident::new("self", proc_macro2::Span::call_site().located_at(name.span()));
            quote!(__cep::millis(#this.#name))
        }
    }
}

/// Makes errors about `tokens` point at `word`.
fn respan(tokens: TokenStream, word: &Ident) -> TokenStream {
    let moved = tokens.into_iter().map(|mut token| {
        token.set_span(token.span().located_at(word.span()));
        token
    });
    moved.collect()
}
