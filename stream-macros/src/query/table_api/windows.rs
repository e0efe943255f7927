//! The arguments of `window` and `over_window`.

use proc_macro2::Ident;
use syn::Error;

use super::expressions::split_alias;
use super::{Reader, unknown_method, word};
use crate::query::ast::{Expr, ExprKind, Frame, Literal, Name, Over};

/// A window to group by, as the call that SQL would have in `GROUP BY`.
pub(super) struct GroupWindow {
    pub(super) alias: Ident,
    pub(super) function: &'static str,
    pub(super) call: Expr,
}

type Link<'a> = (&'a Ident, Vec<&'a syn::Expr>);

/// The calls of a chain such as `a(x).b(y)` from the left. A bare name is a call with no arguments.
fn links(chain: &syn::Expr) -> syn::Result<Vec<Link<'_>>> {
    Ok(match chain {
        syn::Expr::MethodCall(call) => {
            [links(&call.receiver)?, vec![(&call.method, call.args.iter().collect())]].concat()
        }
        syn::Expr::Call(call) if let Some(name) = word(&call.func) => {
            vec![(name, call.args.iter().collect())]
        }
        _ => vec![(
            word(chain).ok_or_else(|| Error::new_spanned(chain, "expected a window"))?,
            Vec::new(),
        )],
    })
}

fn named(window: &syn::Expr) -> syn::Result<(syn::Expr, Ident)> {
    match split_alias(window) {
        (chain, Some(alias)) => Ok((chain, alias)),
        _ => Err(Error::new_spanned(window, "a window needs a name: add `as w`")),
    }
}

impl Reader {
    /// `tumble(size).on(time)`, `slide(size, every).on(time)` or `session(gap).on(time)`.
    pub(super) fn group_window(&mut self, window: &syn::Expr) -> syn::Result<GroupWindow> {
        const USAGE: &str =
            "expected `tumble(size)`, `slide(size, every)` or `session(gap)`, and then `.on(time)`";
        let (chain, alias) = named(window)?;
        let (links, mut lengths, mut time) = (links(&chain)?, Vec::new(), None);
        for (place, (method, arguments)) in links.iter().enumerate() {
            match (method.to_string().as_str(), arguments.as_slice()) {
                ("on", [column]) => time = Some(self.expression(column, None)?),
                ("over" | "every" | "with_gap", [length]) => {
                    lengths.push(self.expression(length, None)?)
                }
                _ if place == 0 => {
                    lengths =
                        self.each(arguments, |reader, length| reader.expression(length, None))?
                }
                _ => return Err(unknown_method(method, "a window", &["on", "every"])),
            }
        }
        let kind =
            links.first().map(|(kind, _)| kind.to_string().to_lowercase()).unwrap_or_default();
        let (function, time) = match (kind.as_str(), lengths.len(), time) {
            ("tumble", 1, Some(time)) => ("TUMBLE", time),
            ("slide", 2, Some(time)) => ("HOP", time),
            ("session", 1, Some(time)) => ("SESSION", time),
            _ => return Err(Error::new_spanned(chain, USAGE)),
        };
        // SQL has the slide before the size.
        let (at, arguments) =
            (time.at, [time].into_iter().chain(lengths.into_iter().rev()).collect());
        let call =
            Expr { kind: ExprKind::call(function, at, arguments), at, text: alias.to_string() };
        Ok(GroupWindow { alias, function, call })
    }

    /// `partition_by(keys).order_by(time).preceding(reach)`.
    pub(super) fn over_window(&mut self, window: &syn::Expr) -> syn::Result<(Name, Over)> {
        let ((chain, alias), mut over) = (named(window)?, Over::default());
        for (method, arguments) in links(&chain)? {
            match (method.to_string().as_str(), arguments.as_slice()) {
                ("over" | "Over", []) => {}
                ("partition_by", _) => {
                    over.partition =
                        self.each(&arguments, |reader, key| reader.expression(key, None))?
                }
                ("order_by", _) => over.order_by = self.each(&arguments, Self::sort_key)?,
                ("preceding", [reach]) => over.frame = Some(self.frame(reach)?),
                ("following", [end])
                    if word(end).is_some_and(|end| {
                        end.to_string().to_lowercase().starts_with("current_")
                    }) => {}
                _ => {
                    return Err(unknown_method(
                        method,
                        "an over window",
                        &["partition_by", "order_by", "preceding"],
                    ));
                }
            }
        }
        Ok((self.name(&alias), over))
    }

    fn frame(&mut self, reach: &syn::Expr) -> syn::Result<Frame<Expr>> {
        match word(reach).map(|word| word.to_string().to_lowercase()).as_deref() {
            Some("unbounded_row" | "unbounded_rows") => return Ok(Frame::Rows(None)),
            Some("unbounded_range" | "unbounded") => return Ok(Frame::Range(None)),
            _ => {}
        }
        let reach = self.expression(reach, None)?;
        Ok(match &reach.kind {
            ExprKind::Call(call) if call.name.text == "rows" && call.arguments.len() == 1 => {
                Frame::Rows(Some(call.arguments[0].clone()))
            }
            ExprKind::Literal(Literal::Integer(_)) => Frame::Rows(Some(reach)),
            _ => Frame::Range(Some(reach)),
        })
    }
}
