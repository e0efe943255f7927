//! SQL's types, and the Rust types that they are read from.

use std::fmt;
use std::rc::Rc;

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::parse_quote;

use crate::paths::Member;

#[derive(Clone, PartialEq)]
pub(super) struct Type {
    pub(super) kind: Kind,
    pub(super) nullable: bool,
}

#[derive(Clone, PartialEq)]
pub(super) enum Kind {
    /// The type of a bare `NULL`, which converts to any other.
    Null,
    Bool,
    Integer(Integer),
    Float,
    Double,
    Decimal,
    Text,
    Timestamp,
    Date,
    /// An interval of days to seconds.
    Interval,
    /// An interval of years to months.
    Months,
    Array(Box<Type>),
    Opaque(Rc<Opaque>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Integer {
    pub(super) name: &'static str,
    pub(super) bits: u32,
}

/// A type of the user's own.
pub(super) struct Opaque {
    /// As its owner wrote it, which may mean nothing where the query is.
    pub(super) written: syn::Type,
    /// A name for it that holds where the query is.
    pub(super) path: syn::Type,
}

/// Two spellings may name one type. Only rustc can tell, so it is left to do so.
impl PartialEq for Opaque {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

pub(super) const INT: Kind = Kind::Integer(Integer { name: "i32", bits: 32 });
pub(super) const BIGINT: Kind = Kind::Integer(Integer { name: "i64", bits: 64 });

impl Integer {
    pub(super) fn named(name: &str) -> Option<Self> {
        const NAMES: [&str; 12] = [
            "i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64", "u128", "usize",
        ];
        let name = NAMES.into_iter().find(|known| *known == name)?;
        Some(Self { name, bits: name[1..].parse().unwrap_or(64) })
    }

    pub(super) fn is_signed(self) -> bool {
        self.name.starts_with('i')
    }

    pub(super) fn holds(self, value: i128) -> bool {
        let magnitude = self.bits - u32::from(self.is_signed());
        let fits = magnitude >= 127 || (-(1 << magnitude)..1 << magnitude).contains(&value);
        fits && (self.is_signed() || value >= 0)
    }

    pub(super) fn holds_all_of(self, other: Self) -> bool {
        let magnitude = |integer: Self| integer.bits - u32::from(integer.is_signed());
        // The width of `usize` and `isize` depends on the target.
        let is_fixed = !self.name.ends_with("size");
        is_fixed && magnitude(self) >= magnitude(other) && (self.is_signed() || !other.is_signed())
    }

    /// The narrowest type that holds all values of both, or `i128`.
    fn widen(self, other: Self) -> Self {
        if self.is_signed() == other.is_signed() {
            return if other.bits > self.bits { other } else { self };
        }
        let needed = |side: Self| if side.is_signed() { side.bits } else { side.bits * 2 };
        Self::named(&format!("i{}", needed(self).max(needed(other)).min(128))).unwrap_or(self)
    }
}

impl Kind {
    pub(super) fn required(self) -> Type {
        self.nullable_if(false)
    }

    pub(super) fn nullable_if(self, nullable: bool) -> Type {
        Type { kind: self, nullable }
    }

    pub(super) fn is_integer(&self) -> bool {
        matches!(self, Self::Integer(_))
    }

    pub(super) fn is_float(&self) -> bool {
        matches!(self, Self::Float | Self::Double)
    }

    pub(super) fn is_number(&self) -> bool {
        self.is_integer() || self.is_float() || *self == Self::Decimal
    }

    /// Whether expressions pass it by reference.
    pub(super) fn is_borrowed(&self) -> bool {
        matches!(self, Self::Text | Self::Array(_) | Self::Opaque(_))
    }

    /// The type that both convert to where they meet.
    pub(super) fn common(&self, other: &Self) -> Option<Self> {
        Some(match (self, other) {
            _ if self == other => self.clone(),
            (Self::Null, kind) | (kind, Self::Null) => kind.clone(),
            (Self::Integer(a), Self::Integer(b)) => Self::Integer(a.widen(*b)),
            (Self::Timestamp, Self::Date) | (Self::Date, Self::Timestamp) => Self::Timestamp,
            _ if !self.is_number() || !other.is_number() => return None,
            (Self::Float, Self::Integer(_)) | (Self::Integer(_), Self::Float) => Self::Float,
            _ if self.is_float() || other.is_float() => Self::Double,
            _ => Self::Decimal,
        })
    }

    pub(super) fn rust(&self) -> TokenStream {
        let core = || Member::Core.path();
        match self {
            Self::Null => quote!(()),
            Self::Bool => quote!(bool),
            Self::Integer(integer) => format_ident!("{}", integer.name).into_token_stream(),
            Self::Float => quote!(f32),
            Self::Double => quote!(f64),
            Self::Decimal => core().into_iter().chain(quote!(::Decimal)).collect(),
            Self::Text => quote!(::std::string::String),
            Self::Timestamp => core().into_iter().chain(quote!(::time::Timestamp)).collect(),
            Self::Date => core().into_iter().chain(quote!(::time::Date)).collect(),
            Self::Interval => quote!(::core::time::Duration),
            Self::Months => quote!(i64),
            Self::Array(item) => {
                let item = item.rust();
                quote!(::std::vec::Vec<#item>)
            }
            Self::Opaque(opaque) => opaque.path.to_token_stream(),
        }
    }

    /// The type that SQL or Rust calls `name`.
    pub(super) fn named(name: &str) -> Option<Self> {
        let integer = |name: &str| Integer::named(name).map(Self::Integer);
        Some(match name.to_ascii_uppercase().as_str() {
            "BOOLEAN" | "BOOL" => Self::Bool,
            "TINYINT" => integer("i8")?,
            "SMALLINT" => integer("i16")?,
            "INT" | "INTEGER" => INT,
            "BIGINT" => BIGINT,
            "TINYINT UNSIGNED" => integer("u8")?,
            "SMALLINT UNSIGNED" => integer("u16")?,
            "INT UNSIGNED" | "INTEGER UNSIGNED" => integer("u32")?,
            "BIGINT UNSIGNED" => integer("u64")?,
            "FLOAT" | "REAL" | "F32" => Self::Float,
            "DOUBLE" | "DOUBLE PRECISION" | "F64" => Self::Double,
            "DECIMAL" | "DEC" | "NUMERIC" => Self::Decimal,
            "STRING" | "VARCHAR" | "CHAR" | "TEXT" => Self::Text,
            "TIMESTAMP" | "TIMESTAMP_LTZ" => Self::Timestamp,
            "DATE" => Self::Date,
            _ => integer(name)?,
        })
    }
}

impl Type {
    /// The SQL type of the Rust type `written`, which `path` names where the query is.
    /// References are looked through.
    pub(super) fn of(written: &syn::Type, path: &syn::Type) -> Self {
        Self::classify(written, path, false)
    }

    fn classify(written: &syn::Type, path: &syn::Type, in_array: bool) -> Self {
        let written = referent(written);
        let inner = || -> syn::Type {
            let table = Member::Table.path();
            parse_quote!(<#path as #table::__private::Container>::Item)
        };
        let array = |item| Kind::Array(Box::new(Self::classify(item, &inner(), true)));
        let opaque =
            || Kind::Opaque(Rc::new(Opaque { written: written.clone(), path: path.clone() }));
        if let syn::Type::Slice(slice) = written {
            return array(&slice.elem).required();
        }
        let Some((name, arguments)) = well_known_name(written) else { return opaque().required() };
        let kind = match (name.as_str(), arguments.as_slice()) {
            ("Option", [item]) => match Self::classify(item, &inner(), in_array) {
                Self { kind, nullable: false } => return kind.nullable_if(true),
                _ => opaque(),
            },
            ("Vec", [item]) => array(item),
            ("Box" | "Arc" | "Cow", [item]) if is_str(item) && !in_array => Kind::Text,
            ("str", []) if !in_array => Kind::Text,
            ("String", []) => Kind::Text,
            ("char", []) => {
                Kind::Opaque(Rc::new(Opaque { written: written.clone(), path: written.clone() }))
            }
            ("bool", []) => Kind::Bool,
            ("f32", []) => Kind::Float,
            ("f64", []) => Kind::Double,
            ("Decimal", []) => Kind::Decimal,
            ("Timestamp", []) => Kind::Timestamp,
            ("Date", []) => Kind::Date,
            ("Duration", []) => Kind::Interval,
            (name, _) => Integer::named(name).map_or_else(opaque, Kind::Integer),
        };
        kind.required()
    }

    /// The type of a struct's field that holds such a column.
    pub(super) fn rust(&self) -> TokenStream {
        self.around(self.kind.rust())
    }

    /// `value`, in an `Option` if this can be NULL.
    pub(super) fn around(&self, value: TokenStream) -> TokenStream {
        if self.nullable { quote!(::core::option::Option<#value>) } else { value }
    }

    pub(super) fn or_null(&self) -> Self {
        self.kind.clone().nullable_if(true)
    }
}

/// `Arc<str>` or `Cow<'static, str>`, if `written` is that or an `Option` of it.
pub(super) fn shared_text(written: &syn::Type) -> Option<TokenStream> {
    let (name, arguments) = well_known_name(written)?;
    match (name.as_str(), arguments.as_slice()) {
        ("Option", [item]) => shared_text(item),
        ("Arc", [item]) if is_str(item) => Some(quote!(::std::sync::Arc<str>)),
        ("Cow", [item]) if is_str(item) => Some(quote!(::std::borrow::Cow<'static, str>)),
        _ => None,
    }
}

fn is_str(ty: &syn::Type) -> bool {
    well_known_name(ty).is_some_and(|(name, _)| name == "str")
}

/// The type without the parentheses and invisible groups around it.
pub(super) fn ungrouped(ty: &syn::Type) -> &syn::Type {
    match ty {
        syn::Type::Group(group) => ungrouped(&group.elem),
        syn::Type::Paren(paren) => ungrouped(&paren.elem),
        _ => ty,
    }
}

/// The type without the references around it.
pub(super) fn referent(ty: &syn::Type) -> &syn::Type {
    match ungrouped(ty) {
        syn::Type::Reference(reference) => referent(&reference.elem),
        ty => ty,
    }
}

/// Whether it is `&T` or `Option<&T>`.
pub(super) fn is_reference(ty: &syn::Type) -> bool {
    match well_known_name(ty) {
        Some((name, arguments)) => name == "Option" && arguments.into_iter().any(is_reference),
        None => matches!(ungrouped(ty), syn::Type::Reference(_)),
    }
}

/// The last name of a path with its type arguments, unless the path leads to a namesake of ours.
pub(super) fn well_known_name(ty: &syn::Type) -> Option<(String, Vec<&syn::Type>)> {
    let syn::Type::Path(syn::TypePath { qself: None, path, .. }) = ungrouped(ty) else {
        return None;
    };
    let (first, last) = (path.segments.first()?, path.segments.last()?);
    if path.segments.len() > 1 && ["chrono", "jiff", "time"].iter().any(|name| first.ident == name)
    {
        return None;
    }
    let mut arguments = Vec::new();
    if let syn::PathArguments::AngleBracketed(bracketed) = &last.arguments {
        for argument in &bracketed.args {
            if let syn::GenericArgument::Type(argument) = argument {
                arguments.push(argument);
            }
        }
    }
    Some((last.ident.to_string(), arguments))
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Null => "NULL",
            Self::Bool => "BOOLEAN",
            Self::Integer(integer) => {
                let name = match integer.bits {
                    8 => "TINYINT",
                    16 => "SMALLINT",
                    32 => "INT",
                    64 => "BIGINT",
                    _ => "HUGEINT",
                };
                return write!(f, "{name}{}", if integer.is_signed() { "" } else { " UNSIGNED" });
            }
            Self::Float => "FLOAT",
            Self::Double => "DOUBLE",
            Self::Decimal => "DECIMAL",
            Self::Text => "STRING",
            Self::Timestamp => "TIMESTAMP(3)",
            Self::Date => "DATE",
            Self::Interval => "INTERVAL DAY TO SECOND",
            Self::Months => "INTERVAL YEAR TO MONTH",
            Self::Array(item) => return write!(f, "ARRAY<{item}>"),
            Self::Opaque(opaque) => {
                let written = opaque.written.to_token_stream().to_string();
                return f.write_str(&written.replace(' ', ""));
            }
        })
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.kind, if self.nullable { "" } else { " NOT NULL" })
    }
}

#[cfg(test)]
mod tests {
    use super::Integer;

    #[test]
    fn a_cast_goes_unchecked_only_if_every_value_fits() {
        let holds =
            |(to, from)| Integer::named(to).unwrap().holds_all_of(Integer::named(from).unwrap());
        let fitting = [("i64", "u32"), ("i16", "i8"), ("u64", "usize"), ("i128", "u64")];
        let narrow =
            [("i64", "u64"), ("u64", "i8"), ("i32", "u32"), ("usize", "u64"), ("i8", "i16")];
        assert_eq!((fitting.map(holds), narrow.map(holds)), ([true; 4], [false; 5]));
    }
}
