//! The plan in words.

use std::fmt::{self, Display, Write as _};

use super::{
    Aggregate, AggregateCall, Amount, Closing, Column, Expr, Join, JoinStrategy, Operator, Plan,
    Rank, RankStrategy, Recognize, SortKey, Window,
};
use crate::query::ast::{Frame, Skip};

/// One line for each operator, above those of its inputs.
pub(in crate::query) fn explain(plan: &Plan, has_ttl: bool) -> String {
    let mut text = String::new();
    write_tree(
        plan,
        0,
        if has_ttl { "state expires" } else { "state grows without bound" },
        &mut text,
    );
    text
}

fn write_tree(plan: &Plan, depth: usize, growth: &str, text: &mut String) {
    let mut notes = Vec::new();
    if plan.properties.updates.is_some() {
        notes.push("updates");
    }
    if plan.keeps_state_for_ever() {
        notes.push(growth);
    }
    let notes = if notes.is_empty() { String::new() } else { format!("  [{}]", notes.join("; ")) };
    let _ = writeln!(text, "{:indent$}{plan}{notes}", "", indent = 2 * depth);
    plan.inputs.iter().for_each(|input| write_tree(input, depth + 1, growth, text));
}

impl Plan {
    fn keeps_state_for_ever(&self) -> bool {
        let input_updates = self.inputs.iter().any(|input| input.properties.updates.is_some());
        match &self.operator {
            Operator::Aggregate(Aggregate { closing: Closing::Never, keys, calls, .. }) => {
                !keys.is_empty() || calls.iter().any(|(_, call)| call.distinct)
            }
            Operator::Over(over) => {
                !over.is_in_time
                    || !over.partition.is_empty() && !matches!(over.frame, Frame::Range(Some(_)))
            }
            Operator::Rank(Rank {
                strategy: RankStrategy::ByTime(_) | RankStrategy::AtEnd,
                ..
            }) => false,
            Operator::Rank(rank) => {
                !rank.partition.is_empty() || rank.limit.is_none() || input_updates
            }
            Operator::Join(join) => {
                matches!(join.strategy, JoinStrategy::Regular | JoinStrategy::Temporal { .. })
            }
            _ => false,
        }
    }
}

/// The top operator alone. Signatures of state are made from this text, so it must stay as it is.
impl Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.operator {
            Operator::Scan(scan) => {
                let columns = scan.columns.iter().map(|(column, _)| column);
                write!(
                    f,
                    "Scan {} ({})",
                    scan.table,
                    list(columns.filter(|column| self.kept.contains(&column.id)))
                )
            }
            Operator::Unit => f.write_str("One row"),
            Operator::Compute(column, value) if column.name == value.text => {
                write!(f, "Compute {value}")
            }
            Operator::Compute(column, value) => write!(f, "Compute {value} AS {column}"),
            Operator::Filter(conditions) => write!(f, "Filter {}", list(conditions)),
            Operator::Clock { column, .. } => write!(f, "Clock {column}"),
            Operator::Flatten(flatten) => {
                write!(f, "Flatten {} AS {}", list(&flatten.arguments), list(&flatten.columns))
            }
            Operator::Windows(window) => write!(f, "Windows {window}"),
            Operator::Aggregate(aggregate) => aggregate.fmt(f),
            Operator::Over(over) => {
                let frame = match &over.frame {
                    Frame::Rows(Some(rows)) => format!("{rows} rows"),
                    Frame::Range(Some(millis)) => format!("{millis} ms"),
                    Frame::Rows(None) => "all rows".to_owned(),
                    Frame::Range(None) => "all time".to_owned(),
                };
                write!(
                    f,
                    "{} {}{} on {} back {frame}",
                    if over.is_in_time { "Over" } else { "Sorted over" },
                    calls(&over.calls),
                    clause("by", &over.partition),
                    list(&over.order)
                )
            }
            Operator::Rank(rank) => rank.fmt(f),
            Operator::Join(join) => join.fmt(f),
            Operator::Union { columns, .. } => write!(f, "Union ({})", list(columns)),
            Operator::Recognize(recognize) => recognize.fmt(f),
        }
    }
}

