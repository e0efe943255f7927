//! Calls of the user's `#[function]`s and `#[aggregate]`s.

use std::rc::Rc;

use quote::quote;
use syn::parse_quote;
use syn::visit_mut::VisitMut;

use super::coerce::assign_to_rust;
use super::{Binder, builtins};
use crate::description::{Description, Parameter, Question};
use crate::paths::Member;
use crate::query::ast::Name;
use crate::query::diagnostic::{Location, Result};
use crate::query::plan::{AggregateFunction, Callee, Expr, Op, Passing};
use crate::query::types::{Type, is_reference, referent, ungrouped, well_known_name};
use crate::suggest::nearest;

impl<'a> Binder<'a> {
    /// The Rust item that a name of no built-in function refers to.
    pub(super) fn user_item(&self, name: &Name) -> Result<(syn::Path, &'a Description)> {
        // Rust's functions and types are not written in capitals, so those meant a built-in one.
        // Any other name may be in scope, which only rustc knows.
        if name.text == name.upper() {
            if builtins::is_unsupported(&name.text) {
                return name.at.unsupported(format!("the function {}", name.text));
            }
            if nearest(&name.text, builtins::all_names()).is_some() {
                return Err(name.at.unknown("function", &name.text, builtins::all_names()));
            }
        }
        let Ok(mut ident) = syn::parse_str::<syn::Ident>(&name.text) else {
            return Err(name.at.unknown("function", &name.text, builtins::all_names()));
        };
        ident.set_span(self.source.span(name.at));
        let question = Question { item: ident.clone().into(), advice: if_unknown(name) };
        Ok((ident.into(), self.catalog.describe(question)?))
    }

    pub(super) fn user_function(
        &self,
        name: &Name,
        arguments: Vec<Expr>,
        places: &[Location],
    ) -> Result<Expr> {
        let (callee, arguments) = self.function_call(name, arguments, places, false)?;
        let skipped = arguments
            .iter()
            .zip(&callee.parameters)
            .any(|(value, (ty, _))| value.ty.nullable && !ty.nullable);
        let (output, _) = &callee.outputs[0];
        let ty = output.kind.clone().nullable_if(output.nullable || skipped);
        Ok(Expr::new(Op::User(callee), arguments, ty))
    }

    pub(super) fn function_call(
        &self,
        name: &Name,
        arguments: Vec<Expr>,
        places: &[Location],
        as_table: bool,
    ) -> Result<(Rc<Callee>, Vec<Expr>)> {
        let (path, description) = self.user_item(name)?;
        let text = &name.text;
        let Description::Function { parameters, output, is_table, is_fallible } = description
        else {
            return name.at.fail(format!("`{text}` is not a `#[function]`"));
        };
        match (is_table, as_table) {
            (true, false) => {
                return name.at.fail(format!(
                    "`{text}` returns rows; join it with `LATERAL TABLE({text}(...))`"
                ));
            }
            (false, true) => {
                return name
                    .at
                    .fail(format!("`{text}` returns one value, not an iterator of rows"));
            }
            _ => {}
        }
        let mut callee = callee(path, parameters, output, as_table);
        callee.fails = *is_fallible;
        let arguments = pass(name, &callee, parameters, arguments, places)?;
        Ok((Rc::new(callee), arguments))
    }

