//! Finds the files that a file, folder or glob stands for.

use std::io;
use std::path::PathBuf;

use glob::{MatchOptions, Pattern};
use stream_core::{Error, ErrorKind, Result};

use super::location::{Entry, Location};

/// A file's path from [`base`], with `/` between its parts, and its size.
pub(super) type Listed = (String, u64);

/// The folder that files are named from, so that their names outlive a move of that folder.
pub(super) fn base(root: &Location) -> Result<Location> {
    let path = match find(root)? {
        Some(Entry::Folder) => root.path.clone(),
        None if let Some((folder, _)) = split_glob(root) => folder,
        _ => root.path.parent().unwrap_or(&root.path).to_owned(),
    };
    Ok(Location { path, ..root.clone() })
}

/// The files, in the order of their names. With `may_appear`, it is no error if nothing is there.
pub(super) fn list(root: &Location, may_appear: bool) -> Result<Vec<Listed>> {
    let name = || root.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let nothing = |reason: &str| {
        Error::io(format!("cannot read {root}"), io::Error::new(io::ErrorKind::NotFound, reason))
    };
    let mut files = Vec::new();
    match (find(root)?, split_glob(root)) {
        (Some(Entry::File { size }), _) => files.push((name(), size)),
        (Some(Entry::Pipe), _) => files.push((name(), 0)),
        (Some(Entry::Folder), _) => walk(root, "", usize::MAX, &mut files)?,
        (None, Some((path, glob))) => {
            let pattern = Pattern::new(&glob).map_err(|cause| {
                Error::new(ErrorKind::InvalidJob, format!("{root} is no file and no glob: {cause}"))
            })?;
            let depth = if glob.contains("**") { usize::MAX } else { glob.matches('/').count() };
            walk(&Location { path, ..root.clone() }, "", depth, &mut files)?;
            let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
            files.retain(|(name, _)| pattern.matches_with(name, options));
            if files.is_empty() && !may_appear {
                return Err(nothing("no file matches"));
            }
        }
        (None, None) if may_appear => {}
        (None, None) => return Err(nothing("no such file or folder")),
    }
    files.sort();
    Ok(files)
}

pub(super) fn find(at: &Location) -> Result<Option<Entry>> {
    at.find().map_err(|cause| Error::io(format!("cannot read {at}"), cause))
}

/// The folder before the first wildcard, and the pattern from there on. A folder that exists under
/// a name such as `copy [2]` is taken at its word.
fn split_glob(root: &Location) -> Option<(PathBuf, String)> {
    let path = &root.path;
    let parts: Vec<_> = path.components().map(|part| part.as_os_str().to_string_lossy()).collect();
    let start = |count| path.components().take(count).collect::<PathBuf>();
    let first = (0..parts.len()).find(|&index| {
        parts[index].contains(['*', '?', '[']) && root.store.stat(&start(index + 1)).is_err()
    })?;
    Some((start(first), parts[first..].join("/")))
}

fn walk(base: &Location, within: &str, depth: usize, files: &mut Vec<Listed>) -> Result<()> {
    let folder = base.join(within);
    let entries = match folder.store.list(&folder.path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Vec::new(),
        entries => entries.map_err(|cause| Error::io(format!("cannot list {folder}"), cause))?,
    };
    // Writers mark what is in progress, or is not data, with these two characters.
    for (name, entry) in entries.into_iter().filter(|(name, _)| !name.starts_with(['.', '_'])) {
        match entry {
            Entry::File { size } => files.push((format!("{within}{name}"), size)),
            Entry::Folder if depth > 0 => {
                walk(base, &format!("{within}{name}/"), depth - 1, files)?
            }
            Entry::Folder | Entry::Pipe => {}
        }
    }
    Ok(())
}
