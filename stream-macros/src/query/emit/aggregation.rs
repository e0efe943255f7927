//! The type that runs all aggregate calls of one operator: the runtime's `Aggregation`.

use proc_macro2::TokenStream;
use quote::quote;

use super::call::invoke;
use super::expr::{literal, present};
use super::place::{Form, Place, Places, Row, Value, checked, from_rust, member, tuple};
use crate::query::diagnostic::Result;
use crate::query::plan::{AggregateCall, Column, Expr};
use crate::query::types::Kind;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Adds,
    Merges,
    Retracts,
}

pub(super) struct Aggregation<'a> {
    calls: Vec<&'a AggregateCall>,
    mode: Mode,
    /// The arguments and filters, each once, and the row that holds them.
    inputs: Vec<&'a Expr>,
    pub(super) arguments: Row,
    sets: Vec<DistinctSet<'a>>,
}

/// The values that the distinct calls over the same arguments have seen, under each of their filters.
struct DistinctSet<'a> {
    arguments: &'a [Expr],
    filters: Vec<&'a Option<Expr>>,
}

/// Where each of the inputs is.
type Locate<'l> = &'l dyn Fn(usize) -> Place;

impl<'a> Aggregation<'a> {
    /// `compute` evaluates an input for the current row.
    pub(super) fn new(
        calls: Vec<&'a AggregateCall>,
        mode: Mode,
        mut compute: impl FnMut(&Expr) -> Result<Place>,
    ) -> Result<Self> {
        let (mut inputs, mut sets): (Vec<&Expr>, Vec<DistinctSet<'_>>) = (Vec::new(), Vec::new());
        for call in &calls {
            for input in call.arguments.iter().chain(&call.filter) {
                if input.as_literal().is_none() && !inputs.contains(&input) {
                    inputs.push(input);
                }
            }
            match sets.iter_mut().find(|set| set.arguments == call.arguments) {
                _ if !call.distinct => {}
                Some(set) if set.filters.contains(&&call.filter) => {}
                Some(set) => set.filters.push(&call.filter),
                None => sets
                    .push(DistinctSet { arguments: &call.arguments, filters: vec![&call.filter] }),
            }
        }
        let members =
            inputs.iter().map(|input| Ok((None, compute(input)?))).collect::<Result<_>>()?;
        Ok(Self { calls, mode, inputs, arguments: Row { members, form: Form::Stored }, sets })
    }

    /// The type of the results.
    pub(super) fn values(&self) -> TokenStream {
        tuple(self.calls.iter().map(|call| Form::Stored.rust(&call.ty)))
    }

    /// The places of the results, once they are `base`.
    pub(super) fn places(calls: &[(Column, AggregateCall)], base: &TokenStream) -> Places {
        let place = |(index, (column, _)): (usize, &(Column, _))| {
            (column.id, Place::new(member(base, index, calls.len()), column, Form::Stored))
        };
        calls.iter().enumerate().map(place).collect()
    }

    /// Declares `__Aggregation`.
    pub(super) fn declare(&self) -> TokenStream {
        let (retracts, merges) = (self.mode == Mode::Retracts, self.mode == Mode::Merges);
        let accumulators = self.calls.iter().map(|call| {
            let path = &call.function.callee.path;
            if retracts {
                quote!(<#path as __rt::Retract>::Retractable)
            } else {
                quote!(<#path as __rt::Aggregate>::Accumulator)
            }
        });
        let state = tuple(
            accumulators
                .chain(self.sets.iter().map(|set| self.set_type(set)))
                .chain(retracts.then(|| quote!(u64))),
        );
        let (arguments, values, results) = (self.arguments.rust(), self.values(), self.results());
        let (add, warm) = (self.update(true), self.warm());
        let remove = retracts.then(|| {
            let (remove, rows) = (self.update(false), self.row_count());
            quote! {
                #[inline]
                fn remove(__state: &mut Self::State, __arguments: &Self::Arguments) -> __rt::Result<()> { #remove Ok(()) }
                #[inline]
                fn is_empty(__state: &Self::State) -> bool { #rows == 0 }
            }
        });
        let merge = merges.then(|| self.merge()).map(|merge| {
            quote! {
                const MERGES: bool = true;
                #[inline]
                fn merge(__state: &mut Self::State, __later: &Self::State) -> __rt::Result<()> { #merge Ok(()) }
            }
        });
        quote! {
            struct __Aggregation;
            impl __rt::Aggregation for __Aggregation {
                type Arguments = #arguments;
                type State = #state;
                type Values = #values;
                #[inline(always)]
                fn add(__state: &mut Self::State, __arguments: &Self::Arguments) -> __rt::Result<()> { #add Ok(()) }
                #[inline(always)]
                fn values(__state: &Self::State) -> __rt::Result<Self::Values> { Ok(#results) }
                #[inline(always)]
                fn warm(__state: &Self::State, __arguments: &Self::Arguments) { #warm }
                #remove
                #merge
            }
        }
    }

    /// The state holds an accumulator for each call, then the sets, then perhaps a count of rows.
    fn slot(&self, state: &TokenStream, index: usize) -> TokenStream {
        member(
            state,
            index,
            self.calls.len() + self.sets.len() + usize::from(self.mode == Mode::Retracts),
        )
    }

    fn row_count(&self) -> TokenStream {
        self.slot(&quote!(__state), self.calls.len() + self.sets.len())
    }

    /// A plain set will do where values never leave and a bit can stand for each filter.
    fn is_plain(&self, set: &DistinctSet<'_>) -> bool {
        self.mode == Mode::Adds && set.filters.len() <= 32
    }

    /// Which inputs a set's values consist of.
    fn members_of(&self, set: &DistinctSet<'_>) -> Vec<usize> {
        (0..self.inputs.len()).filter(|&index| set.arguments.contains(self.inputs[index])).collect()
    }

    fn set_type(&self, set: &DistinctSet<'_>) -> TokenStream {
        let members = self
            .members_of(set)
            .into_iter()
            .map(|index| Form::Stored.rust(&self.arguments.members[index].1.ty));
        let filters = set.filters.len();
        if self.is_plain(set) {
            let passed = if filters == 1 { quote!(()) } else { quote!(u32) };
            quote!(__rt::Seen<(#(#members),*), #passed>)
        } else {
            quote!(__rt::DistinctSet<(#(#members),*), #filters>)
        }
    }

    fn read(&self, input: &Expr, locate: Locate<'_>) -> Value {
        let stored =
            self.inputs.iter().position(|known| *known == input).map(|index| locate(index).read());
        stored.unwrap_or_else(|| {
            literal(input.as_literal().unwrap_or(&crate::query::ast::Literal::Null), &input.ty)
        })
    }

    fn passes(&self, filter: Option<&Expr>, locate: Locate<'_>) -> TokenStream {
        filter.map_or(quote!(true), |filter| {
            let truth = self.read(filter, locate).nullable_if(true).code;
            quote!((#truth == Some(true)))
        })
    }

    /// Hands one call its arguments, unless one is NULL.
    fn feed(&self, index: usize, adds: bool, locate: Locate<'_>) -> TokenStream {
        let (call, accumulator) = (self.calls[index], self.slot(&quote!(__state), index));
        let (callee, path) = (&call.function.callee, &call.function.callee.path);
        let method = match (self.mode, adds) {
            (Mode::Retracts, true) => quote!(<#path as __rt::Retract>::insert),
            (Mode::Retracts, false) => quote!(<#path as __rt::Retract>::retract),
            _ => quote!(<#path as __rt::Aggregate>::accumulate),
        };
        let values = call.arguments.iter().map(|argument| self.read(argument, locate)).collect();
        let fed = invoke(callee, values, &Kind::Null.required(), &call.text, |arguments| {
            checked(&quote!(#method(&mut #accumulator, (#(#arguments),*))), &call.text)
        });
        let fed = fed.code;
        quote!(let _ = #fed;)
    }

    /// Feeds the calls of a set for which `__changed` says that the value came or went.
    fn feed_distinct(&self, set: &DistinctSet<'_>, adds: bool, locate: Locate<'_>) -> TokenStream {
        let calls = self
            .calls
            .iter()
            .enumerate()
            .filter(|(_, call)| call.distinct && call.arguments == set.arguments);
        let feed = calls.map(|(index, call)| {
            let (filter, feed) = (
                set.filters.iter().position(|filter| **filter == call.filter).unwrap_or(0),
                self.feed(index, adds, locate),
            );
            quote!(if __changed[#filter] { #feed })
        });
        feed.collect()
    }

    fn update(&self, adds: bool) -> TokenStream {
        let locate = |index| self.arguments.place(&quote!(__arguments), index);
        let mut code = TokenStream::new();
        if self.mode == Mode::Retracts {
            let rows = self.row_count();
            code.extend(if adds { quote!(#rows += 1;) } else { quote!(#rows -= 1;) });
        }
        for (index, call) in self.calls.iter().enumerate().filter(|(_, call)| !call.distinct) {
            let (passes, feed) =
                (self.passes(call.filter.as_ref(), &locate), self.feed(index, adds, &locate));
            code.extend(quote!(if #passes { #feed }));
        }
        for (index, set) in self.sets.iter().enumerate() {
            let values = self.slot(&quote!(__state), self.calls.len() + index);
            let members: Vec<TokenStream> =
                self.members_of(set).into_iter().map(|index| locate(index).code).collect();
            let value = if let [only] = &members[..] {
                quote!(&#only)
            } else {
                quote!(&(#(::core::clone::Clone::clone(&#members)),*))
            };
            let passes = set.filters.iter().map(|filter| self.passes(filter.as_ref(), &locate));
            let changed = match adds {
                true if self.is_plain(set) && set.filters.len() == 1 => {
                    quote!([#(#passes)* && #values.insert(#value)])
                }
                true if self.is_plain(set) => quote!(#values.note(#value, [#(#passes),*])),
                true => quote!(#values.add(#value, [#(#passes),*])),
                false => quote!(#values.remove(#value, [#(#passes),*])),
            };
            let feed = self.feed_distinct(set, adds, &locate);
            code.extend(quote!(let __changed = #changed; #feed));
        }
        code
    }

    /// Only for sets of one column: any other value would have to be put together twice.
    fn warm(&self) -> TokenStream {
        let mut code = TokenStream::new();
        for (index, set) in self.sets.iter().enumerate().filter(|(_, set)| self.is_plain(set)) {
            if let [member] = self.members_of(set)[..] {
                let values = self.slot(&quote!(__state), self.calls.len() + index);
                let value = self.arguments.place(&quote!(__arguments), member).code;
                code.extend(quote!(#values.warm(&#value);));
            }
        }
        code
    }

    fn merge(&self) -> TokenStream {
        let mut code = TokenStream::new();
        let both = |index| (self.slot(&quote!(__state), index), self.slot(&quote!(__later), index));
        for (index, call) in self.calls.iter().enumerate().filter(|(_, call)| !call.distinct) {
            let (path, (own, later)) = (&call.function.callee.path, both(index));
            let merged =
                checked(&quote!(<#path as __rt::Merge>::merge(&mut #own, &#later)), &call.text);
            code.extend(quote!(#merged;));
        }
        for (index, set) in self.sets.iter().enumerate() {
            let ((own, later), members) = (both(self.calls.len() + index), self.members_of(set));
            let locate = |input: usize| {
                let place = syn::Index::from(
                    members.iter().position(|member| *member == input).unwrap_or(0),
                );
                let code = if members.len() == 1 {
                    quote!((*__distinct))
                } else {
                    quote!(__distinct.#place)
                };
                Place { code, ..self.arguments.place(&TokenStream::new(), input) }
            };
            let feed = self.feed_distinct(set, true, &locate);
            code.extend(quote!(for (__distinct, __present) in #later.iter() { let __changed = #own.add(__distinct, __present); #feed }));
        }
        code
    }

    fn results(&self) -> TokenStream {
        tuple(self.calls.iter().enumerate().map(|(index, call)| {
            let (path, (output, _)) =
                (&call.function.callee.path, &call.function.callee.outputs[0]);
            let accumulator = self.slot(&quote!(__state), index);
            let result = match self.mode {
                Mode::Retracts => quote!(<#path as __rt::Retract>::current(&#accumulator)),
                _ => quote!(<#path as __rt::Aggregate>::value(&#accumulator)),
            };
            let value = Value::owned(from_rust(result, output, false), output);
            Form::Stored.wrap(
                if call.ty.nullable { value } else { present(value, &call.text) }.code,
                &call.ty,
            )
        }))
    }
}
