//! The operators with one input that keep state.

use proc_macro2::TokenStream;
use quote::quote;

use super::aggregation::{Aggregation, Mode};
use super::pipeline::Pipeline;
use super::place::{Form, Place, Row, Value, map, some};
use super::stateless::{runtime_windows, window_places};
use super::{Emitter, amount};
use crate::query::ast::Frame;
use crate::query::diagnostic::Result;
use crate::query::plan::{
    Aggregate, AggregateCall, Closing, Column, Expr, Over, Plan, Rank, RankStrategy, Shape,
    SortKey, Window,
};
use crate::query::types::{Kind, Opaque};

impl Emitter<'_> {
    pub(super) fn clock(
        &mut self,
        plan: &Plan,
        input: Pipeline,
        column: &Column,
        drives: bool,
    ) -> Result<Pipeline> {
        let row = input.row(&(&plan.kept - &plan.operator.defines()));
        let sealed = self.seal(input, &[&row], None)?;
        let (name, rust) = (self.node_name("clock"), sealed.row);
        let stream =
            self.stream(&[sealed.stream], quote!(__rt::with_clock(__input0, #name, #drives)));
        let mut places = row.places(&quote!(__row.0));
        places.insert(column.id, Place::new(quote!(__row.1), column, Form::Value));
        Ok(Pipeline::of_changes(stream, quote!((#rust, __rt::Timestamp)), places))
    }

    pub(super) fn sessions(
        &mut self,
        plan: &Plan,
        mut input: Pipeline,
        window: &Window,
    ) -> Result<Pipeline> {
        let (key, row) =
            (input.key(window.partition().unwrap_or_default())?, input.row(&plan.kept));
        let sealed = self.seal(input, &[&key, &row], Some(&Expr::column(&window.time)))?;
        let (site, windows, rust) =
            (self.site("sessions", plan, &[&sealed]), runtime_windows(&window.shape), row.rust());
        let stream =
            self.stream(&[sealed.stream], quote!(__rt::session_rows(__input0, #site, #windows)));
        let mut places = row.places(&quote!(__row.0));
        places.extend(window_places(window, &quote!(__row.1)));
        Ok(Pipeline::of_changes(stream, quote!((#rust, __rt::Window)), places))
    }

    pub(super) fn aggregate(
        &mut self,
        plan: &Plan,
        mut input: Pipeline,
        aggregate: &Aggregate,
    ) -> Result<Pipeline> {
        let calls: Vec<&AggregateCall> = aggregate.calls.iter().map(|(_, call)| call).collect();
        let mode = match aggregate.window().map(|window| &window.shape) {
            _ if plan.inputs[0].properties.updates.is_some() => Mode::Retracts,
            Some(Shape::Session { .. }) => Mode::Merges,
            Some(Shape::Hop { .. } | Shape::Cumulate { .. })
                if calls.iter().all(|call| call.can_merge() && !call.function.is_ordered) =>
            {
                Mode::Merges
            }
            _ => Mode::Adds,
        };
        let key = input.key(&aggregate.keys)?;
        let aggregation = Aggregation::new(calls, mode, |value| input.compute(value))?;
        let (time, windows) = match &aggregate.closing {
            Closing::Never => (None, None),
            // Each row has its window among its keys, so windows of one instant can tell the time.
            Closing::AtEnd(end) => {
                (Some(Expr::column(end).just_before()), Some(quote!(__rt::tumble(1, 0))))
            }
            Closing::With(window) => {
                (Some(Expr::column(&window.time)), Some(runtime_windows(&window.shape)))
            }
        };
        let sealed = self.seal(input, &[&key, &aggregation.arguments], time.as_ref())?;
        let site =
            self.site(if windows.is_some() { "window" } else { "group_by" }, plan, &[&sealed]);
        let (declared, key_type, values) =
            (aggregation.declare(), key.rust(), aggregation.values());
        let (call, row) = match windows {
            Some(windows) => (
                quote!(window::<_, __Aggregation, _>(__input0, #site, #windows)),
                quote!((#key_type, #values, __rt::Window)),
            ),
            None if aggregate.keys.is_empty() => {
                (quote!(group_all::<__Aggregation>(__input0, #site)), quote!((#key_type, #values)))
            }
            None => {
                let is_distinct = aggregate.calls.is_empty();
                (
                    quote!(group_by::<_, __Aggregation>(__input0, #site, #is_distinct)),
                    quote!((#key_type, #values)),
                )
            }
        };
        let stream = self.stream(&[sealed.stream], quote!(#declared __rt::#call));
        let mut places = key.places(&quote!(__row.0));
        places.extend(Aggregation::places(&aggregate.calls, &quote!(__row.1)));
        places.extend(
            aggregate
                .window()
                .into_iter()
                .flat_map(|window| window_places(window, &quote!(__row.2))),
        );
        Ok(Pipeline::of_changes(stream, row, places))
    }

    pub(super) fn over(
        &mut self,
        plan: &Plan,
        mut input: Pipeline,
        over: &Over,
    ) -> Result<Pipeline> {
        let mode = if over.is_bounded() && over.is_in_time { Mode::Retracts } else { Mode::Adds };
        let (key, row) = (input.values(&over.partition, Form::Key)?, input.row(&plan.kept));
        let aggregation =
            Aggregation::new(over.calls.iter().map(|(_, call)| call).collect(), mode, |value| {
                input.compute(value)
            })?;
        let (sealed, kind, function) = if over.is_in_time {
            let time = Expr::column(&over.order[0].column);
            let sealed = self.seal(input, &[&key, &aggregation.arguments, &row], Some(&time))?;
            (sealed, "over", quote!(over::<_, __Aggregation, _>))
        } else {
            let order = input.sort_key(&over.order)?;
            let sealed = self.seal(input, &[&key, &order, &aggregation.arguments, &row], None)?;
            (sealed, "sorted_over", quote!(sorted_over::<_, _, __Aggregation, _>))
        };
        let (Frame::Rows(reach) | Frame::Range(reach)) = &over.frame;
        let reach = reach.as_ref().map_or(quote!(None), |reach| some(amount(reach)));
        let frame = if let Frame::Rows(_) = over.frame {
            quote!(Rows(#reach))
        } else {
            quote!(Range(#reach))
        };
        let (declared, site) = (aggregation.declare(), self.site(kind, plan, &[&sealed]));
        let call = quote!(#declared __rt::#function(__input0, #site, __rt::Frame::#frame));
        let (rust, values, mut places) =
            (row.rust(), aggregation.values(), row.places(&quote!(__row.0)));
        places.extend(Aggregation::places(&over.calls, &quote!(__row.1)));
        Ok(Pipeline::of_changes(
            self.stream(&[sealed.stream], call),
            quote!((#rust, #values)),
            places,
        ))
    }

    pub(super) fn rank(
        &mut self,
        plan: &Plan,
        mut input: Pipeline,
        rank: &Rank,
    ) -> Result<Pipeline> {
        let (key, row) = (input.key(&rank.partition)?, input.row(&plan.kept));
        let (offset, limit) =
            (amount(&rank.offset), rank.limit.as_ref().map_or(quote!(i64::MAX), amount));
        let (is_numbered, updates) =
            (rank.number.is_some(), plan.inputs[0].properties.updates.is_some());
        let places =
            quote!(__rt::Places { offset: #offset, limit: #limit, is_numbered: #is_numbered });
        let (function, time, arguments) = match &rank.strategy {
            RankStrategy::TopN => ("top_n", None, quote!(#places, #updates)),
            RankStrategy::AtEnd => ("sort", None, quote!(#places, #updates)),
            RankStrategy::ByTime(time) => ("sort_by_time", Some(time.clone()), places),
            RankStrategy::KeepFirst(time) => ("keep_first", Some(Expr::column(time)), quote!()),
            RankStrategy::KeepLast(time) => ("keep_last", Some(Expr::column(time)), quote!()),
        };
        let sealed = if arguments.is_empty() {
            self.seal(input, &[&key, &row], time.as_ref())?
        } else {
            let order = input.sort_key(&rank.order)?;
            self.seal(input, &[&key, &order, &row], time.as_ref())?
        };
        let (site, function) =
            (self.site(function, plan, &[&sealed]), quote::format_ident!("{function}"));
        let stream =
            self.stream(&[sealed.stream], quote!(__rt::#function(__input0, #site, #arguments)));
        let (rust, mut places) = (row.rust(), row.places(&quote!(__row.0)));
        places.extend(
            rank.number
                .iter()
                .map(|number| (number.id, Place::new(quote!(__row.1), number, Form::Value))),
        );
        Ok(Pipeline::of_changes(stream, quote!((#rust, i64)), places))
    }
}

impl Pipeline {
    /// A tuple whose `Ord` is the order of `keys`.
    pub(super) fn sort_key(&mut self, keys: &[SortKey]) -> Result<Row> {
        let mut members = Vec::new();
        for SortKey { column, descending, nulls_first } in keys {
            let Value { mut code, ty, .. } =
                self.scope().value(&Expr::column(column))?.into_owned();
            let mut rust = Form::Value.rust(&ty);
            if ty.kind.is_float() {
                (code, rust) = (
                    map(code, ty.nullable, |float| quote!(__rt::total_order(#float))),
                    ty.around(quote!(i64)),
                );
            }
            if ty.nullable && nulls_first == descending {
                (code, rust) = (quote!(__rt::nulls_greatest(#code)), quote!((bool, #rust)));
            }
            if *descending {
                (code, rust) =
                    (quote!(::core::cmp::Reverse(#code)), quote!(::core::cmp::Reverse<#rust>));
            }
            members.push((
                None,
                Place { name: column.name.clone(), ..self.hold(as_opaque(code, &rust, &ty.kind)?) },
            ));
        }
        Ok(Row { members, form: Form::Key })
    }
}

/// A value of the Rust type `rust`, which stands for one of `kind`.
fn as_opaque(code: TokenStream, rust: &TokenStream, kind: &Kind) -> Result<Value> {
    let described = quote::format_ident!(
        "{}",
        kind.to_string().replace(|c: char| !c.is_ascii_alphanumeric(), "_")
    );
    let opaque =
        Opaque { written: syn::parse2(quote!(#described))?, path: syn::parse2(rust.clone())? };
    Ok(Value::owned(code, &Kind::Opaque(opaque.into()).required()))
}
