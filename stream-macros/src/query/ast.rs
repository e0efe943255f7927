//! A query as written, in any spelling, before its names mean anything.

use super::diagnostic::Location;
use super::types::Kind;

#[derive(Clone, Debug)]
pub(super) struct Name {
    pub(super) text: String,
    pub(super) at: Location,
}

#[derive(Clone)]
pub(super) enum Query {
    Select(Box<Select>),
    Values(Vec<Vec<Expr>>, Location),
    Set { operator: SetOperator, all: bool, sides: Box<[Query; 2]>, at: Location },
    With { views: Vec<(Alias, Query)>, body: Box<Query> },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SetOperator {
    Union,
    Intersect,
    Except,
}

#[derive(Clone, Default)]
pub(super) struct Select {
    pub(super) at: Location,
    pub(super) distinct: bool,
    pub(super) items: Vec<Item>,
    pub(super) from: Option<Table>,
    pub(super) filters: Vec<Expr>,
    /// The grouping sets. A plain `GROUP BY` is one.
    pub(super) group_by: Option<Vec<Vec<Expr>>>,
    pub(super) having: Option<Expr>,
    pub(super) windows: Vec<(Name, Over)>,
    pub(super) qualify: Option<Expr>,
    pub(super) order_by: Vec<SortKey>,
    pub(super) offset: Option<Expr>,
    pub(super) limit: Option<Expr>,
}

#[derive(Clone)]
pub(super) enum Item {
    /// `*`, or `table.*`.
    All(Option<Name>),
    Value(Expr, Option<Name>),
    /// The fields of a struct, or else the value itself.
    Spread(Expr),
    /// A column that no earlier item may have the name of.
    Add(Expr, Option<Name>),
    /// A column in place of an earlier one of its name, if there is one.
    Replace(Expr, Option<Name>),
    Drop(Name),
    Rename(Name, Name),
    /// New names for the first columns.
    RenameAll(Vec<Name>),
}

#[derive(Clone)]
pub(super) struct Alias {
    pub(super) name: Name,
    pub(super) columns: Vec<Name>,
}

#[derive(Clone)]
pub(super) enum Table {
    Named(Name),
    Derived(Box<Query>),
    /// A subquery that sees the columns to its left.
    Lateral(Box<Query>),
    Aliased(Box<Table>, Alias),
    /// `FOR SYSTEM_TIME AS OF`.
    AsOf(Box<Table>, Expr),
    /// A table function or `UNNEST`, which sees the columns to its left.
    Function(Call),
    Join(Box<Join>),
    /// `TUMBLE`, `HOP`, `CUMULATE` or `SESSION`.
    Windowed(Box<Table>, WindowCall),
    Recognize(Box<Recognize>),
}

#[derive(Clone)]
pub(super) struct Join {
    pub(super) left: Table,
    pub(super) right: Table,
    pub(super) kind: JoinKind,
    pub(super) constraint: Constraint,
    pub(super) at: Location,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum JoinKind {
    Inner,
    Left,
    Right,
    Full,
    /// The left rows that have a match.
    Semi,
    /// The left rows that have none.
    Anti,
    /// Every left row, with whether it has one.
    Mark,
}

#[derive(Clone)]
pub(super) enum Constraint {
    None,
    On(Expr),
    Using(Vec<Name>),
    Natural,
}

#[derive(Clone)]
pub(super) struct WindowCall {
    pub(super) function: Name,
    pub(super) partition: Vec<Expr>,
    pub(super) time: Expr,
    pub(super) lengths: Vec<Expr>,
}

#[derive(Clone)]
pub(super) struct Recognize {
    pub(super) input: Table,
    pub(super) partition: Vec<Expr>,
    pub(super) order_by: Vec<SortKey>,
    pub(super) measures: Vec<(Expr, Name)>,
    pub(super) skip: Skip<Name>,
    pub(super) pattern: Vec<(Name, Repeat)>,
    pub(super) within: Option<Expr>,
    pub(super) definitions: Vec<(Name, Expr)>,
    pub(super) at: Location,
}

#[derive(Clone)]
pub(super) enum Skip<V> {
    PastLastRow,
    ToNextRow,
    ToFirst(V),
    ToLast(V),
}

#[derive(Clone, Copy)]
pub(super) struct Repeat {
    pub(super) min: u32,
    pub(super) max: Option<u32>,
    pub(super) greedy: bool,
}

#[derive(Clone)]
pub(super) struct SortKey {
    pub(super) value: Expr,
    pub(super) descending: bool,
    pub(super) nulls_first: Option<bool>,
}

#[derive(Clone)]
pub(super) struct Expr {
    pub(super) kind: ExprKind,
    pub(super) at: Location,
    /// How messages quote it.
    pub(super) text: String,
}

#[derive(Clone)]
pub(super) enum ExprKind {
    /// A column, perhaps after its table and before fields of its own.
    Path(Vec<Name>),
    Literal(Literal),
    Parameter(Name),
    /// A function or an operator.
    Call(Box<Call>),
    Cast {
        value: Box<Expr>,
        to: CastTarget,
        or_null: bool,
    },
    Scalar(Box<Query>),
    Exists(Box<Query>),
    /// `values symbol SOME (query)`, of which `IN` is the case `=`.
    Some {
        values: Vec<Expr>,
        symbol: &'static str,
        query: Box<Query>,
    },
}

#[derive(Clone)]
pub(super) struct CastTarget {
    pub(super) kind: Kind,
    /// The precision and scale of a `DECIMAL`.
    pub(super) digits: Option<(u32, u32)>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Literal {
    Null,
    Bool(bool),
    Integer(i128),
    /// The digits, and how many of them follow the point.
    Decimal(i128, u32),
    Double(f64),
    Text(String),
    Millis(i64),
    Months(i64),
}

#[derive(Clone)]
pub(super) struct Call {
    pub(super) name: Name,
    pub(super) arguments: Vec<Expr>,
    pub(super) distinct: bool,
    pub(super) filter: Option<Expr>,
    pub(super) over: Option<Over>,
}

#[derive(Clone, Default)]
pub(super) struct Over {
    /// The named window that it builds on.
    pub(super) base: Option<Name>,
    pub(super) partition: Vec<Expr>,
    pub(super) order_by: Vec<SortKey>,
    pub(super) frame: Option<Frame<Expr>>,
}

/// How far a frame reaches back from the current row. `None` is unbounded.
#[derive(Clone, PartialEq)]
pub(super) enum Frame<T> {
    Rows(Option<T>),
    Range(Option<T>),
}

impl Name {
    pub(super) fn new(text: impl Into<String>, at: Location) -> Self {
        Self { text: text.into(), at }
    }

