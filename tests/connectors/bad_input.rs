//! Dead letters, and records that are too large or too deep.

use stream_dsl::connect::format::ReadFormat;
use stream_dsl::prelude::*;

use crate::support::*;

#[derive(Debug, PartialEq, Deserialize)]
struct Reading {
    n: i32,
}

fn sift(
    format: impl ReadFormat<Reading>,
    content: &str,
) -> stream_dsl::Result<(Vec<i32>, Vec<DeadLetter>)> {
    let (env, (_folder, path)) = (Env::new(), file_of(content));
    let (good, bad) = env.read_with_dead_letters::<Reading>(FileSource::new(path, format));
    let (good, bad) = (good.map(|reading| reading.n).collect(), bad.collect());
    let (report, bad) = (env.execute()?, bad.into_vec());
    assert_eq!(report.metric("dead_letters"), bad.len() as u64);
    Ok((good.into_vec(), bad))
}

#[test]
fn a_bad_record_can_go_to_a_dead_letter_stream_with_its_bytes() {
    let (good, bad) = sift(Csv::new(), "n,m\n1,a\n two ,b\n3,c\n4\n").unwrap();
    assert_eq!(good, [1, 3]);
    assert!(bad[0].source.ends_with("input.txt"));
    assert_eq!((bad[0].field.as_deref(), bad[0].value.as_deref()), (Some("n"), Some("two")));
    let places: Vec<_> = bad.iter().map(|letter| (&*letter.position, &letter.raw[..])).collect();
    assert_eq!(places, [("line 3", &b" two ,b"[..]), ("line 5", b"4")]);
}

#[test]
fn a_missing_column_is_no_dead_letter() {
    #[derive(Debug, Deserialize)]
    struct Pair {
        a: i32,
        b: i32,
    }
    let (env, (_folder, path)) = (Env::new(), file_of("a,c\n1,2\n"));
    let (good, bad) = env.read_with_dead_letters::<Pair>(FileSource::new(path, Csv::new()));
    good.print();
    bad.print();
    assert_fails(env.execute(), &["no column `b`"]);
}

#[test]
fn a_record_past_the_size_limit_is_refused() {
    for (padding, end) in [(200, "\n"), (1 << 20, "\n"), (1 << 20, "\r\n"), (1 << 20, "\r")] {
        let content = format!("{{\"n\":1}}\n{{\"n\":2{}}}\n{{\"n\":3}}\nx", " ".repeat(padding));
        let content = content.replace('\n', end);
        let format = JsonLines::new().max_record_size(100);
        assert_fails(parse::<Reading>(format.clone(), &content), &["line 2", "100 bytes"]);
        let (good, bad) = sift(format, &content).unwrap();
        assert_eq!((good, bad[0].raw.len()), (vec![1, 3], 100));
        assert_eq!([&bad[0].position, &bad[1].position], ["line 2", "line 4"]);
    }
    let unclosed = format!("n\n\"1\n{}", "2\n".repeat(1 << 18));
    assert_fails(sift(Csv::new().max_record_size(100), &unclosed), &["line 2", "100 bytes"]);
}

#[cfg(unix)]
#[test]
fn a_record_without_end_is_refused_at_16_mib() {
    assert_fails(read::<String>(FileSource::new("/dev/zero", Lines::new())), &["16777216 bytes"]);
}

#[test]
fn a_record_past_the_depth_limit_is_refused() {
    let nested =
        |depth| format!(r#"{{"n":1,"x":{}"[[\""{}}}"#, "[".repeat(depth), "]".repeat(depth));
    assert_eq!(parse::<Reading>(JsonLines::new(), nested(99)).unwrap(), [Reading { n: 1 }]);
    assert_fails(parse::<Reading>(JsonLines::new(), nested(100)), &["more than 100 deep"]);
    assert_fails(parse::<Reading>(JsonLines::new(), nested(1 << 20)), &["more than 100 deep"]);
}

#[test]
fn a_file_that_is_not_text_or_is_cut_short_says_so() {
    assert_fails(parse::<Reading>(Csv::new(), b"PK\x03\x04\x14\0"), &["Excel workbook"]);
    let whole = gzip(b"n\n1\n2\n");
    assert_fails(
        parse::<Reading>(Csv::new(), &whole[..whole.len() - 6]),
        &["cannot read", "input.txt"],
    );
}
