//! Goes through a script's statements, and gathers the body of its function.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::connectors::Feature;
use super::options::Options;
use super::syntax::{Setting, Statement};
use super::table::Table;
use crate::paths::Member;
use crate::query::ast::{self, Alias, Name, Query, Select};
use crate::query::catalog::Catalog;
use crate::query::declaration::{Declaration, Role};
use crate::query::diagnostic::{Result, Source};

pub(super) struct Job<'a> {
    pub(super) declaration: &'a Declaration,
    pub(super) catalog: &'a Catalog,
    pub(super) source: &'a Source,
    /// The value parameters that queries name.
    pub(super) mentioned: Vec<&'a str>,
    env: &'a syn::Ident,
    pub(super) tables: Vec<Table>,
    /// The script's own views, and those that stand for tables.
    pub(super) views: Vec<(Alias, Query)>,
    /// The places in `tables` of those whose sources have been added.
    pub(super) read: Vec<usize>,
    /// The place of the table of each `INSERT` so far.
    pub(super) written: Vec<usize>,
    pub(super) features: Vec<Feature>,
    pub(super) is_batch: bool,
    pub(super) code: TokenStream,
}

impl<'a> Job<'a> {
    pub(super) fn new(
        declaration: &'a Declaration,
        catalog: &'a Catalog,
        source: &'a Source,
        mentioned: Vec<&'a str>,
    ) -> Result<Self> {
        let env = declaration.parameters.iter().find(|own| matches!(own.role, Role::Env));
        let env = env.ok_or_else(|| {
            syn::Error::new(declaration.name.span(), "a script needs the parameter `env: &Env`")
        })?;
        Ok(Self {
            declaration,
            catalog,
            source,
            mentioned,
            env: &env.name,
            tables: Vec::new(),
            views: Vec::new(),
            read: Vec::new(),
            written: Vec::new(),
            features: Vec::new(),
            is_batch: false,
            code: TokenStream::new(),
        })
    }

    pub(super) fn compile(mut self, statements: Vec<Statement>) -> Result<TokenStream> {
        for statement in statements {
            match statement {
                Statement::Table { table, if_absent } => {
                    if self.is_new(&table.name, if_absent)? {
                        let table =
                            Table::new(table, self.tables.len(), &self.declaration.parameters)?;
                        let view = table.view();
                        self.code.extend(table.declare());
                        self.tables.push(table);
                        view.map_or(Ok(()), |view| self.add_view(view))?;
                    }
                }
                Statement::View { alias, query, if_absent } => {
                    if self.is_new(&alias.name, if_absent)? {
                        self.add_view((alias, query))?;
                    }
                }
                Statement::Insert(insert) => self.insert(&insert)?,
                Statement::Set(setting) => self.set(setting)?,
            }
        }
        if self.written.is_empty() {
            let message = "the script does nothing: it has no INSERT INTO";
            return Err(syn::Error::new(self.declaration.name.span(), message).into());
        }
        Ok(self.finish())
    }

    fn is_new(&self, name: &Name, if_absent: bool) -> Result<bool> {
        let parameters = self.declaration.parameters.iter();
        let exists = self.tables.iter().any(|table| table.schema.name.text == name.text)
            || self.views.iter().any(|(view, _)| view.name.text == name.text)
            || parameters
                .filter(|own| own.row_type().is_some())
                .any(|own| own.sql_name() == name.text);
        if exists && !if_absent {
            return name.at.fail(format!("there is a table or view `{}` already", name.text));
        }
        Ok(!exists)
    }

    /// Its mistakes are found even if nothing reads it.
    fn add_view(&mut self, view: (Alias, Query)) -> Result<()> {
        let name = view.0.name.clone();
        self.views.push(view);
        let all = Select::all_of(ast::Table::Named(name.clone()), name.at);
        self.bind(&Query::Select(Box::new(all))).map(drop)
    }

    fn set(&mut self, setting: Setting) -> Result<()> {
        const MODE: &str = "execution.runtime-mode";
        let key = setting.key.clone();
        if key.text != MODE {
            return key.at.fail(format!(
                "only `{MODE}` can be SET; other settings belong to the `Env`, or to `#[state_ttl]` and `#[mini_batch]`"
            ));
        }
        let settings = [setting];
        self.is_batch = Options::new(&key, &settings, &[]).choice(MODE, &["streaming", "batch"])?
            == Some("batch");
        let is_batch = self.is_batch;
        self.code.extend(quote!(__script::require_mode(__env, #is_batch);));
        Ok(())
    }

    fn finish(self) -> TokenStream {
        let (connect, table, env) = (Member::Connect.path(), Member::Table.path(), self.env);
        let streams =
            self.declaration.parameters.iter().filter(|own| matches!(own.role, Role::Stream(_)));
        let (streams, code): (Vec<_>, _) = (streams.map(|own| &own.name).collect(), &self.code);
        let body = quote! {
            use ::core::option::Option::{None, Some};
            use ::core::result::Result::{Err, Ok};
            use #connect as __connect;
            use #connect::script as __script;
            use #table::__private as __rt;
            let __env: &__rt::Env = #env;
            #(let #streams = #streams.boxed();)*
            #code
        };
        // Only the crate of the connectors knows which of its features are on.
        let mut features = self.features;
        features.sort_by_key(|feature| feature.gate);
        features.dedup_by_key(|feature| feature.gate);
        features.iter().fold(body, |body, Feature { gate, at }| {
            let name = if *gate == "database" { "postgres` or `mysql" } else { gate };
            let message =
                format!("this needs the feature `{name}` of stream-dsl; add it in Cargo.toml");
            let error = self.source.error(*at, &message).into_compile_error();
            let gate = format_ident!("__if_{gate}");
            quote!(#connect::#gate! { { #body } else { #error } })
        })
    }
}
