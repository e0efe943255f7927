//! Turns `JOIN table FOR SYSTEM_TIME AS OF` into a lookup, where the table's connector can serve one.

use quote::{format_ident, quote};

use super::job::Job;
use super::select::Argument;
use crate::paths::Member;
use crate::query::diagnostic::Result;
use crate::query::plan::{Column, JoinStrategy, Op, Operator, Plan, ScanKind};

impl Job<'_> {
    /// Adds an argument for each join of `plan` that it changes.
    pub(super) fn find_lookups(
        &mut self,
        plan: &mut Plan,
        arguments: &mut Vec<Argument>,
    ) -> Result<()> {
        plan.inputs.iter_mut().try_for_each(|input| self.find_lookups(input, arguments))?;
        let (Operator::Join(join), [_, right]) = (&mut plan.operator, &mut plan.inputs[..]) else {
            return Ok(());
        };
        let own = right.columns();
        let (JoinStrategy::Temporal { .. }, Operator::Scan(scan)) =
            (&join.strategy, &mut right.operator)
        else {
            return Ok(());
        };
        let Some(table) = self.table_of(scan).map(|place| &self.tables[place]) else {
            return Ok(());
        };
        let (Some(lookup), None) = (&table.connector.lookup, &table.time) else { return Ok(()) };
        let is_equated = |column: &Column| {
            let sides = join.conditions.iter().filter(|test| test.op != Op::NotDistinct);
            sides.filter_map(|test| test.equated(&own)).any(|[side, _]| {
                let bare = if let Op::Cast { .. } = side.op { &side.arguments[0] } else { side };
                bare.op == Op::Column(column.id) && !column.ty.kind.is_float()
            })
        };
        let columns = scan.columns.iter().map(|(column, _)| column).zip(&table.scanned.fields);
        let (key, fields): (Vec<&Column>, Vec<_>) =
            columns.filter(|(column, _)| is_equated(column)).unzip();
        if key.is_empty() {
            let name = &table.schema.name.text;
            return plan.at.fail(format!("to look rows up in `{name}`, ON must equate one of its columns with a value from the left"));
        }
        let name = format_ident!("{}_lookup{}", table.parameter, arguments.len());
        let (idents, names) =
            (fields.iter().map(|field| &field.ident), fields.iter().map(|field| &field.name.text));
        let (types, row) = (fields.iter().map(|field| field.kind().rust()), &table.scanned.ident);
        let path = Member::Table.path();
        arguments.push(Argument {
            parameter: quote!(#[key(#(#idents),*)] #name: #path::LookupTable<(#(#types),*), #row>),
            value: quote!((#lookup)(&[#(#names),*])),
        });
        scan.kind = ScanKind::Lookup { key: key.into_iter().cloned().collect() };
        scan.table = name.to_string();
        join.strategy = JoinStrategy::Lookup;
        self.features.extend(table.connector.feature);
        Ok(())
    }
}
