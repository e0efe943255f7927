//! Which aggregate computes each field, and which fields share their input.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, Expr, Ident, Lifetime, Lit, Stmt, Type, parse_quote, parse_quote_spanned};

use super::expression::{Columns, ValueType, local, or_break, skip, skip_member, ungrouped};
use super::parse::{Argument, Field, Function};
use crate::aggregate::input_of;
use crate::function::signature::{inside, is_named, is_scalar};
use crate::paths::Member;

/// Fields that are fed together: one, or all that are distinct over the same arguments and filter.
pub(super) struct Feed {
    pub(super) filter: Option<TokenStream>,
    /// Statements that make `source(i)` a reference to each argument's value.
    pub(super) bindings: TokenStream,
    /// The types of the arguments, if only their first occurrence counts.
    pub(super) distinct: Option<Vec<ValueType>>,
    pub(super) outputs: Vec<Output>,
}

/// A field of the result.
pub(super) struct Output {
    pub(super) name: Ident,
    pub(super) ty: Type,
    /// Whether it is a count, in a type other than `u64`.
    pub(super) is_cast: bool,
    /// `None` for a distinct count, which is the size of the feed's set.
    pub(super) state: Option<State>,
}

pub(super) struct State {
    pub(super) aggregate: Type,
    /// Its input, made from the sources. This may leave the `skip_member` block.
    pub(super) input: TokenStream,
}

pub(super) fn source(place: usize) -> Ident {
    local(&format!("source_{place}"))
}

