//! Which files are read, in which parts, and from where after a restart.

use std::fs;

use stream_dsl::prelude::*;
use stream_dsl::testing::check_job;

use crate::support::*;

#[derive(Debug, Deserialize)]
struct Numbered {
    n: u32,
}

fn numbers(count: u32) -> String {
    (0..count).fold("Title\r\nn,text\r\n".to_owned(), |csv, n| csv + &format!("{n},é\r\n"))
}

#[test]
fn a_folder_or_glob_is_read_in_the_order_of_its_names() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("sub [1]")).unwrap();
    for name in ["b.txt", "a.log", "sub [1]/c.txt", ".hidden.txt", "_SUCCESS"] {
        fs::write(folder.path().join(name), name).unwrap();
    }
    let lines = |path| read::<String>(FileSource::new(folder.path().join(path), Lines::new()));
    assert_eq!(lines("").unwrap(), ["a.log", "b.txt", "sub [1]/c.txt"]);
    assert_eq!(lines("*.txt").unwrap(), ["b.txt"]);
    assert_eq!(lines("**/*.txt").unwrap(), ["b.txt", "sub [1]/c.txt"]);
    assert_eq!(lines("sub [1]/c.txt").unwrap(), ["sub [1]/c.txt"]);
    assert_eq!(lines("sub [1]/*.txt").unwrap(), ["sub [1]/c.txt"]);
    assert_fails(lines("*.csv"), &["*.csv", "no file matches"]);
    assert_fails(lines("d.txt"), &["d.txt", "no such file"]);
}

#[test]
fn every_kind_of_file_is_read_once_whatever_the_splits_workers_and_restarts() {
    let text = numbers(9000);
    for content in [text.clone().into_bytes(), gzip(text.as_bytes()), utf16(&text)] {
        let (_folder, path) = file_of(content);
        let whole = FileSource::new(path, Csv::new());
        for source in [whole.clone(), whole.split_size(10_001)] {
            let read = check_job(|env| env.read::<Numbered>(source.clone()).map(|row| row.n));
            assert_eq!(read.unwrap(), Vec::from_iter(0..9000));
        }
    }
}

#[test]
fn a_split_may_start_at_any_byte() {
    let (_folder, path) = file_of(numbers(12));
    for size in 1..30 {
        let rows = read::<Numbered>(FileSource::new(&path, Csv::new()).split_size(size)).unwrap();
        assert!(rows.iter().map(|row| row.n).eq(0..12), "{size}");
    }
}

#[test]
fn a_later_split_still_knows_its_lines() {
    let split = |content: String| {
        let (_folder, path) = file_of(content);
        read::<Numbered>(FileSource::new(path, Csv::new()).split_size(100))
    };
    assert_fails(split(numbers(99).replace("77,", "x,")), &["line 80,"]);
    assert_fails(split(numbers(99).replace("77,é", "77,\"\n1,\"")), &["line 80", "split_size"]);
}

#[test]
fn lines_may_end_with_any_text() {
    assert_eq!(parse::<String>(Lines::new(), "a\r\n\nb\rc").unwrap(), ["a", "", "b", "c"]);
    assert_eq!(
        parse::<String>(Lines::new().delimiter("||"), "a\n|b||c||").unwrap(),
        ["a\n|b", "c"]
    );
}

#[test]
fn a_job_resumes_in_a_folder_that_has_moved_and_refuses_a_file_that_has_changed() {
    let folder = tempfile::tempdir().unwrap();
    let run = |name: &str, content: String| {
        let input = folder.path().join(name);
        fs::create_dir(&input).unwrap();
        fs::write(input.join("numbers.csv"), content).unwrap();
        let env = Env::new().checkpoints(Checkpoints::in_dir(folder.path().join("checkpoints")));
        let read = env.read_csv::<Numbered>(input).map(|row| row.n).collect();
        env.execute().map(|_| read.into_vec())
    };
    assert_eq!(run("first", numbers(500)).unwrap().len(), 500);
    assert_eq!(run("grown", numbers(502)).unwrap(), [500, 501]);
    assert_fails(run("bad", numbers(502) + "x,y\n"), &["line 505"]);
    assert_fails(run("short", numbers(501)), &["numbers.csv", "cut short"]);
    assert_fails(run("other", numbers(600).replace("Title", "Other")), &["replaced"]);
}
