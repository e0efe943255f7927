//! A remote service as a store of files.

use std::io::{self, Cursor, ErrorKind, Read, Write};
use std::path::Path;
use std::sync::{Arc, LazyLock, OnceLock, mpsc};
use std::time::Duration;

use opendal::layers::{RetryLayer, TimeoutLayer};
use opendal::{HttpTransporter, Metadata, Operator};
use opendal_http_transport_reqwest::ReqwestTransport;
use tokio::runtime::{self, Runtime};

use crate::Retry;
use crate::file::Location;
use crate::file::location::{Entry, NewFile, Store};

pub(super) const TIMEOUT: Duration = Duration::from_secs(120);

/// Reads start small, since many want only a header, and double up to the largest.
const FIRST_READ: u64 = 128 << 10;
const LARGEST_READ: u64 = 8 << 20;

/// What differs between services.
pub(super) trait Service: Send + Sync + 'static {
    fn operator(&self) -> opendal::Result<Operator>;
    fn rename(&self, operator: Operator, from: String, to: String) -> io::Result<()>;
}

/// Waits for a request. It runs on a runtime of our own, so the caller may be within another.
pub(super) fn call<T: Send + 'static>(
    request: impl Future<Output = opendal::Result<T>> + Send + 'static,
) -> io::Result<T> {
    static RUNTIME: LazyLock<io::Result<Runtime>> = LazyLock::new(|| {
        // It does nothing if the program has installed a transport of its own.
        HttpTransporter::install_default(ReqwestTransport::default());
        let mut builder = runtime::Builder::new_multi_thread();
        builder.worker_threads(2).thread_name("remote files").enable_all().build()
    });
    let runtime = RUNTIME.as_ref().map_err(|cause| io::Error::other(cause.to_string()))?;
    let (answer, answered) = mpsc::channel();
    runtime.spawn(async move { answer.send(request.await).is_ok() });
    answered.recv().map_err(|_| io::Error::other("the request has panicked"))?.map_err(plain_error)
}

/// OpenDAL's own message lists the response's headers, and may name a session's token.
fn plain_error(error: opendal::Error) -> io::Error {
    let missing = error.kind() == opendal::ErrorKind::NotFound;
    let first = std::error::Error::source(&error);
    let cause = std::iter::successors(first, |cause| cause.source()).last();
    let cause = cause.map(|cause| format!(": {cause}")).unwrap_or_default();
    let message = format!("{} {}{cause}", error.kind(), error.message());
    io::Error::new(if missing { ErrorKind::NotFound } else { ErrorKind::Other }, message)
}

pub(super) struct RemoteStore {
    service: Box<dyn Service>,
    prefix: String,
    retry: Retry,
    operator: OnceLock<Operator>,
}

impl RemoteStore {
    pub(super) fn locate(
        service: impl Service,
        prefix: String,
        retry: Retry,
        path: &str,
    ) -> Location {
        let store = Self { service: Box::new(service), prefix, retry, operator: OnceLock::new() };
        Location { store: Arc::new(store), path: path.trim_matches('/').into() }
    }

    fn operator(&self) -> io::Result<Operator> {
        if let Some(operator) = self.operator.get() {
            return Ok(operator.clone());
        }
        let Retry { attempts, first_delay, max_delay } = self.retry;
        let retry = RetryLayer::new().with_min_delay(first_delay).with_max_delay(max_delay);
        let operator = (self.service.operator().map_err(plain_error)?)
            .layer(TimeoutLayer::new().with_timeout(TIMEOUT).with_io_timeout(TIMEOUT))
            .layer(retry.with_max_times(attempts as usize));
        Ok(self.operator.get_or_init(|| operator).clone())
    }
}

fn key(path: &Path) -> String {
    path.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/")
}

fn entry(metadata: &Metadata) -> Entry {
    if metadata.is_dir() { Entry::Folder } else { Entry::File { size: metadata.content_length() } }
}

impl Store for RemoteStore {
    fn prefix(&self) -> &str {
        &self.prefix
    }

    fn stat(&self, path: &Path) -> io::Result<Entry> {
        let (operator, key) = (self.operator()?, key(path));
        call(async move {
            match operator.stat(&key).await {
                // In an object store, a folder is only the start that some names share.
                Err(error) if error.kind() == opendal::ErrorKind::NotFound => {
                    operator.stat(&format!("{key}/")).await.map(|_| Entry::Folder)
                }
                found => found.map(|metadata| entry(&metadata)),
            }
        })
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<(String, Entry)>> {
        let (operator, key) = (self.operator()?, format!("{}/", key(folder)));
        call(async move {
            let mut found = operator.list(&key).await?;
            found.retain(|found| found.path() != key);
            let named = |found: &opendal::Entry| {
                (found.name().trim_end_matches('/').to_owned(), entry(found.metadata()))
            };
            Ok(found.iter().map(named).collect())
        })
    }

    fn open(&self, path: &Path, offset: u64) -> io::Result<Box<dyn Read + Send>> {
        let Entry::File { size } = self.stat(path)? else {
            return Err(ErrorKind::IsADirectory.into());
        };
        let (operator, key, fetched) = (self.operator()?, key(path), Cursor::default());
        Ok(Box::new(Download { operator, key, offset, size, step: FIRST_READ, fetched }))
    }

    /// Both services make a folder when a file is put in it.
    fn create_folder(&self, _: &Path) -> io::Result<()> {
        Ok(())
    }

    fn create(&self, path: &Path) -> io::Result<Box<dyn NewFile>> {
        Ok(Box::new(Upload { operator: self.operator()?, key: key(path), contents: Vec::new() }))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.service.rename(self.operator()?, key(from), key(to))
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        let (operator, key) = (self.operator()?, key(path));
        call(async move { operator.delete(&key).await })
    }
}

/// Each range is a request of its own, so a slow job holds no connection open.
struct Download {
    operator: Operator,
    key: String,
    offset: u64,
    size: u64,
    step: u64,
    fetched: Cursor<Vec<u8>>,
}

impl Read for Download {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.fetched.position() == self.fetched.get_ref().len() as u64 && self.offset < self.size
        {
            let range = self.offset..self.size.min(self.offset + self.step.max(out.len() as u64));
            let (operator, key, end) = (self.operator.clone(), self.key.clone(), range.end);
            let bytes = call(async move { operator.read_with(&key).range(range).await })?;
            if bytes.len() as u64 != end - self.offset {
                return Err(io::Error::other("it changed while it was read"));
            }
            self.fetched = Cursor::new(bytes.to_vec());
            (self.offset, self.step) = (end, LARGEST_READ.min(self.step * 2));
        }
        self.fetched.read(out)
    }
}

/// A file goes up in one request, which is safe to retry and leaves no parts behind after a crash.
struct Upload {
    operator: Operator,
    key: String,
    contents: Vec<u8>,
}

impl Write for Upload {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.contents.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl NewFile for Upload {
    fn finish(&mut self) -> io::Result<()> {
        let (operator, key) = (self.operator.clone(), self.key.clone());
        let contents = std::mem::take(&mut self.contents);
        call(async move { operator.write(&key, contents).await.map(drop) })
    }
}
