//! The local disk as a store.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::location::{Entry, NewFile, Store};

pub(super) struct LocalDisk;

impl Store for LocalDisk {
    fn prefix(&self) -> &str {
        ""
    }

    fn stat(&self, path: &Path) -> io::Result<Entry> {
        Ok(match fs::metadata(or_here(path))? {
            found if found.is_file() => Entry::File { size: found.len() },
            found if found.is_dir() => Entry::Folder,
            _ => Entry::Pipe,
        })
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<(String, Entry)>> {
        let mut entries = Vec::new();
        for entry in fs::read_dir(or_here(folder))? {
            let name = entry?.file_name().into_string().map_err(|name| {
                io::Error::new(ErrorKind::InvalidData, format!("the name {name:?} is not UTF-8"))
            })?;
            match self.stat(&folder.join(&name)) {
                // It was renamed or removed just now.
                Err(cause) if cause.kind() == ErrorKind::NotFound => {}
                found => entries.push((name, found?)),
            }
        }
        Ok(entries)
    }

    fn open(&self, path: &Path, offset: u64) -> io::Result<Box<dyn Read + Send>> {
        let mut file = File::open(path)?;
        if offset > 0 {
            file.seek(SeekFrom::Start(offset))?;
        }
        Ok(Box::new(file))
    }

    fn create_folder(&self, path: &Path) -> io::Result<()> {
        let missing: Vec<_> = path.ancestors().take_while(|at| !or_here(at).exists()).collect();
        fs::create_dir_all(path)?;
        missing.into_iter().try_for_each(sync_parent)
    }

    fn create(&self, path: &Path) -> io::Result<Box<dyn NewFile>> {
        File::create_new(path)?;
        Ok(Box::new(LocalFile(path.to_owned())))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        to.parent().map_or(Ok(()), |folder| self.create_folder(folder))?;
        fs::rename(from, to)?;
        sync_parent(to)?;
        if from.parent() == to.parent() { Ok(()) } else { sync_parent(from) }
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }
}

/// It is opened for each write, so that a thousand partitions need no thousand descriptors.
struct LocalFile(PathBuf);

impl LocalFile {
    fn open(&self) -> io::Result<File> {
        File::options().append(true).open(&self.0)
    }
}

impl Write for LocalFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.open()?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl NewFile for LocalFile {
    fn finish(&mut self) -> io::Result<()> {
        self.open()?.sync_all()?;
        sync_parent(&self.0)
    }
}

fn or_here(path: &Path) -> &Path {
    if path.as_os_str().is_empty() { Path::new(".") } else { path }
}

fn sync_parent(path: &Path) -> io::Result<()> {
    match path.parent() {
        // Elsewhere a folder cannot be opened.
        Some(folder) if cfg!(unix) => File::open(or_here(folder))?.sync_all(),
        _ => Ok(()),
    }
}
