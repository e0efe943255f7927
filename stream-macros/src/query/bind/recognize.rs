//! `MATCH_RECOGNIZE`.

use std::rc::Rc;

use super::coerce::amount;
use super::scope::{self, Field, Scope};
use super::{Binder, Relation};
use crate::query::ast::{self, Call, ExprKind, Literal, Name, Skip};
use crate::query::diagnostic::Result;
use crate::query::plan::{Column, Expr, Navigation, Op, Operator, Plan, Recognize, Variable};
use crate::query::types::Kind;

/// The pattern variables that an expression can read.
pub(super) struct PatternScope {
    /// Each with whether it has taken a row whenever the expression is evaluated.
    variables: Vec<(String, bool)>,
    /// In `MEASURES`.
    match_time: Option<Column>,
}

impl PatternScope {
    fn place(&self, name: &Name) -> Option<usize> {
        self.variables.iter().position(|(known, _)| *known == name.text)
    }

    fn require(&self, name: &Name) -> Result<usize> {
        let known = self.variables.iter().map(|(known, _)| known);
        self.place(name).ok_or_else(|| name.at.unknown("pattern variable", &name.text, known))
    }

    /// The one variable that `expr` reads, or `None` for all rows.
    fn variable_of(&self, expr: &ast::Expr) -> Result<Option<usize>> {
        if let ExprKind::Path(path) = &expr.kind {
            return Ok(self.place(&path[0]).filter(|_| path.len() > 1));
        }
        let mut found = None;
        for child in expr.children() {
            match (found, self.variable_of(child)?) {
                (Some(a), Some(b)) if a != b => {
                    return child.at.fail("this can read only one pattern variable");
                }
                (_, variable) => found = found.or(variable),
            }
        }
        Ok(found)
    }

    fn has_row(&self, variable: Option<usize>) -> bool {
        variable.is_none_or(|variable| self.variables[variable].1)
    }
}

