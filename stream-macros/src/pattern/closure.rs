//! A user's closure, and what can be told of it without types.

use proc_macro2::{Group, Ident, Spacing, Span, TokenStream, TokenTree};
use quote::quote;
use syn::parse::ParseStream;
use syn::visit::{self, Visit};
use syn::{BinOp, Error, Expr, ExprClosure, Pat, Result, UnOp};

/// A closure of one event.
#[derive(Clone)]
pub(super) struct Closure {
    pub(super) event: Pat,
    pub(super) body: Expr,
}

impl Closure {
    /// Reads the closure that follows `word`.
    pub(super) fn parse(input: ParseStream<'_>, word: &Ident) -> Result<Self> {
        let expected = format!("`{word}` takes a closure of one event, as in `|e| ...`");
        if !input.peek(syn::Token![|]) && !input.peek(syn::Token![move]) {
            return Err(input.error(expected));
        }
        let closure: ExprClosure = input.parse()?;
        match closure.inputs.first() {
            Some(event) if closure.inputs.len() == 1 => {
                Ok(Self { event: event.clone(), body: *closure.body })
            }
            _ => Err(Error::new_spanned(closure, expected)),
        }
    }

    /// A closure for each operand of its outermost `&&`s, in order.
    pub(super) fn terms(&self) -> Vec<Self> {
        fn split<'a>(expr: &'a Expr, terms: &mut Vec<&'a Expr>) {
            match expr {
                Expr::Binary(both) if matches!(both.op, BinOp::And(_)) => {
                    split(&both.left, terms);
                    split(&both.right, terms);
                }
                Expr::Group(group) => split(&group.expr, terms),
                Expr::Block(block) if block.label.is_none() => match &block.block.stmts[..] {
                    [syn::Stmt::Expr(only, None)] => split(only, terms),
                    _ => terms.push(expr),
                },
                _ => terms.push(expr),
            }
        }
        if self.uses().returns {
            return vec![self.clone()];
        }
        let mut terms = Vec::new();
        split(&self.body, &mut terms);
        terms
            .into_iter()
            .map(|body| Self { event: self.event.clone(), body: body.clone() })
            .collect()
    }

    /// Whether it only compares fields, names and literals, so that no earlier term can be its guard.
    pub(super) fn only_compares(&self) -> bool {
        fn compares(expr: &Expr) -> bool {
            use BinOp::{And, Eq, Ge, Gt, Le, Lt, Ne, Or};
            match expr {
                Expr::Lit(_) | Expr::Path(_) => true,
                Expr::Field(field) => compares(&field.base),
                Expr::Paren(paren) => compares(&paren.expr),
                Expr::Unary(unary) => !matches!(unary.op, UnOp::Neg(_)) && compares(&unary.expr),
                Expr::Binary(both) => {
                    matches!(
                        both.op,
                        And(_) | Or(_) | Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_)
                    ) && compares(&both.left)
                        && compares(&both.right)
                }
                _ => false,
            }
        }
        compares(&self.body)
    }

    pub(super) fn uses(&self) -> Uses {
        let mut uses = Uses::default();
        uses.visit_pat(&self.event);
        let own = std::mem::take(&mut uses.bound);
        uses.visit_expr(&self.body);
        for names in [&mut uses.values, &mut uses.in_macros, &mut uses.called] {
            names.retain(|name| !own.contains(name));
        }
        uses.fields.retain(|(name, _)| !own.contains(name));
        uses
    }
}

/// The names that a closure's body has, other than the closure's own.
#[derive(Default)]
pub(super) struct Uses {
    pub(super) values: Vec<Ident>,
    /// Words in the arguments of macros, which may or may not be values.
    in_macros: Vec<Ident>,
    /// Names of functions, which a stage of the same name must not hide.
    called: Vec<Ident>,
    /// Names that the body binds somewhere.
    pub(super) bound: Vec<Ident>,
    /// Names that stand for a field and its value at once.
    shorthands: Vec<Ident>,
    /// Names whose fields it reads, each with the field.
    pub(super) fields: Vec<(Ident, Ident)>,
    pub(super) returns: bool,
    /// Whether it has a `?`.
    pub(super) can_fail: bool,
}

impl Uses {
    pub(super) fn mentions(&self, name: &Ident) -> bool {
        self.values.contains(name) || self.in_macros.contains(name)
    }

    pub(super) fn calls(&self, name: &Ident) -> bool {
        self.called.contains(name)
    }

