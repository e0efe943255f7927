//! The structs that hold a table's rows.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{Ident, parse_quote};

use crate::description::{Description, Parameter};
use crate::paths;
use crate::query::ast::Name;
use crate::query::diagnostic::Result;
use crate::query::types::{Kind, Type};

/// A column's type, with what a query's types leave out.
#[derive(Clone)]
pub(super) struct Declared {
    pub(super) ty: Type,
    /// The precision and scale of a `DECIMAL`.
    pub(super) digits: Option<(u32, u32)>,
    pub(super) length: Option<u32>,
    /// Whether it is a `TIMESTAMP_LTZ`, which is written with its zone.
    pub(super) is_instant: bool,
}

#[derive(Clone)]
pub(super) struct Field {
    pub(super) name: Name,
    pub(super) ident: Ident,
    pub(super) declared: Declared,
}

#[derive(Clone)]
pub(super) struct RowType {
    pub(super) ident: Ident,
    pub(super) table: String,
    pub(super) fields: Vec<Field>,
}

impl Declared {
    pub(super) fn of(kind: Kind) -> Self {
        Self { ty: kind.required(), digits: None, length: None, is_instant: false }
    }
}

/// `name` as Rust spells it, if it can.
pub(super) fn ident_of(name: &str) -> Option<Ident> {
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    let raw = || syn::parse_str(&format!("r#{name}")).ok();
    let is_reserved =
        ["_", "self", "Self", "super", "crate"].contains(&name) || name.starts_with("__");
    (is_plain && !is_reserved).then(|| syn::parse_str(name).ok().or_else(raw)).flatten()
}

impl Field {
    pub(super) fn new(name: Name, declared: Declared, place: usize) -> Self {
        let ident = ident_of(&name.text).unwrap_or_else(|| format_ident!("__column{place}"));
        Self { name, ident, declared }
    }

    pub(super) fn kind(&self) -> &Kind {
        &self.declared.ty.kind
    }
}

impl RowType {
    pub(super) fn place(&self, column: &Name) -> Result<usize> {
        let names = self.fields.iter().map(|field| &field.name.text);
        let place = names.clone().position(|name| *name == column.text);
        place.ok_or_else(|| column.at.unknown("physical column", &column.text, names))
    }

    pub(super) fn declare(&self) -> TokenStream {
        let (name, serde) = (&self.ident, paths::derive_serde());
        let fields = self.fields.iter().map(|Field { name, ident, declared }| {
            let (name, ty) = (&name.text, declared.ty.rust());
            quote!(#[serde(rename = #name)] #ident: #ty)
        });
        quote!(#[derive(::core::clone::Clone, ::core::fmt::Debug)] #serde struct #name { #(#fields),* })
    }

    /// What `#[derive(Event)]` would say of it.
    pub(super) fn describe(&self, time: Option<&Field>) -> (syn::Path, Description) {
        let field = |field: &Field| {
            let ty = field.declared.ty.rust();
            Parameter { name: field.ident.clone(), ty: parse_quote!(#ty) }
        };
        let (fields, time) =
            (self.fields.iter().map(field).collect(), time.map(|time| time.ident.clone()));
        (self.ident.clone().into(), Description::Event { fields, time })
    }

    /// `changes` with each row made into one of these. `from` has the fields that the rows have,
    /// with their types there; the others are NULL.
    pub(super) fn conform(&self, changes: &TokenStream, from: &[(Ident, Type)]) -> TokenStream {
        let fields = self.fields.iter().map(|Field { name, ident, declared }| {
            let Some((_, given)) = from.iter().find(|(given, _)| given == ident) else {
                return quote!(#ident: None);
            };
            let column = format!("{}.{}", self.table, name.text);
            let value = fitted(given, &declared.ty, declared.digits, &column);
            quote!(#ident: { let __value = __row.#ident; #value })
        });
        let name = &self.ident;
        quote!(__script::convert(#changes, |__row| Ok(#name { #(#fields),* })))
    }
}

/// Whether the two differ at most in where NULL can be.
pub(super) fn is_alike(a: &Kind, b: &Kind) -> bool {
    match (a, b) {
        (Kind::Array(a), Kind::Array(b)) => is_alike(&a.kind, &b.kind),
        _ => a == b,
    }
}

/// `__value` as `to`, which is [alike](is_alike). What does not fit returns an error.
fn fitted(from: &Type, to: &Type, digits: Option<(u32, u32)>, column: &str) -> TokenStream {
    let value = match (&from.kind, &to.kind, digits) {
        (Kind::Array(from), Kind::Array(to), _) if from != to => {
            let item = fitted(from, to, None, column);
            quote!(__value.into_iter().map(|__value| Ok(#item)).collect::<__rt::Result<_>>()?)
        }
        (_, _, Some((all, after))) => quote!(__script::decimal(__value, #all, #after, #column)?),
        _ => quote!(__value),
    };
    let (value, null) = if to.nullable {
        (quote!(Some(#value)), quote!(None))
    } else {
        (value, quote!(return Err(__script::null_in(#column))))
    };
    if from.nullable {
        quote!(match __value { Some(__value) => #value, None => #null })
    } else {
        value
    }
}
