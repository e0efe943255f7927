//! `MATCH_RECOGNIZE`, which is written out as a `pattern!` and so runs on the same automaton.

use std::rc::Rc;

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};

use super::aggregation::{Aggregation, Mode};
use super::expr::Scope;
use super::pipeline::Pipeline;
use super::place::{Form, Place, Places, Value, tuple};
use super::{Emitter, parameter_local, signature};
use crate::query::ast::{Repeat, Skip};
use crate::query::diagnostic::Result;
use crate::query::plan::{AggregateCall, Amount, Expr, Navigation, Op, Plan, Recognize, ids};

/// Where the rows that each variable has taken are.
pub(super) struct MatchedRows {
    repeats: Vec<Repeat>,
    /// The variable whose condition is being tested on `__candidate`. Otherwise the match is `__row`.
    defining: Option<usize>,
    /// The places of the columns in `__taken`, which is one such row.
    columns: Rc<Places>,
}

fn stage(variable: usize) -> Ident {
    format_ident!("variable{variable}")
}

impl MatchedRows {
    /// The variables that `variable` stands for and that may have rows by now.
    fn variables(&self, variable: Option<usize>) -> impl DoubleEndedIterator<Item = usize> {
        (0..=self.defining.unwrap_or(self.repeats.len() - 1))
            .filter(move |own| variable.is_none_or(|variable| variable == *own))
    }

