//! The items that a query names, as they have described themselves.
//!
//! Compiling stops at the first item that has not, asks it, and starts again with its answer.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::parse::{Parse, ParseStream};
use syn::{braced, parse_quote};

use super::diagnostic::{Result, Stop};
use super::types::Type;
use crate::description::{Description, Question};
use crate::paths::Member;

/// The input of `table_query!`, and each answer so far.
pub(super) struct Catalog {
    pub(super) input: TokenStream,
    items: Vec<(syn::Path, Description)>,
}

/// The fields of an event type.
pub(super) struct Fields {
    pub(super) list: Vec<(syn::Ident, Type)>,
    pub(super) time: Option<syn::Ident>,
}

impl Catalog {
    pub(super) fn new(input: TokenStream) -> Self {
        Self { input, items: Vec::new() }
    }

    /// The same, and `items` that the macro declares itself.
    pub(super) fn with(&self, items: impl Iterator<Item = (syn::Path, Description)>) -> Self {
        Self { input: self.input.clone(), items: self.items.iter().cloned().chain(items).collect() }
    }

    pub(super) fn describe(&self, question: Question) -> Result<&Description> {
        self.known(&question.item).ok_or(Stop::Needs(question))
    }

    /// The description of `item`, if it has been asked for already.
    pub(super) fn known(&self, item: &syn::Path) -> Option<&Description> {
        self.items.iter().find(|(path, _)| path == item).map(|(_, description)| description)
    }

    /// A row type whose own query has a mistake, so that nothing is known of it.
    pub(super) fn failed(&self) -> Option<&syn::Path> {
        let failed = self.items.iter().find(|(_, known)| matches!(known, Description::Failed));
        failed.map(|(path, _)| path)
    }

    /// The fields of the item, which `reachable` names as a type, unless it has none.
    pub(super) fn fields(
        &self,
        question: Question,
        reachable: &impl ToTokens,
    ) -> Result<Option<Fields>> {
        let Description::Event { fields, time } = self.describe(question)? else { return Ok(None) };
        let core = Member::Core.path();
        let list = fields.iter().enumerate().map(|(index, field)| {
            let path = parse_quote!(<#reachable as #core::__private::Field<#index>>::Type);
            (field.name.clone(), Type::of(&field.ty, &path))
        });
        Ok(Some(Fields { list: list.collect(), time: time.clone() }))
    }

    /// The call that has the item describe itself and resume the compilation.
    pub(super) fn ask(&self, question: &Question) -> TokenStream {
        let (macros, input, item) = (Member::Macros.path(), &self.input, &question.item);
        let known = self.items.iter().map(|(path, description)| quote!({ #path } { #description }));
        question
            .ask(&quote!(#macros::__table_query_resume), &quote!({ #input } #(#known)* { #item }))
    }
}

/// Reads what [`Catalog::ask`] wrote, with the answer after it.
impl Parse for Catalog {
    fn parse(stream: ParseStream<'_>) -> syn::Result<Self> {
        let input;
        braced!(input in stream);
        let mut catalog = Self::new(input.parse()?);
        while !stream.is_empty() {
            let (path, description);
            braced!(path in stream);
            braced!(description in stream);
            catalog.items.push((path.parse()?, description.parse()?));
        }
        Ok(catalog)
    }
}