    /// The form in which keywords and built-in functions are looked up.
    pub(super) fn upper(&self) -> String {
        self.text.to_ascii_uppercase()
    }
}

impl Call {
    pub(super) fn new(name: Name, arguments: Vec<Expr>) -> Self {
        Self { name, arguments, distinct: false, filter: None, over: None }
    }
}

impl ExprKind {
    pub(super) fn is_in(values: Vec<Expr>, query: Query) -> Self {
        Self::Some { values, symbol: "=", query: Box::new(query) }
    }

    pub(super) fn call(name: &str, at: Location, arguments: Vec<Expr>) -> Self {
        Self::Call(Box::new(Call::new(Name::new(name, at), arguments)))
    }
}

impl Expr {
    pub(super) fn column(name: Name) -> Self {
        Self { at: name.at, text: name.text.clone(), kind: ExprKind::Path(vec![name]) }
    }

    pub(super) fn literal(literal: Literal, at: Location) -> Self {
        Self { kind: ExprKind::Literal(literal), at, text: String::new() }
    }

    pub(super) fn as_call(&self) -> Option<&Call> {
        if let ExprKind::Call(call) = &self.kind { Some(call) } else { None }
    }

    /// The one word that it consists of.
    pub(super) fn as_word(&self) -> Option<&Name> {
        match &self.kind {
            ExprKind::Path(path) if path.len() == 1 => path.first(),
            _ => None,
        }
    }

    /// The expressions directly inside it, short of those of a subquery.
    pub(super) fn children(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Call(call) => {
                let over = call.over.iter().flat_map(|over| {
                    over.partition.iter().chain(over.order_by.iter().map(|key| &key.value))
                });
                call.arguments.iter().chain(&call.filter).chain(over).collect()
            }
            ExprKind::Cast { value, .. } => vec![value],
            ExprKind::Some { values, .. } => values.iter().collect(),
            _ => Vec::new(),
        }
    }
}

impl Literal {
    /// A number as SQL reads it: with an exponent it is a `DOUBLE`, with a point a `DECIMAL`.
    pub(super) fn number(digits: &str) -> Option<Self> {
        if digits.contains(['e', 'E']) {
            return digits.parse().ok().filter(|value: &f64| value.is_finite()).map(Self::Double);
        }
        let Some((whole, fraction)) = digits.split_once('.') else {
            return digits.parse().ok().map(Self::Integer);
        };
        let digits: i128 = format!("{whole}{fraction}").parse().ok()?;
        (digits < 1 << 96 && fraction.len() <= 28)
            .then_some(Self::Decimal(digits, fraction.len() as u32))
    }
}

pub(super) const EXPECTED_LITERAL: &str =
    "expected \"double-quoted\" text, a number without a suffix, or a duration such as `5min`";

/// The milliseconds in a duration such as `5min`.
pub(super) fn duration_millis(literal: &syn::LitInt) -> Option<i64> {
    let unit = match literal.suffix() {
        "ms" => 1,
        "s" => 1000,
        "min" => 60_000,
        "h" => 3_600_000,
        "d" => 86_400_000,
        _ => return None,
    };
    literal.base10_parse::<i64>().ok()?.checked_mul(unit)
}

impl Select {
    /// `SELECT * FROM table`.
    pub(super) fn all_of(table: Table, at: Location) -> Self {
        Self { at, items: vec![Item::All(None)], from: Some(table), ..Self::default() }
    }
}

impl Query {
    pub(super) fn at(&self) -> Location {
        match self {
            Self::Select(select) => select.at,
            Self::Values(_, at) | Self::Set { at, .. } => *at,
            Self::With { body, .. } => body.at(),
        }
    }
}

impl Table {
    pub(super) fn at(&self) -> Location {
        match self {
            Self::Named(name) => name.at,
            Self::Derived(query) | Self::Lateral(query) => query.at(),
            Self::Aliased(table, _) | Self::AsOf(table, _) => table.at(),
            Self::Function(call) => call.name.at,
            Self::Join(join) => join.at,
            Self::Windowed(_, window) => window.function.at,
            Self::Recognize(recognize) => recognize.at,
        }
    }
}
