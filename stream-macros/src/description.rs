//! How one macro learns of an item that another has seen.
//!
//! A procedural macro cannot look at other items. So each event type, aggregate and function also
//! gets a hidden `macro_rules!` under its own name, which hands a description of it to a callback:
//!
//! ```text
//! Order! { { path::to::callback } any tokens }   =>   path::to::callback! { any tokens { description } }
//! ```
//!
//! Macros have their own namespace, so `use shop::Order` brings both the type and its description.
//! Type tokens in a description resolve where it is used, not where it was written: recognise the
//! well-known ones, and reach any other through the associated types of `stream_core::__private`.

use std::hash::{DefaultHasher, Hash, Hasher};

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::{FieldsNamed, Ident, Type, Visibility};

/// What an item says of itself.
#[derive(Clone)]
pub(crate) enum Description {
    /// A struct with named fields. Field `i` has the type `<T as Field<i>>::Type`.
    Event { fields: Vec<Parameter>, time: Option<Ident> },
    /// An event with no columns: an enum, or a tuple struct.
    Opaque,
    /// The row type of a query whose mistake has been reported already.
    Failed,
    /// It implements `Aggregate`, whose `Input` is the one parameter, or the tuple of them all.
    Aggregate { parameters: Vec<Parameter>, output: Type, retracts: bool, merges: bool },
    /// A function. For a table function, `output` is the type of its items.
    Function { parameters: Vec<Parameter>, output: Type, is_table: bool, is_fallible: bool },
}

/// A field or parameter, with its type as it was written.
#[derive(Clone)]
pub(crate) struct Parameter {
    pub(crate) name: Ident,
    pub(crate) ty: Type,
}

impl Description {
    /// The hidden macro that describes `item`, and its re-export under the item's name.
    pub(crate) fn publish(&self, item: &Ident, visibility: &Visibility) -> TokenStream {
        let hidden = format_ident!("__describe_{}_{:x}", item.unraw(), self.site_hash(item));
        let export = matches!(visibility, Visibility::Public(_)).then(|| quote!(#[macro_export]));
        quote! {
            #[doc(hidden)]
            #[allow(unused_macros, non_local_definitions, clippy::crate_in_macro_def)]
            #export
            macro_rules! #hidden {
                ({ $($callback:tt)* } $($state:tt)*) => { $($callback)*! { $($state)* { #self } } };
            }
            #[doc(hidden)]
            #[allow(unused_imports, clippy::single_component_path_imports)]
            #visibility use #hidden as #item;
        }
    }

    /// Exported macros share the crate's root, so two items of one name need different hidden names.
    fn site_hash(&self, item: &Ident) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.to_token_stream().to_string().hash(&mut hasher);
        if proc_macro::is_available() {
            // The debug form tells apart the expansions of one `macro_rules!`, which share a line.
            for span in [item.span().unwrap(), proc_macro::Span::call_site()] {
                (span.file(), span.line(), span.column(), format!("{span:?}")).hash(&mut hasher);
            }
        }
        hasher.finish()
    }
}

/// A question to an item that may have no description.
pub(crate) struct Question {
    pub(crate) item: syn::Path,
    /// What to tell the user if it has none.
    pub(crate) advice: String,
}

impl Question {
    /// Asks for the fields of the event type `item`.
    pub(crate) fn for_fields(item: &syn::Path) -> Self {
        let advice = format!(
            "the fields of `{}` are not known here: it needs `#[derive(Event)]`, and to be in \
             scope through `use` rather than a `type` alias",
            last_name(item)
        );
        Self { item: item.clone(), advice }
    }

    /// The call that hands `state` and the item's description to the macro `callback`.
    ///
    /// Without a description, rustc says only "cannot find macro". So the item is also asked
    /// inside a constant, which fails with the advice unless the answer hides a trait's default.
    pub(crate) fn ask(&self, callback: &TokenStream, state: &TokenStream) -> TokenStream {
        let Self { item, advice } = self;
        let span = item.segments.last().map_or_else(Span::call_site, |last| last.ident.span());
        let fail = quote_spanned!(span=> ::core::panic!("{}", #advice));
        // It has a name, since `const _` cannot stand in an `impl` block.
        let mut hasher = DefaultHasher::new();
        state.to_string().hash(&mut hasher);
        let check = format_ident!("__ASKED_{:X}", hasher.finish());
        quote! {
            #item! { { #callback } #state }
            const #check: () = {
                struct __Item;
                trait __Silent { const _ANSWERED: bool = false; }
                impl __Silent for __Item {}
                macro_rules! __answer {
                    ($description:tt) => { const _ANSWERED: bool = true; };
                }
                impl __Item { #item! { { __answer } } }
                if !__Item::_ANSWERED { #fail }
            };
        }
    }
}

/// The item's name without its module.
pub(crate) fn last_name(item: &syn::Path) -> String {
    item.segments.last().map(|last| last.ident.to_string()).unwrap_or_default()
}

impl ToTokens for Description {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(match self {
            Self::Event { fields, time } => quote!(event { #(#fields),* } #time),
            Self::Opaque => quote!(opaque),
            Self::Failed => quote!(failed),
            Self::Aggregate { parameters, output, retracts, merges } => {
                quote!(aggregate { #(#parameters),* } #retracts #merges #output)
            }
            Self::Function { parameters, output, is_table, is_fallible } => {
                quote!(function { #(#parameters),* } #is_table #is_fallible #output)
            }
        });
    }
}

impl syn::parse::Parse for Description {
    fn parse(input: syn::parse::ParseStream<'_>) -> syn::Result<Self> {
        let kind: Ident = input.parse()?;
        if input.is_empty() {
            return Ok(if kind == "failed" { Self::Failed } else { Self::Opaque });
        }
        let parameters = Parameter::from_fields(&input.parse()?);
        if kind == "event" {
            return Ok(Self::Event { fields: parameters, time: input.parse()? });
        }
        let flag = || input.parse::<syn::LitBool>().map(|flag| flag.value);
        let (first, second, output) = (flag()?, flag()?, input.parse()?);
        Ok(if kind == "aggregate" {
            Self::Aggregate { parameters, output, retracts: first, merges: second }
        } else {
            Self::Function { parameters, output, is_table: first, is_fallible: second }
        })
    }
}

impl Parameter {
    pub(crate) fn from_fields(fields: &FieldsNamed) -> Vec<Self> {
        let named = fields.named.iter().filter_map(|field| Some((field.ident.clone()?, &field.ty)));
        named.map(|(name, ty)| Self { name, ty: ty.clone() }).collect()
    }
}

impl ToTokens for Parameter {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let Self { name, ty } = self;
        tokens.extend(quote!(#name: #ty));
    }
}