    /// Whether each use of `name` can be replaced by a longer expression.
    pub(super) fn can_replace(&self, name: &Ident) -> bool {
        !self.bound.contains(name) && !self.shorthands.contains(name)
    }

    fn scan_macro(&mut self, tokens: TokenStream) {
        let tokens: Vec<_> = tokens.into_iter().collect();
        for (index, token) in tokens.iter().enumerate() {
            match token {
                TokenTree::Group(group) => self.scan_macro(group.stream()),
                TokenTree::Ident(name) if is_value(&tokens, index) => {
                    self.in_macros.push(name.clone())
                }
                TokenTree::Ident(name) if is_call(&tokens, index) => self.called.push(name.clone()),
                TokenTree::Punct(punct) => self.can_fail |= punct.as_char() == '?',
                TokenTree::Literal(text) => {
                    let text = text.to_string();
                    let placeholders = text.split('{').skip(1);
                    let names = placeholders.filter_map(|rest| rest.split(['}', ':']).next());
                    let is_name = |name: &&str| {
                        name.starts_with(|c: char| c.is_ascii_alphabetic())
                            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
                    };
                    let names = names.filter(is_name).map(|name| Ident::new(name, token.span()));
                    self.in_macros.extend(names);
                }
                TokenTree::Ident(_) => {}
            }
        }
    }
}

impl Visit<'_> for Uses {
    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Path(path) => self.values.extend(path.path.get_ident().cloned()),
            Expr::Field(syn::ExprField { base, member: syn::Member::Named(field), .. }) => {
                if let Expr::Path(base) = &**base {
                    self.fields
                        .extend(base.path.get_ident().map(|name| (name.clone(), field.clone())));
                }
            }
            Expr::Return(_) => self.returns = true,
            Expr::Try(_) => self.can_fail = true,
            Expr::Call(call) => {
                if let Expr::Path(function) = &*call.func {
                    self.called.extend(function.path.get_ident().cloned());
                    return call.args.iter().for_each(|argument| self.visit_expr(argument));
                }
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }

    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        self.bound.push(pattern.ident.clone());
        visit::visit_pat_ident(self, pattern);
    }

    fn visit_field_value(&mut self, field: &syn::FieldValue) {
        if let (syn::Member::Named(name), None) = (&field.member, field.colon_token) {
            self.shorthands.push(name.clone());
        }
        visit::visit_field_value(self, field);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.scan_macro(call.tokens.clone());
    }
}

/// Turns each use of one of `fields` as a value into `self.field`.
pub(super) fn read_from_self(tokens: TokenStream, fields: &[&Ident]) -> TokenStream {
    let tokens: Vec<_> = tokens.into_iter().collect();
    let replace = |(index, token): (usize, &TokenTree)| match token {
        TokenTree::Ident(name) if fields.contains(&name) && is_value(&tokens, index) => {
            let this = Ident::new("self", Span::call_site().located_at(name.span()));
            quote!(#this.#name)
        }
        TokenTree::Group(group) => {
            let mut copy = Group::new(group.delimiter(), read_from_self(group.stream(), fields));
            copy.set_span(group.span());
            quote!(#copy)
        }
        other => quote!(#other),
    };
    tokens.iter().enumerate().map(replace).collect()
}

/// Whether the word at `index` is not a field, a function, a macro, a label or part of a path.
fn is_value(tokens: &[TokenTree], index: usize) -> bool {
    let punct = |index: usize| match tokens.get(index) {
        Some(TokenTree::Punct(punct)) => Some(punct.as_char()),
        _ => None,
    };
    let before = [index.wrapping_sub(2), index.wrapping_sub(1)].map(punct);
    let is_joint =
        matches!(tokens.get(index + 1), Some(TokenTree::Punct(p)) if p.spacing() == Spacing::Joint);
    let after = [punct(index + 1), punct(index + 2).filter(|_| is_joint)];
    let is_member = match before {
        [Some('.'), Some('.')] => false,
        [_, Some('.' | '\'')] | [Some(':'), Some(':')] => true,
        _ => false,
    };
    let is_prefix = match after {
        [Some('!' | '='), Some('=')] | [Some('='), Some('>')] => false,
        [Some(':' | '!' | '='), _] => true,
        _ => false,
    };
    !is_member && !is_prefix && !is_call(tokens, index)
}

fn is_call(tokens: &[TokenTree], index: usize) -> bool {
    let is_arguments = |group: &Group| group.delimiter() == proc_macro2::Delimiter::Parenthesis;
    matches!(tokens.get(index + 1), Some(TokenTree::Group(group)) if is_arguments(group))
}
