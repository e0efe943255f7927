//! `OVER`: aggregates over a frame, `LAG` and the ranks.

use super::aggregates::built_in;
use super::coerce::amount;
use super::scope::Scope;
use super::{Binder, builtins};
use crate::query::ast::{self, Call, Frame, Name};
use crate::query::diagnostic::Result;
use crate::query::plan::{Amount, Column, Expr, Operator, Over, Rank, RankStrategy, SortKey};
use crate::query::types::{BIGINT, Kind};

impl Binder<'_> {
    pub(super) fn over(
        &mut self,
        call: &Call,
        over: &ast::Over,
        whole: &ast::Expr,
        scope: &mut Scope<'_>,
    ) -> Result<Expr> {
        let (name, at) = (call.name.upper(), call.name.at);
        let Some(windows) = scope.windows.take() else {
            return at
                .fail(format!("OVER cannot be in {}; compute it in a subquery", scope.clause));
        };
        let bound = match name.as_str() {
            _ if builtins::is_unsupported(&name) => {
                at.unsupported(format!("the window function {name}"))
            }
            "ROW_NUMBER" => self.row_number(call, &Parts::of(over, windows)?, scope),
            _ => self.frame_aggregate(call, &Parts::of(over, windows)?, whole, scope),
        };
        scope.windows = Some(windows);
        bound
    }

    fn row_number(&mut self, call: &Call, over: &Parts<'_>, scope: &mut Scope<'_>) -> Result<Expr> {
        if !call.arguments.is_empty() || over.order_by.is_empty() {
            return call
                .name
                .at
                .fail("expected `ROW_NUMBER() OVER ([PARTITION BY ...] ORDER BY ...)`");
        }
        let partition = self.columns_for(over.partition, scope)?;
        let order = self.sort_keys(over.order_by, scope)?;
        let number = self.new_column("ROW_NUMBER()", BIGINT.required());
        let (offset, strategy) = (Amount::Fixed(0), RankStrategy::TopN);
        let rank =
            Rank { partition, order, number: Some(number.clone()), offset, limit: None, strategy };
        scope.plan.wrap(Operator::Rank(rank), call.name.at);
        Ok(Expr::column(&number))
    }

    fn frame_aggregate(
        &mut self,
        call: &Call,
        over: &Parts<'_>,
        whole: &ast::Expr,
        scope: &mut Scope<'_>,
    ) -> Result<Expr> {
        let (name, at) = (call.name.upper(), call.name.at);
        let is_rank = matches!(name.as_str(), "RANK" | "DENSE_RANK");
        let ignores_reach = is_rank || name == "LAG";
        if !ignores_reach && !self.is_aggregate(&Call::new(call.name.clone(), Vec::new()))? {
            return at.fail(format!("OVER needs an aggregate, and `{}` is none", call.name.text));
        }
        let Some(key) = over.order_by.first() else { return at.fail("OVER needs an ORDER BY") };
        if is_rank && (over.order_by.len() > 1 || !call.arguments.is_empty()) {
            return at.fail(format!("{name} takes no argument, and one key in its ORDER BY"));
        }
        let partition = self.expressions(over.partition, scope)?;
        let order = self.sort_keys(over.order_by, scope)?;
        let mut reach = |reach: &Option<ast::Expr>, of: Kind| match reach {
            Some(reach) if !ignores_reach => {
                amount(&self.constant(reach, "a frame")?, &of, "the reach of a frame", reach.at)
                    .map(Some)
            }
            _ => Ok(None),
        };
        let frame = match over.frame {
            Some(Frame::Rows(rows)) => Frame::Rows(reach(rows, BIGINT)?),
            Some(Frame::Range(length)) => Frame::Range(reach(length, Kind::Interval)?),
            None => Frame::Range(None),
        };
        let call = if is_rank {
            built_in(&name, vec![Expr::column(&order[0].column)], true, at)?
        } else {
            self.aggregate_call(call, whole, true, scope)?
        };
        let column = self.new_column(&call.text, call.ty.clone());
        let is_independent = scope.plan.operator.defines().is_disjoint(&call.reads());
        match &mut scope.plan.operator {
            Operator::Over(top)
                if is_independent
                    && (&top.partition, &top.order, &top.frame) == (&partition, &order, &frame) =>
            {
                top.calls.push((column.clone(), call));
            }
            _ => {
                let over = Over {
                    partition,
                    order,
                    is_in_time: false,
                    frame,
                    calls: vec![(column.clone(), call)],
                };
                scope.plan.wrap(Operator::Over(over), key.value.at);
            }
        }
        Ok(Expr::column(&column))
    }

    pub(super) fn columns_for<'e>(
        &mut self,
        list: impl IntoIterator<Item = &'e ast::Expr>,
        scope: &mut Scope<'_>,
    ) -> Result<Vec<Column>> {
        let values = self.expressions(list, scope)?;
        values.into_iter().map(|value| self.column_for(scope.plan, value, None)).collect()
    }

    pub(super) fn sort_keys(
        &mut self,
        keys: &[ast::SortKey],
        scope: &mut Scope<'_>,
    ) -> Result<Vec<SortKey>> {
        let columns = self.columns_for(keys.iter().map(|key| &key.value), scope)?;
        Ok(keys.iter().zip(columns).map(|(key, column)| sort_key(key, column)).collect())
    }
}

/// NULL is less than any value, unless the key says otherwise.
pub(super) fn sort_key(written: &ast::SortKey, column: Column) -> SortKey {
    SortKey {
        column,
        descending: written.descending,
        nulls_first: written.nulls_first.unwrap_or(!written.descending),
    }
}

/// A window, with what it inherits from the named ones that it builds on.
struct Parts<'q> {
    partition: &'q [ast::Expr],
    order_by: &'q [ast::SortKey],
    frame: Option<&'q Frame<ast::Expr>>,
}

impl<'q> Parts<'q> {
    fn of(over: &'q ast::Over, named: &'q [(Name, ast::Over)]) -> Result<Self> {
        let own = Self {
            partition: &over.partition,
            order_by: &over.order_by,
            frame: over.frame.as_ref(),
        };
        let Some(base) = &over.base else { return Ok(own) };
        let Some(place) = named.iter().position(|(name, _)| name.text == base.text) else {
            return Err(base.at.unknown(
                "window",
                &base.text,
                named.iter().map(|(name, _)| &name.text),
            ));
        };
        let base = Self::of(&named[place].1, &named[..place])?;
        Ok(Self {
            partition: if own.partition.is_empty() { base.partition } else { own.partition },
            order_by: if own.order_by.is_empty() { base.order_by } else { own.order_by },
            frame: own.frame.or(base.frame),
        })
    }
}
