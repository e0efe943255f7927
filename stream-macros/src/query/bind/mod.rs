//! Gives names their meaning and expressions their types, and so makes a query into a plan.

mod aggregates;
mod builtins;
mod coerce;
mod expr;
mod from;
mod grouping;
mod operators;
mod over;
mod recognize;
mod scope;
mod select;
mod sets;
mod subquery;
mod time;
mod user;
mod window;

use std::rc::Rc;

pub(super) use self::coerce::assign_to_rust;
use self::scope::Field;
pub(super) use self::scope::Relation;
use super::ast::{Alias, Query};
use super::catalog::Catalog;
use super::declaration::Declaration;
use super::diagnostic::{Location, MAX_DEPTH, Result, Source};
use super::plan::{Column, ColumnId, Expr, Operator, Plan};
use super::types::Type;

/// A view is planned anew at each use, so a short query can ask for a huge plan.
const MAX_STEPS: usize = 1000;

pub(super) struct Binder<'a> {
    declaration: &'a Declaration,
    catalog: &'a Catalog,
    source: &'a Source,
    /// Whether a parameter can be written without its colon, as in the Table API.
    bare_parameters: bool,
    /// The views in scope. Each sees those before it.
    views: Vec<Rc<(Alias, Query)>>,
    /// The columns of the queries around this one, innermost last.
    outer: Vec<Vec<Field>>,
    columns: usize,
    steps: usize,
    depth: usize,
}

impl<'a> Binder<'a> {
    pub(super) fn new(
        declaration: &'a Declaration,
        catalog: &'a Catalog,
        source: &'a Source,
        bare_parameters: bool,
    ) -> Self {
        let (views, outer) = (Vec::new(), Vec::new());
        Self {
            declaration,
            catalog,
            source,
            bare_parameters,
            views,
            outer,
            columns: 0,
            steps: 0,
            depth: 0,
        }
    }

    pub(super) fn query(&mut self, query: &Query) -> Result<Relation> {
        self.count_step(query.at())?;
        self.depth += 1;
        if self.depth > 2 * MAX_DEPTH {
            return query.at().too_deep();
        }
        let relation = match query {
            Query::Select(select) => self.select(select),
            Query::Values(rows, at) => self.values(rows, *at),
            Query::Set { operator, all, sides, at } => {
                self.set_operation(*operator, *all, sides, *at)
            }
            Query::With { views, body } => {
                let before = self.views.len();
                self.views.extend(views.iter().cloned().map(Rc::new));
                let relation = self.query(body);
                self.views.truncate(before);
                relation
            }
        };
        self.depth -= 1;
        relation
    }

    fn count_step(&mut self, at: Location) -> Result<()> {
        self.steps += 1;
        if self.steps > MAX_STEPS {
            return at
                .fail(format!("the query has more than {MAX_STEPS} steps; split it into several"));
        }
        Ok(())
    }

    fn new_column(&mut self, name: &str, ty: Type) -> Column {
        self.columns += 1;
        Column { id: ColumnId(self.columns), name: name.into(), ty }
    }

    /// The column of `plan` that holds `value`, which is added under `name` if there is none.
    fn column_for(&mut self, plan: &mut Plan, value: Expr, name: Option<&str>) -> Result<Column> {
        if let Some(column) = value.as_column() {
            return Ok(column);
        }
        self.count_step(plan.at)?;
        let column = self.new_column(name.unwrap_or(&value.text), value.ty.clone());
        plan.wrap(Operator::Compute(column.clone(), value), plan.at);
        Ok(column)
    }
}
