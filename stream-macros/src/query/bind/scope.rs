//! What names can refer to.

use super::grouping::Grouping;
use super::recognize::PatternScope;
use crate::query::ast::{self, Alias, Name};
use crate::query::diagnostic::Result;
use crate::query::plan::{Column, Plan};

/// A plan, with names for its columns.
pub(in crate::query) struct Relation {
    pub(in crate::query) plan: Plan,
    pub(in crate::query) fields: Vec<Field>,
}

#[derive(Clone)]
pub(in crate::query) struct Field {
    pub(super) table: Option<String>,
    pub(in crate::query) name: String,
    pub(in crate::query) column: Column,
    /// Whether only its qualified name finds it: so it is with the two halves of a `USING` column.
    pub(super) is_hidden: bool,
}

/// Where an expression stands.
pub(super) struct Scope<'a> {
    /// Subqueries, `OVER` and the clock add their operators to it.
    pub(super) plan: &'a mut Plan,
    pub(super) fields: &'a [Field],
    /// The clause, for messages.
    pub(super) clause: &'static str,
    /// The names that `SELECT` has given, which come before `fields`.
    pub(super) aliases: &'a [Field],
    pub(super) grouping: Option<&'a Grouping<'a>>,
    /// The named windows, where `OVER` is allowed.
    pub(super) windows: Option<&'a [(Name, ast::Over)]>,
    pub(super) pattern: Option<&'a PatternScope>,
}

impl<'a> Scope<'a> {
    pub(super) fn new(plan: &'a mut Plan, fields: &'a [Field], clause: &'static str) -> Self {
        Self { plan, fields, clause, aliases: &[], grouping: None, windows: None, pattern: None }
    }
}

impl Field {
    pub(super) fn new(name: impl Into<String>, column: Column) -> Self {
        Self { table: None, name: name.into(), column, is_hidden: false }
    }

    /// A column under its own name.
    pub(super) fn of(column: &Column) -> Self {
        Self::new(&*column.name, column.clone())
    }

    pub(super) fn is_in(&self, table: &Name) -> bool {
        self.table.as_ref() == Some(&table.text)
    }
}

impl Relation {
    pub(super) fn scope(&mut self, clause: &'static str) -> Scope<'_> {
        Scope::new(&mut self.plan, &self.fields, clause)
    }

    pub(in crate::query) fn columns(&self) -> Vec<Column> {
        self.fields.iter().map(|field| field.column.clone()).collect()
    }

    pub(super) fn named(mut self, table: &Name) -> Self {
        self.fields.retain(|field| !field.is_hidden);
        self.fields.iter_mut().for_each(|field| field.table = Some(table.text.clone()));
        self
    }

    pub(super) fn aliased(self, alias: &Alias) -> Result<Self> {
        let mut relation = self.named(&alias.name);
        let (given, actual) = (alias.columns.len(), relation.fields.len());
        if given != 0 && given != actual {
            let name = &alias.name.text;
            return alias
                .name
                .at
                .fail(format!("`{name}` names {given} columns, but the table has {actual}"));
        }
        for (field, name) in relation.fields.iter_mut().zip(&alias.columns) {
            field.name.clone_from(&name.text);
        }
        Ok(relation)
    }
}

/// The field that `path` starts with, and the rest of the path.
pub(super) fn find<'f, 'p>(
    fields: &'f [Field],
    path: &'p [Name],
) -> Result<Option<(&'f Field, &'p [Name])>> {
    if let [table, name, rest @ ..] = path
        && let Some(field) = only(fields.iter().filter(|field| field.is_in(table)), name)?
    {
        return Ok(Some((field, rest)));
    }
    let visible = fields.iter().filter(|field| !field.is_hidden);
    Ok(only(visible, &path[0])?.map(|field| (field, &path[1..])))
}

fn only<'f>(fields: impl Iterator<Item = &'f Field>, name: &Name) -> Result<Option<&'f Field>> {
    let mut found = fields.filter(|field| field.name == name.text);
    let (first, column) = (found.next(), &name.text);
    let (Some(first), Some(second)) = (first, found.next()) else { return Ok(first) };
    let advice = match (&first.table, &second.table) {
        (Some(a), Some(b)) if a != b => format!("write `{a}.{column}` or `{b}.{column}`"),
        _ => "give one of them another name".to_owned(),
    };
    name.at.fail(format!("the column `{column}` is ambiguous; {advice}"))
}

/// The field called `name`, which must exist.
pub(super) fn require<'f>(fields: &'f [Field], name: &Name) -> Result<&'f Field> {
    let found = find(fields, std::slice::from_ref(name))?.map(|(field, _)| field);
    found.ok_or_else(|| name.at.unknown("column", &name.text, names(fields)))
}

/// The names of the fields, each once.
pub(super) fn names<'f>(fields: impl IntoIterator<Item = &'f Field>) -> Vec<&'f str> {
    distinct(fields.into_iter().map(|field| field.name.as_str()))
}

pub(super) fn tables<'f>(fields: impl IntoIterator<Item = &'f Field>) -> Vec<&'f str> {
    distinct(fields.into_iter().filter_map(|field| field.table.as_deref()))
}

fn distinct<'f>(names: impl Iterator<Item = &'f str>) -> Vec<&'f str> {
    let mut seen = std::collections::BTreeSet::new();
    names.filter(|name| seen.insert(*name)).collect()
}
