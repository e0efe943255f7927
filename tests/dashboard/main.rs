//! The dashboard, and the metrics and logs behind it.

mod browser;
mod figures;
mod lifetime;
mod logs;
mod page;
mod server;
mod support;
