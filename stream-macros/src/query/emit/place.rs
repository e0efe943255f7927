//! Where a column's value is, and in which Rust type.

use std::collections::BTreeMap;
use std::rc::Rc;

use proc_macro2::TokenStream;
use quote::quote;

use crate::query::plan::{Column, ColumnId};
use crate::query::types::{Kind, Type};

/// The standard library and serde implement their traits for tuples up to this length.
const TUPLE: usize = 12;

pub(super) type Places = BTreeMap<ColumnId, Place>;

/// Which Rust type stands for an SQL type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// As the user's struct has it.
    Rust,
    /// As expressions have it: an interval is its milliseconds, and text is a `Text`.
    Value,
    /// A reference to such a value, for a type that expressions borrow.
    Borrowed,
    /// As a key: a float is wrapped, to be hashed.
    Key,
    /// In a row that is kept: any type is wrapped that may lack `Eq` and `Hash`.
    Stored,
}

#[derive(Clone)]
pub(super) struct Place {
    pub(super) code: TokenStream,
    pub(super) name: Rc<str>,
    pub(super) ty: Type,
    pub(super) form: Form,
    /// Whether its last use can move it.
    pub(super) is_movable: bool,
}

/// An expression in the form [`Form::Value`] or [`Form::Borrowed`].
#[derive(Clone)]
pub(super) struct Value {
    pub(super) code: TokenStream,
    pub(super) ty: Type,
    pub(super) is_borrowed: bool,
}

impl Form {
    fn wrapper(self, kind: &Kind) -> Option<TokenStream> {
        match (self, kind) {
            (Self::Key | Self::Stored, Kind::Float | Kind::Double) => Some(quote!(__rt::Float)),
            (Self::Key | Self::Stored, Kind::Array(_)) | (Self::Stored, Kind::Opaque(_)) => {
                Some(quote!(__rt::Opaque))
            }
            _ => None,
        }
    }

