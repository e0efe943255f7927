//! Expressions. Every operator and special form becomes a call under its SQL name.

use sqlparser::ast as sql;

use super::habits;
use super::{Reader, interval};
use crate::query::ast::{Call, CastTarget, Expr, ExprKind, Frame, Literal, Name, Over};
use crate::query::diagnostic::Result;
use crate::query::types::Kind;

/// How many conditions one chain of `AND` or `OR` may have.
const MAX_CHAIN: usize = 500;

impl Reader {
    pub(super) fn expressions<'a>(
        &self,
        list: impl IntoIterator<Item = &'a sql::Expr>,
    ) -> Result<Vec<Expr>> {
        list.into_iter().map(|expr| self.expression(expr)).collect()
    }

    pub(super) fn optional(&self, expr: Option<&sql::Expr>) -> Result<Option<Expr>> {
        expr.map(|expr| self.expression(expr)).transpose()
    }

    pub(super) fn expression(&self, expr: &sql::Expr) -> Result<Expr> {
        let kind = self.nested(|| self.expression_kind(expr))?;
        let at = match &kind {
            ExprKind::Path(path) => path[0].at,
            ExprKind::Call(call) => call.name.at,
            ExprKind::Cast { value, .. } => value.at,
            ExprKind::Scalar(query) | ExprKind::Exists(query) | ExprKind::Some { query, .. } => {
                query.at()
            }
            ExprKind::Literal(_) | ExprKind::Parameter(_) => self.near.get(),
        };
        Ok(Expr { kind, at, text: expr.to_string() })
    }

    fn operator<'a>(
        &self,
        name: &str,
        operands: impl IntoIterator<Item = &'a sql::Expr>,
    ) -> Result<ExprKind> {
        Ok(self.call(name, self.expressions(operands)?))
    }

    fn call(&self, name: &str, arguments: Vec<Expr>) -> ExprKind {
        ExprKind::call(name, arguments.first().map_or(self.near.get(), |first| first.at), arguments)
    }

    fn negated_if(&self, negated: bool, kind: ExprKind, whole: &sql::Expr) -> ExprKind {
        if !negated {
            return kind;
        }
        let at = if let ExprKind::Call(call) = &kind { call.name.at } else { self.near.get() };
        self.call("NOT", vec![Expr { kind, at, text: whole.to_string() }])
    }

    /// A call whose first argument is a unit of time.
    fn with_unit(
        &self,
        name: &str,
        unit: &sql::DateTimeField,
        value: &sql::Expr,
    ) -> Result<ExprKind> {
        let value = self.expression(value)?;
        Ok(self.call(name, vec![Expr::column(Name::new(unit.to_string(), value.at)), value]))
    }

    fn expression_kind(&self, expr: &sql::Expr) -> Result<ExprKind> {
        use sql::CeilFloorKind::DateTimeField as To;
        use sql::DateTimeField::NoDateTime;
        use sql::Expr as E;
        let test = |name: &str, negated: bool, operands: &[&sql::Expr]| {
            Ok(self.negated_if(negated, self.operator(name, operands.iter().copied())?, expr))
        };
        match expr {
            E::Identifier(name) => Ok(ExprKind::Path(vec![self.name(name)])),
            E::CompoundIdentifier(path) => {
                Ok(ExprKind::Path(path.iter().map(|name| self.name(name)).collect()))
            }
            E::CompoundFieldAccess { root, access_chain } => self.access(root, access_chain),
            E::Nested(inner) => self.nested(|| self.expression_kind(inner)),
            E::Value(value) => self.value(value),
            E::Interval(interval) => self.interval(interval),
            E::TypedString(typed) => {
                self.cast(&E::Value(typed.value.clone()), &typed.data_type, false)
            }
            E::Cast { kind, expr, data_type, format: None } => {
                let or_null = matches!(kind, sql::CastKind::TryCast | sql::CastKind::SafeCast);
                self.cast(expr, data_type, or_null)
            }
            E::BinaryOp { left, op, right } => self.binary(left, op, right),
            E::UnaryOp { op: sql::UnaryOperator::Not, expr } => test("NOT", false, &[expr]),
            E::UnaryOp { op: sql::UnaryOperator::Minus, expr } => test("-", false, &[expr]),
            E::UnaryOp { op: sql::UnaryOperator::Plus, expr } => test("+", false, &[expr]),
            E::IsNull(value) | E::IsUnknown(value) => test("IS NULL", false, &[value]),
            E::IsNotNull(value) | E::IsNotUnknown(value) => test("IS NULL", true, &[value]),
            E::IsTrue(value) => test("IS TRUE", false, &[value]),
            E::IsNotTrue(value) => test("IS TRUE", true, &[value]),
            E::IsFalse(value) => test("IS FALSE", false, &[value]),
            E::IsNotFalse(value) => test("IS FALSE", true, &[value]),
            E::IsDistinctFrom(a, b) => test("IS NOT DISTINCT FROM", true, &[a, b]),
            E::IsNotDistinctFrom(a, b) => test("IS NOT DISTINCT FROM", false, &[a, b]),
            E::Between { expr, negated, low, high } => {
                test("BETWEEN", *negated, &[expr, low, high])
            }
            E::Like { negated, any: false, expr: text, pattern, escape_char }
            | E::SimilarTo { negated, expr: text, pattern, escape_char } => {
                let name = if matches!(expr, E::Like { .. }) { "LIKE" } else { "SIMILAR" };
                let operands = [text, pattern].into_iter().chain(escape_char);
                test(name, *negated, &operands.map(|operand| &**operand).collect::<Vec<_>>())
            }
            E::In { expr: value, target, negated, .. } => {
                Ok(self.negated_if(*negated, self.membership(value, target)?, expr))
            }
            E::AnyOp { left, compare_op, right, .. } | E::AllOp { left, compare_op, right } => {
                let is_all = matches!(expr, E::AllOp { .. });
                Ok(self.negated_if(is_all, self.some(left, compare_op, right, is_all)?, expr))
            }
            E::Exists { subquery, negated } => Ok(self.negated_if(
                *negated,
                ExprKind::Exists(Box::new(self.query(subquery)?)),
                expr,
            )),
            E::Subquery(query) => Ok(ExprKind::Scalar(Box::new(self.query(query)?))),
            E::Case { operand, conditions, else_result, .. } => {
                self.case(operand.as_deref(), conditions, else_result.as_deref())
            }
            E::Extract { field, expr, .. } => self.with_unit("EXTRACT", field, expr),
            E::Floor { expr, field: To(NoDateTime) } => test("FLOOR", false, &[expr]),
            E::Ceil { expr, field: To(NoDateTime) } => test("CEIL", false, &[expr]),
            E::Floor { expr, field: To(unit) } => self.with_unit("FLOOR TO", unit, expr),
            E::Ceil { expr, field: To(unit) } => self.with_unit("CEIL TO", unit, expr),
            E::Position { expr, r#in } => test("LOCATE", false, &[expr, r#in]),
            E::Substring { expr, substring_from: Some(from), substring_for, .. } => self
                .operator("SUBSTRING", [expr, from].into_iter().chain(substring_for).map(|e| &**e)),
            E::Overlay { expr, overlay_what, overlay_from, overlay_for } => {
                let operands = [expr, overlay_what, overlay_from].into_iter().chain(overlay_for);
                self.operator("OVERLAY", operands.map(|operand| &**operand))
            }
            E::Trim { trim_where, trim_what, expr, trim_characters: None } => {
                let name = match trim_where {
                    Some(sql::TrimWhereField::Leading) => "LTRIM",
                    Some(sql::TrimWhereField::Trailing) => "RTRIM",
                    Some(sql::TrimWhereField::Both) | None => "TRIM",
                };
                self.operator(name, [expr].into_iter().chain(trim_what).map(|operand| &**operand))
            }
            E::Array(array) => self.operator("ARRAY", &array.elem),
            E::Function(function) => self.function(function),
            other => self.near.get().unsupported(format!("the expression `{other}`")),
        }
    }

    fn binary(
        &self,
        left: &sql::Expr,
        op: &sql::BinaryOperator,
        right: &sql::Expr,
    ) -> Result<ExprKind> {
        let name = op.to_string();
        let (mut first, mut operands) = (left, vec![right]);
        while let sql::Expr::BinaryOp { left, op: inner, right } = first
            && inner == op
            && ["AND", "OR", "||"].contains(&name.as_str())
        {
            operands.push(right);
            first = left;
        }
        if operands.len() >= MAX_CHAIN {
            return self.near.get().fail(format!("{name} can join at most {MAX_CHAIN} operands"));
        }
        let operands = self.expressions([first].into_iter().chain(operands.into_iter().rev()))?;
        match name.as_str() {
            _ if habits::means_or(left, op) => {
                operands[0].at.fail("`||` joins text in SQL; write OR between conditions")
            }
            "AND" | "OR" | "||" | "+" | "-" | "*" | "/" | "%" | "=" | "<>" | "<" | "<=" | ">"
            | ">=" => Ok(self.call(&name, operands)),
            _ => operands[0].at.unsupported(format!("the operator `{name}`")),
        }
    }

    fn membership(&self, value: &sql::Expr, target: &sql::InTarget) -> Result<ExprKind> {
        match (value, target) {
            (sql::Expr::Tuple(values), sql::InTarget::Subquery(query)) => {
                Ok(ExprKind::is_in(self.expressions(values)?, self.query(query)?))
            }
            (_, sql::InTarget::Subquery(query)) => {
                Ok(ExprKind::is_in(vec![self.expression(value)?], self.query(query)?))
            }
            (_, sql::InTarget::List(list)) => self.operator("IN", [value].into_iter().chain(list)),
            _ => self.near.get().unsupported("IN with neither a list nor a subquery"),
        }
    }

    /// `left op SOME (right)`, or the same with the `opposite` of `op`: `ALL` is that one's negation.
    fn some(
        &self,
        left: &sql::Expr,
        op: &sql::BinaryOperator,
        right: &sql::Expr,
        opposite: bool,
    ) -> Result<ExprKind> {
        const OPPOSITES: [[&str; 2]; 6] =
            [["=", "<>"], ["<>", "="], ["<", ">="], ["<=", ">"], [">", "<="], [">=", "<"]];
        let (value, symbols) = (
            self.expression(left)?,
            OPPOSITES.iter().find(|[symbol, _]| op.to_string() == *symbol),
        );
        let (Some(symbols), sql::Expr::Subquery(query)) = (symbols, right) else {
            return value.at.fail("ALL, SOME and ANY compare a value with a subquery");
        };
        Ok(ExprKind::Some {
            values: vec![value],
            symbol: symbols[usize::from(opposite)],
            query: Box::new(self.query(query)?),
        })
    }

    /// The arguments of the call are each condition and its result, and then the `ELSE`.
    fn case(
        &self,
        operand: Option<&sql::Expr>,
        branches: &[sql::CaseWhen],
        otherwise: Option<&sql::Expr>,
    ) -> Result<ExprKind> {
        let (operand, mut arguments) = (self.optional(operand)?, Vec::new());
        for branch in branches {
            let mut condition = self.expression(&branch.condition)?;
            if let Some(operand) = &operand {
                condition.kind = self.call("=", vec![operand.clone(), condition.clone()]);
            }
            arguments.extend([condition, self.expression(&branch.result)?]);
        }
        let null = || Expr::literal(Literal::Null, self.near.get());
        arguments.push(self.optional(otherwise)?.unwrap_or_else(null));
        Ok(self.call("CASE", arguments))
    }

    fn access(&self, root: &sql::Expr, chain: &[sql::AccessExpr]) -> Result<ExprKind> {
        let mut value = self.expression(root)?;
        for step in chain {
            value.kind = match (step, &value.kind) {
                (sql::AccessExpr::Dot(sql::Expr::Identifier(field)), ExprKind::Path(path)) => {
                    ExprKind::Path([&path[..], &[self.name(field)]].concat())
                }
                (sql::AccessExpr::Dot(sql::Expr::Identifier(field)), _) => {
                    self.call(".", vec![value.clone(), Expr::column(self.name(field))])
                }
                (sql::AccessExpr::Subscript(sql::Subscript::Index { index }), _) => {
                    self.call("[]", vec![value.clone(), self.expression(index)?])
                }
                _ => return value.at.unsupported(format!("`{step}` after a value")),
            };
        }
        Ok(value.kind)
    }

    fn value(&self, value: &sql::ValueWithSpan) -> Result<ExprKind> {
        let at = self.location(value.span.start);
        Ok(ExprKind::Literal(match &value.value {
            sql::Value::Null => Literal::Null,
            sql::Value::Boolean(value) => Literal::Bool(*value),
            sql::Value::SingleQuotedString(text) | sql::Value::UnicodeStringLiteral(text) => {
                Literal::Text(text.clone())
            }
            sql::Value::Number(digits, _) => Literal::number(digits)
                .ok_or_else(|| at.mistake(format!("the number {digits} has too many digits")))?,
            sql::Value::Placeholder(name) if name.starts_with(':') => {
                return Ok(ExprKind::Parameter(Name::new(&name[1..], at)));
            }
            sql::Value::Placeholder(_) => return at.fail(habits::PARAMETER),
            sql::Value::DoubleQuotedString(_) => {
                return at.fail(
                    "in a string of SQL, text is 'single-quoted' and names are `backquoted`",
                );
            }
            other => return at.unsupported(format!("the literal `{other}`")),
        }))
    }

    fn interval(&self, interval: &sql::Interval) -> Result<ExprKind> {
        let value = self.expression(&interval.value)?;
        let unit = |field: &sql::DateTimeField| field.to_string().trim_end_matches('S').to_owned();
        let literal = interval.leading_field.as_ref().and_then(|first| {
            let last = interval.last_field.as_ref().unwrap_or(first);
            interval::literal(value.text.trim_matches('\''), &unit(first), &unit(last))
        });
        let expected = "expected an interval such as `INTERVAL '90' SECOND` or `INTERVAL '1:30' HOUR TO MINUTE`";
        literal.map(ExprKind::Literal).ok_or_else(|| value.at.mistake(expected))
    }

    fn cast(&self, value: &sql::Expr, to: &sql::DataType, or_null: bool) -> Result<ExprKind> {
        let value = Box::new(self.expression(value)?);
        let written = to.to_string();
        let (name, rest) = written.split_once('(').unwrap_or((&written, ""));
        let Some(kind) = Kind::named(name) else {
            return self.keyword(name).unsupported(format!("the type {written}"));
        };
        let mut sizes = rest.split([',', ')']).filter_map(|size| size.trim().parse::<u32>().ok());
        let digits = (kind == Kind::Decimal)
            .then(|| (sizes.next().unwrap_or(10), sizes.next().unwrap_or(0)));
        if digits.is_some_and(|(precision, scale)| scale > precision.min(28)) {
            return self
                .keyword(name)
                .fail("a DECIMAL's scale can be at most its precision, and 28");
        }
        let in_seconds = kind == Kind::Timestamp && rest.starts_with('0');
        let cast = ExprKind::Cast { value, to: CastTarget { kind, digits }, or_null };
        if !in_seconds {
            return Ok(cast);
        }
        let at = self.near.get();
        let cast = Expr { kind: cast, at, text: format!("CAST AS {written}") };
        Ok(self.call("FLOOR TO", vec![Expr::column(Name::new("SECOND", at)), cast]))
    }

    pub(super) fn positional<'a>(
        &self,
        list: &'a [sql::FunctionArg],
    ) -> Result<Vec<&'a sql::Expr>> {
        let value = |argument: &'a sql::FunctionArg| match argument {
            sql::FunctionArg::Unnamed(sql::FunctionArgExpr::Expr(value)) => Ok(value),
            other => self.near.get().unsupported(format!("the argument `{other}`")),
        };
        list.iter().map(value).collect()
    }

    fn function(&self, function: &sql::Function) -> Result<ExprKind> {
        let mut call = Call::new(self.simple_name(&function.name)?, Vec::new());
        self.refuse(&[
            (!function.within_group.is_empty(), "WITHIN GROUP"),
            (function.null_treatment.is_some(), "NULLS after a call"),
            (
                !matches!(function.parameters, sql::FunctionArguments::None),
                "a second list of arguments",
            ),
        ])?;
        match &function.args {
            sql::FunctionArguments::None => {}
            sql::FunctionArguments::Subquery(_) => {
                return call.name.at.unsupported("a query as an argument");
            }
            sql::FunctionArguments::List(list) => {
                if let Some(clause) = list.clauses.first() {
                    return call.name.at.unsupported(format!("`{clause}` in a call"));
                }
                call.distinct = list.duplicate_treatment == Some(sql::DuplicateTreatment::Distinct);
                let is_star = matches!(
                    list.args[..],
                    [sql::FunctionArg::Unnamed(sql::FunctionArgExpr::Wildcard)]
                );
                if !(is_star && call.name.upper() == "COUNT") {
                    call.arguments = self.expressions(self.positional(&list.args)?)?;
                }
            }
        }
        call.filter = self.optional(function.filter.as_deref())?;
        call.over = match &function.over {
            Some(sql::WindowType::WindowSpec(spec)) => Some(self.over(spec)?),
            Some(sql::WindowType::NamedWindow(name)) => {
                Some(Over { base: Some(self.name(name)), ..Over::default() })
            }
            None => None,
        };
        Ok(ExprKind::Call(Box::new(call)))
    }

    pub(super) fn over(&self, spec: &sql::WindowSpec) -> Result<Over> {
        Ok(Over {
            base: spec.window_name.as_ref().map(|name| self.name(name)),
            partition: self.expressions(&spec.partition_by)?,
            order_by: self.sort_keys(&spec.order_by)?,
            frame: spec.window_frame.as_ref().map(|frame| self.frame(frame)).transpose()?,
        })
    }

    fn frame(&self, frame: &sql::WindowFrame) -> Result<Frame<Expr>> {
        use sql::WindowFrameBound as Bound;
        let at = self.keyword(&frame.units.to_string());
        let is_rows = match frame.units {
            sql::WindowFrameUnits::Rows => true,
            sql::WindowFrameUnits::Range => false,
            sql::WindowFrameUnits::Groups => return at.unsupported("GROUPS"),
        };
        let reach = match (&frame.start_bound, &frame.end_bound) {
            (Bound::Preceding(reach), None | Some(Bound::CurrentRow)) => {
                self.optional(reach.as_deref())?
            }
            (Bound::CurrentRow, None | Some(Bound::CurrentRow)) => Some(Expr::literal(
                if is_rows { Literal::Integer(0) } else { Literal::Millis(0) },
                at,
            )),
            _ => return at.unsupported("a frame that does not end at CURRENT ROW"),
        };
        Ok(if is_rows { Frame::Rows(reach) } else { Frame::Range(reach) })
    }
}
