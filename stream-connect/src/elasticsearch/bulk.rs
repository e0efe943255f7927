//! Sends a `_bulk` request, and checks the answer to each of its actions.

use std::collections::HashMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::Deserialize;
use stream_core::{Error, ErrorKind, Result};
use ureq::Agent;

use super::ElasticsearchSink;
use crate::Retry;
use crate::dead_letter::shorten;
use crate::retry::Failure;
use crate::secret::Secret;

/// Each answer is a few hundred bytes, so this is far more than a request can call for.
const MAX_REPLY: u64 = 256 << 20;

/// The value of an `Authorization` header.
#[derive(Clone, Debug)]
pub(super) struct Credentials(Secret);

impl Credentials {
    pub(super) fn basic(user: &str, password: &str) -> Self {
        Self(Secret(format!("Basic {}", BASE64_STANDARD.encode(format!("{user}:{password}")))))
    }

    pub(super) fn api_key(key: &str) -> Self {
        Self(Secret(format!("ApiKey {key}")))
    }
}

pub(super) struct Action {
    /// One or two lines, each with its line feed.
    pub(super) lines: Vec<u8>,
    pub(super) delete: bool,
}

pub(super) struct Client {
    agent: Agent,
    /// The first is in use.
    hosts: Vec<String>,
    credentials: Option<Credentials>,
    retry: Retry,
    index: String,
}

#[derive(Deserialize)]
struct Reply {
    /// Each has one entry, under the name of its action.
    items: Vec<HashMap<String, Answer>>,
}

#[derive(Deserialize)]
struct Answer {
    #[serde(rename = "_id")]
    id: Option<String>,
    status: u16,
    #[serde(default)]
    error: serde_json::Value,
}

fn is_busy(status: u16) -> bool {
    matches!(status, 429 | 502..=504)
}

impl Client {
    pub(super) fn new(sink: &ElasticsearchSink) -> Result<Self> {
        let host = |url: &str| match url.trim().trim_end_matches('/') {
            url if url.contains('@') => Err("holds no password: use `basic_auth`"),
            url if url.starts_with("http://") || url.starts_with("https://") => Ok(url.to_owned()),
            _ => Err("starts with http:// or https://"),
        };
        let hosts = sink.hosts.0.split(';').map(host).collect::<Result<_, _>>();
        let invalid =
            |rule| Error::new(ErrorKind::InvalidJob, format!("an Elasticsearch URL {rule}"));
        Ok(Self {
            agent: crate::http::agent(sink.timeout),
            hosts: hosts.map_err(invalid)?,
            credentials: sink.credentials.clone(),
            retry: sink.retry,
            index: sink.index.clone(),
        })
    }

    /// Returns when every action has been done. No two may be on one document.
    pub(super) fn send(&mut self, mut actions: Vec<Action>) -> Result<()> {
        if actions.is_empty() {
            return Ok(());
        }
        let action = format!("cannot write to `{}` at {}", self.index, self.hosts.join(";"));
        self.retry.clone().run(&action, || {
            let reply = self.post(&actions).inspect_err(|_| self.hosts.rotate_left(1))?;
            keep_undone(&mut actions, &reply)
        })
    }

    fn post(&self, actions: &[Action]) -> Result<Reply, Failure> {
        let body: Vec<_> = actions.iter().map(|action| &action.lines[..]).collect();
        let mut request = self.agent.post(format!("{}/_bulk", self.hosts[0]));
        if let Some(Credentials(header)) = &self.credentials {
            request = request.header("Authorization", &header.0);
        }
        let response = request.content_type("application/x-ndjson").send(body.concat());
        let mut response = response.map_err(crate::http::failure)?;
        let text = response.body_mut().with_config().limit(MAX_REPLY).read_to_string();
        let text = text.map_err(crate::http::failure)?;
        match response.status().as_u16() {
            200 => serde_json::from_str(&text).map_err(|cause| {
                Failure::new(false, format!("`{}` is no bulk reply: {cause}", shorten(&text)))
            }),
            413 => Err(Failure::new(false, "the request is too large: lower `flush_size`")),
            status => {
                Err(Failure::new(is_busy(status), format!("status {status}: {}", shorten(&text))))
            }
        }
    }
}

/// Leaves in `actions` those that the server was too busy for, and fails if there are any.
fn keep_undone(actions: &mut Vec<Action>, reply: &Reply) -> Result<(), Failure> {
    let answers: Vec<_> = reply.items.iter().flat_map(HashMap::values).collect();
    if answers.len() != actions.len() {
        let (sent, answered) = (actions.len(), answers.len());
        return Err(Failure::new(false, format!("{sent} actions got {answered} answers")));
    }
    let mut outcome = Ok(());
    for (action, Answer { id, status, error }) in std::mem::take(actions).into_iter().zip(answers) {
        if (200..300).contains(status) || action.delete && *status == 404 {
            continue;
        }
        let cause = format!("document `{}`, status {status}: {error}", id.as_deref().unwrap_or(""));
        outcome = Err(Failure::new(is_busy(*status), cause));
        if !is_busy(*status) {
            break;
        }
        actions.push(action);
    }
    outcome
}
