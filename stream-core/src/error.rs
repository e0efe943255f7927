//! The one error type of the crate family.

use std::any::Any;
use std::fmt;

use serde::{Deserialize, Serialize};

/// The result of anything in a job that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Any error from user code. `?` converts strings and every `std::error::Error` into it.
pub type BoxError = Box<dyn std::error::Error + Send + Sync + 'static>;

/// Why a job could not start or go on. The message names the cause and, if known, the operator.
pub struct Error(Box<Details>);

// Boxed so that `Result<()>` is one word on the per-record path.
struct Details {
    kind: ErrorKind,
    message: String,
    operator: Option<String>,
    source: Option<BoxError>,
}

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The job's definition or settings are wrong, so a restart cannot help.
    InvalidJob,
    /// A record could not be read or computed on: a malformed value, an overflow, a passed limit.
    Data,
    /// A file, socket or service failed.
    Io,
    /// User code returned an error.
    User,
    /// User code panicked.
    Panic,
    /// A checkpoint could not be written or read, or does not fit the job.
    Checkpoint,
    /// A peer process died, fell silent, never connected or runs another job.
    Cluster,
}

impl Error {
    /// An error of the given kind. The message should name the cause in full.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), operator: None, source: None }))
    }

    /// An I/O failure, shown as "`action`: `cause`".
    #[cold]
    pub fn io(action: impl fmt::Display, cause: impl Into<BoxError>) -> Self {
        let cause = cause.into();
        Self::new(ErrorKind::Io, format!("{action}: {cause}")).with_source(cause)
    }

    /// A failure of user code. An `Error` passes through unchanged.
    #[cold]
    pub fn user(cause: impl Into<BoxError>) -> Self {
        match cause.into().downcast::<Self>() {
            Ok(error) => *error,
            Err(cause) => Self::new(ErrorKind::User, cause.to_string()).with_source(cause),
        }
    }

    /// Keeps the underlying error, for [`source`](std::error::Error::source).
    #[must_use]
    pub fn with_source(mut self, source: impl Into<BoxError>) -> Self {
        self.0.source = Some(source.into());
        self
    }

    /// Puts "`context`: " before the message.
    #[must_use]
    pub fn context(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The id of the operator that failed, if one did.
    pub fn operator(&self) -> Option<&str> {
        self.0.operator.as_deref()
    }

    pub(crate) fn invalid_job(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidJob, message)
    }

    pub(crate) fn checkpoint(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Checkpoint, message)
    }

    pub(crate) fn from_panic(payload: &(dyn Any + Send)) -> Self {
        let text = payload.downcast_ref::<&str>().copied();
        let text = text.or_else(|| payload.downcast_ref::<String>().map(String::as_str));
        Self::new(ErrorKind::Panic, format!("panicked: {}", text.unwrap_or("(no message)")))
    }

    /// Errors travel back through upstream operators, so only the first one named is at fault.
    pub(crate) fn in_operator(mut self, operator: &str) -> Self {
        self.0.operator.get_or_insert_with(|| operator.to_owned());
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)?;
        self.operator().map_or(Ok(()), |operator| write!(f, " (in operator `{operator}`)"))
    }
}

/// The same as `Display`, since this is what `main` and `unwrap` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

impl From<std::io::Error> for Error {
    fn from(cause: std::io::Error) -> Self {
        Self::new(ErrorKind::Io, cause.to_string()).with_source(cause)
    }
}

impl From<BoxError> for Error {
    fn from(cause: BoxError) -> Self {
        Self::user(cause)
    }
}
