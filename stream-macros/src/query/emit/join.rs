//! Joins. All but the growing one give rows of `(Option<Left>, Option<Right>, has_match)`.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::expr::Scope;
use super::pipeline::{Pipeline, Sealed};
use super::place::{Form, Place, Places, to_rust};
use super::{Emitter, field_places, parameter_local};
use crate::query::ast::JoinKind;
use crate::query::diagnostic::Result;
use crate::query::plan::{Expr, Join, JoinStrategy, Offset, Operator, Plan, Scan, columns_of};

/// The rows that a join keeps of one input.
struct Side<'a> {
    rust: TokenStream,
    /// The places of its columns, where the row is `base`.
    places: Box<dyn Fn(&TokenStream) -> Places + 'a>,
}

impl Emitter<'_> {
    pub(super) fn join(&mut self, plan: &Plan, join: &Join) -> Result<Pipeline> {
        let times = match &join.strategy {
            JoinStrategy::Lookup if let Operator::Scan(scan) = &plan.inputs[1].operator => {
                return self.lookup(plan, join, scan);
            }
            JoinStrategy::Regular | JoinStrategy::Lookup => [None, None],
            JoinStrategy::Interval { times, .. } => {
                times.each_ref().map(|time| Some(Expr::column(time)))
            }
            JoinStrategy::Window { ends } => {
                ends.each_ref().map(|end| Some(Expr::column(end).just_before()))
            }
            JoinStrategy::Temporal { as_of, versioned_by } => {
                [Some(as_of), versioned_by.as_ref()].map(|time| time.map(Expr::column))
            }
        };
        let carried = &plan.kept | &columns_of(&join.conditions);
        let (mut sealed, mut sides) = (Vec::new(), Vec::new());
        for (side, time) in times.iter().enumerate() {
            let mut input = self.plan(&plan.inputs[side])?;
            let keys: Vec<Expr> = join.keys.iter().map(|pair| pair[side].clone()).collect();
            let (key, row) = (input.values(&keys, Form::Key)?, input.row(&carried));
            sealed.push(self.seal(input, &[&key, &row], time.as_ref())?);
            sides.push(Side { rust: row.rust(), places: Box::new(move |base| row.places(base)) });
        }
        let updates = [0, 1].map(|side| &plan.inputs[side].properties);
        let updates = updates.map(|input| input.updates.is_some() || input.updates_in_batch);
        let (function, extra) = match &join.strategy {
            JoinStrategy::Regular if join.kind == JoinKind::Inner && updates == [false; 2] => {
                return self.growing_join(plan, join, &sealed, &sides);
            }
            JoinStrategy::Interval { bounds, .. } => {
                let [lower, upper] = bounds.each_ref().map(offset);
                ("interval_join", quote!(#lower..=#upper,))
            }
            JoinStrategy::Window { .. } => ("window_join", quote!()),
            JoinStrategy::Temporal { .. } => ("temporal_join", quote!()),
            JoinStrategy::Regular | JoinStrategy::Lookup => ("join", quote!([#(#updates),*],)),
        };
        let (site, function) =
            (self.site(function, plan, &[&sealed[0], &sealed[1]]), format_ident!("{function}"));
        let (kind, condition) = (kind(join), self.condition(join, &sides)?);
        let call = quote!(__rt::#function(__input0, __input1, #site, #kind, #extra #condition));
        let stream = self.stream(&[sealed[0].stream, sealed[1].stream], call);
        Ok(joined(
            Pipeline::of_changes(stream, pair_type(&sides), Places::new()),
            plan,
            join,
            &sides,
        ))
    }

    fn growing_join(
        &mut self,
        plan: &Plan,
        join: &Join,
        sealed: &[Sealed],
        sides: &[Side<'_>],
    ) -> Result<Pipeline> {
        let (site, condition) =
            (self.site("join", plan, &[&sealed[0], &sealed[1]]), self.condition(join, sides)?);
        let call = quote!(__rt::growing_join(__input0, __input1, #site, #condition));
        let mut places = (sides[0].places)(&quote!(__row.0));
        places.extend((sides[1].places)(&quote!(__row.1)));
        places.retain(|id, _| plan.kept.contains(id));
        let (left, right) = (&sides[0].rust, &sides[1].rust);
        let stream = self.stream(&[sealed[0].stream, sealed[1].stream], call);
        Ok(Pipeline::of_changes(stream, quote!((#left, #right)), places))
    }

    fn lookup(&mut self, plan: &Plan, join: &Join, scan: &Scan) -> Result<Pipeline> {
        let mut input = self.plan(&plan.inputs[0])?;
        let values: Vec<Expr> = join
            .keys
            .iter()
            .map(|[value, _]| Expr { ty: value.ty.or_null(), ..value.clone() })
            .collect();
        let (key, row) = (
            input.values(&values, Form::Value)?,
            input.row(&(&plan.kept | &columns_of(&join.conditions))),
        );
        let parts = key.members.iter().enumerate().map(|(index, (_, part))| {
            let part_of_key = key.place(&quote!(__key), index).code;
            to_rust(quote!(#part_of_key?), &part.ty.kind.clone().required(), &part.name)
        });
        let (key_type, parts) = (key.rust(), parts.collect::<Vec<_>>());
        let sealed = self.seal(input, &[&key, &row], None)?;
        let row_type = &scan.row_type;
        let sides = [
            Side { rust: row.rust(), places: Box::new(move |base| row.places(base)) },
            Side { rust: quote!(#row_type), places: Box::new(|base| field_places(scan, base)) },
        ];
        let (table, site) =
            (self.table_parameter(scan), self.site("lookup_join", plan, &[&sealed]));
        let (kind, condition) = (kind(join), self.condition(join, &sides)?);
        let whole_key = quote!(|__key: #key_type| Some((#(#parts),*)));
        let stream = self.stream(
            &[sealed.stream],
            quote!(__rt::lookup_join(__input0, &#table, #site, #kind, #whole_key, #condition)),
        );
        Ok(joined(
            Pipeline::of_changes(stream, pair_type(&sides), Places::new()),
            plan,
            join,
            &sides,
        ))
    }

    fn condition(&self, join: &Join, sides: &[Side<'_>]) -> Result<TokenStream> {
        let mut places = (sides[0].places)(&quote!(__left_row));
        places.extend((sides[1].places)(&quote!(__right_row)));
        let (test, left, right) =
            (Scope::of(&places).all(&join.conditions)?, &sides[0].rust, &sides[1].rust);
        Ok(self.capturing(
            &quote!(|__left_row: &#left, __right_row: &#right| -> __rt::Result<bool> { Ok(#test) }),
        ))
    }
}

fn kind(join: &Join) -> TokenStream {
    let variant = format_ident!("{}", format!("{:?}", join.kind));
    quote!(__rt::JoinKind::#variant)
}

fn offset(offset: &Offset) -> TokenStream {
    let fixed = offset.fixed;
    offset.parameters.iter().fold(quote!((#fixed)), |sum, (sign, name)| {
        let local = parameter_local(name);
        quote!(#sum.saturating_add(#sign * #local))
    })
}

fn pair_type(sides: &[Side<'_>]) -> TokenStream {
    let (left, right) = (&sides[0].rust, &sides[1].rust);
    quote!(__rt::Joined<#left, #right>)
}

/// Takes the two sides out of their `Option`s.
fn joined(mut rows: Pipeline, plan: &Plan, join: &Join, sides: &[Side<'_>]) -> Pipeline {
    for (index, side) in sides.iter().enumerate().take(1 + usize::from(join.has_right_columns())) {
        let (member, local) = (syn::Index::from(index), rows.local());
        let mut places = (side.places)(&local);
        places.retain(|id, _| plan.kept.contains(id));
        if join.kind.pads()[index] {
            let held =
                places.values().map(
                    |Place { code, ty, .. }| {
                        if ty.nullable { quote!(#code) } else { quote!(Some(#code)) }
                    },
                );
            let (held, nulls): (Vec<_>, Vec<_>) = held.map(|held| (held, quote!(None))).unzip();
            places
                .values_mut()
                .for_each(|place| (place.code, place.ty) = (rows.local(), place.ty.or_null()));
            let columns = places.values().map(|place| &place.code);
            rows.push(quote!(let (#(#columns,)*) = match __row.#member { Some(#local) => (#(#held,)*), None => (#(#nulls,)*) };));
        } else {
            rows.only_if(&quote!(let Some(#local) = __row.#member));
        }
        rows.places.extend(places);
    }
    rows.places.extend(
        join.mark.iter().map(|mark| (mark.id, Place::new(quote!(__row.2), mark, Form::Value))),
    );
    rows
}
