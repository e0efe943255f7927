//! Chooses how each operator runs, from the bottom up, and refuses what cannot run on a stream.

use super::{
    Aggregate, AggregateCall, Amount, Closing, Column, Expr, JoinStrategy, Operator, Over, Plan,
    Rank, RankStrategy, ScanKind, SortKey, Window, ids,
};
use crate::query::ast::Frame;
use crate::query::diagnostic::{Location, Result};

pub(super) fn choose(mut plan: Plan) -> Result<Plan> {
    choose_within(&mut plan)?;
    Ok(plan)
}

fn choose_within(plan: &mut Plan) -> Result<()> {
    let looks_up = matches!(&plan.operator, Operator::Join(join) if matches!(join.strategy, JoinStrategy::Lookup));
    plan.inputs
        .iter_mut()
        .take(if looks_up { 1 } else { usize::MAX })
        .try_for_each(choose_within)?;
    choose_operator(plan)?;
    plan.derive_properties();
    Ok(())
}

fn choose_operator(Plan { operator, inputs, at, .. }: &mut Plan) -> Result<()> {
    let at = *at;
    if let Operator::Rank(rank) = operator
        && let Some(over) = as_running_count(rank, &inputs[0], at)
    {
        *operator = Operator::Over(over);
    }
    match (operator, inputs.as_mut_slice()) {
        (Operator::Scan(scan), _) if matches!(scan.kind, ScanKind::Lookup { .. }) => {
            at.fail(format!(
                "`{}` is a `LookupTable`, so it can only be the right side of a JOIN or LEFT JOIN",
                scan.table
            ))
        }
        (Operator::Clock { .. }, [input]) => require_appends(input, "the current time", at),
        (Operator::Windows(window), [input]) => {
            if window.partition().is_some() {
                require_appends(input, "a SESSION window", at)?;
            }
            require_time(input, &window.time, "a window", at)
        }
        (Operator::Aggregate(aggregate), [input]) => choose_closing(aggregate, input),
        (Operator::Over(over), [input]) => choose_over(over, input, at),
        (Operator::Rank(rank), [input]) => choose_rank(rank, input, at),
        (Operator::Join(join), inputs) => join.choose(inputs, at),
        (Operator::Recognize(recognize), [input]) => {
            require_appends(input, "MATCH_RECOGNIZE", at)?;
            require_time(input, &recognize.order[0].column, "the ORDER BY of MATCH_RECOGNIZE", at)
        }
        _ => Ok(()),
    }
}

fn require_appends(input: &Plan, what: &str, at: Location) -> Result<()> {
    match &input.properties.updates {
        Some((_, cause)) => at.fail(format!(
            "{what} needs rows that are only added, but {cause} makes its input update"
        )),
        None => Ok(()),
    }
}

/// Makes sure that the watermark of `input` follows `time`.
pub(super) fn require_time(
    input: &mut Plan,
    time: &Column,
    what: &str,
    at: Location,
) -> Result<()> {
    if input.properties.clocks.contains(time) {
        require_appends(input, "processing time", at)?;
        input.wrap(Operator::Clock { column: time.clone(), drives: true }, at);
        input.derive_properties();
    }
    if input.properties.times.contains(time) {
        return Ok(());
    }
    let advice = match input.properties.times.first() {
        Some(actual) => format!("that is `{}` here", actual.name),
        None => "this input has none: it comes from a field marked `#[event(time)]`, from `window_time` \
                 or from PROCTIME(), and does not outlast a GROUP BY, a Top-N or a join without time bounds"
            .to_owned(),
    };
    at.fail(format!("{what} needs the time column, not `{}`; {advice}", time.name))
}

fn require_retract(calls: &[(Column, AggregateCall)], reason: &str) -> Result<()> {
    let Some((_, call)) = calls.iter().find(|(_, call)| !call.function.retracts) else {
        return Ok(());
    };
    let name = &call.function.name;
    call.at.fail(format!(
        "the aggregate `{name}` has no `retract`, which it needs because {reason}; \
         add `fn retract(&mut self, ...)` with the parameters of `accumulate`"
    ))
}

