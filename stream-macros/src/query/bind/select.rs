//! `SELECT`, clause by clause in the order that they take effect.

use super::coerce::amount;
use super::grouping::{Grouping, not_grouped};
use super::over::sort_key;
use super::scope::{self, Field, Scope};
use super::{Binder, Relation};
use crate::query::ast::{self, ExprKind, Item, Literal, Name, Select};
use crate::query::diagnostic::{Location, Result};
use crate::query::plan::{Aggregate, Amount, Column, Expr, Operator, Plan, Rank, RankStrategy};
use crate::query::types::BIGINT;

/// The columns of the result so far, each with its name.
type Outputs = Vec<(String, Expr)>;

impl Binder<'_> {
    pub(super) fn select(&mut self, select: &Select) -> Result<Relation> {
        let mut input = match &select.from {
            Some(table) => self.table(table)?,
            None => Relation { plan: Plan::unit(select.at), fields: Vec::new() },
        };
        for condition in &select.filters {
            self.filter(condition, &mut input.scope("WHERE"))?;
        }
        let grouping = self.group(select, &mut input)?;
        let mut scope = Scope { grouping: grouping.as_ref(), ..input.scope("HAVING") };
        if let Some(condition) = &select.having {
            self.filter(condition, &mut scope)?;
        }
        let mut scope = Scope { clause: "SELECT", windows: Some(&select.windows), ..scope };
        let mut outputs = Outputs::new();
        for item in &select.items {
            self.item(item, &mut outputs, &mut scope, select.at)?;
        }
        if outputs.is_empty() {
            return select.at.fail("the result has no columns");
        }
        let mut fields = Vec::new();
        for (name, value) in &outputs {
            fields.push(Field::new(name, self.column_for(scope.plan, value.clone(), Some(name))?));
        }
        let mut scope = Scope { clause: "QUALIFY", aliases: &fields, ..scope };
        if let Some(condition) = &select.qualify {
            self.filter(condition, &mut scope)?;
        }
        scope.clause = "ORDER BY";
        let mut order = Vec::new();
        for key in &select.order_by {
            order.push(sort_key(
                key,
                self.sort_column(&key.value, &outputs, select.distinct, &mut scope)?,
            ));
        }
        let mut result = Relation { plan: input.plan, fields };
        if select.distinct {
            result.distinct(select.at);
        }
        let mut count = |written: &Option<ast::Expr>, clause| {
            written
                .as_ref()
                .map(|count| amount(&self.constant(count, clause)?, &BIGINT, clause, count.at))
                .transpose()
        };
        let (offset, limit) = (count(&select.offset, "OFFSET")?, count(&select.limit, "LIMIT")?);
        let written = select
            .order_by
            .iter()
            .map(|key| &key.value)
            .chain(&select.limit)
            .chain(&select.offset)
            .next();
        if let Some(written) = written {
            let offset = offset.unwrap_or(Amount::Fixed(0));
            let rank = Rank {
                partition: Vec::new(),
                order,
                number: None,
                offset,
                limit,
                strategy: RankStrategy::TopN,
            };
            result.plan.wrap(Operator::Rank(rank), written.at);
        }
        Ok(result)
    }

    fn sort_column(
        &mut self,
        key: &ast::Expr,
        outputs: &Outputs,
        distinct: bool,
        scope: &mut Scope<'_>,
    ) -> Result<Column> {
        let selected = scope.aliases;
        if let ExprKind::Literal(Literal::Integer(place)) = key.kind {
            let field = usize::try_from(place - 1).ok().and_then(|place| selected.get(place));
            let fault = || key.at.mistake(format!("the result has no column number {place}"));
            return field.map(|field| field.column.clone()).ok_or_else(fault);
        }
        let value = self.expression(key, scope)?;
        let is_it = |((_, output), field): &(&(String, Expr), &Field)| {
            *output == value || Expr::column(&field.column) == value
        };
        match outputs.iter().zip(selected).find(is_it) {
            Some((_, field)) => Ok(field.column.clone()),
            None if distinct => key
                .at
                .fail(format!("with DISTINCT, `{}` must be selected to be sorted by", key.text)),
            None => self.column_for(scope.plan, value, None),
        }
    }

    fn item(
        &mut self,
        item: &Item,
        outputs: &mut Outputs,
        scope: &mut Scope<'_>,
        at: Location,
    ) -> Result<()> {
        let place_of = |outputs: &Outputs, name: &Name| {
            let place = outputs.iter().position(|(known, _)| *known == name.text);
            place.ok_or_else(|| {
                name.at.unknown("column", &name.text, outputs.iter().map(|(known, _)| known))
            })
        };
        match item {
            Item::All(table) => self.all_columns(table.as_ref(), outputs, scope, at)?,
            Item::Value(value, alias) | Item::Add(value, alias) | Item::Replace(value, alias) => {
                let name = alias
                    .clone()
                    .unwrap_or_else(|| Name::new(default_name(value, outputs.len()), value.at));
                let bound = self.expression(value, scope)?;
                match (item, place_of(outputs, &name)) {
                    (Item::Add(..), Ok(_)) => {
                        return name.at.fail(format!(
                            "the column `{}` exists already; use `add_or_replace_columns` to replace it",
                            name.text
                        ));
                    }
                    (Item::Replace(..), Ok(place)) => outputs[place].1 = bound,
                    _ => outputs.push((name.text, bound)),
                }
            }
            Item::Spread(value) => {
                let bound = self.expression(value, scope)?;
                let whole = Expr::column(&self.column_for(scope.plan, bound, None)?);
                let alone = || vec![(default_name(value, outputs.len()), whole.clone())];
                let fields = self.fields_of(&whole, value.at)?.unwrap_or_else(alone);
                outputs.extend(fields);
            }
            Item::Drop(name) => drop(outputs.remove(place_of(outputs, name)?)),
            Item::Rename(old, new) => {
                let place = place_of(outputs, old)?;
                if place_of(outputs, new).is_ok_and(|other| other != place) {
                    return new.at.fail(format!("the column `{}` exists already", new.text));
                }
                outputs[place].0.clone_from(&new.text);
            }
            Item::RenameAll(names) => {
                if let Some(extra) = names.get(outputs.len()) {
                    return extra.at.fail(format!("the table has only {} columns", outputs.len()));
                }
                outputs.iter_mut().zip(names).for_each(|((old, _), new)| old.clone_from(&new.text));
            }
        }
        Ok(())
    }

    fn all_columns(
        &mut self,
        table: Option<&Name>,
        outputs: &mut Outputs,
        scope: &mut Scope<'_>,
        at: Location,
    ) -> Result<()> {
        if let Some(name) =
            table.filter(|table| !scope.fields.iter().any(|field| field.is_in(table)))
        {
            if scope::find(scope.fields, std::slice::from_ref(name))?.is_some() {
                return self.item(
                    &Item::Spread(ast::Expr::column(name.clone())),
                    outputs,
                    scope,
                    at,
                );
            }
            return Err(name.at.unknown("table", &name.text, scope::tables(scope.fields)));
        }
        for field in scope
            .fields
            .iter()
            .filter(|field| table.map_or(!field.is_hidden, |table| field.is_in(table)))
        {
            let grouped = scope
                .grouping
                .map_or(Some(field.clone()), |grouping: &Grouping<'_>| grouping.key_for(field));
            let Some(field) = grouped else { return not_grouped(&field.name, at) };
            outputs.push((field.name.clone(), Expr::column(&field.column).quoted_as(&field.name)));
        }
        Ok(())
    }
}

impl Relation {
    pub(super) fn distinct(&mut self, at: Location) {
        let mut seen = std::collections::BTreeSet::new();
        let keys = self.columns().into_iter().filter(|column| seen.insert(column.id)).collect();
        self.plan.wrap(Operator::Aggregate(Aggregate::new(keys, "DISTINCT")), at);
    }
}

fn default_name(value: &ast::Expr, place: usize) -> String {
    let last = if let ExprKind::Path(path) = &value.kind { path.last() } else { None };
    last.map_or_else(|| format!("expr_{place}"), |name| name.text.clone())
}
