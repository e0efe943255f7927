//! Respells the pieces of Flink's syntax that the parser does not know.

use sqlparser::tokenizer::{Token, TokenWithSpan};

/// The name under which `WITHIN` joins the definitions of a `MATCH_RECOGNIZE`.
pub(super) const WITHIN: &str = "$within";

pub(super) const WINDOW_FUNCTIONS: [&str; 4] = ["TUMBLE", "HOP", "CUMULATE", "SESSION"];

pub(super) fn is_word(token: &TokenWithSpan, keyword: &str) -> bool {
    matches!(&token.token, Token::Word(word)
        if word.quote_style.is_none() && word.value.eq_ignore_ascii_case(keyword))
}

pub(super) fn for_parser(mut tokens: Vec<TokenWithSpan>) -> Vec<TokenWithSpan> {
    tokens.retain(|token| !matches!(token.token, Token::Whitespace(_)));
    let mut place = 0;
    while place < tokens.len() {
        parameter(&mut tokens, place);
        table_argument(&mut tokens, place);
        within(&mut tokens, place);
        skip_to_variable(&mut tokens, place);
        local_time_zone(&mut tokens, place);
        place += 1;
    }
    tokens
}

fn has_words(tokens: &[TokenWithSpan], place: usize, words: &[&str]) -> bool {
    let found = tokens.get(place..place + words.len());
    found.is_some_and(|found| found.iter().zip(words).all(|(token, word)| is_word(token, word)))
}

/// `: name` becomes one placeholder.
fn parameter(tokens: &mut Vec<TokenWithSpan>, place: usize) {
    if let [colon, name, ..] = &mut tokens[place..]
        && let (Token::Colon, Token::Word(word)) = (&colon.token, &name.token)
    {
        name.token = Token::Placeholder(format!(":{}", word.value));
        tokens.remove(place);
    }
}

/// `TUMBLE(TABLE t PARTITION BY k, ...` becomes `TUMBLE(t, k, ...`.
fn table_argument(tokens: &mut Vec<TokenWithSpan>, place: usize) {
    let [.., before, opener] = &tokens[..place] else { return };
    let is_argument = match opener.token {
        Token::LParen => WINDOW_FUNCTIONS.iter().any(|function| is_word(before, function)),
        Token::RArrow => true,
        _ => false,
    };
    if is_argument && has_words(tokens, place, &["TABLE"]) && place + 1 < tokens.len() {
        tokens.remove(place);
        if has_words(tokens, place + 1, &["PARTITION", "BY"]) {
            tokens.remove(place + 1);
            tokens[place + 1].token = Token::Comma;
        }
    }
}

/// `WITHIN span DEFINE` becomes `DEFINE $within AS span,`.
fn within(tokens: &mut Vec<TokenWithSpan>, place: usize) {
    if !has_words(tokens, place, &["WITHIN"]) || has_words(tokens, place + 1, &["GROUP"]) {
        return;
    }
    if let Some(define) = tokens[place..].iter_mut().take(16).find(|token| is_word(token, "DEFINE"))
    {
        define.token = Token::Comma;
        let span = tokens[place].span;
        let words = [
            Token::make_keyword("DEFINE"),
            Token::make_word(WITHIN, Some('`')),
            Token::make_keyword("AS"),
        ];
        tokens.splice(place..=place, words.map(|token| TokenWithSpan { token, span }));
    }
}

/// `SKIP TO b` is short for `SKIP TO LAST b`.
fn skip_to_variable(tokens: &mut Vec<TokenWithSpan>, place: usize) {
    if has_words(tokens, place, &["MATCH", "SKIP", "TO"])
        && !["NEXT", "FIRST", "LAST"].iter().any(|word| has_words(tokens, place + 3, &[word]))
    {
        let span = tokens[place].span;
        tokens.insert(place + 3, TokenWithSpan { token: Token::make_keyword("LAST"), span });
    }
}

/// Every time is in UTC, so `WITH LOCAL TIME ZONE` says nothing.
fn local_time_zone(tokens: &mut Vec<TokenWithSpan>, place: usize) {
    if has_words(tokens, place + 1, &["WITH", "LOCAL", "TIME", "ZONE"]) {
        tokens.drain(place + 1..place + 5);
    }
}
