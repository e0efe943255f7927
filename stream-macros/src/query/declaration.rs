//! The function that `table_query!` declares: all of the input but the query itself.

use proc_macro2::TokenStream;
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Error, Ident, Token, Visibility, braced, parenthesized};

use super::ast::duration_millis;
use super::plan::Amount;
use super::types::{Kind, Type, ungrouped, well_known_name};

pub(super) struct Declaration {
    pub(super) attributes: Vec<Attribute>,
    pub(super) state_ttl: Option<Amount>,
    pub(super) mini_batch: Option<Amount>,
    pub(super) visibility: Visibility,
    pub(super) name: Ident,
    pub(super) parameters: Vec<Parameter>,
    pub(super) returns: Returns,
    pub(super) body: TokenStream,
}

pub(super) struct Parameter {
    pub(super) name: Ident,
    pub(super) ty: syn::Type,
    pub(super) role: Role,
}

pub(super) enum Role {
    Env,
    Value,
    Stream(syn::Path),
    Table(syn::Path),
    /// A `LookupTable`, with the columns that its key consists of.
    Lookup(syn::Path, Vec<Ident>),
}

pub(super) struct Returns {
    /// `Stream` or `Table`.
    pub(super) path: syn::Path,
    pub(super) row: Row,
}

pub(super) enum Row {
    Declared(Ident),
    Existing(syn::Path),
}

impl Returns {
    pub(super) fn is_table(&self) -> bool {
        self.path.segments.last().is_some_and(|last| last.ident == "Table")
    }
}

impl Parameter {
    pub(super) fn sql_name(&self) -> String {
        self.name.unraw().to_string()
    }

    pub(super) fn row_type(&self) -> Option<&syn::Path> {
        match &self.role {
            Role::Stream(row) | Role::Table(row) | Role::Lookup(row, _) => Some(row),
            Role::Env | Role::Value => None,
        }
    }

    /// Its SQL type, if it is a value.
    pub(super) fn value_type(&self) -> Option<Type> {
        let owned = match ungrouped(&self.ty) {
            syn::Type::Reference(reference) => &reference.elem,
            ty => ty,
        };
        matches!(self.role, Role::Value).then(|| Type::of(&self.ty, owned))
    }
}

impl Parse for Declaration {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let mut attributes = input.call(Attribute::parse_outer)?;
        let visibility = input.parse()?;
        input.parse::<Token![fn]>().map_err(|error| {
            let form = "fn name(orders: Stream<Order>) -> Table<struct Row> { SELECT ... }";
            Error::new(error.span(), format!("`table_query!` declares a function: `{form}`"))
        })?;
        let name: Ident = input.parse()?;
        if input.peek(Token![<]) {
            return Err(input.error("a query cannot be generic: it is planned for known columns"));
        }
        let (list, body);
        parenthesized!(list in input);
        let parameters = list.parse_terminated(Parameter::parse, Token![,])?;
        let parameters: Vec<_> = parameters.into_iter().collect();
        let returns = input.parse()?;
        braced!(body in input);
        if !input.is_empty() {
            return Err(input.error("each query needs a `table_query!` of its own"));
        }
        let state_ttl = take_duration(&mut attributes, "state_ttl", &parameters)?;
        let mini_batch = take_duration(&mut attributes, "mini_batch", &parameters)?;
        let body = body.parse()?;
        Ok(Self { attributes, state_ttl, mini_batch, visibility, name, parameters, returns, body })
    }
}

/// Removes the attribute `#[option(duration)]`.
fn take_duration(
    attributes: &mut Vec<Attribute>,
    option: &str,
    parameters: &[Parameter],
) -> syn::Result<Option<Amount>> {
    let Some(place) = attributes.iter().position(|attribute| attribute.path().is_ident(option))
    else {
        return Ok(None);
    };
    let attribute = attributes.remove(place);
    let fixed = attribute.parse_args().ok().as_ref().and_then(duration_millis);
    let named = attribute.parse_args::<Ident>().ok().and_then(|name| {
        let parameter = parameters.iter().find(|parameter| parameter.name == name)?;
        (parameter.value_type()? == Kind::Interval.required()).then(|| parameter.sql_name())
    });
    let amount = fixed.filter(|&millis| millis > 0).map(Amount::Fixed);
    amount.or(named.map(Amount::Parameter)).map(Some).ok_or_else(|| {
        let expected = "a duration such as `500ms`, `10s`, `5min`, `2h` or `1d`";
        Error::new_spanned(
            attribute,
            format!("`{option}` takes {expected}, or a `Duration` parameter"),
        )
    })
}

impl Parse for Parameter {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let mut key = Vec::new();
        for attribute in input.call(Attribute::parse_outer)? {
            if !attribute.path().is_ident("key") {
                return Err(Error::new_spanned(attribute, "expected `#[key(column, ...)]`"));
            }
            key.extend(attribute.parse_args_with(|columns: ParseStream<'_>| {
                columns.parse_terminated(Ident::parse, Token![,])
            })?);
        }
        let name: Ident = input.parse()?;
        input.parse::<Token![:]>()?;
        let ty = input.parse()?;
        let has_key = !key.is_empty();
        let role = role(&ty, key)?;
        if has_key != matches!(role, Role::Lookup(..)) {
            let message = "a `LookupTable`, and nothing else, is marked with `#[key(column, ...)]`";
            return Err(Error::new(name.span(), message));
        }
        Ok(Self { name, ty, role })
    }
}

fn role(ty: &syn::Type, key: Vec<Ident>) -> syn::Result<Role> {
    if let syn::Type::Reference(reference) = ungrouped(ty)
        && well_known_name(&reference.elem).is_some_and(|(name, _)| name == "Env")
    {
        return Ok(Role::Env);
    }
    let Some((name, arguments)) = well_known_name(ty) else { return Ok(Role::Value) };
    Ok(match (name.as_str(), arguments.as_slice()) {
        ("Stream", [row, ..]) => Role::Stream(row_path(row)?),
        ("Table", [row]) => Role::Table(row_path(row)?),
        ("LookupTable", [_, row]) => Role::Lookup(row_path(row)?, key),
        _ => Role::Value,
    })
}

fn row_path(row: &syn::Type) -> syn::Result<syn::Path> {
    match ungrouped(row) {
        syn::Type::Path(syn::TypePath { qself: None, path, .. })
            if path.segments.iter().all(|segment| segment.arguments.is_none()) =>
        {
            Ok(path.clone())
        }
        _ => Err(Error::new_spanned(
            row,
            "the rows of a table are a struct with `#[derive(Event)]` and no type parameters",
        )),
    }
}

impl Parse for Returns {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        const EXPECTED: &str = "a query returns `Stream<struct Row>` or `Table<struct Row>`";
        input.parse::<Token![->]>().map_err(|error| Error::new(error.span(), EXPECTED))?;
        let path = input.call(syn::Path::parse_mod_style)?;
        if !path.segments.last().is_some_and(|last| last.ident == "Stream" || last.ident == "Table")
        {
            return Err(Error::new_spanned(path, EXPECTED));
        }
        input.parse::<Token![<]>()?;
        let row = match input.parse::<Option<Token![struct]>>()? {
            Some(_) => Row::Declared(input.parse()?),
            None => Row::Existing(row_path(&input.parse()?)?),
        };
        input.parse::<Token![>]>()?;
        Ok(Self { path, row })
    }
}