    pub(super) fn user_aggregate(
        &self,
        name: &Name,
        arguments: Vec<Expr>,
        places: &[Location],
    ) -> Result<(AggregateFunction, Vec<Expr>)> {
        let (mut path, description) = self.user_item(name)?;
        let Description::Aggregate { parameters, output, retracts, merges } = description else {
            return name.at.fail(format!("`{}` is not an aggregate", name.text));
        };
        let mut generics = Generics::infer(parameters, &arguments);
        let (mut parameters, mut output) = (parameters.clone(), output.clone());
        parameters.iter_mut().for_each(|parameter| generics.visit_type_mut(&mut parameter.ty));
        generics.visit_type_mut(&mut output);
        if let types @ [_, ..] = &generics.0[..] {
            path = parse_quote!(#path::<#(#types),*>);
        }
        let callee = Rc::new(callee(path, &parameters, &output, false));
        let arguments = pass(name, &callee, &parameters, arguments, places)?;
        let (name, retracts, merges) = (name.text.clone(), *retracts, *merges);
        Ok((AggregateFunction { name, callee, retracts, merges, is_ordered: false }, arguments))
    }
}

/// What to say if no item has the name.
fn if_unknown(name: &Name) -> String {
    const OWN: &str = "One of your own needs `#[function]` or `#[aggregate]`, and to be in scope";
    let text = &name.text;
    if builtins::is_unsupported(&name.upper()) {
        return format!("the function {} is not supported. {OWN}", name.upper());
    }
    match nearest(text, builtins::all_names()) {
        Some(near) => format!("unknown function `{text}`; did you mean `{near}`? {OWN}"),
        None => format!("unknown function `{text}`. {OWN}"),
    }
}

fn callee(
    path: syn::Path,
    parameters: &[Parameter],
    output: &syn::Type,
    spreads_tuple: bool,
) -> Callee {
    let (core, table) = (Member::Core.path(), Member::Table.path());
    // The item's hidden traits name each type without its `Option` and its reference.
    let typed = |written: &syn::Type, bare: proc_macro2::TokenStream| {
        let whole = if option_item(written).is_some() {
            quote!(::core::option::Option<#bare>)
        } else {
            bare
        };
        Type::of(written, &parse_quote!(#whole))
    };
    let parameters = parameters.iter().enumerate().map(|(index, Parameter { ty, .. })| {
        let bare = referent(option_item(ty).unwrap_or(ty));
        let is_slice = matches!(bare, syn::Type::Slice(_))
            || well_known_name(bare).is_some_and(|(name, _)| name == "str");
        let passing = match is_reference(ty) {
            true if is_slice => Passing::Slice,
            true => Passing::Reference,
            false => Passing::Owned,
        };
        (typed(ty, quote!(<#path as #core::__private::Parameter<#index>>::Type)), passing)
    });
    let returned = quote!(<#path as #core::__private::Returns>::Type);
    let outputs = match ungrouped(output) {
        syn::Type::Tuple(tuple) if spreads_tuple && tuple.elems.len() > 1 => {
            let member = |(index, ty): (usize, &syn::Type)| {
                (
                    Type::of(
                        ty,
                        &parse_quote!(<#returned as #table::__private::Member<#index>>::Type),
                    ),
                    is_reference(ty),
                )
            };
            tuple.elems.iter().enumerate().map(member).collect()
        }
        _ => vec![(typed(output, returned), is_reference(output))],
    };
    Callee { parameters: parameters.collect(), path, outputs, fails: false }
}

fn option_item(ty: &syn::Type) -> Option<&syn::Type> {
    well_known_name(ty).filter(|(name, _)| name == "Option")?.1.first().copied()
}

fn pass(
    name: &Name,
    callee: &Callee,
    declared: &[Parameter],
    arguments: Vec<Expr>,
    places: &[Location],
) -> Result<Vec<Expr>> {
    let (function, given) = (&name.text, arguments.len());
    if given != declared.len() {
        let names: Vec<String> =
            declared.iter().map(|parameter| parameter.name.to_string()).collect();
        return name.at.fail(format!(
            "`{function}` takes ({}), but is given {given} arguments",
            names.join(", ")
        ));
    }
    let pass = |(index, value): (usize, Expr)| {
        let what = format!("`{}` of `{function}`", declared[index].name);
        assign_to_rust(value, &callee.parameters[index].0.kind, &what, places[index])
    };
    arguments.into_iter().enumerate().map(pass).collect()
}

/// The types that a generic aggregate's `__T0`, `__T1` and so on stand for in one call.
struct Generics(Vec<syn::Type>);

impl Generics {
    fn infer(parameters: &[Parameter], arguments: &[Expr]) -> Self {
        let of = |index: usize| {
            let mut pairs = parameters.iter().zip(arguments);
            let (_, value) = pairs.find(|(Parameter { ty, .. }, _)| {
                Self::index(referent(option_item(ty).unwrap_or(ty))) == Some(index)
            })?;
            syn::parse2(value.ty.kind.rust()).ok()
        };
        Self((0..).map_while(of).collect())
    }

    fn index(ty: &syn::Type) -> Option<usize> {
        well_known_name(ty)?.0.strip_prefix("__T")?.parse().ok()
    }
}

impl VisitMut for Generics {
    fn visit_type_mut(&mut self, ty: &mut syn::Type) {
        match Self::index(ty).and_then(|index| self.0.get(index)) {
            Some(actual) => ty.clone_from(actual),
            None => syn::visit_mut::visit_type_mut(self, ty),
        }
    }
}
