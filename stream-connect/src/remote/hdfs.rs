//! HDFS, over WebHDFS.

use std::io;

use opendal::raw::percent_encode_path;
use opendal::{Operator, services};

use super::store::{RemoteStore, Service, TIMEOUT, call};
use crate::dead_letter::shorten;
use crate::file::Location;
use crate::retry::Failure;
use crate::{Retry, http};

/// An HDFS cluster with simple authentication.
#[derive(Clone, Debug)]
#[must_use]
pub struct Hdfs {
    endpoint: String,
    user: Option<String>,
    retry: Retry,
}

impl Hdfs {
    /// The cluster whose name node serves WebHDFS at a URL such as `http://namenode:9870`.
    pub fn new(endpoint: impl Into<String>) -> Self {
        Self {
            endpoint: endpoint.into().trim_end_matches('/').into(),
            user: None,
            retry: Retry::default(),
        }
    }

    /// Acts as this user.
    pub fn user(mut self, user: impl Into<String>) -> Self {
        self.user = Some(user.into());
        self
    }

    /// Sets how often a request is retried.
    pub fn retry(mut self, retry: Retry) -> Self {
        self.retry = retry;
        self
    }

    /// A file, folder or glob, from the root.
    pub fn path(&self, path: &str) -> Location {
        let host = self.endpoint.rsplit(['/', '@']).next().unwrap_or_default();
        RemoteStore::locate(self.clone(), format!("webhdfs://{host}/"), self.retry, path)
    }

    /// Whether the name node did it. OpenDAL has no call for this.
    fn ask_rename(&self, from: &str, to: &str) -> Result<bool, Failure> {
        let (from, to) = (percent_encode_path(from), percent_encode_path(to));
        let mut url = format!("{}/webhdfs/v1/{from}?op=RENAME&destination=/{to}", self.endpoint);
        url.extend(
            self.user.iter().map(|user| format!("&user.name={}", percent_encode_path(user))),
        );
        let mut response = http::agent(TIMEOUT).put(url).send_empty().map_err(http::failure)?;
        let text = response.body_mut().read_to_string().map_err(http::failure)?;
        let reply = serde_json::from_str::<serde_json::Value>(&text).unwrap_or_default();
        let status = response.status();
        let refusal =
            || Failure::new(status.is_server_error(), format!("{status}: {}", shorten(&text)));
        reply["boolean"].as_bool().ok_or_else(refusal)
    }
}

impl Service for Hdfs {
    fn operator(&self) -> opendal::Result<Operator> {
        let hdfs = services::Webhdfs::default().endpoint(&self.endpoint).root("/");
        Operator::new(hdfs.user_name(self.user.as_deref().unwrap_or_default()))
    }

    fn rename(&self, operator: Operator, from: String, to: String) -> io::Result<()> {
        if let Some((folder, _)) = to.rsplit_once('/') {
            let (operator, folder) = (operator.clone(), format!("{folder}/"));
            call(async move { operator.create_dir(&folder).await })?;
        }
        let done = self.retry.run("cannot rename", || self.ask_rename(&from, &to));
        // A retry is refused if the first try got through and only its answer was lost.
        let moved =
            async move { Ok(!operator.exists(&from).await? && operator.exists(&to).await?) };
        if done.map_err(io::Error::other)? || call(moved)? {
            return Ok(());
        }
        Err(io::Error::other("the name node refused the rename"))
    }
}
