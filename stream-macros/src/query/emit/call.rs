//! Passing values to Rust code, and skipping the call where one is NULL.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::place::{Value, checked, from_rust, map, to_rust};
use crate::query::plan::{Callee, Expr, Passing};
use crate::query::types::{Kind, Type};

/// A value that is evaluated into a local, from which a call takes it.
pub(super) struct Argument {
    value: Value,
    /// Whether the call takes an `Option`, and so is made even for NULL.
    takes_null: bool,
    /// `None` for a function of the runtime.
    passing: Option<Passing>,
}

impl Argument {
    pub(super) fn lent(value: Value) -> Self {
        Self { value, takes_null: false, passing: None }
    }

    fn passed(mut value: Value, (parameter, passing): &(Type, Passing), text: &str) -> Self {
        // `&String` is not `&str`.
        if *passing == Passing::Owned
            || (*passing == Passing::Reference && value.ty.kind == Kind::Text)
        {
            value = value.into_owned();
        }
        if matches!(passing, Passing::Owned | Passing::Reference) {
            value.code = to_rust(value.code, &value.ty, text);
        }
        Self {
            value: value.nullable_if(parameter.nullable),
            takes_null: parameter.nullable,
            passing: Some(*passing),
        }
    }

    fn can_skip(&self) -> bool {
        self.value.ty.nullable && !self.takes_null
    }

    fn take_from(&self, local: &TokenStream) -> TokenStream {
        match self.passing {
            None => self.value.lend(local),
            Some(Passing::Slice) if self.takes_null => {
                map(quote!(&#local), true, |held| quote!(&#held[..]))
            }
            Some(Passing::Slice) => quote!((&#local[..])),
            Some(Passing::Reference) if !self.value.is_borrowed && self.takes_null => {
                quote!(#local.as_ref())
            }
            Some(Passing::Reference) if !self.value.is_borrowed => quote!((&#local)),
            Some(Passing::Reference | Passing::Owned | Passing::Ignored) => local.clone(),
        }
    }
}

/// `body`, which is of type `ty`, or NULL if an argument rules the call out.
pub(super) fn unless_null(
    arguments: &[Argument],
    ty: &Type,
    body: impl FnOnce(&[TokenStream]) -> TokenStream,
) -> Value {
    let locals = (0..arguments.len())
        .map(|place| format_ident!("__argument{place}"))
        .map(|local| quote!(#local));
    let (patterns, taken): (Vec<_>, Vec<_>) = (arguments.iter().zip(locals))
        .map(|(argument, local)| {
            (
                if argument.can_skip() { quote!(Some(#local)) } else { local.clone() },
                argument.take_from(&local),
            )
        })
        .unzip();
    let can_skip = arguments.iter().any(Argument::can_skip);
    let Value { code, ty, .. } = Value::owned(body(&taken), ty).nullable_if(can_skip);
    let (values, otherwise) = (
        arguments.iter().map(|argument| &argument.value.code),
        can_skip.then(|| quote!(_ => None)),
    );
    Value::owned(quote!(match (#(#values,)*) { (#(#patterns,)*) => #code, #otherwise }), &ty)
}

/// Like [`unless_null`], with the arguments as `callee` takes them.
pub(super) fn invoke(
    callee: &Callee,
    values: Vec<Value>,
    ty: &Type,
    text: &str,
    body: impl FnOnce(&[TokenStream]) -> TokenStream,
) -> Value {
    let pairs = values.into_iter().zip(&callee.parameters);
    let arguments: Vec<Argument> =
        pairs.map(|(value, parameter)| Argument::passed(value, parameter, text)).collect();
    unless_null(&arguments, ty, |taken| {
        let used = taken
            .iter()
            .zip(&arguments)
            .filter(|(_, argument)| argument.passing != Some(Passing::Ignored));
        body(&used.map(|(code, _)| code.clone()).collect::<Vec<_>>())
    })
}

/// What a `#[function]` returns for these arguments.
pub(super) fn returned(callee: &Callee, arguments: &[TokenStream], text: &str) -> TokenStream {
    let path = &callee.path;
    let call = quote!(#path(#(#arguments),*));
    if callee.fails { checked(&quote!(#call.map_err(__rt::Error::user)), text) } else { call }
}

/// A call of a scalar `#[function]`.
pub(super) fn function(callee: &Callee, values: Vec<Value>, expr: &Expr) -> Value {
    let (output, is_reference) = &callee.outputs[0];
    invoke(callee, values, output, &expr.text, |arguments| {
        // The result may borrow from an argument, so it is made owned while that lives.
        let result = from_rust(quote!(__result), output, *is_reference);
        let call = returned(callee, arguments, &expr.text);
        quote!({ let __result = #call; #result })
    })
}

/// The rows of a table function. They may borrow, so `hold` puts each argument in a local first.
pub(super) fn table_function(
    callee: &Callee,
    values: Vec<Value>,
    text: &str,
    mut hold: impl FnMut(Value) -> TokenStream,
) -> TokenStream {
    let (mut patterns, mut locals, mut taken) = (Vec::new(), Vec::new(), Vec::new());
    for (place, (value, parameter)) in values.into_iter().zip(&callee.parameters).enumerate() {
        let argument = Argument::passed(value, parameter, text);
        let (local, bound) = (hold(argument.value.clone()), format_ident!("__argument{place}"));
        let stays = parameter.1 != Passing::Owned && !argument.value.is_borrowed;
        let (pattern, inner) = if stays {
            (quote!(ref #bound), quote!((*#bound)))
        } else {
            (quote!(#bound), quote!(#bound))
        };
        if argument.can_skip() {
            patterns.push(quote!(Some(#pattern)));
            locals.push(local);
            taken.push(argument.take_from(&inner));
        } else {
            taken.push(argument.take_from(&local));
        }
    }
    let call = returned(callee, &taken, text);
    if patterns.is_empty() {
        return call;
    }
    let guard = |call, (pattern, local)| quote!(match #local { #pattern => #call, None => None });
    let call = patterns.iter().zip(&locals).fold(quote!(Some(#call)), guard);
    quote!((#call).into_iter().flatten())
}
