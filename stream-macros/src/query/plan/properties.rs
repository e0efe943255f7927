//! What is known of an operator's output: whether it updates, and which columns are times or keys.

use super::{
    Aggregate, Closing, Column, Join, JoinStrategy, Operator, Plan, Rank, RankStrategy, Scan,
    ScanKind, Window,
};
use crate::query::ast::JoinKind;
use crate::query::diagnostic::Location;

#[derive(Clone, Default)]
pub(in crate::query) struct Properties {
    /// What makes it take rows back, if anything does.
    pub(in crate::query) updates: Option<(Location, String)>,
    /// Whether it takes rows back even in a batch job.
    pub(in crate::query) updates_in_batch: bool,
    /// The columns that the watermark speaks of.
    pub(in crate::query) times: Vec<Column>,
    /// The columns that hold the processing time.
    pub(super) clocks: Vec<Column>,
    /// The windows that each row is known to be in.
    pub(super) windows: Vec<Window>,
    pub(in crate::query) key: Option<Key>,
}

/// Columns in which no two rows agree.
#[derive(Clone)]
pub(in crate::query) struct Key {
    pub(in crate::query) columns: Vec<Column>,
    /// Whether each `-U` is followed by the `+U` of the same key. A filter can part the two.
    pub(in crate::query) is_paired: bool,
}

impl Properties {
    /// Whether rows are only added, and `column` is their event time or processing time.
    pub(super) fn can_run_by(&self, column: &Column) -> bool {
        self.updates.is_none() && (self.times.contains(column) || self.clocks.contains(column))
    }
}

impl Key {
    fn paired(columns: Vec<Column>) -> Option<Self> {
        Some(Self { columns, is_paired: true })
    }
}

impl Plan {
    /// Works out its properties from those of its inputs.
    pub(super) fn derive_properties(&mut self) {
        let input = self.inputs.first().map(|input| input.properties.clone()).unwrap_or_default();
        let at = self.at;
        self.properties = match &self.operator {
            Operator::Scan(scan) => of_scan(scan, at),
            Operator::Over(over) if !over.is_in_time => {
                let own = (at, "OVER in an order other than that of the time column".to_owned());
                Properties { updates: input.updates.or(Some(own)), ..Properties::default() }
            }
            Operator::Unit | Operator::Compute(..) | Operator::Over(_) => input,
            Operator::Filter(_) => Properties {
                key: input.key.clone().map(|key| Key { is_paired: false, ..key }),
                ..input
            },
            Operator::Flatten(_) => Properties { key: None, ..input },
            Operator::Clock { column, drives: false } => Properties {
                clocks: [&input.clocks[..], std::slice::from_ref(column)].concat(),
                ..input
            },
            Operator::Clock { column, drives: true } => {
                Properties { times: vec![column.clone()], ..Properties::default() }
            }
            Operator::Windows(window) if window.partition().is_some() => of_closed(window),
            Operator::Windows(window) => Properties {
                times: [std::slice::from_ref(&window.instant), &input.times[..]].concat(),
                windows: vec![window.clone()],
                key: None,
                ..input
            },
            Operator::Aggregate(aggregate) => of_aggregate(aggregate, &input, at),
            Operator::Rank(rank) => of_rank(rank, input, at),
            Operator::Join(join) => of_join(join, input, &self.inputs[1].properties, at),
            Operator::Union { columns, sources } => of_union(columns, sources, &self.inputs),
            Operator::Recognize(recognize) => {
                let is_time =
                    |value: &super::Expr| value.as_column().as_ref() == Some(&recognize.match_time);
                let times = recognize.measures.iter().filter(|(_, value)| is_time(value));
                Properties {
                    times: times.map(|(column, _)| column.clone()).collect(),
                    ..Properties::default()
                }
            }
        };
    }
}

fn of_scan(scan: &Scan, at: Location) -> Properties {
    let is_table = scan.kind == ScanKind::Table;
    let columns = scan.columns.iter().map(|(column, _)| column);
    Properties {
        updates: is_table.then(|| (at, format!("`{}`, which is a `Table`,", scan.table))),
        updates_in_batch: is_table,
        times: columns.filter(|column| Some(column.id) == scan.time).cloned().collect(),
        ..Properties::default()
    }
}

/// Rows that come out when their window closes.
fn of_closed(window: &Window) -> Properties {
    Properties {
        times: vec![window.instant.clone()],
        windows: vec![window.clone()],
        ..Properties::default()
    }
}

