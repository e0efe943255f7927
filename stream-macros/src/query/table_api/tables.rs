//! The methods of a table. Each fills in a clause of a `SELECT`, or starts one around it.

use proc_macro2::Ident;
use syn::ext::IdentExt;
use syn::{Error, ExprMethodCall};

use super::expressions::split_alias;
use super::windows::GroupWindow;
use super::{Reader, unknown_method, word};
use crate::query::ast::{
    Alias, Call, Constraint, Expr, ExprKind, Item, Join, JoinKind, Name, Query, Select,
    SetOperator, Table,
};

const METHODS: [&str; 31] = [
    "select",
    "alias",
    "filter",
    "where",
    "add_columns",
    "add_or_replace_columns",
    "drop_columns",
    "rename_columns",
    "group_by",
    "window",
    "over_window",
    "distinct",
    "join",
    "left_outer_join",
    "right_outer_join",
    "full_outer_join",
    "join_lateral",
    "left_outer_join_lateral",
    "map",
    "flat_map",
    "union",
    "union_all",
    "intersect",
    "intersect_all",
    "minus",
    "minus_all",
    "order_by",
    "offset",
    "fetch",
    "limit",
    "as",
];

/// A table under construction. While its `select` has no items, it has all columns of its input.
pub(super) struct Builder {
    select: Select,
    window: Option<GroupWindow>,
    /// The method that only `select` can complete.
    awaits_select: Option<Ident>,
}

impl Builder {
    fn from(table: Table) -> Self {
        let select = Select { at: table.at(), from: Some(table), ..Select::default() };
        Self { select, window: None, awaits_select: None }
    }

    fn from_query(query: Query) -> Self {
        Self::from(Table::Derived(Box::new(query)))
    }

    pub(super) fn into_query(mut self) -> syn::Result<Query> {
        if let Some(method) = self.awaits_select {
            return Err(Error::new(
                method.span(),
                format!("`{method}` must be followed by `select`"),
            ));
        }
        if self.select.items.is_empty() {
            self.select.items.push(Item::All(None));
        }
        Ok(Query::Select(Box::new(self.select)))
    }

    /// Whether it does nothing but filter, so that its input's tables can still be named.
    fn only_filters(&self) -> bool {
        let Select { items, distinct, order_by, offset, limit, .. } = &self.select;
        items.is_empty() && !distinct && order_by.is_empty() && offset.is_none() && limit.is_none()
    }

    /// Itself if it can take any clause from `WHERE` on, or else a table that reads it.
    fn reopened(self) -> syn::Result<Self> {
        if self.only_filters() && self.awaits_select.is_none() {
            return Ok(self);
        }
        self.into_query().map(Self::from_query)
    }

    fn into_table(self) -> syn::Result<Table> {
        let name = match &self.select.from {
            Some(table)
                if self.only_filters()
                    && self.select.filters.is_empty()
                    && self.awaits_select.is_none() =>
            {
                return Ok(table.clone());
            }
            Some(Table::Named(name)) => Some(name.clone()),
            _ => None,
        };
        let table = Table::Derived(Box::new(self.into_query()?));
        Ok(match name {
            Some(name) => Table::Aliased(Box::new(table), Alias { name, columns: Vec::new() }),
            None => table,
        })
    }

    fn with_items(self, items: Vec<Item>) -> syn::Result<Self> {
        let mut table = self.reopened()?;
        table.select.items = items;
        Ok(table)
    }
}

impl Reader {
    pub(super) fn table(&mut self, expr: &syn::Expr) -> syn::Result<Builder> {
        match expr {
            syn::Expr::MethodCall(call) => self.nested(call.method.span(), |reader| {
                let table = reader.table(&call.receiver)?;
                reader.method(table, call)
            }),
            syn::Expr::Paren(inner) => self.table(&inner.expr),
            syn::Expr::Cast(_) if let (table, Some(name)) = split_alias(expr) => {
                let table = Box::new(self.table(&table)?.into_table()?);
                Ok(Builder::from(Table::Aliased(
                    table,
                    Alias { name: self.name(&name), columns: Vec::new() },
                )))
            }
            _ => match word(expr) {
                Some(name) => Ok(Builder::from(Table::Named(self.name(name)))),
                None => Err(Error::new_spanned(
                    expr,
                    "expected a table, or a query that starts with SELECT or WITH",
                )),
            },
        }
    }

