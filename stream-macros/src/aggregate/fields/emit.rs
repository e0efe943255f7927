//! The accumulators of a planned result, and its impls of `Aggregate`, `Merge` and `Retract`.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Generics, Ident, ItemStruct, Type, parse_quote};

use super::expression::{ValueType, local, skip, skip_member};
use super::own_type;
use super::plan::{Feed, Output, State, key_type, pass, source};
use crate::aggregate::input_of;
use crate::paths::{self, Member};

pub(super) fn emit(declared: &ItemStruct, event: &Type, mut feeds: Vec<Feed>) -> TokenStream {
    let (core, result) = (Member::Core.path(), own_type(declared));
    let mut generics = declared.generics.clone();
    let mut aliases = TokenStream::new();
    if generics.params.is_empty() {
        aliases = check_members(&mut feeds);
    } else {
        let bounds = &mut generics.make_where_clause().predicates;
        bounds.push(parse_quote!(#result: #core::Data));
        bounds.push(parse_quote!(#event: 'static));
    }
    let emitter = Emitter { core: &core, name: &declared.ident, result, generics, feeds: &feeds };
    let impls = [emitter.aggregate(event), emitter.merge(), emitter.retract()];
    quote! {
        #[allow(private_bounds, unused, non_snake_case, non_camel_case_types, clippy::all, clippy::pedantic)]
        const _: () = {
            use #core::__private::{NotNullable as _, Unchecked as _};
            #aliases
            #(#impls)*
        };
    }
}

/// Renames each member to an alias that checks it. If it is no aggregate, the check is the one
/// error: the alias is then unknown to the compiler, which keeps quiet about its many uses.
fn check_members(feeds: &mut [Feed]) -> TokenStream {
    let core = Member::Core.path();
    let outputs = feeds.iter_mut().flat_map(|feed| &mut feed.outputs);
    let aliases = outputs.filter_map(|output| {
        let alias = format_ident!("__member_{}", output.name);
        let member = std::mem::replace(&mut output.state.as_mut()?.aggregate, parse_quote!(#alias));
        let check = quote!(#core::__private::is_aggregate::<#member>());
        Some(quote!(type #alias = <#member as #core::__private::Checked<{ #check }>>::Type;))
    });
    aliases.collect()
}

/// Which of the two accumulators is meant.
#[derive(Clone, Copy)]
enum Mode {
    Growing,
    Retractable,
}

impl Mode {
    fn associated_type(self) -> TokenStream {
        match self {
            Self::Growing => quote!(Accumulator),
            Self::Retractable => quote!(Retractable),
        }
    }
}

struct Emitter<'a> {
    core: &'a TokenStream,
    name: &'a Ident,
    result: Type,
    generics: Generics,
    feeds: &'a [Feed],
}

impl Emitter<'_> {
    fn aggregate(&self, event: &Type) -> TokenStream {
        let Self { core, result, .. } = self;
        let (parameters, arguments, bounds) = self.generics.split_for_impl();
        let accumulator =
            self.accumulator(&format_ident!("__Accumulator"), &self.generics, Mode::Growing);
        let accumulate = self.step(Mode::Growing, "accumulate", &quote!(insert), &quote!());
        let value = self.value(Mode::Growing, &quote!(value));
        let merged = self.merged().map(|member| self.through(member, Mode::Growing));
        let try_merge = self.merge_members(|member| {
            let member = self.through(member, Mode::Growing);
            quote!(#member::try_merge)
        });
        quote! {
            #accumulator
            #[automatically_derived]
            impl #parameters #core::aggregate::Aggregate for #result #bounds {
                type Input<'__input> = &'__input #event;
                type Accumulator = __Accumulator #arguments;
                type Output = Self;
                const MERGES: ::core::primitive::bool = true #(&& #merged::MERGES)*;
                #accumulate
                #value
                #[inline] fn try_merge #try_merge
            }
        }
    }

    fn merge(&self) -> TokenStream {
        let Self { core, result, .. } = self;
        let generics = self.provided(self.merged(), &quote!(Merges));
        let (parameters, _, bounds) = generics.split_for_impl();
        let merge = self
            .merge_members(|member| quote!(<#member as #core::__private::Merges<#member>>::merge));
        quote! {
            #[automatically_derived]
            impl #parameters #core::aggregate::Merge for #result #bounds {
                #[inline] fn merge #merge
            }
        }
    }

    fn retract(&self) -> TokenStream {
        let Self { core, result, .. } = self;
        let members = self.feeds.iter().flat_map(states).map(|(_, state)| &state.aggregate);
        let generics = self.provided(members, &quote!(Retracts));
        let (parameters, arguments, bounds) = generics.split_for_impl();
        let accumulator =
            self.accumulator(&format_ident!("__Retractable"), &generics, Mode::Retractable);
        let context = local("context");
        let insert = self.step(Mode::Retractable, "insert", &quote!(insert), &quote!());
        let retract =
            self.step(Mode::Retractable, "retract", &quote!(remove), &quote!(.map_err(#context)?));
        let current = self.value(Mode::Retractable, &quote!(current));
        quote! {
            #accumulator
            #[automatically_derived]
            impl #parameters #core::aggregate::Retract for #result #bounds {
                type Retractable = __Retractable #arguments;
                #insert
                #retract
                #current
            }
        }
    }

    /// The members that must merge. Distinct ones need not: they are fed the set's new values.
    fn merged(&self) -> impl Iterator<Item = &Type> {
        let plain = self.feeds.iter().filter(|feed| feed.distinct.is_none());
        plain.flat_map(states).map(|(_, state)| &state.aggregate)
    }

    /// Generics that hold only if every member has `ability`. The binder defers the check to the
    /// place of use; without it, a bound that is plainly false is an error.
    fn provided<'t>(
        &self,
        members: impl Iterator<Item = &'t Type>,
        ability: &TokenStream,
    ) -> Generics {
        let (core, mut generics) = (self.core, self.generics.clone());
        for member in members {
            let bound = parse_quote!(for<'__deferred> #member: #core::__private::#ability<#member>);
            generics.make_where_clause().predicates.push(bound);
        }
        generics
    }

    fn through(&self, member: &Type, mode: Mode) -> TokenStream {
        let core = self.core;
        match mode {
            Mode::Growing => quote!(<#member as #core::aggregate::Aggregate>),
            Mode::Retractable => quote!(<#member as #core::__private::Retracts<#member>>),
        }
    }

    /// A struct with a field for each member and set. It is stored under the result's field names.
    fn accumulator(&self, name: &Ident, generics: &Generics, mode: Mode) -> TokenStream {
        let state = mode.associated_type();
        let mut fields = Vec::new();
        for feed in self.feeds {
            if let Some(types) = &feed.distinct {
                let stored_as = format!("distinct {}", feed.outputs[0].name.unraw());
                fields.push((set(feed), stored_as, self.set_type(feed, types, mode)));
            }
            fields.extend(states(feed).map(|(name, State { aggregate, .. })| {
                let member = self.through(aggregate, mode);
                (name.clone(), name.unraw().to_string(), quote!(#member::#state))
            }));
        }
        let names: Vec<_> = fields.iter().map(|(name, ..)| name).collect();
        let fields = fields
            .iter()
            .map(|(name, stored_as, ty)| quote!(#[serde(rename = #stored_as)] #name: #ty));
        let (serde, result) = (paths::derive_serde(), &self.result);
        let (parameters, arguments, bounds) = generics.split_for_impl();
        // Derives would ask every type parameter for `Default` and `Clone`.
        quote! {
            #serde
            #[serde(bound = "")]
            pub struct #name #parameters #bounds {
                #(#fields,)*
                #[serde(skip)]
                __result: ::core::marker::PhantomData<fn() -> #result>,
            }
            impl #parameters ::core::default::Default for #name #arguments #bounds {
                #[inline]
                fn default() -> Self {
                    Self { #(#names: ::core::default::Default::default(),)* __result: ::core::marker::PhantomData }
                }
            }
            impl #parameters ::core::clone::Clone for #name #arguments #bounds {
                #[inline]
                fn clone(&self) -> Self {
                    Self { #(#names: ::core::clone::Clone::clone(&self.#names),)* __result: self.__result }
                }
            }
        }
    }

    fn set_type(&self, feed: &Feed, types: &[ValueType], mode: Mode) -> TokenStream {
        let core = self.core;
        let keys: Vec<_> = types.iter().map(|ty| key_type(ty, false)).collect();
        let key = match &keys[..] {
            [only] => only.clone(),
            _ => quote!(#core::__private::Columns<(#(#keys),*)>),
        };
        match (mode, states(feed).next()) {
            (Mode::Retractable, _) => quote!(#core::__private::Tally<#key>),
            (Mode::Growing, Some(_)) => {
                quote!(#core::__private::Seen<#key, ::core::primitive::usize>)
            }
            (Mode::Growing, None) => quote!(#core::__private::Seen<#key, ()>),
        }
    }

    /// The method that gives one event to each member's method of the same name.
    fn step(
        &self,
        mode: Mode,
        method: &str,
        on_set: &TokenStream,
        check: &TokenStream,
    ) -> TokenStream {
        let (core, this, event, skip) = (self.core, local("accumulator"), local("event"), skip());
        let method = Ident::new(method, Span::call_site());
        let feeds = self.feeds.iter().map(|feed| {
            let Feed { filter, bindings, .. } = feed;
            let mut update = self.update_members(feed, mode, &method);
            if let Some(types) = &feed.distinct {
                let (set, values) = (set(feed), values(types));
                let passed = types.iter().enumerate().map(|(place, ty)| {
                    pass(&source(place), &quote!(&#ty), feed.outputs[0].name.span(), &skip)
                });
                let input = input_of(&values);
                update = quote! {
                    #(let #values = #passed;)*
                    if #this.#set.#on_set(&#input) #check { #update }
                };
            }
            let (context, filter) = (self.context(&feed.outputs[0].name), filter.iter());
            quote!(#context #(if #filter)* { #skip: { #bindings #update } })
        });
        let state = mode.associated_type();
        quote! {
            #[inline]
            fn #method(#this: &mut Self::#state, #event: Self::Input<'_>) -> #core::Result<()> {
                #(#feeds)*
                ::core::result::Result::Ok(())
            }
        }
    }

    /// Calls `method` of the feed's members, with its sources or, if it is distinct, its values.
    fn update_members(&self, feed: &Feed, mode: Mode, method: &Ident) -> TokenStream {
        let (this, context, skip) = (local("accumulator"), local("context"), skip_member());
        let types = feed.distinct.as_deref().unwrap_or_default();
        let sources = types.iter().zip(values(types)).enumerate().map(|(place, (ty, value))| {
            let (source, borrow) =
                (source(place), matches!(ty, ValueType::Text).then(|| quote!(&)));
            quote!(let #source = #borrow #value;)
        });
        let calls = states(feed).map(|(name, State { aggregate, input })| {
            let (member, named) = (self.through(aggregate, mode), self.context(name));
            quote!(#skip: { #named #member::#method(&mut #this.#name, #input).map_err(#context)?; })
        });
        sources.chain(calls).collect()
    }

    /// The signature and body of a merge that calls `merge_of` each member.
    fn merge_members(&self, merge_of: impl Fn(&Type) -> TokenStream) -> TokenStream {
        let (core, this, later) = (self.core, local("accumulator"), local("later"));
        let (context, key) = (local("context"), local("key"));
        let feeds = self.feeds.iter().map(|feed| match (&feed.distinct, states(feed).next()) {
            (None, None) => TokenStream::new(),
            (None, Some((name, state))) => {
                let (merge, named) = (merge_of(&state.aggregate), self.context(name));
                quote!(#named #merge(&mut #this.#name, &#later.#name).map_err(#context)?;)
            }
            (Some(types), members) => {
                let set = set(feed);
                let new = quote!(#this.#set.merge(&#later.#set));
                if members.is_none() {
                    return quote!(#new;);
                }
                let borrowed: Vec<_> = types.iter().map(|ty| quote!(&#ty)).collect();
                let (input, ty) = (input_of(&values(types)), input_of(&borrowed));
                let update = self.update_members(feed, Mode::Growing, &format_ident!("accumulate"));
                quote! {
                    for #key in #new {
                        let #input: #ty = #core::__private::DistinctInput::from_key(#key);
                        #update
                    }
                }
            }
        });
        quote! {
            (#this: &mut Self::Accumulator, #later: &Self::Accumulator) -> #core::Result<()> {
                #(#feeds)*
                ::core::result::Result::Ok(())
            }
        }
    }

    fn value(&self, mode: Mode, method: &TokenStream) -> TokenStream {
        let this = local("accumulator");
        let outputs = self
            .feeds
            .iter()
            .flat_map(|feed| feed.outputs.iter().map(move |output| (feed, output)));
        let fields = outputs.map(|(feed, Output { name, ty, is_cast, state })| {
            let value = match state {
                Some(state) => {
                    let member = self.through(&state.aggregate, mode);
                    quote!(#member::#method(&#this.#name))
                }
                None => {
                    let set = set(feed);
                    quote!(#this.#set.count())
                }
            };
            // A field of the wrong type is reported at that type.
            let (cast, mut found) = (is_cast.then(|| quote!(as #ty)), local("value"));
            found.set_span(found.span().located_at(ty.span()));
            quote_spanned!(ty.span()=> #name: { let #found = #value #cast; #found })
        });
        let state = mode.associated_type();
        quote!(#[inline] fn #method(#this: &Self::#state) -> Self { Self { #(#fields),* } })
    }

    /// Declares `context`, which puts the field's name before an error.
    fn context(&self, field: &Ident) -> TokenStream {
        let (core, context, error) = (self.core, local("context"), local("error"));
        let name = format!("{}::{}", self.name.unraw(), field.unraw());
        quote!(let #context = |#error: #core::Error| #error.context(#name);)
    }
}

fn states(feed: &Feed) -> impl Iterator<Item = (&Ident, &State)> {
    feed.outputs.iter().filter_map(|output| Some((&output.name, output.state.as_ref()?)))
}

/// The accumulator's field for a distinct feed's set.
fn set(feed: &Feed) -> Ident {
    format_ident!("__distinct_{}", feed.outputs[0].name)
}

/// The variables that borrow a distinct feed's values.
fn values(types: &[ValueType]) -> Vec<Ident> {
    (0..types.len()).map(|place| local(&format!("value_{place}"))).collect()
}
