//! The logical plan, and the passes that make it ready to emit.
//!
//! Every column has an id that is unique in its query and stays the same all the way up the plan.
//! So there is no projection: [`Operator::Compute`] adds a column, and pruning drops the unread.

mod aggregation;
mod explain;
mod expr;
mod join;
mod properties;
mod prune;
mod pushdown;
mod strategy;
mod window;

use std::collections::BTreeSet;
use std::rc::Rc;

pub(super) use self::aggregation::{Aggregate, AggregateCall, AggregateFunction, Closing, Over};
pub(super) use self::explain::explain;
pub(super) use self::expr::{Callee, Comparison, Expr, Function, Navigation, Op, Passing, Prepare};
pub(super) use self::join::{Join, JoinStrategy, Offset};
pub(super) use self::properties::Properties;
pub(super) use self::window::{Shape, Window};
use super::ast::{Repeat, Skip};
use super::diagnostic::{Location, Result};
use super::types::Type;

/// Moves filters down, chooses how each operator runs, and drops what `output` does not need.
pub(super) fn optimise(plan: Plan, output: &[Column]) -> Result<Plan> {
    let mut plan = strategy::choose(pushdown::push_filters(plan))?;
    prune::prune(&mut plan, ids(output));
    Ok(plan)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ColumnId(pub(super) usize);

pub(super) type ColumnSet = BTreeSet<ColumnId>;

#[derive(Clone)]
pub(super) struct Column {
    pub(super) id: ColumnId,
    /// What plans and messages call it.
    pub(super) name: Rc<str>,
    /// Its type where it is used: above an outer join it is nullable.
    pub(super) ty: Type,
}

impl PartialEq for Column {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

/// A count, or a length in milliseconds, that is known when the job is defined.
#[derive(Clone, PartialEq)]
pub(super) enum Amount {
    Fixed(i64),
    Parameter(String),
}

pub(super) struct Plan {
    pub(super) operator: Operator,
    pub(super) inputs: Vec<Plan>,
    pub(super) at: Location,
    /// Known once strategies are chosen.
    pub(super) properties: Properties,
    /// The columns that are read above it. Known once it is pruned.
    pub(super) kept: ColumnSet,
}

pub(super) enum Operator {
    Scan(Scan),
    /// One row with no columns.
    Unit,
    Compute(Column, Expr),
    /// The rows for which all conditions hold.
    Filter(Vec<Expr>),
    /// Adds the processing time. If it `drives`, that takes the place of event time from here on.
    Clock {
        column: Column,
        drives: bool,
    },
    Flatten(Flatten),
    /// Repeats each row for every window that it is in.
    Windows(Window),
    Aggregate(Aggregate),
    Over(Over),
    Rank(Rank),
    Join(Join),
    /// `sources` has, for each input, the columns that become `columns`.
    Union {
        columns: Vec<Column>,
        sources: Vec<Vec<Column>>,
    },
    Recognize(Recognize),
}

pub(super) struct Scan {
    /// The parameter's name.
    pub(super) table: String,
    pub(super) kind: ScanKind,
    pub(super) row_type: syn::Path,
    pub(super) columns: Vec<(Column, syn::Ident)>,
    pub(super) time: Option<ColumnId>,
}

#[derive(PartialEq)]
pub(super) enum ScanKind {
    Stream,
    Table,
    Lookup { key: Vec<Column> },
}

/// Repeats each row for every item that it generates.
pub(super) struct Flatten {
    pub(super) generator: Generator,
    pub(super) arguments: Vec<Expr>,
    /// The item, or the members of a tuple.
    pub(super) columns: Vec<Column>,
    /// Whether a row that generates nothing is kept, with NULLs.
    pub(super) outer: bool,
}

pub(super) enum Generator {
    /// The numbers from zero up to the argument.
    Series,
    Unnest,
    /// Each item with its place, from one.
    UnnestNumbered,
    /// A table function.
    Function(Rc<Callee>),
}

/// `ROW_NUMBER`, `ORDER BY` and `LIMIT`.
pub(super) struct Rank {
    pub(super) partition: Vec<Column>,
    pub(super) order: Vec<SortKey>,
    pub(super) number: Option<Column>,
    pub(super) offset: Amount,
    pub(super) limit: Option<Amount>,
    pub(super) strategy: RankStrategy,
}

pub(super) enum RankStrategy {
    /// Keeps the leading rows up to date.
    TopN,
    /// Sorts the rows of each instant once it has passed.
    ByTime(Expr),
    /// Sorts all rows, which only a batch job can.
    AtEnd,
    KeepFirst(Column),
    KeepLast(Column),
}

#[derive(Clone, PartialEq)]
pub(super) struct SortKey {
    pub(super) column: Column,
    pub(super) descending: bool,
    pub(super) nulls_first: bool,
}

pub(super) struct Recognize {
    pub(super) partition: Vec<Column>,
    /// The time, and then what orders rows of equal time.
    pub(super) order: Vec<SortKey>,
    pub(super) variables: Vec<Variable>,
    pub(super) within: Option<Amount>,
    pub(super) skip: Skip<usize>,
    pub(super) measures: Vec<(Column, Expr)>,
    /// `MATCH_ROWTIME()`.
    pub(super) match_time: Column,
}

pub(super) struct Variable {
    pub(super) name: String,
    pub(super) repeat: Repeat,
    pub(super) condition: Option<Expr>,
}

impl Plan {
    pub(super) fn new(operator: Operator, inputs: Vec<Plan>, at: Location) -> Self {
        Self { operator, inputs, at, properties: Properties::default(), kept: ColumnSet::new() }
    }

    pub(super) fn unit(at: Location) -> Self {
        Self::new(Operator::Unit, Vec::new(), at)
    }

    /// Moves the plan out, and leaves a placeholder.
    pub(super) fn take(&mut self) -> Self {
        std::mem::replace(self, Self::unit(self.at))
    }

    /// Puts `operator` on top.
    pub(super) fn wrap(&mut self, operator: Operator, at: Location) {
        *self = Self::new(operator, vec![self.take()], at);
    }

    pub(super) fn filter(&mut self, conditions: Vec<Expr>) {
        if !conditions.is_empty() {
            self.wrap(Operator::Filter(conditions), self.at);
        }
    }

    /// The columns that can be read above it.
    pub(super) fn columns(&self) -> ColumnSet {
        let mut columns = self.operator.defines();
        match &self.operator {
            Operator::Aggregate(Aggregate { keys, .. })
            | Operator::Recognize(Recognize { partition: keys, .. }) => columns.extend(ids(keys)),
            Operator::Union { .. } => {}
            Operator::Join(join) if !join.has_right_columns() => {
                columns.extend(self.inputs[0].columns())
            }
            _ => columns.extend(self.inputs.iter().flat_map(Self::columns)),
        }
        columns
    }
}

impl Operator {
    /// The columns that it brings into being.
    pub(super) fn defines(&self) -> ColumnSet {
        match self {
            Self::Unit | Self::Filter(_) => ColumnSet::new(),
            Self::Scan(scan) => ids(scan.columns.iter().map(|(column, _)| column)),
            Self::Compute(column, _) | Self::Clock { column, .. } => ids([column]),
            Self::Flatten(Flatten { columns, .. }) | Self::Union { columns, .. } => ids(columns),
            Self::Windows(window) => window.defines(),
            Self::Aggregate(aggregate) => aggregate.defines(),
            Self::Over(over) => ids(over.calls.iter().map(|(column, _)| column)),
            Self::Rank(rank) => ids(&rank.number),
            Self::Join(join) => ids(&join.mark),
            Self::Recognize(recognize) => ids(recognize
                .measures
                .iter()
                .map(|(column, _)| column)
                .chain([&recognize.match_time])),
        }
    }

    /// The columns that it reads, other than to pass them on.
    pub(super) fn reads(&self) -> ColumnSet {
        let sorted = |partition: &[Column], order: &[SortKey]| {
            ids(partition.iter().chain(order.iter().map(|key| &key.column)))
        };
        match self {
            Self::Scan(_) | Self::Unit | Self::Clock { .. } => ColumnSet::new(),
            Self::Compute(_, value) => value.columns(),
            Self::Filter(list) | Self::Flatten(Flatten { arguments: list, .. }) => columns_of(list),
            Self::Windows(window) => window.reads(),
            Self::Aggregate(aggregate) => aggregate.reads(),
            Self::Over(over) => over.reads(),
            Self::Rank(rank) => sorted(&rank.partition, &rank.order),
            Self::Join(join) => join.reads(),
            Self::Union { sources, .. } => ids(sources.iter().flatten()),
            Self::Recognize(recognize) => {
                &sorted(&recognize.partition, &recognize.order) | &recognize.tested()
            }
        }
    }
}

impl Recognize {
    /// The input's columns that conditions and measures read.
    pub(super) fn tested(&self) -> ColumnSet {
        let conditions = self.variables.iter().filter_map(|variable| variable.condition.as_ref());
        let mut columns =
            columns_of(conditions.chain(self.measures.iter().map(|(_, value)| value)));
        columns.remove(&self.match_time.id);
        columns
    }
}

pub(super) fn ids<'a>(columns: impl IntoIterator<Item = &'a Column>) -> ColumnSet {
    columns.into_iter().map(|column| column.id).collect()
}

pub(super) fn columns_of<'a>(list: impl IntoIterator<Item = &'a Expr>) -> ColumnSet {
    list.into_iter().flat_map(Expr::columns).collect()
}
