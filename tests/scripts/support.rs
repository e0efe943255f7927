//! Files for scripts to read and write.

use std::fs;
use std::path::{Path, PathBuf};

use stream_dsl::prelude::*;
use tempfile::TempDir;

/// A file to read, and the place of a folder to write.
pub struct Files {
    pub input: PathBuf,
    pub output: PathBuf,
    _folder: TempDir,
}

impl Files {
    pub fn with(input: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let (path, output) = (folder.path().join("input"), folder.path().join("output"));
        fs::write(&path, input).unwrap();
        Self { input: path, output, _folder: folder }
    }

    /// The lines of the output, in the order in which each file has them.
    pub fn lines(&self) -> Vec<String> {
        lines_in(&self.output)
    }

    pub fn sorted_lines(&self) -> Vec<String> {
        let mut lines = self.lines();
        lines.sort();
        lines
    }
}

pub fn lines_in(folder: &Path) -> Vec<String> {
    let files = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let text: String = files.map(|file| fs::read_to_string(file).unwrap()).collect();
    text.lines().map(String::from).collect()
}

#[track_caller]
pub fn run(script: impl FnOnce(&Env)) -> stream_dsl::Report {
    let env = Env::new();
    script(&env);
    env.execute().unwrap()
}

#[track_caller]
pub fn failure(script: impl FnOnce(&Env)) -> String {
    let env = Env::new();
    script(&env);
    env.execute().unwrap_err().to_string()
}

/// What `.ci/services` says of its servers.
#[cfg(any(feature = "elasticsearch", feature = "kafka", feature = "mysql", feature = "postgres"))]
pub mod servers {
    use std::hash::{BuildHasher, RandomState};

    pub fn setting(name: &str) -> String {
        let name = format!("STREAM_DSL_{name}");
        std::env::var(&name).unwrap_or_else(|_| panic!("set {name}, or run .ci/services"))
    }

    pub fn unique_name() -> String {
        format!("s{:016x}", RandomState::new().hash_one(()))
    }
}
