//! Advice for SQL that is written with the habits of Rust, or of another database.

use sqlparser::ast::{BinaryOperator, Expr};
use sqlparser::tokenizer::Token;

pub(super) const PARAMETER: &str = "a parameter of the function is written `:name`";

/// What was probably meant, if the parser stopped at `found`.
pub(super) fn advice(found: &Token) -> Option<&'static str> {
    match found {
        Token::Ampersand | Token::Overlap => Some("`&&` is written AND"),
        Token::ExclamationMark => Some("`!` is written NOT"),
        Token::LBrace => Some(PARAMETER),
        _ => None,
    }
}

/// Whether `left op ..` is `a < b || c > ..`, which SQL reads as `a < (b || c) > ..`.
pub(super) fn means_or(left: &Expr, op: &BinaryOperator) -> bool {
    use BinaryOperator::{Eq, Gt, GtEq, Lt, LtEq, NotEq, StringConcat};
    let compares = |op: &BinaryOperator| matches!(op, Eq | NotEq | Lt | LtEq | Gt | GtEq);
    let Expr::BinaryOp { op: first, right: middle, .. } = left else { return false };
    compares(first) && compares(op) && matches!(**middle, Expr::BinaryOp { op: StringConcat, .. })
}
