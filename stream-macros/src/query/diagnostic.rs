//! Why compiling stopped, and where in the query's body.

use proc_macro2::Span;

use crate::description::Question;
use crate::suggest::nearest;

/// How deep expressions and subqueries may nest. It keeps every recursion off the end of the stack.
pub(super) const MAX_DEPTH: usize = 48;

pub(super) fn too_deep() -> String {
    format!("the query is nested more than {MAX_DEPTH} levels deep")
}

/// A place in the body, as its [`Source`] counts them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Location(pub(super) usize);

/// Why there is no plan yet.
pub(super) enum Stop {
    /// The query has a mistake.
    Mistake(Location, String),
    /// The declaration around it has one.
    Declaration(syn::Error),
    /// This item must describe itself first.
    Needs(Question),
}

pub(super) type Result<T> = std::result::Result<T, Stop>;

impl From<syn::Error> for Stop {
    fn from(error: syn::Error) -> Self {
        Self::Declaration(error)
    }
}

impl Location {
    pub(super) fn mistake(self, message: impl Into<String>) -> Stop {
        Stop::Mistake(self, message.into())
    }

    pub(super) fn fail<T>(self, message: impl Into<String>) -> Result<T> {
        Err(self.mistake(message))
    }

    pub(super) fn unsupported<T>(self, what: impl std::fmt::Display) -> Result<T> {
        self.fail(format!("{what} is not supported"))
    }

    pub(super) fn too_deep<T>(self) -> Result<T> {
        self.fail(too_deep())
    }

    /// There is no `what` called `name`: suggests the nearest of `known`, or lists a few.
    pub(super) fn unknown<S: AsRef<str>>(
        self,
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = S>,
    ) -> Stop {
        let known: Vec<S> = known.into_iter().collect();
        let mut seen = std::collections::BTreeSet::new();
        let known: Vec<&str> =
            known.iter().map(AsRef::as_ref).filter(|name| seen.insert(*name)).collect();
        let hint = match nearest(name, &known) {
            Some(near) => format!("; did you mean `{near}`?"),
            None if (1..=24).contains(&known.len()) => {
                format!("; expected one of `{}`", known.join("`, `"))
            }
            None => String::new(),
        };
        self.mistake(format!("unknown {what} `{name}`{hint}"))
    }
}

/// Leads from a [`Location`] back to what the user wrote.
pub(super) enum Source {
    /// Rust tokens, each under the location where it starts, in ascending order.
    Tokens(Vec<(Location, Span)>),
    /// A string literal, whose locations count characters.
    Text(syn::LitStr),
}

impl Source {
    pub(super) fn span(&self, at: Location) -> Span {
        match self {
            Self::Text(literal) => literal.span(),
            Self::Tokens(tokens) => {
                let after = tokens.partition_point(|(start, _)| *start <= at);
                tokens.get(after.saturating_sub(1)).map_or_else(Span::call_site, |token| token.1)
            }
        }
    }

    pub(super) fn error(&self, at: Location, message: &str) -> syn::Error {
        match self {
            Self::Tokens(_) => syn::Error::new(self.span(at), message),
            Self::Text(literal) => {
                let excerpt = excerpt(&literal.value(), at);
                syn::Error::new(literal.span(), format!("{message}\n{excerpt}"))
            }
        }
    }
}

/// The line that holds `at`, with carets under the word there. A span cannot point into a literal.
fn excerpt(text: &str, at: Location) -> String {
    const MARGIN: usize = 60;
    let characters: Vec<char> = text.chars().map(|c| if c == '\t' { ' ' } else { c }).collect();
    let (before, after) = characters.split_at(at.0.min(characters.len()));
    let before = before.rsplit(|&c| c == '\n').next().unwrap_or_default();
    let before: String = before[before.len().saturating_sub(MARGIN)..].iter().collect();
    let after: String = after.iter().take_while(|&&c| c != '\n').take(MARGIN).collect();
    let before = before.trim_start();
    let word = after.chars().take_while(|&c| c.is_alphanumeric() || "_`".contains(c)).count();
    let text = after.strip_prefix('\'').and_then(|text| text.chars().position(|c| c == '\''));
    let word = text.map_or(word, |length| length + 2);
    let (indent, carets) = (" ".repeat(before.chars().count()), "^".repeat(word.max(1)));
    format!("  {before}{}\n  {indent}{carets}", after.trim_end())
}
