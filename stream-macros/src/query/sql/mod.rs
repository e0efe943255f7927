//! Reads SQL, from a string or from Rust tokens, with `sqlparser`.

mod expressions;
mod habits;
mod interval;
mod queries;
mod recognize;
mod rewrite;
mod tables;
mod text;

use std::any::TypeId;
use std::cell::Cell;

use sqlparser::ast as sql;
use sqlparser::dialect::{Dialect, GenericDialect};
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{self, TokenWithSpan, Tokenizer};

pub(super) use self::text::from_tokens;
use super::ast::{Name, Query};
use super::diagnostic::{Location, MAX_DEPTH, Result, Stop, too_deep};

/// A longer query could hold a chain of operators that overflows the stack when it is dropped.
const MAX_TOKENS: usize = 20_000;

/// One statement of a body.
pub(super) enum Statement {
    Query(Query),
}

/// The statements of `text`. Their locations count its characters.
pub(super) fn parse(text: &str) -> Result<Vec<Statement>> {
    let mut reader = Reader::new(text);
    let tokens = Tokenizer::new(&Flink, text).tokenize_with_location().map_err(|error| {
        reader.location(error.location).mistake(format!("SQL syntax: {}", error.message))
    })?;
    reader.tokens = rewrite::for_parser(tokens);
    if reader.tokens.len() > MAX_TOKENS {
        return Location(0).fail(format!("a query can have at most {MAX_TOKENS} tokens"));
    }
    reader.check_nesting()?;
    let parser = Parser::new(&Flink).with_recursion_limit(3 * MAX_DEPTH);
    let mut parser = parser.with_tokens_with_locations(reader.tokens.clone());
    let statements = parser.parse_statements().map_err(|error| reader.syntax_error(&error))?;
    statements.iter().map(|statement| reader.statement(statement)).collect()
}

/// Turns the parser's tree into ours, and refuses by name what ours has no place for.
struct Reader {
    /// The location of the start of each line, and of the end of the text.
    lines: Vec<usize>,
    tokens: Vec<TokenWithSpan>,
    /// The latest location seen, which stands in where the parser keeps none.
    near: Cell<Location>,
    depth: Cell<usize>,
}

impl Reader {
    fn new(text: &str) -> Self {
        let breaks = (1..).zip(text.chars()).filter(|&(_, c)| c == '\n').map(|(after, _)| after);
        let lines =
            [0].into_iter().chain(breaks).chain([text.trim_end().chars().count()]).collect();
        Self { lines, tokens: Vec::new(), near: Cell::default(), depth: Cell::new(0) }
    }

    fn location(&self, place: tokenizer::Location) -> Location {
        let line = (place.line as usize).checked_sub(1).and_then(|line| self.lines.get(line));
        if let Some(start) = line {
            self.near.set(Location(start + (place.column as usize).saturating_sub(1)));
        }
        self.near.get()
    }

    fn name(&self, ident: &sql::Ident) -> Name {
        Name::new(&ident.value, self.location(ident.span.start))
    }

    fn simple_name(&self, name: &sql::ObjectName) -> Result<Name> {
        match name.0.as_slice() {
            [sql::ObjectNamePart::Identifier(ident)] => Ok(self.name(ident)),
            _ => self.near.get().unsupported(format!("the qualified name `{name}`")),
        }
    }

    /// Refuses the first of the constructs that is present.
    fn refuse(&self, constructs: &[(bool, &str)]) -> Result<()> {
        let Some((_, what)) = constructs.iter().find(|(present, _)| *present) else {
            return Ok(());
        };
        self.keyword(what.split(' ').next().unwrap_or_default()).unsupported(what)
    }

    /// Where `word` is next written.
    fn keyword(&self, word: &str) -> Location {
        let near = self.near.get();
        let found = self.tokens.iter().filter(|token| rewrite::is_word(token, word));
        let at = found.map(|token| self.location(token.span.start)).find(|at| *at >= near);
        self.near.set(near);
        at.unwrap_or(near)
    }

    fn nested<T>(&self, read: impl FnOnce() -> Result<T>) -> Result<T> {
        if self.depth.replace(self.depth.get() + 1) > MAX_DEPTH {
            return self.near.get().too_deep();
        }
        let outcome = read();
        self.depth.set(self.depth.get() - 1);
        outcome
    }

    /// The parser backtracks, so it must not even start on deep parentheses.
    fn check_nesting(&self) -> Result<()> {
        let mut depth = 0_usize;
        for token in &self.tokens {
            match token.token {
                tokenizer::Token::LParen if depth == MAX_DEPTH => {
                    return self.location(token.span.start).too_deep();
                }
                tokenizer::Token::LParen => depth += 1,
                tokenizer::Token::RParen => depth = depth.saturating_sub(1),
                _ => {}
            }
        }
        Ok(())
    }

    fn syntax_error(&self, error: &ParserError) -> Stop {
        let (ParserError::ParserError(message) | ParserError::TokenizerError(message)) = error
        else {
            return Location(0).mistake(too_deep());
        };
        // The parser gives the place only as the end of its message.
        let placed = message.rsplit_once(" at Line: ").and_then(|(message, place)| {
            let (line, column) = place.split_once(", Column: ")?;
            let place = tokenizer::Location::new(line.parse().ok()?, column.parse().ok()?);
            Some((message, self.location(place)))
        });
        let end = Location(self.lines.last().copied().unwrap_or_default());
        let (message, at) = placed.unwrap_or((message, end));
        let message = message.replace("Expected:", "expected").replace("Expected ", "expected ");
        let message = message.replace("found:", "found").replace("EOF", "the end of the query");
        let found = self.tokens.iter().find(|token| self.location(token.span.start) == at);
        match found.and_then(|found| habits::advice(&found.token)) {
            Some(advice) => at.mistake(format!("SQL syntax: {message}; {advice}")),
            None => at.mistake(format!("SQL syntax: {message}")),
        }
    }

    fn statement(&self, statement: &sql::Statement) -> Result<Statement> {
        if let sql::Statement::Query(query) = statement {
            return self.query(query).map(Statement::Query);
        }
        let text = statement.to_string();
        let verb = text.split(' ').next().unwrap_or_default();
        self.keyword(verb).unsupported(format!("the statement {verb}"))
    }
}

/// Flink's SQL, as far as the parser's switches reach. `rewrite` does the rest.
#[derive(Debug)]
struct Flink;

macro_rules! enable {
    ($($switch:ident),*) => {$(
        fn $switch(&self) -> bool {
            true
        }
    )*};
}

impl Dialect for Flink {
    fn dialect(&self) -> TypeId {
        TypeId::of::<GenericDialect>()
    }

    fn is_identifier_start(&self, c: char) -> bool {
        c.is_alphabetic() || c == '_'
    }

    fn is_identifier_part(&self, c: char) -> bool {
        c.is_alphanumeric() || c == '_' || c == '$'
    }

    fn is_delimited_identifier_start(&self, c: char) -> bool {
        c == '`'
    }

    enable!(
        allow_extract_custom,
        supports_filter_during_aggregation,
        supports_group_by_expr,
        supports_left_associative_joins_without_parens,
        supports_match_recognize,
        supports_parens_around_table_factor,
        supports_table_versioning,
        supports_unicode_string_literal,
        supports_window_clause_named_window_reference
    );
}
