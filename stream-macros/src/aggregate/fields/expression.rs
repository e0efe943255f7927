//! The expressions in a field's attribute: Rust, with the event's columns in scope.
//!
//! Operators are rewritten, so that a NULL operand skips the row and overflow is an error.
//! Everything else is left as written.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Error, Expr, ExprBinary, Ident, Lifetime, Type, UnOp, parse_quote};

use crate::description::Parameter;
use crate::function::signature::{inside, is_named, is_scalar, is_text};
use crate::paths::Member;
use crate::suggest::nearest;

/// A variable of the generated code, which the user's expressions cannot see.
pub(super) fn local(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}

/// The label of the block to leave when a row is to be skipped.
pub(super) fn skip() -> Lifetime {
    Lifetime::new("'skip", Span::mixed_site())
}

/// The label of the block to leave when one member is to skip a row. It lies inside [`skip`]'s.
pub(super) fn skip_member() -> Lifetime {
    Lifetime::new("'skip_member", Span::mixed_site())
}

/// The type of an argument that is not NULL.
#[derive(Clone)]
pub(super) enum ValueType {
    Text,
    Float(Type),
    Other(Type),
}

impl ValueType {
    pub(super) fn written(ty: &Type) -> Self {
        Self::classify(ty, ty.clone())
    }

    fn classify(written: &Type, nameable: Type) -> Self {
        match written {
            _ if is_text(written) => Self::Text,
            _ if is_named(written, &["f32", "f64"]) => Self::Float(nameable),
            _ => Self::Other(nameable),
        }
    }
}

