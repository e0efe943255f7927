//! Joins, and how the conditions of one decide the way that it runs.

use super::strategy::require_time;
use super::{Column, ColumnSet, Comparison, Expr, Op, Operator, Plan, ScanKind, columns_of};
use crate::query::ast::{JoinKind, Literal};
use crate::query::diagnostic::{Location, Result};

pub(in crate::query) struct Join {
    pub(in crate::query) kind: JoinKind,
    /// The values that must be equal on the left and on the right, where NULL equals NULL.
    pub(in crate::query) keys: Vec<[Expr; 2]>,
    pub(in crate::query) conditions: Vec<Expr>,
    /// Whether there is a match, for [`JoinKind::Mark`].
    pub(in crate::query) mark: Option<Column>,
    pub(in crate::query) strategy: JoinStrategy,
    /// The words that asked for it.
    pub(in crate::query) clause: &'static str,
}

pub(in crate::query) enum JoinStrategy {
    /// Keeps both sides.
    Regular,
    /// The right time minus the left lies within `bounds`.
    Interval { times: [Column; 2], bounds: [Offset; 2] },
    /// Both sides are in the same window, with these ends.
    Window { ends: [Column; 2] },
    /// Joins the version that holds at the left time. The right time is found with the keys.
    Temporal { as_of: Column, versioned_by: Option<Column> },
    /// Asks a `LookupTable`, with the left side of the keys in the order of its own.
    Lookup,
}

/// A number of milliseconds, plus or minus some parameters.
#[derive(Clone, Default)]
pub(in crate::query) struct Offset {
    pub(in crate::query) fixed: i64,
    pub(in crate::query) parameters: Vec<(i64, String)>,
}

impl Offset {
    fn plus(mut self, sign: i64, other: Self) -> Self {
        self.fixed = self.fixed.saturating_add(other.fixed.saturating_mul(sign));
        self.parameters.extend(other.parameters.into_iter().map(|(own, name)| (own * sign, name)));
        self
    }
}

impl JoinKind {
    /// For each side, whether its rows come out even without a match.
    pub(in crate::query) fn preserves(self) -> [bool; 2] {
        [
            !matches!(self, Self::Inner | Self::Right | Self::Semi),
            matches!(self, Self::Right | Self::Full),
        ]
    }

    /// For each side, whether its columns are NULL where there is no match.
    pub(in crate::query) fn pads(self) -> [bool; 2] {
        [matches!(self, Self::Right | Self::Full), matches!(self, Self::Left | Self::Full)]
    }
}

impl Join {
    pub(in crate::query) fn new(
        kind: JoinKind,
        conditions: Vec<Expr>,
        clause: &'static str,
    ) -> Self {
        Self {
            kind,
            keys: Vec::new(),
            conditions,
            mark: None,
            strategy: JoinStrategy::Regular,
            clause,
        }
    }

    pub(in crate::query) fn has_right_columns(&self) -> bool {
        !matches!(self.kind, JoinKind::Semi | JoinKind::Anti | JoinKind::Mark)
    }

    pub(super) fn reads(&self) -> ColumnSet {
        let mut columns = columns_of(self.keys.iter().flatten().chain(&self.conditions));
        columns.extend(match &self.strategy {
            JoinStrategy::Interval { times, .. } | JoinStrategy::Window { ends: times } => {
                super::ids(times)
            }
            JoinStrategy::Temporal { as_of, versioned_by } => {
                super::ids(versioned_by.iter().chain([as_of]))
            }
            JoinStrategy::Regular | JoinStrategy::Lookup => ColumnSet::new(),
        });
        columns
    }

