//! `IN`, `EXISTS` and scalar subqueries, which all become joins.

use super::aggregates::built_in;
use super::scope::Scope;
use super::{Binder, Relation, operators};
use crate::query::ast::{self, ExprKind, JoinKind, Literal, Query};
use crate::query::diagnostic::{Location, Result};
use crate::query::plan::{Aggregate, Amount, Column, ColumnSet, Expr, Join, Op, Operator, Plan};
use crate::query::types::{BIGINT, Kind};

impl Binder<'_> {
    /// Keeps the rows of the scope's plan for which `condition` holds.
    pub(super) fn filter(&mut self, condition: &ast::Expr, scope: &mut Scope<'_>) -> Result<()> {
        let (mut test, mut negated) = (condition, false);
        while let Some(call) = test.as_call().filter(|call| call.name.text == "NOT")
            && let [operand] = &call.arguments[..]
        {
            (test, negated) = (operand, !negated);
        }
        match &test.kind {
            ExprKind::Call(call) if call.name.text == "AND" && !negated => {
                call.arguments.iter().try_for_each(|conjunct| self.filter(conjunct, scope))
            }
            ExprKind::Exists(_) | ExprKind::Some { .. } => {
                let (plan, mut join) = self.membership(test, negated, scope)?;
                if negated {
                    (join.kind, join.clause) = (JoinKind::Anti, "a negated subquery");
                }
                attach(scope, join, plan, test.at);
                Ok(())
            }
            _ => {
                let condition = self.condition(condition, scope)?;
                scope.plan.filter(vec![condition]);
                Ok(())
            }
        }
    }

    /// The value of `EXISTS` or `IN`, where it is not simply a filter.
    pub(super) fn marked(&mut self, test: &ast::Expr, scope: &mut Scope<'_>) -> Result<Expr> {
        let mark = |(plan, join): (Plan, Join), binder: &mut Self, scope: &mut Scope<'_>| {
            let mark = binder.new_column(&test.text, Kind::Bool.required());
            attach(
                scope,
                Join { kind: JoinKind::Mark, mark: Some(mark.clone()), ..join },
                plan,
                test.at,
            );
            Expr::column(&mark)
        };
        let (surely, perhaps) =
            (self.membership(test, false, scope)?, self.membership(test, true, scope)?);
        let has_unknown = perhaps.1.conditions.iter().any(|test| test.op == Op::Or);
        let surely = mark(surely, self, scope);
        if !has_unknown {
            return Ok(surely);
        }
        let [yes, unknown, no] = [Literal::Bool(true), Literal::Null, Literal::Bool(false)]
            .map(|truth| Expr::literal(truth, Kind::Bool));
        operators::case(vec![surely, yes, mark(perhaps, self, scope), unknown, no], test.at)
    }

    /// The subquery of `EXISTS` or `IN`, and the semi-join with it. With `or_unknown`, a
    /// comparison with NULL counts as a match.
    fn membership(
        &mut self,
        test: &ast::Expr,
        or_unknown: bool,
        scope: &mut Scope<'_>,
    ) -> Result<(Plan, Join)> {
        let (values, symbol, query) = match &test.kind {
            ExprKind::Some { values, symbol, query } => {
                (self.expressions(values, scope)?, *symbol, query)
            }
            ExprKind::Exists(query) => (Vec::new(), "", query),
            _ => return test.at.fail("expected IN or EXISTS"),
        };
        let mut inner = self.subquery(query, scope)?;
        let (wanted, actual) = (values.len(), inner.fields.len());
        if wanted != 0 && wanted != actual {
            return test.at.fail(format!(
                "IN compares {wanted} values, but the subquery has {actual} columns"
            ));
        }
        let is_count = counts_rows(&inner.plan);
        let mut conditions = decorrelate(&mut inner.plan, test.at)?;
        if is_count && !conditions.is_empty() {
            return test.at.unsupported("COUNT in a correlated IN or EXISTS");
        }
        for (value, field) in values.iter().zip(&inner.fields) {
            let holds =
                operators::bind(symbol, vec![value.clone(), Expr::column(&field.column)], test.at)?;
            conditions.push(if or_unknown && holds.ty.nullable {
                Expr::any(vec![holds.clone(), holds.null_test()])
            } else {
                holds
            });
        }
        Ok((inner.plan, Join::new(JoinKind::Semi, conditions, "a subquery")))
    }

    pub(super) fn scalar_subquery(&mut self, query: &Query, scope: &mut Scope<'_>) -> Result<Expr> {
        let (Relation { mut plan, fields }, at) = (self.subquery(query, scope)?, query.at());
        let [field] = &fields[..] else {
            return at.fail(format!(
                "a subquery that stands for a value must have one column, not {}",
                fields.len()
            ));
        };
        let mut column = field.column.clone();
        let is_count = matches!(&plan.operator, Operator::Aggregate(aggregate)
            if aggregate.keys.is_empty() && aggregate.calls.iter().any(|(own, call)| *own == column && call.function.name == "COUNT"));
        let hides_count = !is_count && counts_rows(&plan);
        if !has_one_row_at_most(&plan) {
            let call = built_in("SINGLE_VALUE", vec![Expr::column(&column)], false, at)?;
            column = self.new_column(&column.name, call.ty.clone());
            let calls = vec![(column.clone(), call)];
            plan.wrap(
                Operator::Aggregate(Aggregate {
                    calls,
                    ..Aggregate::new(Vec::new(), "a scalar subquery")
                }),
                at,
            );
        }
        let conditions = decorrelate(&mut plan, at)?;
        if hides_count && !conditions.is_empty() {
            return at.fail(
                "a correlated subquery must select its COUNT as it is; compute with it outside",
            );
        }
        attach(scope, Join::new(JoinKind::Left, conditions, "a scalar subquery"), plan, at);
        let value = Expr::column(&Column { ty: column.ty.or_null(), ..column });
        // Where no row is counted there is no group to join.
        Ok(if is_count { operators::coalesce(vec![value, Expr::bigint(0)], BIGINT) } else { value })
    }

    /// A `LATERAL` subquery, and the conditions by which it is joined with `left`.
    pub(super) fn lateral_subquery(
        &mut self,
        query: &Query,
        left: &mut Relation,
        kind: JoinKind,
    ) -> Result<(Relation, Vec<Expr>)> {
        let (mut right, at) = (self.subquery(query, &left.scope("FROM"))?, query.at());
        let conditions = decorrelate(&mut right.plan, at)?;
        if !conditions.is_empty() && !matches!(kind, JoinKind::Inner | JoinKind::Left) {
            return at.fail("a LATERAL subquery can only be joined by JOIN or LEFT JOIN");
        }
        Ok((right, conditions))
    }

    fn subquery(&mut self, query: &Query, scope: &Scope<'_>) -> Result<Relation> {
        if matches!(scope.clause, "ON" | "DEFINE" | "MEASURES") {
            return query.at().unsupported(format!("a subquery in {}", scope.clause));
        }
        let visible = scope.fields.iter().filter_map(|field| {
            scope.grouping.map_or(Some(field.clone()), |grouping| grouping.key_for(field))
        });
        self.outer.push(visible.collect());
        let relation = self.query(query);
        self.outer.pop();
        relation
    }
}

