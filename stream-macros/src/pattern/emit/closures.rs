//! The user's closures, inlined with the names that they may use.
//!
//! Each test is split in two. The terms that read only the event run once per event, in `classify`.
//! The rest run for each run that asks, and only on an event that has passed the first part.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::Expr;
use syn::spanned::Spanned;

use super::Emitter;
use crate::pattern::closure::{Closure, Uses, read_from_self};
use crate::pattern::registers::StageRegisters;
use crate::pattern::syntax::{Accumulator, Pattern, Shape, StageId};
use crate::suggest::nearest;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TestId {
    Where(StageId),
    Until(StageId),
}

/// All of a pattern's tests. The index of each is its bit in the runtime's `Tests`.
pub(super) struct Tests(Vec<Test>);

struct Test {
    id: TestId,
    /// Terms that read only the event, and must all hold.
    of_event: Vec<Closure>,
    /// All must hold for `where`, and one for `until`.
    of_run: Vec<Closure>,
}

impl TestId {
    fn stage(self) -> StageId {
        let (Self::Where(stage) | Self::Until(stage)) = self;
        stage
    }
}

impl Tests {
    pub(super) fn of(pattern: &Pattern) -> Self {
        let mut tests = Vec::new();
        for (id, stage) in pattern.stages.iter().enumerate() {
            tests.push(Test::of_all(pattern, TestId::Where(id), &stage.conditions));
            match &stage.untils[..] {
                [] => {}
                only @ [_] => tests.push(Test::of_all(pattern, TestId::Until(id), only)),
                any => tests.push(Test {
                    id: TestId::Until(id),
                    of_event: vec![],
                    of_run: any.to_vec(),
                }),
            }
        }
        Self(tests)
    }

    pub(super) fn bit(&self, id: TestId) -> u64 {
        let index = self.0.iter().position(|test| test.id == id);
        index.and_then(|index| 1_u64.checked_shl(index.try_into().ok()?)).unwrap_or(0)
    }
}

impl Test {
    fn of_all(pattern: &Pattern, id: TestId, closures: &[Closure]) -> Self {
        let mut test = Self { id, of_event: Vec::new(), of_run: Vec::new() };
        for term in closures.iter().flat_map(Closure::terms) {
            let uses = term.uses();
            let reads_run = run_names(pattern, id.stage()).any(|name| uses.mentions(name));
            // A term may move ahead of another only if that cannot be what keeps it from panicking.
            if reads_run || uses.can_fail || !(test.of_run.is_empty() || term.only_compares()) {
                test.of_run.push(term);
            } else {
                test.of_event.push(term);
            }
        }
        test
    }
}

/// The names in a stage's scope that depend on the run.
fn run_names(pattern: &Pattern, stage: StageId) -> impl Iterator<Item = &Ident> {
    let seen = pattern.accepting().filter(move |&(other, _)| pattern.sees(stage, other));
    seen.map(|(_, stage)| &stage.name).chain(pattern.accumulators().map(|a| &a.name))
}

