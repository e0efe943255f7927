//! `#[derive(Event)]`.

mod time;

use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Data, DeriveInput, Error, Fields, Ident, Type, parse_quote};
use time::Time;

use crate::description::{Description, Parameter};
use crate::function::signature::name_type;
use crate::paths::Member;

pub(crate) fn expand(item: TokenStream) -> TokenStream {
    syn::parse2(item).map_or_else(Error::into_compile_error, |item| derive(&item))
}

/// A variant's name as a const argument: its 64-bit FNV-1a hash.
pub(crate) fn variant_id(name: &Ident) -> u64 {
    let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3);
    name.unraw().to_string().bytes().fold(0xCBF2_9CE4_8422_2325, step)
}

fn derive(item: &DeriveInput) -> TokenStream {
    let (core, name) = (Member::Core.path(), &item.ident);
    let (_, arguments, _) = item.generics.split_for_impl();
    let event: Type = parse_quote!(#name #arguments);
    let Time { read, column } = Time::of(item);

    let (description, field_types) = match &item.data {
        Data::Struct(syn::DataStruct { fields: Fields::Named(fields), .. }) => {
            let types = fields.named.iter().enumerate().map(|(index, field)| {
                name_type(&event, &item.generics, &quote!(Field<#index>), &field.ty)
            });
            let fields = Parameter::from_fields(fields);
            (Description::Event { fields, time: column }, types.collect())
        }
        Data::Enum(data) => {
            let payloads = data.variants.iter().filter_map(|variant| {
                let Fields::Unnamed(fields) = &variant.fields else { return None };
                let payload = fields.unnamed.first().filter(|_| fields.unnamed.len() == 1)?;
                let id = variant_id(&variant.ident);
                Some(name_type(&event, &item.generics, &quote!(Variant<#id>), &payload.ty))
            });
            (Description::Opaque, payloads.collect())
        }
        _ => (Description::Opaque, TokenStream::new()),
    };
    let description = description.publish(name, &item.vis);

    let mut generics = item.generics.clone();
    let is_generic = !generics.params.is_empty();
    if is_generic {
        generics.make_where_clause().predicates.push(parse_quote!(Self: #core::Data));
    }
    let (parameters, _, bounds) = generics.split_for_impl();
    let event_time = read.map(|read| {
        // The register holds types, so it has no place for a family of them.
        let register = (!is_generic).then(|| {
            quote!(#core::__private::inventory::submit!(#core::__private::TimeField::of::<#name>());)
        });
        quote! {
            #[automatically_derived]
            impl #parameters #core::EventTime for #event #bounds {
                #[inline]
                fn event_time(&self) -> #core::time::Timestamp { #read }
            }
            #register
        }
    });
    quote! {
        #[automatically_derived]
        impl #parameters #core::Event for #event #bounds {}
        #event_time
        #field_types
        #description
    }
}
