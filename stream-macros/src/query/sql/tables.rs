//! The `FROM` clause.

use sqlparser::ast as sql;

use super::Reader;
use super::rewrite::WINDOW_FUNCTIONS;
use crate::query::ast::{Alias, Call, Constraint, Join, JoinKind, Name, Table, WindowCall};
use crate::query::diagnostic::Result;

impl Reader {
    pub(super) fn tables(&self, list: &[sql::TableWithJoins]) -> Result<Option<Table>> {
        let mut joined = None;
        for tables in list {
            // A comma binds like `CROSS JOIN`, so that a later `ON` or `LATERAL` sees all before it.
            let first = self.table(&tables.relation)?;
            let first = match joined {
                Some(left) => join(left, first, JoinKind::Inner, Constraint::None),
                None => first,
            };
            joined = Some(tables.joins.iter().try_fold(first, |left, next| self.join(left, next))?);
        }
        Ok(joined)
    }

    fn join(&self, left: Table, next: &sql::Join) -> Result<Table> {
        use sql::JoinOperator as Operator;
        let right = self.table(&next.relation)?;
        let (kind, constraint) = match &next.join_operator {
            Operator::Join(on) | Operator::Inner(on) | Operator::CrossJoin(on) => {
                (JoinKind::Inner, on)
            }
            Operator::Left(on) | Operator::LeftOuter(on) => (JoinKind::Left, on),
            Operator::Right(on) | Operator::RightOuter(on) => (JoinKind::Right, on),
            Operator::FullOuter(on) => (JoinKind::Full, on),
            _ => return right.at().unsupported(format!("`{}`", next.to_string().trim())),
        };
        let constraint = match constraint {
            sql::JoinConstraint::On(condition) => Constraint::On(self.expression(condition)?),
            sql::JoinConstraint::Using(columns) => Constraint::Using(
                columns.iter().map(|name| self.simple_name(name)).collect::<Result<_>>()?,
            ),
            sql::JoinConstraint::Natural => Constraint::Natural,
            sql::JoinConstraint::None => Constraint::None,
            sql::JoinConstraint::UsingAlias(..) => return right.at().unsupported("USING with AS"),
        };
        Ok(join(left, right, kind, constraint))
    }

    pub(super) fn table(&self, factor: &sql::TableFactor) -> Result<Table> {
        use sql::TableFactor as Factor;
        let (table, alias) = match factor {
            Factor::Table {
                name,
                alias,
                args,
                version,
                sample,
                with_ordinality,
                with_hints,
                partitions,
                ..
            } => {
                let name = self.simple_name(name)?;
                self.refuse(&[
                    (sample.is_some(), "TABLESAMPLE"),
                    (*with_ordinality, "ORDINALITY"),
                    (!with_hints.is_empty(), "WITH after a table"),
                    (!partitions.is_empty(), "PARTITION after a table"),
                ])?;
                let table = match args {
                    Some(arguments) => self.table_function(name, &arguments.args)?,
                    None => Table::Named(name),
                };
                match version {
                    Some(sql::TableVersion::ForSystemTimeAsOf(time)) => {
                        (Table::AsOf(Box::new(table), self.expression(time)?), alias)
                    }
                    Some(other) => return table.at().unsupported(format!("`{other}`")),
                    None => (table, alias),
                }
            }
            Factor::Derived { subquery, alias, sample, lateral } => {
                self.refuse(&[(sample.is_some(), "TABLESAMPLE")])?;
                let query = Box::new(self.query(subquery)?);
                (if *lateral { Table::Lateral(query) } else { Table::Derived(query) }, alias)
            }
            Factor::TableFunction { expr, alias } => (self.wrapped_function(expr)?, alias),
            Factor::Function { name, args, alias, with_ordinality, .. } => {
                self.refuse(&[(*with_ordinality, "ORDINALITY")])?;
                (self.table_function(self.simple_name(name)?, args)?, alias)
            }
            Factor::UNNEST { alias, array_exprs, with_offset, with_ordinality, .. } => {
                self.refuse(&[(*with_offset, "OFFSET after UNNEST")])?;
                let name = if *with_ordinality { "UNNEST WITH ORDINALITY" } else { "UNNEST" };
                let name = Name::new(name, self.keyword("UNNEST"));
                (Table::Function(Call::new(name, self.expressions(array_exprs)?)), alias)
            }
            Factor::NestedJoin { table_with_joins, alias } => {
                let first = self.table(&table_with_joins.relation)?;
                let mut joins = table_with_joins.joins.iter();
                (joins.try_fold(first, |left, next| self.join(left, next))?, alias)
            }
            Factor::MatchRecognize { alias, .. } => (self.recognize(factor)?, alias),
            Factor::Pivot { .. } => return self.keyword("PIVOT").unsupported("PIVOT"),
            Factor::Unpivot { .. } => return self.keyword("UNPIVOT").unsupported("UNPIVOT"),
            other => return self.near.get().unsupported(format!("`{other}` in FROM")),
        };
        Ok(match alias {
            Some(alias) => Table::Aliased(Box::new(table), self.alias(alias)),
            None => table,
        })
    }