impl Emitter<'_> {
    pub(super) fn classify(&self) -> TokenStream {
        let tests = self.tests.0.iter().map(|test| {
            let (stage, bit) = (test.id.stage(), self.tests.bit(test.id));
            let payload = self.payload(stage);
            let terms = test.of_event.iter().map(|term| self.term(stage, term));
            quote! {
                if let ::core::option::Option::Some(__event) = #payload(__whole) {
                    if true #(&& #terms)* { __passed |= #bit; }
                }
            }
        });
        quote! {
            #[inline]
            fn classify(&self, __whole: &Self::Event) -> __cep::Tests {
                let mut __passed = __cep::ANY_EVENT;
                #(#tests)*
                __passed
            }
        }
    }

    /// An expression for whether `__candidate` passes a test, given `__run`.
    pub(super) fn passes(&self, id: TestId) -> TokenStream {
        let bit = self.tests.bit(id);
        let asks_run = self.tests.0.iter().any(|test| test.id == id && !test.of_run.is_empty());
        let method = self.test_name(id);
        let rest = asks_run.then(|| quote!(&& self.#method(__run, __candidate)?));
        quote!(__candidate.passed & #bit != 0 #rest)
    }

    pub(super) fn test_name(&self, id: TestId) -> Ident {
        match id {
            TestId::Where(stage) => self.method("where", stage),
            TestId::Until(stage) => self.method("until", stage),
        }
    }

    /// The functions that pick out payloads, and those that run tests on a run.
    pub(super) fn closures(&self) -> TokenStream {
        let (core, event) = (&self.core, &self.pattern.event);
        let payloads = self.pattern.stages.iter().enumerate().filter_map(|(id, stage)| {
            let (variant, method) = (stage.subtype.as_ref()?, self.method("payload", id));
            let payload = self.payload_type(stage);
            Some(quote! {
                #[inline]
                fn #method(__event: &#event) -> ::core::option::Option<&#payload> {
                    type __Enum = #event;
                    match __event {
                        __Enum::#variant(__payload) => ::core::option::Option::Some(__payload),
                        _ => ::core::option::Option::None,
                    }
                }
            })
        });
        let tests = self.tests.0.iter().filter(|test| !test.of_run.is_empty()).map(|test| {
            let (stage, method) = (test.id.stage(), self.test_name(test.id));
            let scope = self.run_scope(stage, &test.of_run, &quote!(__run));
            let terms = test.of_run.iter().map(|term| self.term(stage, term));
            let outcome = match test.id {
                TestId::Until(_) if self.stage(stage).untils.len() > 1 => quote!(#(#terms)||*),
                _ => quote!(#(#terms)&&*),
            };
            quote! {
                #[inline]
                fn #method(&self, __run: &__Run, __candidate: &__Candidate<'_>) -> #core::Result<bool> {
                    #scope
                    ::core::result::Result::Ok(#outcome)
                }
            }
        });
        quote!(#(#payloads)* #(#tests)*)
    }

    /// Statements that feed `__candidate` to a stage's accumulators in `__fork`, which has not
    /// counted it yet.
    pub(super) fn accumulate(&self, stage: StageId) -> Option<TokenStream> {
        let accumulators = &self.stage(stage).accumulators;
        let inputs: Vec<_> = accumulators.iter().filter_map(|a| a.input.clone()).collect();
        let scope = self.run_scope(stage, &inputs, &quote!(__fork));
        let updates =
            accumulators.iter().filter_map(|a| Some(self.update(stage, a, a.input.as_ref()?)));
        (!inputs.is_empty()).then(|| quote!({ #scope #(#updates)* }))
    }

    fn update(&self, stage: StageId, accumulator: &Accumulator, input: &Closure) -> TokenStream {
        let core = &self.core;
        let (aggregate, place) =
            (self.aggregate(accumulator), self.accumulator(&quote!(__fork), accumulator));
        let uses = input.uses();
        let (prelude, inline) = self.inline(stage, input, &uses);
        let parts: Vec<&Expr> = match &input.body {
            Expr::Tuple(tuple) if tuple.elems.len() > 1 && !uses.returns => {
                tuple.elems.iter().collect()
            }
            single => vec![single],
        };
        let names: Vec<_> =
            (0..parts.len()).map(|index| format_ident!("__argument{index}")).collect();
        let context = format!("the accumulator `{}`", accumulator.name);
        let argument = match &names[..] {
            [only] => quote!(#only),
            several => quote!((#(#several),*)),
        };
        let mut update = quote! {
            #aggregate::accumulate(&mut #place, #argument).map_err(|__error| __error.context(#context))?;
        };
        for (part, name) in parts.iter().zip(&names).rev() {
            let value = inline(part);
            // These take their type from where they are used, so no conversion can come between.
            let is_untyped = matches!(
                part,
                Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(_) | syn::Lit::Float(_), .. })
            ) || matches!(part, Expr::MethodCall(call) if call.method == "into");
            update = if is_untyped {
                quote!({ let #name = #value; #update })
            } else {
                let core = super::respan(core.clone(), &Ident::new("at", part.span()));
                let passed =
                    quote_spanned!(part.span()=> #core::__private::Argument::pass(&(#value)));
                quote!(if let ::core::option::Option::Some(#name) = #passed { #update })
            };
        }
        quote!({ #prelude #update })
    }

    /// Binds `__event`, and those of the run's names that `closures` mention.
    fn run_scope(&self, stage: StageId, closures: &[Closure], run: &TokenStream) -> TokenStream {
        let uses: Vec<_> = closures.iter().map(Closure::uses).collect();
        let is_used = |name: &Ident| uses.iter().any(|uses| uses.mentions(name));
        let seen = self.pattern.accepting().filter(|&(other, _)| self.pattern.sees(stage, other));
        let stages = seen.filter(|(_, other)| is_used(&other.name)).map(|(id, other)| {
            let StageRegisters { len, first, last } = self.plan.registers.stages[id];
            let (name, state, payload) = (&other.name, self.state(id), self.payload(id));
            let [len, first, last] =
                [len, first, last].map(|index| quote!(#run.registers.0[#index]));
            let events = match other.shape {
                Shape::One => quote!(required(#last, #payload)?),
                Shape::Optional => quote!(optional(#last, #payload)),
                _ => quote!(repeated(&#run, #state, [#len, #first, #last], #payload)?),
            };
            quote!(let #name = __candidate.#events;)
        });
        let accumulators = self.pattern.accumulators().filter(|a| is_used(&a.name)).map(|a| {
            let (name, aggregate, place) = (&a.name, self.aggregate(a), self.accumulator(run, a));
            quote!(let #name = #aggregate::value(&#place);)
        });
        let payload = self.payload(stage);
        quote! {
            let __event = __candidate.payload(#payload)?;
            #(#stages)*
            #(#accumulators)*
        }
    }

    fn term(&self, stage: StageId, term: &Closure) -> TokenStream {
        let uses = term.uses();
        let (prelude, inline) = self.inline(stage, term, &uses);
        let body = inline(&term.body);
        quote!(({ #prelude let __holds: bool = #body; __holds }))
    }

    /// Statements that bind the parameters and the event, and what turns a part of the closure's
    /// body into an expression that can follow them.
    fn inline(
        &self,
        stage: StageId,
        closure: &Closure,
        uses: &Uses,
    ) -> (TokenStream, impl Fn(&Expr) -> TokenStream) {
        let parameters = self.pattern.parameters.iter().map(|parameter| &parameter.name);
        let used = parameters.clone().filter(|name| uses.mentions(name) || uses.calls(name));
        // As `self.name` a parameter has its own type, as if captured, and is never copied.
        let (places, clones): (Vec<_>, Vec<_>) = used.partition(|name| uses.can_replace(name));
        // A misspelt name is rustc's to report, and it can suggest only what is bound.
        let known: Vec<_> = parameters.chain(run_names(self.pattern, stage)).collect();
        let unknown = uses.values.iter().filter(|name| !known.contains(name));
        let unused = known.iter().filter(|name| !uses.mentions(name) && !uses.calls(name));
        let meant = unused.filter(|name| {
            unknown.clone().any(|word| nearest(&word.to_string(), [name.to_string()]).is_some())
        });
        let event = &closure.event;
        let prelude = quote! {
            #(let #meant = ();)*
            #(let #places = &self.#places;)*
            #(let #clones = ::core::clone::Clone::clone(&self.#clones);)*
            let #event = __event;
        };
        let returns = uses.returns;
        (prelude, move |part: &Expr| {
            let part = read_from_self(part.to_token_stream(), &places);
            if returns { quote!((|| #part)()) } else { part }
        })
    }
}