    pub(super) fn rust(self, ty: &Type) -> TokenStream {
        let plain = match ty.kind {
            Kind::Interval if self != Self::Rust => quote!(i64),
            Kind::Text if self != Self::Rust => quote!(__rt::Text),
            _ => ty.kind.rust(),
        };
        ty.around(match self.wrapper(&ty.kind) {
            Some(wrapper) => quote!(#wrapper<#plain>),
            None if self == Self::Borrowed && ty.kind == Kind::Text => quote!(&str),
            None if self == Self::Borrowed => quote!(&#plain),
            None => plain,
        })
    }

    /// An owned value in this form.
    pub(super) fn wrap(self, value: TokenStream, ty: &Type) -> TokenStream {
        match self.wrapper(&ty.kind) {
            Some(wrapper) => map(value, ty.nullable, |value| quote!(#wrapper(#value))),
            None => value,
        }
    }
}

impl Place {
    pub(super) fn new(code: TokenStream, column: &Column, form: Form) -> Self {
        Self { code, name: Rc::clone(&column.name), ty: column.ty.clone(), form, is_movable: true }
    }

    pub(super) fn is_same(&self, other: &Self) -> bool {
        self.code.to_string() == other.code.to_string()
    }

    pub(super) fn read(&self) -> Value {
        let (code, ty) = (&self.code, self.ty.clone());
        if !ty.kind.is_borrowed() {
            return Value { code: self.unwrap(code.clone()), ty, is_borrowed: false };
        }
        let borrow = |value: TokenStream| match self.form.wrapper(&ty.kind) {
            Some(_) => quote!((&#value.0)),
            None if ty.kind == Kind::Text => quote!((&*#value)),
            None => quote!((&#value)),
        };
        let code = match self.form {
            Form::Borrowed => code.clone(),
            _ if ty.nullable => map(quote!((&#code)), true, |value| borrow(quote!((*#value)))),
            _ => borrow(code.clone()),
        };
        Value { code, ty, is_borrowed: true }
    }

    /// Its value, moved out.
    pub(super) fn moved(&self) -> TokenStream {
        self.unwrap(self.code.clone())
    }

    /// Its value, left where it is. Text that is shared stays so.
    pub(super) fn cloned(&self) -> Value {
        match (&self.ty.kind, self.form, &self.code) {
            (Kind::Text, Form::Borrowed, _) => self.read().into_owned(),
            (Kind::Text, _, code) => {
                Value::owned(self.unwrap(quote!(::core::clone::Clone::clone(&#code))), &self.ty)
            }
            _ => self.read().into_owned(),
        }
    }

    fn unwrap(&self, code: TokenStream) -> TokenStream {
        match self.form.wrapper(&self.ty.kind) {
            Some(_) => map(code, self.ty.nullable, |value| quote!(#value.0)),
            None if self.form == Form::Rust && self.ty.kind == Kind::Text => {
                map(code, self.ty.nullable, text)
            }
            None if self.form == Form::Rust => from_rust(code, &self.ty, false),
            None => code,
        }
    }
}

impl Value {
    pub(super) fn owned(code: TokenStream, ty: &Type) -> Self {
        Self { code: quote!((#code)), ty: ty.clone(), is_borrowed: false }
    }

    pub(super) fn into_owned(self) -> Self {
        if !self.is_borrowed {
            return self;
        }
        let code = map(self.code, self.ty.nullable, |value| match self.ty.kind {
            Kind::Text => text(value),
            _ => quote!(::std::borrow::ToOwned::to_owned(#value)),
        });
        Self { code, ty: self.ty, is_borrowed: false }
    }

    pub(super) fn nullable_if(self, nullable: bool) -> Self {
        if nullable && !self.ty.nullable {
            Self { code: some(self.code), ty: self.ty.or_null(), ..self }
        } else {
            self
        }
    }

    pub(super) fn form(&self) -> Form {
        if self.is_borrowed { Form::Borrowed } else { Form::Value }
    }

    /// `local`, which holds this value or what its `Option` held, as a function takes it.
    pub(super) fn lend(&self, local: &TokenStream) -> TokenStream {
        match self.ty.kind {
            Kind::Text => quote!((&*#local)),
            _ if self.ty.kind.is_borrowed() && !self.is_borrowed => quote!((&#local)),
            _ => local.clone(),
        }
    }
}

/// The runtime's `Text`, from a `&str` or any text that is owned.
pub(super) fn text(code: TokenStream) -> TokenStream {
    quote!(<__rt::Text as ::core::convert::From<_>>::from(#code))
}

pub(super) fn some(code: TokenStream) -> TokenStream {
    quote!(Some(#code))
}

/// `change` applied to `code`, or to what its `Option` holds. Unlike a closure, it can use `?`.
pub(super) fn map(
    code: TokenStream,
    nullable: bool,
    change: impl FnOnce(TokenStream) -> TokenStream,
) -> TokenStream {
    if !nullable {
        return change(code);
    }
    let changed = change(quote!(__value));
    quote!((match #code { Some(__value) => Some(#changed), None => None }))
}

/// What the user's code gave, as an owned value.
pub(super) fn from_rust(code: TokenStream, ty: &Type, is_reference: bool) -> TokenStream {
    if !is_reference && !matches!(ty.kind, Kind::Text | Kind::Interval) {
        return code;
    }
    map(code, ty.nullable, |value| match ty.kind {
        Kind::Text => quote!(__rt::IntoText::into_text(#value)),
        Kind::Interval => quote!(__rt::millis(#value.clone())),
        _ => quote!(::std::borrow::ToOwned::to_owned(#value)),
    })
}

/// An owned value as the user's code takes it. `text` is how an error quotes it.
pub(super) fn to_rust(code: TokenStream, ty: &Type, text: &str) -> TokenStream {
    match ty.kind {
        Kind::Interval => {
            map(code, ty.nullable, |millis| checked(&quote!(__rt::duration(#millis)), text))
        }
        Kind::Text => map(
            code,
            ty.nullable,
            |text| quote!(<::std::string::String as ::core::convert::From<__rt::Text>>::from(#text)),
        ),
        _ => code,
    }
}

/// The value of a `Result`, whose error quotes `text`.
pub(super) fn checked(code: &TokenStream, text: &str) -> TokenStream {
    quote!(__rt::quoting(#code, #text)?)
}

/// A tuple of values or of types, nested if it is long.
pub(super) fn tuple(items: impl IntoIterator<Item = TokenStream>) -> TokenStream {
    let items: Vec<TokenStream> = items.into_iter().collect();
    if items.len() <= TUPLE {
        return quote!((#(#items,)*));
    }
    tuple(items.chunks(TUPLE).map(|chunk| tuple(chunk.iter().cloned())).collect::<Vec<_>>())
}

/// Item `index` of `base`, which is a [`tuple`] of `count`.
pub(super) fn member(base: &TokenStream, index: usize, count: usize) -> TokenStream {
    let chunk = if count <= TUPLE {
        base.clone()
    } else {
        member(base, index / TUPLE, count.div_ceil(TUPLE))
    };
    let index = syn::Index::from(index % TUPLE);
    quote!((#chunk).#index)
}

/// Columns on their way into one tuple.
pub(super) struct Row {
    /// Each with the column that it is, if it is one.
    pub(super) members: Vec<(Option<ColumnId>, Place)>,
    pub(super) form: Form,
}

impl Row {
    pub(super) fn rust(&self) -> TokenStream {
        tuple(self.members.iter().map(|(_, place)| self.form.rust(&place.ty)))
    }

    /// The place of member `index`, once the tuple is `base`.
    pub(super) fn place(&self, base: &TokenStream, index: usize) -> Place {
        let code = member(base, index, self.members.len());
        Place { code, form: self.form, is_movable: true, ..self.members[index].1.clone() }
    }

    pub(super) fn places(&self, base: &TokenStream) -> Places {
        let columns = self.members.iter().enumerate();
        columns
            .filter_map(|(index, (column, _))| Some(((*column)?, self.place(base, index))))
            .collect()
    }
}
