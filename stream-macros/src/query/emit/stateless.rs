//! The sources, and the operators that fit into a pipeline.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::pipeline::Pipeline;
use super::place::{Form, Place, Places, Value, from_rust};
use super::{Emitter, amount, call, field_places};
use crate::query::diagnostic::Result;
use crate::query::plan::{
    Amount, Column, Expr, Flatten, Generator, Plan, Scan, ScanKind, Shape, Window,
};
use crate::query::types::{BIGINT, INT, Kind, Type};

impl Emitter<'_> {
    /// The parameter that a scan reads.
    pub(super) fn table_parameter(&self, scan: &Scan) -> TokenStream {
        let names = self
            .declaration
            .parameters
            .iter()
            .filter(|parameter| parameter.sql_name() == scan.table);
        let names = names.map(|parameter| &parameter.name).take(1);
        quote!(#(#names)*)
    }

    pub(super) fn scan(&mut self, scan: &Scan) -> Pipeline {
        let (table, row, places) =
            (self.table_parameter(scan), &scan.row_type, field_places(scan, &quote!(__row)));
        if scan.kind == ScanKind::Table {
            Pipeline::of_changes(
                self.stream(&[], quote!(#table.to_changelog())),
                quote!(#row),
                places,
            )
        } else {
            Pipeline::of_rows(self.stream(&[], table), quote!(#row), places)
        }
    }

    pub(super) fn unit(&mut self) -> Pipeline {
        Pipeline::of_rows(
            self.stream(&[], quote!(__env.from_iter([()]))),
            quote!(()),
            Places::new(),
        )
    }

    pub(super) fn union(
        &mut self,
        plan: &Plan,
        columns: &[Column],
        sources: &[Vec<Column>],
    ) -> Result<Pipeline> {
        let (mut streams, mut merged) = (Vec::new(), None);
        for (input, source) in plan.inputs.iter().zip(sources) {
            let mut rows = self.plan(input)?;
            let as_result = |(source, column): (&Column, &Column)| Expr {
                ty: column.ty.clone(),
                ..Expr::column(source)
            };
            let mut row = rows.values(
                &source.iter().zip(columns).map(as_result).collect::<Vec<_>>(),
                Form::Stored,
            )?;
            streams.push(self.seal(rows, &[&row], None)?.stream);
            row.members.iter_mut().zip(columns).for_each(|((id, _), column)| *id = Some(column.id));
            merged.get_or_insert(row);
        }
        let (row, places) =
            merged.map(|row| (row.rust(), row.places(&quote!(__row)))).unwrap_or_default();
        Ok(Pipeline::of_changes(
            self.stream(&streams, quote!(__input0.union(__input1))),
            row,
            places,
        ))
    }
}

impl Pipeline {
    pub(super) fn filter(&mut self, conditions: &[Expr]) -> Result<()> {
        for condition in conditions {
            // What a filter computes, the result often needs too.
            for call in condition.sure_calls().into_iter().rev() {
                self.compute(call)?;
            }
            let test = self.scope().is_true(condition)?;
            self.only_if(&test);
        }
        Ok(())
    }

    pub(super) fn flatten(&mut self, flatten: &Flatten) -> Result<()> {
        let arguments = flatten
            .arguments
            .iter()
            .map(|argument| self.scope().value(argument))
            .collect::<Result<Vec<_>>>()?;
        let (mut items, members): (_, Vec<(Type, bool)>) = match &flatten.generator {
            Generator::Series => {
                let count = &arguments[0].code;
                (quote!((0..#count)), vec![(BIGINT.required(), false)])
            }
            Generator::Unnest | Generator::UnnestNumbered => {
                let Kind::Array(item) = arguments[0].ty.kind.clone() else { return Ok(()) };
                let Value { code, ty, .. } = self.hold(arguments[0].clone()).read();
                let items = if ty.nullable {
                    quote!(#code.into_iter().flatten().cloned())
                } else {
                    quote!(#code.iter().cloned())
                };
                match flatten.generator {
                    Generator::Unnest => (items, vec![(*item, false)]),
                    _ => {
                        (quote!(#items.zip(1_i32..)), vec![(*item, false), (INT.required(), false)])
                    }
                }
            }
            Generator::Function(callee) => {
                let text = quote::ToTokens::to_token_stream(&callee.path).to_string();
                (
                    call::table_function(callee, arguments, &text, |value| self.hold(value).code),
                    callee.outputs.clone(),
                )
            }
        };
        let locals: Vec<TokenStream> = members.iter().map(|_| self.local()).collect();
        let is_padded = flatten.outer;
        if is_padded {
            let held = locals.iter().zip(&members).map(|(local, (ty, _))| {
                if ty.nullable { quote!(#local) } else { quote!(Some(#local)) }
            });
            let nulls = locals.iter().map(|_| quote!(None));
            items = quote!(__rt::or_null(#items).map(|__item| match __item { Some((#(#locals),*)) => (#(#held),*), None => (#(#nulls),*) }));
        }
        self.for_each(&quote!((#(#locals),*)), &items);
        for ((column, local), (ty, is_reference)) in flatten.columns.iter().zip(locals).zip(members)
        {
            let ty = if is_padded { ty.or_null() } else { ty };
            let place = self.hold(Value::owned(from_rust(local, &ty, is_reference), &ty));
            self.places.insert(column.id, Place { name: column.name.clone(), ..place });
        }
        Ok(())
    }

    pub(super) fn assign_windows(&mut self, window: &Window) -> Result<()> {
        let (time, bounds) =
            (self.scope().present(&Expr::column(&window.time))?.code, self.local());
        let mut windows = runtime_windows(&window.shape);
        if window.shape.lengths().iter().any(|length| matches!(length, Amount::Parameter(_))) {
            windows = quote!(__rt::checked(#windows)?);
        }
        self.for_each(&bounds, &quote!(__rt::windows_of(#windows, #time)?));
        self.places.extend(window_places(window, &bounds));
        Ok(())
    }
}

/// The core's description of windows of this shape.
pub(super) fn runtime_windows(shape: &Shape) -> TokenStream {
    let (function, lengths) =
        (format_ident!("{}", shape.name().to_lowercase()), shape.lengths().into_iter().map(amount));
    quote!(__rt::#function(#(#lengths),*))
}

/// The window's columns, where `bounds` is the core's `Window`.
pub(super) fn window_places(window: &Window, bounds: &TokenStream) -> Places {
    let places = [
        (&window.start, quote!(#bounds.start)),
        (&window.end, quote!(#bounds.end)),
        (&window.instant, quote!(#bounds.last())),
    ];
    places
        .into_iter()
        .map(|(column, code)| (column.id, Place::new(code, column, Form::Value)))
        .collect()
}
