//! `VALUES`, `UNION`, `INTERSECT` and `EXCEPT`.

use super::aggregates::built_in;
use super::coerce::unify;
use super::scope::Field;
use super::{Binder, Relation, operators};
use crate::query::ast::{self, JoinKind, Query, SetOperator};
use crate::query::diagnostic::{Location, Result};
use crate::query::plan::{Aggregate, Column, Comparison, Expr, Join, Operator, Plan};

impl Binder<'_> {
    /// A series of row numbers, with a `CASE` on it for each column.
    pub(super) fn values(&mut self, rows: &[Vec<ast::Expr>], at: Location) -> Result<Relation> {
        let width = rows.first().map_or(0, Vec::len);
        if width == 0 || rows.iter().any(|row| row.len() != width) {
            return at.fail(
                "the rows of VALUES must all have the same number of values, and at least one",
            );
        }
        let mut plan = Plan::unit(at);
        let number = Expr::column(&self.series(&mut plan, Expr::bigint(rows.len() as i64)));
        let mut fields = Vec::new();
        for place in 0..width {
            let mut branches = Vec::new();
            for (index, row) in (0..).zip(rows) {
                branches.push(Expr::compare(
                    Comparison::Equal,
                    number.clone(),
                    Expr::bigint(index),
                ));
                branches.push(self.constant(&row[place], "VALUES")?);
            }
            branches.swap_remove(branches.len() - 2);
            let (name, value) =
                (format!("expr_{place}"), operators::case(branches, at)?.quoted_as("VALUES"));
            fields.push(Field::new(&name, self.column_for(&mut plan, value, Some(&name))?));
        }
        Ok(Relation { plan, fields })
    }

    pub(super) fn set_operation(
        &mut self,
        operator: SetOperator,
        all: bool,
        sides: &[Query; 2],
        at: Location,
    ) -> Result<Relation> {
        let mut sides = [self.query(&sides[0])?, self.query(&sides[1])?];
        self.align(&mut sides, at)?;
        let mut result = match (operator, all) {
            (SetOperator::Union, _) => self.union(sides, at),
            (_, true) => self.with_multiplicity(operator, sides, at)?,
            (_, false) => {
                let [left, right] = sides;
                let pairs = left.fields.iter().zip(&right.fields);
                let same = pairs.map(|(a, b)| {
                    Expr::not_distinct(Expr::column(&a.column), Expr::column(&b.column))
                });
                let (kind, clause) = if operator == SetOperator::Except {
                    (JoinKind::Anti, "EXCEPT")
                } else {
                    (JoinKind::Semi, "INTERSECT")
                };
                let join = Operator::Join(Join::new(kind, same.collect(), clause));
                Relation {
                    plan: Plan::new(join, vec![left.plan, right.plan], at),
                    fields: left.fields,
                }
            }
        };
        if !all {
            result.distinct(at);
        }
        Ok(result)
    }

    /// Gives the two sides the same types, column by column.
    fn align(&mut self, sides: &mut [Relation; 2], at: Location) -> Result<()> {
        let [left, right] = sides.each_ref().map(|side| side.fields.len());
        if left != right {
            return at.fail(format!(
                "the two sides must have as many columns, but have {left} and {right}"
            ));
        }
        for place in 0..left {
            let values = sides
                .iter()
                .map(|side| &side.fields[place])
                .map(|field| Expr::column(&field.column).quoted_as(&field.name));
            let (values, _) =
                unify(values.collect(), &format!("column {} of the two sides", place + 1), at)?;
            for (side, value) in sides.iter_mut().zip(values) {
                side.fields[place].column = self.column_for(&mut side.plan, value, None)?;
            }
        }
        Ok(())
    }

    fn union(&mut self, [left, right]: [Relation; 2], at: Location) -> Relation {
        let field = |(a, b): (&Field, &Field)| {
            let ty =
                a.column.ty.kind.clone().nullable_if(a.column.ty.nullable || b.column.ty.nullable);
            Field::of(&self.new_column(&a.name, ty))
        };
        let fields: Vec<Field> = left.fields.iter().zip(&right.fields).map(field).collect();
        let columns = fields.iter().map(|field| field.column.clone()).collect();
        let union = Operator::Union { columns, sources: vec![left.columns(), right.columns()] };
        Relation { plan: Plan::new(union, vec![left.plan, right.plan], at), fields }
    }

    /// Counts each row on either side, and repeats it as often as the operator makes of the counts.
    fn with_multiplicity(
        &mut self,
        operator: SetOperator,
        mut sides: [Relation; 2],
        at: Location,
    ) -> Result<Relation> {
        for (side, weights) in sides.iter_mut().zip([[1, 0], [0, 1]]) {
            for (name, weight) in ["left", "right"].into_iter().zip(weights) {
                side.fields.push(Field::of(&self.column_for(
                    &mut side.plan,
                    Expr::bigint(weight),
                    Some(name),
                )?));
            }
        }
        let mut result = self.union(sides, at);
        let weights = result.fields.split_off(result.fields.len() - 2);
        let (clause, combine) = if operator == SetOperator::Except {
            ("EXCEPT ALL", "-")
        } else {
            ("INTERSECT ALL", "LEAST")
        };
        let mut aggregate = Aggregate::new(result.columns(), clause);
        for weight in weights {
            let call = built_in("SUM", vec![Expr::column(&weight.column)], true, at)?;
            aggregate.calls.push((self.new_column(&weight.name, call.ty.clone()), call));
        }
        let counts =
            aggregate.calls.iter().map(|(count, _): &(Column, _)| Expr::column(count)).collect();
        result.plan.wrap(Operator::Aggregate(aggregate), at);
        self.series(&mut result.plan, operators::bind(combine, counts, at)?);
        Ok(result)
    }
}
