//! The transitions: what one event does to a run in each state.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::closures::TestId;
use super::{Emitter, millis};
use crate::pattern::plan::{Bound, Count, Edge, Guard, State, Target};
use crate::pattern::syntax::{Link, StageId};

/// Where a state's edges and flags lie in a run's `open`.
struct Bits<'a> {
    edges: &'a [Edge],
    flags: Vec<Option<StageId>>,
}

impl<'a> Bits<'a> {
    /// Each edge with its bit.
    fn edges(&self) -> impl Iterator<Item = (&'a Edge, TokenStream)> {
        self.edges.iter().enumerate().map(|(index, edge)| match edge.target {
            Target::End => (edge, quote!(__cep::COMPLETE)),
            Target::EndAtDeadline => (edge, quote!(__cep::ABSENT)),
            Target::Stage { .. } | Target::EndAfterNext => {
                let bit = 1_u32 << index;
                (edge, quote!(#bit))
            }
        })
    }

    /// The edges that keep a run alive.
    fn pending(&self) -> impl Iterator<Item = (&'a Edge, TokenStream)> {
        self.edges().filter(|(edge, _)| edge.target != Target::End)
    }

    fn any_pending(&self) -> TokenStream {
        let bits = self.pending().map(|(_, bit)| bit);
        quote!((0 #(| #bits)*))
    }

    /// Zero for a flag that the state does not have.
    fn flag(&self, flag: Option<StageId>) -> u32 {
        let index = self.flags.iter().position(|other| *other == flag);
        index.map_or(0, |index| 1 << (self.edges.len() + index))
    }

    /// Set until an event has come after the run's latest.
    fn fresh(&self) -> u32 {
        self.flag(None)
    }
}

impl Emitter<'_> {
    pub(super) fn steps(&self) -> TokenStream {
        let core = &self.core;
        let start = Bits { edges: &self.plan.start, flags: Vec::new() };
        let starts = self.plan.start.iter().filter_map(Edge::stage);
        let starts = starts.fold(0, |tests, stage| tests | self.tests.bit(TestId::Where(stage)));
        let start = self.start(&start);
        let states = self.plan.states.iter().map(|state| self.describe(&self.bits(state)));
        let arms = self.plan.states.iter().map(|state| {
            let (name, step) = (&self.stage(state.stage).name, self.step(&self.bits(state)));
            quote!(__State::#name => { #step })
        });
        let gaps = self.gaps();
        quote! {
            const STARTS: __cep::Tests = #starts;
            const STATES: &'static [__cep::State] = &[#(#states),*];

            #[inline(always)]
            fn start(
                &self, __run: &mut __Run, __candidate: &__Candidate<'_>, __forks: &mut __Forks<'_>,
            ) -> #core::Result<()> {
                #start
                ::core::result::Result::Ok(())
            }

            #[inline(always)]
            fn step(
                &self, __run: &mut __Run, __candidate: &__Candidate<'_>, __forks: &mut __Forks<'_>,
            ) -> #core::Result<__cep::Edges> {
                let mut __open = __run.open;
                match __STATES[__run.stage as usize] { #(#arms)* }
                ::core::result::Result::Ok(__open)
            }

            #gaps
        }
    }

    fn bits<'s>(&self, state: &'s State) -> Bits<'s> {
        Bits { edges: &state.edges, flags: state.flags(self.pattern) }
    }

    /// The tests that an edge depends on.
    fn tests_of(&self, edge: &Edge) -> Vec<TestId> {
        let with_until = |stage: StageId| {
            let until = (!self.stage(stage).untils.is_empty()).then_some(TestId::Until(stage));
            [TestId::Where(stage)].into_iter().chain(until)
        };
        let mut tests: Vec<_> = edge.stage().into_iter().flat_map(with_until).collect();
        for guard in &edge.way.guards {
            match *guard {
                Guard::Greedy(stage) => tests.extend(with_until(stage)),
                Guard::NotNext(stage) | Guard::NotFollowedBy(stage) | Guard::GreedyRound(stage) => {
                    tests.push(TestId::Where(stage));
                }
            }
        }
        tests
    }

    fn describe(&self, bits: &Bits<'_>) -> TokenStream {
        let grows = |edge: &Edge| matches!(edge.target, Target::Stage { grows: true, .. });
        let growing = bits.edges().filter(|(edge, _)| grows(edge)).map(|(_, bit)| bit);
        let listens = self.listens(bits, bits.edges.iter());
        let after = self.listens(bits, bits.edges.iter().filter(|edge| !grows(edge)));
        let ends = bits.pending().filter(|(edge, _)| edge.stage().is_none()).map(|(_, bit)| bit);
        quote!(__cep::State {
            listens: #listens,
            grows: 0 #(| #growing)*,
            listens_after: #after,
            ends: 0 #(| #ends)*,
        })
    }

    /// The tests of which an event must pass one to have any effect on `edges`.
    fn listens<'e>(
        &self,
        bits: &Bits<'_>,
        edges: impl Iterator<Item = &'e Edge> + Clone,
    ) -> TokenStream {
        let is_strict = |edge: &Edge| matches!(edge.target, Target::Stage { link: Link::Next, .. });
        if bits.fresh() != 0 || edges.clone().any(is_strict) {
            return quote!(__cep::ANY_EVENT);
        }
        let tests = edges.flat_map(|edge| self.tests_of(edge));
        let tests = tests.fold(0, |tests, test| tests | self.tests.bit(test));
        quote!(#tests)
    }

    /// Runs each test that an open edge depends on, once, into a variable named after it.
    fn run_tests(&self, bits: &Bits<'_>) -> TokenStream {
        let mut askers: Vec<(TestId, Vec<TokenStream>)> = Vec::new();
        for (edge, bit) in bits.pending() {
            for test in self.tests_of(edge) {
                match askers.iter_mut().find(|(known, _)| *known == test) {
                    Some((_, edges)) => edges.push(bit.clone()),
                    None => askers.push((test, vec![bit.clone()])),
                }
            }
        }
        let tests = askers.into_iter().map(|(test, edges)| {
            let (outcome, passes) = (self.outcome(test), self.passes(test));
            quote!(let #outcome = __open & (#(#edges)|*) != 0 && #passes;)
        });
        tests.collect()
    }

    /// The variable that holds a test's outcome.
    fn outcome(&self, test: TestId) -> TokenStream {
        let variable = format_ident!("__{}", self.test_name(test));
        match test {
            TestId::Until(stage) if self.stage(stage).untils.is_empty() => quote!(false),
            _ => quote!(#variable),
        }
    }

    /// With no event before it, only `greedy` can keep a stage from taking the first.
    fn start(&self, bits: &Bits<'_>) -> TokenStream {
        let tests = self.run_tests(bits);
        let forks = bits.edges.iter().filter_map(|edge| {
            let is_greed =
                |guard: &&Guard| matches!(guard, Guard::Greedy(_) | Guard::GreedyRound(_));
            let greeds =
                edge.way.guards.iter().filter(is_greed).map(|guard| self.trips(*guard, bits));
            let fits = self.fits(edge.stage()?);
            let fork = self.fork(edge, &quote!(false))?;
            Some(quote!(if #fits #(&& !#greeds)* { #fork }))
        });
        let open = bits.any_pending();
        quote!(let __open: __cep::Edges = #open; #tests #(#forks)*)
    }

    /// First decides which edges take the event and which close, and only then forks, so that the
    /// last fork of a run that has ended can have its accumulators.
    fn step(&self, bits: &Bits<'_>) -> TokenStream {
        let tests = self.run_tests(bits);
        let closings = bits.flags.iter().flatten().map(|&stage| {
            let (until, closed) = (self.outcome(TestId::Until(stage)), bits.flag(Some(stage)));
            quote!(if #until { __open |= #closed; })
        });
        let edges: Vec<_> = bits.pending().collect();
        let takes: Vec<_> = (0..edges.len()).map(|index| format_ident!("__takes{index}")).collect();
        let decisions = edges.iter().zip(&takes).map(|((edge, bit), takes)| {
            let (barred, fits, closes) = self.verdicts(edge, bits);
            let completes = (edge.target == Target::EndAfterNext)
                .then(|| quote!(if #takes { __open |= __cep::COMPLETE; }));
            quote! {
                let __barred = #barred;
                let #takes = __open & #bit != 0 && !__barred && #fits;
                if __barred || #closes { __open &= !#bit; }
                #completes
            }
        });
        let forks = edges.iter().enumerate().filter_map(|(index, (edge, _))| {
            let (own, later) = (&takes[index], &takes[index + 1..]);
            let fork = self.fork(edge, &quote!(__open == 0 #(&& !#later)*))?;
            Some(quote!(if #own { #fork }))
        });
        let (pending, fresh) = (bits.any_pending(), bits.fresh());
        quote! {
            #tests
            #(#closings)*
            #(#decisions)*
            __open &= if __open & #pending == 0 { __cep::COMPLETE } else { !#fresh };
            #(#forks)*
        }
    }

    /// Whether the event is barred from an edge, which closes it; else whether it fits the edge's
    /// target; and whether the edge closes behind it.
    fn verdicts(&self, edge: &Edge, bits: &Bits<'_>) -> (TokenStream, TokenStream, TokenStream) {
        let (mut barred, mut closes) = (Vec::new(), Vec::new());
        for &guard in &edge.way.guards {
            // What lies strictly between two events cannot bar the second.
            let list =
                if matches!(guard, Guard::NotFollowedBy(_)) { &mut closes } else { &mut barred };
            list.push(self.trips(guard, bits));
        }
        let fits = match edge.target {
            Target::Stage { stage, link, grows } => {
                barred.extend(self.in_gap(stage).map(|in_gap| quote!(!#in_gap)));
                closes.extend(grows.then(|| self.outcome(TestId::Until(stage))));
                match link {
                    Link::Next => closes.push(quote!(true)),
                    Link::FollowedByAny => {}
                    _ => closes.push(self.outcome(TestId::Where(stage))),
                }
                self.fits(stage)
            }
            Target::EndAfterNext => {
                closes.push(quote!(true));
                quote!(true)
            }
            Target::End | Target::EndAtDeadline => quote!(false),
        };
        (quote!(false #(|| #barred)*), fits, quote!(false #(|| #closes)*))
    }

    fn fits(&self, stage: StageId) -> TokenStream {
        let [passes, until] = [TestId::Where(stage), TestId::Until(stage)].map(|t| self.outcome(t));
        quote!((#passes && !#until))
    }

    /// Whether the event is one that a guard forbids.
    fn trips(&self, guard: Guard, bits: &Bits<'_>) -> TokenStream {
        let passes = |stage| self.outcome(TestId::Where(stage));
        let negated = |stage| {
            let (passes, in_gap) = (passes(stage), self.in_gap(stage).into_iter());
            quote!((#passes #(&& #in_gap)*))
        };
        match guard {
            Guard::NotNext(stage) => {
                let (fresh, negated) = (bits.fresh(), negated(stage));
                quote!((__open & #fresh != 0 && #negated))
            }
            Guard::NotFollowedBy(stage) => negated(stage),
            Guard::Greedy(stage) => {
                let (closed, fits) = (bits.flag(Some(stage)), self.fits(stage));
                quote!((__open & #closed == 0 && #fits))
            }
            Guard::GreedyRound(stage) => passes(stage),
        }
    }

    fn in_gap(&self, stage: StageId) -> Option<TokenStream> {
        let gap = millis(self.stage(stage).gap.as_ref()?);
        Some(quote!((__candidate.gap(__run)? < #gap)))
    }

    fn fork(&self, edge: &Edge, has_ended: &TokenStream) -> Option<TokenStream> {
        let stage = edge.stage()?;
        let (state, accept) = (self.state(stage), self.method("accept", stage));
        let counts = edge.way.counts.iter().map(|count| match count {
            Count::First(counter) => quote!(__fork.registers.0[#counter] = 1;),
            Count::Next(counter, most) => quote! {
                if __fork.registers.0[#counter] < #most { __fork.registers.0[#counter] += 1; }
            },
        });
        Some(quote! {
            let mut __fork = __run.fork(#state, #has_ended);
            #(#counts)*
            __forks.push(self.#accept(__fork, __candidate)?);
        })
    }

    /// For each state, a function that records the candidate in a fork and opens its edges.
    pub(super) fn accepts(&self) -> TokenStream {
        let core = &self.core;
        let accepts = self.plan.states.iter().map(|state| {
            let (method, accumulate) = (self.method("accept", state.stage), self.accumulate(state.stage));
            let registers = self.plan.registers.stages[state.stage];
            let len = registers.len.map(|len| quote!(__registers[#len] = __registers[#len].saturating_add(1);));
            let first = registers.first.map(|first| {
                quote!(if __registers[#first] == __cep::NOTHING { __registers[#first] = __candidate.id; })
            });
            let last = registers.last.map(|last| quote!(__registers[#last] = __candidate.id;));
            let bits = self.bits(state);
            let edges = bits.edges().map(|(edge, bit)| {
                let bounds = edge.way.bounds.iter().map(|bound| match bound {
                    Bound::AtLeast(counter, min) => quote!(__registers[#counter] >= #min),
                    Bound::Below(counter, max) => quote!(__registers[#counter] < #max),
                });
                quote!(if true #(&& #bounds)* { __open |= #bit; })
            });
            let (pending, fresh) = (bits.any_pending(), bits.fresh());
            quote! {
                #[inline]
                fn #method(&self, mut __fork: __Run, __candidate: &__Candidate<'_>) -> #core::Result<__Run> {
                    #accumulate
                    let __registers = &mut __fork.registers.0;
                    #len #first #last
                    let mut __open: __cep::Edges = 0;
                    #(#edges)*
                    __fork.open = if __open & #pending == 0 { __open } else { __open | #fresh };
                    ::core::result::Result::Ok(__fork)
                }
            }
        });
        accepts.collect()
    }

    fn gaps(&self) -> Option<TokenStream> {
        self.pattern.stages.iter().find(|stage| stage.gap.is_some())?;
        let gap = |stage: Option<StageId>| {
            stage.and_then(|stage| self.stage(stage).gap.as_ref()).map_or(quote!(i64::MAX), millis)
        };
        let arms = self.plan.states.iter().map(|state| {
            let (name, bits) = (&self.stage(state.stage).name, self.bits(state));
            let edges = bits.pending().map(|(edge, bit)| {
                if edge.target != Target::EndAtDeadline {
                    let gap = gap(edge.stage());
                    return quote!(if __run.open & #bit != 0 { __gaps.growth = __gaps.growth.max(#gap); });
                }
                let absences = edge.way.guards.iter().filter_map(|guard| match *guard {
                    Guard::NotFollowedBy(stage) => Some(gap(Some(stage))),
                    _ => None,
                });
                quote!(__gaps.absence = 0_i64 #(.max(#absences))*;)
            });
            quote!(__State::#name => { #(#edges)* })
        });
        Some(quote! {
            #[inline]
            fn gaps(&self, __run: &__Run) -> __cep::Gaps {
                let mut __gaps = __cep::Gaps { growth: 0, absence: i64::MAX };
                match __STATES[__run.stage as usize] { #(#arms)* }
                __gaps
            }
        })
    }
}
