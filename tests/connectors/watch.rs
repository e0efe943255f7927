//! Files that appear and grow while the job runs.

use std::fs;
use std::io::Write;
use std::path::Path;

use stream_dsl::prelude::*;

use crate::support::*;

const OFTEN: Duration = Duration::from_millis(5);

fn append(path: &Path, bytes: impl AsRef<[u8]>) {
    let file = fs::File::options().create(true).append(true).open(path);
    file.unwrap().write_all(bytes.as_ref()).unwrap();
}

#[test]
fn new_files_and_lines_are_read_and_a_half_written_line_waits() {
    let folder = tempfile::tempdir().unwrap();
    let (a, b) = (folder.path().join("a.csv"), folder.path().join("b.csv"));
    append(&a, "shop;item;count\na;1;1\n\"two\nli");
    let source = FileSource::new(folder.path(), Csv::new()).watch(OFTEN);
    let job = Live::<Stock>::start(Env::new().parallelism(2), source);
    assert_eq!(job.take(1), [stock("a", 1, 1)]);
    for byte in utf16("\u{feff}count,shop,item\r\n2,é,2\r\n3,b,3") {
        append(&b, [byte]);
        std::thread::sleep(OFTEN / 2);
    }
    assert_eq!(job.take(1), [stock("é", 2, 2)]);
    append(&a, "nes\";4;4");
    std::thread::sleep(OFTEN * 4);
    append(&a, "4\n");
    assert_eq!(job.take(1), [stock("two\nlines", 4, 44)]);
    job.stop();
}

#[test]
fn watching_for_new_files_reads_each_once_to_its_end() {
    let folder = tempfile::tempdir().unwrap();
    let source =
        FileSource::new(folder.path().join("in/*.txt"), Lines::new()).watch_new_files(OFTEN);
    let job = Live::<String>::start(Env::new(), source);
    fs::create_dir(folder.path().join("in")).unwrap();
    for name in ["a.txt", "b.txt"] {
        fs::write(folder.path().join("new"), name).unwrap();
        fs::rename(folder.path().join("new"), folder.path().join("in").join(name)).unwrap();
        assert_eq!(job.take(1), [name]);
    }
    job.stop();
}

#[test]
fn a_watched_file_that_is_replaced_ends_the_job() {
    for replacement in ["x\n", "a longer one\n"] {
        let (_folder, path) = file_of("first\n");
        let job =
            Live::<String>::start(Env::new(), FileSource::new(&path, Lines::new()).watch(OFTEN));
        assert_eq!(job.take(1), ["first"]);
        fs::write(path.with_extension("new"), replacement).unwrap();
        fs::rename(path.with_extension("new"), &path).unwrap();
        assert_fails(job.failure(), &["input.txt", "replaced or cut short"]);
    }
}
