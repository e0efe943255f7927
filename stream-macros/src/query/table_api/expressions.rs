//! Expressions of the Table API. `x.f(y)` is the call `f(x, y)`, of any function that SQL has.

use proc_macro2::Ident;
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{BinOp, Error, ExprMethodCall, Lit, UnOp};

use super::windows::GroupWindow;
use super::{PARAMETER, Reader, word};
use crate::query::ast::{
    Call, CastTarget, Expr, ExprKind, Literal, Name, Over, SortKey, duration_millis,
};
use crate::query::diagnostic::Location;
use crate::query::types::Kind;

/// The methods that SQL has under another name, and whether each is that one's negation.
const SYNONYMS: [(&str, &str, bool); 19] = [
    ("is_null", "IS NULL", false),
    ("is_not_null", "IS NULL", true),
    ("is_true", "IS TRUE", false),
    ("is_not_true", "IS TRUE", true),
    ("is_false", "IS FALSE", false),
    ("is_not_false", "IS FALSE", true),
    ("is_distinct_from", "IS NOT DISTINCT FROM", true),
    ("not_between", "BETWEEN", true),
    ("is_in", "IN", false),
    ("not", "NOT", false),
    ("then", "IF", false),
    ("if_null", "IFNULL", false),
    ("upper_case", "UPPER", false),
    ("lower_case", "LOWER", false),
    ("init_cap", "INITCAP", false),
    ("starts_with", "STARTSWITH", false),
    ("ends_with", "ENDSWITH", false),
    ("list_agg", "LISTAGG", false),
    ("at", "[]", false),
];

/// Parts `value as name` or `value.alias(name)`. Rust binds `as` to the last operand alone.
pub(super) fn split_alias(expr: &syn::Expr) -> (syn::Expr, Option<Ident>) {
    match expr {
        syn::Expr::Cast(cast) if let Ok(name) = syn::parse2(cast.ty.to_token_stream()) => {
            ((*cast.expr).clone(), Some(name))
        }
        syn::Expr::MethodCall(call)
            if ["alias", "as"].iter().any(|name| call.method.unraw() == name)
                && let (1, Some(name)) = (call.args.len(), call.args.first().and_then(word)) =>
        {
            ((*call.receiver).clone(), Some(name.clone()))
        }
        syn::Expr::Binary(binary) => {
            let (mut binary, name) = (binary.clone(), split_alias(&binary.right));
            *binary.right = name.0;
            (syn::Expr::Binary(binary), name.1)
        }
        _ => (expr.clone(), None),
    }
}

impl Reader {
    pub(super) fn aliased(
        &mut self,
        expr: &syn::Expr,
        window: Option<&GroupWindow>,
    ) -> syn::Result<(Expr, Option<Name>)> {
        let (value, name) = split_alias(expr);
        Ok((self.expression(&value, window)?, name.map(|name| self.name(&name))))
    }

    pub(super) fn sort_key(&mut self, expr: &syn::Expr) -> syn::Result<SortKey> {
        let (value, descending) = match expr {
            syn::Expr::MethodCall(call) if call.method == "asc" || call.method == "desc" => {
                (&*call.receiver, call.method == "desc")
            }
            _ => (expr, false),
        };
        Ok(SortKey { value: self.expression(value, None)?, descending, nulls_first: None })
    }

    pub(super) fn expression(
        &mut self,
        expr: &syn::Expr,
        window: Option<&GroupWindow>,
    ) -> syn::Result<Expr> {
        let span =
            if let syn::Expr::MethodCall(call) = expr { call.method.span() } else { expr.span() };
        let at = self.at(span);
        let kind = self.nested(span, |reader| reader.expression_kind(expr, at, window))?;
        Ok(Expr { kind, at, text: quoted(expr) })
    }

