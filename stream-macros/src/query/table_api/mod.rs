//! Reads the Table API: chains of methods on tables, in Rust's syntax.

mod expressions;
mod tables;
mod windows;

use proc_macro2::{Group, Ident, Spacing, Span, TokenStream, TokenTree};
use quote::quote_spanned;
use syn::ext::IdentExt;
use syn::parse::Parser;
use syn::{Block, Error, Pat, Stmt};

use super::ast::{Alias, Name, Query};
use super::diagnostic::{Location, MAX_DEPTH, Source, too_deep};

/// What `:name` is respelt as a call of, since Rust has no such expression.
const PARAMETER: &str = "__parameter";

/// `syn` recurses once for each of a run of prefix operators, and drops a chain link by link.
const MAX_TOKENS_IN_A_ROW: usize = 1000;

pub(super) fn parse(body: TokenStream, function: &Ident) -> syn::Result<(Query, Source)> {
    let statements = Block::parse_within.parse2(respell(body)?)?;
    let mut reader = Reader { spans: Vec::new(), depth: 0 };
    let Some((Stmt::Expr(result, None), lets)) = statements.split_last() else {
        let message =
            "the body must be SQL, or end with a table such as `orders.select(name)` and no `;`";
        return Err(Error::new(function.span(), message));
    };
    let views = lets.iter().map(|statement| reader.view(statement)).collect::<syn::Result<_>>()?;
    let body = Box::new(reader.table(result)?.into_query()?);
    Ok((Query::With { views, body }, Source::Tokens(reader.spans)))
}

struct Reader {
    spans: Vec<(Location, Span)>,
    depth: usize,
}

impl Reader {
    fn at(&mut self, span: Span) -> Location {
        let at = Location(self.spans.len());
        self.spans.push((at, span));
        at
    }

    fn name(&mut self, ident: &Ident) -> Name {
        Name::new(ident.unraw().to_string(), self.at(ident.span()))
    }

    fn nested<T>(
        &mut self,
        span: Span,
        read: impl FnOnce(&mut Self) -> syn::Result<T>,
    ) -> syn::Result<T> {
        self.depth += 1;
        let outcome =
            if self.depth > MAX_DEPTH { Err(Error::new(span, too_deep())) } else { read(self) };
        self.depth -= 1;
        outcome
    }

    fn view(&mut self, statement: &Stmt) -> syn::Result<(Alias, Query)> {
        if let Stmt::Local(local) = statement
            && let (Pat::Ident(name), Some(init)) = (&local.pat, &local.init)
        {
            let alias = Alias { name: self.name(&name.ident), columns: Vec::new() };
            return Ok((alias, self.table(&init.expr)?.into_query()?));
        }
        Err(Error::new_spanned(statement, "expected `let name = table;`"))
    }
}

/// Makes Rust of `.where(...)`, `.in(...)`, `.as(...)`, a lone `*` and `:name`.
fn respell(tokens: TokenStream) -> syn::Result<TokenStream> {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let is = |place: Option<usize>, wanted: char| matches!(place.and_then(|place| tokens.get(place)), Some(TokenTree::Punct(punct)) if punct.as_char() == wanted);
    let (mut respelt, mut place, mut run, mut signs) = (TokenStream::new(), 0, 0, 0);
    while let Some(token) = tokens.get(place) {
        let (before, after, span) = (place.checked_sub(1), Some(place + 1), token.span());
        run = if is(Some(place), ',') || is(Some(place), ';') { 0 } else { run + 1 };
        signs = if matches!(token, TokenTree::Punct(_)) { signs + 1 } else { 0 };
        if run > MAX_TOKENS_IN_A_ROW || signs > MAX_DEPTH {
            return Err(Error::new(span, too_deep()));
        }
        let stands_alone =
            (place == 0 || is(before, ',')) && (place + 1 == tokens.len() || is(after, ','));
        match (token, tokens.get(place + 1)) {
            (TokenTree::Group(group), _) => {
                let mut inner = Group::new(group.delimiter(), respell(group.stream())?);
                inner.set_span(span);
                respelt.extend([TokenTree::from(inner)]);
            }
            (TokenTree::Ident(word), _)
                if is(before, '.')
                    && ["where", "in", "as"].iter().any(|keyword| word == keyword) =>
            {
                respelt.extend([TokenTree::from(Ident::new_raw(&word.to_string(), span))]);
            }
            (TokenTree::Punct(star), _) if star.as_char() == '*' && stands_alone => {
                respelt.extend(quote_spanned!(span=> ..))
            }
            (TokenTree::Punct(colon), Some(TokenTree::Ident(name)))
                if colon.as_char() == ':'
                    && colon.spacing() == Spacing::Alone
                    && !is(before, ':') =>
            {
                let call = Ident::new(PARAMETER, name.span());
                respelt.extend(quote_spanned!(name.span()=> #call(#name)));
                place += 1;
            }
            _ => respelt.extend([token.clone()]),
        }
        place += 1;
    }
    Ok(respelt)
}

/// The name that `expr` consists of.
fn word(expr: &syn::Expr) -> Option<&Ident> {
    match expr {
        syn::Expr::Path(path) => path.path.get_ident(),
        syn::Expr::Group(group) => word(&group.expr),
        _ => None,
    }
}

/// An error at `method` that suggests the nearest of `known`.
fn unknown_method(method: &Ident, of: &str, known: &[&str]) -> Error {
    let name = method.unraw().to_string();
    let hint = match crate::suggest::nearest(&name, known) {
        Some(near) if *near != name => format!("did you mean `{near}`?"),
        Some(_) => {
            return Error::new(method.span(), format!("`{name}` cannot take these arguments here"));
        }
        None => format!("expected one of `{}`", known.join("`, `")),
    };
    Error::new(method.span(), format!("{of} has no method `{name}`; {hint}"))
}