fn of_aggregate(aggregate: &Aggregate, input: &Properties, at: Location) -> Properties {
    let keys = &aggregate.keys;
    match &aggregate.closing {
        Closing::With(window) => {
            let bounds = [window.start.clone(), window.end.clone()];
            Properties { key: Key::paired([&keys[..], &bounds].concat()), ..of_closed(window) }
        }
        Closing::AtEnd(end) => {
            let window = input.windows.iter().find(|window| window.end == *end);
            Properties {
                key: Key::paired(keys.clone()),
                ..window.map(of_closed).unwrap_or_default()
            }
        }
        Closing::Never => {
            let own = (!aggregate.calls.is_empty()).then(|| (at, aggregate.clause.to_owned()));
            Properties {
                updates: own.or(input.updates.clone()),
                key: Key::paired(keys.clone()),
                ..Properties::default()
            }
        }
    }
}

fn of_rank(rank: &Rank, input: Properties, at: Location) -> Properties {
    let key = Key::paired(rank.partition.clone());
    match &rank.strategy {
        RankStrategy::KeepFirst(_) => Properties { key, ..input },
        RankStrategy::KeepLast(_) => {
            let updates = Some((at, "keeping the last row by ROW_NUMBER".to_owned()));
            Properties { updates, updates_in_batch: true, key, windows: Vec::new(), ..input }
        }
        RankStrategy::ByTime(time) => match time.as_column() {
            Some(time) => Properties { times: vec![time], ..Properties::default() },
            None => {
                let window =
                    input.windows.iter().find(|window| rank.partition.contains(&window.end));
                window.map(of_closed).unwrap_or_default()
            }
        },
        RankStrategy::AtEnd => Properties::default(),
        RankStrategy::TopN => {
            let clause =
                if rank.number.is_some() { "a Top-N by ROW_NUMBER" } else { "ORDER BY with LIMIT" };
            let own = (!rank.order.is_empty()).then(|| (at, clause.to_owned()));
            let key = match &rank.number {
                _ if rank.is_single() => key,
                Some(number) => {
                    Key::paired([&rank.partition[..], std::slice::from_ref(number)].concat())
                }
                None => None,
            };
            Properties { updates: own.or(input.updates), key, ..Properties::default() }
        }
    }
}

fn of_join(join: &Join, left: Properties, right: &Properties, at: Location) -> Properties {
    match &join.strategy {
        JoinStrategy::Lookup | JoinStrategy::Temporal { .. } => Properties { key: None, ..left },
        JoinStrategy::Regular => {
            let pads = !matches!(join.kind, JoinKind::Inner | JoinKind::Semi);
            Properties {
                updates: pads
                    .then(|| (at, join.clause.to_owned()))
                    .or(left.updates)
                    .or(right.updates.clone()),
                updates_in_batch: pads || left.updates_in_batch || right.updates_in_batch,
                clocks: left.clocks,
                ..Properties::default()
            }
        }
        JoinStrategy::Interval { times, .. } => {
            let whole = times.iter().zip(join.kind.pads()).filter(|(_, padded)| !padded);
            Properties {
                times: whole.map(|(time, _)| time.clone()).collect(),
                ..Properties::default()
            }
        }
        JoinStrategy::Window { ends } => {
            let whole =
                [&left, right].into_iter().zip(join.kind.pads()).filter(|(_, padded)| !padded);
            let windows = whole
                .flat_map(|(side, _)| &side.windows)
                .filter(|window| ends.contains(&window.end));
            let windows: Vec<Window> = windows.cloned().collect();
            let times = windows.iter().map(|window| window.instant.clone()).collect();
            Properties { times, windows, ..Properties::default() }
        }
    }
}

fn of_union(columns: &[Column], sources: &[Vec<Column>], inputs: &[Plan]) -> Properties {
    let in_all = |list: fn(&Properties) -> &[Column]| -> Vec<Column> {
        let holds = |place: usize| {
            inputs
                .iter()
                .zip(sources)
                .all(|(input, source)| list(&input.properties).contains(&source[place]))
        };
        (0..columns.len())
            .filter(|&place| holds(place))
            .map(|place| columns[place].clone())
            .collect()
    };
    Properties {
        updates: inputs.iter().find_map(|input| input.properties.updates.clone()),
        updates_in_batch: inputs.iter().any(|input| input.properties.updates_in_batch),
        times: in_all(|properties| &properties.times),
        clocks: in_all(|properties| &properties.clocks),
        ..Properties::default()
    }
}
