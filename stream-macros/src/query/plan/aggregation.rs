//! The operators that aggregate, and the calls that they make.

use std::rc::Rc;

use proc_macro2::TokenStream;
use quote::quote;

use super::{Amount, Callee, Column, ColumnSet, Expr, Passing, SortKey, Window, columns_of, ids};
use crate::query::ast::Frame;
use crate::query::diagnostic::Location;
use crate::query::types::{BIGINT, Type};

pub(in crate::query) struct Aggregate {
    pub(in crate::query) keys: Vec<Column>,
    pub(in crate::query) calls: Vec<(Column, AggregateCall)>,
    pub(in crate::query) closing: Closing,
    /// The words that asked for it.
    pub(in crate::query) clause: &'static str,
}

/// When a group is complete.
pub(in crate::query) enum Closing {
    /// Any row may update it.
    Never,
    /// At the time in this key, which is the end of a window.
    AtEnd(Column),
    /// At the end of these windows, which the operator forms itself. `keys` holds none of their columns.
    With(Box<Window>),
}

pub(in crate::query) struct Over {
    pub(in crate::query) partition: Vec<Expr>,
    pub(in crate::query) order: Vec<SortKey>,
    /// Whether rows are only added, and `order` is their time. Otherwise results can update.
    pub(in crate::query) is_in_time: bool,
    pub(in crate::query) frame: Frame<Amount>,
    pub(in crate::query) calls: Vec<(Column, AggregateCall)>,
}

#[derive(Clone)]
pub(in crate::query) struct AggregateCall {
    pub(in crate::query) function: AggregateFunction,
    pub(in crate::query) arguments: Vec<Expr>,
    pub(in crate::query) distinct: bool,
    pub(in crate::query) filter: Option<Expr>,
    /// It may differ from the function's own: a `MAX` of rows that exist is never NULL.
    pub(in crate::query) ty: Type,
    pub(in crate::query) text: Rc<str>,
    pub(in crate::query) at: Location,
}

/// A type that implements `Aggregate`.
#[derive(Clone, PartialEq)]
pub(in crate::query) struct AggregateFunction {
    pub(in crate::query) name: String,
    pub(in crate::query) callee: Rc<Callee>,
    pub(in crate::query) retracts: bool,
    pub(in crate::query) merges: bool,
    /// Whether its result depends on the order of arrival, which merging slices would not keep.
    pub(in crate::query) is_ordered: bool,
}

impl PartialEq for AggregateCall {
    fn eq(&self, other: &Self) -> bool {
        (&self.function, &self.arguments, self.distinct, &self.filter)
            == (&other.function, &other.arguments, other.distinct, &other.filter)
    }
}

impl AggregateFunction {
    /// One of the runtime's, which all retract and merge. `path` is relative to its `aggregates`.
    pub(in crate::query) fn built_in(
        name: &str,
        path: TokenStream,
        parameters: Vec<(Type, Passing)>,
        output: Type,
    ) -> Self {
        let path = syn::parse_quote!(__rt::aggregates::#path);
        let callee =
            Rc::new(Callee { path, parameters, outputs: vec![(output, false)], fails: false });
        Self { name: name.to_owned(), callee, retracts: true, merges: true, is_ordered: false }
    }
}

impl AggregateCall {
    /// `COUNT(*)`.
    pub(in crate::query) fn count_rows(at: Location) -> Self {
        let ty = BIGINT.required();
        let function = AggregateFunction::built_in("COUNT", quote!(Count), Vec::new(), ty.clone());
        Self {
            function,
            arguments: Vec::new(),
            distinct: false,
            filter: None,
            ty,
            text: "COUNT(*)".into(),
            at,
        }
    }

    pub(in crate::query) fn reads(&self) -> ColumnSet {
        columns_of(self.arguments.iter().chain(&self.filter))
    }

    /// Distinct values are merged as sets, and only then accumulated.
    pub(in crate::query) fn can_merge(&self) -> bool {
        self.function.merges || self.distinct
    }
}

impl Aggregate {
    pub(in crate::query) fn new(keys: Vec<Column>, clause: &'static str) -> Self {
        Self { keys, calls: Vec::new(), closing: Closing::Never, clause }
    }

    pub(in crate::query) fn window(&self) -> Option<&Window> {
        if let Closing::With(window) = &self.closing { Some(window) } else { None }
    }

    pub(super) fn defines(&self) -> ColumnSet {
        let results = ids(self.calls.iter().map(|(column, _)| column));
        &results | &self.window().map(Window::defines).unwrap_or_default()
    }

    pub(super) fn reads(&self) -> ColumnSet {
        let mut columns = ids(&self.keys);
        columns.extend(self.calls.iter().flat_map(|(_, call)| call.reads()));
        columns.extend(self.window().into_iter().flat_map(Window::reads));
        columns
    }
}

impl Over {
    pub(in crate::query) fn is_bounded(&self) -> bool {
        matches!(self.frame, Frame::Rows(Some(_)) | Frame::Range(Some(_)))
    }

    pub(super) fn reads(&self) -> ColumnSet {
        let mut columns = columns_of(&self.partition);
        columns.extend(self.calls.iter().flat_map(|(_, call)| call.reads()));
        columns.extend(self.order.iter().map(|key| key.column.id));
        columns
    }
}
