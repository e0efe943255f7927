//! Cuts a script into words, texts and marks.

use crate::query::ast::Name;
use crate::query::diagnostic::Location;
use crate::suggest::nearest;

pub(super) struct Token {
    pub(super) kind: TokenKind,
    /// Its text without quotes, and where it starts.
    pub(super) name: Name,
    pub(super) end: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TokenKind {
    /// A keyword, a name or digits.
    Word,
    /// A name in backticks.
    Quoted,
    Text,
    Mark,
    /// A quote or comment that runs to the end of the script.
    Unclosed,
}

impl Token {
    pub(super) fn is_word(&self, word: &str) -> bool {
        self.kind == TokenKind::Word && self.name.text.eq_ignore_ascii_case(word)
    }

    pub(super) fn is_mark(&self, mark: &str) -> bool {
        self.kind == TokenKind::Mark && self.name.text == mark
    }
}

pub(super) fn tokens(script: &str) -> Vec<Token> {
    let characters: Vec<char> = script.chars().collect();
    let is_word = |c: &char| c.is_alphanumeric() || "_$".contains(*c);
    let (mut tokens, mut start) = (Vec::new(), 0);
    while let rest @ [first, ..] = &characters[start..] {
        let unclosed = || (Some((TokenKind::Unclosed, first.to_string())), rest.len());
        let (token, length) = match rest {
            ['-', '-', ..] => (None, rest.iter().take_while(|&&c| c != '\n').count()),
            ['/', '*', inside @ ..] => {
                let end = inside.windows(2).position(|pair| pair == ['*', '/']);
                // A hint is kept as a mark, so that it is not passed over in silence.
                let hint = inside.starts_with(&['+']).then(|| (TokenKind::Mark, "/*+".to_owned()));
                end.map_or_else(unclosed, |end| (hint, end + 4))
            }
            ['\'' | '`', ..] => {
                let kind = if *first == '`' { TokenKind::Quoted } else { TokenKind::Text };
                quoted(rest).map_or_else(unclosed, |(text, length)| (Some((kind, text)), length))
            }
            _ if first.is_whitespace() => (None, 1),
            _ if is_word(first) => {
                let length = rest.iter().take_while(|c| is_word(c)).count();
                (Some((TokenKind::Word, rest[..length].iter().collect())), length)
            }
            _ => (Some((TokenKind::Mark, first.to_string())), 1),
        };
        let (at, end) = (Location(start), start + length);
        tokens.extend(token.map(|(kind, text)| Token { kind, name: Name { text, at }, end }));
        start = end;
    }
    tokens
}

/// What is between the first character and its next lone copy, and the length with both.
fn quoted(characters: &[char]) -> Option<(String, usize)> {
    let (quote, mut text, mut place) = (characters[0], String::new(), 1);
    loop {
        let character = *characters.get(place)?;
        if character == quote && characters.get(place + 1) != Some(&quote) {
            return Some((text, place + 1));
        }
        text.push(character);
        place += 1 + usize::from(character == quote);
    }
}

/// The script with stars for each password, if it has any.
///
/// It goes by the text and not by the syntax, which a stray quote may have turned inside out: all
/// from a secret's name to the end of its value, or else of its line, is covered.
pub(super) fn without_secrets(script: &str, tokens: &[Token]) -> Option<String> {
    let mut characters: Vec<char> = script.chars().collect();
    let is_sound = tokens.iter().all(|token| token.kind != TokenKind::Unclosed);
    let mut secrets = Vec::new();
    for (place, token) in tokens.iter().enumerate() {
        let text = token.name.text.to_lowercase();
        let after = &tokens[place + 1..];
        let is_text = token.kind == TokenKind::Text;
        let is_address = text.contains("://") && (text.contains('@') || names_secret(&text));
        if is_text && is_address || token.kind == TokenKind::Unclosed {
            secrets.push(token.name.at.0 + 1..token.end - usize::from(is_text));
        } else if names_secret(&text) {
            match after {
                [_, colon, ..] if colon.is_mark(":") => {}
                [_, value, ..]
                    if is_sound && value.kind == TokenKind::Text && after[0].is_mark("=") =>
                {
                    secrets.push(value.name.at.0 + 1..value.end - 1);
                }
                _ if is_text || !is_sound => {
                    let line = characters[token.end..].iter().take_while(|&&c| c != '\n');
                    secrets.push(token.end..token.end + line.count());
                }
                _ => {}
            }
        }
    }
    let covered = secrets.iter().flat_map(Clone::clone);
    for place in covered {
        if characters[place] != '\n' {
            characters[place] = '*';
        }
    }
    (!secrets.is_empty()).then(|| characters.into_iter().collect())
}

fn names_secret(text: &str) -> bool {
    let last = text.rsplit('.').next().unwrap_or_default();
    ["passw", "pwd", "secret", "jaas", "key.pem"].iter().any(|part| text.contains(part))
        || nearest(last, ["password"]).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn covers_passwords_however_they_are_miswritten() {
        let scripts = [
            "('password' = 'hunter2')",
            "('pasword' = 'hunter2')",
            "('password' 'hunter2')",
            "('password' = hunter2)",
            "(password = 'hunter2')",
            "('password' = 'hunter2)",
            "('user = 'u', 'password' = 'hunter2')",
            "('url' = 'jdbc:mysql://u:hunter2@db/x')",
            "('url' = 'jdbc:mysql://db/x?password=hunter2')",
            "('properties.sasl.jaas.config' = 'Plain required password=\"hunter2\";')",
        ];
        for script in scripts {
            let masked = without_secrets(script, &tokens(script)).unwrap();
            assert!(!masked.contains("hunter") && masked.len() == script.len(), "{masked}");
        }
        let plain = "(password STRING) WITH ('password' = :password)";
        assert_eq!(without_secrets(plain, &tokens(plain)), None);
    }
}