    /// An iterator over the rows of `variable`, of which only the first is needed if `only_first`.
    fn rows(&self, variable: Option<usize>, newest_first: bool, only_first: bool) -> TokenStream {
        let mut parts = Vec::new();
        for own in self.variables(variable) {
            let (name, Repeat { min, max, .. }) = (stage(own), self.repeats[own]);
            parts.extend(match (self.defining, max) {
                (None, Some(1)) if min == 1 => Some(quote!(::core::iter::once(&__row.#name))),
                (None, _) if newest_first => Some(quote!(__row.#name.iter().rev())),
                (None, _) => Some(quote!(__row.#name.iter())),
                (Some(defining), Some(1)) if defining == own => None,
                (Some(_), Some(1)) if min == 1 => Some(quote!(::core::iter::once(#name))),
                (Some(_), Some(1)) => Some(quote!(#name.into_iter())),
                (Some(_), _) if newest_first => Some(quote!(#name.newest_first())),
                (Some(_), _) if only_first => Some(quote!(#name.first().into_iter())),
                (Some(_), _) => Some(quote!(#name.iter())),
            });
            parts.extend(
                (self.defining == Some(own)).then(|| quote!(::core::iter::once(__candidate))),
            );
        }
        if newest_first {
            parts.reverse();
        }
        let rows = parts.into_iter().reduce(|first, rest| quote!(#first.chain(#rest)));
        rows.unwrap_or(quote!(::core::iter::once(__candidate).take(0)))
    }

    pub(super) fn navigate(
        &self,
        variable: Option<usize>,
        navigation: &Navigation,
        expr: &Expr,
    ) -> Result<Value> {
        let (rows, offset) = match navigation {
            Navigation::Aggregate(call) => return self.aggregate(variable, call),
            Navigation::First(offset) => (self.rows(variable, false, *offset == 0), offset),
            Navigation::Last(offset) => (self.rows(variable, true, false), offset),
        };
        let value = Scope::of(&self.columns).value(&expr.arguments[0])?;
        // A test of the candidate alone is run once for each row, however many matches are under way.
        if *navigation == Navigation::Last(0)
            && self.defining.is_some()
            && variable.is_none_or(|own| Some(own) == self.defining)
        {
            let code = &value.code;
            return Ok(Value { code: quote!(({ let __taken = __candidate; #code })), ..value });
        }
        let value = value.nullable_if(true);
        let code = &value.code;
        Ok(Value {
            code: quote!((match #rows.nth(#offset) { Some(__taken) => #code, None => None })),
            ..value
        })
    }

    fn aggregate(&self, variable: Option<usize>, call: &AggregateCall) -> Result<Value> {
        let mut arguments = Vec::new();
        let aggregation = Aggregation::new(vec![call], Mode::Adds, |input| {
            let Value { code, ty, .. } = Scope::of(&self.columns).value(input)?.into_owned();
            arguments.push(Form::Stored.wrap(code, &ty));
            Ok(Place {
                code: quote!(),
                name: input.text.clone(),
                ty,
                form: Form::Value,
                is_movable: true,
            })
        })?;
        let (declared, rows, arguments) =
            (aggregation.declare(), self.rows(variable, false, false), tuple(arguments));
        let result = Place {
            code: quote!(__values.0),
            name: call.text.clone(),
            ty: call.ty.clone(),
            form: Form::Stored,
            is_movable: true,
        }
        .moved();
        let code = quote!({
            #declared
            let mut __state = ::core::default::Default::default();
            for __taken in #rows {
                <__Aggregation as __rt::Aggregation>::add(&mut __state, &#arguments)?;
            }
            let __values = <__Aggregation as __rt::Aggregation>::values(&__state)?;
            #result
        });
        Ok(Value::owned(code, &call.ty))
    }
}

impl Emitter<'_> {
    pub(super) fn recognize(
        &mut self,
        plan: &Plan,
        mut input: Pipeline,
        recognize: &Recognize,
    ) -> Result<Pipeline> {
        let time = Expr::column(&recognize.order[0].column);
        if let [_, ties @ ..] = &recognize.order[..]
            && !ties.is_empty()
        {
            let (key, order, row) = (
                input.key(&recognize.partition)?,
                input.sort_key(ties)?,
                input.row(&plan.inputs[0].kept),
            );
            let sealed = self.seal(input, &[&key, &order, &row], Some(&time))?;
            let (site, rust) = (self.site("sort_by_time", plan, &[&sealed]), row.rust());
            let sorted = self.stream(
                &[sealed.stream],
                quote!(__rt::sort_by_time(__input0, #site, __rt::Places::ALL)),
            );
            input =
                Pipeline::of_changes(sorted, quote!((#rust, i64)), row.places(&quote!(__row.0)));
        }
        let kept_keys = &ids(&recognize.partition) & &plan.kept;
        let (key, row) =
            (input.key(&recognize.partition)?, input.row(&(&recognize.tested() | &kept_keys)));
        let sealed = self.seal(input, &[&key, &row], Some(&time))?;
        let columns = Rc::new(row.places(&quote!(__taken.row.1)));
        let rows_for = |defining| {
            let repeats = recognize.variables.iter().map(|variable| variable.repeat).collect();
            MatchedRows { repeats, defining, columns: Rc::clone(&columns) }
        };

        let clauses = clauses(recognize, rows_for)?;
        let (mut names, mut types): (Vec<Ident>, Vec<TokenStream>) =
            self.parameters_in(&clauses).into_iter().unzip();
        let mut arguments: Vec<TokenStream> =
            names.iter().map(|name| quote!(::core::clone::Clone::clone(&#name))).collect();
        if let Some(Amount::Parameter(name)) = &recognize.within {
            let millis = parameter_local(name);
            names.push(format_ident!("__within"));
            types.push(quote!(::core::time::Duration));
            arguments.push(quote!(__rt::length(#millis)));
        }
        let (found, event) = (format_ident!("__Match{}", self.items.len()), &sealed.row);
        let parameters = (!names.is_empty()).then(|| quote!((#(#names: #types),*)));
        self.items.push(crate::pattern::compile(
            quote!(struct #found #parameters for __rt::Change<#event> { #clauses }),
        )?);

        let (name, signature) = (self.node_name("match_recognize"), signature(plan, &[&sealed]));
        let call = quote!(__rt::Detect::detect(&__rt::by_key(__input0), #found::pattern(#(#arguments),*).identified(#name, #signature)));
        let mut matches =
            Pipeline::of_rows(self.stream(&[sealed.stream], call), quote!(#found), Places::new());
        matches.matched = Some(rows_for(None));
        matches.places.insert(
            recognize.match_time.id,
            Place::new(quote!((*__time)), &recognize.match_time, Form::Value),
        );
        for key in recognize.partition.iter().filter(|key| kept_keys.contains(&key.id)) {
            let value = Expr::new(
                Op::Matched(None, Navigation::Last(0)),
                vec![Expr::column(key)],
                key.ty.clone(),
            );
            matches.define(key, &value)?;
        }
        recognize.measures.iter().try_for_each(|(column, value)| matches.define(column, value))?;
        Ok(matches)
    }
}

/// The body of the `pattern!`.
fn clauses(
    recognize: &Recognize,
    rows_for: impl Fn(Option<usize>) -> MatchedRows,
) -> Result<TokenStream> {
    let mut clauses = TokenStream::new();
    for (index, variable) in recognize.variables.iter().enumerate() {
        let (link, name) = (if index == 0 { quote!(begin) } else { quote!(next) }, stage(index));
        let (repeat, rows) = (repeat(variable.repeat), rows_for(Some(index)));
        let scope = Scope { places: &Places::new(), matched: Some(&rows), known: &[] };
        let test = variable
            .condition
            .clone()
            .map(|condition| scope.all(&condition.conjuncts()))
            .transpose()?;
        let test = test.map(|test| quote!(where |__candidate| #test));
        clauses.extend(quote!(#link #name #repeat #test;));
    }
    match &recognize.within {
        Some(Amount::Fixed(millis)) => {
            let length: TokenStream = syn::parse_str(&format!("{millis}ms"))?;
            clauses.extend(quote!(within #length;));
        }
        Some(Amount::Parameter(_)) => clauses.extend(quote!(within __within;)),
        None => {}
    }
    let skip = match recognize.skip {
        Skip::PastLastRow => quote!(past_last_event),
        Skip::ToNextRow => quote!(to_next),
        Skip::ToFirst(variable) | Skip::ToLast(variable) => {
            let name = stage(variable);
            if let Skip::ToFirst(_) = recognize.skip {
                quote!(to_first #name)
            } else {
                quote!(to_last #name)
            }
        }
    };
    Ok(quote!(#clauses skip #skip;))
}

fn repeat(Repeat { min, max, greedy }: Repeat) -> TokenStream {
    let (optional, greedy) = ((min == 0).then(|| quote!(optional)), greedy.then(|| quote!(greedy)));
    let least = Literal::u32_unsuffixed(min.max(1));
    match max.map(|max| (max, Literal::u32_unsuffixed(max))) {
        Some((1, _)) => quote!(#optional),
        Some((max, _)) if max == min => quote!(times #least consecutive),
        Some((_, most)) => quote!(times #least ..= #most #optional #greedy consecutive),
        None => quote!(times #least .. #optional #greedy consecutive),
    }
}