    pub(super) fn choose(&mut self, inputs: &mut [Plan], at: Location) -> Result<()> {
        let [left, right] = inputs else { return Ok(()) };
        if let JoinStrategy::Lookup = self.strategy {
            return self.find_lookup_key(right, at);
        }
        let appends = left.properties.updates.is_none() && right.properties.updates.is_none();
        if appends && let JoinStrategy::Regular = self.strategy {
            self.find_time_bounds(left, right, at)?;
        }
        self.find_keys(left, right);
        match &mut self.strategy {
            JoinStrategy::Regular if appends => self.find_shared_window(left, right),
            JoinStrategy::Temporal { as_of, versioned_by } => {
                if !left.properties.times.contains(as_of) {
                    return at.fail(format!(
                        "FOR SYSTEM_TIME AS OF needs the event time of the left table, and `{}` is not \
                         that; to join at processing time, pass a `LookupTable`",
                        as_of.name
                    ));
                }
                *versioned_by = right.properties.times.first().cloned();
                if versioned_by.is_none() {
                    return at.fail(
                        "a versioned table needs an event time, which says when each version began",
                    );
                }
                let joined_on = columns_of(self.keys.iter().map(|[_, right]| right));
                let own_key = right.properties.key.as_ref().map(|key| super::ids(&key.columns));
                if let Some(own_key) = own_key {
                    if !own_key.is_subset(&joined_on) {
                        return at.fail(
                            "a temporal join must equate the whole key of the versioned table",
                        );
                    }
                    // Versions replace each other by their own key; any other equality tests the version.
                    let others =
                        self.keys.extract_if(.., |[_, right]| !right.columns().is_subset(&own_key));
                    let tests = others.map(|[left, right]| Expr::not_distinct(left, right));
                    self.conditions.extend(tests);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn find_keys(&mut self, left: &mut Plan, right: &mut Plan) {
        let (left_columns, mut rest) = (left.columns(), Vec::new());
        let keeps_versions = matches!(self.strategy, JoinStrategy::Temporal { .. });
        for condition in std::mem::take(&mut self.conditions) {
            let sides =
                condition.equated(&left_columns).filter(|[_, far]| !far.columns().is_empty());
            let Some(mut sides) = sides.map(|sides| sides.map(Expr::clone)) else {
                rest.push(condition);
                continue;
            };
            if condition.op != Op::NotDistinct && sides.iter().all(|side| side.ty.nullable) {
                // NULL keys would meet. Dropping them early also keeps them out of the state.
                let present = |side: &Expr| side.clone().null_test().negated();
                match self.kind.preserves() {
                    [_, false] if !keeps_versions => drop_rows(right, present(&sides[1])),
                    [false, _] => drop_rows(left, present(&sides[0])),
                    _ => rest.push(present(&sides[0])),
                }
            }
            let nullable = sides.iter().any(|side| side.ty.nullable);
            sides.iter_mut().for_each(|side| side.ty.nullable = nullable);
            self.keys.push(sides);
        }
        self.conditions = rest;
    }

    fn find_lookup_key(&mut self, right: &Plan, at: Location) -> Result<()> {
        let Operator::Scan(scan) = &right.operator else { return Ok(()) };
        let ScanKind::Lookup { key } = &scan.kind else { return Ok(()) };
        let right_columns = right.columns();
        for column in key {
            let sought = self.conditions.iter().find_map(|condition| {
                let [own, value] = condition.equated(&right_columns)?;
                let bare = if let Op::Cast { .. } = own.op { &own.arguments[0] } else { own };
                (condition.op != Op::NotDistinct && bare.op == Op::Column(column.id))
                    .then_some(value)
            });
            let Some(value) = sought else {
                return at.fail(format!(
                    "`{}` is looked up by `{}`, so the join must equate that with a value from the left",
                    scan.table, column.name
                ));
            };
            // A value that the key's type cannot hold finds nothing. The condition stays, to be exact.
            let value = if value.ty.kind == column.ty.kind {
                value.clone()
            } else {
                let cast = Op::Cast { or_null: true, digits: None };
                Expr::new(cast, vec![value.clone()], column.ty.or_null())
            };
            self.keys.push([value, Expr::column(column)]);
        }
        Ok(())
    }

    /// The conditions stay, so the bounds need not be strict or the tightest.
    fn find_time_bounds(&mut self, left: &mut Plan, right: &mut Plan, at: Location) -> Result<()> {
        let mut found: Vec<([Column; 2], [Option<Offset>; 2])> = Vec::new();
        for (times, comparison, offset) in
            self.conditions.iter().filter_map(|test| time_bound(test, left, right))
        {
            let place = found.iter().position(|(known, _)| *known == times).unwrap_or_else(|| {
                found.push((times, [None, None]));
                found.len() - 1
            });
            let [lower, upper] = &mut found[place].1;
            if matches!(
                comparison,
                Comparison::Equal | Comparison::Greater | Comparison::GreaterOrEqual
            ) {
                lower.get_or_insert(offset.clone());
            }
            if matches!(comparison, Comparison::Equal | Comparison::Less | Comparison::LessOrEqual)
            {
                upper.get_or_insert(offset);
            }
        }
        let bounded =
            found.into_iter().find_map(|(times, [lower, upper])| Some((times, [lower?, upper?])));
        if let Some((times, bounds)) = bounded {
            require_time(left, &times[0], "an interval join", at)?;
            require_time(right, &times[1], "an interval join", at)?;
            self.strategy = JoinStrategy::Interval { times, bounds };
        }
        Ok(())
    }

    fn find_shared_window(&mut self, left: &Plan, right: &Plan) {
        let equated = |a: &Column, b: &Column| {
            self.keys
                .iter()
                .any(|[left, right]| left.op == Op::Column(a.id) && right.op == Op::Column(b.id))
        };
        for a in &left.properties.windows {
            for b in &right.properties.windows {
                if equated(&a.start, &b.start) && equated(&a.end, &b.end) {
                    self.strategy = JoinStrategy::Window { ends: [a.end.clone(), b.end.clone()] };
                }
            }
        }
    }
}

fn drop_rows(input: &mut Plan, unless: Expr) {
    input.filter(vec![unless]);
    input.derive_properties();
}

/// Reads a condition as "the right time minus the left, compared with an offset".
fn time_bound(test: &Expr, left: &Plan, right: &Plan) -> Option<([Column; 2], Comparison, Offset)> {
    let (Op::Compare(comparison), [a, b]) = (&test.op, &test.arguments[..]) else { return None };
    let (a, b) = (shifted_column(a)?, shifted_column(b)?);
    let orders = [(b.clone(), a.clone(), *comparison), (a, b, comparison.mirrored())];
    orders.into_iter().find_map(
        |((left_time, left_shift), (right_time, right_shift), comparison)| {
            let (left, right) = (&left.properties, &right.properties);
            let alike = left.times.contains(&left_time) && right.times.contains(&right_time)
                || left.clocks.contains(&left_time) && right.clocks.contains(&right_time);
            alike.then(|| ([left_time, right_time], comparison, left_shift.plus(-1, right_shift)))
        },
    )
}

fn shifted_column(value: &Expr) -> Option<(Column, Offset)> {
    let (Op::Function(function), [time, length]) = (&value.op, &value.arguments[..]) else {
        return Some((value.as_column()?, Offset::default()));
    };
    let sign =
        [("later", 1), ("earlier", -1)].into_iter().find(|(name, _)| *name == function.name)?.1;
    let length = match &length.op {
        Op::Literal(Literal::Millis(millis)) => Offset { fixed: *millis, parameters: Vec::new() },
        Op::Parameter(name) if !length.ty.nullable => {
            Offset { fixed: 0, parameters: vec![(1, name.clone())] }
        }
        _ => return None,
    };
    let (column, offset) = shifted_column(time)?;
    Some((column, offset.plus(sign, length)))
}