impl Binder<'_> {
    pub(super) fn recognize(&mut self, written: &ast::Recognize) -> Result<Relation> {
        check_pattern(written)?;
        let mut input = self.table(&written.input)?;
        let partition = self.columns_for(&written.partition, &mut input.scope("PARTITION BY"))?;
        let order = self.sort_keys(&written.order_by, &mut input.scope("ORDER BY"))?;
        let scope_at = |defined: usize, match_time| {
            let variables = written.pattern.iter().enumerate();
            let variables = variables.map(|(place, (name, repeat))| {
                (name.text.clone(), place == defined || place < defined && repeat.min > 0)
            });
            PatternScope { variables: variables.collect(), match_time }
        };
        let match_time = self.new_column("MATCH_ROWTIME()", Kind::Timestamp.required());
        let whole = scope_at(usize::MAX, Some(match_time.clone()));
        let variable = |(name, repeat): &(Name, ast::Repeat)| Variable {
            name: name.text.clone(),
            repeat: *repeat,
            condition: None,
        };
        let mut variables: Vec<Variable> = written.pattern.iter().map(variable).collect();
        for (name, condition) in &written.definitions {
            let place = whole.require(name)?;
            let pattern = scope_at(place, None);
            let condition = self.condition(
                condition,
                &mut Scope { pattern: Some(&pattern), ..input.scope("DEFINE") },
            )?;
            if variables[place].condition.replace(condition).is_some() {
                return name.at.fail(format!("`{}` is defined twice", name.text));
            }
        }
        let keys = written.partition.iter().zip(&partition);
        let mut fields: Vec<Field> =
            keys.map(|(key, column)| Field::new(&key.text, column.clone())).collect();
        for (field, key) in fields.iter_mut().zip(&written.partition) {
            if let ExprKind::Path(path) = &key.kind {
                field.name.clone_from(&path[path.len() - 1].text);
            }
        }
        let mut measures = Vec::new();
        for (value, name) in &written.measures {
            let value = self.expression(
                value,
                &mut Scope { pattern: Some(&whole), ..input.scope("MEASURES") },
            )?;
            let column = self.new_column(&name.text, value.ty.clone());
            fields.push(Field::of(&column));
            measures.push((column, value));
        }
        let within = written.within.as_ref().map(|span| {
            amount(&self.constant(span, "WITHIN")?, &Kind::Interval, "WITHIN", span.at)
        });
        let within = within.transpose()?;
        let skip = match &written.skip {
            Skip::PastLastRow => Skip::PastLastRow,
            Skip::ToNextRow => Skip::ToNextRow,
            Skip::ToFirst(name) => Skip::ToFirst(whole.require(name)?),
            Skip::ToLast(name) => Skip::ToLast(whole.require(name)?),
        };
        let recognize =
            Recognize { partition, order, variables, within, skip, measures, match_time };
        input.plan.wrap(Operator::Recognize(recognize), written.order_by[0].value.at);
        Ok(Relation { plan: input.plan, fields })
    }

    /// What `expr` is in `DEFINE` or `MEASURES`, if it reads the rows of the match.
    pub(super) fn matched(
        &mut self,
        expr: &ast::Expr,
        scope: &mut Scope<'_>,
    ) -> Result<Option<Expr>> {
        let Some(pattern) = scope.pattern else { return Ok(None) };
        let name = expr.as_call().map(|call| call.name.upper()).unwrap_or_default();
        let (value, navigation) = match (&expr.kind, name.as_str()) {
            (ExprKind::Path(_), _) => (expr, Navigation::Last(0)),
            (ExprKind::Call(call), "FIRST") => {
                offset(call).map(|(value, by)| (value, Navigation::First(by)))?
            }
            (ExprKind::Call(call), "LAST") => {
                offset(call).map(|(value, by)| (value, Navigation::Last(by)))?
            }
            (_, "MATCH_ROWTIME" | "MATCH_PROCTIME") => {
                return Ok(pattern.match_time.as_ref().map(Expr::column));
            }
            (ExprKind::Call(call), _) if self.is_aggregate(call)? => (expr, Navigation::Last(0)),
            _ => return Ok(None),
        };
        let variable = pattern.variable_of(value)?;
        let mut fields = scope.fields.to_vec();
        for (name, _) in &pattern.variables {
            let columns = scope::names(scope.fields)
                .into_iter()
                .filter_map(|column| scope.fields.iter().find(|field| field.name == column));
            fields.extend(columns.map(|field| Field {
                table: Some(name.clone()),
                is_hidden: true,
                ..field.clone()
            }));
        }
        let mut scratch = Plan::unit(expr.at);
        let mut row = Scope::new(&mut scratch, &fields, scope.clause);
        let matched = match expr.as_call().filter(|_| std::ptr::eq(value, expr)) {
            Some(call) => {
                let call = self.aggregate_call(call, expr, pattern.has_row(variable), &mut row)?;
                let ty = call.ty.clone();
                Expr::new(
                    Op::Matched(variable, Navigation::Aggregate(Rc::new(call))),
                    Vec::new(),
                    ty,
                )
            }
            None => {
                let value = self.expression(value, &mut row)?;
                let exists = pattern.has_row(variable)
                    && matches!(navigation, Navigation::First(0) | Navigation::Last(0));
                let ty = value.ty.kind.clone().nullable_if(value.ty.nullable || !exists);
                Expr::new(Op::Matched(variable, navigation), vec![value], ty)
            }
        };
        Ok(Some(matched.quoted_as(&expr.text)))
    }
}

/// The arguments of `FIRST` or `LAST`.
fn offset(call: &Call) -> Result<(&ast::Expr, usize)> {
    match &call.arguments[..] {
        [value] => Ok((value, 0)),
        [value, ast::Expr { kind: ExprKind::Literal(Literal::Integer(by)), .. }] => {
            Ok((value, usize::try_from(*by).unwrap_or(usize::MAX)))
        }
        _ => call.name.at.fail(format!(
            "{} takes a value, and perhaps a literal number of rows",
            call.name.upper()
        )),
    }
}

fn check_pattern(written: &ast::Recognize) -> Result<()> {
    if written.order_by.first().is_none_or(|time| time.descending) {
        return written.at.fail("MATCH_RECOGNIZE must be ordered by the time column, ascending");
    }
    for (place, (name, repeat)) in written.pattern.iter().enumerate() {
        if written.pattern[..place].iter().any(|(earlier, _)| earlier.text == name.text) {
            return name.at.fail("a variable can be in the PATTERN only once");
        }
        if repeat.max.is_some_and(|max| max < repeat.min.max(1)) {
            return name.at.fail("this quantifier allows no number of rows");
        }
    }
    match written.pattern.last() {
        _ if written.pattern.iter().all(|(_, repeat)| repeat.min == 0) => {
            written.at.fail("the PATTERN must not match an empty run of rows")
        }
        Some((name, repeat)) if repeat.greedy => name.at.fail(
            "the last variable of a PATTERN cannot be greedy, since no row would end it; \
             add a variable after it, or make it reluctant with `?`",
        ),
        _ => Ok(()),
    }
}
