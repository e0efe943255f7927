//! A place among a script's tokens.

use super::lexer::{Token, TokenKind};
use crate::query::ast::{Expr, Item, Name, Query};
use crate::query::diagnostic::{Location, Result, Stop};
use crate::query::sql::{self, Statement};

pub(super) struct Cursor<'a> {
    pub(super) script: &'a str,
    pub(super) rest: &'a [Token],
}

impl<'a> Cursor<'a> {
    pub(super) fn at(&self) -> Location {
        let end = || Location(self.script.trim_end().chars().count());
        self.rest.first().map_or_else(end, |token| token.name.at)
    }

    /// It does not quote what it found, which may be a password.
    pub(super) fn expected(&self, what: &str) -> Stop {
        self.at().mistake(format!("SQL syntax: expected {what}"))
    }

    /// Whether these keywords or marks, with spaces between them, come next.
    pub(super) fn sees(&self, phrase: &str) -> bool {
        phrase.split(' ').enumerate().all(|(place, word)| {
            self.rest.get(place).is_some_and(|token| token.is_word(word) || token.is_mark(word))
        })
    }

    pub(super) fn eat(&mut self, phrase: &str) -> bool {
        let is_next = self.sees(phrase);
        if is_next {
            self.rest = &self.rest[phrase.split(' ').count()..];
        }
        is_next
    }

    pub(super) fn expect(&mut self, phrase: &str) -> Result<()> {
        if self.eat(phrase) { Ok(()) } else { Err(self.expected(&format!("`{phrase}`"))) }
    }

    pub(super) fn refuse(&self, phrases: &[&str]) -> Result<()> {
        let found = phrases.iter().find(|phrase| self.sees(phrase));
        found.map_or(Ok(()), |phrase| self.at().unsupported(phrase))
    }

    fn take(&mut self, kinds: &[TokenKind], what: &str) -> Result<Name> {
        let token = self.rest.split_first().filter(|(token, _)| kinds.contains(&token.kind));
        let (token, rest) = token.ok_or_else(|| self.expected(what))?;
        self.rest = rest;
        Ok(token.name.clone())
    }

    pub(super) fn name(&mut self, what: &str) -> Result<Name> {
        self.take(&[TokenKind::Word, TokenKind::Quoted], what)
    }

    pub(super) fn text(&mut self, what: &str) -> Result<Name> {
        self.take(&[TokenKind::Text], what)
    }

    /// Items in parentheses, with commas between them.
    pub(super) fn list<T>(&mut self, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.expect("(")?;
        let mut items = vec![item(self)?];
        while !self.eat(")") {
            if !self.eat(",") {
                return Err(self.expected("`,` or `)`"));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub(super) fn columns(&mut self) -> Result<Vec<Name>> {
        self.list(|cursor| cursor.name("a column's name"))
    }

    /// The query up to the end of the statement.
    pub(super) fn query(&mut self) -> Result<Query> {
        let length = self.rest.iter().take_while(|token| !token.is_mark(";")).count();
        self.parse("", length, "a query")
    }

    /// The expression up to the end of an item of a list.
    pub(super) fn expression(&mut self) -> Result<Expr> {
        let (at, mut depth) = (self.at(), 0_usize);
        let ends = |token: &Token| {
            let closes = token.is_mark(")") || token.is_mark("]");
            let is_end = depth == 0 && (closes || token.is_mark(",") || token.is_word("COMMENT"));
            depth += usize::from(token.is_mark("(") || token.is_mark("["));
            depth = depth.saturating_sub(usize::from(closes));
            is_end
        };
        let length = self.rest.iter().position(ends).unwrap_or(self.rest.len());
        if let Query::Select(select) = self.parse("SELECT ", length, "an expression")?
            && let ([Item::Value(value, None)], None) = (&select.items[..], &select.from)
        {
            return Ok(value.clone());
        }
        at.fail("SQL syntax: expected one expression, and then `,` or `)`")
    }

    /// Parses `length` tokens after `prefix`, with blanks before that to keep their locations.
    fn parse(&mut self, prefix: &str, length: usize, what: &str) -> Result<Query> {
        let (tokens, rest) = self.rest.split_at(length);
        let Some(last) = tokens.last() else { return Err(self.expected(what)) };
        let start = self.at().0;
        let mut text = " ".repeat(start.saturating_sub(prefix.len())) + prefix;
        text.extend(self.script.chars().take(last.end).skip(start));
        let Some(Statement::Query(query)) = sql::parse(&text)?.pop() else {
            return Err(self.expected(what));
        };
        self.rest = rest;
        Ok(query)
    }
}
