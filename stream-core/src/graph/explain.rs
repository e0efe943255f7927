//! A job's graph as text and as a diagram.

use std::fmt::Write;

use super::plan::operator_ids;
use super::route::{ExchangeKind, Route};
use super::{Edge, Graph, NodeSpec};
use crate::Env;

impl Env {
    /// The job defined so far, a line per operator, each with its inputs.
    ///
    /// ```
    /// # use stream_core::prelude::*;
    /// let env = Env::new();
    /// env.from_iter(1..9).filter(|n| n % 2 == 0).map(|n| n / 2).rebalance().print();
    /// assert_eq!(env.explain(), "\
    /// from_iter
    /// filter.map <- from_iter
    /// rebalance <- filter.map (in turn)
    /// print <- rebalance
    /// ");
    /// ```
    pub fn explain(&self) -> String {
        let graph = &self.definition().graph;
        let (ids, mut text) = (operator_ids(graph), String::new());
        for (node, id) in graph.nodes.iter().zip(&ids) {
            text += &title(id, &node.spec);
            for (place, edge) in node.spec.inputs.iter().enumerate() {
                let (lead, from) = (if place == 0 { " <-" } else { "," }, &ids[edge.from.node]);
                let _ = write!(text, "{lead} {from}");
                let _ = edge.label().map(|label| write!(text, " ({label})"));
            }
            text.push('\n');
        }
        text
    }

    /// The job defined so far as a Mermaid flowchart.
    pub fn to_mermaid(&self) -> String {
        mermaid(&self.definition().graph)
    }
}

fn mermaid(graph: &Graph) -> String {
    let mut text = String::from("flowchart TD\n");
    for (place, (node, id)) in graph.nodes.iter().zip(operator_ids(graph)).enumerate() {
        let _ = writeln!(text, "    n{place}[\"{}\"]", escape(&title(&id, &node.spec)));
        for edge in &node.spec.inputs {
            let label = edge.label().map(|label| format!("|{label}|")).unwrap_or_default();
            let _ = writeln!(text, "    n{} -->{label} n{place}", edge.from.node);
        }
    }
    text
}

/// Names come from users, and must stay text.
fn escape(name: &str) -> String {
    let is_markup = |c: char| "\"#&<>`".contains(c) || c.is_control();
    name.chars()
        .map(|c| if is_markup(c) { format!("#{};", u32::from(c)) } else { c.into() })
        .collect()
}

fn title(id: &str, spec: &NodeSpec) -> String {
    match if spec.detail.is_empty() { &spec.signature } else { &spec.detail }.as_str() {
        "" => id.to_owned(),
        detail => format!("{id} [{detail}]"),
    }
}

impl Edge {
    pub(crate) fn label(&self) -> Option<String> {
        let route = match &self.route {
            Route::Forward => None,
            Route::Exchange(exchange) => Some(match exchange.kind {
                ExchangeKind::ByKey => "by key",
                ExchangeKind::Rebalance => "in turn",
                ExchangeKind::Broadcast => "to all",
                ExchangeKind::Global => "to one",
            }),
        };
        let words: Vec<_> =
            (self.from.index > 0).then_some("side output").into_iter().chain(route).collect();
        (!words.is_empty()).then(|| words.join(", "))
    }
}