    fn method(&mut self, mut table: Builder, call: &ExprMethodCall) -> syn::Result<Builder> {
        let (method, arguments): (_, Vec<&syn::Expr>) =
            (call.method.unraw().to_string(), call.args.iter().collect());
        let at = self.at(call.method.span());
        let after_all = |items: Vec<Item>| [vec![Item::All(None)], items].concat();
        match (method.as_str(), arguments.as_slice()) {
            ("select", [_, ..]) => {
                table =
                    if table.awaits_select.take().is_some() { table } else { table.reopened()? };
                let window = table.window.take();
                table.select.items =
                    self.each(&arguments, |reader, item| reader.item(item, window.as_ref()))?;
                table.select.at = at;
            }
            ("alias" | "as", [_, ..]) => {
                return table.with_items(after_all(vec![Item::RenameAll(
                    self.each(&arguments, Self::column_name)?,
                )]));
            }
            ("add_columns" | "add_or_replace_columns", [_, ..]) => {
                let item = if method == "add_columns" { Item::Add } else { Item::Replace };
                let items = self.each(&arguments, |reader, value| {
                    reader.aliased(value, None).map(|(value, name)| item(value, name))
                })?;
                return table.with_items(after_all(items));
            }
            ("drop_columns", [_, ..]) => {
                return table.with_items(after_all(
                    self.each(&arguments, |reader, name| reader.column_name(name).map(Item::Drop))?,
                ));
            }
            ("rename_columns", [_, ..]) => {
                return table.with_items(after_all(self.each(&arguments, Self::renaming)?));
            }
            ("map", [function]) => {
                return table.with_items(vec![Item::Spread(self.expression(function, None)?)]);
            }
            ("filter" | "where", [condition]) => {
                table = table.reopened()?;
                table.select.filters.push(self.expression(condition, None)?);
            }
            ("window", [window]) => {
                table = table.reopened()?;
                (table.window, table.awaits_select) =
                    (Some(self.group_window(window)?), Some(call.method.clone()));
            }
            ("group_by", _) => return self.group_by(table, &arguments, &call.method),
            ("over_window", [_, ..]) => {
                table = table.reopened()?;
                table.select.windows = self.each(&arguments, Self::over_window)?;
                table.awaits_select = Some(call.method.clone());
            }
            ("distinct", []) => {
                table = table.reopened()?;
                table.select.distinct = true;
            }
            ("order_by", [_, ..]) => {
                table = table.reopened()?;
                table.select.order_by = self.each(&arguments, Self::sort_key)?;
            }
            ("offset", [count])
                if table.select.offset.is_none() && table.select.limit.is_none() =>
            {
                table.select.offset = Some(self.expression(count, None)?);
            }
            ("fetch" | "limit", [count]) if table.select.limit.is_none() => {
                table.select.limit = Some(self.expression(count, None)?)
            }
            ("flat_map", [function]) => {
                let name = Name::new("$flat_map", at);
                let right = self.table_function(function, Some(name.clone()))?;
                return joined(table, right, JoinKind::Inner, Constraint::None)?
                    .with_items(vec![Item::All(Some(name))]);
            }
            (_, [other, condition @ ..]) if condition.len() < 2 => {
                return self.combine(table, &call.method, other, condition.first().copied());
            }
            _ => return Err(unknown_method(&call.method, "a table", &METHODS)),
        }
        Ok(table)
    }

    /// A method that takes a second table.
    fn combine(
        &mut self,
        table: Builder,
        method: &Ident,
        other: &syn::Expr,
        condition: Option<&syn::Expr>,
    ) -> syn::Result<Builder> {
        let name = method.to_string();
        let stem = name.trim_end_matches("_all");
        let operator = [
            ("union", SetOperator::Union),
            ("intersect", SetOperator::Intersect),
            ("minus", SetOperator::Except),
        ];
        if let (Some((_, operator)), None) =
            (operator.into_iter().find(|(known, _)| *known == stem), condition)
        {
            let sides = Box::new([table.into_query()?, self.table(other)?.into_query()?]);
            return Ok(Builder::from_query(Query::Set {
                operator,
                all: stem != name,
                sides,
                at: self.at(method.span()),
            }));
        }
        let (kind, right) = match (name.as_str(), condition) {
            ("join", _) => (JoinKind::Inner, self.table(other)?.into_table()?),
            ("left_outer_join", Some(_)) => (JoinKind::Left, self.table(other)?.into_table()?),
            ("right_outer_join", Some(_)) => (JoinKind::Right, self.table(other)?.into_table()?),
            ("full_outer_join", Some(_)) => (JoinKind::Full, self.table(other)?.into_table()?),
            ("join_lateral", _) => (JoinKind::Inner, self.table_function(other, None)?),
            ("left_outer_join_lateral", _) => (JoinKind::Left, self.table_function(other, None)?),
            _ => return Err(unknown_method(method, "a table", &METHODS)),
        };
        let condition = condition.map(|condition| self.expression(condition, None)).transpose()?;
        joined(table, right, kind, condition.map_or(Constraint::None, Constraint::On))
    }

