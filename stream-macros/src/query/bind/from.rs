//! Tables, table functions and joins.

use std::rc::Rc;

use syn::ext::IdentExt;

use super::coerce::unify;
use super::scope::{self, Field, Scope};
use super::{Binder, Relation, operators};
use crate::description::Question;
use crate::query::ast::{self, Alias, Call, Constraint, ExprKind, JoinKind, Literal, Name, Table};
use crate::query::declaration::{Parameter, Role};
use crate::query::diagnostic::{Location, Result};
use crate::query::plan::{
    Comparison, Expr, Flatten, Generator, Join, JoinStrategy, Operator, Plan, Scan, ScanKind,
};
use crate::query::types::{INT, Kind, Type};

impl Binder<'_> {
    pub(super) fn table(&mut self, table: &Table) -> Result<Relation> {
        self.count_step(table.at())?;
        if let Some((call, alias)) = as_function(table) {
            let unit = Relation { plan: Plan::unit(call.name.at), fields: Vec::new() };
            return self.lateral(unit, call, alias, false);
        }
        match table {
            Table::Named(name) => self.named_table(name),
            Table::Derived(query) | Table::Lateral(query) => self.query(query),
            Table::Aliased(table, alias) => self.table(table)?.aliased(alias),
            Table::Join(join) => self.join(join),
            Table::Windowed(table, call) => {
                self.table(table).and_then(|input| self.windowed(input, call))
            }
            Table::Recognize(recognize) => self.recognize(recognize),
            Table::AsOf(..) | Table::Function(_) => {
                table.at().fail("FOR SYSTEM_TIME AS OF belongs on the right side of a JOIN")
            }
        }
    }

    fn named_table(&mut self, name: &Name) -> Result<Relation> {
        if let Some(place) = self.views.iter().rposition(|view| view.0.name.text == name.text) {
            let (view, later) = (Rc::clone(&self.views[place]), self.views.split_off(place));
            let relation = self.query(&view.1);
            self.views.extend(later);
            return relation?.aliased(&view.0);
        }
        let tables = self
            .declaration
            .parameters
            .iter()
            .filter_map(|parameter| Some((parameter, parameter.row_type()?)));
        let Some((parameter, row_type)) =
            tables.clone().find(|(table, _)| table.sql_name() == name.text)
        else {
            if self.declaration.parameters.iter().any(|value| value.sql_name() == name.text) {
                return name.at.fail(format!(
                    "the parameter `{}` is not a table; make it a `Stream<Row>` or a `Table<Row>`, by value",
                    name.text
                ));
            }
            let views = self.views.iter().map(|view| view.0.name.text.clone());
            return Err(name.at.unknown(
                "table",
                &name.text,
                tables.map(|(table, _)| table.sql_name()).chain(views),
            ));
        };
        Ok(self.scan(parameter, row_type, name.at)?.named(name))
    }

    fn scan(
        &mut self,
        parameter: &Parameter,
        row_type: &syn::Path,
        at: Location,
    ) -> Result<Relation> {
        let Some(described) = self.catalog.fields(Question::for_fields(row_type), row_type)? else {
            return Err(
                syn::Error::new_spanned(row_type, "the rows of a table need named fields").into()
            );
        };
        let column = |(field, ty): (syn::Ident, Type)| {
            (self.new_column(&field.unraw().to_string(), ty), field)
        };
        let columns: Vec<_> = described.list.into_iter().map(column).collect();
        let fields: Vec<Field> = columns.iter().map(|(column, _)| Field::of(column)).collect();
        let named = |name: &syn::Ident| {
            columns.iter().find(|(_, field)| field == name).map(|(column, _)| column)
        };
        let time = described
            .time
            .as_ref()
            .and_then(named)
            .filter(|time| time.ty == Kind::Timestamp.required());
        let kind = match &parameter.role {
            Role::Lookup(_, key) => {
                let missing = |name: &syn::Ident| {
                    syn::Error::new_spanned(name, format!("the table has no column `{name}`"))
                };
                let key = key.iter().map(|name| named(name).cloned().ok_or_else(|| missing(name)));
                ScanKind::Lookup { key: key.collect::<syn::Result<_>>()? }
            }
            Role::Table(_) => ScanKind::Table,
            _ => ScanKind::Stream,
        };
        let (table, time) = (parameter.sql_name(), time.map(|time| time.id));
        let scan = Scan { table, kind, row_type: row_type.clone(), columns, time };
        Ok(Relation { plan: Plan::new(Operator::Scan(scan), Vec::new(), at), fields })
    }

    /// Joins each row of `left` with the rows that a function makes of it.
    fn lateral(
        &mut self,
        mut left: Relation,
        call: &Call,
        alias: Option<&Alias>,
        outer: bool,
    ) -> Result<Relation> {
        let (name, at) = (&call.name, call.name.at);
        let mut arguments =
            self.expressions(&call.arguments, &mut left.scope("a table function"))?;
        let (generator, types): (_, Vec<Type>) = match (name.upper().as_str(), &arguments[..]) {
            ("UNNEST", [list]) if let Kind::Array(item) = &list.ty.kind => {
                (Generator::Unnest, vec![(**item).clone()])
            }
            ("UNNEST WITH ORDINALITY", [list]) if let Kind::Array(item) = &list.ty.kind => {
                (Generator::UnnestNumbered, vec![(**item).clone(), INT.required()])
            }
            ("UNNEST" | "UNNEST WITH ORDINALITY", _) => return at.fail("UNNEST takes one array"),
            _ => {
                let places: Vec<Location> =
                    call.arguments.iter().map(|argument| argument.at).collect();
                let callee;
                (callee, arguments) = self.function_call(name, arguments, &places, true)?;
                let types = callee.outputs.iter().map(|(ty, _)| ty.clone()).collect();
                (Generator::Function(callee), types)
            }
        };
        let column = |(place, ty): (usize, Type)| {
            self.new_column(&format!("f{place}"), if outer { ty.or_null() } else { ty })
        };
        let columns: Vec<_> = types.into_iter().enumerate().map(column).collect();
        let mut right =
            Relation { plan: left.plan, fields: columns.iter().map(Field::of).collect() };
        right.plan.wrap(Operator::Flatten(Flatten { generator, arguments, columns, outer }), at);
        // A struct is one column if the alias gives it one name, and otherwise a column for each field.
        if let [item] = &right.fields[..]
            && alias.is_none_or(|alias| alias.columns.len() != 1)
            && let Some(members) = self.fields_of(&Expr::column(&item.column), at)?
        {
            right.fields.clear();
            for (name, member) in members {
                right.fields.push(Field::new(
                    &name,
                    self.column_for(&mut right.plan, member, Some(&name))?,
                ));
            }
        }
        if let Some(alias) = alias {
            right = right.aliased(alias)?;
        }
        Ok(Relation { plan: right.plan, fields: [left.fields, right.fields].concat() })
    }

    fn lateral_join(
        &mut self,
        left: Relation,
        join: &ast::Join,
        call: &Call,
        alias: Option<&Alias>,
    ) -> Result<Relation> {
        let condition = match &join.constraint {
            Constraint::None
            | Constraint::On(ast::Expr { kind: ExprKind::Literal(Literal::Bool(true)), .. }) => {
                None
            }
            Constraint::On(condition) if join.kind == JoinKind::Inner => Some(condition),
            _ => return join.at.fail("an outer join with a table function can only be `ON TRUE`"),
        };
        if !matches!(join.kind, JoinKind::Inner | JoinKind::Left) {
            return join.at.fail("a table function can only be joined by JOIN or LEFT JOIN");
        }
        let mut joined = self.lateral(left, call, alias, join.kind == JoinKind::Left)?;
        if let Some(condition) = condition {
            self.filter(condition, &mut joined.scope("WHERE"))?;
        }
        Ok(joined)
    }

    fn join(&mut self, join: &ast::Join) -> Result<Relation> {
        let mut left = self.table(&join.left)?;
        if let Some((call, alias)) = as_function(&join.right) {
            return self.lateral_join(left, join, call, alias);
        }
        let (right, strategy, correlation) = match as_lateral(&join.right) {
            Some((query, alias)) => {
                let (right, correlation) = self.lateral_subquery(query, &mut left, join.kind)?;
                (
                    alias.into_iter().try_fold(right, Relation::aliased)?,
                    JoinStrategy::Regular,
                    correlation,
                )
            }
            None => {
                self.right_side(join, &mut left).map(|(right, how)| (right, how, Vec::new()))?
            }
        };
        let (split, at) = (left.fields.len(), join.at);
        let mut fields = [left.fields, right.fields].concat();
        let shared = match &join.constraint {
            Constraint::Using(names) => names.clone(),
            Constraint::Natural => {
                let (left, right) =
                    (scope::names(&fields[..split]), scope::names(&fields[split..]));
                left.into_iter()
                    .filter(|name| right.contains(name))
                    .map(|name| Name::new(name, at))
                    .collect()
            }
            Constraint::On(_) | Constraint::None => Vec::new(),
        };
        let mut conditions = Vec::new();
        for name in &shared {
            let [a, b] = both_sides(&fields, split, name)?;
            conditions.push(operators::compare(Comparison::Equal, &a, &b, name.at)?);
        }
        if let Constraint::On(condition) = &join.constraint {
            conditions = self
                .condition(condition, &mut Scope::new(&mut Plan::unit(at), &fields, "ON"))?
                .conjuncts();
        }
        conditions.extend(correlation);
        let clause = match join.kind {
            JoinKind::Left => "LEFT JOIN",
            JoinKind::Right => "RIGHT JOIN",
            JoinKind::Full => "FULL JOIN",
            _ => "JOIN",
        };
        let operator =
            Operator::Join(Join { strategy, ..Join::new(join.kind, conditions, clause) });
        let mut plan = Plan::new(operator, vec![left.plan, right.plan], at);
        for (place, field) in fields.iter_mut().enumerate() {
            field.column.ty.nullable |= join.kind.pads()[usize::from(place >= split)];
        }
        let mut merged = Vec::new();
        for name in &shared {
            let [a, b] = both_sides(&fields, split, name)?;
            let value = match join.kind {
                JoinKind::Right => b,
                JoinKind::Full => unify(vec![a, b], "USING", name.at)
                    .map(|(both, kind)| operators::coalesce(both, kind))?,
                _ => a,
            };
            merged
                .push(Field::new(&name.text, self.column_for(&mut plan, value, Some(&name.text))?));
            fields.iter_mut().for_each(|field| field.is_hidden |= field.name == name.text);
        }
        Ok(Relation { plan, fields: [merged, fields].concat() })
    }

    fn right_side(
        &mut self,
        join: &ast::Join,
        left: &mut Relation,
    ) -> Result<(Relation, JoinStrategy)> {
        let (right, as_of) = match &join.right {
            Table::AsOf(table, time) => (self.table(table)?, Some(time)),
            Table::Aliased(inner, alias) if let Table::AsOf(table, time) = &**inner => {
                (self.table(table)?.aliased(alias)?, Some(time))
            }
            table => (self.table(table)?, None),
        };
        let as_of = self.columns_for(as_of, &mut left.scope("FOR SYSTEM_TIME AS OF"))?.pop();
        let strategy = match (&right.plan.operator, as_of) {
            (Operator::Scan(Scan { kind: ScanKind::Lookup { .. }, .. }), _) => JoinStrategy::Lookup,
            (_, Some(as_of)) => JoinStrategy::Temporal { as_of, versioned_by: None },
            (_, None) => return Ok((right, JoinStrategy::Regular)),
        };
        if !matches!(join.kind, JoinKind::Inner | JoinKind::Left) {
            return join.at.fail("a temporal or lookup join can only be JOIN or LEFT JOIN");
        }
        Ok((right, strategy))
    }
}

fn both_sides(fields: &[Field], split: usize, name: &Name) -> Result<[Expr; 2]> {
    let (left, right) = fields.split_at(split);
    Ok([scope::require(left, name)?, scope::require(right, name)?]
        .map(|field| Expr::column(&field.column)))
}

fn as_function(table: &Table) -> Option<(&Call, Option<&Alias>)> {
    match table {
        Table::Function(call) => Some((call, None)),
        Table::Aliased(inner, alias) => as_function(inner).map(|(call, _)| (call, Some(alias))),
        _ => None,
    }
}

fn as_lateral(table: &Table) -> Option<(&ast::Query, Option<&Alias>)> {
    match table {
        Table::Lateral(query) => Some((query, None)),
        Table::Aliased(inner, alias) => as_lateral(inner).map(|(query, _)| (query, Some(alias))),
        _ => None,
    }
}
