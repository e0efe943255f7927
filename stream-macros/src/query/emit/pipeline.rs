//! The stateless work between two operators, which becomes one closure.

use proc_macro2::{TokenStream, TokenTree};
use quote::{format_ident, quote};

use super::expr::Scope;
use super::place::{Form, Place, Places, Row, Value, tuple};
use super::{Emitter, StreamId};
use crate::query::diagnostic::Result;
use crate::query::plan::{Column, ColumnSet, Expr, Op};

/// A stream, and what has been done so far with its record `__record`.
pub(super) struct Pipeline {
    stream: StreamId,
    record: TokenStream,
    statements: Vec<Statement>,
    pub(super) places: Places,
    /// For the measures of a match: where the rows of each variable are.
    pub(super) matched: Option<super::recognize::MatchedRows>,
    /// The expressions that are in locals.
    known: Vec<(Expr, Place)>,
    locals: usize,
}

enum Statement {
    Plain(TokenStream),
    /// The head of an `if` around all that follows.
    If(TokenStream),
    For(TokenStream),
}

/// A stream of `Change<row>`.
pub(super) struct Sealed {
    pub(super) stream: StreamId,
    pub(super) row: TokenStream,
    /// The names and types of its columns, for signatures.
    pub(super) layout: String,
}

impl Pipeline {
    /// The records are rows that are added. `places` are in `__row`.
    pub(super) fn of_rows(stream: StreamId, row: TokenStream, places: Places) -> Self {
        let unpack =
            Statement::Plain(quote!(let (__kind, __row) = (__rt::RowKind::Insert, __record);));
        Self {
            stream,
            record: row,
            statements: vec![unpack],
            places,
            matched: None,
            known: Vec::new(),
            locals: 0,
        }
    }

