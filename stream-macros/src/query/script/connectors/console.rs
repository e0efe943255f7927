//! `print` and `blackhole`.

use quote::quote;

use super::{Connector, Options, Sink, Spelling, Takes, call};
use crate::query::diagnostic::Result;

pub(super) fn print(options: &mut Options<'_>) -> Result<Connector> {
    let prefix = call("prefix", options.text("print-identifier")?);
    let stderr = options.flag("standard-error")?.then(|| quote!(.stderr()));
    let destination = quote!(__connect::console::Print::new().format(__connect::format::Lines::new()) #prefix #stderr);
    let sink = Sink { destination, takes: Takes::Changes, spelling: Spelling::Printed };
    Ok(Connector { sink: Ok(sink), ..Connector::none() })
}

pub(super) fn blackhole() -> Connector {
    let sink = Sink {
        destination: quote!(__script::Blackhole),
        takes: Takes::Changes,
        spelling: Spelling::Native,
    };
    Connector { sink: Ok(sink), ..Connector::none() }
}
