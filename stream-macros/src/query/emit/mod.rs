//! Writes a plan out as Rust.
//!
//! Stateless operators gather in a [`Pipeline`], which becomes one closure when a stateful operator
//! or the result needs its rows. Those operators are calls of generic functions in `stream-table`,
//! which generated code knows as `__rt`. Rows between them are tuples.

mod aggregation;
mod call;
mod expr;
mod item;
mod join;
mod pipeline;
mod place;
mod recognize;
mod stateful;
mod stateless;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

pub(super) use self::item::{stub, stub_of_unknown_rows};
use self::pipeline::{Pipeline, Sealed};
use self::place::{Form, Place, Places};
use super::declaration::{Declaration, Role};
use super::diagnostic::{Location, Result};
use super::output::Output;
use super::plan::{Amount, Operator, Plan, explain};
use super::types::{Kind, is_reference};

/// The function that the query declares, and its row type.
pub(super) fn query(
    declaration: &Declaration,
    plan: &Plan,
    output: &Output,
) -> Result<TokenStream> {
    let mut emitter = Emitter { declaration, streams: Vec::new(), items: Vec::new() };
    let parameters = emitter.parameters(plan.at)?;
    let result = emitter.plan(plan).and_then(|rows| emitter.result(rows, plan, output))?;
    let (items, streams) = (&emitter.items, emitter.streams_in_order());
    let explained = explain(plan, declaration.state_ttl.is_some());
    let result = if declaration.returns.is_table() {
        item::table(&result.name(), plan, output, &explained)
    } else {
        result.name()
    };
    let body = quote!(#parameters #(#items)* #streams #result);
    Ok(item::declare(declaration, Some(output), &explained, &body))
}

struct Emitter<'a> {
    declaration: &'a Declaration,
    /// The expression of each stream, which knows its inputs as `__input0` and so on.
    streams: Vec<(Vec<StreamId>, TokenStream)>,
    /// What the function's body must declare before them.
    items: Vec<TokenStream>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct StreamId(usize);

impl StreamId {
    fn name(self) -> TokenStream {
        let name = format_ident!("__stream{}", self.0);
        quote!(#name)
    }
}

/// The local that holds a value parameter, in the form that expressions use.
fn parameter_local(name: &str) -> Ident {
    format_ident!("__parameter_{name}")
}

impl Emitter<'_> {
    fn plan(&mut self, plan: &Plan) -> Result<Pipeline> {
        match &plan.operator {
            Operator::Scan(scan) => Ok(self.scan(scan)),
            Operator::Unit => Ok(self.unit()),
            Operator::Union { columns, sources } => self.union(plan, columns, sources),
            Operator::Join(join) => self.join(plan, join),
            _ => self.plan(&plan.inputs[0]).and_then(|input| self.unary(plan, input)),
        }
    }

    fn unary(&mut self, plan: &Plan, mut input: Pipeline) -> Result<Pipeline> {
        match &plan.operator {
            Operator::Compute(column, value) => input.define(column, value)?,
            Operator::Filter(conditions) => input.filter(conditions)?,
            Operator::Flatten(flatten) => input.flatten(flatten)?,
            Operator::Windows(window) if window.partition().is_none() => {
                input.assign_windows(window)?
            }
            Operator::Windows(window) => return self.sessions(plan, input, window),
            Operator::Clock { column, drives } => return self.clock(plan, input, column, *drives),
            Operator::Aggregate(aggregate) => return self.aggregate(plan, input, aggregate),
            Operator::Over(over) => return self.over(plan, input, over),
            Operator::Rank(rank) => return self.rank(plan, input, rank),
            Operator::Recognize(recognize) => return self.recognize(plan, input, recognize),
            Operator::Scan(_) | Operator::Unit | Operator::Union { .. } | Operator::Join(_) => {}
        }
        Ok(input)
    }

    /// Adds a stream, unless the same one is there already: that is how subplans are shared.
    fn stream(&mut self, inputs: &[StreamId], code: TokenStream) -> StreamId {
        let text = code.to_string();
        let known =
            self.streams.iter().position(|(own, code)| own == inputs && code.to_string() == text);
        StreamId(known.unwrap_or_else(|| {
            self.streams.push((inputs.to_vec(), code));
            self.streams.len() - 1
        }))
    }

    /// A `let` for each stream. One that is read again later is cloned.
    fn streams_in_order(&self) -> TokenStream {
        let mut reads: Vec<StreamId> =
            self.streams.iter().flat_map(|(inputs, _)| inputs).rev().copied().collect();
        let mut code = TokenStream::new();
        for (index, (inputs, stream)) in self.streams.iter().enumerate() {
            let inputs = inputs.iter().enumerate().map(|(place, input)| {
                reads.pop();
                let (local, name) = (format_ident!("__input{place}"), input.name());
                let value = if reads.contains(input) {
                    quote!(::core::clone::Clone::clone(&#name))
                } else {
                    name
                };
                quote!(let #local = #value;)
            });
            let name = StreamId(index).name();
            code.extend(quote!(let #name = { #(#inputs)* #stream };));
        }
        code
    }

    /// Binds `__env`, and makes each value parameter owned.
    fn parameters(&self, at: Location) -> Result<TokenStream> {
        let parameters = &self.declaration.parameters;
        let env = parameters.iter().find_map(|parameter| {
            let name = &parameter.name;
            match parameter.role {
                Role::Env => Some(quote!(#name)),
                Role::Stream(_) | Role::Table(_) => Some(quote!(#name.env())),
                Role::Value | Role::Lookup(..) => None,
            }
        });
        let Some(env) = env else {
            return at.fail("a query that reads no table needs the parameter `env: &Env`");
        };
        let values = parameters.iter().filter_map(|parameter| {
            let (name, local) = (&parameter.name, parameter_local(&parameter.sql_name()));
            let value = place::from_rust(
                quote!(#name),
                &parameter.value_type()?,
                is_reference(&parameter.ty),
            );
            Some(quote!(let #local = #value;))
        });
        Ok(quote!(let __env: __rt::Env = ::core::clone::Clone::clone(#env); #(#values)*))
    }

    /// The locals of the value parameters that `code` mentions, with their types.
    fn parameters_in(&self, code: &TokenStream) -> Vec<(Ident, TokenStream)> {
        let text = code.to_string();
        let words: Vec<&str> = text.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
        let values = self.declaration.parameters.iter().filter_map(|parameter| {
            Some((
                parameter_local(&parameter.sql_name()),
                Form::Value.rust(&parameter.value_type()?),
            ))
        });
        values.filter(|(local, _)| words.contains(&local.to_string().as_str())).collect()
    }

    /// `closure` with its own copy of each parameter that it reads.
    fn capturing(&self, closure: &TokenStream) -> TokenStream {
        let locals = self.parameters_in(closure).into_iter().map(|(local, _)| local);
        quote!({ #(let #locals = ::core::clone::Clone::clone(&#locals);)* move #closure })
    }

    fn node_name(&self, kind: &str) -> String {
        format!("{}.{kind}", syn::ext::IdentExt::unraw(&self.declaration.name))
    }

    /// The runtime's `Site` for the top operator of `plan`, which keeps the rows of `inputs`.
    fn site(&self, kind: &str, plan: &Plan, inputs: &[&Sealed]) -> TokenStream {
        let (name, detail) = (self.node_name(kind), plan.to_string());
        let signature = signature(plan, inputs);
        let [state_ttl, mini_batch] = [&self.declaration.state_ttl, &self.declaration.mini_batch]
            .map(|option| match option {
                Some(length) => place::some(amount(length)),
                None => quote!(None),
            });
        quote!(__rt::Site { name: #name, detail: #detail, signature: #signature, state_ttl: #state_ttl, mini_batch: #mini_batch })
    }

    fn result(&mut self, mut rows: Pipeline, plan: &Plan, output: &Output) -> Result<StreamId> {
        if plan.properties.updates_in_batch {
            let row = rows.row(&plan.kept);
            let sealed = self.seal(rows, &[&row], None)?;
            let name = self.node_name("final_rows");
            let stream =
                self.stream(&[sealed.stream], quote!(__rt::final_rows_in_batch(__input0, #name)));
            rows = Pipeline::of_changes(stream, sealed.row, row.places(&quote!(__row)));
        }
        if let Some(time) = output.time {
            rows.stamp(&super::plan::Expr::column(&output.fields[time].column))?;
        }
        let places = output
            .fields
            .iter()
            .map(|field| rows.compute(&field.value))
            .collect::<Result<Vec<_>>>()?;
        let values = rows.take(&places.iter().collect::<Vec<_>>());
        let mut fields = Vec::new();
        for ((field, place), value) in output.fields.iter().zip(&places).zip(values) {
            let name = &field.ident;
            let value = if place.ty.kind == Kind::Text {
                let into_field = |text| quote!(::core::convert::Into::into(#text));
                place::map(value, place.ty.nullable, into_field)
            } else {
                place::to_rust(value, &place.ty, &field.name)
            };
            fields.push(if field.ty.nullable && !place.ty.nullable {
                quote!(#name: Some(#value))
            } else {
                quote!(#name: #value)
            });
        }
        let row_type = item::row_type(self.declaration);
        let row = quote!(#row_type { #(#fields),* });
        Ok(if self.declaration.returns.is_table() {
            self.finish(
                rows,
                &quote!(__rt::Change<#row_type>),
                &quote!(__rt::Change { kind: __kind, row: #row }),
            )
        } else {
            self.finish(rows, &row_type, &row)
        })
    }
}

/// An `i64`.
fn amount(amount: &Amount) -> TokenStream {
    match amount {
        Amount::Fixed(fixed) => quote!(#fixed),
        Amount::Parameter(name) => {
            let local = parameter_local(name);
            quote!(__rt::amount(#local))
        }
    }
}

/// The 64-bit FNV-1a hash of what an operator does and of the columns that it keeps.
fn signature(plan: &Plan, inputs: &[&Sealed]) -> String {
    let mut meaning = plan.to_string();
    for (input, sealed) in plan.inputs.iter().zip(inputs) {
        meaning.extend([
            if input.properties.updates.is_some() { "; changes " } else { "; rows " },
            &sealed.layout,
        ]);
    }
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3);
    format!("{:016x}", meaning.bytes().fold(0xCBF2_9CE4_8422_2325, step))
}

/// The places of a struct's fields under `base`.
fn field_places(scan: &super::plan::Scan, base: &TokenStream) -> Places {
    let place = |(column, field): &(super::plan::Column, Ident)| {
        (column.id, Place::new(quote!(#base.#field), column, Form::Rust))
    };
    scan.columns.iter().map(place).collect()
}
