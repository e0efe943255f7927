//! Expressions. A nullable one is an `Option`, and one that can fail uses `?`.

use proc_macro2::{Literal as Token, TokenStream};
use quote::{format_ident, quote};

use super::call::{Argument, unless_null};
use super::parameter_local;
use super::place::{Form, Place, Places, Value, checked, from_rust, map, text, to_rust};
use super::recognize::MatchedRows;
use crate::query::ast::Literal;
use crate::query::diagnostic::{Location, Result};
use crate::query::plan::{Comparison, Expr, Function, Op, Prepare};
use crate::query::types::{Kind, Type};

/// What an expression can read.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub(super) places: &'a Places,
    pub(super) matched: Option<&'a MatchedRows>,
    /// The expressions that have been computed already.
    pub(super) known: &'a [(Expr, Place)],
}

impl<'a> Scope<'a> {
    pub(super) fn of(places: &'a Places) -> Self {
        Self { places, matched: None, known: &[] }
    }

    pub(super) fn recall(self, expr: &Expr) -> Option<&'a Place> {
        self.known.iter().find(|(known, _)| known == expr).map(|(_, place)| place)
    }

    /// `body`, with a call computed once if the first operand of `expr` makes it and a later one
    /// repeats it. So it is with the left side of `IN` and `BETWEEN`, and the operand of `CASE`.
    fn sharing(self, expr: &Expr, body: impl FnOnce(Scope<'_>) -> Result<Value>) -> Result<Value> {
        let is_repeated =
            |call: &&Expr| expr.arguments[1..].iter().any(|later| later.contains(call));
        let shared = expr.arguments[0].sure_calls().into_iter().find(is_repeated);
        let Some(shared) = shared.filter(|shared| self.recall(shared).is_none()) else {
            return body(self);
        };
        let (local, value) = (format_ident!("__shared{}", self.known.len()), self.natural(shared)?);
        let (form, Value { code, ty, .. }) = (value.form(), value);
        let is_temporary = form == Form::Value && ty.kind.is_borrowed();
        let place =
            Place { code: quote!(#local), name: shared.text.clone(), ty, form, is_movable: false };
        let known = [self.known, &[(shared.clone(), place)]].concat();
        let result = body(Scope { known: &known, ..self })?;
        let result = if is_temporary { result.into_owned() } else { result };
        let rest = &result.code;
        Ok(Value { code: quote!(({ let #local = #code; #rest })), ..result })
    }

    /// `expr`, as an `Option` exactly if its type is nullable.
    pub(super) fn value(self, expr: &Expr) -> Result<Value> {
        let value = self.natural(expr)?;
        Ok(if expr.ty.nullable { value.nullable_if(true) } else { present(value, &expr.text) })
    }

    /// `expr`, which is known not to be NULL.
    pub(super) fn present(self, expr: &Expr) -> Result<Value> {
        Ok(present(self.natural(expr)?, &expr.text))
    }

    /// Whether all of `conditions` are true.
    pub(super) fn all(self, conditions: &[Expr]) -> Result<TokenStream> {
        let tests = conditions
            .iter()
            .map(|condition| self.is_true(condition))
            .collect::<Result<Vec<_>>>()?;
        Ok(if tests.is_empty() { quote!(true) } else { quote!(#(#tests)&&*) })
    }

    pub(super) fn is_true(self, condition: &Expr) -> Result<TokenStream> {
        Ok(match condition.op {
            Op::And | Op::Or => {
                let connected = |scope: Scope<'_>| {
                    let tests = condition.arguments.iter().map(|test| scope.is_true(test));
                    let tests = tests.collect::<Result<Vec<_>>>()?;
                    let code = if condition.op == Op::And {
                        quote!(#(#tests)&&*)
                    } else {
                        quote!(#(#tests)||*)
                    };
                    Ok(Value::owned(code, &Kind::Bool.required()))
                };
                self.sharing(condition, connected)?.code
            }
            _ => match self.natural(condition)? {
                Value { code, ty: Type { nullable: true, .. }, .. } => {
                    quote!((#code == Some(true)))
                }
                Value { code, .. } => code,
            },
        })
    }

    fn arguments(self, expr: &Expr) -> Result<Vec<Value>> {
        expr.arguments.iter().map(|argument| self.natural(argument)).collect()
    }

    /// `expr`, as an `Option` if what it reads makes it one: the optimiser may have ruled NULL out.
    fn natural(self, expr: &Expr) -> Result<Value> {
        if let Some(place) = self.recall(expr) {
            return Ok(place.read());
        }
        let kind = &expr.ty.kind;
        Ok(match &expr.op {
            Op::Column(id) => match self.places.get(id) {
                Some(place) => place.read(),
                None => {
                    return Location(0)
                        .fail(format!("`{}` cannot be read where it is used", expr.text));
                }
            },
            Op::Literal(value) => literal(value, &expr.ty),
            Op::Parameter(name) => {
                let local = parameter_local(name);
                Place {
                    code: quote!(#local),
                    name: expr.text.clone(),
                    ty: expr.ty.clone(),
                    form: Form::Value,
                    is_movable: false,
                }
                .read()
            }
            Op::And | Op::Or if !expr.ty.nullable => Value::owned(self.is_true(expr)?, &expr.ty),
            Op::And | Op::Or => self.sharing(expr, |scope| {
                Ok(three_valued(expr.op == Op::Or, scope.arguments(expr)?))
            })?,
            Op::Not => strict(self.arguments(expr)?, kind, false, |operand| quote!(!#(#operand)*)),
            Op::IsNull => match self.natural(&expr.arguments[0])? {
                Value { code, ty: Type { nullable: true, .. }, .. } => {
                    Value::owned(quote!(#code.is_none()), &expr.ty)
                }
                _ => Value::owned(quote!(false), &expr.ty),
            },
            Op::Compare(comparison) => strict(self.arguments(expr)?, kind, false, |sides| {
                if expr.arguments[0].ty.kind == Kind::Decimal {
                    let order = quote!(__rt::decimal_order(#(#sides),*));
                    return compare(*comparison, &order, &quote!(::core::cmp::Ordering::Equal));
                }
                compare(*comparison, &sides[0], &sides[1])
            }),
            Op::NotDistinct => not_distinct(self.arguments(expr)?),
            Op::Case => self.sharing(expr, |scope| scope.case(expr))?,
            Op::Coalesce => coalesce(self.arguments(expr)?, kind),
            Op::Cast { or_null, digits } => self.cast(expr, *or_null, *digits)?,
            Op::Present => self.present(&expr.arguments[0])?,
            Op::Array => self.array(expr)?,
            Op::Element => self.element(expr)?,
            Op::Field { name, is_optional } => self.field(expr, name, *is_optional)?,
            Op::Function(function) => self.function(expr, *function)?,
            Op::User(callee) => super::call::function(callee, self.arguments(expr)?, expr),
            Op::Unit(variant) => {
                let variant = format_ident!("{variant}");
                Value::owned(quote!(__rt::functions::Unit::#variant), &expr.ty)
            }
            Op::Prepare(prepare) => self.prepare(expr, *prepare)?,
            Op::Matched(variable, navigation) => match self.matched {
                Some(rows) => rows.navigate(*variable, navigation, expr)?,
                None => {
                    return Location(0)
                        .fail(format!("`{}` is outside its MATCH_RECOGNIZE", expr.text));
                }
            },
        })
    }

    fn case(self, expr: &Expr) -> Result<Value> {
        let branches = expr.arguments.chunks(2);
        let results = branches
            .clone()
            .map(|branch| self.natural(&branch[branch.len() - 1]))
            .collect::<Result<Vec<_>>>()?;
        let nullable = results.iter().any(|result| result.ty.nullable);
        let (results, is_borrowed) = alike(results);
        // A `match` stays flat, where a long chain of `else if` would nest.
        let mut arms = Vec::new();
        for (branch, result) in branches.zip(results) {
            let guard =
                if let [condition, _] = branch { Some(self.is_true(condition)?) } else { None };
            let (guard, result) =
                (guard.map(|guard| quote!(if #guard)), result.nullable_if(nullable).code);
            arms.push(quote!(() #guard => #result));
        }
        Ok(Value {
            code: quote!((match () { #(#arms),* })),
            ty: expr.ty.kind.clone().nullable_if(nullable),
            is_borrowed,
        })
    }

    fn cast(self, expr: &Expr, or_null: bool, digits: Option<(u32, u32)>) -> Result<Value> {
        let (from, kind) = (&expr.arguments[0], &expr.ty.kind);
        let form = if *kind == Kind::Text { Form::Rust } else { Form::Value };
        let to = form.rust(&kind.clone().required());
        let cannot_fail = match (&from.ty.kind, kind) {
            (Kind::Integer(from), Kind::Integer(to)) => to.holds_all_of(*from),
            (Kind::Integer(_) | Kind::Float, Kind::Double) => true,
            _ => false,
        };
        Ok(strict(self.arguments(expr)?, kind, or_null, |value| {
            if cannot_fail && !or_null {
                return quote!((#(#value)* as #to));
            }
            let mut cast = match from.ty.kind {
                Kind::Opaque(_) => quote!(__rt::cast_serialized::<#to>(#(#value)*)),
                _ => quote!(<#to as __rt::CastFrom<_>>::cast_from(#(#value)*)),
            };
            if let Some((precision, scale)) = digits {
                cast = quote!(#cast.and_then(|__value| __rt::functions::rescale(__value, #precision, #scale)));
            }
            if *kind == Kind::Text {
                cast = quote!(#cast.map(__rt::IntoText::into_text));
            }
            match from.as_literal() {
                _ if or_null => quote!(#cast.ok()),
                Some(Literal::Text(_)) if !kind.is_borrowed() => {
                    let once = once(&to, &cast, &expr.text);
                    quote!(*#once)
                }
                _ => checked(&cast, &expr.text),
            }
        }))
    }

    fn array(self, expr: &Expr) -> Result<Value> {
        let nullable = matches!(&expr.ty.kind, Kind::Array(item) if item.nullable);
        let item = |argument: &Expr| {
            let Value { code, ty, .. } = self.value(argument)?.into_owned().nullable_if(nullable);
            Ok(to_rust(code, &ty, &argument.text))
        };
        let items = expr.arguments.iter().map(item).collect::<Result<Vec<_>>>()?;
        Ok(Value::owned(quote!(::std::vec::Vec::from([#(#items),*])), &expr.ty))
    }

    fn element(self, expr: &Expr) -> Result<Value> {
        let is_nested = matches!(&expr.arguments[0].ty.kind, Kind::Array(item) if item.nullable);
        Ok(strict(self.arguments(expr)?, &expr.ty.kind, true, |arguments| {
            let item = quote!(__rt::functions::element(#(#arguments),*));
            from_rust(if is_nested { quote!(#item.flatten()) } else { item }, &expr.ty, false)
        }))
    }

    fn field(self, expr: &Expr, name: &syn::Ident, nullable: bool) -> Result<Value> {
        let owner = self.natural(&expr.arguments[0])?;
        let (is_borrowed, kind) = (owner.is_borrowed && expr.ty.kind.is_borrowed(), &expr.ty.kind);
        let value = strict(vec![owner], kind, nullable, |owner| {
            let (code, ty) = (quote!(#(#owner)*.#name), kind.clone().nullable_if(nullable));
            let field =
                Place { code, name: expr.text.clone(), ty, form: Form::Rust, is_movable: false }
                    .read();
            if is_borrowed { field.code } else { field.into_owned().code }
        });
        Ok(Value { is_borrowed, ..value })
    }

    fn function(self, expr: &Expr, function: Function) -> Result<Value> {
        let (arguments, kind) = (self.arguments(expr)?, &expr.ty.kind);
        let gives_reference = function.borrows && kind.is_borrowed();
        let is_borrowed = gives_reference
            && arguments.iter().all(|value| value.is_borrowed || !value.ty.kind.is_borrowed());
        let value = strict(arguments, kind, function.partial, |arguments| {
            let name = format_ident!("{}", function.name);
            let arguments =
                arguments.iter().zip(&expr.arguments).map(|(code, argument)| match argument.op {
                    Op::Prepare(_) => quote!(&#code),
                    _ => code.clone(),
                });
            let arguments =
                if function.variadic { quote!([#(#arguments),*]) } else { quote!(#(#arguments),*) };
            let call = quote!(__rt::functions::#name(#arguments));
            let code = if function.fails { checked(&call, &expr.text) } else { call };
            let code = match kind {
                Kind::Text if !gives_reference => map(code, function.partial, text),
                _ => code,
            };
            let result = Value {
                code,
                ty: kind.clone().nullable_if(function.partial),
                is_borrowed: gives_reference,
            };
            if is_borrowed { result.code } else { result.into_owned().code }
        });
        Ok(Value { is_borrowed, ..value })
    }

    /// A literal is prepared once, and any other text for each row.
    fn prepare(self, expr: &Expr, prepare: Prepare) -> Result<Value> {
        let escape =
            |escape: Option<char>| escape.map_or(quote!(None), |escape| quote!(Some(#escape)));
        let (ty, make, escape) = match prepare {
            Prepare::Regex => (quote!(Regex), quote!(regex), None),
            Prepare::Like { escape: c } => (quote!(Regex), quote!(like), Some(escape(c))),
            Prepare::Similar { escape: c } => (quote!(Regex), quote!(similar), Some(escape(c))),
            Prepare::Format => (quote!(Format), quote!(format), None),
        };
        let source = &expr.arguments[0];
        Ok(strict(self.arguments(expr)?, &expr.ty.kind, false, |text| {
            let prepared = quote!(__rt::functions::#make(#(#text)*, #escape));
            if source.as_literal().is_some() {
                once(&quote!(__rt::functions::#ty), &prepared, &source.text)
            } else {
                checked(&prepared, &source.text)
            }
        }))
    }
}

/// A reference to the value of `make`, a `Result` that is computed for the first row alone.
fn once(ty: &TokenStream, make: &TokenStream, text: &str) -> TokenStream {
    let value = checked(&quote!(__rt::once(&__ONCE, || #make)), text);
    quote!(({ static __ONCE: ::std::sync::OnceLock<#ty> = ::std::sync::OnceLock::new(); #value }))
}

pub(super) fn present(value: Value, text: &str) -> Value {
    if !value.ty.nullable {
        return value;
    }
    let code = value.code;
    Value {
        code: checked(&quote!(__rt::present(#code)), text),
        ty: value.ty.kind.required(),
        ..value
    }
}

/// `body` of the arguments as functions take them, or NULL if any is. A `partial` body is an `Option`.
fn strict(
    arguments: Vec<Value>,
    kind: &Kind,
    partial: bool,
    body: impl FnOnce(&[TokenStream]) -> TokenStream,
) -> Value {
    let arguments: Vec<Argument> = arguments.into_iter().map(Argument::lent).collect();
    unless_null(&arguments, &kind.clone().nullable_if(partial), body)
}

fn compare(comparison: Comparison, a: &TokenStream, b: &TokenStream) -> TokenStream {
    match comparison {
        Comparison::Equal => quote!(#a == #b),
        Comparison::NotEqual => quote!(#a != #b),
        Comparison::Less => quote!(#a < #b),
        Comparison::LessOrEqual => quote!(#a <= #b),
        Comparison::Greater => quote!(#a > #b),
        Comparison::GreaterOrEqual => quote!(#a >= #b),
    }
}

fn not_distinct(sides: Vec<Value>) -> Value {
    let (a, b) = (sides[0].lend(&quote!(__left)), sides[1].lend(&quote!(__right)));
    let sides = sides.into_iter().map(|side| side.nullable_if(true).code);
    let code = quote!(match (#(#sides),*) { (Some(__left), Some(__right)) => #a == #b, (None, None) => true, _ => false });
    Value::owned(code, &Kind::Bool.required())
}

/// `OR`, which `true` decides, or `AND`, which `false` does. Otherwise a NULL makes it NULL.
fn three_valued(decisive: bool, operands: Vec<Value>) -> Value {
    let operands = operands.into_iter().map(|operand| operand.nullable_if(true).code);
    let code = quote!({
        let mut __result = Some(!#decisive);
        #(if __result != Some(#decisive) { __result = __rt::connect(__result, #operands, #decisive); })*
        __result
    });
    Value::owned(code, &Kind::Bool.nullable_if(true))
}

/// The values all borrowed if they can be, or else all owned.
fn alike(values: Vec<Value>) -> (Vec<Value>, bool) {
    let is_borrowed = values.iter().all(|value| value.is_borrowed);
    (
        values
            .into_iter()
            .map(|value| if is_borrowed { value } else { value.into_owned() })
            .collect(),
        is_borrowed,
    )
}

fn coalesce(values: Vec<Value>, kind: &Kind) -> Value {
    let (values, is_borrowed) = alike(values);
    let choose = |otherwise: Value, first: Value| {
        if !first.ty.nullable {
            return first;
        }
        let (found, rest) = (first.code, &otherwise.code);
        let kept = if otherwise.ty.nullable { quote!(Some(__value)) } else { quote!(__value) };
        Value {
            code: quote!((match #found { Some(__value) => #kept, None => #rest })),
            ty: otherwise.ty,
            is_borrowed,
        }
    };
    values
        .into_iter()
        .rev()
        .reduce(choose)
        .unwrap_or_else(|| literal(&Literal::Null, &kind.clone().nullable_if(true)))
}

pub(super) fn literal(value: &Literal, ty: &Type) -> Value {
    let is_borrowed = ty.kind.is_borrowed();
    let code = match value {
        Literal::Null => {
            let held = if is_borrowed { Form::Borrowed } else { Form::Value }
                .rust(&ty.kind.clone().required());
            quote!(None::<#held>)
        }
        Literal::Bool(truth) => quote!(#truth),
        Literal::Integer(number) => {
            let (digits, rust) = (Token::i128_unsuffixed(*number), ty.kind.rust());
            quote!(::core::convert::identity::<#rust>(#digits))
        }
        Literal::Decimal(digits, scale) => {
            quote!(const { __rt::decimal(#digits, #scale) })
        }
        Literal::Double(number) => quote!(#number),
        Literal::Text(text) => quote!(#text),
        Literal::Millis(count) | Literal::Months(count) => quote!(#count),
    };
    Value {
        code: quote!((#code)),
        ty: ty.kind.clone().nullable_if(*value == Literal::Null),
        is_borrowed,
    }
}
