//! `GROUP BY`, and what expressions mean after it.

use super::coerce::convert;
use super::scope::{self, Field, Scope};
use super::{Binder, Relation, operators};
use crate::query::ast::{self, Call, ExprKind, Item, Literal, Select, WindowCall};
use crate::query::diagnostic::{Location, Result};
use crate::query::plan::{
    Aggregate, Column, Comparison, Expr, Flatten, Generator, Operator, Plan, Window,
};
use crate::query::types::{BIGINT, Kind};

/// What is left of a table's columns once it is grouped.
pub(super) struct Grouping<'q> {
    /// Each key as an expression over the input, and the column that holds it.
    keys: Vec<(Expr, Column)>,
    /// The result of each call of an aggregate in the query's text.
    results: Vec<(&'q ast::Expr, Column)>,
    /// The older form of window, with the name of its function.
    window: Option<(String, Window)>,
    /// For several grouping sets: the column that numbers them, and the keys of each.
    sets: Option<(Column, Vec<Vec<usize>>)>,
}

impl Grouping<'_> {
    /// The field as it is after grouping, if it is a key.
    pub(super) fn key_for(&self, field: &Field) -> Option<Field> {
        let (_, column) =
            self.keys.iter().find(|(key, _)| key.as_column().as_ref() == Some(&field.column))?;
        Some(Field { column: column.clone(), ..field.clone() })
    }
}

impl Binder<'_> {
    /// Groups `input`, if `select` has a `GROUP BY` or an aggregate.
    pub(super) fn group<'q>(
        &mut self,
        select: &'q Select,
        input: &mut Relation,
    ) -> Result<Option<Grouping<'q>>> {
        let items = select.items.iter().filter_map(|item| match item {
            Item::Value(value, _) | Item::Spread(value) => Some(value),
            _ => None,
        });
        let windows = select.windows.iter().flat_map(|(_, over)| &over.order_by);
        let sort_keys = select.order_by.iter().chain(windows).map(|key| &key.value);
        let mut calls = Vec::new();
        for expr in items.chain(&select.having).chain(&select.qualify).chain(sort_keys) {
            self.find_aggregates(expr, &mut calls)?;
        }
        if select.group_by.is_none() && select.having.is_none() && calls.is_empty() {
            return Ok(None);
        }
        let mut grouping = self.grouping_keys(select, input)?;
        let first_key = select.group_by.iter().flatten().flatten().next();
        let has_key = |name| grouping.keys.iter().any(|(_, column)| &*column.name == name);
        let (at, clause) = match (first_key, calls.first()) {
            (Some(key), _) if has_key("window_start") != has_key("window_end") => {
                (key.at, "GROUP BY without both `window_start` and `window_end`")
            }
            (Some(key), _) => (key.at, "GROUP BY without a window"),
            (None, call) => {
                (call.map_or(select.at, |(whole, _)| whole.at), "an aggregate without a window")
            }
        };
        let mut keys: Vec<Column> =
            grouping.keys.iter().map(|(_, column)| column.clone()).collect();
        keys.extend(grouping.sets.iter().map(|(number, _)| number.clone()));
        if let Some((_, window)) = &grouping.window {
            keys.extend([&window.start, &window.end, &window.instant].map(Column::clone));
        }
        let mut aggregate = Aggregate::new(keys, clause);
        for (whole, call) in calls {
            let has_rows = !aggregate.keys.is_empty();
            let call =
                self.aggregate_call(call, whole, has_rows, &mut input.scope("another aggregate"))?;
            let place =
                aggregate.calls.iter().position(|(_, known)| *known == call).unwrap_or_else(|| {
                    aggregate.calls.push((self.new_column(&call.text, call.ty.clone()), call));
                    aggregate.calls.len() - 1
                });
            grouping.results.push((whole, aggregate.calls[place].0.clone()));
        }
        input.plan.wrap(Operator::Aggregate(aggregate), at);
        Ok(Some(grouping))
    }

    fn find_aggregates<'q>(
        &self,
        expr: &'q ast::Expr,
        found: &mut Vec<(&'q ast::Expr, &'q Call)>,
    ) -> Result<()> {
        match expr.as_call() {
            Some(call) if self.is_aggregate(call)? => found.push((expr, call)),
            _ => expr
                .children()
                .into_iter()
                .try_for_each(|child| self.find_aggregates(child, found))?,
        }
        Ok(())
    }

    fn grouping_keys<'q>(&mut self, select: &Select, input: &mut Relation) -> Result<Grouping<'q>> {
        let (mut keys, mut sets, mut window) = (Vec::new(), Vec::new(), None);
        for written in select.group_by.iter().flatten() {
            let mut set = Vec::new();
            for key in written {
                if let Some(call) = key.as_call().filter(|call| {
                    matches!(call.name.upper().as_str(), "TUMBLE" | "HOP" | "SESSION")
                }) {
                    if window
                        .replace(call)
                        .is_some_and(|other: &Call| other.name.at != call.name.at)
                    {
                        return key.at.fail("GROUP BY can have only one window");
                    }
                    continue;
                }
                let key = self.expression(
                    aliased(key, select, &input.fields),
                    &mut input.scope("GROUP BY"),
                )?;
                set.push(keys.iter().position(|known| *known == key).unwrap_or_else(|| {
                    keys.push(key);
                    keys.len() - 1
                }));
            }
            sets.push(set);
        }
        let sets = (sets.len() > 1)
            .then(|| (self.series(&mut input.plan, Expr::bigint(sets.len() as i64)), sets));
        let mut grouping = Grouping { keys: Vec::new(), results: Vec::new(), window: None, sets };
        for (place, key) in keys.into_iter().enumerate() {
            let value = match grouping.lacks(place) {
                Some(lacks) => {
                    let null = Expr::literal(Literal::Null, Kind::Null);
                    operators::case(vec![lacks, null, key.clone()], select.at)?.quoted_as(&key.text)
                }
                None => key.clone(),
            };
            grouping.keys.push((key, self.column_for(&mut input.plan, value, None)?));
        }
        if let Some(Call { name, arguments, .. }) = window {
            let [time, lengths @ ..] = &arguments[..] else {
                return name.at.fail("a window needs a time column");
            };
            let call = WindowCall {
                function: name.clone(),
                partition: Vec::new(),
                time: time.clone(),
                lengths: lengths.into(),
            };
            let keys = grouping.keys.iter().map(|(_, column)| column.clone());
            let keys = keys.chain(grouping.sets.iter().map(|(number, _)| number.clone())).collect();
            grouping.window = Some((name.upper(), self.window(&call, keys, input)?));
        }
        Ok(grouping)
    }

    /// Repeats each row `count` times, and returns the column that numbers the copies from zero.
    pub(super) fn series(&mut self, plan: &mut Plan, count: Expr) -> Column {
        let number = self.new_column("copy", BIGINT.required());
        let (arguments, columns) = (vec![count], vec![number.clone()]);
        plan.wrap(
            Operator::Flatten(Flatten {
                generator: Generator::Series,
                arguments,
                columns,
                outer: false,
            }),
            plan.at,
        );
        number
    }

    /// What `expr` is after grouping, unless that is to be put together from its parts.
    pub(super) fn grouped(
        &mut self,
        expr: &ast::Expr,
        scope: &mut Scope<'_>,
    ) -> Result<Option<Expr>> {
        let Some(grouping) = scope.grouping else { return Ok(None) };
        let result = |column: &Column| Ok(Some(Expr::column(column).quoted_as(&expr.text)));
        if let Some((_, column)) =
            grouping.results.iter().find(|(call, _)| std::ptr::eq(*call, expr))
        {
            return result(column);
        }
        if expr
            .as_word()
            .is_some_and(|word| scope.aliases.iter().any(|alias| alias.name == word.text))
        {
            return Ok(None);
        }
        let mut scratch = Plan::unit(expr.at);
        let mut ungrouped = Scope::new(&mut scratch, scope.fields, scope.clause);
        if let Some(call) = expr.as_call() {
            let name = call.name.upper();
            if let ("GROUPING" | "GROUPING_ID", [_, ..]) = (name.as_str(), &call.arguments[..]) {
                return grouping
                    .bits(&self.expressions(&call.arguments, &mut ungrouped)?, expr.at)
                    .map(Some);
            }
            if let Some((function, window)) = &grouping.window {
                let column = match name.strip_prefix(function.as_str()) {
                    Some("_START") => Some(&window.start),
                    Some("_END") => Some(&window.end),
                    Some("_ROWTIME" | "_PROCTIME") => Some(&window.instant),
                    _ => None,
                };
                if let Some(column) = column {
                    self.check_same_window(call, window)?;
                    return result(column);
                }
            }
        }
        // What holds an aggregate does not bind here. Any other mistake shows again in its parts.
        let Ok(value) = self.expression(expr, &mut ungrouped) else { return Ok(None) };
        if let Some((_, column)) = grouping.keys.iter().find(|(key, _)| *key == value) {
            return result(column);
        }
        let is_lost = |field: &Field| {
            value.columns().contains(&field.column.id)
                && grouping.key_for(field).is_none_or(|key| key.column != field.column)
        };
        if matches!(expr.kind, ExprKind::Path(_)) && scope.fields.iter().any(is_lost) {
            return not_grouped(&expr.text, expr.at);
        }
        Ok(None)
    }
}

