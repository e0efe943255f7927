//! Typed expressions. Every conversion in them is explicit.

use std::rc::Rc;

use super::{AggregateCall, Column, ColumnId, ColumnSet};
use crate::query::ast::Literal;
use crate::query::types::{BIGINT, Kind, Type};

#[derive(Clone)]
pub(in crate::query) struct Expr {
    pub(in crate::query) op: Op,
    pub(in crate::query) arguments: Vec<Expr>,
    pub(in crate::query) ty: Type,
    /// How plans and errors quote it.
    pub(in crate::query) text: Rc<str>,
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        (&self.op, &self.ty.kind, &self.arguments) == (&other.op, &other.ty.kind, &other.arguments)
    }
}

#[derive(Clone, PartialEq)]
pub(in crate::query) enum Op {
    Column(ColumnId),
    Literal(Literal),
    Parameter(String),
    And,
    Or,
    Not,
    IsNull,
    Compare(Comparison),
    NotDistinct,
    /// Each condition and its result, and then the result otherwise.
    Case,
    Coalesce,
    Cast {
        or_null: bool,
        digits: Option<(u32, u32)>,
    },
    /// A value that is known not to be NULL, although its type allows it.
    Present,
    Array,
    /// An array's item at a place that counts from one.
    Element,
    Field {
        name: syn::Ident,
        is_optional: bool,
    },
    Function(Function),
    User(Rc<Callee>),
    /// A variant of the runtime's `Unit`, as an argument of a function.
    Unit(&'static str),
    /// Text made into a regular expression or a format, as an argument of a function.
    Prepare(Prepare),
    /// Reads the rows that a pattern variable has taken, or with `None` that all have.
    Matched(Option<usize>, Navigation),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::query) enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// A function of the runtime. Its result is NULL if any argument is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::query) struct Function {
    pub(in crate::query) name: &'static str,
    /// It returns a `Result`.
    pub(in crate::query) fails: bool,
    /// It returns an `Option`.
    pub(in crate::query) partial: bool,
    /// It returns a part of an argument.
    pub(in crate::query) borrows: bool,
    /// It takes its arguments as one slice.
    pub(in crate::query) variadic: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::query) enum Prepare {
    Regex,
    Like { escape: Option<char> },
    Similar { escape: Option<char> },
    Format,
}

#[derive(Clone, PartialEq)]
pub(in crate::query) enum Navigation {
    /// The argument in the row this many after the first.
    First(usize),
    Last(usize),
    Aggregate(Rc<AggregateCall>),
}

/// Rust code that takes and gives the user's own types: a `#[function]`, or any aggregate.
#[derive(PartialEq)]
pub(in crate::query) struct Callee {
    pub(in crate::query) path: syn::Path,
    pub(in crate::query) parameters: Vec<(Type, Passing)>,
    /// Its result, or each member of a table function's tuples, and whether that is a reference.
    pub(in crate::query) outputs: Vec<(Type, bool)>,
    pub(in crate::query) fails: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::query) enum Passing {
    Owned,
    Reference,
    /// As `&str` or `&[T]`.
    Slice,
    /// Not at all: it only decides, by being NULL or not, whether the row counts.
    Ignored,
}

impl Comparison {
    pub(in crate::query) const ALL: [(&str, Self); 6] = [
        ("=", Self::Equal),
        ("<>", Self::NotEqual),
        ("<", Self::Less),
        ("<=", Self::LessOrEqual),
        (">", Self::Greater),
        (">=", Self::GreaterOrEqual),
    ];

    /// The same test with its sides exchanged.
    pub(in crate::query) fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            symmetric => symmetric,
        }
    }
}

impl Function {
    pub(in crate::query) const fn new(name: &'static str) -> Self {
        Self { name, fails: false, partial: false, borrows: false, variadic: false }
    }

    pub(in crate::query) const fn fallible(name: &'static str) -> Self {
        Self { fails: true, ..Self::new(name) }
    }

    pub(in crate::query) fn call(self, arguments: Vec<Expr>, returns: Kind) -> Expr {
        let mut call = Expr::strict(Op::Function(self), arguments, returns);
        call.ty.nullable |= self.partial;
        call
    }
}

impl Expr {
    pub(in crate::query) fn new(op: Op, arguments: Vec<Expr>, ty: Type) -> Self {
        let texts: Vec<&str> = arguments.iter().map(|argument| &*argument.text).collect();
        let text = match op {
            Op::And => texts.join(" AND "),
            Op::Or => texts.join(" OR "),
            Op::Not => format!("NOT ({})", texts.concat()),
            Op::IsNull => format!("{} IS NULL", texts.concat()),
            Op::NotDistinct => texts.join(" IS NOT DISTINCT FROM "),
            Op::Compare(comparison) => {
                let symbol = Comparison::ALL.iter().find(|(_, known)| *known == comparison);
                texts.join(&format!(" {} ", symbol.map_or("", |(symbol, _)| symbol)))
            }
            _ => texts.join(", "),
        };
        Self { op, arguments, ty, text: text.into() }
    }

    /// An expression that is NULL if any argument is.
    pub(in crate::query) fn strict(op: Op, arguments: Vec<Expr>, kind: Kind) -> Self {
        let nullable = arguments.iter().any(|argument| argument.ty.nullable);
        Self::new(op, arguments, kind.nullable_if(nullable))
    }

    pub(in crate::query) fn quoted_as(self, text: &str) -> Self {
        Self { text: text.into(), ..self }
    }