    fn group_by(
        &mut self,
        mut table: Builder,
        arguments: &[&syn::Expr],
        method: &Ident,
    ) -> syn::Result<Builder> {
        let window = table.window.take();
        if window.is_some() {
            table.awaits_select = None;
        }
        let (mut keys, mut computed, mut has_window) = (Vec::new(), vec![Item::All(None)], false);
        for argument in arguments {
            if let Some(window) =
                window.as_ref().filter(|window| word(argument) == Some(&window.alias))
            {
                keys.push(window.call.clone());
                has_window = true;
                continue;
            }
            let (key, name) = self.aliased(argument, None)?;
            keys.push(name.clone().map_or_else(|| key.clone(), Expr::column));
            computed.extend(name.map(|name| Item::Replace(key, Some(name))));
        }
        if let Some(GroupWindow { alias, .. }) = window.as_ref().filter(|_| !has_window) {
            return Err(Error::new(
                method.span(),
                format!("after `window`, `group_by` must list the window `{alias}`"),
            ));
        }
        if computed.len() > 1 {
            table = table.with_items(computed)?;
        }
        table = table.reopened()?;
        table.select.group_by = Some(vec![keys]);
        Ok(Builder { window, awaits_select: Some(method.clone()), ..table })
    }

    /// `f(x)`, `f(x) as name`, `f(x) as (a, b)` or `f(x).alias(a, b)`.
    fn table_function(&mut self, expr: &syn::Expr, table: Option<Name>) -> syn::Result<Table> {
        let (function, names): (_, Vec<syn::Expr>) = match expr {
            syn::Expr::Cast(cast) => {
                let names = match syn::parse2(quote::ToTokens::to_token_stream(&cast.ty))? {
                    syn::Expr::Tuple(tuple) => tuple.elems.into_iter().collect(),
                    syn::Expr::Paren(name) => vec![*name.expr],
                    name => vec![name],
                };
                (&*cast.expr, names)
            }
            syn::Expr::MethodCall(call)
                if ["alias", "as"].iter().any(|name| call.method.unraw() == name) =>
            {
                (&*call.receiver, call.args.iter().cloned().collect())
            }
            _ => (expr, Vec::new()),
        };
        let ExprKind::Call(call) = self.expression(function, None)?.kind else {
            return Err(Error::new_spanned(function, "expected a call of a table function"));
        };
        let call: Call = *call;
        let columns =
            names.iter().map(|name| self.column_name(name)).collect::<syn::Result<_>>()?;
        let name = table.unwrap_or_else(|| call.name.clone());
        Ok(Table::Aliased(Box::new(Table::Function(call)), Alias { name, columns }))
    }

    fn item(&mut self, expr: &syn::Expr, window: Option<&GroupWindow>) -> syn::Result<Item> {
        match expr {
            syn::Expr::Range(range) if range.start.is_none() && range.end.is_none() => {
                Ok(Item::All(None))
            }
            _ => self.aliased(expr, window).map(|(value, name)| Item::Value(value, name)),
        }
    }

    fn renaming(&mut self, expr: &syn::Expr) -> syn::Result<Item> {
        match split_alias(expr) {
            (old, Some(new)) => Ok(Item::Rename(self.column_name(&old)?, self.name(&new))),
            _ => Err(Error::new_spanned(expr, "expected `old as new`")),
        }
    }

    fn column_name(&mut self, expr: &syn::Expr) -> syn::Result<Name> {
        match (word(expr), expr) {
            (Some(name), _) => Ok(self.name(name)),
            (_, syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(name), .. })) => {
                Ok(Name::new(name.value(), self.at(name.span())))
            }
            _ => Err(Error::new_spanned(expr, "expected the name of a column")),
        }
    }

    pub(super) fn each<T>(
        &mut self,
        list: &[&syn::Expr],
        mut read: impl FnMut(&mut Self, &syn::Expr) -> syn::Result<T>,
    ) -> syn::Result<Vec<T>> {
        list.iter().map(|expr| read(self, expr)).collect()
    }
}

fn joined(
    left: Builder,
    right: Table,
    kind: JoinKind,
    constraint: Constraint,
) -> syn::Result<Builder> {
    let join = Join { at: right.at(), left: left.into_table()?, right, kind, constraint };
    Ok(Builder::from(Table::Join(Box::new(join))))
}