impl Grouping<'_> {
    /// Whether the row's grouping set lacks a key, unless none does.
    fn lacks(&self, key: usize) -> Option<Expr> {
        let (number, sets) = self.sets.as_ref()?;
        let lacking = (0..).zip(sets).filter(|(_, set)| !set.contains(&key));
        let tests = lacking.map(|(set, _)| {
            Expr::compare(Comparison::Equal, Expr::column(number), Expr::bigint(set))
        });
        Some(Expr::any(tests.collect())).filter(|any| !any.arguments.is_empty())
    }

    /// `GROUPING`: a bit for each of `keys`, set where the row's grouping set lacks it.
    fn bits(&self, keys: &[Expr], at: Location) -> Result<Expr> {
        keys.iter().try_fold(Expr::bigint(0), |bits, key| {
            let Some(place) = self.keys.iter().position(|(known, _)| known == key) else {
                return at.fail(format!(
                    "GROUPING takes keys of the GROUP BY, and `{}` is none",
                    key.text
                ));
            };
            let bit = self.lacks(place).map_or(Expr::bigint(0), |lacks| convert(lacks, &BIGINT));
            operators::arithmetic(
                "+",
                operators::arithmetic("*", bits, Expr::bigint(2), at)?,
                bit,
                at,
            )
        })
    }
}

pub(super) fn not_grouped<T>(column: &str, at: Location) -> Result<T> {
    at.fail(format!("the column `{column}` must be in GROUP BY or inside an aggregate"))
}

/// The item of `select` that a key names, if it names no column.
fn aliased<'q>(key: &'q ast::Expr, select: &'q Select, fields: &[Field]) -> &'q ast::Expr {
    let word = key.as_word().filter(|word| !scope::names(fields).contains(&word.text.as_str()));
    let item = select.items.iter().find_map(|item| match item {
        Item::Value(value, Some(alias)) if alias.text == word?.text => Some(value),
        _ => None,
    });
    item.unwrap_or(key)
}
