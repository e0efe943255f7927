//! `WITH`, `SELECT`, `VALUES` and the set operators.

use sqlparser::ast as sql;

use super::Reader;
use crate::query::ast::{Expr, Item, Over, Query, Select, SetOperator, SortKey, Table};
use crate::query::diagnostic::Result;

const MAX_GROUPING_SETS: usize = 256;

impl Reader {
    pub(super) fn query(&self, query: &sql::Query) -> Result<Query> {
        self.refuse(&[
            (query.with.as_ref().is_some_and(|with| with.recursive), "RECURSIVE"),
            (!query.locks.is_empty() || query.for_clause.is_some(), "FOR after a query"),
        ])?;
        let views = query.with.iter().flat_map(|with| &with.cte_tables);
        let views = views
            .map(|view| Ok((self.alias(&view.alias), self.nested(|| self.query(&view.query))?)));
        let views = views.collect::<Result<Vec<_>>>()?;
        let body = self.ordered(query)?;
        Ok(if views.is_empty() { body } else { Query::With { views, body: Box::new(body) } })
    }

    fn ordered(&self, query: &sql::Query) -> Result<Query> {
        let body = self.body(&query.body)?;
        if query.order_by.is_none() && query.limit_clause.is_none() && query.fetch.is_none() {
            return Ok(body);
        }
        let (at, is_plain) = (body.at(), matches!(*query.body, sql::SetExpr::Select(_)));
        let mut select = match body {
            Query::Select(select) if is_plain => *select,
            body => Select::all_of(Table::Derived(Box::new(body)), at),
        };
        match query.order_by.as_ref().map(|order_by| &order_by.kind) {
            Some(sql::OrderByKind::Expressions(keys)) => select.order_by = self.sort_keys(keys)?,
            Some(sql::OrderByKind::All(_)) => return at.unsupported("ORDER BY ALL"),
            None => {}
        }
        let (mut limit, offset) = match &query.limit_clause {
            Some(sql::LimitClause::LimitOffset { limit, offset, .. }) => {
                (limit.as_ref(), offset.as_ref().map(|offset| &offset.value))
            }
            Some(sql::LimitClause::OffsetCommaLimit { offset, limit }) => {
                (Some(limit), Some(offset))
            }
            None => (None, None),
        };
        let one = sql::Expr::value(sql::Value::Number("1".into(), false));
        if let Some(fetch) = &query.fetch {
            self.refuse(&[
                (fetch.with_ties, "TIES in FETCH"),
                (fetch.percent, "PERCENT in FETCH"),
            ])?;
            limit = fetch.quantity.as_ref().or(Some(&one));
        }
        (select.limit, select.offset) = (self.optional(limit)?, self.optional(offset)?);
        Ok(Query::Select(Box::new(select)))
    }

    fn body(&self, body: &sql::SetExpr) -> Result<Query> {
        self.nested(|| match body {
            sql::SetExpr::Select(select) => Ok(Query::Select(Box::new(self.select(select)?))),
            sql::SetExpr::Query(query) => self.query(query),
            sql::SetExpr::Values(values) => {
                let at = self.keyword("VALUES");
                let rows = values.rows.iter().map(|row| self.expressions(&row.content));
                Ok(Query::Values(rows.collect::<Result<_>>()?, at))
            }
            sql::SetExpr::SetOperation { left, op, set_quantifier, right } => {
                let left = self.body(left)?;
                let at = self.keyword(&op.to_string());
                let operator = match op {
                    sql::SetOperator::Union => SetOperator::Union,
                    sql::SetOperator::Intersect => SetOperator::Intersect,
                    sql::SetOperator::Except | sql::SetOperator::Minus => SetOperator::Except,
                };
                let all = match set_quantifier {
                    sql::SetQuantifier::All => true,
                    sql::SetQuantifier::Distinct | sql::SetQuantifier::None => false,
                    _ => return at.unsupported(format!("{op} BY NAME")),
                };
                Ok(Query::Set { operator, all, sides: Box::new([left, self.body(right)?]), at })
            }
            other => self.near.get().unsupported(format!("`{other}` as a query")),
        })
    }

