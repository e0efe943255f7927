//! Expressions: names, literals, and which kind of call a call is.

use syn::ext::IdentExt;

use super::coerce::{assign, cast};
use super::scope::{self, Scope};
use super::{Binder, builtins, operators, time};
use crate::description::Question;
use crate::query::ast::{self, Call, ExprKind, Literal, Name};
use crate::query::diagnostic::{Location, Result};
use crate::query::plan::{Expr, Op, Operator};
use crate::query::types::{BIGINT, INT, Integer, Kind, Type, referent, well_known_name};

/// `BETWEEN`, `IN` and others repeat an operand, so nesting them multiplies an expression's size.
const MAX_SIZE: usize = 20_000;

impl Binder<'_> {
    pub(super) fn expression(&mut self, expr: &ast::Expr, scope: &mut Scope<'_>) -> Result<Expr> {
        if let Some(grouped) = self.grouped(expr, scope)? {
            return Ok(grouped);
        }
        if let Some(matched) = self.matched(expr, scope)? {
            return Ok(matched);
        }
        let bound = match &expr.kind {
            ExprKind::Path(path) => self.path(path, scope)?,
            ExprKind::Literal(literal) => typed(literal),
            ExprKind::Parameter(name) => self.parameter(name)?,
            ExprKind::Call(call) => self.call(call, expr, scope)?,
            ExprKind::Cast { value, to, or_null } => {
                cast(self.expression(value, scope)?, to, *or_null, expr.at)?
            }
            ExprKind::Scalar(query) => self.scalar_subquery(query, scope)?,
            ExprKind::Exists(_) | ExprKind::Some { .. } => self.marked(expr, scope)?,
        };
        if bound.size() > MAX_SIZE {
            return expr
                .at
                .fail("this expression is too large; compute a part of it in a subquery");
        }
        Ok(bound.quoted_as(&expr.text))
    }

    pub(super) fn expressions<'e>(
        &mut self,
        list: impl IntoIterator<Item = &'e ast::Expr>,
        scope: &mut Scope<'_>,
    ) -> Result<Vec<Expr>> {
        list.into_iter().map(|expr| self.expression(expr, scope)).collect()
    }

    pub(super) fn condition(&mut self, expr: &ast::Expr, scope: &mut Scope<'_>) -> Result<Expr> {
        assign(self.expression(expr, scope)?, &Kind::Bool, scope.clause, expr.at)
    }

    /// An expression that reads no column.
    pub(super) fn constant(&mut self, expr: &ast::Expr, clause: &'static str) -> Result<Expr> {
        let mut plan = crate::query::plan::Plan::unit(expr.at);
        let value = self.expression(expr, &mut Scope::new(&mut plan, &[], clause))?;
        if value.columns().is_empty() {
            Ok(value)
        } else {
            expr.at.fail(format!("{clause} takes only constants"))
        }
    }

    fn path(&mut self, path: &[Name], scope: &mut Scope<'_>) -> Result<Expr> {
        let levels = [scope.aliases, scope.fields]
            .into_iter()
            .chain(self.outer.iter().rev().map(Vec::as_slice));
        let (first, mut found) = (&path[0], None);
        for fields in levels {
            if found.is_none() {
                found = scope::find(fields, path)?
                    .map(|(field, rest)| (Expr::column(&field.column), rest));
            }
        }
        let parameter = self.parameter(first).ok();
        let (value, rest) = match (found, parameter) {
            (Some(_), Some(_)) if self.bare_parameters => {
                let name = &first.text;
                return first.at.fail(format!(
                    "`{name}` is both a column and a parameter; give the parameter another name"
                ));
            }
            (Some(found), _) => found,
            (None, Some(parameter)) if self.bare_parameters => (parameter, &path[1..]),
            (None, Some(_)) => {
                return first.at.fail(format!(
                    "unknown column `{0}`; the parameter is written `:{0}`",
                    first.text
                ));
            }
            (None, None) if path.len() == 1 && time::is_clock(first) => {
                return self.clock(first, scope);
            }
            (None, None) => {
                let all =
                    || scope.aliases.iter().chain(scope.fields).chain(self.outer.iter().flatten());
                return Err(match path {
                    [table, name, ..] if all().any(|field| field.is_in(table)) => name.at.unknown(
                        "column",
                        &name.text,
                        scope::names(all().filter(|field| field.is_in(table))),
                    ),
                    [_] => first.at.unknown("column", &first.text, scope::names(all())),
                    _ => first.at.unknown(
                        "table",
                        &first.text,
                        [scope::tables(all()), scope::names(all())].concat(),
                    ),
                });
            }
        };
        rest.iter().try_fold(value, |value, name| self.field(value, name))
    }

    fn parameter(&self, name: &Name) -> Result<Expr> {
        let parameters = self.declaration.parameters.iter();
        let values = parameters
            .filter_map(|parameter| Some((parameter.sql_name(), parameter.value_type()?)));
        match values.clone().find(|(known, _)| *known == name.text) {
            Some((name, ty)) => Ok(Expr::new(Op::Parameter(name), Vec::new(), ty)),
            None => Err(name.at.unknown("parameter", &name.text, values.map(|(name, _)| name))),
        }
    }

    /// The fields of a nested struct, each with its name, if `value` is one.
    pub(super) fn fields_of(
        &self,
        value: &Expr,
        at: Location,
    ) -> Result<Option<Vec<(String, Expr)>>> {
        let Kind::Opaque(opaque) = &value.ty.kind else { return Ok(None) };
        let syn::Type::Path(syn::TypePath { qself: None, path, .. }) = referent(&opaque.written)
        else {
            return Ok(None);
        };
        if well_known_name(&opaque.written)
            .is_none_or(|(name, arguments)| name == "char" || !arguments.is_empty())
        {
            return Ok(None);
        }
        // If the type is not in scope, rustc should say so at the word that needs it.
        let mut path = path.clone();
        path.segments.iter_mut().for_each(|segment| segment.ident.set_span(self.source.span(at)));
        let field = |(name, ty): (syn::Ident, Type)| {
            let (text, is_optional) = (name.unraw().to_string(), ty.nullable);
            let ty = ty.kind.nullable_if(is_optional || value.ty.nullable);
            let field = Expr::new(Op::Field { name, is_optional }, vec![value.clone()], ty);
            (text.clone(), field.quoted_as(&format!("{}.{text}", value.text)))
        };
        Ok(self
            .catalog
            .fields(Question::for_fields(&path), &opaque.path)?
            .map(|fields| fields.list.into_iter().map(field).collect()))
    }

    fn field(&self, value: Expr, name: &Name) -> Result<Expr> {
        let Some(fields) = self.fields_of(&value, name.at)? else {
            return name
                .at
                .fail(format!("`{}` is {}, which has no fields", value.text, value.ty.kind));
        };
        let found =
            fields.iter().find(|(known, _)| *known == name.text).map(|(_, field)| field.clone());
        found.ok_or_else(|| {
            name.at.unknown("field", &name.text, fields.iter().map(|(known, _)| known))
        })
    }

    fn clock(&mut self, name: &Name, scope: &mut Scope<'_>) -> Result<Expr> {
        if matches!(scope.clause, "ON" | "DEFINE" | "MEASURES" | "VALUES") {
            let (name, clause) = (name.upper(), scope.clause);
            return scope
                .plan
                .at
                .fail(format!("{name} cannot be in {clause}; select it in a subquery first"));
        }
        let column = match &scope.plan.operator {
            Operator::Clock { column, .. } => column.clone(),
            _ => {
                let column = self.new_column("PROCTIME()", Kind::Timestamp.required());
                scope.plan.wrap(Operator::Clock { column: column.clone(), drives: false }, name.at);
                column
            }
        };
        let kind = if name.upper() == "CURRENT_DATE" { Kind::Date } else { Kind::Timestamp };
        Ok(super::coerce::convert(Expr::column(&column), &kind))
    }

    fn call(&mut self, call: &Call, whole: &ast::Expr, scope: &mut Scope<'_>) -> Result<Expr> {
        let (name, upper) = (&call.name, call.name.upper());
        if let Some(over) = &call.over {
            return self.over(call, over, whole, scope);
        }
        if self.is_aggregate(call)? {
            return name
                .at
                .fail(format!("the aggregate `{}` cannot be in {}", name.text, scope.clause));
        }
        if call.distinct || call.filter.is_some() {
            return name.at.fail(format!(
                "DISTINCT and FILTER need an aggregate, and `{}` is none",
                name.text
            ));
        }
        match (upper.as_str(), &call.arguments[..]) {
            (_, []) if time::is_clock(name) => return self.clock(name, scope),
            ("UNIX_TIMESTAMP", []) => {
                return time::epoch_seconds(self.clock(name, scope)?, name.at);
            }
            (".", [value, field]) if let Some(field) = field.as_word() => {
                let value = self.expression(value, scope)?;
                return self.field(value, field);
            }
            (_, [unit, rest @ ..]) if time::TAKE_A_UNIT.contains(&upper.as_str()) => {
                return time::with_unit(name, unit, self.expressions(rest, scope)?);
            }
            _ => {}
        }
        if let Some(advice) = builtins::misplaced(&upper) {
            return name.at.fail(format!("{upper} {advice}"));
        }
        let arguments = self.expressions(&call.arguments, scope)?;
        let places: Vec<Location> = call.arguments.iter().map(|argument| argument.at).collect();
        if operators::is_operator(&upper) {
            operators::bind(&upper, arguments, name.at)
        } else if builtins::is_function(&upper) {
            builtins::bind(name, arguments, &places)
        } else {
            self.user_function(name, arguments, &places)
        }
    }
}

fn typed(literal: &Literal) -> Expr {
    let kind = match literal {
        Literal::Null => Kind::Null,
        Literal::Bool(_) => Kind::Bool,
        Literal::Integer(n) if i32::try_from(*n).is_ok() => INT,
        Literal::Integer(n) if i64::try_from(*n).is_ok() => BIGINT,
        Literal::Integer(_) => Kind::Integer(Integer { name: "i128", bits: 128 }),
        Literal::Decimal(..) => Kind::Decimal,
        Literal::Double(_) => Kind::Double,
        Literal::Text(_) => Kind::Text,
        Literal::Millis(_) => Kind::Interval,
        Literal::Months(_) => Kind::Months,
    };
    Expr::literal(literal.clone(), kind)
}
