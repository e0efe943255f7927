//! How a query's columns become the fields of its row type.

use proc_macro2::{Span, TokenStream};
use syn::Ident;
use syn::ext::IdentExt;

use super::bind::{Relation, assign_to_rust};
use super::catalog::Catalog;
use super::declaration::Row;
use super::diagnostic::{Location, Result};
use super::plan::{Column, Expr, Operator, Plan, Properties};
use super::types::{Type, shared_text};
use crate::description::{Description, Question, last_name};

pub(super) struct Output {
    pub(super) fields: Vec<OutputField>,
    /// The field that is the rows' event time.
    pub(super) time: Option<usize>,
    /// The fields that identify a row.
    pub(super) key: Option<Vec<usize>>,
}

pub(super) struct OutputField {
    /// The column's name, which the field has as far as Rust allows.
    pub(super) name: String,
    pub(super) ident: Ident,
    pub(super) ty: Type,
    pub(super) column: Column,
    /// The column as the field's type.
    pub(super) value: Expr,
    /// The type of text that its table has for it, if that is cheap to clone.
    pub(super) shared_text: Option<TokenStream>,
}

impl OutputField {
    /// Its type in a struct that the query declares.
    pub(super) fn rust(&self) -> TokenStream {
        self.shared_text.clone().map_or_else(|| self.ty.rust(), |text| self.ty.around(text))
    }
}

impl Output {
    pub(super) fn new(
        relation: &Relation,
        row: &Row,
        catalog: &Catalog,
        at: Location,
    ) -> Result<Self> {
        let mut fields: Vec<OutputField> = Vec::new();
        for field in &relation.fields {
            // As in Flink, a name that is taken gets a number.
            let numbered = (0..).map(|number| format!("{}{number}", field.name));
            let mut names = std::iter::once(field.name.clone()).chain(numbered);
            let name = names
                .find(|name| fields.iter().all(|field| field.ident != field_name(name)))
                .unwrap_or_default();
            let (column, value) =
                (field.column.clone(), Expr::column(&field.column).quoted_as(&name));
            fields.push(OutputField {
                ident: field_name(&name),
                name,
                ty: column.ty.clone(),
                shared_text: type_in_table(&relation.plan, &column, catalog).and_then(shared_text),
                column,
                value,
            });
        }
        if let Row::Existing(row) = row {
            fill(row, &mut fields, catalog, at)?;
        }
        Ok(Self { fields, time: None, key: None })
    }

    pub(super) fn columns(&self) -> Vec<Column> {
        self.fields.iter().map(|field| field.column.clone()).collect()
    }

    /// Finds the time and the key among the fields.
    pub(super) fn settle(&mut self, properties: &Properties) {
        let is_time = |field: &OutputField| {
            properties.times.contains(&field.column) && !field.column.ty.nullable
        };
        self.time = self.fields.iter().position(is_time);
        let place = |column: &Column| self.fields.iter().position(|field| field.column == *column);
        self.key = properties.key.as_ref().and_then(|key| key.columns.iter().map(place).collect());
    }
}

/// The Rust type of `column`, if it is a table's own.
fn type_in_table<'a>(plan: &Plan, column: &Column, catalog: &'a Catalog) -> Option<&'a syn::Type> {
    let Operator::Scan(scan) = &plan.operator else {
        return plan.inputs.iter().find_map(|input| type_in_table(input, column, catalog));
    };
    let (_, name) = scan.columns.iter().find(|(own, _)| own == column)?;
    let Description::Event { fields, .. } = catalog.known(&scan.row_type)? else {
        return None;
    };
    fields.iter().find(|field| field.name == *name).map(|field| &field.ty)
}

/// Matches the columns with the fields of an existing type, by name.
fn fill(
    row: &syn::Path,
    fields: &mut [OutputField],
    catalog: &Catalog,
    at: Location,
) -> Result<()> {
    let in_signature = |message: String| Err(syn::Error::new_spanned(row, message).into());
    let row_name = last_name(row);
    let advice = format!(
        "write `struct {row_name}` to have the query declare its row type; an existing one needs \
         `#[derive(Event)]`"
    );
    let Some(declared) = catalog.fields(Question { item: row.clone(), advice }, row)? else {
        return in_signature(format!("`{row_name}` needs named fields to take a query's columns"));
    };
    for field in fields.iter_mut() {
        let Some((ident, ty)) =
            declared.list.iter().find(|(ident, _)| ident.unraw() == field.ident.unraw())
        else {
            let known = declared.list.iter().map(|(ident, _)| ident.unraw().to_string());
            return Err(at.unknown(&format!("field of `{row_name}`:"), &field.name, known));
        };
        let what = format!("the field `{row_name}::{ident}`");
        if field.ty.nullable && !ty.nullable {
            return in_signature(format!(
                "the column `{}` can be NULL, so {what} must be an `Option`; or use COALESCE",
                field.name
            ));
        }
        field.value = assign_to_rust(field.value.clone(), &ty.kind, &what, at)?;
        (field.ident, field.ty) = (ident.clone(), ty.clone());
    }
    match declared.list.iter().find(|(ident, _)| fields.iter().all(|field| field.ident != *ident)) {
        Some((missing, _)) => {
            in_signature(format!("the query has no column for the field `{row_name}::{missing}`"))
        }
        None => Ok(()),
    }
}

fn field_name(column: &str) -> Ident {
    let plain: String =
        column.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    let spellings = [
        column.to_owned(),
        format!("r#{column}"),
        plain.clone(),
        format!("{plain}_"),
        format!("_{plain}_"),
    ];
    let ident = spellings
        .iter()
        .filter(|name| name.trim() == *name)
        .find_map(|name| syn::parse_str(name).ok());
    ident.unwrap_or_else(|| Ident::new("column", Span::call_site()))
}
