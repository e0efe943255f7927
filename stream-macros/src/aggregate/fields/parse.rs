//! The attributes on a result's fields: `#[name([distinct] argument, ... [where test])]`.

use syn::parse::ParseStream;
use syn::{Attribute, Error, Expr, Fields, Ident, ItemStruct, Meta, Path, Token, Type};

use crate::suggest::nearest;

syn::custom_keyword!(distinct);

/// Each attribute, with the aggregate in `stream_core::aggregate` that it stands for.
const ATTRIBUTES: [(&str, Function); 14] = [
    ("count", Function::Count),
    ("sum", Function::Sum),
    ("avg", Function::Statistic("Avg")),
    ("min", Function::Pick("Min")),
    ("max", Function::Pick("Max")),
    ("first", Function::Pick("First")),
    ("last", Function::Pick("Last")),
    ("variance", Function::Statistic("Variance")),
    ("variance_pop", Function::Statistic("VariancePop")),
    ("stddev", Function::Statistic("StdDev")),
    ("stddev_pop", Function::Statistic("StdDevPop")),
    ("collect", Function::Collect),
    ("approx_count_distinct", Function::ApproxCountDistinct),
    ("with", Function::User),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Function {
    Count,
    Sum,
    /// Gives one of its inputs.
    Pick(&'static str),
    /// Gives a fraction, whatever numbers it takes.
    Statistic(&'static str),
    Collect,
    ApproxCountDistinct,
    User,
}

impl Function {
    pub(super) fn is_count(self) -> bool {
        matches!(self, Self::Count | Self::ApproxCountDistinct)
    }
}

pub(super) struct Field<'a> {
    pub(super) name: &'a Ident,
    pub(super) ty: &'a Type,
    pub(super) attribute: &'a Path,
    pub(super) function: Function,
    /// The aggregate that `with` names.
    pub(super) user: Option<Path>,
    /// Whether that has no list of arguments, and so takes the whole event.
    pub(super) takes_event: bool,
    pub(super) is_distinct: bool,
    pub(super) arguments: Vec<Argument>,
    pub(super) filter: Option<Expr>,
}

#[derive(PartialEq)]
pub(super) struct Argument {
    pub(super) value: Expr,
    /// From `value: Type`.
    pub(super) ty: Option<Type>,
}

/// Removes the field's aggregate. If it has none, any other attribute may be a misspelling of one,
/// which the compiler would report a second time.
pub(super) fn strip(field: &mut syn::Field) {
    let before = field.attrs.len();
    field.attrs.retain(|attribute| function(attribute).is_none());
    if field.attrs.len() == before {
        field.attrs.retain(|attribute| attribute.path().is_ident("serde"));
    }
}

fn function(attribute: &Attribute) -> Option<Function> {
    let found = ATTRIBUTES.iter().find(|(name, _)| attribute.path().is_ident(name));
    found.map(|&(_, function)| function)
}

pub(super) fn fields(declared: &ItemStruct) -> syn::Result<Vec<Field<'_>>> {
    let Fields::Named(fields) = &declared.fields else {
        return Err(Error::new(declared.ident.span(), "an aggregate's result needs named fields"));
    };
    let named = fields.named.iter().filter_map(|field| Some((field.ident.as_ref()?, field)));
    named.map(|(name, field)| Field::parse(name, field)).collect()
}

impl<'a> Field<'a> {
    fn parse(name: &'a Ident, field: &'a syn::Field) -> syn::Result<Self> {
        if let Some(cfg) = field.attrs.iter().find(|attribute| attribute.path().is_ident("cfg")) {
            return Err(Error::new_spanned(
                cfg,
                "put `#[cfg]` on the whole struct, not on a field",
            ));
        }
        let (attribute, function) = only_attribute(name, field)?;
        let mut field = Self {
            name,
            ty: &field.ty,
            attribute: attribute.path(),
            function,
            user: None,
            takes_event: false,
            is_distinct: false,
            arguments: Vec::new(),
            filter: None,
        };
        if function == Function::User || !matches!(attribute.meta, Meta::Path(_)) {
            attribute.parse_args_with(|input: ParseStream<'_>| field.parse_call(input))?;
        }
        let word = attribute.path().require_ident()?;
        let mistake = match (function, field.arguments.len(), field.is_distinct) {
            (_, 0, true) => "`distinct` needs a column or expression after it".to_owned(),
            (_, 7.., true) => "`distinct` takes at most six values".to_owned(),
            (Function::User, ..)
            | (Function::Count, 0, _)
            | (Function::Count, _, true)
            | (_, 1, _) => {
                return Ok(field);
            }
            _ => format!("`{word}` takes one column or expression: `#[{word}(column)]`"),
        };
        Err(Error::new_spanned(&attribute.meta, mistake))
    }

    fn parse_call(&mut self, input: ParseStream<'_>) -> syn::Result<()> {
        if self.function != Function::User {
            return self.parse_arguments(input);
        }
        self.user = Some(input.parse()?);
        self.takes_event = !input.peek(syn::token::Paren);
        if !self.takes_event {
            let arguments;
            syn::parenthesized!(arguments in input);
            self.parse_arguments(&arguments)?;
        }
        self.parse_filter(input)
    }

    fn parse_arguments(&mut self, input: ParseStream<'_>) -> syn::Result<()> {
        let has_ended = || input.is_empty() || input.peek(Token![where]);
        self.is_distinct = input.parse::<Option<distinct>>()?.is_some();
        let is_star = input.peek(Token![*]) && !input.peek2(syn::Ident);
        if is_star && self.function == Function::Count {
            input.parse::<Token![*]>()?;
        }
        while !has_ended() {
            let value = input.parse()?;
            let ty = input.parse::<Option<Token![:]>>()?.map(|_| input.parse()).transpose()?;
            self.arguments.push(Argument { value, ty });
            if !has_ended() && input.parse::<Token![,]>().is_err() {
                return Err(input.error("expected `,` or `where`"));
            }
        }
        self.parse_filter(input)
    }

    fn parse_filter(&mut self, input: ParseStream<'_>) -> syn::Result<()> {
        if self.filter.is_none() && input.parse::<Option<Token![where]>>()?.is_some() {
            self.filter = Some(input.parse()?);
        }
        Ok(())
    }
}

fn only_attribute<'a>(
    name: &Ident,
    field: &'a syn::Field,
) -> syn::Result<(&'a Attribute, Function)> {
    let mut ours =
        field.attrs.iter().filter_map(|attribute| Some((attribute, function(attribute)?)));
    match (ours.next(), ours.next()) {
        (Some(only), None) => Ok(only),
        (_, Some((second, _))) => {
            Err(Error::new_spanned(second, format!("`{name}` already has an aggregate")))
        }
        (None, None) => Err(no_aggregate(name, field)),
    }
}

fn no_aggregate(name: &Ident, field: &syn::Field) -> Error {
    let known = ATTRIBUTES.map(|(name, _)| name);
    let mut words = field.attrs.iter().filter_map(|attribute| attribute.path().get_ident());
    match words.find_map(|word| Some((word, nearest(&word.to_string(), known)?))) {
        Some((word, meant)) => Error::new(
            word.span(),
            format!("there is no aggregate `{word}`; did you mean `{meant}`?"),
        ),
        None => {
            let known = known.join(", ");
            Error::new(name.span(), format!("`{name}` needs one of these attributes: {known}"))
        }
    }
}