impl Display for Aggregate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = if self.calls.is_empty() {
            "Distinct".to_owned()
        } else {
            format!("Aggregate {}", calls(&self.calls))
        };
        write!(f, "{name}{}", clause("by", &self.keys))?;
        match &self.closing {
            Closing::Never => Ok(()),
            Closing::AtEnd(end) => write!(f, " until {end}"),
            Closing::With(window) => write!(f, " in {window}"),
        }
    }
}

impl Display for Rank {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.strategy {
            RankStrategy::TopN => "Top-N",
            RankStrategy::ByTime(_) => "Sort as time passes",
            RankStrategy::AtEnd => "Sort",
            RankStrategy::KeepFirst(_) => "Keep first",
            RankStrategy::KeepLast(_) => "Keep last",
        })?;
        let offset = (self.offset != Amount::Fixed(0)).then_some(&self.offset);
        write!(f, "{}{}", clause("by", &self.partition), clause("order", &self.order))?;
        write!(f, "{}{}", clause("offset", offset), clause("limit", &self.limit))
    }
}

impl Display for Join {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let how = match self.strategy {
            JoinStrategy::Regular => "",
            JoinStrategy::Interval { .. } => " interval",
            JoinStrategy::Window { .. } => " window",
            JoinStrategy::Temporal { .. } => " temporal",
            JoinStrategy::Lookup => " lookup",
        };
        let keys = self.keys.iter().map(|[left, right]| format!("{left} = {right}"));
        write!(
            f,
            "{:?}{how} join{}{}",
            self.kind,
            clause("on", keys),
            clause("where", &self.conditions)
        )
    }
}

impl Display for Recognize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let variables = self.variables.iter().map(|variable| {
            let repeat = variable.repeat;
            let max = repeat.max.map(|max| max.to_string()).unwrap_or_default();
            let times = match repeat.max {
                Some(1) if repeat.min == 1 => String::new(),
                _ => format!("{{{},{max}}}{}", repeat.min, if repeat.greedy { "" } else { "?" }),
            };
            format!("{}{times}{}", variable.name, clause("as", &variable.condition))
        });
        let skip = match self.skip {
            Skip::PastLastRow => "past last row".to_owned(),
            Skip::ToNextRow => "to next row".to_owned(),
            Skip::ToFirst(variable) => format!("to first {}", self.variables[variable].name),
            Skip::ToLast(variable) => format!("to last {}", self.variables[variable].name),
        };
        let (by, within) = (clause("by", &self.partition), clause("within", &self.within));
        write!(f, "Match ({}){by} order {}{within} skip {skip}", list(variables), list(&self.order))
    }
}

impl Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.shape.name();
        let lengths =
            self.shape.lengths().into_iter().filter(|length| **length != Amount::Fixed(0));
        write!(f, "{name}({}, {})", self.time, list(lengths.map(|length| format!("{length} ms"))))
    }
}

impl Display for SortKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let suffix = match (self.descending, self.nulls_first) {
            (false, true) => "",
            (false, false) => " NULLS LAST",
            (true, false) => " DESC",
            (true, true) => " DESC NULLS FIRST",
        };
        write!(f, "{}{suffix}", self.column)
    }
}

impl Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(amount) => amount.fmt(f),
            Self::Parameter(name) => write!(f, ":{name}"),
        }
    }
}

impl Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

fn calls(calls: &[(Column, AggregateCall)]) -> String {
    list(calls.iter().map(|(_, call)| &call.text))
}

fn list(items: impl IntoIterator<Item: Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// " `word` a, b", or nothing for no items.
fn clause(word: &str, items: impl IntoIterator<Item: Display>) -> String {
    let items = list(items);
    if items.is_empty() { items } else { format!(" {word} {items}") }
}
