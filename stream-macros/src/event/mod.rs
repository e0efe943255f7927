//! `#[derive(Event)]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Field, Fields};

use crate::description::{Description, Parameter};
use crate::paths::Member;

pub(crate) fn expand(item: TokenStream) -> TokenStream {
    syn::parse2(item).and_then(|item| derive(&item)).unwrap_or_else(syn::Error::into_compile_error)
}

fn derive(item: &DeriveInput) -> syn::Result<TokenStream> {
    let (core, name) = (Member::Core.path(), &item.ident);
    let Data::Struct(syn::DataStruct { fields: Fields::Named(fields), .. }) = &item.data else {
        let description = Description::Opaque.publish(name, &item.vis);
        return Ok(quote!(impl #core::Event for #name {} #description));
    };
    let is_time = |field: &&Field| field.attrs.iter().any(|attr| attr.path().is_ident("event"));
    let time = fields.named.iter().find(is_time);
    let event_time = time.map(|Field { ident, ty, .. }| {
        let read = quote_spanned!(ty.span()=> self.#ident);
        quote! {
            impl #core::EventTime for #name {
                #[inline]
                fn event_time(&self) -> #core::time::Timestamp { #read }
            }
            #core::__private::inventory::submit!(#core::__private::TimeField::of::<#name>());
        }
    });
    let field_types = fields.named.iter().enumerate().map(|(index, Field { ty, .. })| {
        quote!(impl #core::__private::Field<#index> for #name { type Type = #ty; })
    });
    let time = time.and_then(|field| field.ident.clone());
    let description = Description::Event { fields: Parameter::from_fields(fields), time };
    let description = description.publish(name, &item.vis);
    Ok(quote!(impl #core::Event for #name {} #event_time #(#field_types)* #description))
}