fn attach(scope: &mut Scope<'_>, join: Join, subquery: Plan, at: Location) {
    *scope.plan = Plan::new(Operator::Join(join), vec![scope.plan.take(), subquery], at);
}

/// The operator that decides how many rows there are, above which they are only changed or dropped.
fn row_source(plan: &Plan) -> &Operator {
    match &plan.operator {
        Operator::Compute(..) | Operator::Filter(_) => row_source(&plan.inputs[0]),
        operator => operator,
    }
}

fn has_one_row_at_most(plan: &Plan) -> bool {
    match row_source(plan) {
        Operator::Unit => true,
        Operator::Aggregate(aggregate) => aggregate.keys.is_empty(),
        Operator::Rank(rank) => rank.partition.is_empty() && rank.limit == Some(Amount::Fixed(1)),
        _ => false,
    }
}

/// Whether it is a count of all rows, which has a value even where there are none.
fn counts_rows(plan: &Plan) -> bool {
    matches!(row_source(plan), Operator::Aggregate(aggregate)
        if aggregate.keys.is_empty() && aggregate.calls.iter().any(|(_, call)| call.function.name == "COUNT"))
}

/// Takes out of a subquery the conditions that read the query around it, to join by them instead.
fn decorrelate(plan: &mut Plan, at: Location) -> Result<Vec<Expr>> {
    let mut lifted = Vec::new();
    for input in &mut plan.inputs {
        lifted.push(decorrelate(input, at)?);
    }
    let own: ColumnSet =
        plan.inputs.iter().flat_map(Plan::columns).chain(plan.operator.defines()).collect();
    let from_right = lifted.get(1).is_some_and(|right| !right.is_empty());
    let mut lifted = lifted.concat();
    let mut lift = |conditions: &mut Vec<Expr>| {
        *conditions = std::mem::take(conditions).into_iter().flat_map(Expr::conjuncts).collect();
        lifted.extend(conditions.extract_if(.., |condition| !condition.columns().is_subset(&own)));
    };
    let can_pass = match &mut plan.operator {
        Operator::Filter(conditions)
        | Operator::Join(Join { kind: JoinKind::Inner, conditions, .. }) => {
            lift(conditions);
            true
        }
        Operator::Join(join) => !from_right && !join.kind.pads()[0],
        Operator::Compute(..) | Operator::Flatten(_) | Operator::Clock { .. } => true,
        // Equal values pick one group, so the operator can work on all groups at once.
        Operator::Aggregate(Aggregate { keys, .. }) => add_keys(keys, &lifted, &own),
        Operator::Rank(rank) => add_keys(&mut rank.partition, &lifted, &own),
        _ => false,
    };
    if (!can_pass && !lifted.is_empty()) || !plan.operator.reads().is_subset(&own) {
        return at.fail(
            "a subquery can use the columns around it only in its WHERE, and under an aggregate or a LIMIT \
             only to equate them with a column of its own",
        );
    }
    Ok(lifted)
}

fn add_keys(keys: &mut Vec<Column>, conditions: &[Expr], own: &ColumnSet) -> bool {
    for condition in conditions {
        let inner = condition.equated(own).map(|[inner, _]| match inner.op {
            Op::Cast { .. }
                if inner.ty.kind.is_integer() && inner.arguments[0].ty.kind.is_integer() =>
            {
                &inner.arguments[0]
            }
            _ => inner,
        });
        let Some(column) = inner.and_then(Expr::as_column) else { return false };
        if !keys.contains(&column) {
            keys.push(column);
        }
    }
    true
}
