//! Moves each condition as far toward the sources as it can go.

use super::{
    Amount, ColumnSet, Comparison, Expr, Join, JoinStrategy, Op, Operator, Plan, Rank, ids,
};
use crate::query::ast::{JoinKind, Literal};
use crate::query::types::Kind;

pub(super) fn push_filters(plan: Plan) -> Plan {
    push(plan, Vec::new())
}

/// The plan with `conditions` applied to its output. Those written further in are tested first.
fn push(mut plan: Plan, mut conditions: Vec<Expr>) -> Plan {
    if let Operator::Filter(own) = plan.operator {
        let own = own.into_iter().flat_map(Expr::conjuncts);
        return push(plan.inputs.remove(0), own.chain(conditions).collect());
    }
    let passed = hand_down(&mut plan, &mut conditions);
    let inputs = std::mem::take(&mut plan.inputs).into_iter().zip(passed);
    plan.inputs = inputs.map(|(input, passed)| push(input, passed)).collect();
    plan.filter(conditions);
    plan
}

/// Takes from `conditions` those that each input can test instead.
fn hand_down(plan: &mut Plan, conditions: &mut Vec<Expr>) -> Vec<Vec<Expr>> {
    let defined = plan.operator.defines();
    let passable = match &mut plan.operator {
        Operator::Scan(_) | Operator::Unit => return Vec::new(),
        Operator::Join(join) => return through_join(join, &plan.inputs, conditions).into(),
        Operator::Union { columns, sources } => {
            let conditions = std::mem::take(conditions);
            let renamed = |source: &Vec<_>| {
                let mut conditions = conditions.clone();
                conditions.iter_mut().for_each(|condition| condition.rename(columns, source));
                conditions
            };
            return sources.iter().map(renamed).collect();
        }
        // A test of a window's bounds would come between the windows and their aggregation.
        Operator::Aggregate(aggregate) => {
            ids(aggregate.keys.iter().filter(|key| key.ty.kind != Kind::Timestamp))
        }
        Operator::Over(over) => {
            ids(&over.partition.iter().filter_map(Expr::as_column).collect::<Vec<_>>())
        }
        Operator::Recognize(recognize) => ids(&recognize.partition),
        Operator::Rank(rank) => {
            conditions.retain(|condition| !absorb_limit(rank, condition));
            ids(&rank.partition)
        }
        Operator::Windows(window) if window.partition().is_some() => {
            ids(window.partition().unwrap_or_default())
        }
        _ => {
            let passes = |condition: &mut Expr| condition.columns().is_disjoint(&defined);
            return vec![conditions.extract_if(.., passes).collect()];
        }
    };
    vec![take_within(conditions, &passable)]
}

fn take_within(conditions: &mut Vec<Expr>, columns: &ColumnSet) -> Vec<Expr> {
    let within = |condition: &mut Expr| {
        let read = condition.columns();
        !read.is_empty() && read.is_subset(columns)
    };
    conditions.extract_if(.., within).collect()
}

fn through_join(join: &mut Join, inputs: &[Plan], above: &mut Vec<Expr>) -> [Vec<Expr>; 2] {
    let columns = [inputs[0].columns(), inputs[1].columns()];
    let rejects =
        columns.each_ref().map(|side| above.iter().any(|test| test.rejects_nulls_of(side)));
    join.kind = match (join.kind, rejects) {
        (JoinKind::Left, [_, true])
        | (JoinKind::Right, [true, _])
        | (JoinKind::Full, [true, true]) => JoinKind::Inner,
        (JoinKind::Full, [true, false]) => JoinKind::Left,
        (JoinKind::Full, [false, true]) => JoinKind::Right,
        (kind, _) => kind,
    };
    if join.kind == JoinKind::Inner {
        join.conditions.append(above);
    }
    // A version that fails a test must still replace the one before it.
    let open = [true, matches!(join.strategy, JoinStrategy::Regular)];
    [0, 1].map(|side| {
        let mut passed = Vec::new();
        if open[side] && !join.kind.preserves()[side] {
            passed = take_within(&mut join.conditions, &columns[side]);
        }
        if open[side] && !join.kind.pads()[side] {
            passed.extend(take_within(above, &columns[side]));
        }
        passed
    })
}

/// Learns a limit from a test of the row number, and says whether that makes the test needless.
fn absorb_limit(rank: &mut Rank, condition: &Expr) -> bool {
    let (Some(number), None, Op::Compare(comparison), [a, b]) =
        (&rank.number, &rank.limit, &condition.op, &condition.arguments[..])
    else {
        return false;
    };
    let uncast = |value: &Expr| match value.op {
        Op::Cast { .. } if value.ty.kind.is_integer() => value.arguments[0].clone(),
        _ => value.clone(),
    };
    let (comparison, bound) = match (uncast(a), uncast(b)) {
        (a, b) if a.op == Op::Column(number.id) => (*comparison, b),
        (a, b) if b.op == Op::Column(number.id) => (comparison.mirrored(), a),
        _ => return false,
    };
    let bound = match bound.op {
        Op::Literal(Literal::Integer(bound)) => {
            Amount::Fixed(bound.clamp(0, i64::MAX.into()) as i64)
        }
        Op::Parameter(name) if bound.ty.kind.is_integer() && !bound.ty.nullable => {
            Amount::Parameter(name)
        }
        _ => return false,
    };
    let (limit, is_exact) = match (comparison, bound) {
        (Comparison::Less, Amount::Fixed(bound)) => (Amount::Fixed((bound - 1).max(0)), true),
        (Comparison::LessOrEqual, bound) | (Comparison::Equal, bound @ Amount::Fixed(1)) => {
            (bound, true)
        }
        (Comparison::Less | Comparison::Equal, bound) => (bound, false),
        _ => return false,
    };
    rank.limit = Some(limit);
    is_exact
}