    fn expression_kind(
        &mut self,
        expr: &syn::Expr,
        at: Location,
        window: Option<&GroupWindow>,
    ) -> syn::Result<ExprKind> {
        let mut call = |name: &str, operands: &[&syn::Expr]| {
            Ok(ExprKind::call(
                name,
                at,
                self.each(operands, |reader, operand| reader.expression(operand, window))?,
            ))
        };
        match expr {
            syn::Expr::Binary(binary) if let Some(symbol) = operator(binary.op) => {
                call(symbol, &[&binary.left, &binary.right])
            }
            syn::Expr::Unary(unary) if matches!(unary.op, UnOp::Not(_)) => {
                call("NOT", &[&unary.expr])
            }
            syn::Expr::Unary(unary) if matches!(unary.op, UnOp::Neg(_)) => {
                call("-", &[&unary.expr])
            }
            syn::Expr::Index(index) => call("[]", &[&index.expr, &index.index]),
            syn::Expr::Array(array) => call("ARRAY", &array.elems.iter().collect::<Vec<_>>()),
            syn::Expr::If(choice)
                if let (Some(then), Some((_, otherwise))) =
                    (only(&choice.then_branch), &choice.else_branch) =>
            {
                call("IF", &[&choice.cond, then, otherwise])
            }
            syn::Expr::Block(block) if let Some(inner) = only(&block.block) => {
                Ok(self.expression(inner, window)?.kind)
            }
            syn::Expr::Paren(syn::ExprParen { expr, .. })
            | syn::Expr::Group(syn::ExprGroup { expr, .. }) => {
                Ok(self.expression(expr, window)?.kind)
            }
            syn::Expr::Lit(literal) => literal_value(&literal.lit).map(ExprKind::Literal),
            syn::Expr::Path(_) if let Some(name) = word(expr) => {
                Ok(match name.to_string().as_str() {
                    "None" | "null" | "NULL" => ExprKind::Literal(Literal::Null),
                    _ => ExprKind::Path(vec![self.name(name)]),
                })
            }
            syn::Expr::Field(field) if let syn::Member::Named(name) = &field.member => {
                if let Some(bound) = window_bound(&field.base, name, at, window) {
                    return bound;
                }
                let (base, name) = (self.expression(&field.base, window)?, self.name(name));
                Ok(match base.kind {
                    ExprKind::Path(path) => ExprKind::Path([path, vec![name]].concat()),
                    _ => ExprKind::call(".", at, vec![base, Expr::column(name)]),
                })
            }
            syn::Expr::Call(function) if let Some(name) = word(&function.func) => {
                match function.args.first().and_then(word) {
                    Some(parameter) if name == PARAMETER => {
                        Ok(ExprKind::Parameter(self.name(parameter)))
                    }
                    _ => {
                        let is_star = |argument: &&syn::Expr| {
                            name == "count" && matches!(argument, syn::Expr::Range(_))
                        };
                        call(
                            &name.unraw().to_string(),
                            &function
                                .args
                                .iter()
                                .filter(|argument| !is_star(argument))
                                .collect::<Vec<_>>(),
                        )
                    }
                }
            }
            syn::Expr::MethodCall(method) => self.method_call(method, at, window),
            syn::Expr::Cast(_) => Err(Error::new_spanned(
                expr,
                "`as` names a whole column; to convert, write `.cast(i64)`",
            )),
            _ => {
                Err(Error::new_spanned(expr, "this kind of expression is not supported in a query"))
            }
        }
    }

    fn method_call(
        &mut self,
        method: &ExprMethodCall,
        at: Location,
        window: Option<&GroupWindow>,
    ) -> syn::Result<ExprKind> {
        if let Some(bound) = window_bound(&method.receiver, &method.method, at, window) {
            return bound;
        }
        let (name, arguments): (_, Vec<&syn::Expr>) =
            (method.method.unraw().to_string(), method.args.iter().collect());
        let receiver = self.expression(&method.receiver, window)?;
        let mut modified = |change: &mut dyn FnMut(&mut Self, &mut Call) -> syn::Result<()>| {
            let ExprKind::Call(mut call) = receiver.kind.clone() else {
                return Err(Error::new(
                    method.method.span(),
                    format!("`{name}` follows an aggregate, as in `qty.sum().{name}(...)`"),
                ));
            };
            change(self, &mut call).map(|()| ExprKind::Call(call))
        };
        match (name.as_str(), arguments.as_slice()) {
            ("distinct", []) => modified(&mut |_, call| {
                call.distinct = true;
                Ok(())
            }),
            ("filter", [condition]) => modified(&mut |reader, call| {
                call.filter = Some(reader.expression(condition, None)?);
                Ok(())
            }),
            ("over", [named]) if let Some(named) = word(named) => modified(&mut |reader, call| {
                call.over = Some(Over { base: Some(reader.name(named)), ..Over::default() });
                Ok(())
            }),
            ("cast" | "try_cast", [to]) => {
                let kind = word(to).and_then(|to| Kind::named(&to.to_string()));
                let kind = kind.ok_or_else(|| {
                    Error::new_spanned(
                        to,
                        "expected a type such as `i64`, `f64`, `String` or `Decimal`",
                    )
                })?;
                Ok(ExprKind::Cast {
                    value: Box::new(receiver),
                    to: CastTarget { kind, digits: None },
                    or_null: name == "try_cast",
                })
            }
            ("in_table", [table]) => {
                Ok(ExprKind::is_in(vec![receiver], self.table(table)?.into_query()?))
            }
            _ => {
                let mut operands =
                    self.each(&arguments, |reader, argument| reader.expression(argument, window))?;
                let (name, negated) = match (name.as_str(), operands.len()) {
                    ("extract", 1) => ("EXTRACT", false),
                    ("floor", 1) => ("FLOOR TO", false),
                    ("ceil", 1) => ("CEIL TO", false),
                    (name, _) => SYNONYMS
                        .into_iter()
                        .find(|(known, ..)| *known == name)
                        .map_or((name, false), |(_, name, negated)| (name, negated)),
                };
                // The unit of time comes first in SQL.
                operands.insert(
                    usize::from(matches!(name, "EXTRACT" | "FLOOR TO" | "CEIL TO")),
                    receiver,
                );
                let kind = ExprKind::call(name, at, operands);
                Ok(if negated {
                    ExprKind::call("NOT", at, vec![Expr { kind, at, text: quoted(method) }])
                } else {
                    kind
                })
            }
        }
    }
}

