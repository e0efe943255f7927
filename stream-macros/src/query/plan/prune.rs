//! Drops the columns that nothing reads, and the work that only they needed.

use super::{ColumnSet, Operator, Plan, RankStrategy};

/// Leaves in `plan.kept` those of `wanted` that the plan has.
pub(super) fn prune(plan: &mut Plan, wanted: ColumnSet) {
    while drop_unwanted(&mut plan.operator, &wanted) {
        *plan = plan.inputs.remove(0);
    }
    plan.kept = &wanted & &plan.columns();
    let passed = match &plan.operator {
        Operator::Aggregate(_) | Operator::Recognize(_) | Operator::Union { .. } => {
            ColumnSet::new()
        }
        operator => &plan.kept - &operator.defines(),
    };
    let needed = &passed | &plan.operator.reads();
    for input in &mut plan.inputs {
        prune(input, needed.clone());
    }
}

/// Says whether nothing is left of the operator.
fn drop_unwanted(operator: &mut Operator, wanted: &ColumnSet) -> bool {
    match operator {
        Operator::Compute(column, _) | Operator::Clock { column, drives: false } => {
            return !wanted.contains(&column.id);
        }
        Operator::Aggregate(aggregate) => {
            aggregate.calls.retain(|(column, _)| wanted.contains(&column.id))
        }
        Operator::Over(over) => {
            over.calls.retain(|(column, _)| wanted.contains(&column.id));
            return over.calls.is_empty();
        }
        Operator::Recognize(recognize) => {
            recognize.measures.retain(|(column, _)| wanted.contains(&column.id))
        }
        Operator::Rank(rank) => {
            let unread = rank.number.take_if(|number| !wanted.contains(&number.id));
            return unread.is_some()
                && rank.limit.is_none()
                && matches!(rank.strategy, RankStrategy::TopN);
        }
        Operator::Union { columns, sources } => {
            for source in sources {
                let mut columns = columns.iter();
                source.retain(|_| columns.next().is_some_and(|column| wanted.contains(&column.id)));
            }
            columns.retain(|column| wanted.contains(&column.id));
        }
        _ => {}
    }
    false
}