fn choose_closing(aggregate: &mut Aggregate, input: &mut Plan) -> Result<()> {
    if let Some((_, cause)) = &input.properties.updates {
        require_retract(&aggregate.calls, &format!("{cause} makes its input update"))?;
    }
    let is_key = |column| aggregate.keys.contains(column);
    let window =
        input.properties.windows.iter().find(|window| is_key(&window.start) && is_key(&window.end));
    let Some(window) = window.cloned() else { return Ok(()) };
    let keys: Vec<Column> =
        aggregate.keys.iter().filter(|key| !window.defines().contains(&key.id)).cloned().collect();
    let mut calls = aggregate.calls.iter().map(|(_, call)| call);
    let can_form = calls.clone().all(|call| call.reads().is_disjoint(&window.defines()))
        && window.partition().is_none_or(|partition| ids(partition) == ids(&keys));
    if !(can_form && remove_windows(input, &window)) {
        aggregate.closing = Closing::AtEnd(window.end);
        return Ok(());
    }
    if window.partition().is_some()
        && let Some(call) = calls.find(|call| !call.can_merge())
    {
        return call.at.fail(format!(
            "the aggregate `{}` has no `merge`, which it needs because SESSION windows grow together; \
             add `fn merge(&mut self, other: &Self)`",
            call.function.name
        ));
    }
    (aggregate.keys, aggregate.closing) = (keys, Closing::With(Box::new(window)));
    Ok(())
}

/// Takes out the operator that assigns `window`, if no operator on the way down to it needs it.
fn remove_windows(plan: &mut Plan, window: &Window) -> bool {
    let is_independent = plan.operator.reads().is_disjoint(&window.defines());
    match &plan.operator {
        Operator::Windows(found) if found.end == window.end => *plan = plan.inputs.remove(0),
        // A row that is filtered out still extends its session.
        Operator::Filter(_) if window.partition().is_some() => return false,
        Operator::Compute(..) | Operator::Filter(_) if is_independent => {
            if !remove_windows(&mut plan.inputs[0], window) {
                return false;
            }
            plan.derive_properties();
        }
        _ => return false,
    }
    true
}

fn choose_over(over: &mut Over, input: &mut Plan, at: Location) -> Result<()> {
    let time = &over.order[0].column;
    let is_ascending = matches!(over.order[..], [SortKey { descending: false, .. }]);
    if let Frame::Range(Some(_)) = over.frame {
        require_appends(input, "a RANGE of time", at)?;
        if !is_ascending {
            return at.fail("a RANGE of time must be ordered by the time column alone, ascending");
        }
    } else if !is_ascending || !input.properties.can_run_by(time) {
        return Ok(());
    }
    over.is_in_time = true;
    if over.is_bounded() {
        require_retract(&over.calls, "rows leave a bounded OVER window")?;
    }
    require_time(input, time, "a RANGE of time", at)
}

impl Rank {
    /// Whether it keeps the first row alone.
    pub(in crate::query) fn is_single(&self) -> bool {
        self.limit == Some(Amount::Fixed(1)) && self.offset == Amount::Fixed(0)
    }
}

/// `ROW_NUMBER` in time order and with no limit counts the rows so far, and never updates.
fn as_running_count(rank: &Rank, input: &Plan, at: Location) -> Option<Over> {
    let ([key], Some(number), None) = (&rank.order[..], &rank.number, &rank.limit) else {
        return None;
    };
    (input.properties.can_run_by(&key.column) && !key.descending).then(|| Over {
        partition: rank.partition.iter().map(Expr::column).collect(),
        order: vec![key.clone()],
        is_in_time: true,
        frame: Frame::Rows(None),
        calls: vec![(number.clone(), AggregateCall::count_rows(at))],
    })
}

fn choose_rank(rank: &mut Rank, input: &mut Plan, at: Location) -> Result<()> {
    let properties = &input.properties;
    let appends = properties.updates.is_none();
    let in_partition = |column| rank.partition.contains(column);
    let window = properties
        .windows
        .iter()
        .find(|window| in_partition(&window.start) && in_partition(&window.end));
    let by_time = rank.order.first().filter(|key| properties.can_run_by(&key.column)).cloned();
    let is_plain_sort = rank.limit.is_none() && rank.number.is_none();
    rank.strategy = match (window, by_time) {
        (Some(window), _) if appends => {
            RankStrategy::ByTime(Expr::column(&window.end).just_before())
        }
        (_, Some(key)) if rank.is_single() && rank.order.len() == 1 && rank.number.is_some() => {
            require_time(input, &key.column, "deduplication", at)?;
            if key.descending {
                RankStrategy::KeepLast(key.column)
            } else {
                RankStrategy::KeepFirst(key.column)
            }
        }
        (_, Some(key)) if is_plain_sort && !key.descending && rank.offset == Amount::Fixed(0) => {
            require_time(input, &key.column, "ORDER BY", at)?;
            RankStrategy::ByTime(Expr::column(&key.column))
        }
        _ if is_plain_sort => RankStrategy::AtEnd,
        _ => RankStrategy::TopN,
    };
    Ok(())
}