    fn select(&self, select: &sql::Select) -> Result<Select> {
        let at = self.location(select.select_token.0.span.start);
        self.refuse(&[
            (matches!(select.distinct, Some(sql::Distinct::On(_))), "DISTINCT ON"),
            (select.top.is_some(), "TOP"),
            (select.into.is_some(), "INTO"),
            (!select.lateral_views.is_empty(), "LATERAL VIEW"),
            (!select.connect_by.is_empty(), "CONNECT BY"),
            (!select.cluster_by.is_empty(), "CLUSTER BY"),
            (!select.distribute_by.is_empty(), "DISTRIBUTE BY"),
            (!select.sort_by.is_empty(), "SORT BY"),
        ])?;
        let window = |sql::NamedWindowDefinition(name, window): &sql::NamedWindowDefinition| {
            let over = match window {
                sql::NamedWindowExpr::WindowSpec(spec) => self.over(spec)?,
                sql::NamedWindowExpr::NamedWindow(base) => {
                    Over { base: Some(self.name(base)), ..Over::default() }
                }
            };
            Ok((self.name(name), over))
        };
        Ok(Select {
            at,
            distinct: matches!(select.distinct, Some(sql::Distinct::Distinct)),
            items: select.projection.iter().map(|item| self.item(item)).collect::<Result<_>>()?,
            from: self.tables(&select.from)?,
            filters: self.optional(select.selection.as_ref())?.into_iter().collect(),
            group_by: self.group_by(&select.group_by)?,
            having: self.optional(select.having.as_ref())?,
            windows: select.named_window.iter().map(window).collect::<Result<_>>()?,
            qualify: self.optional(select.qualify.as_ref())?,
            ..Select::default()
        })
    }

    fn item(&self, item: &sql::SelectItem) -> Result<Item> {
        use sql::SelectItemQualifiedWildcardKind::ObjectName;
        Ok(match item {
            sql::SelectItem::UnnamedExpr(value) => Item::Value(self.expression(value)?, None),
            sql::SelectItem::ExprWithAlias { expr, alias } => {
                Item::Value(self.expression(expr)?, Some(self.name(alias)))
            }
            sql::SelectItem::Wildcard(_) => Item::All(None),
            sql::SelectItem::QualifiedWildcard(ObjectName(table), _) => {
                Item::All(Some(self.simple_name(table)?))
            }
            other => return self.near.get().unsupported(format!("`{other}` in SELECT")),
        })
    }

    fn group_by(&self, group_by: &sql::GroupByExpr) -> Result<Option<Vec<Vec<Expr>>>> {
        let at = self.keyword("GROUP");
        let sql::GroupByExpr::Expressions(terms, _) = group_by else {
            return at.unsupported("GROUP BY ALL");
        };
        let too_many =
            || at.fail(format!("there can be at most {MAX_GROUPING_SETS} grouping sets"));
        let mut sets = vec![Vec::new()];
        for term in terms {
            let lists = |lists: &[Vec<sql::Expr>]| -> Result<Vec<Vec<Expr>>> {
                lists.iter().map(|list| self.expressions(list)).collect()
            };
            let choices = match term {
                sql::Expr::GroupingSets(sets) => lists(sets)?,
                sql::Expr::Rollup(keys) => {
                    let keys = lists(keys)?;
                    (0..=keys.len()).rev().map(|length| keys[..length].concat()).collect()
                }
                sql::Expr::Cube(keys) if keys.len() > MAX_GROUPING_SETS.ilog2() as usize => {
                    return too_many();
                }
                sql::Expr::Cube(keys) => lists(keys)?
                    .into_iter()
                    .fold(vec![Vec::new()], |sets, key| product(&sets, &[key, Vec::new()])),
                sql::Expr::Tuple(keys) => vec![self.expressions(keys)?],
                key => vec![vec![self.expression(key)?]],
            };
            sets = product(&sets, &choices);
            if sets.len() > MAX_GROUPING_SETS {
                return too_many();
            }
        }
        Ok((!terms.is_empty()).then_some(sets))
    }

    pub(super) fn sort_keys(&self, keys: &[sql::OrderByExpr]) -> Result<Vec<SortKey>> {
        let key = |key: &sql::OrderByExpr| {
            let value = self.expression(&key.expr)?;
            let descending = match key.options.sort {
                None | Some(sql::OrderBySort::Asc) => false,
                Some(sql::OrderBySort::Desc) => true,
                Some(sql::OrderBySort::Using(_)) => return value.at.unsupported("ORDER BY USING"),
            };
            Ok(SortKey { value, descending, nulls_first: key.options.nulls_first })
        };
        keys.iter().map(key).collect()
    }
}

fn product(sets: &[Vec<Expr>], choices: &[Vec<Expr>]) -> Vec<Vec<Expr>> {
    sets.iter()
        .flat_map(|set| choices.iter().map(move |choice| [&set[..], choice].concat()))
        .collect()
}
