//! Amazon S3, and the stores that speak its protocol.

use std::io;

use opendal::Operator;
use opendal::services;

use super::store::{RemoteStore, Service, call};
use crate::Retry;
use crate::file::Location;
use crate::secret::Secret;

/// A bucket. Without [`credentials`](Self::credentials), its keys come from the `AWS_`
/// environment variables or the AWS profile.
#[derive(Clone, Debug)]
#[must_use]
pub struct S3 {
    bucket: String,
    region: String,
    endpoint: Option<String>,
    keys: Option<(String, Secret)>,
    session_token: Option<Secret>,
    instance_metadata: bool,
    retry: Retry,
}

impl S3 {
    /// The bucket in this region of AWS.
    pub fn new(bucket: impl Into<String>, region: impl Into<String>) -> Self {
        Self {
            bucket: bucket.into(),
            region: region.into(),
            endpoint: None,
            keys: None,
            session_token: None,
            instance_metadata: false,
            retry: Retry::default(),
        }
    }

    /// Uses the store at this URL instead of AWS.
    pub fn endpoint(mut self, url: impl Into<String>) -> Self {
        self.endpoint = Some(url.into());
        self
    }

    /// Signs requests with these keys.
    pub fn credentials(
        mut self,
        access_key_id: impl Into<String>,
        secret: impl Into<String>,
    ) -> Self {
        self.keys = Some((access_key_id.into(), Secret(secret.into())));
        self
    }

    /// Sets the token that goes with temporary [`credentials`](Self::credentials).
    pub fn session_token(mut self, token: impl Into<String>) -> Self {
        self.session_token = Some(Secret(token.into()));
        self
    }

    /// Lets keys come from the EC2 instance's metadata service, which is otherwise never asked.
    pub fn instance_metadata(mut self) -> Self {
        self.instance_metadata = true;
        self
    }

    /// Sets how often a request is retried.
    pub fn retry(mut self, retry: Retry) -> Self {
        self.retry = retry;
        self
    }

    /// A file, folder or glob in the bucket.
    pub fn path(&self, path: &str) -> Location {
        RemoteStore::locate(self.clone(), format!("s3://{}/", self.bucket), self.retry, path)
    }
}

impl Service for S3 {
    fn operator(&self) -> opendal::Result<Operator> {
        let mut s3 = services::S3::default().bucket(&self.bucket).region(&self.region);
        if let Some(endpoint) = &self.endpoint {
            s3 = s3.endpoint(endpoint);
        }
        if let Some((id, secret)) = &self.keys {
            s3 = s3.access_key_id(id).secret_access_key(&secret.0).disable_config_load();
        }
        if let Some(token) = &self.session_token {
            s3 = s3.session_token(&token.0);
        }
        Operator::new(if self.instance_metadata { s3 } else { s3.disable_ec2_metadata() })
    }

    /// S3 cannot rename, but a copy appears whole.
    fn rename(&self, operator: Operator, from: String, to: String) -> io::Result<()> {
        call(async move {
            operator.copy(&from, &to).await?;
            operator.delete(&from).await
        })
    }
}