    pub(super) fn alias(&self, alias: &sql::TableAlias) -> Alias {
        let name = self.name(&alias.name);
        Alias {
            name,
            columns: alias.columns.iter().map(|column| self.name(&column.name)).collect(),
        }
    }

    /// What `TABLE(...)` holds.
    fn wrapped_function(&self, call: &sql::Expr) -> Result<Table> {
        if let sql::Expr::Function(function) = call
            && let sql::FunctionArguments::List(list) = &function.args
        {
            return self.table_function(self.simple_name(&function.name)?, &list.args);
        }
        self.near.get().fail("`TABLE(...)` takes a call of a table function")
    }

    fn table_function(&self, name: Name, arguments: &[sql::FunctionArg]) -> Result<Table> {
        if WINDOW_FUNCTIONS.contains(&name.upper().as_str()) {
            return self.window_function(name, arguments);
        }
        let arguments = self.positional(arguments)?;
        match arguments.as_slice() {
            [call] if name.upper() == "TABLE" => self.wrapped_function(call),
            _ => Ok(Table::Function(Call::new(name, self.expressions(arguments)?))),
        }
    }

    fn window_function(&self, function: Name, arguments: &[sql::FunctionArg]) -> Result<Table> {
        const ORDER: [&str; 7] = ["DATA", "TIMECOL", "SLIDE", "STEP", "GAP", "SIZE", "OFFSET"];
        let mut ranked = Vec::new();
        for argument in arguments {
            ranked.push(match argument {
                sql::FunctionArg::Named {
                    name, arg: sql::FunctionArgExpr::Expr(value), ..
                } => {
                    let name = self.name(name);
                    let rank = ORDER.iter().position(|known| *known == name.upper());
                    (rank.ok_or_else(|| name.at.unknown("argument", &name.text, ORDER))?, value)
                }
                sql::FunctionArg::Unnamed(sql::FunctionArgExpr::Expr(value)) => {
                    (ranked.last().map_or(0, |(rank, _)| *rank), value)
                }
                other => return function.at.unsupported(format!("the argument `{other}`")),
            });
        }
        ranked.sort_by_key(|(rank, _)| *rank);
        let usage = format!("expected `{}(TABLE name, DESCRIPTOR(time), ...)`", function.upper());
        let mut arguments = ranked.into_iter().map(|(_, value)| value);
        let input = match arguments.next() {
            Some(sql::Expr::Identifier(table)) => Table::Named(self.name(table)),
            Some(sql::Expr::Subquery(query)) => Table::Derived(Box::new(self.query(query)?)),
            _ => return function.at.fail(usage),
        };
        let mut partition = Vec::new();
        let time = loop {
            let argument = match arguments.next() {
                Some(sql::Expr::Tuple(keys)) => {
                    partition.extend(self.expressions(keys)?);
                    continue;
                }
                Some(argument) => self.expression(argument)?,
                None => return function.at.fail(usage),
            };
            match argument.as_call() {
                Some(call) if call.name.upper() == "DESCRIPTOR" && call.arguments.len() == 1 => {
                    break call.arguments[0].clone();
                }
                _ => partition.push(argument),
            }
        };
        let lengths = self.expressions(arguments)?;
        Ok(Table::Windowed(Box::new(input), WindowCall { function, partition, time, lengths }))
    }
}

fn join(left: Table, right: Table, kind: JoinKind, constraint: Constraint) -> Table {
    Table::Join(Box::new(Join { at: right.at(), left, right, kind, constraint }))
}
