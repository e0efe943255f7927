//! Writes the token spelling out as SQL text, and remembers where each token went.

use proc_macro2::{Delimiter, Spacing, Span, TokenStream, TokenTree};
use syn::Lit;

use crate::query::ast::{EXPECTED_LITERAL, duration_millis};
use crate::query::diagnostic::{Location, Source};

pub(in crate::query) fn from_tokens(tokens: TokenStream) -> syn::Result<(String, Source)> {
    let mut writer = Writer::default();
    writer.write_all(tokens)?;
    Ok((writer.text, Source::Tokens(writer.spans)))
}

#[derive(Default)]
struct Writer {
    text: String,
    characters: usize,
    spans: Vec<(Location, Span)>,
}

impl Writer {
    fn write(&mut self, word: &str, span: Span) {
        self.spans.push((Location(self.characters), span));
        self.text.extend([word, " "]);
        self.characters += word.chars().count() + 1;
    }

    fn write_all(&mut self, tokens: TokenStream) -> syn::Result<()> {
        let mut tokens = tokens.into_iter().peekable();
        while let Some(token) = tokens.next() {
            let span = token.span();
            match token {
                TokenTree::Group(group) => {
                    let (open, close) = match group.delimiter() {
                        Delimiter::Parenthesis => ("(", ")"),
                        Delimiter::Bracket => ("[", "]"),
                        Delimiter::Brace => ("{", "}"),
                        Delimiter::None => ("", ""),
                    };
                    self.write(open, group.span_open());
                    self.write_all(group.stream())?;
                    self.write(close, group.span_close());
                }
                TokenTree::Ident(ident) => {
                    let word = ident.to_string();
                    let quoted = word.strip_prefix("r#").map(|raw| format!("`{raw}`"));
                    self.write(&quoted.unwrap_or(word), span);
                }
                TokenTree::Punct(first) => {
                    let mut operator = first.to_string();
                    let completes = |next: &TokenTree| {
                        let pair = format!("{first}{next}");
                        first.spacing() == Spacing::Joint
                            && ["<=", ">=", "<>", "!=", "==", "||", "=>"].contains(&pair.as_str())
                    };
                    operator.extend(tokens.next_if(completes).map(|second| second.to_string()));
                    self.write(&operator, span);
                }
                TokenTree::Literal(literal) => self.write(&sql_literal(&Lit::new(literal))?, span),
            }
        }
        Ok(())
    }
}

fn sql_literal(literal: &Lit) -> syn::Result<String> {
    let quoted = |text: String| format!("'{}'", text.replace('\'', "''"));
    let text = match literal {
        Lit::Str(text) => Some(quoted(text.value())),
        Lit::Char(character) => Some(quoted(character.value().into())),
        Lit::Float(number) if number.suffix().is_empty() => Some(number.base10_digits().into()),
        Lit::Int(number) if number.suffix().is_empty() => Some(number.base10_digits().into()),
        Lit::Int(duration) => duration_millis(duration)
            .map(|millis| format!("INTERVAL '{}.{:03}' SECOND", millis / 1000, millis % 1000)),
        _ => None,
    };
    text.ok_or_else(|| syn::Error::new(literal.span(), EXPECTED_LITERAL))
}
