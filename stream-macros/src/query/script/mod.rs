//! Flink SQL scripts: a function with no result, which reads and writes the tables that it creates.
//!
//! 1. [`lexer`] and [`syntax`] read the statements. The queries in them are left to [`sql`].
//! 2. [`connectors`] checks each table's [`options`], and writes the builders that they ask for.
//! 3. [`select`] compiles each `INSERT` as an ordinary query, in a function of its own.
//! 4. [`reading`] and [`writing`] join those functions to the connectors.

mod connectors;
mod cursor;
mod formats;
mod job;
mod lexer;
mod lookup;
mod options;
mod reading;
mod row;
mod select;
mod syntax;
mod table;
mod writing;

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;

use self::job::Job;
use super::catalog::Catalog;
use super::declaration::{Declaration, Parameter, Role};
use super::diagnostic::{Result, Source, Stop};
use super::sql;
use crate::paths::Member;

/// The expansion, if the input is a script.
pub(super) fn compile(catalog: &Catalog) -> Option<TokenStream> {
    let declaration = match declaration(&catalog.input)? {
        Ok(declaration) => declaration,
        Err(error) => return Some(error.into_compile_error()),
    };
    let (text, source) = match text(&declaration) {
        Ok(text) => text,
        Err(error) => return Some(declare(&declaration, &error.into_compile_error())),
    };
    let tokens = lexer::tokens(&text);
    if !tokens.iter().any(|token| token.is_word("CREATE") || token.is_word("INSERT")) {
        // It is a query that lacks its result type.
        return None;
    }
    // rustc quotes the lines under an error's span, so near a password that must be another.
    let source = lexer::without_secrets(&text, &tokens)
        .map_or(source, |masked| Source::Text(syn::LitStr::new(&masked, declaration.name.span())));
    let body = || -> Result<TokenStream> {
        let statements = syntax::statements(&text, &tokens)?;
        let mentioned = syntax::parameters_of_queries(&tokens, &statements);
        Job::new(&declaration, catalog, &source, mentioned)?.compile(statements)
    };
    let body = match body() {
        Ok(body) => body,
        Err(Stop::Needs(question)) => return Some(catalog.ask(&question)),
        Err(Stop::Mistake(at, message)) => source.error(at, &message).into_compile_error(),
        Err(Stop::Declaration(error)) => error.into_compile_error(),
    };
    Some(declare(&declaration, &body))
}

/// A function with no result type is read as a query's is, with a stand-in for that.
fn declaration(input: &TokenStream) -> Option<syn::Result<Declaration>> {
    let tokens: Vec<TokenTree> = input.clone().into_iter().collect();
    let [head @ .., TokenTree::Group(parameters), TokenTree::Group(body)] = &tokens[..] else {
        return None;
    };
    Some(syn::parse2(quote!(#(#head)* #parameters -> Stream<Nothing> #body)))
}

fn text(declaration: &Declaration) -> syn::Result<(String, Source)> {
    let body = declaration.body.clone();
    super::check_depth(body.clone(), 0)?;
    match syn::parse2::<syn::LitStr>(body.clone()) {
        Ok(literal) => Ok((literal.value(), Source::Text(literal))),
        Err(_) => sql::from_tokens(body),
    }
}

fn declare(declaration: &Declaration, body: &TokenStream) -> TokenStream {
    let Declaration { attributes, visibility, name, parameters, .. } = declaration;
    let core = Member::Core.path();
    // The signature names these only to the macro, and their imports would seem unused.
    let streams = parameters.iter().filter(|parameter| matches!(parameter.role, Role::Stream(_)));
    let mentioned = streams.map(|parameter| &parameter.ty);
    let parameters = parameters.iter().map(|Parameter { name, ty, role }| match role {
        Role::Stream(row) => {
            quote!(#name: #core::stream::Stream<#row, impl #core::stream::Chain<#row>>)
        }
        _ => quote!(#name: #ty),
    });
    quote! {
        #(#attributes)*
        #[allow(unused, non_snake_case, non_local_definitions)]
        #[allow(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
        #visibility fn #name(#(#parameters),*) {
            type __Written = (#(#mentioned,)*);
            #body
        }
    }
}
