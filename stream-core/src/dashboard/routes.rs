//! What is served at each path.

use super::http::{Hosts, Refusal, Request, Response};
use super::monitor::Monitor;
use super::{json, prometheus};

const SCRIPT: &str = "text/javascript";

/// Gives nothing while the request is incomplete.
pub(super) fn answer(input: &[u8], hosts: Hosts, monitor: &Monitor) -> Option<Vec<u8>> {
    let Request { path, wants_body } = Request::parse(input, hosts)?;
    let response = path.map_or_else(Response::from, |path| route(path, monitor));
    Some(response.into_bytes(wants_body))
}

fn route(path: &str, monitor: &Monitor) -> Response {
    match path {
        "/" => Response::ok("text/html", include_str!("assets/index.html")),
        "/metrics" => {
            let text = prometheus::render(monitor.plan(), &monitor.report());
            Response::ok("text/plain; version=0.0.4", text)
        }
        "/api/job" => {
            Response::ok("application/json", json::job(monitor.plan(), &monitor.report()))
        }
        "/api/history" => Response::ok("application/json", monitor.history()),
        "/assets/icon.svg" => Response::ok("image/svg+xml", include_str!("assets/icon.svg")),
        "/assets/style.css" => Response::ok("text/css", include_str!("assets/style.css")),
        "/assets/charts.js" => Response::ok(SCRIPT, include_str!("assets/charts.js")),
        "/assets/dom.js" => Response::ok(SCRIPT, include_str!("assets/dom.js")),
        "/assets/format.js" => Response::ok(SCRIPT, include_str!("assets/format.js")),
        "/assets/graph.js" => Response::ok(SCRIPT, include_str!("assets/graph.js")),
        "/assets/main.js" => Response::ok(SCRIPT, include_str!("assets/main.js")),
        "/assets/measures.js" => Response::ok(SCRIPT, include_str!("assets/measures.js")),
        "/assets/tables.js" => Response::ok(SCRIPT, include_str!("assets/tables.js")),
        _ => Refusal::NotFound.into(),
    }
}
