//! Compiles one query of a script, as a function of the tables that it reads.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Ident;
use syn::ext::IdentExt;

use super::job::Job;
use super::row::{Field, RowType, is_alike};
use crate::paths::Member;
use crate::query::ast::Query;
use crate::query::bind::{Binder, Relation, assign_to_rust};
use crate::query::declaration::{Declaration, Parameter, Role};
use crate::query::diagnostic::{Location, Result};
use crate::query::emit;
use crate::query::output::{Output, OutputField};
use crate::query::plan::{self, Expr, Operator, Plan, Scan};

/// A parameter of a query's function, and what it is given.
pub(super) struct Argument {
    pub(super) parameter: TokenStream,
    pub(super) value: TokenStream,
}

/// Where a query's columns go.
pub(super) struct Target<'a> {
    /// The name of the function, which its operators have in plans and checkpoints.
    pub(super) name: Ident,
    pub(super) row: &'a RowType,
    /// The place in `row` of each column.
    pub(super) places: Vec<usize>,
    pub(super) at: Location,
}

pub(super) struct Selected {
    /// A stream of changes of the target's rows.
    pub(super) changes: TokenStream,
    /// What makes the result update, if anything does.
    pub(super) updates: Option<(Location, String)>,
    /// The places in the target's row of columns in which no two rows agree.
    pub(super) key: Option<Vec<usize>>,
}

impl Job<'_> {
    /// Binds `query` among all that the script has created so far.
    pub(super) fn bind(&self, query: &Query) -> Result<Relation> {
        let query = Query::With { views: self.views.clone(), body: Box::new(query.clone()) };
        let tables = self.tables.iter().map(|table| table.as_parameter(&table.scanned));
        self.bind_among(&query, tables.collect())
    }

    pub(super) fn bind_among(
        &self,
        query: &Query,
        mut parameters: Vec<TokenStream>,
    ) -> Result<Relation> {
        parameters.extend(self.declaration.parameters.iter().map(written));
        let declaration = self.function(&self.declaration.name, &parameters)?;
        let rows = self.tables.iter().flat_map(|table| {
            let time = table.time.as_ref().map(|time| &time.field);
            // The two are one type unless the time is computed. The first of a name counts.
            [table.scanned.describe(time), table.received.describe(None)]
        });
        Binder::new(&declaration, &self.catalog.with(rows), self.source, false).query(query)
    }

    fn function(&self, name: &Ident, parameters: &[TokenStream]) -> Result<Declaration> {
        let table = Member::Table.path();
        let function =
            syn::parse2(quote!(fn #name(#(#parameters),*) -> #table::Table<__Selected> {}))?;
        let Declaration { state_ttl, mini_batch, .. } = self.declaration;
        Ok(Declaration { state_ttl: state_ttl.clone(), mini_batch: mini_batch.clone(), ..function })
    }

    /// `tables` has the arguments for the script's own tables that `relation` reads.
    pub(super) fn select(
        &self,
        relation: Relation,
        mut tables: Vec<Argument>,
        target: &Target<'_>,
    ) -> Result<Selected> {
        let mut output = output(&relation, target)?;
        tables.extend(self.outer_arguments(&relation.plan));
        let plan = plan::optimise(relation.plan, &output.columns())?;
        output.settle(&plan.properties);
        let (parameters, values): (Vec<_>, Vec<_>) =
            tables.into_iter().map(|argument| (argument.parameter, argument.value)).unzip();
        let function = emit::query(&self.function(&target.name, &parameters)?, &plan, &output)?;
        let fields = output.fields.iter().map(|OutputField { ident, ty, .. }| {
            let ty = ty.rust();
            quote!(#ident: #ty)
        });
        let name = &target.name;
        // The arguments come first, since the function could hide a parameter of its name.
        let locals: Vec<_> =
            (0..values.len()).map(|place| format_ident!("__argument{place}")).collect();
        let changes = quote!({
            #(let #locals = #values;)*
            {
                struct __Selected { #(#fields),* }
                #function
                #name(#(#locals),*).to_changelog()
            }
        });
        let given: Vec<_> =
            output.fields.iter().map(|field| (field.ident.clone(), field.ty.clone())).collect();
        Ok(Selected {
            changes: target.row.conform(&changes, &given),
            updates: plan.properties.updates,
            key: output
                .key
                .map(|key| key.into_iter().map(|column| target.places[column]).collect()),
        })
    }

    /// The parameters of the script's function that `plan` may need.
    fn outer_arguments(&self, plan: &Plan) -> Vec<Argument> {
        let Declaration { parameters, state_ttl, mini_batch, .. } = self.declaration;
        let scans = scans(plan);
        let is_needed = |parameter: &&Parameter| {
            let name = parameter.sql_name();
            let amount = Some(plan::Amount::Parameter(name.clone()));
            let is_mentioned = self.mentioned.contains(&name.as_str());
            match parameter.role {
                Role::Env => true,
                Role::Value => is_mentioned || amount == *state_ttl || amount == *mini_batch,
                _ => scans.iter().any(|(scan, _)| scan.table == name),
            }
        };
        let argument = |parameter: &Parameter| {
            let name = &parameter.name;
            Argument {
                parameter: written(parameter),
                value: quote!(::core::clone::Clone::clone(&#name)),
            }
        };
        parameters.iter().filter(is_needed).map(argument).collect()
    }

    /// The place among the script's tables of the one that `scan` reads, unless it reads a parameter.
    pub(super) fn table_of(&self, scan: &Scan) -> Option<usize> {
        self.tables.iter().position(|table| table.parameter.unraw() == scan.table)
    }
}

fn written(Parameter { name, ty, role }: &Parameter) -> TokenStream {
    match role {
        Role::Lookup(_, key) => quote!(#[key(#(#key),*)] #name: #ty),
        _ => quote!(#name: #ty),
    }
}

pub(super) fn scans(plan: &Plan) -> Vec<(&Scan, Location)> {
    match &plan.operator {
        Operator::Scan(scan) => vec![(scan, plan.at)],
        _ => plan.inputs.iter().flat_map(scans).collect(),
    }
}

/// Matches the columns with the target's by place, as `INSERT` does.
fn output(relation: &Relation, Target { row, places, at, .. }: &Target<'_>) -> Result<Output> {
    let targets = places.iter().map(|&place| &row.fields[place]);
    if relation.fields.len() != places.len() {
        let names: Vec<&str> = targets.map(|field| field.name.text.as_str()).collect();
        let (table, names, given) = (&row.table, names.join("`, `"), relation.fields.len());
        let plural = if given == 1 { "" } else { "s" };
        return at
            .fail(format!("the query has {given} column{plural}, but `{table}` takes `{names}`"));
    }
    let mut fields = Vec::new();
    for (given, Field { name, ident, declared }) in relation.fields.iter().zip(targets) {
        let what = format!("the column `{}.{}`", row.table, name.text);
        let value = Expr::column(&given.column).quoted_as(&given.name);
        let kind = if is_alike(&value.ty.kind, &declared.ty.kind) {
            &given.column.ty.kind
        } else {
            &declared.ty.kind
        };
        let value = assign_to_rust(value, kind, &what, *at)?;
        let ty = kind.clone().nullable_if(value.ty.nullable);
        let (name, ident, column) = (name.text.clone(), ident.clone(), given.column.clone());
        fields.push(OutputField { name, ident, ty, column, value, shared_text: None });
    }
    Ok(Output { fields, time: None, key: None })
}