    pub(in crate::query) fn column(column: &Column) -> Self {
        let Column { id, name, ty } = column.clone();
        Self { op: Op::Column(id), arguments: Vec::new(), ty, text: name }
    }

    pub(in crate::query) fn literal(literal: Literal, kind: Kind) -> Self {
        let ty = kind.nullable_if(literal == Literal::Null);
        Self::new(Op::Literal(literal), Vec::new(), ty)
    }

    pub(in crate::query) fn bigint(value: i64) -> Self {
        Self::literal(Literal::Integer(value.into()), BIGINT).quoted_as(&value.to_string())
    }

    pub(in crate::query) fn compare(comparison: Comparison, left: Self, right: Self) -> Self {
        Self::strict(Op::Compare(comparison), vec![left, right], Kind::Bool)
    }

    pub(in crate::query) fn not_distinct(left: Self, right: Self) -> Self {
        Self::new(Op::NotDistinct, vec![left, right], Kind::Bool.required())
    }

    pub(in crate::query) fn any(conditions: Vec<Self>) -> Self {
        Self::strict(Op::Or, conditions, Kind::Bool)
    }

    pub(in crate::query) fn negated(self) -> Self {
        Self::strict(Op::Not, vec![self], Kind::Bool)
    }

    pub(in crate::query) fn null_test(self) -> Self {
        Self::new(Op::IsNull, vec![self], Kind::Bool.required())
    }

    /// The last instant of a window, given its end.
    pub(in crate::query) fn just_before(self) -> Self {
        Function::new("just_before").call(vec![self], Kind::Timestamp)
    }

    pub(in crate::query) fn as_column(&self) -> Option<Column> {
        let Op::Column(id) = self.op else { return None };
        Some(Column { id, name: Rc::clone(&self.text), ty: self.ty.clone() })
    }

    pub(in crate::query) fn as_literal(&self) -> Option<&Literal> {
        if let Op::Literal(literal) = &self.op { Some(literal) } else { None }
    }

    pub(in crate::query) fn columns(&self) -> ColumnSet {
        match &self.op {
            Op::Column(id) => ColumnSet::from([*id]),
            Op::Matched(_, Navigation::Aggregate(call)) => call.reads(),
            _ => super::columns_of(&self.arguments),
        }
    }

    /// Its calls and casts that are evaluated whenever it is, each before those inside it.
    pub(in crate::query) fn sure_calls(&self) -> Vec<&Self> {
        let sure = match self.op {
            Op::And | Op::Or | Op::Case | Op::Coalesce => &self.arguments[..1],
            Op::Matched(..) | Op::Prepare(_) => &[],
            _ => &self.arguments[..],
        };
        let is_call = matches!(self.op, Op::Function(_) | Op::User(_) | Op::Cast { .. });
        is_call.then_some(self).into_iter().chain(sure.iter().flat_map(Self::sure_calls)).collect()
    }

    pub(in crate::query) fn contains(&self, part: &Self) -> bool {
        self == part || self.arguments.iter().any(|argument| argument.contains(part))
    }

    /// How many nodes it has.
    pub(in crate::query) fn size(&self) -> usize {
        1 + self.arguments.iter().map(Self::size).sum::<usize>()
    }

    /// The conditions that it is the `AND` of.
    pub(in crate::query) fn conjuncts(self) -> Vec<Self> {
        match self.op {
            Op::And => self.arguments.into_iter().flat_map(Self::conjuncts).collect(),
            Op::Literal(Literal::Bool(true)) => Vec::new(),
            _ => vec![self],
        }
    }

    /// Reads `to[i]` wherever it read `from[i]`.
    pub(super) fn rename(&mut self, from: &[Column], to: &[Column]) {
        if let Op::Column(id) = &mut self.op
            && let Some(place) = from.iter().position(|column| column.id == *id)
        {
            *id = to[place].id;
        }
        self.arguments.iter_mut().for_each(|argument| argument.rename(from, to));
    }

    /// Whether it cannot be true where all of `columns` are NULL.
    pub(super) fn rejects_nulls_of(&self, columns: &ColumnSet) -> bool {
        match (&self.op, self.arguments.as_slice()) {
            (Op::Not, [test]) if test.op == Op::IsNull => test.arguments[0].is_null_with(columns),
            (Op::Or, branches) => branches.iter().all(|branch| branch.rejects_nulls_of(columns)),
            _ => self.is_null_with(columns),
        }
    }

    fn is_null_with(&self, columns: &ColumnSet) -> bool {
        match &self.op {
            Op::Column(id) => columns.contains(id),
            Op::Compare(_) | Op::Not | Op::Cast { .. } | Op::Function(_) | Op::Field { .. } => {
                self.arguments.iter().any(|argument| argument.is_null_with(columns))
            }
            _ => false,
        }
    }

    /// For `a = b` or `a IS NOT DISTINCT FROM b`: the side that reads only `first`, then the one
    /// that reads none of it.
    pub(in crate::query) fn equated(&self, first: &ColumnSet) -> Option<[&Self; 2]> {
        let (Op::Compare(Comparison::Equal) | Op::NotDistinct, [a, b]) =
            (&self.op, &self.arguments[..])
        else {
            return None;
        };
        [[a, b], [b, a]].into_iter().find(|[near, far]| {
            let (near, far) = (near.columns(), far.columns());
            !near.is_empty() && near.is_subset(first) && far.is_disjoint(first)
        })
    }
}
