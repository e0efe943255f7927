//! `#[event(time)]`: where an event keeps its time.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Data, DataEnum, DeriveInput, Error, Field, Fields, Ident, Variant};

use crate::paths::Member;

#[derive(Default)]
pub(super) struct Time {
    /// The body of `event_time`. After a mistake it is the error, so that the impl still exists.
    pub(super) read: Option<TokenStream>,
    pub(super) column: Option<Ident>,
}

impl Time {
    pub(super) fn of(item: &DeriveInput) -> Self {
        let time = match &item.data {
            Data::Struct(data) => Self::of_struct(item, &data.fields),
            Data::Enum(data) => Self::of_enum(item, data),
            Data::Union(data) => {
                Err(Error::new(data.union_token.span, "an event is a struct or an enum"))
            }
        };
        time.unwrap_or_else(|error| Self { read: Some(error.into_compile_error()), column: None })
    }

    fn of_struct(item: &DeriveInput, fields: &Fields) -> syn::Result<Self> {
        if let Some(mark) = mark(&item.attrs)? {
            return Err(Error::new_spanned(mark, "`#[event(time)]` goes on a `Timestamp` field"));
        }
        let Some((member, field)) = marked_field(fields)? else { return Ok(Self::default()) };
        let read = read(field, &quote!(__private::TimeColumn), "time", &quote!(&self.#member));
        Ok(Self { read: Some(read), column: field.ident.clone() })
    }

    fn of_enum(item: &DeriveInput, data: &DataEnum) -> syn::Result<Self> {
        let from_payloads = mark(&item.attrs)?.is_some();
        let sources = data.variants.iter().map(|variant| time_source(variant, from_payloads));
        let sources = sources.collect::<syn::Result<Vec<_>>>()?;
        if !from_payloads && sources.iter().all(Option::is_none) {
            return Ok(Self::default());
        }
        let source = Ident::new("source", Span::mixed_site());
        let arms = data.variants.iter().zip(sources).map(|(Variant { ident, .. }, found)| {
            let (member, field) = found.ok_or_else(|| {
                let message = format!(
                    "`{ident}` has no time, and every variant needs one: mark a field with `#[event(time)]`"
                );
                Error::new(ident.span(), message)
            })?;
            let read = read(field, &quote!(EventTime), "event_time", &quote!(#source));
            Ok(quote!(Self::#ident { #member: ref #source, .. } => #read))
        });
        let arms = arms.collect::<syn::Result<Vec<_>>>()?;
        Ok(Self { read: Some(quote!(match *self { #(#arms),* })), column: None })
    }
}

/// A call of `through::method`, whose error, if the field's type lacks it, points at that type.
fn read(field: &Field, through: &TokenStream, method: &str, value: &TokenStream) -> TokenStream {
    let (core, ty) = (Member::Core.path(), &field.ty);
    let method = Ident::new(method, Span::call_site());
    quote_spanned!(ty.span()=> <#ty as #core::#through>::#method(#value))
}

type Source<'a> = Option<(syn::Member, &'a Field)>;

/// The variant's marked field, or else its only one if the variant or the enum is marked.
fn time_source(variant: &Variant, from_payloads: bool) -> syn::Result<Source<'_>> {
    let (own_mark, fields) = (mark(&variant.attrs)?, &variant.fields);
    if let (Some(mark), false) = (own_mark, fields.len() == 1) {
        return Err(Error::new_spanned(
            mark,
            "`#[event(time)]` goes on the field that has the time",
        ));
    }
    let takes_payload = (from_payloads || own_mark.is_some()) && fields.len() == 1;
    let payload = fields.members().zip(fields).next().filter(|_| takes_payload);
    Ok(marked_field(fields)?.or(payload))
}

fn marked_field(fields: &Fields) -> syn::Result<Source<'_>> {
    let mut found: Source<'_> = None;
    for (member, field) in fields.members().zip(fields) {
        let Some(mark) = mark(&field.attrs)? else { continue };
        if let Some((first, _)) = found.replace((member, field)) {
            let message =
                format!("an event has one time, and `{}` is already marked", quote!(#first));
            return Err(Error::new_spanned(mark, message));
        }
    }
    Ok(found)
}

/// The `#[event(time)]` among `attributes`.
fn mark(attributes: &[Attribute]) -> syn::Result<Option<&Attribute>> {
    let mut found = None;
    for attribute in attributes.iter().filter(|attribute| attribute.path().is_ident("event")) {
        if !attribute.parse_args::<Ident>().is_ok_and(|word| word == "time") {
            return Err(Error::new_spanned(&attribute.meta, "expected `#[event(time)]`"));
        }
        if found.replace(attribute).is_some() {
            return Err(Error::new_spanned(attribute, "`#[event(time)]` is given twice"));
        }
    }
    Ok(found)
}