/// `w.start()` and its kin, if `base` is the window.
fn window_bound(
    base: &syn::Expr,
    bound: &Ident,
    at: Location,
    window: Option<&GroupWindow>,
) -> Option<syn::Result<ExprKind>> {
    const BOUNDS: [&str; 4] = ["start", "end", "rowtime", "proctime"];
    let window = window.filter(|window| word(base) == Some(&window.alias))?;
    Some(if BOUNDS.iter().any(|known| bound == known) {
        Ok(ExprKind::call(&format!("{}_{bound}", window.function), at, Vec::new()))
    } else {
        Err(super::unknown_method(bound, "a window", &BOUNDS))
    })
}

fn only(block: &syn::Block) -> Option<&syn::Expr> {
    if let [syn::Stmt::Expr(expr, None)] = &block.stmts[..] { Some(expr) } else { None }
}

fn operator(op: BinOp) -> Option<&'static str> {
    Some(match op {
        BinOp::Add(_) => "+",
        BinOp::Sub(_) => "-",
        BinOp::Mul(_) => "*",
        BinOp::Div(_) => "/",
        BinOp::Rem(_) => "%",
        BinOp::And(_) => "AND",
        BinOp::Or(_) => "OR",
        BinOp::Eq(_) => "=",
        BinOp::Ne(_) => "<>",
        BinOp::Lt(_) => "<",
        BinOp::Le(_) => "<=",
        BinOp::Gt(_) => ">",
        BinOp::Ge(_) => ">=",
        _ => return None,
    })
}

fn literal_value(literal: &Lit) -> syn::Result<Literal> {
    let value = match literal {
        Lit::Bool(truth) => Some(Literal::Bool(truth.value)),
        Lit::Str(text) => Some(Literal::Text(text.value())),
        Lit::Char(character) => Some(Literal::Text(character.value().into())),
        Lit::Float(number) if number.suffix().is_empty() => Literal::number(number.base10_digits()),
        Lit::Int(number) if number.suffix().is_empty() => Literal::number(number.base10_digits()),
        Lit::Int(duration) => duration_millis(duration).map(Literal::Millis),
        _ => None,
    };
    value.ok_or_else(|| Error::new(literal.span(), crate::query::ast::EXPECTED_LITERAL))
}

/// The tokens with the spacing that a person would give them, whatever the compiler's version.
fn quoted(tokens: &impl ToTokens) -> String {
    use proc_macro2::{Delimiter, Spacing, TokenTree};
    let (mut text, mut is_tight) = (String::new(), true);
    for token in tokens.to_token_stream() {
        let after_word = text.ends_with(|c: char| c.is_alphanumeric() || "_)]".contains(c));
        let (piece, hugs_left, hugs_right) = match &token {
            TokenTree::Group(group) => {
                let inner = quoted(&group.stream());
                match group.delimiter() {
                    Delimiter::Parenthesis => (format!("({inner})"), after_word, false),
                    Delimiter::Bracket => (format!("[{inner}]"), after_word, false),
                    Delimiter::Brace => (format!("{{ {inner} }}"), false, false),
                    Delimiter::None => (inner, false, false),
                }
            }
            TokenTree::Punct(punct) => {
                let c = punct.as_char();
                (c.into(), ".,".contains(c), ".!".contains(c) || punct.spacing() == Spacing::Joint)
            }
            token => (token.to_string().replace(PARAMETER, ":"), false, false),
        };
        text.extend([if is_tight || hugs_left { "" } else { " " }, &piece]);
        is_tight = hugs_right || piece == ":";
    }
    text
}