    pub(super) fn of_changes(stream: StreamId, row: TokenStream, places: Places) -> Self {
        let unpack =
            Statement::Plain(quote!(let __rt::Change { kind: __kind, row: __row } = __record;));
        Self {
            statements: vec![unpack],
            ..Self::of_rows(stream, quote!(__rt::Change<#row>), places)
        }
    }

    pub(super) fn scope(&self) -> Scope<'_> {
        Scope { places: &self.places, matched: self.matched.as_ref(), known: &self.known }
    }

    pub(super) fn local(&mut self) -> TokenStream {
        self.locals += 1;
        let name = format_ident!("__local{}", self.locals);
        quote!(#name)
    }

    pub(super) fn push(&mut self, statement: TokenStream) {
        self.statements.push(Statement::Plain(statement));
    }

    pub(super) fn only_if(&mut self, condition: &TokenStream) {
        self.statements.push(Statement::If(quote!(if #condition)));
    }

    /// Runs all that follows once for each item. What is in place so far can then only be cloned.
    pub(super) fn for_each(&mut self, pattern: &TokenStream, items: &TokenStream) {
        let known = self.known.iter_mut().map(|(_, place)| place);
        self.places.values_mut().chain(known).for_each(|place| place.is_movable = false);
        self.statements.push(Statement::For(quote!(for #pattern in #items)));
    }

    /// A place that holds `value`, which is a new local unless it is a column or is known.
    pub(super) fn compute(&mut self, value: &Expr) -> Result<Place> {
        let place = match value.op {
            Op::Column(id) => self.places.get(&id),
            _ => self.scope().recall(value),
        };
        if let Some(place) = place.filter(|place| place.ty.nullable == value.ty.nullable) {
            return Ok(place.clone());
        }
        let computed = self.scope().value(value)?;
        let place = Place { name: value.text.clone(), ..self.hold(computed) };
        if !value.arguments.is_empty() {
            self.known.push((value.clone(), place.clone()));
        }
        Ok(place)
    }

    pub(super) fn hold(&mut self, value: Value) -> Place {
        let (local, form, Value { code, ty, .. }) = (self.local(), value.form(), value);
        self.push(quote!(let #local = #code;));
        Place { code: local, name: "".into(), ty, form, is_movable: true }
    }

    pub(super) fn define(&mut self, column: &Column, value: &Expr) -> Result<()> {
        let place = self.compute(value)?;
        self.places.insert(column.id, place);
        Ok(())
    }

    /// Makes `time` the record's event time.
    pub(super) fn stamp(&mut self, time: &Expr) -> Result<()> {
        let time = self.scope().present(time)?.code;
        self.push(quote!(*__time = #time;));
        Ok(())
    }

    /// Those of `columns` that it has, as a row to keep.
    pub(super) fn row(&self, columns: &ColumnSet) -> Row {
        let members = self.places.iter().filter(|(id, _)| columns.contains(id));
        Row {
            members: members.map(|(id, place)| (Some(*id), place.clone())).collect(),
            form: Form::Stored,
        }
    }

    pub(super) fn values(&mut self, values: &[Expr], form: Form) -> Result<Row> {
        let member =
            |value: &Expr| Ok((value.as_column().map(|column| column.id), self.compute(value)?));
        Ok(Row { members: values.iter().map(member).collect::<Result<_>>()?, form })
    }

    pub(super) fn key(&mut self, columns: &[Column]) -> Result<Row> {
        self.values(&columns.iter().map(Expr::column).collect::<Vec<_>>(), Form::Key)
    }

    /// An owned value for each place. What must be cloned is, before anything is moved.
    pub(super) fn take(&mut self, places: &[&Place]) -> Vec<TokenStream> {
        let mut values = Vec::new();
        for (index, place) in places.iter().enumerate() {
            let is_last = !places[index + 1..].iter().any(|later| later.is_same(place));
            let can_move = place.is_movable && is_last && place.form != Form::Borrowed;
            values.push(if can_move || !place.ty.kind.is_borrowed() {
                place.moved()
            } else {
                self.hold(place.cloned()).code
            });
        }
        values
    }
}

impl Emitter<'_> {
    /// Ends the pipeline in a stream of `Change<(rows...)>`, or of `Change<row>` for one.
    pub(super) fn seal(
        &mut self,
        mut pipeline: Pipeline,
        rows: &[&Row],
        time: Option<&Expr>,
    ) -> Result<Sealed> {
        time.map(|time| pipeline.stamp(time)).transpose()?;
        let places: Vec<&Place> =
            rows.iter().flat_map(|row| &row.members).map(|(_, place)| place).collect();
        let mut values = pipeline.take(&places).into_iter();
        let mut tuple_of = |row: &Row| {
            tuple(
                row.members
                    .iter()
                    .zip(&mut values)
                    .map(|((_, place), value)| row.form.wrap(value, &place.ty)),
            )
        };
        let value = nested(rows.iter().map(|row| tuple_of(row)).collect());
        let row = nested(rows.iter().map(|row| row.rust()).collect());
        let stream = self.finish(
            pipeline,
            &quote!(__rt::Change<#row>),
            &quote!(__rt::Change { kind: __kind, row: #value }),
        );
        let layout: Vec<String> =
            places.iter().map(|place| format!("{} {}", place.name, place.ty)).collect();
        Ok(Sealed { stream, row, layout: layout.join(", ") })
    }

    /// Ends the pipeline in a stream of `record`, which is of type `rust`.
    pub(super) fn finish(
        &mut self,
        pipeline: Pipeline,
        rust: &TokenStream,
        record: &TokenStream,
    ) -> StreamId {
        let Pipeline { stream, record: input, statements, .. } = pipeline;
        let loops = statements.iter().any(|statement| matches!(statement, Statement::For(_)));
        let is_total = !can_leave(record)
            && statements.iter().all(|s| matches!(s, Statement::Plain(code) if !can_leave(code)));
        let innermost = if loops {
            quote!(__out.push((#record, *__time));)
        } else {
            quote!(return Ok(Some(#record));)
        };
        let body = statements.into_iter().rfold(innermost, |rest, statement| match statement {
            Statement::Plain(statement) => quote!(#statement #rest),
            Statement::If(head) | Statement::For(head) => quote!(#head { #rest }),
        });
        let (function, closure) = if loops {
            let head = quote!(|__record: #input, __time: &mut __rt::Timestamp, __out: &mut ::std::vec::Vec<(#rust, __rt::Timestamp)>|);
            (quote!(expand), quote!(#head -> __rt::Result<()> { #body Ok(()) }))
        } else {
            let head = quote!(|__record: #input, __time: &mut __rt::Timestamp|);
            (
                quote!(calc::<#is_total, _, _>),
                quote!(#head -> __rt::Result<::core::option::Option<#rust>> { #body Ok(None) }),
            )
        };
        let (name, closure) = (self.node_name("calc"), self.capturing(&closure));
        self.stream(&[stream], quote!(__rt::#function(__input0, #name, #closure)))
    }
}

/// Whether `code` has a way to end its closure early.
fn can_leave(code: &TokenStream) -> bool {
    code.clone().into_iter().any(|token| match token {
        TokenTree::Group(group) => can_leave(&group.stream()),
        TokenTree::Punct(punct) => punct.as_char() == '?',
        TokenTree::Ident(word) => word == "return",
        TokenTree::Literal(_) => false,
    })
}

/// `a`, `(a, b)` or `(a, (b, c))`: the first is the key, and the rest is one value.
fn nested(parts: Vec<TokenStream>) -> TokenStream {
    parts.into_iter().rev().reduce(|rest, part| quote!((#part, #rest))).unwrap_or_default()
}
