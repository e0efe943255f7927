//! The function and the row type that `table_query!` declares.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::ext::IdentExt;

use crate::description::Description;
use crate::paths::{self, Member};
use crate::query::declaration::{Declaration, Parameter, Returns, Role, Row};
use crate::query::output::Output;
use crate::query::plan::Plan;

/// The error of a query that has a mistake, and its declarations, so that their uses do not add to the errors.
pub(in crate::query) fn stub(
    declaration: &Declaration,
    output: Option<&Output>,
    error: syn::Error,
) -> TokenStream {
    let (error, table) = (error.into_compile_error(), Member::Table.path());
    if let (Row::Declared(_), None) = (&declaration.returns.row, output) {
        // Of a type that depends on a constant that is an error, rustc says no more, whatever is done with it.
        let unknown = quote!(<() as #table::__private::Member<{ #error }>>::Type);
        return stub_of_unknown_rows(declaration, &unknown);
    }
    let declared = declare(declaration, output, "", &quote!(::core::unreachable!()));
    quote!(#error #declared)
}

/// The declarations of a query whose columns are not known. `unknown` is a type that is an error.
pub(in crate::query) fn stub_of_unknown_rows(
    declaration: &Declaration,
    unknown: &impl ToTokens,
) -> TokenStream {
    let mut code = declare(declaration, None, "", &quote!(::core::unreachable!()));
    if let Declaration { visibility, returns: Returns { row: Row::Declared(row), .. }, .. } =
        declaration
    {
        code.extend([
            quote!(#visibility type #row = #unknown;),
            Description::Failed.publish(row, visibility),
        ]);
    }
    code
}

pub(super) fn row_type(declaration: &Declaration) -> TokenStream {
    match &declaration.returns.row {
        Row::Declared(name) => quote!(#name),
        Row::Existing(path) => quote!(#path),
    }
}

pub(super) fn declare(
    declaration: &Declaration,
    output: Option<&Output>,
    explained: &str,
    body: &TokenStream,
) -> TokenStream {
    let Declaration { attributes, visibility, name, returns, .. } = declaration;
    let (core, table, row) = (Member::Core.path(), Member::Table.path(), row_type(declaration));
    let parameters = declaration.parameters.iter().map(|Parameter { name, ty, role }| match role {
        Role::Stream(row) => {
            quote!(#name: #core::stream::Stream<#row, impl #core::stream::Chain<#row>>)
        }
        _ => quote!(#name: #ty),
    });
    let container =
        if returns.is_table() { quote!(#table::Table) } else { quote!(#core::stream::Stream) };
    let row_struct = match (&returns.row, output) {
        (Row::Declared(_), Some(output)) => row_struct(declaration, output, explained),
        _ => TokenStream::new(),
    };
    let attributes = attributes.iter().filter(|attribute| !is_for_row(attribute, &returns.row));
    // The signature names these only to the macro, and their imports would seem unused.
    let mentioned =
        declaration.parameters.iter().filter(|parameter| matches!(parameter.role, Role::Stream(_)));
    let (mentioned, returned) = (mentioned.map(|parameter| &parameter.ty), &returns.path);
    quote! {
        #row_struct
        #(#attributes)*
        #[allow(unused, unreachable_code, unreachable_patterns, non_local_definitions)]
        #[allow(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
        #visibility fn #name(#(#parameters),*) -> #container<#row> {
            use ::core::option::Option::{None, Some};
            use ::core::result::Result::Ok;
            use #table::__private as __rt;
            type __Written = (#returned<#row>, #(#mentioned,)*);
            #body
        }
    }
}

/// A `derive` on the function is meant for the row type that it declares.
fn is_for_row(attribute: &syn::Attribute, row: &Row) -> bool {
    matches!(row, Row::Declared(_)) && attribute.path().is_ident("derive")
}

fn row_struct(declaration: &Declaration, output: &Output, explained: &str) -> TokenStream {
    let (macros, table, serde) =
        (Member::Macros.path(), Member::Table.path(), paths::derive_serde());
    let (visibility, row, schema) =
        (&declaration.visibility, row_type(declaration), schema(output));
    let conditions: Vec<_> = declaration
        .attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("cfg"))
        .collect();
    let fields = output.fields.iter().enumerate().map(|(index, field)| {
        let (name, ident, ty) = (&field.name, &field.ident, field.rust());
        let doc = format!("The column `{name}`, of type `{}`.", field.ty);
        let time = (output.time == Some(index)).then(|| quote!(#[event(time)]));
        let renamed = (ident.unraw() != name).then(|| quote!(#[serde(rename = #name)]));
        quote!(#[doc = #doc] #time #renamed pub #ident: #ty)
    });
    let derives = declaration
        .attributes
        .iter()
        .filter(|attribute| is_for_row(attribute, &declaration.returns.row));
    let doc = format!("A row of the query `{}`.", declaration.name.unraw());
    quote! {
        #(#conditions)*
        #[doc = #doc]
        #[derive(#macros::Event, ::core::clone::Clone, ::core::fmt::Debug)]
        #(#derives)*
        #serde
        #[allow(non_snake_case, clippy::struct_excessive_bools, clippy::struct_field_names)]
        #visibility struct #row { #(#fields),* }

        #(#conditions)*
        #[allow(dead_code)]
        impl #row {
            /// The names and SQL types of the columns.
            pub const SCHEMA: #table::Schema = #schema;
            /// The optimised plan of the query: what `EXPLAIN` would show.
            pub const PLAN: &'static str = #explained;
        }
    }
}

fn schema(output: &Output) -> TokenStream {
    let table = Member::Table.path();
    let columns = output.fields.iter().enumerate().map(|(index, field)| {
        let (name, ty) = (&field.name, field.ty.to_string());
        let is_time = output.time == Some(index);
        quote!((#name, #ty, #is_time))
    });
    let key = output.key.as_ref().map_or(quote!(None), |key| quote!(Some(&[#(#key),*])));
    quote!(#table::Schema::new(&[#(#columns),*], ::core::option::Option::#key))
}

/// The `Table` whose changes are `changes`.
pub(super) fn table(
    changes: &TokenStream,
    plan: &Plan,
    output: &Output,
    explained: &str,
) -> TokenStream {
    let (schema, properties) = (schema(output), &plan.properties);
    let upserts = match &properties.key {
        _ if properties.updates.is_none() => quote!(Paired),
        Some(key) if output.key.is_some() && key.is_paired => quote!(Paired),
        Some(_) if output.key.is_some() => quote!(Unpaired),
        _ => quote!(NoKey),
    };
    quote!(__rt::table(#changes, const { #schema }, #explained, __rt::Upserts::#upserts))
}