/// Text is `str`, which aggregates borrow.
impl ToTokens for ValueType {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        match self {
            Self::Text => tokens.extend(quote!(::core::primitive::str)),
            Self::Float(ty) | Self::Other(ty) => ty.to_tokens(tokens),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Columns<'a> {
    pub(super) event: &'a Type,
    pub(super) columns: &'a [Parameter],
}

impl<'a> Columns<'a> {
    /// Statements that make `name` a reference to the value, or leave the `skip` block.
    pub(super) fn bind(self, name: &Ident, value: &Expr) -> syn::Result<TokenStream> {
        let (scope, bindings, body) = self.open(value)?;
        let place = match scope.column(body)? {
            Some((_, column)) => place(column, body),
            None => scope.operand(body)?,
        };
        Ok(quote!(#bindings let #name = &#place;))
    }

    /// A `bool` that is true if the test is, and false if that is false or NULL.
    pub(super) fn test(self, test: &Expr) -> syn::Result<TokenStream> {
        let (scope, bindings, body) = self.open(test)?;
        let holds = scope.has_truth(body, true)?;
        Ok(quote!({ #bindings #holds }))
    }

    /// The type of a column, a cast, or arithmetic on those.
    pub(super) fn type_of(self, value: &Expr) -> Option<ValueType> {
        match ungrouped(value) {
            Expr::Cast(cast) => Some(ValueType::written(&cast.ty)),
            Expr::Unary(syn::ExprUnary { expr, .. }) | Expr::Try(syn::ExprTry { expr, .. }) => {
                self.type_of(expr)
            }
            Expr::Binary(binary) if is_test(binary.op) => {
                Some(ValueType::Other(parse_quote!(::core::primitive::bool)))
            }
            Expr::Binary(binary) => {
                self.type_of(&binary.left).or_else(|| self.type_of(&binary.right))
            }
            value => {
                let (index, column) = self.column(value).ok()??;
                let (core, event) = (Member::Core.path(), self.event);
                let ty = parse_quote!(<#event as #core::__private::Field<#index>>::Type);
                Some(match inside(&column.ty, "Option") {
                    Some(inner) => ValueType::classify(
                        inner,
                        parse_quote!(<#ty as #core::__private::Nullable>::Value),
                    ),
                    None => ValueType::classify(&column.ty, ty),
                })
            }
        }
    }

    /// What is in scope of an expression, the statements that put it there, and its body.
    fn open(self, value: &Expr) -> syn::Result<(Self, TokenStream, &Expr)> {
        let event = local("event");
        if let Expr::Closure(closure) = value {
            if closure.inputs.len() != 1 {
                return Err(Error::new_spanned(closure, "this closure takes the event: `|e| ...`"));
            }
            let pattern = &closure.inputs[0];
            return Ok((
                Self { columns: &[], ..self },
                quote!(let #pattern = #event;),
                &closure.body,
            ));
        }
        let words = words(value.to_token_stream());
        let bindings = self.columns.iter().filter_map(|Parameter { name, ty }| {
            let word = words.iter().find(|word| word.unraw() == name.unraw())?;
            let borrow = (!is_scalar(inside(ty, "Option").unwrap_or(ty))).then(|| quote!(&));
            Some(quote!(let #word = #borrow #event.#name;))
        });
        Ok((self, bindings.collect(), value))
    }

    /// The column that `value` names. Any other lone name in lower case is a mistake.
    fn column(self, value: &Expr) -> syn::Result<Option<(usize, &'a Parameter)>> {
        let Expr::Path(path) = ungrouped(value) else { return Ok(None) };
        let Some(word) = path.path.get_ident() else { return Ok(None) };
        let names = || self.columns.iter().map(|column| column.name.unraw().to_string());
        let name = word.unraw().to_string();
        if let Some(index) = names().position(|column| column == name) {
            return Ok(Some((index, &self.columns[index])));
        }
        if self.columns.is_empty() || name.starts_with(char::is_uppercase) {
            return Ok(None);
        }
        let hint = match nearest(&name, names()) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("it has {}", names().collect::<Vec<_>>().join(", ")),
        };
        let event = self.event.to_token_stream().to_string().replace(' ', "");
        Err(Error::new(word.span(), format!("`{event}` has no column `{name}`; {hint}")))
    }

    /// `value` where an operator needs it, so not NULL.
    fn operand(self, value: &Expr) -> syn::Result<TokenStream> {
        if let Some((_, column)) = self.column(value)? {
            let place = place(column, value);
            return Ok(match inside(&column.ty, "Option") {
                Some(_) => {
                    let reference = or_break(&quote!(&#place), &skip());
                    quote_spanned!(value.span()=> (*#reference))
                }
                None => place,
            });
        }
        let rewritten = match ungrouped(value) {
            Expr::Binary(binary) => self.binary(binary)?,
            Expr::Cast(syn::ExprCast { expr, as_token, ty, .. }) => {
                let operand = self.operand(expr)?;
                quote!(#operand #as_token #ty)
            }
            Expr::Unary(syn::ExprUnary { op, expr, .. }) => {
                let operand = self.operand(expr)?;
                quote!(#op #operand)
            }
            Expr::MethodCall(call) if matches!(*call.receiver, Expr::Paren(_)) => {
                let mut call = call.clone();
                call.args.iter_mut().for_each(|argument| SkipOnNone.visit_expr_mut(argument));
                *call.receiver = Expr::Verbatim(self.operand(&call.receiver)?);
                call.into_token_stream()
            }
            other => {
                let mut other = other.clone();
                SkipOnNone.visit_expr_mut(&mut other);
                other.into_token_stream()
            }
        };
        Ok(quote_spanned!(value.span()=> (#rewritten)))
    }

    fn binary(self, binary: &ExprBinary) -> syn::Result<TokenStream> {
        let ExprBinary { left, op, right, .. } = binary;
        // `discount == None` means the column as it is.
        let side = |side: &Expr| match self.column(side)? {
            Some((_, column)) if is_option(left) || is_option(right) => Ok(place(column, side)),
            _ => self.operand(side),
        };
        let (left, right) = (side(left)?, side(right)?);
        let method = match op {
            BinOp::Add(_) => "sum",
            BinOp::Sub(_) => "difference",
            BinOp::Mul(_) => "product",
            BinOp::Div(_) => "quotient",
            BinOp::Rem(_) => "remainder",
            _ => return Ok(quote!(#left #op #right)),
        };
        let (core, method, context) =
            (Member::Core.path(), Ident::new(method, op.span()), local("context"));
        Ok(quote!(#core::__private::Operands(#left, #right).#method().map_err(#context)?))
    }

    /// Whether `test` is `wanted`. As in SQL, NULL is neither true nor false.
    fn has_truth(self, test: &Expr, wanted: bool) -> syn::Result<TokenStream> {
        match ungrouped(test) {
            Expr::Unary(syn::ExprUnary { op: UnOp::Not(_), expr, .. }) => {
                self.has_truth(expr, !wanted)
            }
            Expr::Binary(ExprBinary {
                left,
                op: op @ (BinOp::And(_) | BinOp::Or(_)),
                right,
                ..
            }) => {
                let (left, right) = (self.has_truth(left, wanted)?, self.has_truth(right, wanted)?);
                let needs_both = matches!(op, BinOp::And(_)) == wanted;
                Ok(if needs_both { quote!((#left && #right)) } else { quote!((#left || #right)) })
            }
            leaf => {
                let (core, skip, holds) = (Member::Core.path(), skip(), local("holds"));
                let operand = self.operand(leaf)?;
                let truth = quote_spanned! {leaf.span()=>
                    <::core::primitive::bool as #core::__private::Argument<_>>::pass(&#operand)
                };
                Ok(quote!(({
                    let mut #holds = false;
                    #skip: { #holds = #truth == ::core::option::Option::Some(#wanted); }
                    #holds
                })))
            }
        }
    }
}

fn place(column: &Parameter, mention: &Expr) -> TokenStream {
    let (mut event, mut name) = (local("event"), column.name.clone());
    event.set_span(event.span().located_at(mention.span()));
    name.set_span(mention.span());
    quote!(#event.#name)
}

/// What is inside `option`, or else a jump out of the block with that label.
pub(super) fn or_break(option: &TokenStream, label: &Lifetime) -> TokenStream {
    let value = local("value");
    quote!(match #option {
        ::core::option::Option::Some(#value) => #value,
        ::core::option::Option::None => break #label,
    })
}

/// Makes `?` skip the row.
struct SkipOnNone;

impl VisitMut for SkipOnNone {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if !matches!(expr, Expr::Closure(_)) {
            visit_mut::visit_expr_mut(self, expr);
        }
        if let Expr::Try(tried) = expr {
            let value = or_break(&tried.expr.to_token_stream(), &skip());
            *expr = Expr::Verbatim(quote!((#value)));
        }
    }
}

pub(super) fn ungrouped(expr: &Expr) -> &Expr {
    match expr {
        Expr::Group(syn::ExprGroup { expr, .. }) | Expr::Paren(syn::ExprParen { expr, .. }) => {
            ungrouped(expr)
        }
        _ => expr,
    }
}

fn is_test(operator: BinOp) -> bool {
    use BinOp::{And, Eq, Ge, Gt, Le, Lt, Ne, Or};
    matches!(operator, And(_) | Or(_) | Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_))
}

fn is_option(expr: &Expr) -> bool {
    match ungrouped(expr) {
        Expr::Path(path) => path.path.is_ident("None") || path.path.is_ident("Some"),
        Expr::Call(call) => is_option(&call.func),
        _ => false,
    }
}

fn words(tokens: TokenStream) -> Vec<Ident> {
    let of_token = |token| match token {
        TokenTree::Ident(word) => vec![word],
        TokenTree::Group(group) => words(group.stream()),
        _ => Vec::new(),
    };
    tokens.into_iter().flat_map(of_token).collect()
}
