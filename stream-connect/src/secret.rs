//! Text that must not be shown.

use std::fmt;

/// It has no `Display`, and its `Debug` hides it, so a builder that holds one can derive `Debug`.
#[derive(Clone)]
pub(crate) struct Secret(pub(crate) String);

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("***")
    }
}