pub(super) fn plan(fields: &[Field<'_>], columns: Columns<'_>) -> syn::Result<Vec<Feed>> {
    let mut feeds: Vec<(&Field<'_>, Feed)> = Vec::new();
    for field in fields {
        let shared = feeds.iter().position(|(first, _)| {
            (first.is_distinct && field.is_distinct)
                && (&first.arguments, &first.filter) == (&field.arguments, &field.filter)
        });
        if shared.is_none() {
            feeds.push((field, feed(field, columns)?));
        }
        let place = shared.unwrap_or(feeds.len() - 1);
        feeds[place].1.outputs.push(output(field, columns)?);
    }
    Ok(feeds.into_iter().map(|(_, feed)| feed).collect())
}

fn feed(field: &Field<'_>, columns: Columns<'_>) -> syn::Result<Feed> {
    // These take any type, so no parameter would turn a NULL away.
    let skips_nulls = field.is_distinct || field.function.is_count();
    let bindings = field.arguments.iter().enumerate().map(|(place, argument)| {
        let (core, source, skip) = (Member::Core.path(), source(place), skip());
        let binding = columns.bind(&source, &argument.value)?;
        let check = skips_nulls
            .then(|| quote!(if #core::__private::Cell(#source).is_null() { break #skip; }));
        Ok(quote!(#binding #check))
    });
    let types =
        || field.arguments.iter().map(|argument| required_type(argument, columns)).collect();
    Ok(Feed {
        bindings: bindings.collect::<syn::Result<_>>()?,
        filter: field.filter.as_ref().map(|test| columns.test(test)).transpose()?,
        distinct: field.is_distinct.then::<syn::Result<_>, _>(types).transpose()?,
        outputs: Vec::new(),
    })
}

fn output(field: &Field<'_>, columns: Columns<'_>) -> syn::Result<Output> {
    let is_count = field.function.is_count();
    let state = if field.function == Function::Count && field.is_distinct {
        None
    } else {
        Some(State { aggregate: aggregate(field, columns)?, input: input(field, columns)? })
    };
    let is_cast = is_count && is_named(field.ty, &["i64", "usize"]);
    if is_count && !is_cast && is_scalar(field.ty) && !is_named(field.ty, &["u64"]) {
        return Err(Error::new_spanned(field.ty, "a count must be a `u64`, `i64` or `usize`"));
    }
    Ok(Output { name: field.name.clone(), ty: field.ty.clone(), is_cast, state })
}

fn aggregate(field: &Field<'_>, columns: Columns<'_>) -> syn::Result<Type> {
    let built_in = |name: &str, of: &dyn ToTokens| -> Type {
        let (core, name) = (Member::Core.path(), Ident::new(name, field.ty.span()));
        let core = respanned(core, field.ty.span());
        parse_quote_spanned!(field.ty.span()=> #core::aggregate::#name<#of>)
    };
    let wrapped = |wrapper: &str, why: &str| {
        inside(field.ty, wrapper).ok_or_else(|| {
            let (word, ty) = (field.attribute.to_token_stream(), field.ty.to_token_stream());
            Error::new_spanned(
                field.ty,
                format!("`{word}` {why}, so this must be `{wrapper}<{ty}>`"),
            )
        })
    };
    let optional = || wrapped("Option", "may have no rows to read");
    Ok(match field.function {
        Function::Count => built_in("Count", &quote!(())),
        Function::Sum => match inside(field.ty, "Option") {
            Some(number) => built_in("NonEmpty", &built_in("Sum", number)),
            None => built_in("Sum", field.ty),
        },
        Function::Pick(name) => built_in(name, &ValueType::written(optional()?)),
        Function::Statistic(name) => {
            let result = optional()?;
            let is_exact = name == "Avg" && is_named(result, &["Decimal"]);
            match known_type(&field.arguments[0], columns).filter(|_| !is_exact) {
                Some(number) => built_in(name, &number),
                None => built_in(name, result),
            }
        }
        Function::Collect => {
            built_in("Collect", &ValueType::written(wrapped("Vec", "gives a list")?))
        }
        Function::ApproxCountDistinct => built_in(
            "ApproxCountDistinct",
            &key_type(&required_type(&field.arguments[0], columns)?, true),
        ),
        Function::User => {
            let user = &field.user;
            parse_quote!(#user)
        }
    })
}

fn input(field: &Field<'_>, columns: Columns<'_>) -> syn::Result<TokenStream> {
    let core = Member::Core.path();
    Ok(match (field.function, &field.arguments[..]) {
        (Function::Count, _) => quote!(()),
        (Function::ApproxCountDistinct, [Argument { value, .. }])
            if let Some(ValueType::Float(float)) = known_type(&field.arguments[0], columns) =>
        {
            let value = pass(&source(0), &quote!(#float), value.span(), &skip_member());
            quote!(#core::__private::Float(#value))
        }
        _ if field.takes_event => {
            let event = local("event");
            quote_spanned!(field.user.span()=> #core::aggregate::FromRecord::from_record(#event))
        }
        (_, arguments) => {
            let arguments = arguments.iter().enumerate().map(|(place, Argument { value, .. })| {
                let source = source(place);
                if is_untyped_number(value) {
                    quote!(*#source)
                } else {
                    pass(&source, &quote_spanned!(value.span()=> _), value.span(), &skip_member())
                }
            });
            input_of(&arguments.collect::<Vec<_>>())
        }
    })
}

/// Whether every branch is a number without a suffix, which takes its type from the parameter.
fn is_untyped_number(value: &Expr) -> bool {
    let ends_in_one = |block: &syn::Block| matches!(block.stmts.last(), Some(Stmt::Expr(tail, None)) if is_untyped_number(tail));
    match ungrouped(value) {
        Expr::Lit(syn::ExprLit { lit: lit @ (Lit::Int(_) | Lit::Float(_)), .. }) => {
            lit.suffix().is_empty()
        }
        Expr::Unary(negation) => is_untyped_number(&negation.expr),
        Expr::Block(block) => ends_in_one(&block.block),
        Expr::If(syn::ExprIf { then_branch, else_branch: Some((_, otherwise)), .. }) => {
            ends_in_one(then_branch) && is_untyped_number(otherwise)
        }
        Expr::Match(choice) => choice.arms.iter().all(|arm| is_untyped_number(&arm.body)),
        _ => false,
    }
}

/// `source` as a `ty`, or else a jump out of the block with that label.
pub(super) fn pass(source: &Ident, ty: &TokenStream, span: Span, label: &Lifetime) -> TokenStream {
    let (core, mut source) = (Member::Core.path(), source.clone());
    source.set_span(source.span().located_at(span));
    let value = or_break(
        &quote_spanned!(span=> <#ty as #core::__private::Argument<_>>::pass(#source)),
        label,
    );
    quote!((#value))
}

/// `path` as if written at `span`, so that errors about it point there.
fn respanned(path: TokenStream, span: Span) -> TokenStream {
    let relocate = |mut token: TokenTree| {
        token.set_span(token.span().located_at(span));
        token
    };
    path.into_iter().map(relocate).collect()
}

/// The type as which a value is hashed.
pub(super) fn key_type(ty: &ValueType, is_borrowed: bool) -> TokenStream {
    let core = Member::Core.path();
    match ty {
        ValueType::Text if !is_borrowed => quote!(::std::string::String),
        ValueType::Float(float) => quote!(#core::__private::Float<#float>),
        _ => quote!(#ty),
    }
}

fn known_type(argument: &Argument, columns: Columns<'_>) -> Option<ValueType> {
    let stated = argument.ty.as_ref().map(|ty| inside(ty, "Option").unwrap_or(ty));
    stated.map(ValueType::written).or_else(|| columns.type_of(&argument.value))
}

fn required_type(argument: &Argument, columns: Columns<'_>) -> syn::Result<ValueType> {
    let message = "the type of this expression is needed here: write `expression: Type`";
    known_type(argument, columns).ok_or_else(|| Error::new_spanned(&argument.value, message))
}
